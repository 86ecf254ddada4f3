"""How fast a watched run goes, in customers per second of real time."""

import math

from ...core.model import System
from ...core.model.fluid import typical_rate
from ...core.runs.live import Snapshot
from ...core.stats.caveats import LONG_TAIL, SHORT_RUN

SLOWEST = 0.25
FASTEST = 9e5
"""Anything faster is flat out."""
FLAT_OUT = math.inf
READABLE = 2.0
"""Up to here the list of coming events can be read."""
WATCHABLE = 25.0
"""Up to here single customers can be followed."""

_TENFOLD_EVERY = 0.55
_LONGEST_RACE = 15.0
_SETTLED = 0.01
_ENOUGH_WITHOUT_INTERVALS = 20_000


def strolling(system: System) -> float:
    """A speed at which single customers can be followed, and many servers still fill in time."""
    return min(max(4.0, typical_rate(system) * system.bottleneck.service.mean / 4), 200.0)


class AutoSpeed:
    """The automatic speed: stroll, race until the estimates settle, and stroll again."""

    def __init__(self, system: System, stroll_seconds: float) -> None:
        self._system = system
        self._raced = -stroll_seconds
        self._arrived = False

    def speed(self, seconds: float, snapshot: Snapshot | None) -> float:
        """The speed after `seconds` more of running."""
        if snapshot is not None and not self._arrived:
            self._raced += seconds
            self._arrived = self._raced > _LONGEST_RACE or self._has_settled(snapshot)
        speed = strolling(self._system)
        if self._arrived or self._raced <= 0:
            return speed
        speed *= 10 ** (self._raced / _TENFOLD_EVERY)
        return speed if speed <= FASTEST else FLAT_OUT

    def _has_settled(self, snapshot: Snapshot) -> bool:
        if snapshot.warming_up:
            return False
        if not (self._system.stable and self._system.is_random):
            return snapshot.measured > _ENOUGH_WITHOUT_INTERVALS
        found = [snapshot.metrics.get(key) for key in ("L", "W")]
        if any(each.caveat == SHORT_RUN for each in snapshot.metrics.values()):
            return False
        return all(
            x and x.caveat != LONG_TAIL and x.half_width <= _SETTLED * x.estimate for x in found
        )
