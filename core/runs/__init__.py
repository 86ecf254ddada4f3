"""Runs: the engine and the statistics put together, as an experiment or live."""
