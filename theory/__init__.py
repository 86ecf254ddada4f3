"""Queueing theory: formulas and numerical methods, which are independent of the simulator."""

from .solution import Solution, Value
from .solver import approximations, solve
from .writing.steps import Step, Working, working

__all__ = ["Solution", "Step", "Value", "Working", "approximations", "solve", "working"]
