"""The way into theory: a queue, a discipline or a network."""

from ..core.model import Scenario
from ..core.model.network import Network
from . import accuracy, fcfs, overload, scheduling, textbook
from .builder import SolutionBuilder
from .models import networks
from .solution import Solution


def solve(scenario: Scenario) -> Solution:
    """Return the steady state by the simplest exact method, or else by the best approximation.

    Parameters
    ----------
    scenario
        A queue or a network.

    Returns
    -------
    Solution
        Each of its metrics says whether it is exact. A metric that theory cannot give is absent.
        An overloaded system has only the metrics of its stable classes or stations.
    """
    if isinstance(scenario, Network):
        return accuracy.with_notes(networks.solve(scenario, _solve_queue))
    return accuracy.with_notes(_solve_queue(scenario))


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
        found = filter(None, [networks.decomposition(scenario, _solve_queue)])
    else:
        found = textbook.of_queue(scenario)
    return tuple(map(accuracy.with_notes, found))


def unsolved(scenario: Scenario) -> Solution:
    """One with no values, to stand in while the real one is worked out."""
    return SolutionBuilder(scenario, "").solution()


def _solve_queue(scenario: Scenario) -> Solution:
    if not scenario.stable:
        return overload.solve(scenario)
    return (scheduling if scenario.is_scheduled else fcfs).solve(scenario)
