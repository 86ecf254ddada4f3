"""Which results carry over from one queue to another.

Theory often solves a simpler queue in place of the real one. A result of that queue is exact for
the real one only if the theorem that relates the two lists it here. A new metric or distribution
therefore carries over nowhere until it is added to a list.
"""

from dataclasses import dataclass, replace

from ..core.model import Queue
from ..core.model.metrics import metric_of
from .builder import SolutionBuilder
from .solution import Distributions, Solution

_THROUGHPUT = frozenset({"throughput", "p_loss", "p_abandon"})
_FLOW = _THROUGHPUT | {"busy_servers", "utilization"}
_P_WAIT = frozenset({"p_wait"})
_MEANS = frozenset({"L", "Lq", "W", "Wq", "lambda_W"})
_NUMBER_PRESENT_METRICS = (
    _FLOW | _MEANS | {"p0", "p_wait", "Wq_waiting", "L_arrival", "var_L", "var_Lq"}
)
_STATE_PROBABILITIES = frozenset({"pi", "pi_arrival", "exactly", "at_least"})
_TIME_DISTRIBUTIONS = frozenset({"wait_tail", "sojourn_tail"})


@dataclass(frozen=True)
class Theorem:
    """The keys of the metrics, and the fields of `Distributions`, that two queues share."""

    metrics: frozenset[str]
    distributions: frozenset[str] = frozenset()
    of_classes: frozenset[str] = frozenset()
    """The keys of the metrics that each class has in both."""

    def __or__(self, other: "Theorem") -> "Theorem":
        return Theorem(
            self.metrics | other.metrics,
            self.distributions | other.distributions,
            self.of_classes | other.of_classes,
        )

    def has(self, key: str) -> bool:
        """Return whether a metric carries over, such as "Wq" or a class's "gold.Wq"."""
        name, _, base = key.rpartition(".")
        return base in (self.of_classes if name else self.metrics)

    def distributions_of(self, solution: Solution) -> Distributions:
        """Return the distributions of a solution that carry over."""
        known = solution.distributions
        return Distributions(**{name: getattr(known, name) for name in self.distributions})


NOTHING = Theorem(frozenset())

SAME_THROUGHPUT = Theorem(_THROUGHPUT, of_classes=_THROUGHPUT)
"""Relates two stable queues that lose nobody and have the same λ, even if servers get blocked."""

FLOW_BALANCE = Theorem(_FLOW)
"""Relates two stable queues that lose nobody and have the same λ and mean service time."""

SINGLE_SERVER_FLOW_BALANCE = FLOW_BALANCE | Theorem(frozenset({"p0"}))
"""Flow balance with one server that works whenever anybody is present."""

INFINITE_SERVER_MEANS = FLOW_BALANCE | Theorem(_MEANS | {"workload"})
"""Flow balance and Little's law, with unlimited servers and the same service times."""

WORK_CONSERVATION = SINGLE_SERVER_FLOW_BALANCE | Theorem(_P_WAIT, of_classes=_P_WAIT)
"""G/G/1 has the same busy periods under any discipline that never idles."""

INSENSITIVITY = Theorem(_NUMBER_PRESENT_METRICS, _STATE_PROBABILITIES, _FLOW | _P_WAIT)
"""In a symmetric queue the number present depends on the service time only through its mean.

Processor sharing is symmetric, and so is `lcfs-pr` with one server.
"""

SAME_NUMBER_PRESENT = INSENSITIVITY | Theorem(frozenset({"workload"}))
"""The service times are the same, and the discipline does not affect the number present.

The discipline does change who waits how long.
"""

SAME_CUSTOMERS = SAME_NUMBER_PRESENT | Theorem(frozenset(), _TIME_DISTRIBUTIONS, _MEANS)
"""Every customer is served at the same time in both queues."""

PRODUCT_FORM = SAME_NUMBER_PRESENT | Theorem(frozenset(), _TIME_DISTRIBUTIONS)
"""Relates a station with only quasi-reversible feeders to that station with Poisson arrivals.

The times of a visit carry over because an arrival finds the station in its steady state. That is
not enough in a loop if later arrivals can overtake, since the arrivals there are not Poisson.
`models/stations.py` defines quasi-reversible.
"""

SAME_CLASS_MEANS = Theorem(frozenset(), of_classes=_FLOW | _MEANS | _P_WAIT)
"""A quasi-reversible station in a loop has the class means that it has with Poisson arrivals."""


def start_from(
    queue: Queue, simpler: Solution, theorem: Theorem
) -> tuple[SolutionBuilder, Distributions]:
    """Start the solution of `queue` with the results of a simpler queue that carry over."""
    of_classes = {f"{name}.{key}" for name in queue.parts for key in theorem.of_classes}
    builder = SolutionBuilder.from_solution(queue, simpler, theorem.metrics | of_classes)
    return builder, theorem.distributions_of(simpler)


def restrict(simpler: Solution, theorem: Theorem) -> Solution:
    """Return the solution with only the results that carry over."""
    metrics = {key: value for key, value in simpler.metrics.items() if theorem.has(key)}
    return replace(simpler, metrics=metrics, distributions=theorem.distributions_of(simpler))


def as_approximation(simpler: Solution, method: str, theorem: Theorem = NOTHING) -> Solution:
    """Return the solution with every value marked as an approximation, unless it carries over.

    A value that is 0 by construction, such as the loss of an unlimited buffer, stays exact too.
    Distributions that do not carry over are dropped.
    """
    metrics = {
        key: value
        if theorem.has(key) or not metric_of(key).matters(simpler.system)
        else replace(value, kind="approximation", method=method)
        for key, value in simpler.metrics.items()
    }
    known = theorem.distributions_of(simpler)
    return replace(simpler, method=method, metrics=metrics, distributions=known)
