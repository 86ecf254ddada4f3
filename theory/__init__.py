"""Queueing theory: formulas and numerical methods, which are independent of the simulator."""

from .generated.listing import chain_of
from .solution import Solution, Value
from .solver import approximations, solve
from .writing.steps import Step, Working
from .writing.working import working

__all__ = ["Solution", "Step", "Value", "Working", "approximations", "chain_of", "solve", "working"]
