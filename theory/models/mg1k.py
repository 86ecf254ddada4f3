"""M/G/1/K at any load, from the chain of what departures leave behind."""

import math
from functools import partial

import numpy as np

from ...core.model import Floats, Queue
from ...core.model.features import handles
from ..builder import SolutionBuilder
from ..numerics.guards import MAX_LEVELS, normalised, within_limit
from ..numerics.level_crossing import cross_levels
from ..numerics.shares import Shares
from ..numerics.transforms import Transforms, settled
from ..solution import Solution
from ..writing.terms import INDEX, SUM, Call, Named, Number, Term, total
from . import departure_chain
from .birth_death import by_rule
from .from_states import distributions_of, time_rule, write_metrics

_FIRST_SHOWN = 3
"""So many weights of a long chain are worked out, to show how the rest go on."""


@handles("capacity", "classes")
def solve(queue: Queue) -> Solution | None:
    top, service = queue.capacity, queue.service
    if not (top and queue.has_poisson_arrivals and service.independent):
        return None
    within_limit(top, MAX_LEVELS, "levels")
    result = settled(service, partial(_chain, queue.arrival_rate, top))
    weights, chances = result[: top + 1], result[top + 1 :]
    first, lost = weights[0], weights[-1]
    pi = Shares(normalised(weights))
    builder = SolutionBuilder(queue, "embedded chain")
    builder.explanation += [
        "The number that a departure leaves behind is a Markov chain on 0 … K − 1. It steps down "
        "from n as often as it steps up past n − 1, which gives the share dₙ of each state "
        "from those before it. With A arrivals during one service, the weights wₙ = dₙ / d₀ follow "
        f"wₙ = {departure_chain.RECURSION}.",
        "Admitted arrivals find what departures leave, and Poisson arrivals see time averages. So "
        "πₙ is in proportion to dₙ below K, and flow balance fixes the factor.",
    ]
    builder.verify(
        "the loss by flow balance, against the overflow during services",
        (first + queue.offered_load, 1 + lost),
    )
    weight = departure_chain.weights(builder, lambda: chances)
    short = departure_chain.can_work_out(chances, top)
    if short:
        all_weights = total([Number(1), *(weight(Number(n)) for n in range(1, top))])
    else:
        shown = _FIRST_SHOWN * departure_chain.can_work_out(chances, _FIRST_SHOWN)
        first_few = total([Number(1), *(weight(Number(n + 1)) for n in range(shown))])
        all_weights = Call(
            "#1 + Σ[n = #2 … #3 − 1] #4",
            r"#1 + \sum_{n=#2}^{#3 - 1} #4",
            *(first_few, shown + 1, builder.given.top, weight(INDEX)),
            binds=SUM,
        )
    digits = min(5 - math.floor(math.log10(max(pi.at(top), 1e-11))), 16)  # πₖ is a difference
    meaning = "share of departures that leave the system empty; the shares dₙ = d₀·wₙ add up to 1"
    empty = Named(("d₀", "d_0"), meaning, (1 / all_weights).valued(first), digits=digits)
    cycle = empty + builder.given.rho
    idle = builder.write("p0", (empty / cycle).valued(pi.at(0)))
    rule = time_rule(", for n below K", idle * weight(INDEX))
    below = by_rule(rule, pi.at, (lambda n: idle * weight(n)) if short else None)
    full = by_rule(rule, pi.at, lambda _: 1 - 1 / cycle)

    def state(n: Term) -> Term:
        if n is not INDEX and n.value == 0:
            return idle
        return full(n) if n.value == top else below(n)

    write_metrics(builder, pi, state)
    return builder.solution(distributions_of(builder, pi, state, None, {}))


def _chain(rate: float, top: int, service: Transforms) -> Floats:
    """Return what departures leave, the mean number lost during a service, and `first_chances`."""
    arrivals = service.poisson(rate, top)
    leaves = normalised(cross_levels(service.laplace(rate), arrivals.more_than, top))
    free = top - np.maximum(np.arange(top), 1)
    lost = leaves @ arrivals.excess[free]
    return np.concatenate([leaves, [lost], departure_chain.first_chances(rate, service)])
