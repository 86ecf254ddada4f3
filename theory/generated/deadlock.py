"""Whether a network whose stations block each other in a loop really can deadlock, and how soon."""

import math
from functools import lru_cache

import numpy as np

from ...core.model import Floats, GeneralNetwork
from ..markov.solver import MarkovSolver
from ..numerics.guards import Declined
from .class_rules import NetworkRules
from .exploring import GeneratedChain, generate
from .from_start import from_start
from .truncation import whole_space


@lru_cache(maxsize=2)
def can_deadlock(network: GeneralNetwork) -> bool | None:
    """Return whether a deadlock can be reached from the start, or None if no chain shows that.

    An unlimited station never blocks. It is given room for enough customers to fill all that do.
    """
    if not network.deadlock_loop:
        return False
    try:
        rules = NetworkRules(network)
        limits = rules.natural_limits()
        room = sum(limits[index] for index in rules.held_lines) + network.jobs + 2
        whole = whole_space(rules, [room if math.isinf(each) else each for each in limits])
        return bool(rules.is_deadlocked(generate(rules, whole).states).any()) if whole else None
    except Declined:
        return None


def time_to_deadlock(network: GeneralNetwork) -> float:
    """Return the mean time from the start to a deadlock, or raise Declined.

    It is infinite if the network may also escape from deadlock for good.
    """
    rules = NetworkRules(network)

    def measure(chain: GeneratedChain, solver: MarkovSolver, start: Floats) -> tuple[float, float]:
        ends = np.append(rules.is_deadlocked(chain.states), True)
        time = solver.mean_times_to(start, ends)[start > 0] @ start[start > 0]
        return float(time), float(solver.first_entered(start, ends)[-1])

    return from_start(rules, 0, 0, measure)
