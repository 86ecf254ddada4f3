"""How long a queue remembers its state, which sets the warm-up and the shortest honest run.

Lengths are in arrivals. They come from the first two moments, by the Brownian picture of a queue:
right in order of magnitude at any load, and they use none of the formulas under test.
"""

import math

from ..model import Scenario

WARMUP_RELAXATIONS = 10
"""After this many relaxation times, exp(−10) of the empty start's effect is left."""

_HEAVY_TAIL_SCV = 50.0


def relaxation(scenario: Scenario) -> float:
    """The arrivals over which the queue forgets its state; infinite without a steady state."""
    if not scenario.stable:
        return math.inf
    arrival_scv, service_scv = _variabilities(scenario)
    in_service = scenario.offered_load / max(scenario.server_load, 1) * max(service_scv, 1)
    return (in_service + _queue_relaxation(scenario)) * max(scenario.server_load, 1) + arrival_scv


def warmup_needed(scenario: Scenario) -> float:
    """The arrivals after which a run that started empty looks like the steady state."""
    if not scenario.stable:
        return 0
    filling = 0.0
    if scenario.slack < 0 and scenario.capacity:
        spread = sum(_variabilities(scenario))
        by_drift = 1.2 * scenario.capacity / -scenario.slack
        by_chance = 2 * scenario.capacity**2 / spread if scenario.is_random else math.inf
        filling = min(by_drift, by_chance) * scenario.server_load
    return WARMUP_RELAXATIONS * relaxation(scenario) + filling


def wait_memory(scenario: Scenario) -> float:
    """The arrivals during one wait in a buffer that stays full.

    Its length is then forgotten at once, but two waits that overlap share most of their services.
    """
    return (scenario.waiting_room or 0) * scenario.server_load if scenario.slack < 0 else 0.0


def _variabilities(scenario: Scenario) -> tuple[float, float]:
    arrival, service = (
        _HEAVY_TAIL_SCV if math.isinf(source.scv) else source.scv
        for source in (scenario.arrival, scenario.service)
    )
    return arrival, service


def _queue_relaxation(scenario: Scenario) -> float:
    """That of Brownian motion with drift 1 − ρ, reflected at 0 and at the size of the room."""
    spread = sum(_variabilities(scenario))
    room = scenario.waiting_room
    if room == 0 or spread == 0:
        return 0.0
    load = scenario.server_load
    decay = scenario.slack**2 / (2 * spread * (load if scenario.is_random else 1))
    if room is not None:
        decay += spread * math.pi**2 / (2 * (room + 1) ** 2)
    return 1 / decay if decay else 0.0
