"""How long a queue remembers its state, which sets the warm-up and the shortest reliable run.

Relaxation times and run lengths are counted in arrivals. They come from the first two moments, by
the Brownian approximation of a queue. They are right in order of magnitude at any load, and use
none of the formulas of the theory that the simulation is compared with.
"""

import math
from collections.abc import Callable

import numpy as np

from ..model import Distribution, GeneralNetwork, Network, Queue, System
from ..model.components import Source
from ..model.finite_runs import has_finite_run, table_length
from ..model.fluid import follows_state_rates, queue_damping_rate, typical_present, typical_rate
from ..model.state_rates import RoughChain
from .closed_relaxation import closed_relaxation, closed_settling

WARMUP_RELAXATIONS = 10
"""After this many relaxation times, exp(−10) of the empty start's effect is left."""

_FOR_EVER = 1e40
"""A time that no run reaches, but that can still be rounded and added up."""

_HEAVY_TAIL_SCV = 50.0
"""The scv that replaces an infinite one, and caps some large ones."""


def relaxation_arrivals(system: System) -> float:
    """Return the arrivals over which a system forgets its state, or infinity if it is unstable.

    For a run that comes to an end, this is all of its customers.
    """
    if not system.stable:
        return math.inf
    if isinstance(system, Network):
        return _sum_over_stations(system, relaxation_arrivals) + _relaxation_of_jobs_and_blocking(
            system
        )
    if has_finite_run(system):
        return max(table_length(system) or system.start, 1)
    arrival_scv, service_scv = _scvs(system)
    erlangs = typical_rate(system) * _slowest_service(system)
    in_service = erlangs / overload_factor(system) * max(service_scv, 1)
    # Sources that start together take some rounds to fall out of step.
    rounds = 0 if system.arrival.is_exponential else max(arrival_scv, 1 / _cycle_scv(system) / 8)
    sources = (system.population or 0) * rounds
    sources += sum(system.timer_lengths) * system.arrival_rate * system.rule.may_idle
    served = in_service + _queue_relaxation(system)
    return served * overload_factor(system) + arrival_scv + sources + _arrivals_per_absence(system)


def _relaxation_of_jobs_and_blocking(network: Network) -> float:
    """Return the part of a network's relaxation time that closed classes and blocking add."""
    if not isinstance(network, GeneralNetwork):
        return 0.0
    places = [network.stations[i].capacity or 0 for i in np.flatnonzero(network.blocking.any(0))]
    # Buffers that block fill and drain together, like one buffer with all their places.
    shared_places = min(sum(places), network.most_present or math.inf)
    together = shared_places**2 * float(network.repeat_visits.max())
    slowest = min(typical_rate(queue) for queue in network.queues) if places else 1
    return closed_relaxation(network) + together * typical_rate(network) / slowest / 5


def _slowest_service(queue: Queue) -> float:
    """Return the mean service time at the slowest server, or in the typical state."""
    station = queue.station
    if station.service_by_state and follows_state_rates(queue):
        chain = queue.rough_chain
        return min(chain.mean_present, queue.servers or math.inf) / chain.throughput
    return queue.service.mean * float(station.repair_factor) / min(station.speeds or [1])


def _arrivals_per_absence(queue: Queue) -> float:
    """Return the arrivals during a long setup, vacation or repair, and while its backlog drains."""
    times = [each for key, each in queue.times.items() if key in ("setup", "vacation", "repair")]
    if not times:
        return 0.0
    arrivals = typical_rate(queue) * sum(x.mean * (1 + min(x.scv, _HEAVY_TAIL_SCV)) for x in times)
    backlog = min(arrivals, queue.most_present or math.inf)
    return arrivals + (backlog / queue.slack if queue.slack > 0.01 else 0)


def relaxation_of_part(system: System, part: str) -> float:
    """Return the relaxation time, in arrivals, of a stable class or station.

    An empty name stands for the system. In a stable system every part has the system's time. In an
    overloaded one, the time includes the wait until the overloaded queues stay busy for good.
    """
    if system.stable or not part:
        return relaxation_arrivals(system)
    saturating = sum(
        _arrivals_until_saturated(queue) * arrivals_per_visit(system, queue)
        for queue in system.queues
        if not queue.stable
    )
    if isinstance(system, Network):
        return saturating + _sum_over_stations(system, relaxation_arrivals)
    longest = max(each.service.mean for each in system.classes)
    per_service = system.customer_rate * longest / (system.servers or 1)
    spare = max(float(1 - system.competing_loads[part]), 0) or 1  # at 0, nothing is random
    return saturating + per_service * 2 * max(sum(_scvs(system)), 1) / spare**2


def arrivals_per_visit(system: System, queue: Queue) -> float:
    """Return the arrivals from outside for each arrival at one of a system's queues."""
    return 1.0 if queue is system else typical_rate(system) / typical_rate(queue)


def _arrivals_until_saturated(queue: Queue) -> float:
    """Return the arrivals after which an overloaded queue is unlikely to empty again."""
    variability = sum(_scvs(queue))
    return variability * (1 - queue.slack) ** 2 / queue.slack**2 if queue.slack else math.inf


