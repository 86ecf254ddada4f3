"""The operational laws: all that follows from a few measurements, and where those disagree."""
