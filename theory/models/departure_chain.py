"""The working of the Markov chain embedded at the departures of M/G/1 and M/G/1/K.

The chain steps down from n as often as it steps up past n − 1 (level crossing). That gives the
weight of each state from the weights before it. The first few are shown with their numbers, as on
paper.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from ...core.base.formatting import plural
from ...core.model import Floats
from ..builder import SolutionBuilder
from ..numerics.transforms import Transforms
from ..writing.terms import INDEX, Call, Named, Term, total
from ..writing.transforms import poisson_probability
from .birth_death import StateSteps, step_for_state

RECURSION = "(P(A ≥ n) + Σ[j = 1 … n − 1] wⱼ·P(A > n − j)) / P(A = 0)"
"""The formula for the weight wₙ as text. A is the number of arrivals during one service."""
MAX_WEIGHTS_SHOWN = 12
"""How many weights, from w₀ on, can be shown with their numbers."""
_MAX_WEIGHT = 1e100


def first_probabilities(rate: float, service: Transforms) -> Floats:
    """Return P(A = k) and then P(A > k), each for k below `MAX_WEIGHTS_SHOWN`, in one array.

    A is the number of Poisson arrivals at this `rate` during one service.
    """
    arrivals = service.poisson_counts(rate, MAX_WEIGHTS_SHOWN)
    return np.append(arrivals.exactly, arrivals.more_than)


def can_show_weights(probabilities: Floats, count: int) -> bool:
    """Return whether the first `count` weights are few and small enough to be shown.

    `probabilities` is the result of `first_probabilities`.
    """
    return count <= MAX_WEIGHTS_SHOWN and probabilities[0] ** count > 1 / _MAX_WEIGHT


def weights(builder: SolutionBuilder, probabilities: Callable[[], Floats]) -> StateSteps:
    """Return a function that gives the step for each weight wₙ = dₙ / d₀, from n = 1.

    dₙ is the fraction of departures that leave n behind. `probabilities` returns the
    `first_probabilities`, and is called only when they are needed.
    """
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
    general = Named(("wₙ", "w_n"), meaning, recursion, general=True)

    @cache
    def exactly(k: int) -> Named:
        probability = poisson_probability(service, given.mean_service, given.lam, k).with_value(
            probabilities()[k]
        )
        names = f"P(A = {k})", rf"\mathrm{{P}}(A = {k})"
        return Named(
            names, f"probability of exactly {plural(k, 'arrival')} during a service", probability
        )

    @cache
    def more_than(k: int) -> Named:
        probability = ((more_than(k - 1) if k else 1) - exactly(k)).with_value(
            probabilities()[MAX_WEIGHTS_SHOWN + k]
        )
        names = f"P(A > {k})", rf"\mathrm{{P}}(A > {k})"
        return Named(
            names, f"probability of more than {plural(k, 'arrival')} during a service", probability
        )

    @cache
    def weight(n: int) -> Term:
        steps_up = [more_than(n - 1), *(weight(j) * more_than(n - j) for j in range(1, n))]
        return step_for_state(general, n, total(steps_up) / exactly(0))

    return lambda n: general if n is INDEX else weight(int(n.value))
