"""Describe a queue and simulate it. Importing this loads neither Qt nor Numba."""

from .model import InputError, Scenario
from .runs.experiment import simulate
from .runs.result import Simulation
from .stats.intervals import Estimate
from .stats.times import TimeDistribution

__all__ = ["Estimate", "InputError", "Scenario", "Simulation", "TimeDistribution", "simulate"]
