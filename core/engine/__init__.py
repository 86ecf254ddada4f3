"""Simulation: random streams, compiled kernels, and a run that advances in bounded steps.

`dispatch`, `scene` and `streams` can be imported without loading Numba.
"""
