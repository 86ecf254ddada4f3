"""Whatever needs both the simulator and the theory."""

from .comparison import Comparison, Row, compare
from .confidence_study import Confidence, confidence
from .example_library import Example, example, examples
from .homework.asking import Replies, Reply, ask
from .homework.calculators import LinkDelay, Little, link_delay, little
from .homework.checking import Check, Marked, check
from .homework.finding import Found, find
from .planner import Plan, plan
from .sweeps.result import Point, Sweep
from .sweeps.running import sweep
from .transient_study import Transient, transient

__all__ = [
    "Check",
    "Comparison",
    "Confidence",
    "Example",
    "Found",
    "LinkDelay",
    "Little",
    "Marked",
    "Plan",
    "Point",
    "Replies",
    "Reply",
    "Row",
    "Sweep",
    "Transient",
    "ask",
    "check",
    "compare",
    "confidence",
    "example",
    "examples",
    "find",
    "link_delay",
    "little",
    "plan",
    "sweep",
    "transient",
]
