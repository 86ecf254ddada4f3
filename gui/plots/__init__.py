"""Plots: a `Figure` says what to draw, and a `Plot` draws any figure."""
