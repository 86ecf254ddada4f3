"""The working of the chain that M/G/1 and M/G/1/K leave behind at departures.

The chain steps down from n as often as it steps up past n − 1. That gives the weight of each state
from the weights before it, and the first few are worked out number by number, as on paper.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from ...core.base.formatting import counted
from ...core.model import Floats
from ..builder import SolutionBuilder
from ..numerics.transforms import Transforms
from ..writing.terms import INDEX, Call, Named, Term, total
from ..writing.transforms import poisson_chance
from .birth_death import Rule, instance

RECURSION = "(P(A ≥ n) + Σ[j = 1 … n − 1] wⱼ·P(A > n − j)) / P(A = 0)"
MOST_WORKED_OUT = 12
"""The weights from w₀ to the one before this are worked out."""
_LARGEST_WEIGHT = 1e100


def first_chances(rate: float, service: Transforms) -> Floats:
    """Return P(A = k) and then P(A > k) for the first k, where A arrive during one service."""
    arrivals = service.poisson(rate, MOST_WORKED_OUT)
    return np.append(arrivals.exactly, arrivals.more_than)


def can_work_out(chances: Floats, count: int) -> bool:
    """Return whether the first `count` weights are few and small enough to be shown."""
    return count <= MOST_WORKED_OUT and chances[0] ** count > 1 / _LARGEST_WEIGHT


def weights(builder: SolutionBuilder, chances: Callable[[], Floats]) -> Rule:
    """Return wₙ = dₙ / d₀ as a step. `chances` gives the `first_chances` when they are needed."""
    given, service = builder.given, builder.queue.service
    recursion = Call(
        RECURSION,
        r"\frac{\mathrm{P}(A \ge n) + \sum_{j=1}^{n-1} w_j\,\mathrm{P}(A > n - j)}"
        r"{\mathrm{P}(A = 0)}",
    )
    meaning = (
        "weight of a departure that leaves n, so that w₀ = 1; A is the number of arrivals during "
        "one service"
    )
    rule = Named(("wₙ", "w_n"), meaning, recursion, general=True)

    @cache
    def exactly(k: int) -> Named:
        chance = poisson_chance(service, given.mean, given.lam, k).valued(chances()[k])
        names = f"P(A = {k})", rf"\mathrm{{P}}(A = {k})"
        return Named(names, f"chance of exactly {counted(k, 'arrival')} during a service", chance)

    @cache
    def more_than(k: int) -> Named:
        chance = ((more_than(k - 1) if k else 1) - exactly(k)).valued(
            chances()[MOST_WORKED_OUT + k]
        )
        names = f"P(A > {k})", rf"\mathrm{{P}}(A > {k})"
        return Named(names, f"chance of more than {counted(k, 'arrival')} during a service", chance)

    @cache
    def weight(n: int) -> Term:
        steps_up = [more_than(n - 1), *(weight(j) * more_than(n - j) for j in range(1, n))]
        return instance(rule, n, total(steps_up) / exactly(0))

    return lambda n: rule if n is INDEX else weight(int(n.value))
