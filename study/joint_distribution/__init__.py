"""The joint distribution of two stations of a network."""
