"""What mathematics says about a queue. Independent of the simulator."""

from .solution import Solution, Value
from .solver import solve

__all__ = ["Solution", "Value", "solve"]
