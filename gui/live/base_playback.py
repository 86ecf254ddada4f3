"""Running, pausing and stepping a tab's live run, whatever its model is.

A snapshot is requested only after the previous one has arrived, so a slow screen builds no backlog.
"""

import time
from collections.abc import Callable
from typing import Generic, TypeVar

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from ...core import Scenario
from ...core.runs.chains.live import ChainSnapshot
from ...core.runs.live import Snapshot
from ..background.worker import Job, Worker, failure_text
from .speed import MAX_SPEED

SnapshotT = TypeVar("SnapshotT", Snapshot, ChainSnapshot)

_FRAME_MS = 28
_ASSUME_COMPILING_AFTER_MS = 1200
"""A run whose first snapshot takes longer than this is reported as `compiling`."""
_MAX_FRAME_SECONDS = 0.25
"""The most real time that one frame counts for, so that the run does not leap after a stall."""


class BasePlayback(QObject, Generic[SnapshotT]):
    """Runs, pauses and steps a live run, and keeps its latest snapshot.

    The estimates of `snapshot` always belong to the current scenario and seed. `advanced` is
    emitted after a new snapshot, and whenever the state of the playback changes. A subclass has
    the run itself, and provides `load`, `set_automatic` and `_request_snapshot`.
    """

    advanced = Signal()

    def __init__(self, seed: int, speed: float, parent: QObject) -> None:
        super().__init__(parent)
        self.scenario: Scenario | None = None
        self.snapshot: SnapshotT | None = None
        self.seed, self.speed = seed, speed
        self.metric = "L"
        self.parts: tuple[str, ...] = ()
        """The classes or stations that have rows in the table."""
        self.running = True
        self.automatic = True
        self.failure = ""
        self._job: Job | None = None
        self._pending_steps = 0
        self._visible = False
        self._requested_at = 0.0
        self._frame_timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._frame_timer.timeout.connect(self._request_snapshot)
        self._compiling_timer = QTimer(self, singleShot=True, interval=_ASSUME_COMPILING_AFTER_MS)
        self._compiling_timer.timeout.connect(self.advanced)

    @property
    def current_speed(self) -> float:
        """The speed in customers or jumps per second, or 0 while the run is paused."""
        return self.speed if self.running else 0.0

    @property
    def awaiting_snapshot(self) -> bool:
        """Whether a snapshot has been requested and has not arrived yet."""
        return self._job is not None

    @property
    def compiling(self) -> bool:
        """Whether the first snapshot is taking so long that the kernel must be compiling."""
        return (
            self.awaiting_snapshot
            and self.scenario is not None
            and self.snapshot is None
            and not self._compiling_timer.isActive()
        )

    @property
    def ended(self) -> bool:
        """Whether the run has failed, has finished, or has reached the limit on those present."""
        return bool(self.failure) or (self.snapshot is not None and self.snapshot.ended)

    def load(self, scenario: Scenario | None) -> None:
        """Run the model of `scenario`, or with None hold the run."""
        raise NotImplementedError

    def reset(self) -> None:
        """Start the run again at time 0, with the same seed."""
        self.running |= self.ended
        self._drop_run()
        self.load(self.scenario)

    def close(self) -> None:
        """Drop the run and its scenario for good."""
        self._drop_run()
        self.load(None)

    def set_seed(self, seed: int) -> None:
        """Start the run again with `seed`, unless that is the current seed."""
        if seed != self.seed:
            self.seed = seed
            self.reset()

    def toggle(self) -> None:
        """Pause or resume the run. A run that has ended starts again."""
        if self.ended:
            self.reset()
        else:
            self.running = not self.running
            self._apply_state()

    def step(self) -> None:
        """Pause the run and advance it by one event. Do nothing if it is hidden or has ended."""
        if self.scenario and self._visible and not self.ended:
            self.running = False
            self._pending_steps += 1
            self._apply_state()

    def set_speed(self, speed: float) -> None:
        """Set the speed in customers or jumps per second, and turn the automatic speed off."""
        self.speed, self.automatic = speed, False
        self.advanced.emit()

    def set_automatic(self, automatic: bool) -> None:
        """Turn the automatic speed on or off. When turned on, it accelerates at once."""
        raise NotImplementedError

    def set_visible(self, visible: bool) -> None:
        """Record whether the run is on screen. A hidden run does not advance."""
        self._visible = visible
        self._apply_state()

    def follow_metric(self, metric: str) -> None:
        """Choose the metric whose running mean the snapshots contain.

        A paused run gets a new snapshot if what it must contain has changed.
        """
        self.metric = metric
        self._request_snapshot()

    def _request_snapshot(self) -> None:
        """Send the next request to the engine, if one is needed and none is outstanding."""
        raise NotImplementedError

    def _begin_frame(self) -> float:
        """Return the seconds of real time that the next request is to cover."""
        before, self._requested_at = self._requested_at, time.perf_counter()
        return min(self._requested_at - before, _MAX_FRAME_SECONDS)

    def _submit(
        self, engine: Worker, work: Callable[[], SnapshotT], receive: Callable[[SnapshotT], None]
    ) -> None:
        """Ask an engine's thread for the next snapshot."""
        if self.snapshot is None:
            self._compiling_timer.start()
        self._job = engine.submit(Job(work, receive, self._fail))

    def _announce(self, *, has_ended: bool) -> None:
        """Announce a new snapshot. A run that has ended pauses."""
        if has_ended:
            self.running = False
            self._frame_timer.stop()
        if not self.running or self.speed == MAX_SPEED:
            self._request_snapshot()  # before painting, so that the engine works meanwhile
        self.advanced.emit()

    def _drop_run(self) -> None:
        """Forget the run, and everything that it has shown or still owes."""
        self._drop_jobs()
        self.snapshot, self.failure, self._pending_steps = None, "", 0

    def _drop_jobs(self) -> None:
        if self._job:
            self._job.dropped = True
        self._job = None

    def _apply_state(self) -> None:
        """Start or stop the frame timer, send any request that is due, and emit `advanced`.

        A timer that is running keeps its pace, and the next frame keeps the time that it is owed.
        """
        runs = self.running and self._visible and self.scenario is not None
        if not (runs and self._frame_timer.isActive()):
            self._requested_at = time.perf_counter()
            (self._frame_timer.start if runs else self._frame_timer.stop)()
            self._request_snapshot()
        elif self.snapshot is None:
            self._request_snapshot()
        self.advanced.emit()

    def _fail(self, error: Exception) -> None:
        """Stop the run, and keep the text of the engine's error."""
        self._job, self.running = None, False
        self.failure = failure_text(error)
        self._apply_state()
