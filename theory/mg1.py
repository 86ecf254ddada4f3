"""M/G/1: Pollaczek-Khinchine for the means, Takács for the variances, level crossings for π_n."""

import math

import numpy as np

from ..core.model import Floats, Scenario
from . import laws
from .solution import NEGLIGIBLE, Sheet, Solution
from .transforms import Transforms, converged

_LISTED = (64, 512, 4096)


def solve(scenario: Scenario) -> Solution | None:
    service = scenario.service
    single = scenario.servers == 1 and scenario.capacity is None
    if not (single and scenario.arrival.is_exponential and service.independent):
        return None
    rate, slack = scenario.arrival_rate, scenario.slack
    sheet = Sheet(scenario, "Pollaczek-Khinchine")
    laws.flow(sheet)
    sheet.exact("p0", slack, "1 − ρ", "flow balance")
    sheet.exact("p_wait", scenario.server_load, "ρ", "PASTA")
    wait = sheet.exact("Wq", rate * service.moment(2) / (2 * slack), "λE[S²] / (2(1 − ρ))")
    laws.little(sheet)
    laws.pasta(sheet)
    laws.brumelle(sheet)
    wait_variance = wait**2 + rate * service.moment(3) / (3 * slack)
    takacs = "Var(wait) = (mean wait)² + λE[S³] / (3(1 − ρ))"
    waiting = rate**2 * wait_variance + sheet.values["Lq"].value
    sheet.exact("var_Lq", waiting, f"mean number waiting + λ²Var(wait); {takacs}", "Takács")
    present = rate**2 * (wait_variance + service.variance) + sheet.values["L"].value
    sheet.exact("var_L", present, f"mean number + λ²(Var(wait) + Var(S)); {takacs}", "Takács")
    if math.isinf(wait):
        sheet.notes.append(
            "The service time has infinite variance. The queue empties again and again, but its "
            "mean length and the mean wait are infinite."
        )
    elif math.isinf(wait_variance):
        sheet.notes.append(
            "The service time has an infinite third moment, so the queue length has infinite "
            "variance."
        )
    return sheet.solution(lambda: _pi(scenario))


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
