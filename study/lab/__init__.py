"""The distribution lab: where the random numbers of a simulation come from."""
