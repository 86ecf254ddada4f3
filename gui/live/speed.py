"""The speed of a live run, in customers per second of real time."""

import math

from ...core.model import System
from ...core.model.finite_runs import has_finite_run, start_of, table_length
from ...core.model.fluid import typical_rate
from ...core.runs.live import Snapshot
from ...core.stats.caveats import LONG_TAIL, SHORT_RUN

SLOWEST_SPEED = 0.25
"""The speed at the left end of the slider."""
FASTEST_TIMED_SPEED = 9e5
"""The fastest speed that is paced by real time. Anything faster becomes `MAX_SPEED`."""
MAX_SPEED = math.inf
"""Maximum speed: the engine simulates as fast as it can."""
EVENT_LIST_SPEED_LIMIT = 2.0
"""The fastest speed at which the list of coming events can be read."""
ANIMATION_SPEED_LIMIT = 25.0
"""The fastest speed at which the eye can follow single customers."""

_SECONDS_PER_TENFOLD = 0.55
"""The real time in which the automatic speed grows tenfold."""
_MAX_SECONDS_ACCELERATING = 15.0
"""After this long the automatic speed slows down, even if the estimates have not converged."""
_TARGET_PRECISION = 0.01
"""The relative half-width at which the estimates of L and W count as converged."""
_CUSTOMERS_WITHOUT_INTERVALS = 20_000
"""The number of measured customers at which a run without intervals counts as converged."""
_FEW_CUSTOMERS = 30


def _is_short(system: System) -> bool:
    """Return whether the run ends after so few customers that it need not speed up."""
    return has_finite_run(system) and (table_length(system) or start_of(system)) <= _FEW_CUSTOMERS


def slow_speed(system: System) -> float:
    """Return a speed slow enough to follow single customers, yet able to fill many servers soon.

    A run of a few customers in all is slow enough for its coming events to be listed.
    """
    if _is_short(system):
        return EVENT_LIST_SPEED_LIMIT
    return min(max(4.0, typical_rate(system) * system.bottleneck.service.mean / 4), 200.0)


class AutoSpeed:
    """The automatic speed: start slowly, speed up until the estimates converge, then slow down."""

    def __init__(self, system: System, slow_seconds: float) -> None:
        """Start a schedule that keeps the slow speed for its first `slow_seconds`."""
        self._system = system
        self._seconds_accelerating = -slow_seconds
        self._finished = _is_short(system)

    def speed(self, seconds: float, snapshot: Snapshot | None) -> float:
        """Move the schedule on by `seconds` of real time, and return the speed to run at.

        The schedule stands still until there is a snapshot. Once it has slowed down, it stays slow.
        """
        if snapshot is not None and not self._finished:
            self._seconds_accelerating += seconds
            self._finished = (
                self._seconds_accelerating > _MAX_SECONDS_ACCELERATING
                or self._has_converged(snapshot)
            )
        speed = slow_speed(self._system)
        if self._finished or self._seconds_accelerating <= 0:
            return speed
        speed *= 10 ** (self._seconds_accelerating / _SECONDS_PER_TENFOLD)
        return speed if speed <= FASTEST_TIMED_SPEED else MAX_SPEED

    def _has_converged(self, snapshot: Snapshot) -> bool:
        """Return whether L and W are precise enough to slow down, and the run is not too short.

        A system that is overloaded or not random has no confidence intervals, so a fixed number of
        customers is enough for it.
        """
        if snapshot.warming_up:
            return False
        if not (self._system.stable and self._system.is_random):
            return snapshot.measured > _CUSTOMERS_WITHOUT_INTERVALS
        estimates = [snapshot.metrics.get(key) for key in ("L", "W")]
        if any(each.caveat == SHORT_RUN for each in snapshot.metrics.values()):
            return False
        return all(
            x and x.caveat != LONG_TAIL and x.half_width <= _TARGET_PRECISION * x.estimate
            for x in estimates
        )
