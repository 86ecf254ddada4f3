"""M/G/1/K at any load, by the Markov chain embedded at departures.

Arrivals must be Poisson and service times independent.
"""

import math
from functools import partial

import numpy as np

from ...core.model import Floats, Queue
from ...core.model.features import handles
from ..builder import SolutionBuilder
from ..numerics.guards import MAX_LEVELS, check_limit, normalize
from ..numerics.level_crossing import cross_levels
from ..numerics.state_distribution import StateDistribution
from ..numerics.transforms import Transforms, evaluate_precisely
from ..solution import Solution
from ..writing.terms import INDEX, SUM, Call, Named, Number, Term, total
from . import departure_chain, mg1k_waits
from .birth_death import state_steps
from .from_states import distributions_of, general_pi_step, write_metrics

_FIRST_SHOWN = 3
"""How many weights of a long chain are shown with their numbers, as a pattern for the rest."""


@handles("capacity", "classes")
def solve(queue: Queue) -> Solution | None:
    """Return the exact solution, or None unless the queue is M/G/1/K."""
    capacity, service = queue.capacity, queue.service
    if not (capacity and queue.has_poisson_arrivals and service.independent):
        return None
    check_limit(capacity, MAX_LEVELS, "levels")
    result = evaluate_precisely(service, partial(_solve_chain, queue.arrival_rate, capacity))
    weights, probabilities = result[: capacity + 1], result[capacity + 1 :]
    first, lost = weights[0], weights[-1]
    pi = StateDistribution(normalize(weights))
    builder = SolutionBuilder(queue, "embedded chain")
    builder.explanation += [
        "The number that a departure leaves behind is a Markov chain on 0 … K − 1. It steps down "
        "from n as often as it steps up past n − 1, which gives the probability dₙ of each state "
        "from those before it. With A arrivals during one service, the weights wₙ = dₙ / d₀ follow "
        f"wₙ = {departure_chain.RECURSION}.",
        "Admitted arrivals find what departures leave, and Poisson arrivals see time averages. So "
        "πₙ is in proportion to dₙ below K, and flow balance fixes the factor.",
    ]
    builder.verify(
        "the loss by flow balance, against the overflow during services",
        (first + queue.offered_load, 1 + lost),
    )
    weight = departure_chain.weights(builder, lambda: probabilities)
    short = departure_chain.can_show_weights(probabilities, capacity)
    if short:
        all_weights = total([Number(1), *(weight(Number(n)) for n in range(1, capacity))])
    else:
        shown = _FIRST_SHOWN * departure_chain.can_show_weights(probabilities, _FIRST_SHOWN)
        first_few = total([Number(1), *(weight(Number(n + 1)) for n in range(shown))])
        all_weights = Call(
            "#1 + Σ[n = #2 … #3 − 1] #4",
            r"#1 + \sum_{n=#2}^{#3 - 1} #4",
            *(first_few, shown + 1, builder.given.capacity, weight(INDEX)),
            precedence=SUM,
        )
    digits = min(5 - math.floor(math.log10(max(pi.at(capacity), 1e-11))), 16)  # πₖ is a difference
    meaning = "fraction of departures that leave the system empty; the dₙ = d₀·wₙ add up to 1"
    empty = Named(("d₀", "d_0"), meaning, (1 / all_weights).with_value(first), digits=digits)
    cycle = empty + builder.given.rho
    idle = builder.write("p0", (empty / cycle).with_value(pi.at(0)))
    general = general_pi_step(", for n below K", idle * weight(INDEX))
    below = state_steps(general, pi.at, (lambda n: idle * weight(n)) if short else None)
    full = state_steps(general, pi.at, lambda _: 1 - 1 / cycle)

    def state(n: Term) -> Term:
        if n is not INDEX and n.value == 0:
            return idle
        return full(n) if n.value == capacity else below(n)

    write_metrics(builder, pi, state)
    tails = mg1k_waits.tails(queue, builder.given, weights[:-1], empty, weight(INDEX))
    return builder.solution(distributions_of(builder, pi, state, None, tails))


def _solve_chain(rate: float, capacity: int, service: Transforms) -> Floats:
    """Return the solution of the embedded chain as one array.

    It holds the distribution that departures leave behind, the mean number lost during a service,
    and the `first_probabilities`.
    """
    arrivals = service.poisson_counts(rate, capacity)
    leaves = normalize(cross_levels(service.laplace(rate), arrivals.more_than, capacity))
    free = capacity - np.maximum(np.arange(capacity), 1)
    lost = leaves @ arrivals.excess[free]
    return np.concatenate([leaves, [lost], departure_chain.first_probabilities(rate, service)])
