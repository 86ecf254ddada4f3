"""Runs that join the engine to the statistics: replicated experiments, and the live run."""
