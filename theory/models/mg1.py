"""M/G/1: Pollaczek-Khinchine for the means, Takács for the variances, level crossings for π_n."""

import math
from contextlib import suppress
from functools import cache, partial

import numpy as np

from ...core.model import Floats, Queue
from ...core.model.features import handles
from ..builder import SolutionBuilder
from ..numerics.guards import NEGLIGIBLE, Declined
from ..numerics.level_crossing import cross_levels
from ..numerics.transforms import Transforms, converged, settled
from ..solution import Distributions, Solution
from ..writing.terms import INDEX, Named, Number, Sum, Term
from . import departure_chain, laws, mg1_waits
from .birth_death import by_rule
from .from_states import time_rule

_LISTED = (64, 512, 4096)


@handles("classes")
def solve(queue: Queue) -> Solution | None:
    service = queue.service
    if not (queue.arrival.is_exponential and service.independent):
        return None
    builder = SolutionBuilder(queue, "Pollaczek-Khinchine")
    given = builder.given
    lam, slack = given.lam, given.slack
    laws.flow(builder)
    builder.write("p0", slack, laws.BALANCE)
    builder.write("p_wait", given.rho, "PASTA")
    note = "Pollaczek-Khinchine; the same as λE[S²] / (2(1 − ρ))"
    wait = builder.write("Wq", given.rho * given.residual / slack, note=note)
    laws.little(builder)
    laws.pasta(builder)
    laws.brumelle(builder)
    wait_variance = Named(
        ("Var(wait)", r"\mathrm{Var}(\text{wait})"),
        "variance of the wait, by Takács's formula",
        wait**2 + lam * given.third_moment / (3 * slack),
        dimension="time²",
    )
    builder.write("var_Lq", builder["Lq"] + lam**2 * wait_variance, "Takács")
    stay_variance = wait_variance + given.service_scv * given.mean**2
    builder.write("var_L", builder["L"] + lam**2 * stay_variance, "Takács")
    if math.isinf(wait.value):
        builder.notes.append(
            "The service time has infinite variance. The queue empties again and again, but its "
            "mean length and the mean wait are infinite."
        )
    elif math.isinf(wait_variance.value):
        builder.notes.append(
            "The service time has an infinite third moment, so the queue length has infinite "
            "variance."
        )
    return builder.solution(_distributions(queue, builder))


def _distributions(queue: Queue, builder: SolutionBuilder) -> Distributions:
    listing = cache(lambda: _pi(queue))

    far = cache(lambda: _far_pi(queue))

    def listed(n: int) -> Floats | None:
        """π_n, if it goes past n with enough left for the digits to be sure."""
        pi = listing()
        if pi is not None and n < len(pi) and pi[n] > 1e4 * NEGLIGIBLE:
            return pi
        pi = far()
        return pi if pi is not None and n < len(pi) and pi[n] > 1e-190 else None

    first_chances = partial(departure_chain.first_chances, queue.arrival_rate)
    chances = cache(lambda: settled(queue.service, first_chances))
    weight = departure_chain.weights(builder, chances)
    rule = time_rule("", builder["p0"] * weight(INDEX))

    def share(n: int) -> float:
        return np.asarray(listed(n))[n]

    worked_out = by_rule(rule, share, lambda n: builder["p0"] * weight(n))
    later = by_rule(rule, share)

    def state(n: Term) -> Term:
        if n is INDEX:
            return rule
        if n.value == 0:
            return builder["p0"]
        with suppress(Declined):
            if departure_chain.can_work_out(chances(), int(n.value) + 1):
                return worked_out(n)
        return later(n)

    def at_least(n: int) -> Term | None:
        if (pi := listed(n)) is None:
            return None
        if (share := 1 - math.fsum(pi[:n])) > 1e-6:
            return (1 - Sum(0, n - 1, state)).valued(share)
        pi = far()  # the difference has lost its digits, so the tail itself is added up
        if pi is None or pi[-1] * len(pi) >= 1e-7 * (share := math.fsum(pi[n:])):
            return None
        return Sum(n, Number(math.inf), state).valued(share)

    return Distributions(
        listing,
        None,
        lambda n: None if listed(n) is None else state(Number(n)),
        at_least,
        **mg1_waits.tails(queue, builder.given),
    )


def _pi(queue: Queue) -> Floats | None:
    pi = None
    for count in _LISTED:
        arrivals = partial(_arrivals_in_a_service, queue.arrival_rate, count)
        chances = converged(queue.service, arrivals, reach=9, negligible=1e-15)
        if chances is None:
            break
        pi = queue.slack * cross_levels(chances[0], chances[1:], count)
        left = 1 - np.cumsum(pi)
        if left[-1] <= NEGLIGIBLE:
            return pi[: np.argmax(left <= NEGLIGIBLE) + 1]
    return pi


def _far_pi(queue: Queue) -> Floats | None:
    """Slower, but with the digits of even tiny shares."""
    count = _LISTED[-1]
    try:
        chances = settled(queue.service, partial(_arrivals_in_a_service, queue.arrival_rate, count))
    except Declined:
        return None
    return queue.slack * cross_levels(chances[0], chances[1:], count)


def _arrivals_in_a_service(rate: float, count: int, service: Transforms) -> Floats:
    """P(A = 0), and then P(A > k) from k = 0."""
    return np.append(service.laplace(rate), service.poisson(rate, count).more_than)
