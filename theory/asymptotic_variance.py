"""The asymptotic variance of L, which says how precise a run of a given length can be.

It is the limit of T·Var(mean of N over [0, T]). The result is exact for birth-death chains, M/G/1
and M/G/∞. For M/M/1 it is 2ρ(1 + ρ)/(μ(1 − ρ)⁴).
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ..core.base.limits import MAX_CAPACITY
from ..core.model import Floats, Queue, System
from ..core.model.components import Source, Station
from ..core.model.distributions.phase_type import Exponential
from ..core.model.features import (
    CLASSIC,
    SIZE_PRIORITY,
    STATE_DEPENDENT,
    STATION_FEATURES,
    unhandled_text,
)
from .models.birth_death import server_weights
from .models.general_chain import birth_death_rates, state_weights
from .models.mmm import erlang_c
from .numerics.guards import Declined
from .solution import Value

_BIRTH_DEATH_FORMULA = "2 Σ [Σ (i − L)π_i, i ≤ n]² / (λπ_n L²)"
_BY_STATE_FORMULA = "2 Σ [Σ (i − L)π_i, i ≤ n]² / (λ_n π_n L²)"


def relative_asymptotic_variance(system: System) -> Value:
    """Return the asymptotic variance of a stable system divided by L², which is a time.

    Without an exact result, the value of the Markovian queue with the same means is scaled by the
    variability. A network is approximated by its bottleneck, and classes or another discipline by
    plain `fcfs`. Raises Declined if no value can be given.
    """
    if isinstance(system, Queue) and system.is_birth_death and system.features & STATE_DEPENDENT:
        return Value(
            _general_chain_variance(system), "exact", "asymptotic variance", _BY_STATE_FORMULA
        )
    if others := unhandled_text(system, CLASSIC | SIZE_PRIORITY | STATION_FEATURES):
        raise Declined(f"it does not handle {others}")
    if system.features & STATION_FEATURES:
        return _variance_with_station_features(system)
    if not isinstance(system, Queue) or system.classes or system.discipline != "fcfs":
        # A stable queue at a load of exactly 1 has nothing random in it, and so adds no variance.
        varying = [queue for queue in system.queues if queue.slack or not queue.queue_is_unlimited]
        if not varying:
            raise Declined("every station is fully loaded")
        queue = max(varying, key=lambda each: (each.server_load, each.offered_load))
        if queue.queue_is_unlimited and queue.server_load >= 1:
            raise Declined("its fixed slots are fully loaded")
        simpler = queue.replace(discipline="fcfs", cutoffs=None, classes=())
        value = _fcfs_variance(simpler, higher_moments=queue.discipline == "fcfs")
        return replace(value, kind="approximation")
    return _fcfs_variance(system, higher_moments=True)


def _variance_with_station_features(system: System) -> Value:
    """Return the relative asymptotic variance of a system with any of the `STATION_FEATURES`.

    Batches and repairs count as more variable arrivals and services. A network has the value of
    the station at which it is greatest.
    """
    if not system.has_known_load:
        raise Declined("it is not known whether there is a steady state")
    if not isinstance(system, Queue):
        varying = [x for x in system.queues if x.features & STATE_DEPENDENT or x.slack]
        if not varying:
            raise Declined("every station is fully loaded")
        value = max(map(_variance_with_station_features, varying), key=lambda each: each.value)
        return replace(value, kind="approximation")
    arrival_scv, service_scv = _effective_scvs(system)
    variability = max((arrival_scv + service_scv) / 2, 1e-6)
    if not system.has_state_independent_rates:
        value = _state_rates_variance(system) * variability
    else:
        value = _plain_variance(system, arrival_scv, service_scv)
    value += (absences := _absence_variance(system, variability))
    if not math.isfinite(value):
        raise Declined("a time has too heavy a tail")
    formula = f"{_BY_STATE_FORMULA} × (c²ₐ + c²ₛ)/2, counting batches and repairs"
    formula += " + the variance of the server's absences" * bool(absences)
    return Value(value, "approximation", "asymptotic variance", formula)


def _effective_scvs(queue: Queue) -> tuple[float, float]:
    """Return the scvs of single arrivals and plain services that vary as much in the long run."""
    arrival_scv = sum(
        float(each.customer_rate * each.mean_batch)
        * (each.arrival.scv + (each.batch.scv if each.batch else 0))
        for each in queue.streams
    ) / float(sum(each.customer_rate for each in queue.streams))
    service_scv, up, repair = queue.service.scv, queue.station.up, queue.station.repair
    if up and repair:
        down = repair.mean / (up.mean + repair.mean)
        service_scv += (up.scv + repair.scv) * down * (1 - down) * repair.mean / queue.service.mean
    return arrival_scv, service_scv


def _plain_variance(queue: Queue, arrival_scv: float, service_scv: float) -> float:
    """Return the relative asymptotic variance of G/G/m/K with this load and these scvs."""
    if queue.queue_is_unlimited and queue.slack <= 0:
        raise Declined("the servers are fully loaded")
    station, rate = queue.station, Fraction(queue.customer_rate)
    speed = station.total_speed / station.servers if station.total_speed and station.servers else 1
    plain = Queue(
        (Source(0, Exponential(1 / rate)),),
        (Station("", Exponential(queue.exact_offered_load / rate / speed), queue.servers),),
    )
    variability = max((arrival_scv + service_scv) / 2, 0.01)
    if queue.servers and queue.waiting_room is not None:
        places = min(round(queue.waiting_room / variability), MAX_CAPACITY)
        plain = plain.replace(capacity=queue.servers + places)
    return _fcfs_variance(plain, higher_moments=False).value * variability


def _state_rates_variance(queue: Queue) -> float:
    """Return the relative asymptotic variance of the birth-death chain with the queue's rates."""
    chain = queue.state_rates.birth_death_chain()
    pi, births = np.exp(chain.log_weights) / np.exp(chain.log_weights).sum(), chain.births
    if births[-1] and pi[-1] * len(pi) ** 4 > 1e-3 and pi[-1] > 1e-17:
        raise Declined("very long queues are too likely")
    mean = chain.mean_present
    return 2 * _squared_partial_sums(pi, mean, 0.0, np.append(births[:-1], np.inf)) / mean**2