def overload_factor(queue: Queue) -> float:
    """Return the mean arrival rate divided by mμ, but at least 1."""
    if follows_state_rates(queue):
        return max(queue.rough_chain.outside_rate / queue.rough_chain.throughput, 1)
    if queue.population is None or queue.servers is None:
        return max(queue.server_load, 1)
    return max(typical_rate(queue) / queue.max_throughput, 1)


def warmup_needed(system: System) -> float:
    """Return the arrivals from an empty start to the steady state, or 0 if there is none.

    A run that comes to an end has no warm-up either.
    """
    if not system.stable or has_finite_run(system):
        return 0
    if isinstance(system, Network):
        in_delays = (WARMUP_RELAXATIONS - 1) * _number_in_delays(system)
        settling = closed_settling(system) if isinstance(system, GeneralNetwork) else 0
        settling += WARMUP_RELAXATIONS * _relaxation_of_jobs_and_blocking(system)
        return _sum_over_stations(system, warmup_needed) + in_delays + settling
    filling = 0.0
    if follows_state_rates(system):
        filling = 3 * _time_to_typical_state(system.rough_chain) * typical_rate(system)
    elif system.slack < 0:
        variability, full = sum(_scvs(system)), typical_present(system)
        by_drift = 1.2 * full / -system.slack
        by_diffusion = 2 * full**2 / variability if system.is_random and variability else math.inf
        filling = min(by_drift, by_diffusion) * system.server_load
    return WARMUP_RELAXATIONS * relaxation_arrivals(system) + filling


def warmup_from_start(system: System) -> float:
    """Return the `warmup_needed` by a run that begins with the system's own `start` present.

    Those customers count as arrivals. Their backlog is worked off at the rate that the servers have
    to spare, and what is left of it then decays exponentially.
    """
    needed = warmup_needed(system)
    if not (needed and isinstance(system, Queue) and system.start):
        return needed
    return needed + system.start + _arrivals_to_forget(system, system.start)


def warmup_for_backlog(system: System, backlog: float, longest: float) -> float:
    """Return the arrivals that a run must add to its `warmup_needed` if it takes over customers.

    `backlog` is their work in mean services, and `longest` is the most time that one is owed. In a
    network, all of them may come to any station. An overloaded system needs a warm-up only for its
    stable classes or stations.
    """
    if not (backlog and (system.stable or system.stable_parts)) or has_finite_run(system):
        return 0.0
    finishing = longest * typical_rate(system)
    if isinstance(system, Network):
        draining = _sum_over_stations(system, lambda queue: _arrivals_to_forget(queue, backlog))
        return finishing + draining
    if system.stable:
        return finishing + _arrivals_to_forget(system, backlog)
    spare = min(float(1 - system.competing_loads[part]) or 1 for part in system.stable_parts)
    relaxation = max(relaxation_of_part(system, part) for part in system.stable_parts)
    draining = 2 * backlog * system.server_load / abs(spare)
    return finishing + draining + math.log1p(backlog) * (relaxation if relaxation < math.inf else 0)


def _arrivals_to_forget(queue: Queue, backlog: float) -> float:
    """Return the arrivals after which a stable queue no longer shows that it had a backlog.

    Customers beyond its capacity or population leave at the full rate of the servers.
    """
    load, limit = queue.server_load, queue.most_present or math.inf
    draining = 2 * min(backlog, limit) * load / queue.slack if queue.slack > 0 else 0.0
    if follows_state_rates(queue):
        states, rates = np.arange(1.0, min(backlog, limit, 1e6)), queue.state_rates
        spare = rates.leaving(states) - rates.joining(states)
        draining = 2 * typical_rate(queue) * float(np.sum(1 / spare[spare > 0]))
    if queue.most_present and queue.is_random:
        draining = min(draining, 2 * limit**2 / (sum(_scvs(queue)) or 1))
    surplus = 2 * max(backlog - limit, 0) * load * queue.can_lose
    return surplus + draining + math.log1p(backlog) * relaxation_arrivals(queue)


def arrivals_during_wait(system: System) -> float:
    """Return the arrivals during one wait in a stable queue with a load above 1, or else 0.

    A network gets the most of any station. Waits that overlap include the same services, so waiting
    times stay correlated for this many customers, even where the queue length does not.
    """
    if isinstance(system, Network):
        return max(arrivals_during_wait(q) * arrivals_per_visit(system, q) for q in system.queues)
    if (system.slack >= 0 and not follows_state_rates(system)) or not system.stable:
        return 0.0
    return max(typical_present(system) - (system.servers or 0), 0) * overload_factor(system)


