"""How precisely a run of given length can know L: the limit of T·Var(mean of N over [0, T]).

Exact for Markovian queues, M/G/1 and M/G/∞. For M/M/1 it is 2ρ(1 + ρ)/(μ(1 − ρ)⁴).
"""

from dataclasses import replace

import numpy as np

from ..core.base.limits import MAX_CAPACITY
from ..core.model import Floats, Queue, System
from ..core.model.features import CLASSIC, unhandled_text
from .models.birth_death import server_weights
from .models.general_chain import rates, state_weights
from .models.mmm import erlang_c
from .numerics.guards import Declined
from .solution import Value

_CHAIN = "2 Σ [Σ (i − L)π_i, i ≤ n]² / (λπ_n L²)"


def relative_asymptotic_variance(system: System) -> Value:
    """That limit divided by L², a time. The scenario must be stable.

    Other queues scale the value of their Markovian twin by their variability.
    """
    if not system.features <= CLASSIC:
        raise Declined(f"it does not handle {unhandled_text(system, CLASSIC)}")
    if not isinstance(system, Queue) or system.classes or system.discipline != "fcfs":
        # A stable queue at a load of exactly 1 has nothing random in it, and so adds no variance.
        varying = [queue for queue in system.queues if queue.slack or not queue.queue_is_unlimited]
        if not varying:
            raise Declined("every station is fully loaded")
        queue = max(varying, key=lambda each: (each.server_load, each.offered_load))
        if queue.queue_is_unlimited and queue.server_load >= 1:
            raise Declined("its fixed slots are fully loaded")
        twin = queue.replace(discipline="fcfs", classes=())
        value = _of_a_queue(twin, higher_moments=queue.discipline == "fcfs")
        return replace(value, kind="approximation")
    return _of_a_queue(system, higher_moments=True)


def _of_a_queue(queue: Queue, *, higher_moments: bool) -> Value:
    """A service's third and fourth moments matter where a long one holds up all behind it."""
    arrival, service = queue.arrival, queue.service
    variability = (arrival.scv + service.scv) / 2
    if not queue.has_constant_flow:
        value, exact = _any_chain(queue) * max(variability, 1e-6), queue.is_markovian
        formula = "2 Σ [Σ (i − L)π_i, i ≤ n]² / (λ_n π_n L²)" + (
            " × (c²ₐ + c²ₛ)/2" if not exact else ""
        )
    elif queue.servers is None:
        value = 2 * variability / queue.arrival_rate
        exact = arrival.is_exponential and service.independent
        formula = "(c²ₐ + c²ₛ) / λ"
    elif queue.capacity is None and higher_moments:
        return _unlimited(queue, queue.servers)
    elif queue.capacity is None:
        value, exact = _birth_death(queue, queue.servers) * variability, False
        formula = f"{_CHAIN} × (c²ₐ + c²ₛ)/2"
    else:
        # Variability stretches a queue, and its time, as if the room shrank by that factor.
        room = min(round((queue.waiting_room or 0) / max(variability, 0.01)), MAX_CAPACITY)
        twin = queue.replace(capacity=queue.servers + room)
        value, exact = _birth_death(twin, queue.servers) * variability, queue.is_markovian
        formula = _CHAIN if exact else f"{_CHAIN} × (c²ₐ + c²ₛ)/2, with the room divided by that"
    return Value(value, "exact" if exact else "approximation", "asymptotic variance", formula)


def _unlimited(queue: Queue, servers: int) -> Value:
    """Several servers feel the service times as much as one does at the same ρ."""
    arrival, service, rho = queue.arrival, queue.service, queue.server_load
    value = _birth_death(queue, servers)
    formula = "2(1 + ρ) / (μρ(1 − ρ)²)" if servers == 1 else _CHAIN
    if not service.is_exponential:
        moments = [service.moment(order) / service.mean**order for order in (2, 3, 4)]
        value *= _mg1(rho, queue.slack, *moments) / _mg1(rho, queue.slack, 2, 6, 24)
        formula += " × that of M/G/1 over M/M/1's"
    if not arrival.is_exponential:
        value *= (arrival.scv + service.scv) / (1 + service.scv)
        formula += " × (c²ₐ + c²ₛ)/(1 + c²ₛ)"
    known = service.is_exponential or (servers == 1 and service.independent)
    kind = "exact" if arrival.is_exponential and known else "approximation"
    return Value(value, kind, "asymptotic variance", formula)


def _mg1(rho: float, slack: float, second: float, third: float, fourth: float) -> float:
    """In times between arrivals, from the moments of a service of mean 1.

    It is E[(area − L·length)²] / E[length] over a busy cycle. Served last come first, each arrival
    during the first service starts a busy period of its own, which gives those moments.
    """
    x2, x3, x4 = second * rho**2, third * rho**3, fourth * rho**4
    variance = (
        x2**3 / (2 * slack**4)
        + x2 * (x2 * (2 - rho) + 5 * x3 / 6) / slack**3
        + (2 * (2 - rho) * x3 / 3 + x4 / 4) / slack**2
        + x2 / slack
    )
    return variance / (rho + x2 / (2 * slack)) ** 2


def _birth_death(queue: Queue, servers: int) -> float:
    a = queue.offered_load
    if queue.capacity is not None:
        weights = server_weights(a, servers, queue.capacity)
        pi = weights / weights.sum()
        mean = float(np.sum(np.arange(len(pi)) * pi))
        total = _crossings(pi, mean, 0.0)
    else:
        rho, slack = queue.server_load, queue.slack
        waits, pi = erlang_c(queue, servers)
        mean = a + waits * rho / slack
        tail_excess = servers + rho / slack - mean
        total = _crossings(pi, mean, waits * tail_excess)
        total += waits * (rho / slack) ** 2 * (rho / slack**2 + (tail_excess + 1 / slack) ** 2)
    return 2 * total / (queue.arrival_rate * mean**2)


def _any_chain(queue: Queue) -> float:
    weights = state_weights(queue)
    pi = weights / weights.sum()
    mean = float(np.sum(np.arange(len(pi)) * pi))
    births = np.append(rates(queue, len(pi) - 1)[0], np.inf)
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
