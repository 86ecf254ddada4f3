"""What mathematics says about a queue. Independent of the simulator."""

from .solution import Solution, Value
from .solver import solve
from .steps import Step, Working, working
from .textbook import approximations

__all__ = ["Solution", "Step", "Value", "Working", "approximations", "solve", "working"]
