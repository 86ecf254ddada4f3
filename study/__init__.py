"""Whatever needs both the simulator and the theory."""

from .comparison import Comparison, Row, compare

__all__ = ["Comparison", "Row", "compare"]
