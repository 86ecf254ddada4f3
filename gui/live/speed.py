"""The speed of a live run, in customers per second of real time."""

import math
from typing import NamedTuple

import numpy as np

from ...core.model import Network, System
from ...core.model.features import STATE_DEPENDENT
from ...core.model.finite_runs import has_finite_run, start_of, table_length
from ...core.model.fluid import typical_present, typical_rate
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
_SECONDS_AFTER_EDIT = 1.5
"""How long the automatic speed stays slow after an edit that leaves no rush to watch."""
_SECONDS_OF_RUSH, _MAX_SECONDS_OF_RUSH = 8.0, 20.0
"""The real time in which a rush should build or drain, and the most that it is waited for."""
_SECONDS_AFTER_RUSH = 5.0
"""How long the automatic speed stays slow once a rush has drained or has filled its buffer."""
_RUSH_WITHOUT_LIMIT = 16
"""The customers that an overloaded queue should gain in `_SECONDS_OF_RUSH`."""


def _is_short(system: System) -> bool:
    """Return whether the run ends after so few customers that it need not speed up."""
    return has_finite_run(system) and (table_length(system) or start_of(system)) <= _FEW_CUSTOMERS


def moves_per_customer(system: System) -> float:
    """Return how many times busier the stage is than a queue's, because stations are revisited."""
    if not isinstance(system, Network):
        return 1.0
    return max(float(system.arrival_rates.max()) / typical_rate(system) / 1.5, 1.0)


def slow_speed(system: System) -> float:
    """Return a speed slow enough to follow single customers, yet able to fill many servers soon.

    A run of a few customers in all is slow enough for its coming events to be listed.
    """
    if _is_short(system):
        return EVENT_LIST_SPEED_LIMIT
    calm = max(4.0 / moves_per_customer(system), SLOWEST_SPEED)
    return min(max(calm, typical_rate(system) * system.bottleneck.service.mean / 4), 200.0)


class _Rush(NamedTuple):
    """A queue on its way up or down to a `level`, and the speed at which to watch that."""

    level: float
    rises: bool
    speed: float


def _rush_of(system: System, present: int, *, was_rushed: bool) -> _Rush | None:
    """Return the rush that an edit sets off with `present` customers, or None if there is none.

    A queue rises under a load above 1. It drains if it is far longer than usual, or if it is longer
    at all and `was_rushed`.
    """
    if "jobs" in system.features and system.stable:
        return None
    queue, level = system.bottleneck, typical_present(system) if system.stable else math.inf
    by_state = bool(system.features & STATE_DEPENDENT)  # `level` then allows for randomness
    usual = level + sum(
        q.server_load / q.slack for q in system.queues if q.slack > 0 and not by_state
    )
    rises = not system.stable or ((by_state or queue.slack <= 0) and present < level - 2)
    if not (rises or present > (level + 2 if was_rushed else 4 * usual + 4)):
        return None
    distance = abs(level - present) if system.stable else _RUSH_WITHOUT_LIMIT
    gain = abs(queue.slack) / queue.server_load if queue.server_load else math.inf
    if by_state:
        halfway = np.array([present + (distance if rises else -distance) // 2], float)
        rates = queue.state_rates
        gain = abs(rates.joining(halfway) - rates.leaving(halfway)).item() / typical_rate(system)
    speed = distance / max(gain, 0.01) / _SECONDS_OF_RUSH
    if distance < _SECONDS_OF_RUSH * ANIMATION_SPEED_LIMIT:
        speed = min(speed, ANIMATION_SPEED_LIMIT)
    speed = min(max(speed, slow_speed(system)), FASTEST_TIMED_SPEED)
    return _Rush(level - 1 if rises else level + 1, rises, speed)


class AutoSpeed:
    """The automatic speed: start slowly, speed up until the estimates converge, then slow down.

    After an edit, a queue that builds or drains is first shown at a pace that the eye can follow.
    """

    def __init__(self, system: System, slow_seconds: float) -> None:
        """Start a schedule that keeps the slow speed for its first `slow_seconds`."""
        self._system = system
        self._seconds_accelerating = -slow_seconds
        self._finished = _is_short(system)
        self._rush: _Rush | None = None
        self._seconds_of_rush = 0.0
        self._follows_edit = False

    def after_edit(self, system: System, present: int) -> "AutoSpeed":
        """Return the schedule for the run once it has changed to `system` with `present` in it."""
        schedule = AutoSpeed(system, _SECONDS_AFTER_EDIT)
        schedule._follows_edit = True
        was_rushed = self._rush is not None or not self._system.stable
        schedule._rush = _rush_of(system, present, was_rushed=was_rushed)
        return schedule

    def speed(
        self, seconds: float, snapshot: Snapshot | None, *, has_audience: bool = False
    ) -> float:
        """Move the schedule on by `seconds` of real time, and return the speed to run at.

        The schedule stands still until there is a snapshot. Once it has slowed down, it stays slow.
        Before an audience it does not speed up after an edit, so that the edit stays in the path.
        """
        if self._rush and snapshot is not None:
            self._seconds_of_rush += seconds
            if self._rush_is_over(self._rush, snapshot.scene.present):
                self._rush, self._seconds_accelerating = None, -_SECONDS_AFTER_RUSH
        if self._rush:
            return self._rush.speed
        if has_audience and self._follows_edit:
            return slow_speed(self._system)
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

    def _rush_is_over(self, rush: _Rush, present: int) -> bool:
        """Return whether a rush has reached its level, or has been watched for long enough.

        An overload in which nothing has a steady state goes on, since no estimate will converge.
        """
        if not (self._system.stable or self._system.stable_parts):
            return False
        has_arrived = present >= rush.level if rush.rises else present <= rush.level
        return has_arrived or self._seconds_of_rush > _MAX_SECONDS_OF_RUSH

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
