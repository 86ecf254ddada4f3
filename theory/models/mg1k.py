"""M/G/1/K at any load, from the chain of what departures leave behind."""

import math
from functools import partial

import numpy as np

from ...core.model import Floats, Scenario
from ..numerics.guards import MAX_LEVELS, normalised, within_limit
from ..numerics.level_crossing import cross_levels
from ..numerics.shares import Shares
from ..numerics.transforms import Transforms, settled
from ..sheet import Sheet
from ..solution import Solution
from ..writing.terms import Call, Named, Term, phrase
from .birth_death import by_rule
from .from_states import distributions_of, time_rule, write_metrics
from .mg1 import ARRIVALS_IN_A_SERVICE, recursion


def solve(scenario: Scenario) -> Solution | None:
    top, service = scenario.capacity, scenario.service
    if not (
        scenario.servers == 1 and top and scenario.has_poisson_arrivals and service.independent
    ):
        return None
    within_limit(top, MAX_LEVELS, "levels")
    weights = settled(service, partial(_weights, scenario.arrival_rate, top))
    first, lost = weights[0], weights[-1]
    pi = Shares(normalised(weights))
    sheet = Sheet(scenario, "embedded chain")
    sheet.explanation += [
        "The number that a departure leaves behind is a Markov chain on 0 … K − 1. It steps down "
        "from n as often as it steps up past n − 1, which gives each dₙ from those before it.",
        "Admitted arrivals find what departures leave, and Poisson arrivals see time averages. So "
        "πₙ is in proportion to dₙ below K, and flow balance fixes the factor.",
    ]
    sheet.verify(
        "the loss by flow balance, against the overflow during services",
        (first + scenario.offered_load, 1 + lost),
    )
    given = sheet.given
    meaning = "share of departures that leave the system empty; the dₙ add up to 1"
    scale = phrase(
        "1 / Σ[n = 0 … #1 − 1] (dₙ / d₀)", r"1 / \sum_{n=0}^{#1 - 1} (d_n / d_0)", given.top
    )
    digits = min(5 - math.floor(math.log10(max(pi.at(top), 1e-11))), 16)  # πₖ is a difference
    empty = Named(("d₀", "d_0"), meaning, scale.valued(first), digits=digits)
    meaning = f"share of departures that leave n, {ARRIVALS_IN_A_SERVICE}"
    leaves = Named(("dₙ", "d_n"), meaning, Call(*recursion("d", "d"), empty), general=True)
    cycle = empty + given.rho
    rule = time_rule(", for n below K", leaves / cycle)
    below = by_rule(rule, pi.at)
    full = by_rule(rule, pi.at, lambda _: 1 - 1 / cycle)
    sheet.write("p0", (empty / cycle).valued(pi.at(0)))

    def state(n: Term) -> Term:
        return full(n) if n.value == top else below(n)

    write_metrics(sheet, pi, state)
    return sheet.solution(distributions_of(sheet, pi, state, None, {}))


def _weights(rate: float, top: int, service: Transforms) -> Floats:
    """What departures leave, and last the mean number turned away during a service."""
    arrivals = service.poisson(rate, top)
    leaves = normalised(cross_levels(service.laplace(rate), arrivals.more_than, top))
    free = top - np.maximum(np.arange(top), 1)
    return np.append(leaves, leaves @ arrivals.excess[free])
