"""Simulation: random streams, compiled kernels, and a run that advances in bounded steps.

`choosing`, `scene` and `streams` are light; importing any other module loads Numba.
"""
