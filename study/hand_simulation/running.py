"""Works through a scenario's table of customers, as a simulation course does by hand."""

from ...core import InputError, Scenario
from ...core.model import Queue
from ...core.model.distributions import Trace
from ...core.model.features import STATION_FEATURES, require
from ...theory import solve
from .result import ByHand


def by_hand(scenario: Scenario) -> ByHand:
    """Return the customer table, the event list and the summary of one pass through a table.

    The first interarrival time is the first customer's arrival time, and the pass ends at the last
    departure. Every value is exact.

    Parameters
    ----------
    scenario : Scenario
        One queue whose times are traces or fixed. It is taken as if it had `once`.

    Returns
    -------
    ByHand

    Raises
    ------
    InputError
        If the times are no table, or the table is past the limits of exact arithmetic, or the
        discipline shares the server by weight.

    Examples
    --------
    >>> from queuescope import Scenario
    >>> from queuescope.study import by_hand
    >>> table = Scenario.from_dict({
    ...     "arrival": {"distribution": "trace", "values": [0, 1, 5]},
    ...     "service": {"distribution": "trace", "values": [3, 2, 1]},
    ... })
    >>> [row["wait"] for row in by_hand(table).records()]
    [0.0, 2.0, 0.0]
    """
    system = scenario.system
    if not isinstance(system, Queue):
        raise InputError("simulation by hand is for one queue, and this is a network")
    require(system, system.features - STATION_FEATURES, "simulation by hand")
    if not any(isinstance(each, Trace) for each in system.sampled_times.values()):
        raise InputError(
            "simulation by hand needs a table of customers; give the interarrival and service "
            "times as traces"
        )
    solution = solve(scenario if system.once else scenario.replace(once=True))
    if solution.one_pass is None:
        raise InputError(solution.notes[0])
    return ByHand(solution.scenario, solution)
