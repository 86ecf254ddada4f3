"""Which results carry over from one queue to another.

Theory often solves a simpler queue in place of the real one. A result of that queue is exact for
the real one only if the theorem that relates the two lists it here. A new metric or distribution
therefore carries over nowhere until it is added to a list.
"""

from dataclasses import dataclass, replace

from ..core.model import METRICS, Queue
from .builder import SolutionBuilder
from .solution import Distributions, Solution

_FLOW = frozenset({"throughput", "busy_servers", "utilization", "p_loss", "p_abandon"})
_MEANS = frozenset({"L", "Lq", "W", "Wq", "lambda_W"})
_OF_THE_NUMBER_PRESENT = (
    _FLOW | _MEANS | {"p0", "p_wait", "Wq_waiting", "L_arrival", "var_L", "var_Lq"}
)
_STATE_PROBABILITIES = frozenset({"pi", "pi_arrival", "exactly", "at_least"})
_TIME_DISTRIBUTIONS = frozenset({"wait_over", "stay_over"})


@dataclass(frozen=True)
class Theorem:
    """The keys of the metrics, and the fields of `Distributions`, that two queues share."""

    metrics: frozenset[str]
    distributions: frozenset[str] = frozenset()

    def __or__(self, other: "Theorem") -> "Theorem":
        return Theorem(self.metrics | other.metrics, self.distributions | other.distributions)

    def distributions_of(self, solution: Solution) -> Distributions:
        """Return those of the solution's distributions that carry over."""
        known = solution.distributions
        return Distributions(**{name: getattr(known, name) for name in self.distributions})


NOTHING = Theorem(frozenset())

FLOW_BALANCE = Theorem(_FLOW)
"""Two stable queues that lose nobody and have the same arrival rate and mean service time."""

SINGLE_SERVER_FLOW_BALANCE = FLOW_BALANCE | Theorem(frozenset({"p0"}))
"""The same with one server that works whenever anybody is present."""

INFINITE_SERVER_MEANS = FLOW_BALANCE | Theorem(_MEANS | {"workload"})
"""The same with a server for everybody and the same service times, by Little's law."""

WORK_CONSERVATION = SINGLE_SERVER_FLOW_BALANCE | Theorem(frozenset({"p_wait"}))
"""A server with unlimited room has the same busy periods under any discipline that never idles."""

INSENSITIVITY = Theorem(_OF_THE_NUMBER_PRESENT, _STATE_PROBABILITIES)
"""In a symmetric queue the number present depends on the service time only through its mean."""

SAME_NUMBER_PRESENT = INSENSITIVITY | Theorem(frozenset({"workload"}))
"""The service times are the same, and the discipline does not change how the number present moves.
It does change who waits how long.
"""

SAME_CUSTOMERS = SAME_NUMBER_PRESENT | Theorem(frozenset(), _TIME_DISTRIBUTIONS)
"""Every customer is served at the same time in both queues."""

PRODUCT_FORM = SAME_NUMBER_PRESENT | Theorem(frozenset(), _TIME_DISTRIBUTIONS)
"""A station that only quasi-reversible stations feed, and the same station with Poisson arrivals.
The times of a visit carry over because an arrival finds the station in its steady state.
"""


def borrow(
    queue: Queue, stand_in: Solution, theorem: Theorem
) -> tuple[SolutionBuilder, Distributions]:
    """Start the solution of `queue` with the results of `stand_in` that carry over."""
    return SolutionBuilder.after(queue, stand_in, theorem.metrics), theorem.distributions_of(
        stand_in
    )


def restricted(stand_in: Solution, theorem: Theorem) -> Solution:
    """Return the solution with only the results that carry over."""
    metrics = {key: value for key, value in stand_in.metrics.items() if key in theorem.metrics}
    return replace(stand_in, metrics=metrics, distributions=theorem.distributions_of(stand_in))


def as_approximation(stand_in: Solution, method: str, theorem: Theorem = NOTHING) -> Solution:
    """Return the solution with every value marked as an approximation, unless it carries over.

    A value that is 0 by construction, such as the loss of an unlimited buffer, stays exact too.
    """
    metrics = {
        key: value
        if key in theorem.metrics or not METRICS[key].matters(stand_in.system)
        else replace(value, kind="approximation", method=method)
        for key, value in stand_in.metrics.items()
    }
    known = theorem.distributions_of(stand_in)
    return replace(stand_in, method=method, metrics=metrics, distributions=known)
