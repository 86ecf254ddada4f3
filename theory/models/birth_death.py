"""Birth-death chains with any rates, solved by their product form.

The weights are products of ratios of rates, and never use factorials. This module also makes the
steps for state probabilities, which the other models use too.
"""

import math
import re
from collections.abc import Callable
from functools import cache

import numpy as np

from ...core.model import Floats
from ..builder import SolutionBuilder
from ..numerics.guards import MAX_TAIL_STATES, NEGLIGIBLE
from ..writing.terms import INDEX, Call, Named, Number, Style, Term, factorial, with_subscript

StateSteps = Callable[[Term], Term]
"""Gives the step for a value such as π_n, for a number n or for the `INDEX` of a sum."""


def server_weights(offered_load: float, servers: int, top: int) -> Floats:
    """Return π_0 … π_top of Poisson arrivals to exponential servers, up to a factor."""
    return chain_weights(offered_load / np.minimum(np.arange(1, top + 1), servers))


def chain_weights(ratios: Floats) -> Floats:
    """Return π_n up to a factor, from the ratios π_n / π_(n−1), which must not rise.

    The products run outward from the likeliest state, whose weight is 1, so nothing overflows and
    what underflows is truly negligible.
    """
    peak = int(np.count_nonzero(ratios > 1))
    before = np.cumprod(1 / ratios[:peak][::-1])[::-1]
    weights = np.concatenate([before, [1.0], np.cumprod(ratios[peak:])])
    # A product can stick at the smallest float instead of reaching 0.
    return np.where(weights < np.finfo(float).tiny, 0.0, weights)


def mean_and_variance(values: Floats, probabilities: Floats) -> tuple[float, float]:
    """Return the mean and the variance of values with these probabilities."""
    mean = float(np.sum(values * probabilities))
    return mean, float(np.sum((values - mean) ** 2 * probabilities))


def geometric_tail(total: float, ratio: float, complement: float) -> Floats:
    """Return total·(1 − ratio)·ratioⁿ for n = 0, 1, …, until the rest is negligible.

    `complement` is 1 − ratio, computed without cancellation. n is at most `MAX_TAIL_STATES`.
    """
    if ratio == 0 or total <= NEGLIGIBLE:
        return np.array([total * complement])
    log_ratio = math.log(ratio) if ratio < 0.5 else math.log1p(-complement)
    count = min(math.ceil(math.log(NEGLIGIBLE / total) / log_ratio), MAX_TAIL_STATES)
    return total * complement * np.exp(np.arange(count + 1) * log_ratio)


def step_for_state(general: Named, n: int, definition: Term, dimension: str = "") -> Named:
    """Return the step for one n of a general step, such as π₃ of πₙ.

    The symbol of `general` must end in the subscript n.
    """
    text, latex = general.name(Style()), general.name(Style(latex=True))
    meaning = re.sub(r"\bn\b", f"{n:,}", re.split("[,:;]", general.meaning)[0])
    return Named(
        with_subscript((text[:-1], latex[:-2]), n), meaning, definition, dimension=dimension
    )


def state_steps(
    general: Named, probability: Callable[[int], float], formula: StateSteps | None = None
) -> StateSteps:
    """Return a function that gives the step for each n of a general step.

    The value comes from `probability`. The step shows `formula`, or else refers to `general`.
    """

    @cache
    def step(n: int) -> Term:
        at = Call("#1 at n = #2", r"#1\ \text{at}\ n = #2", general, n)
        return step_for_state(
            general, n, (formula(Number(n)) if formula else at).with_value(probability(n))
        )

    return lambda n: general if n is INDEX else step(int(n.value))


def mmm_state_steps(builder: SolutionBuilder, probability: Callable[[int], float]) -> StateSteps:
    """Return a function that gives the step for each π_n of M/M/m, with any buffer, or of M/G/∞.

    The values come from `probability`. The formulas use π₀, which the builder must have.
    """
    given, servers, empty = builder.given, builder.queue.servers, builder["p0"]
    a, m, rho = given.a, given.m, given.rho

    def up_to_m(n: Term) -> Term:
        return empty * a**n / factorial(n)

    def above_m(n: Term) -> Term:
        return empty * rho**n if servers == 1 else empty * m**m * rho**n / factorial(m)

    if servers == 1 or builder.queue.waiting_room == 0:
        definition = (above_m if servers == 1 else up_to_m)(INDEX)
    else:
        text, latex = "#1 up to n = #3, and then #2", r"#1\ \text{up to}\ n = #3,\ \text{then}\ #2"
        definition = Call(text, latex, up_to_m(INDEX), above_m(INDEX), m)
    general = Named(("πₙ", r"\pi_n"), "fraction of time with n present", definition, general=True)

    @cache
    def state(n: int) -> Term:
        formula = above_m if servers and (n > servers or servers == 1) else up_to_m
        return (
            step_for_state(general, n, formula(Number(n)).with_value(probability(n)))
            if n
            else empty
        )

    return lambda n: general if n is INDEX else state(int(n.value))
