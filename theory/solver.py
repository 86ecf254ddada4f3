"""The way into theory: a queue, a discipline or a network."""

from ..core.model import Scenario
from ..core.model.network import Network
from . import fcfs, overload, scheduling, textbook
from .models import networks
from .sheet import Sheet
from .solution import Solution


def solve(scenario: Scenario) -> Solution:
    """The steady state by the simplest method that applies; no metrics if there is none."""
    if isinstance(scenario, Network):
        return networks.solve(scenario, solve)
    if not scenario.stable:
        return overload.solve(scenario)
    return (scheduling if scenario.is_scheduled else fcfs).solve(scenario)


def approximations(scenario: Scenario) -> tuple[Solution, ...]:
    """Return the approximations that textbooks teach, whether or not there is a better value.

    Parameters
    ----------
    scenario
        A queue or a network.

    Returns
    -------
    tuple of Solution
        One for each method, under the method's name and with its own working. The usual method is
        first. A network has the two-moment decomposition. The tuple is empty if none applies.
    """
    if isinstance(scenario, Network):
        return tuple(filter(None, [networks.decomposition(scenario, solve)]))
    return textbook.of_queue(scenario)


def unsolved(scenario: Scenario) -> Solution:
    """One with no values, to stand in while the real one is worked out."""
    return Sheet(scenario, "").solution()