def _absence_variance(queue: Queue, variability: float) -> float:
    """Return what setups, vacations and the repairs of a lone server add to the variance.

    In the fluid limit, the queue rises through an absence and then drains, in independent cycles.
    That counts in proportion to the square of the absences' part in the time in system.
    """
    has_load = queue.has_state_independent_rates and queue.queue_is_unlimited
    rho = queue.server_load if has_load else 0
    sojourn, total = queue.service.mean * (1 + variability * rho / (1 - rho)), 0.0
    for time in filter(None, (queue.station.setup, queue.station.vacation)):
        second, third, fourth = map(time.moment, (2, 3, 4))
        rest = second / (2 * time.mean)
        spread = (fourth / 4 - rest * third + rest**2 * second) / (time.mean * (1 - rho))
        total += spread / (rest + sojourn) ** 2
    up, repair = queue.station.up, queue.station.repair
    if up and repair and has_load and queue.servers == 1:
        frequency = rho / (up.mean + repair.mean)
        total += frequency * repair.moment(4) / (2 * (1 - rho) * sojourn) ** 2
    return total


def _fcfs_variance(queue: Queue, *, higher_moments: bool) -> Value:
    """Return the relative asymptotic variance of a first-come first-served queue.

    With `higher_moments`, an unlimited queue uses the third and fourth moments of the service time.
    They matter where a long service holds up all the customers behind it.
    """
    arrival, service = queue.arrival, queue.service
    variability = (arrival.scv + service.scv) / 2
    if not queue.has_state_independent_rates:
        value, exact = _general_chain_variance(queue) * max(variability, 1e-6), queue.is_markovian
        formula = _BY_STATE_FORMULA + ("" if exact else " × (c²ₐ + c²ₛ)/2")
    elif queue.servers is None:
        value = 2 * variability / queue.arrival_rate
        exact = arrival.is_exponential and service.independent
        formula = "(c²ₐ + c²ₛ) / λ"
    elif queue.capacity is None and higher_moments:
        return _unlimited_queue_variance(queue, queue.servers)
    elif queue.capacity is None:
        value, exact = _mmmk_variance(queue, queue.servers) * variability, False
        formula = f"{_BIRTH_DEATH_FORMULA} × (c²ₐ + c²ₛ)/2"
    else:
        # Variability stretches a queue, and its time, as if the buffer shrank by that factor.
        places = min(round((queue.waiting_room or 0) / max(variability, 0.01)), MAX_CAPACITY)
        scaled = queue.replace(capacity=queue.servers + places)
        value, exact = _mmmk_variance(scaled, queue.servers) * variability, queue.is_markovian
        formula = (
            _BIRTH_DEATH_FORMULA
            if exact
            else f"{_BIRTH_DEATH_FORMULA} × (c²ₐ + c²ₛ)/2, with the buffer divided by that"
        )
    return Value(value, "exact" if exact else "approximation", "asymptotic variance", formula)


