"""M/G/1: Poisson arrivals, independent service times, one server and an unlimited buffer.

The means are by the Pollaczek-Khinchine formula, the variances by Takács's, and π_n by level
crossing.
"""

import math
from contextlib import suppress
from functools import cache, partial

import numpy as np

from ...core.model import Floats, Queue
from ...core.model.features import handles
from ..builder import SolutionBuilder
from ..numerics.guards import NEGLIGIBLE, Declined
from ..numerics.level_crossing import cross_levels
from ..numerics.transforms import Transforms, evaluate_precisely, try_evaluate
from ..solution import Distributions, Solution
from ..writing.terms import INDEX, Named, Number, Sum, Term
from . import departure_chain, laws, mg1_waits
from .birth_death import state_steps
from .from_states import general_pi_step

_STATE_COUNTS = (64, 512, 4096)
"""How many π_n to compute, tried in turn until the rest is negligible."""


@handles("classes")
def solve(queue: Queue) -> Solution | None:
    """Return the exact solution, or None unless the queue is M/G/1."""
    service = queue.service
    if not (queue.arrival.is_exponential and service.independent):
        return None
    builder = SolutionBuilder(queue, "Pollaczek-Khinchine")
    given = builder.given
    lam, slack = given.lam, given.slack
    laws.write_flow(builder)
    builder.write("p0", slack, laws.BALANCE)
    builder.write("p_wait", given.rho, "PASTA")
    note = "Pollaczek-Khinchine; the same as λE[S²] / (2(1 − ρ))"
    wait = builder.write("Wq", given.rho * given.residual / slack, note=note)
    laws.write_little(builder)
    laws.write_pasta(builder)
    laws.write_workload(builder)
    wait_variance = Named(
        ("Var(wait)", r"\mathrm{Var}(\text{wait})"),
        "variance of the wait, by Takács's formula",
        wait**2 + lam * given.third_moment / (3 * slack),
        dimension="time²",
    )
    builder.write("var_Lq", builder["Lq"] + lam**2 * wait_variance, "Takács")
    sojourn_variance = wait_variance + given.service_scv * given.mean_service**2
    builder.write("var_L", builder["L"] + lam**2 * sojourn_variance, "Takács")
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
    """Return the distributions of the number present and of the times, each computed on demand."""
    fast_pi = cache(lambda: _fast_pi(queue))

    precise_pi = cache(lambda: _precise_pi(queue))

    def pi_through(n: int) -> Floats | None:
        """Return a list of probabilities in which π_n is accurate, or None if there is none."""
        pi = fast_pi()
        if pi is not None and n < len(pi) and pi[n] > 1e4 * NEGLIGIBLE:
            return pi
        pi = precise_pi()
        return pi if pi is not None and n < len(pi) and pi[n] > 1e-190 else None

    first_probabilities = partial(departure_chain.first_probabilities, queue.arrival_rate)
    probabilities = cache(lambda: evaluate_precisely(queue.service, first_probabilities))
    weight = departure_chain.weights(builder, probabilities)
    general = general_pi_step("", builder["p0"] * weight(INDEX))

    def probability(n: int) -> float:
        return np.asarray(pi_through(n))[n]

    shown_in_full = state_steps(general, probability, lambda n: builder["p0"] * weight(n))
    later = state_steps(general, probability)

    def state(n: Term) -> Term:
        if n is INDEX:
            return general
        if n.value == 0:
            return builder["p0"]
        with suppress(Declined):
            if departure_chain.can_show_weights(probabilities(), int(n.value) + 1):
                return shown_in_full(n)
        return later(n)

    def at_least(n: int) -> Term | None:
        if (pi := pi_through(n)) is None:
            return None
        if (tail := 1 - math.fsum(pi[:n])) > 1e-6:
            return (1 - Sum(0, n - 1, state)).with_value(tail)
        pi = precise_pi()  # the difference has lost its digits, so the tail itself is added up
        if pi is None or pi[-1] * len(pi) >= 1e-7 * (tail := math.fsum(pi[n:])):
            return None
        return Sum(n, Number(math.inf), state).with_value(tail)

    return Distributions(
        fast_pi,
        None,
        lambda n: None if pi_through(n) is None else state(Number(n)),
        at_least,
        **mg1_waits.tails(queue, builder.given),
    )


def _fast_pi(queue: Queue) -> Floats | None:
    """Return π_n until the rest is negligible, for at most the last of `_STATE_COUNTS` states.

    If the integrals do not converge, the result is the last shorter list for which they did, or
    None.
    """
    pi = None
    for count in _STATE_COUNTS:
        arrivals = partial(_arrivals_in_a_service, queue.arrival_rate, count)
        probabilities = try_evaluate(queue.service, arrivals, max_score=9, negligible=1e-15)
        if probabilities is None:
            break
        pi = queue.slack * cross_levels(probabilities[0], probabilities[1:], count)
        left = 1 - np.cumsum(pi)
        if left[-1] <= NEGLIGIBLE:
            return pi[: np.argmax(left <= NEGLIGIBLE) + 1]
    return pi


def _precise_pi(queue: Queue) -> Floats | None:
    """Return π_n with even its tiny values accurate, or None if the integrals do not converge.

    This is slower than `_fast_pi`.
    """
    count = _STATE_COUNTS[-1]
    try:
        probabilities = evaluate_precisely(
            queue.service, partial(_arrivals_in_a_service, queue.arrival_rate, count)
        )
    except Declined:
        return None
    return queue.slack * cross_levels(probabilities[0], probabilities[1:], count)


def _arrivals_in_a_service(rate: float, count: int, service: Transforms) -> Floats:
    """Return P(A = 0) and then P(A > k) for k below `count`, for A arrivals during one service."""
    return np.append(service.laplace(rate), service.poisson_counts(rate, count).more_than)
