"""Simulation: random streams, compiled kernels, and a run that advances in bounded steps.

Importing `station` or `fcfs` loads Numba; the other modules are light.
"""
