"""M/M/1/K and M/M/m/K, and M/G/m/m (Erlang B): Poisson arrivals to a finite system, at any load.

With no waiting room π_n depends on the service time through its mean alone, so the same chain
serves every service distribution. Everything is a sum over π_n, which has no special case at ρ = 1.
"""

import numpy as np

from ..core.model import Scenario
from . import laws
from .birth_death import mean_and_variance, server_weights
from .solution import Sheet, Solution


def solve(scenario: Scenario) -> Solution | None:
    m, top, service = scenario.servers, scenario.capacity, scenario.service
    if m is None or top is None or not scenario.arrival.is_exponential:
        return None
    pure_loss = top == m
    if not (service.is_exponential or (pure_loss and service.independent)):
        return None
    weights = server_weights(scenario.offered_load, m, top)
    pi = weights / weights.sum()
    states = np.arange(top + 1.0)
    admitted = min(float(pi[:-1].sum()), 1.0)
    sheet = Sheet(scenario, "Erlang B" if pure_loss else "birth-death chain")
    loss = "B = (aᵐ/m!) / Σ aⁿ/n!, n ≤ m" if pure_loss else "π_K, where π_n = π_(n−1)·a / min(n, m)"
    laws.flow(sheet, float(pi[-1]), admitted, loss)
    sheet.exact("p0", pi[0], "1 / Σ aⁿ/n!, n ≤ m" if pure_loss else "the π_n add up to 1")
    sheet.exact("var_L", mean_and_variance(states, pi)[1], "Σ (n − mean)²·π_n")
    if pure_loss:
        laws.nobody_waits(sheet, "there is no waiting room")
    else:
        waiting, variance = mean_and_variance(np.maximum(states - m, 0), pi)
        sheet.exact("Lq", waiting, "Σ (n − m)·π_n, n > m")
        sheet.exact("var_Lq", variance, "Σ (max(n − m, 0) − mean)²·π_n")
        delayed = min(pi[m:-1].sum() / admitted, 1)
        sheet.exact("p_wait", delayed, "Σ π_n / (1 − π_K), m ≤ n < K")
    laws.little(sheet)
    laws.pasta(sheet)
    laws.brumelle(sheet)
    return sheet.solution(lambda: pi)
