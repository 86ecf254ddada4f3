"""How long a queue remembers its state, which sets the warm-up and the shortest honest run.

Lengths are in arrivals. They come from the first two moments, by the Brownian picture of a queue:
right in order of magnitude at any load, and they use none of the formulas under test.
"""

import math
from collections.abc import Callable

import numpy as np

from ..model import Network, Queue, System
from ..model.fluid import queue_relief, typical_present, typical_rate

WARMUP_RELAXATIONS = 10
"""After this many relaxation times, exp(−10) of the empty start's effect is left."""

_HEAVY_TAIL_SCV = 50.0


def relaxation(system: System) -> float:
    """The arrivals over which the queue forgets its state; infinite without a steady state."""
    if not system.stable:
        return math.inf
    if isinstance(system, Network):
        return _in_network(system, relaxation)
    arrival_scv, service_scv = _variabilities(system)
    erlangs = typical_rate(system) * system.service.mean
    in_service = erlangs / overload(system) * max(service_scv, 1)
    # Sources that start together take some rounds to fall out of step.
    rounds = 0 if system.arrival.is_exponential else max(arrival_scv, 1 / _cycle_scv(system) / 8)
    sources = (system.population or 0) * rounds
    sources += sum(system.fixed_times) * system.arrival_rate * system.rule.may_idle
    return (in_service + _queue_relaxation(system)) * overload(system) + arrival_scv + sources


def relaxation_of_part(system: System, part: str) -> float:
    """Return the relaxation time that holds for a class or station; for "", for the system.

    In a stable system that is the system's own. For a stable part of an overloaded one, it includes
    the time until whatever is overloaded stays busy for good.
    """
    if system.stable or not part:
        return relaxation(system)
    saturating = sum(
        _saturation(queue) * system.arrival_rate / queue.arrival_rate
        for queue in system.queues
        if not queue.stable
    )
    if isinstance(system, Network):
        return saturating + _in_network(system, relaxation)
    longest = max(each.service.mean for each in system.classes)
    per_service = system.arrival_rate * longest / (system.servers or 1)
    spare = max(float(1 - system.class_loads[part]), 0) or 1  # at 0, nothing is random
    return saturating + per_service * 2 * max(sum(_variabilities(system)), 1) / spare**2


def _saturation(queue: Queue) -> float:
    """Return the arrivals after which an overloaded queue is unlikely to empty again."""
    spread = sum(_variabilities(queue))
    return spread * (1 - queue.slack) ** 2 / queue.slack**2 if queue.slack else math.inf


def overload(queue: Queue) -> float:
    """The arrivals for each one served, from 1 up."""
    if queue.population is None or queue.servers is None:
        return max(queue.server_load, 1)
    return max(typical_rate(queue) * queue.service.mean / queue.servers, 1)


def warmup_needed(system: System) -> float:
    """The arrivals after which a run that started empty looks like the steady state."""
    if not system.stable:
        return 0
    if isinstance(system, Network):
        return _in_network(system, warmup_needed) + (WARMUP_RELAXATIONS - 1) * _on_links(system)
    filling = 0.0
    if system.slack < 0:
        spread, full = sum(_variabilities(system)), typical_present(system)
        by_drift = 1.2 * full / -system.slack
        by_chance = 2 * full**2 / spread if system.is_random and spread else math.inf
        filling = min(by_drift, by_chance) * system.server_load
    return WARMUP_RELAXATIONS * relaxation(system) + filling


def wait_memory(system: System) -> float:
    """The arrivals during one wait in a queue that stays long.

    Its length may be forgotten at once, but two waits that overlap share most of their services.
    """
    if isinstance(system, Network):
        return max(wait_memory(q) * system.arrival_rate / q.arrival_rate for q in system.queues)
    if system.slack >= 0 or not system.stable:
        return 0.0
    return max(typical_present(system) - (system.servers or 0), 0) * overload(system)


def _in_network(network: Network, length: Callable[[System], float]) -> float:
    """That of the stations one after another, in arrivals from outside.

    A station that customers come back to forgets more slowly, by the visits that each pays it.
    """
    returns = np.diag(np.linalg.inv(np.eye(len(network.routing_matrix)) - network.routing_matrix))
    spread = max(min(each.scv, _HEAVY_TAIL_SCV) for each in network.sampled_times.values())
    total = 0.0
    for queue, visits in zip(network.queues, returns.tolist(), strict=True):
        if queue.stable:  # its arrivals may be as irregular as anything upstream
            burstier = max(
                (spread + _variabilities(queue)[1]) / (sum(_variabilities(queue)) or 1), 1
            )
            total += length(queue) * visits * burstier / queue.arrival_rate
    return total * network.arrival_rate + _on_links(network)


def _on_links(network: Network) -> float:
    return sum(station.queue.arrival_rate * station.delay for station in network.nodes)


def _variabilities(queue: Queue) -> tuple[float, float]:
    arrival, service = (
        _HEAVY_TAIL_SCV if math.isinf(source.scv) else source.scv
        for source in (queue.arrival, queue.service)
    )
    return arrival, service


def _cycle_scv(queue: Queue) -> float:
    """Of a source's idle time and service together; 1 where these never vary."""
    idle, service = queue.arrival.mean, queue.service.mean
    scvs = _variabilities(queue)
    return (scvs[0] * idle**2 + scvs[1] * service**2) / (idle + service) ** 2 or 1.0


def _queue_relaxation(queue: Queue) -> float:
    """That of Brownian motion with drift 1 − ρ, reflected at 0 and at the size of the room.

    Impatience and a finite source add a pull back, which alone holds a queue that stays long.
    """
    spread, servers = sum(_variabilities(queue)), queue.servers or 0
    if not queue.can_wait or (spread == 0 and queue.has_constant_flow):
        return 0.0
    decay = queue_relief(queue) * queue.service.mean / servers
    if patience := queue.times.get("patience"):
        decay /= min(max(patience.scv, 1), _HEAVY_TAIL_SCV)
    if spread == 0:
        return 1 / decay
    most, load = queue.most_present, queue.server_load
    if queue.rule.may_idle:  # each class is a queue of its own, with a share of the arrivals
        spread *= max(queue.arrival_rate * each.arrival.mean for each in queue.classes)
    if queue.has_constant_flow or queue.slack > 0:
        decay += queue.slack**2 / (2 * spread * (load if queue.is_random else 1))
    if most is not None:
        decay += spread * math.pi**2 / (2 * (most - servers + 1) ** 2)
    return 1 / decay if decay else 0.0
