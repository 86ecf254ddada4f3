"""Birth-death chains, solved by ratios and never by factorials."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ..core.model import Floats
from .solution import NEGLIGIBLE, Sheet
from .terms import INDEX, Call, Named, Number, Term, factorial

_LONGEST_TAIL = 100_000


def server_weights(offered_load: float, servers: int, top: int) -> Floats:
    """π_0 … π_top of Poisson arrivals to exponential servers, up to a factor.

    The products run outward from the likeliest state, whose weight is 1, so nothing overflows and
    what underflows is truly negligible.
    """
    ratios = offered_load / np.minimum(np.arange(1, top + 1), servers)  # π_n / π_(n−1), falling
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
    count = min(math.ceil(math.log(NEGLIGIBLE / total) / log_ratio), _LONGEST_TAIL)
    return total * gap * np.exp(np.arange(count + 1) * log_ratio)


def state_step(n: int, definition: Term) -> Named:
    subscript = str(n).translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))
    return Named(
        (f"π{subscript}", rf"\pi_{{{n}}}"), f"share of time with {n:,} present", definition
    )


def server_states(sheet: Sheet, share: Callable[[int], float]) -> Callable[[Term], Term]:
    """π_n of Poisson arrivals to exponential servers, for a number n or for the index of a sum."""
    given, servers, empty = sheet.given, sheet.scenario.servers, sheet["p0"]
    a, m, rho = given.a, given.m, given.rho

    def few(n: Term) -> Term:
        return empty * a**n / factorial(n)

    def many(n: Term) -> Term:
        return empty * rho**n if servers == 1 else empty * m**m * rho**n / factorial(m)

    if servers == 1 or sheet.scenario.waiting_room == 0:
        rule = (many if servers == 1 else few)(INDEX)
    else:
        text, latex = "#1 up to n = #3, and then #2", r"#1\ \text{up to}\ n = #3,\ \text{then}\ #2"
        rule = Call(text, latex, few(INDEX), many(INDEX), m)
    general = Named(("πₙ", r"\pi_n"), "share of time with n present", rule, general=True)

    @cache
    def state(n: int) -> Term:
        formula = many if servers and (n > servers or servers == 1) else few
        return state_step(n, formula(Number(n)).valued(share(n))) if n else empty

    return lambda n: general if n is INDEX else state(int(n.value))