def _unlimited_queue_variance(queue: Queue, servers: int) -> Value:
    """Return the relative asymptotic variance of G/G/m, by scaling that of M/M/m.

    The service distribution is taken to affect several servers as it affects one at the same ρ.
    """
    arrival, service, rho = queue.arrival, queue.service, queue.server_load
    value = _mmmk_variance(queue, servers)
    formula = "2(1 + ρ) / (μρ(1 − ρ)²)" if servers == 1 else _BIRTH_DEATH_FORMULA
    if not service.is_exponential:
        moments = [service.moment(order) / service.mean**order for order in (2, 3, 4)]
        value *= _mg1_variance(rho, queue.slack, *moments) / _mg1_variance(
            rho, queue.slack, 2, 6, 24
        )
        formula += " × that of M/G/1 over M/M/1's"
    if not arrival.is_exponential:
        value *= (arrival.scv + service.scv) / (1 + service.scv)
        formula += " × (c²ₐ + c²ₛ)/(1 + c²ₛ)"
    known = service.is_exponential or (servers == 1 and service.independent)
    kind = "exact" if arrival.is_exponential and known else "approximation"
    return Value(value, kind, "asymptotic variance", formula)


def _mg1_variance(rho: float, slack: float, second: float, third: float, fourth: float) -> float:
    """Return the relative asymptotic variance of M/G/1, in mean interarrival times.

    `slack` is 1 − ρ, and the moments are those of a service time with mean 1. The variance is
    E[(area − L·duration)²] / E[duration] over a busy cycle, for the area under the number present.
    Served last come first, each arrival during the first service starts a busy period of its own,
    which gives the moments of the area and the duration.
    """
    x2, x3, x4 = second * rho**2, third * rho**3, fourth * rho**4
    variance = (
        x2**3 / (2 * slack**4)
        + x2 * (x2 * (2 - rho) + 5 * x3 / 6) / slack**3
        + (2 * (2 - rho) * x3 / 3 + x4 / 4) / slack**2
        + x2 / slack
    )
    return variance / (rho + x2 / (2 * slack)) ** 2


def _mmmk_variance(queue: Queue, servers: int) -> float:
    """Return the relative asymptotic variance of the M/M/m or M/M/m/K queue with the same means."""
    a = queue.offered_load
    if queue.capacity is not None:
        weights = server_weights(a, servers, queue.capacity)
        pi = weights / weights.sum()
        mean = float(np.sum(np.arange(len(pi)) * pi))
        total = _squared_partial_sums(pi, mean, 0.0)
    else:
        rho, slack = queue.server_load, queue.slack
        p_wait, pi = erlang_c(queue, servers)
        mean = a + p_wait * rho / slack
        tail_excess = servers + rho / slack - mean
        total = _squared_partial_sums(pi, mean, p_wait * tail_excess)
        total += p_wait * (rho / slack) ** 2 * (rho / slack**2 + (tail_excess + 1 / slack) ** 2)
    return 2 * total / (queue.arrival_rate * mean**2)


def _general_chain_variance(queue: Queue) -> float:
    """Return the relative asymptotic variance of a chain whose rates depend on the state."""
    weights = state_weights(queue)
    pi = weights / weights.sum()
    mean = float(np.sum(np.arange(len(pi)) * pi))
    births = np.append(birth_death_rates(queue, len(pi) - 1)[0], np.inf)
    return 2 * _squared_partial_sums(pi, mean, 0.0, births) / mean**2


def _squared_partial_sums(
    pi: Floats, mean: float, beyond: float, births: Floats | float = 1.0
) -> float:
    """Return Σ [Σ (i − L)π_i, i ≤ n]² / (λ_n π_n), where λ_n is `births`.

    Each inner sum is taken from the side on which it is small. `beyond` is Σ (i − L)π_i over the
    states that are not listed.
    """
    states = np.arange(len(pi))
    excess = (states - mean) * pi
    from_above = np.append(np.cumsum(excess[:0:-1])[::-1], 0) + beyond
    sums = np.where(states < mean, np.cumsum(excess), from_above)
    return float(np.sum((sums**2 / births)[pi > 0] / pi[pi > 0]))
