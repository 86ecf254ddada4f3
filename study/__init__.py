"""Whatever needs both the simulator and the theory."""

from .comparison import Comparison, Row, compare
from .confidence_study import Confidence, confidence
from .example_library import Example, example, examples
from .planner import Plan, plan
from .sweeps.result import Point, Sweep
from .sweeps.running import sweep

__all__ = [
    "Comparison",
    "Confidence",
    "Example",
    "Plan",
    "Point",
    "Row",
    "Sweep",
    "compare",
    "confidence",
    "example",
    "examples",
    "plan",
    "sweep",
]
