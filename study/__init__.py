"""Studies: tasks such as sweeps and comparisons, which use theory, simulation or both."""

from .comparisons.with_simulation import Comparison, Row, compare
from .customer_records.export import save_records
from .disciplines.by_class import ClassResult
from .disciplines.result import DisciplineResult, Disciplines
from .disciplines.running import compare_disciplines
from .fitting.result import Fit
from .fitting.running import fit
from .hand_simulation.result import ByHand
from .hand_simulation.running import by_hand
from .homework.calculators.link import LinkDelay, link_delay
from .homework.calculators.littles_law import Little, little
from .homework.calculators.operational.applying import laws
from .homework.calculators.operational.result import OperationalLaws
from .homework.grading.checking import check
from .homework.grading.result import Check, GradedAnswer
from .homework.questions.asking import Replies, Reply, ask
from .homework.search.finding import find
from .homework.search.result import SearchResult
from .homework.sheet.running import Sheet, answer_sheet
from .intervals.result import Confidence
from .intervals.running import confidence
from .joint_distribution.result import Joint
from .joint_distribution.running import joint
from .lab.interface import gauss_markov, poisson_streams, sample, sums
from .lab.mobility import Tracks
from .lab.sampling import Sample
from .lab.streams import Streams
from .library.examples import Example, example, examples
from .planning.result import Plan
from .planning.running import plan
from .sweeps.point import Point
from .sweeps.result import Sweep
from .sweeps.running import sweep
from .transients.result import Transient
from .transients.running import transient

# The names under which three of the results were first released.
Found, Marked, Served = SearchResult, GradedAnswer, DisciplineResult

__all__ = [
    "ByHand",
    "Check",
    "ClassResult",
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
    "OperationalLaws",
    "Plan",
    "Point",
    "Replies",
    "Reply",
    "Row",
    "Sample",
    "SearchResult",
    "Served",
    "Sheet",
    "Streams",
    "Sweep",
    "Tracks",
    "Transient",
    "answer_sheet",
    "ask",
    "by_hand",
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
    "laws",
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
