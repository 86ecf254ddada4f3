"""Drives one tab's live run on an engine thread.

It asks for a snapshot only once it has the last, so a slow screen builds no backlog.
"""

import time
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from ...core import Scenario
from ...core.engine.dispatch import fits_fcfs_kernel
from ...core.model import System
from ...core.model.fluid import typical_rate
from ...core.runs.live import AdvanceRequest, LiveRun, Snapshot
from ..background.worker import Job, Threads, failure_text
from .pacing import FLAT_OUT, AutoSpeed

_FRAME_MS = 28
_SLOW_START_MS = 1200
_FLAT_OUT_TURN, _FIGURES_EVERY = 0.019, 0.2
_LONGEST_FRAME = 0.25
_FIRST_STROLL, _LATER_STROLL = 2.5, 0.6


class Playback(QObject):
    """`snapshot` is always of the current scenario and seed, or None."""

    advanced = Signal()

    def __init__(self, threads: Threads, seed: int, parent: QObject) -> None:
        super().__init__(parent)
        self.scenario: Scenario | None = None
        self.snapshot: Snapshot | None = None
        self.seed = seed
        self.metric = "L"
        self.distributions = False
        self.parts: tuple[str, ...] = ()
        self.running = True
        self.automatic = True
        self.speed = 4.0
        self.failure = ""
        self._threads = threads
        self._run: LiveRun | None = None
        self._tour: AutoSpeed | None = None
        self._job: Job | None = None
        self._filler: Job | None = None
        """Work after the latest order, which takes the run beyond its snapshot."""
        self._steps = 0
        self._watched = False
        self._asked_at = 0.0
        self._timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._ask)
        self._patience = QTimer(self, singleShot=True, interval=_SLOW_START_MS)
        self._patience.timeout.connect(self.advanced)

    @property
    def pace(self) -> float:
        """The speed, or 0 while paused."""
        return self.speed if self.running else 0.0

    @property
    def awaited(self) -> bool:
        """Whether another snapshot is on its way."""
        return self._job is not None

    @property
    def compiling(self) -> bool:
        """Whether the first snapshot is so long in coming that the kernel must be compiling."""
        return self.awaited and self.snapshot is None and not self._patience.isActive()

    @property
    def ended(self) -> bool:
        return bool(self.failure) or (self.snapshot is not None and self.snapshot.overflowed)

    def load(self, scenario: Scenario | None) -> None:
        """Start again from empty. A run that was paused stays paused."""
        for job in filter(None, (self._job, self._filler)):
            job.dropped = True
        self.running |= self.ended
        stroll = _LATER_STROLL if self._tour else _FIRST_STROLL
        self.scenario, self.snapshot, self.failure = scenario, None, ""
        self._job, self._filler, self._steps = None, None, 0
        self._run = LiveRun(scenario.system, self.seed) if scenario else None
        if scenario:
            self._tour = AutoSpeed(scenario.system, stroll)
        self._carry_on()

    def reset(self) -> None:
        self.load(self.scenario)

    def set_seed(self, seed: int) -> None:
        if seed != self.seed:
            self.seed = seed
            self.reset()

    def toggle(self) -> None:
        if self.ended:
            self.reset()
        else:
            self.running = not self.running
            self._carry_on()

    def step(self) -> None:
        if self._run and self._watched and not self.ended:
            self.running = False
            self._steps += 1
            self._carry_on()

    def set_speed(self, speed: float) -> None:
        self.speed, self.automatic = speed, False
        self.advanced.emit()

    def set_automatic(self, automatic: bool) -> None:
        self.automatic = automatic
        if automatic and self.scenario:
            self._tour = AutoSpeed(self.scenario.system, 0)
        self.advanced.emit()

    def set_watched(self, watched: bool) -> None:
        """A run that is out of sight stands still."""
        self._watched = watched
        self._carry_on()

    def follow_metric(self, metric: str) -> None:
        self.metric = metric
        self._ask()

    def _carry_on(self) -> None:
        self._asked_at = time.perf_counter()
        if self.running and self._watched and self._run:
            self._timer.start()
        else:
            self._timer.stop()
        self._ask()
        self.advanced.emit()

    def _ask(self) -> None:
        if self._job or self._run is None or not self._watched or self.failure:
            return
        if order := self._next_order(self._run.system):
            if self.snapshot is None:
                self._patience.start()
            work = partial(self._run.advance, order)
            engine = (
                self._threads.lean if fits_fcfs_kernel(self._run.system) else self._threads.general
            )
            self._job = engine.submit(Job(work, self._receive, self._fail))
            self._filler = None
            if order.patience:  # flat out, the engine is not to idle until the next order comes
                self._filler = engine.submit(Job(self._run.stride, lambda _: None, self._fail))

    def _next_order(self, system: System) -> AdvanceRequest | None:
        snapshot, now = self.snapshot, time.perf_counter()
        seconds, self._asked_at = min(now - self._asked_at, _LONGEST_FRAME), now
        if self.running and self.automatic and self._tour:
            self.speed = self._tour.speed(seconds, snapshot)
        order = AdvanceRequest(
            metric=self.metric, distributions=self.distributions, parts=self.parts
        )
        if self.running and snapshot:
            if self.speed == FLAT_OUT:
                return replace(order, seconds=_FLAT_OUT_TURN, patience=_FIGURES_EVERY)
            span = self.speed * seconds
            return replace(order, until=snapshot.clock + span / typical_rate(system))
        if self._steps or self._filler or snapshot is None or snapshot.contents != order.contents:
            steps, self._steps = self._steps, 0
            return replace(order, events=steps, seconds=1)
        return None

    def _receive(self, snapshot: Snapshot) -> None:
        self._job, self.snapshot = None, snapshot
        if snapshot.overflowed:
            self.running = False
            self._timer.stop()
        if not self.running or self.speed == FLAT_OUT:
            self._ask()  # before painting, so that the engine works meanwhile
        self.advanced.emit()

    def _fail(self, error: Exception) -> None:
        self._job, self.running = None, False
        self.failure = failure_text(error)
        self._carry_on()
