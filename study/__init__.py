"""Whatever needs both the simulator and the theory."""

from .comparisons.with_simulation import Comparison, Row, compare
from .customer_records.export import save_records
from .disciplines.study import DisciplineResult, Disciplines, compare_disciplines
from .fitting.study import Fit, fit
from .homework.asking import Replies, Reply, ask
from .homework.checking import check
from .homework.finding import find
from .homework.graded import Check, GradedAnswer
from .homework.link import LinkDelay, link_delay
from .homework.littles_law import Little, little
from .homework.search_result import SearchResult
from .intervals.study import Confidence, confidence
from .joint_distribution.study import Joint, joint
from .lab.mobility import Tracks, gauss_markov
from .lab.sampling import Sample, sample, sums
from .lab.streams import Streams, poisson_streams
from .library.examples import Example, example, examples
from .planning.study import Plan, plan
from .sweeps.result import Point, Sweep
from .sweeps.running import sweep
from .transients.study import Transient, transient

# The names under which three of the results were first released.
Found, Marked, Served = SearchResult, GradedAnswer, DisciplineResult

__all__ = [
    "Check",
    "Comparison",
    "Confidence",
    "DisciplineResult",
    "Disciplines",
    "Example",
    "Fit",
    "Found",
    "GradedAnswer",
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
    "SearchResult",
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