def _sum_over_stations(network: Network, length: Callable[[Queue], float]) -> float:
    """Return the sum of `length` over the stable stations, counted in arrivals from outside.

    Each term is scaled up for repeated visits and for burstier arrivals from upstream. The mean
    number of customers in the delays is added. Closed classes are left out.
    """
    variability = max(min(each.scv, _HEAVY_TAIL_SCV) for each in network.sampled_times.values())
    variability *= max((_batch_factor(each) for each in network.sources), default=1)
    total = 0.0
    queues = network.open_queues if isinstance(network, GeneralNetwork) else network.queues
    for queue, visits in zip(queues, network.repeat_visits.tolist(), strict=True):
        if queue and queue.stable:  # its arrivals may be as irregular as anything upstream
            burstier = max((variability + _scvs(queue)[1]) / (sum(_scvs(queue)) or 1), 1)
            total += length(queue) * visits * burstier / typical_rate(queue)
    return total * typical_rate(network) + _number_in_delays(network)


def _number_in_delays(network: Network) -> float:
    """Return the mean number of customers who are in the delays after the stations."""
    return sum(typical_rate(station.queue) * station.delay for station in network.nodes)


def _scvs(queue: Queue) -> tuple[float, float]:
    """Return the scvs of the interarrival and service times, with a large value for infinity.

    Batches count as more variable arrivals, and repairs as more variable services.
    """
    arrival, service = _finite_scv(queue.arrival), _finite_scv(queue.service)
    if batches := [each.batch for each in queue.streams if each.batch]:
        arrival = max(float(each.mean) * (arrival + each.scv) for each in batches)
    if (up := queue.station.up) and (repair := queue.station.repair):
        available = 1 / float(queue.station.repair_factor)
        length = repair.mean / queue.service.mean * max(queue.station.speeds or [1])
        service += (_finite_scv(up) + _finite_scv(repair)) * available * (1 - available) * length
    return arrival + queue.balks_at_random * max(1 - arrival, 0), service


def _finite_scv(times: Distribution) -> float:
    return _HEAVY_TAIL_SCV if math.isinf(times.scv) else times.scv


def _batch_factor(source: Source) -> float:
    """Return the factor by which batches make Poisson arrivals more variable."""
    return float(source.batch.moment(2) / source.batch.mean) if source.batch else 1.0


def _cycle_scv(queue: Queue) -> float:
    """Return the scv of a source's idle time plus its service time, or 1 if neither varies."""
    idle, service = queue.arrival.mean, queue.service.mean
    scvs = _scvs(queue)
    return (scvs[0] * idle**2 + scvs[1] * service**2) / (idle + service) ** 2 or 1.0


def _queue_relaxation(queue: Queue) -> float:
    """Return the relaxation time of the queue length, in customers served.

    The queue length is taken as Brownian motion with drift ρ − 1, reflected at 0 and at the number
    of waiting places. Abandonment and a finite population pull it back towards its typical level.
    At a load of 1 or more, that pull takes the place of the drift.
    """
    variability, servers = sum(_scvs(queue)), queue.servers or 0
    if not queue.can_wait or (variability == 0 and queue.has_state_independent_rates):
        return 0.0
    if follows_state_rates(queue):
        chain = queue.rough_chain
        return _correlation_time(chain) * chain.throughput * max(variability, 2)
    decay = queue_damping_rate(queue) * queue.service.mean / servers
    decay *= servers * queue.service_rate / queue.max_throughput
    if patience := queue.times.get("patience"):
        decay /= min(max(patience.scv, 1), _HEAVY_TAIL_SCV)
    if variability == 0:
        return 1 / decay
    max_present, load = queue.most_present, queue.server_load
    if queue.rule.may_idle:  # each class is a queue of its own, with a fraction of the arrivals
        variability *= max(queue.arrival_rate * each.arrival.mean for each in queue.classes)
    if queue.has_state_independent_rates or queue.slack > 0:
        decay += queue.slack**2 / (2 * variability * (load if queue.is_random else 1))
    if max_present is not None:
        decay += variability * math.pi**2 / (2 * (max_present - servers + 1) ** 2)
    return 1 / decay if decay else 0.0


def _correlation_time(chain: RoughChain) -> float:
    """Return the integral over time of the autocorrelation of a birth-death chain's state."""
    pi = np.exp(chain.log_weights) / np.exp(chain.log_weights).sum()
    deviations = pi * (np.arange(len(pi)) - chain.mean_present)
    from_below, from_above = np.cumsum(-deviations), np.cumsum(deviations[::-1])[::-1]
    excess = np.where(deviations[:-1] < 0, from_below[:-1], from_above[1:])
    flows = np.maximum(pi * chain.births, 1e-300)[:-1]
    variance = float(deviations @ (np.arange(len(pi)) - chain.mean_present))
    return min(float(np.sum(excess**2 / flows)) / variance, _FOR_EVER) if variance > 0 else 0.0


def _time_to_typical_state(chain: RoughChain) -> float:
    """Return the mean time that a birth-death chain needs from 0 to its mean state.

    That can be for ever in practice, where a short queue is served well and a long one is not.
    """
    logs = chain.log_weights[: int(chain.mean_present)]
    log_times = np.logaddexp.accumulate(logs) - logs - np.log(chain.births[: len(logs)])
    return float(np.exp(np.minimum(log_times, math.log(_FOR_EVER))).sum())
