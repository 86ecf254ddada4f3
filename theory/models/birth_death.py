"""Birth-death chains, solved by ratios and never by factorials."""

import math
import re
from collections.abc import Callable
from functools import cache

import numpy as np

from ...core.model import Floats
from ..builder import SolutionBuilder
from ..numerics.guards import LONGEST_TAIL, NEGLIGIBLE
from ..writing.terms import INDEX, Call, Named, Number, Style, Term, factorial, subscripted

Rule = Callable[[Term], Term]
"""A share such as π_n, for a number n or for the index of a sum."""


def server_weights(offered_load: float, servers: int, top: int) -> Floats:
    """π_0 … π_top of Poisson arrivals to exponential servers, up to a factor."""
    return chain_weights(offered_load / np.minimum(np.arange(1, top + 1), servers))


def chain_weights(ratios: Floats) -> Floats:
    """π_n up to a factor, from the ratios π_n / π_(n−1), which must not rise.

    The products run outward from the likeliest state, whose weight is 1, so nothing overflows and
    what underflows is truly negligible.
    """
    peak = int(np.count_nonzero(ratios > 1))
    before = np.cumprod(1 / ratios[:peak][::-1])[::-1]
    weights = np.concatenate([before, [1.0], np.cumprod(ratios[peak:])])
    # A product can stick at the smallest float instead of reaching 0.
    return np.where(weights < np.finfo(float).tiny, 0.0, weights)


def mean_and_variance(values: Floats, shares: Floats) -> tuple[float, float]:
    mean = float(np.sum(values * shares))
    return mean, float(np.sum((values - mean) ** 2 * shares))


def geometric_tail(total: float, ratio: float, gap: float) -> Floats:
    """total·gap·ratioⁿ for n = 0, 1, …, where gap = 1 − ratio, until the rest is negligible."""
    if ratio == 0 or total <= NEGLIGIBLE:
        return np.array([total * gap])
    log_ratio = math.log(ratio) if ratio < 0.5 else math.log1p(-gap)
    count = min(math.ceil(math.log(NEGLIGIBLE / total) / log_ratio), LONGEST_TAIL)
    return total * gap * np.exp(np.arange(count + 1) * log_ratio)


def instance(rule: Named, n: int, definition: Term) -> Named:
    """The step for one n of a general one, such as π₃ of πₙ."""
    text, latex = rule.name(Style()), rule.name(Style(latex=True))
    meaning = re.sub(r"\bn\b", f"{n:,}", re.split("[,:;]", rule.meaning)[0])
    return Named(subscripted((text[:-1], latex[:-2]), n), meaning, definition)


def by_rule(rule: Named, share: Callable[[int], float], formula: Rule | None = None) -> Rule:
    """Each n is a step with the value `share` gives it, written by `formula` or by the rule."""

    @cache
    def step(n: int) -> Term:
        at = Call("#1 at n = #2", r"#1\ \text{at}\ n = #2", rule, n)
        return instance(rule, n, (formula(Number(n)) if formula else at).valued(share(n)))

    return lambda n: rule if n is INDEX else step(int(n.value))


def server_states(builder: SolutionBuilder, share: Callable[[int], float]) -> Rule:
    """π_n of Poisson arrivals to exponential servers."""
    given, servers, empty = builder.given, builder.queue.servers, builder["p0"]
    a, m, rho = given.a, given.m, given.rho

    def few(n: Term) -> Term:
        return empty * a**n / factorial(n)

    def many(n: Term) -> Term:
        return empty * rho**n if servers == 1 else empty * m**m * rho**n / factorial(m)

    if servers == 1 or builder.queue.waiting_room == 0:
        rule = (many if servers == 1 else few)(INDEX)
    else:
        text, latex = "#1 up to n = #3, and then #2", r"#1\ \text{up to}\ n = #3,\ \text{then}\ #2"
        rule = Call(text, latex, few(INDEX), many(INDEX), m)
    general = Named(("πₙ", r"\pi_n"), "share of time with n present", rule, general=True)

    @cache
    def state(n: int) -> Term:
        formula = many if servers and (n > servers or servers == 1) else few
        return instance(general, n, formula(Number(n)).valued(share(n))) if n else empty

    return lambda n: general if n is INDEX else state(int(n.value))
