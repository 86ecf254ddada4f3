"""How long a queue remembers its state, which sets the warm-up and the shortest honest run.

Lengths are in arrivals. They come from the first two moments, by the Brownian picture of a queue:
right in order of magnitude at any load, and they use none of the formulas under test.
"""

import math
from collections.abc import Callable

import numpy as np

from ..model import Scenario
from ..model.fluid import queue_relief, typical_present, typical_rate
from ..model.network import Network

WARMUP_RELAXATIONS = 10
"""After this many relaxation times, exp(−10) of the empty start's effect is left."""

_HEAVY_TAIL_SCV = 50.0


def relaxation(scenario: Scenario) -> float:
    """The arrivals over which the queue forgets its state; infinite without a steady state."""
    if not scenario.stable:
        return math.inf
    if isinstance(scenario, Network):
        return _in_network(scenario, relaxation)
    arrival_scv, service_scv = _variabilities(scenario)
    erlangs = typical_rate(scenario) * scenario.service.mean
    in_service = erlangs / overload(scenario) * max(service_scv, 1)
    # Sources that start together take some rounds to fall out of step.
    rounds = (
        0 if scenario.arrival.is_exponential else max(arrival_scv, 1 / _cycle_scv(scenario) / 8)
    )
    sources = (scenario.population or 0) * rounds
    sources += sum(scenario.fixed_times) * scenario.arrival_rate * scenario.rule.may_idle
    return (in_service + _queue_relaxation(scenario)) * overload(scenario) + arrival_scv + sources


def relaxation_of_part(scenario: Scenario, part: str) -> float:
    """Return the relaxation time that holds for a class or station; for "", for the system.

    In a stable system that is the system's own. For a stable part of an overloaded one, it includes
    the time until whatever is overloaded stays busy for good.
    """
    if scenario.stable or not part:
        return relaxation(scenario)
    saturating = sum(
        _saturation(queue) * scenario.arrival_rate / queue.arrival_rate
        for queue in scenario.queues
        if not queue.stable
    )
    if isinstance(scenario, Network):
        return saturating + _in_network(scenario, relaxation)
    longest = max(each.service.mean for each in scenario.classes)
    per_service = scenario.arrival_rate * longest / (scenario.servers or 1)
    spare = max(float(1 - scenario.class_loads[part]), 0) or 1  # at 0, nothing is random
    return saturating + per_service * 2 * max(sum(_variabilities(scenario)), 1) / spare**2


def _saturation(queue: Scenario) -> float:
    """Return the arrivals after which an overloaded queue is unlikely to empty again."""
    spread = sum(_variabilities(queue))
    return spread * (1 - queue.slack) ** 2 / queue.slack**2 if queue.slack else math.inf


def overload(scenario: Scenario) -> float:
    """The arrivals for each one served, from 1 up."""
    if scenario.population is None or scenario.servers is None:
        return max(scenario.server_load, 1)
    return max(typical_rate(scenario) * scenario.service.mean / scenario.servers, 1)


def warmup_needed(scenario: Scenario) -> float:
    """The arrivals after which a run that started empty looks like the steady state."""
    if not scenario.stable:
        return 0
    if isinstance(scenario, Network):
        return _in_network(scenario, warmup_needed) + (WARMUP_RELAXATIONS - 1) * _on_links(scenario)
    filling = 0.0
    if scenario.slack < 0:
        spread, full = sum(_variabilities(scenario)), typical_present(scenario)
        by_drift = 1.2 * full / -scenario.slack
        by_chance = 2 * full**2 / spread if scenario.is_random and spread else math.inf
        filling = min(by_drift, by_chance) * scenario.server_load
    return WARMUP_RELAXATIONS * relaxation(scenario) + filling


def wait_memory(scenario: Scenario) -> float:
    """The arrivals during one wait in a queue that stays long.

    Its length may be forgotten at once, but two waits that overlap share most of their services.
    """
    if scenario.stations:
        return max(wait_memory(q) * scenario.arrival_rate / q.arrival_rate for q in scenario.queues)
    if scenario.slack >= 0 or not scenario.stable:
        return 0.0
    return max(typical_present(scenario) - (scenario.servers or 0), 0) * overload(scenario)


def _in_network(network: Network, length: Callable[[Scenario], float]) -> float:
    """That of the stations one after another, in arrivals from outside.

    A station that customers come back to forgets more slowly, by the visits that each pays it.
    """
    returns = np.diag(np.linalg.inv(np.eye(len(network.shares)) - network.shares))
    spread = max(min(each.scv, _HEAVY_TAIL_SCV) for each in network.drawn.values())
    total = 0.0
    for queue, visits in zip(network.queues, returns.tolist(), strict=True):
        if queue.stable:  # its arrivals may be as irregular as anything upstream
            burstier = max(
                (spread + _variabilities(queue)[1]) / (sum(_variabilities(queue)) or 1), 1
            )
            total += length(queue) * visits * burstier / queue.arrival_rate
    return total * network.arrival_rate + _on_links(network)


def _on_links(network: Network) -> float:
    return sum(station.queue.arrival_rate * station.delay for station in network.stations)


def _variabilities(scenario: Scenario) -> tuple[float, float]:
    arrival, service = (
        _HEAVY_TAIL_SCV if math.isinf(source.scv) else source.scv
        for source in (scenario.arrival, scenario.service)
    )
    return arrival, service


def _cycle_scv(scenario: Scenario) -> float:
    """Of a source's idle time and service together; 1 where these never vary."""
    idle, service = scenario.arrival.mean, scenario.service.mean
    scvs = _variabilities(scenario)
    return (scvs[0] * idle**2 + scvs[1] * service**2) / (idle + service) ** 2 or 1.0


def _queue_relaxation(scenario: Scenario) -> float:
    """That of Brownian motion with drift 1 − ρ, reflected at 0 and at the size of the room.

    Impatience and a finite source add a pull back, which alone holds a queue that stays long.
    """
    spread, servers = sum(_variabilities(scenario)), scenario.servers or 0
    if not scenario.can_wait or (spread == 0 and scenario.is_plain):
        return 0.0
    decay = queue_relief(scenario) * scenario.service.mean / servers
    if patience := scenario.times.get("patience"):
        decay /= min(max(patience.scv, 1), _HEAVY_TAIL_SCV)
    if spread == 0:
        return 1 / decay
    most, load = scenario.most_present, scenario.server_load
    if scenario.rule.may_idle:  # each class is a queue of its own, with a share of the arrivals
        spread *= max(scenario.arrival_rate * each.arrival.mean for each in scenario.classes)
    if scenario.is_plain or scenario.slack > 0:
        decay += scenario.slack**2 / (2 * spread * (load if scenario.is_random else 1))
    if most is not None:
        decay += spread * math.pi**2 / (2 * (most - servers + 1) ** 2)
    return 1 / decay if decay else 0.0
