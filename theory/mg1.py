"""M/G/1: Pollaczek-Khinchine for the means, Takács for the variances, level crossings for π_n."""

import math
from functools import cache

import numpy as np

from ..core.model import Floats, Scenario
from . import laws
from .birth_death import state_step
from .solution import NEGLIGIBLE, Distributions, Sheet, Solution
from .terms import INDEX, Call, Named, Number, Sum, Term
from .transforms import Transforms, converged

_LISTED = (64, 512, 4096)
_CROSSING = "share of time with n present, where A is the number of arrivals during one service"
_RECURSION = (
    "(#1·P(A ≥ n) + Σ[j = 1 … n − 1] πⱼ·P(A > n − j)) / P(A = 0)",
    r"\frac{#1\,\mathrm{P}(A \ge n) + \sum_{j=1}^{n-1} \pi_j\,\mathrm{P}(A > n - j)}"
    r"{\mathrm{P}(A = 0)}",
)


def solve(scenario: Scenario) -> Solution | None:
    service = scenario.service
    single = scenario.servers == 1 and scenario.capacity is None
    if not (single and scenario.arrival.is_exponential and service.independent):
        return None
    sheet = Sheet(scenario, "Pollaczek-Khinchine")
    given = sheet.given
    lam, slack = given.lam, given.slack
    laws.flow(sheet)
    sheet.write("p0", slack, laws.BALANCE)
    sheet.write("p_wait", given.rho, "PASTA")
    note = "Pollaczek-Khinchine; the same as λE[S²] / (2(1 − ρ))"
    wait = sheet.write("Wq", given.rho * given.residual / slack, note=note)
    laws.little(sheet)
    laws.pasta(sheet)
    laws.brumelle(sheet)
    wait_variance = Named(
        ("Var(wait)", r"\mathrm{Var}(\text{wait})"),
        "variance of the wait, by Takács's formula",
        wait**2 + lam * given.third_moment / (3 * slack),
        dimension="time²",
    )
    sheet.write("var_Lq", sheet["Lq"] + lam**2 * wait_variance, "Takács")
    stay_variance = wait_variance + given.service_scv * given.mean**2
    sheet.write("var_L", sheet["L"] + lam**2 * stay_variance, "Takács")
    if math.isinf(wait.value):
        sheet.notes.append(
            "The service time has infinite variance. The queue empties again and again, but its "
            "mean length and the mean wait are infinite."
        )
    elif math.isinf(wait_variance.value):
        sheet.notes.append(
            "The service time has an infinite third moment, so the queue length has infinite "
            "variance."
        )
    return sheet.solution(_distributions(scenario, sheet))


def _distributions(scenario: Scenario, sheet: Sheet) -> Distributions:
    listing = cache(lambda: _pi(scenario))

    def listed(n: int) -> Floats | None:
        """π_n, if it goes past n with enough left for the digits to be sure."""
        pi = listing()
        return pi if pi is not None and n < len(pi) and pi[n] > 1e4 * NEGLIGIBLE else None

    rule = Named(("πₙ", r"\pi_n"), _CROSSING, Call(*_RECURSION, sheet["p0"]), general=True)

    def state(n: Term) -> Term:
        if n is INDEX or not n.value:
            return rule if n is INDEX else sheet["p0"]
        share = Call("#1 at n = #2", r"#1\ \text{at}\ n = #2", rule, n)
        return state_step(int(n.value), share.valued(np.asarray(listing())[int(n.value)]))

    def at_least(n: int) -> Term | None:
        pi = listed(n)
        if pi is None or (share := 1 - math.fsum(pi[:n])) < 1e-6:
            return None
        return (1 - Sum(0, n - 1, state)).valued(share)

    return Distributions(
        listing, None, lambda n: None if listed(n) is None else state(Number(n)), at_least
    )


def _pi(scenario: Scenario) -> Floats | None:
    pi = None
    for count in _LISTED:

        def arrivals_in_a_service(service: Transforms, count: int = count) -> Floats:
            rate = scenario.arrival_rate
            return np.append(service.laplace(rate), service.poisson_excess(rate, count))

        chances = converged(scenario.service, arrivals_in_a_service, reach=9, negligible=1e-15)
        if chances is None:
            break
        pi = _cross_levels(scenario.slack, chances[0], chances[1:])
        left = 1 - np.cumsum(pi)
        if left[-1] <= NEGLIGIBLE:
            return pi[: np.argmax(left <= NEGLIGIBLE) + 1]
    return pi


def _cross_levels(empty: float, none_arrive: float, more_than: Floats) -> Floats:
    """Departures step down from n as often as they step up past n − 1. Every term is positive."""
    pi = np.empty(len(more_than))
    pi[0] = empty
    backwards = more_than[::-1].copy()
    for n in range(1, len(pi)):
        pi[n] = (empty * more_than[n - 1] + pi[1:n] @ backwards[-n:-1]) / none_arrive
    return pi
