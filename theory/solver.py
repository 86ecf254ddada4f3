"""The way into theory: a queue, a discipline or a network."""

from dataclasses import replace

from ..core.model import Network, Queue, System
from ..core.model.features import CLASSIC, unhandled_text
from ..core.scenario import Scenario, with_system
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
    system = scenario.system
    if isinstance(system, Network):
        solution = networks.solve(system, _solve_queue) or _without_theory(system)
    else:
        solution = _solve_queue(system)
    return _for_the_user(solution, scenario)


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
    system = scenario.system
    if isinstance(system, Network):
        found = filter(None, [networks.decomposition(system, _solve_queue)])
    else:
        found = textbook.of_queue(system)
    return tuple(_for_the_user(solution, scenario) for solution in found)


def unsolved(scenario: Scenario) -> Solution:
    """Return a solution without values, which a view shows while the real one is worked out."""
    return _for_the_user(SolutionBuilder(scenario.system, "").solution(), scenario)


def _solve_queue(queue: Queue) -> Solution:
    if not queue.has_known_load:
        return _without_theory(queue)
    if not queue.stable:
        return overload.solve(queue) or _without_theory(queue)
    if queue.classes or queue.discipline != "fcfs":
        return scheduling.solve(queue) or _without_theory(queue)
    return fcfs.solve(queue)


def _without_theory(system: System) -> Solution:
    builder = SolutionBuilder(system, "")
    builder.notes.append(
        f"Queuescope has no theory for this model with {unhandled_text(system, CLASSIC)}."
    )
    return builder.solution()


def _for_the_user(solution: Solution, scenario: Scenario) -> Solution:
    return replace(
        accuracy.with_notes(solution), asked_about=with_system(scenario, solution.system)
    )
