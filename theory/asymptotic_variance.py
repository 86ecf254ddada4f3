"""How precisely a run of given length can know L: the limit of T·Var(mean of N over [0, T]).

Exact for Markovian queues and M/G/∞. For M/M/1 it is 2ρ(1 + ρ)/(μ(1 − ρ)⁴).
"""

from dataclasses import replace

import numpy as np

from ..core.model import Floats, Scenario
from ..core.model.network import Network
from .models.birth_death import server_weights
from .models.general_chain import rates, state_weights
from .models.mmm import erlang_c
from .solution import Value


def relative_asymptotic_variance(scenario: Scenario) -> Value:
    """That limit divided by L², a time. The scenario must be stable.

    Other queues take the value of their Markovian twin times (c²ₐ + c²ₛ)/2, as in heavy traffic.
    """
    if scenario.stations or scenario.is_scheduled:
        queue = scenario.bottleneck.queue if isinstance(scenario, Network) else scenario
        value = relative_asymptotic_variance(replace(queue, discipline="fcfs", classes=()))
        return replace(value, kind="approximation")
    arrival, service = scenario.arrival, scenario.service
    variability = (arrival.scv + service.scv) / 2
    if not scenario.is_plain:
        value, exact = _any_chain(scenario) * max(variability, 1e-6), scenario.is_markovian
        formula = "2 Σ [Σ (i − L)π_i, i ≤ n]² / (λ_n π_n L²)" + (
            " × (c²ₐ + c²ₛ)/2" if not exact else ""
        )
    elif scenario.servers is None:
        value = 2 * variability / scenario.arrival_rate
        exact = arrival.is_exponential and service.independent
        formula = "(c²ₐ + c²ₛ) / λ"
    else:
        value = _birth_death(scenario, scenario.servers) * variability
        exact = arrival.is_exponential and service.is_exponential
        single = scenario.servers == 1 and scenario.capacity is None
        formula = "2(1 + ρ) / (μρ(1 − ρ)²)" if single else "2 Σ [Σ (i − L)π_i, i ≤ n]² / (λπ_n L²)"
        formula += "" if exact else " × (c²ₐ + c²ₛ)/2"
    return Value(value, "exact" if exact else "approximation", "asymptotic variance", formula)


def _birth_death(scenario: Scenario, servers: int) -> float:
    a = scenario.offered_load
    if scenario.capacity is not None:
        weights = server_weights(a, servers, scenario.capacity)
        pi = weights / weights.sum()
        mean = float(np.sum(np.arange(len(pi)) * pi))
        total = _crossings(pi, mean, 0.0)
    else:
        rho, slack = scenario.server_load, scenario.slack
        waits, pi = erlang_c(scenario, servers)
        mean = a + waits * rho / slack
        tail_excess = servers + rho / slack - mean
        total = _crossings(pi, mean, waits * tail_excess)
        total += waits * (rho / slack) ** 2 * (rho / slack**2 + (tail_excess + 1 / slack) ** 2)
    return 2 * total / (scenario.arrival_rate * mean**2)


def _any_chain(scenario: Scenario) -> float:
    weights = state_weights(scenario)
    pi = weights / weights.sum()
    mean = float(np.sum(np.arange(len(pi)) * pi))
    births = np.append(rates(scenario, len(pi) - 1)[0], np.inf)
    return 2 * _crossings(pi, mean, 0.0, births) / mean**2


def _crossings(pi: Floats, mean: float, beyond: float, births: Floats | float = 1.0) -> float:
    """Σ [Σ (i − L)π_i, i ≤ n]² / π_n, each inner sum taken from the side on which it is small.

    `beyond` is Σ (i − L)π_i over the states that are not listed.
    """
    states = np.arange(len(pi))
    excess = (states - mean) * pi
    from_above = np.append(np.cumsum(excess[:0:-1])[::-1], 0) + beyond
    sums = np.where(states < mean, np.cumsum(excess), from_above)
    return float(np.sum((sums**2 / births)[pi > 0] / pi[pi > 0]))
