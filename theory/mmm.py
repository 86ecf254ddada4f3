"""M/M/1 and M/M/m: Poisson arrivals, exponential servers and unlimited room (Erlang C).

π_n = π₀·aⁿ/n! up to n = m, and π₀·mᵐρⁿ/m! beyond, for a = λ/μ and ρ = a/m < 1.
"""

import numpy as np

from ..core.model import Floats, Scenario
from . import laws
from .birth_death import geometric_tail, server_weights
from .solution import Sheet, Solution


def erlang_c(scenario: Scenario, servers: int) -> tuple[float, Floats]:
    """The probability of waiting, and π_n for n below the number of servers."""
    weights = server_weights(scenario.offered_load, servers, servers)
    tail = weights[-1] / scenario.slack
    total = weights[:-1].sum() + tail
    return float(tail / total), weights[:-1] / total


def solve(scenario: Scenario) -> Solution | None:
    m = scenario.servers
    markovian = scenario.arrival.is_exponential and scenario.service.is_exponential
    if not markovian or m is None or scenario.capacity is not None:
        return None
    rho, slack, a = scenario.server_load, scenario.slack, scenario.offered_load
    c, head = erlang_c(scenario, m)
    single = m == 1
    sheet = Sheet(scenario, "M/M/1 formula" if single else "Erlang C")
    laws.flow(sheet)
    sheet.exact("p0", head[0], "1 − ρ" if single else "1 / (Σ aⁿ/n! + aᵐ/(m!(1 − ρ))), n < m")
    sheet.exact("p_wait", c, "ρ" if single else "C = π₀·aᵐ / (m!(1 − ρ))")
    sheet.exact("Lq", c * rho / slack, "ρ² / (1 − ρ)" if single else "Cρ / (1 − ρ)")
    waiting_variance = sheet.exact(
        "var_Lq",
        c * rho * (1 + rho * head.sum()) / slack**2,
        "ρ²(1 + ρ − ρ²) / (1 − ρ)²" if single else "Cρ(1 + ρ − Cρ) / (1 − ρ)²",
    )
    sheet.exact(
        "var_L",
        waiting_variance + a * (1 + c),
        "ρ / (1 − ρ)²" if single else "variance of the number waiting + a(1 + C)",
    )
    laws.little(sheet)
    if single:
        sheet.exact("L", rho / slack, "ρ / (1 − ρ)")
        sheet.exact("W", scenario.service.mean / slack, "1 / (μ − λ)")
    laws.pasta(sheet)
    laws.brumelle(sheet)
    return sheet.solution(lambda: np.concatenate([head, geometric_tail(c, rho, slack)]))
