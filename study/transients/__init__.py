"""The transient study: a queue over time, from a chosen start."""
