"""Describe a queue and simulate it. Importing this loads neither Qt nor Numba."""

from .base.errors import InputError
from .runs.experiment import simulate
from .runs.result import Simulation
from .scenario import Scenario
from .stats.intervals import Estimate
from .stats.times import TimeDistribution

__all__ = ["Estimate", "InputError", "Scenario", "Simulation", "TimeDistribution", "simulate"]
