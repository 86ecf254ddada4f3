"""Whatever needs both the simulator and the theory."""

from .comparison import Comparison, Row, compare
from .confidence_study import Confidence, confidence
from .discipline_study import Disciplines, Served, compare_disciplines
from .example_library import Example, example, examples
from .fit_study import Fit, fit
from .homework.asking import Replies, Reply, ask
from .homework.checking import check
from .homework.finding import find
from .homework.found import Found
from .homework.link import LinkDelay, link_delay
from .homework.littles_law import Little, little
from .homework.marked import Check, Marked
from .joint_study import Joint, joint
from .lab.mobility import Tracks, gauss_markov
from .lab.sampling import Sample, sample, sums
from .lab.streams import Streams, poisson_streams
from .planner import Plan, plan
from .records import save_records
from .sweeps.result import Point, Sweep
from .sweeps.running import sweep
from .transient_study import Transient, transient

__all__ = [
    "Check",
    "Comparison",
    "Confidence",
    "Disciplines",
    "Example",
    "Fit",
    "Found",
    "Joint",
    "LinkDelay",
    "Little",
    "Marked",
    "Plan",
    "Point",
    "Replies",
    "Reply",
    "Row",
    "Sample",
    "Served",
    "Streams",
    "Sweep",
    "Tracks",
    "Transient",
    "ask",
    "check",
    "compare",
    "compare_disciplines",
    "confidence",
    "example",
    "examples",
    "find",
    "fit",
    "gauss_markov",
    "joint",
    "link_delay",
    "little",
    "plan",
    "poisson_streams",
    "sample",
    "save_records",
    "sums",
    "sweep",
    "transient",
]
