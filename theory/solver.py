"""The entry points of theory, which choose the solver for a queue, a discipline or a network."""

from dataclasses import replace

from ..core.model import GeneralNetwork, Network, Queue, System
from ..core.model.features import CLASSIC, unhandled_text
from ..core.scenario import Scenario, with_system
from . import accuracy, fcfs, overload, scheduling, textbook
from .builder import SolutionBuilder
from .generated.solving import completed, completed_if_small
from .markov.listed import empty_chain_solution, solve_chain
from .models import class_networks, networks, no_arrivals, one_pass
from .product_form import solving as product_form
from .solution import Solution
from .unknown_shape import solve_with_shapes


def solve(scenario: Scenario) -> Solution:
    """Return the steady state by the simplest exact method, or else by the best approximation.

    Parameters
    ----------
    scenario : Scenario
        A queue, a network or a Markov chain.

    Returns
    -------
    Solution
        Each of its metrics says whether it is exact. A metric that theory cannot give is absent.
        An overloaded system has only the metrics of its stable classes or stations.

    Examples
    --------
    >>> from queuescope import Scenario, solve
    >>> queue = Scenario.from_kendall("M/M/2", arrival_rate=1, service_rate=1)
    >>> wait = solve(queue).metrics["Wq"]
    >>> round(wait.value, 4), wait.kind, wait.method
    (0.3333, 'exact', 'Erlang C')

    Overload is not an error.

    >>> solve(Scenario.from_kendall("M/M/1", arrival_rate=3, service_rate=2)).stable
    False
    """
    if scenario.chain:
        return solve_chain(scenario, scenario.chain)
    solution = completed(solve_with_shapes(scenario.system, _solve_system))
    return _with_scenario_and_notes(solution, scenario)


def approximations(scenario: Scenario) -> tuple[Solution, ...]:
    """Return the approximations that textbooks teach, whether or not there is a better value.

    Parameters
    ----------
    scenario : Scenario
        A queue or a network.

    Returns
    -------
    tuple of Solution
        One for each method, under the method's name and with its own working. The usual method is
        first. An open network has the two-moment decomposition, and a closed one has
        Bard-Schweitzer, Linearizer and balanced job bounds. The tuple is empty if none applies.

    Examples
    --------
    >>> from queuescope import Scenario, approximations
    >>> queue = Scenario.from_kendall("M/D/2", arrival_rate=1.6, service_rate=1)
    >>> for solution in approximations(queue):
    ...     print(solution.method, round(solution.metrics["Wq"].value, 3))
    Allen-Cunneen 0.889
    Sakasegawa 0.905
    """
    if scenario.chain:
        return ()
    system = scenario.system
    if isinstance(system, GeneralNetwork):
        solutions = product_form.approximations(system) or ()
    elif isinstance(system, Network):
        solutions = filter(None, [networks.decomposition(system, _solve_queue)])
    else:
        solutions = textbook.queue_approximations(system)
    return tuple(_with_scenario_and_notes(solution, scenario) for solution in solutions)


def empty_solution(scenario: Scenario) -> Solution:
    """Return a solution without values, which a view shows while the real one is computed."""
    if scenario.chain:
        return empty_chain_solution(scenario, scenario.chain)
    return _with_scenario_and_notes(SolutionBuilder(scenario.system, "").solution(), scenario)


def _solve_system(system: System) -> Solution:
    if isinstance(system, GeneralNetwork):
        if (solution := product_form.solve(system)) and solution.product_form:
            return solution
        by_station = class_networks.solve(system, _solve_queue, _solve_station)
        return by_station or solution or _without_theory(system)
    if isinstance(system, Network):
        return networks.solve(system, _solve_queue, _solve_station) or _without_theory(system)
    return _solve_queue(system)


def _solve_queue(queue: Queue) -> Solution:
    """Solve one queue with the solver for its stability, classes and discipline."""
    if not queue.has_known_load:
        return _without_theory(queue)
    if queue.once:
        return one_pass.solve(queue) or _without_theory(queue)
    if "no arrivals" in queue.features:
        return no_arrivals.solve(queue) or _without_theory(queue)
    if not queue.stable:
        return overload.solve(queue) or _without_theory(queue)
    if queue.classes or queue.discipline != "fcfs":
        return scheduling.solve(queue) or _without_theory(queue)
    return fcfs.solve(queue)


def _solve_station(queue: Queue) -> Solution:
    """Solve a station whose arrivals are known, by its own chain if nothing simpler is exact."""
    return completed_if_small(_solve_queue(queue))


def _without_theory(system: System) -> Solution:
    """Return a solution with only a note that names the features which theory does not handle."""
    builder = SolutionBuilder(system, "")
    if system.features <= system.LOAD_HANDLES and not system.has_known_load:
        builder.notes.append(
            "From the rates of a very long queue, Queuescope cannot tell whether customers leave "
            "faster than they join, and so whether there is a steady state. A short enough buffer "
            "gives values."
        )
    else:
        builder.notes.append(
            f"Queuescope has no theory for this model with {unhandled_text(system, CLASSIC)}."
        )
    return builder.solution()


def _with_scenario_and_notes(solution: Solution, scenario: Scenario) -> Solution:
    """Return the solution with its scenario attached, and with a note for each caveat.

    The scenario gets the solution's system, in which a network may have exact losses filled in.
    """
    return replace(
        accuracy.with_notes(solution), solved_scenario=with_system(scenario, solution.system)
    )
