"""Drives one tab's live run on an engine thread.

A snapshot is requested only after the previous one has arrived, so a slow screen builds no backlog.
"""

import math
import operator
import time
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject, Qt, QTimer, Signal

from ...core import Scenario
from ...core.engine.dispatch import is_watched_on_fcfs_kernel
from ...core.model import Queue, System
from ...core.model.fluid import typical_rate
from ...core.runs.changes import can_carry_on, runs_alike
from ...core.runs.editable import MAX_CARRIED, EditableRun
from ...core.runs.live import AdvanceRequest, Snapshot
from ..background.worker import Job, Threads, failure_text
from .speed import MAX_SPEED, AutoSpeed

_FRAME_MS = 28
_ASSUME_COMPILING_AFTER_MS = 1200
"""A run whose first snapshot takes longer than this is reported as `compiling`."""
_REQUEST_SECONDS_AT_MAX_SPEED = 0.019
"""How long the engine works on one request at maximum speed."""
_ESTIMATE_SECONDS_AT_MAX_SPEED = 0.2
"""How long a snapshot's estimates are reused at maximum speed."""
_MAX_FRAME_SECONDS = 0.25
"""The most real time that one frame counts for, so that the run does not leap after a stall."""
_FIRST_SLOW_SECONDS, _LATER_SLOW_SECONDS = 2.5, 0.6
"""How long the automatic speed stays slow at the start of a tab's first run, and of later runs."""
_GESTURE_SECONDS = 1.5
"""Edits that follow each other within this time, as in a drag, get one mark on the path."""


class Playback(QObject):
    """Runs, pauses and steps a live run, and keeps its latest snapshot.

    The estimates of `snapshot` always belong to the current scenario and seed. Just after an edit
    it has none, or is None. `metric`, `distributions` and `parts` say what the next snapshot must
    contain. `advanced` is emitted after a new snapshot, and whenever the state of the playback
    changes.
    """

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
        self.has_audience = False
        """Whether the run is being presented."""
        self.speed = 4.0
        self.failure = ""
        self._threads = threads
        self._run: EditableRun | None = None
        self._system: System | None = None
        """The latest valid model, which is kept while `scenario` is None."""
        self._present = 0
        """The number present in the latest snapshot, which is also kept."""
        self._gesture, self._edited_at = 0, -math.inf
        self._auto_speed: AutoSpeed | None = None
        self._job: Job | None = None
        self._run_ahead_job: Job | None = None
        """The job that simulates on after the latest request, and so beyond its snapshot."""
        self._pending_steps = 0
        self._visible = False
        self._requested_at = 0.0
        self._frame_timer = QTimer(self, interval=_FRAME_MS, timerType=Qt.TimerType.PreciseTimer)
        self._frame_timer.timeout.connect(self._request_snapshot)
        self._compiling_timer = QTimer(self, singleShot=True, interval=_ASSUME_COMPILING_AFTER_MS)
        self._compiling_timer.timeout.connect(self.advanced)

    @property
    def current_speed(self) -> float:
        """The speed in customers per second of real time, or 0 while the run is paused."""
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
        """Carry the run on with the model of `scenario` if that has a meaning, or start it again.

        With None the run is held, without a snapshot, until there is a scenario again. A run that
        the user had paused stays paused.
        """
        old, new = self._system, scenario and scenario.system
        self.running |= self.ended
        self.scenario = scenario
        if new is None:
            if self.failure:
                self._drop_run()
            self.snapshot = None
        elif old and not self.failure and self._present <= MAX_CARRIED and can_carry_on(old, new):
            self._carry_on(old, new)
        else:
            self._drop_run()
            slow_seconds = _LATER_SLOW_SECONDS if self._auto_speed else _FIRST_SLOW_SECONDS
            self._run, self._system = EditableRun(self.seed), new
            self._auto_speed = AutoSpeed(new, slow_seconds)
        self._apply_state()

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
        """Set the speed in customers per second, and turn the automatic speed off."""
        self.speed, self.automatic = speed, False
        self.advanced.emit()

    def set_automatic(self, automatic: bool) -> None:
        """Turn the automatic speed on or off. When turned on, it accelerates at once."""
        self.automatic = automatic
        if automatic and self.scenario:
            self._auto_speed = AutoSpeed(self.scenario.system, 0)
        self.advanced.emit()

    def set_visible(self, visible: bool) -> None:
        """Record whether the run is on screen. A hidden run does not advance."""
        self._visible = visible
        self._apply_state()

    def follow_metric(self, metric: str) -> None:
        """Choose the metric whose running mean the snapshots contain.

        A paused run gets a new snapshot if `metric`, `distributions` or `parts` has changed.
        """
        self.metric = metric
        self._request_snapshot()

    def _drop_run(self) -> None:
        """Forget the run, and everything that it has shown or still owes."""
        self._drop_jobs()
        self._run, self._system, self.snapshot, self.failure = None, None, None, ""
        self._present = self._pending_steps = 0

    def _drop_jobs(self) -> None:
        for job in filter(None, (self._job, self._run_ahead_job)):
            job.dropped = True
        self._job = self._run_ahead_job = None

    def _carry_on(self, old: System, new: System) -> None:
        """Make `new` the model of the next request, and take the estimates of `old` away.

        An outstanding request is left to finish, so that the queue moves however fast edits come.
        One on the other kernel is dropped, since it may be waiting for the compiler.
        """
        self._system = new
        if runs_alike(old, new):
            return
        now = time.perf_counter()
        self._gesture += now > self._edited_at + _GESTURE_SECONDS
        self._edited_at = now
        if is_watched_on_fcfs_kernel(old) != is_watched_on_fcfs_kernel(new):
            self._drop_jobs()
        self.snapshot = self.snapshot and _stand_in(self.snapshot, old, new)
        if self._auto_speed:
            self._auto_speed = self._auto_speed.after_edit(new, self._present)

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

    def _request_snapshot(self) -> None:
        """Send the next request to the engine, if one is needed and none is outstanding."""
        if self._job or not (self._run and self.scenario and self._visible) or self.failure:
            return
        system, threads = self.scenario.system, self._threads
        if request := self._next_request(system):
            if self.snapshot is None:
                self._compiling_timer.start()
            work = partial(self._run.advance, system, request, self._gesture)
            engine = threads.fcfs if is_watched_on_fcfs_kernel(system) else threads.general
            self._job = engine.submit(Job(work, partial(self._receive, system), self._fail))
            self._run_ahead_job = None
            # At maximum speed the engine keeps simulating between the window's requests.
            if request.max_estimate_age:
                self._run_ahead_job = engine.submit(
                    Job(self._run.advance_chunk, lambda _: None, self._fail)
                )

    def _next_request(self, system: System) -> AdvanceRequest | None:
        """Update the automatic speed, and return the next request, or None if none is needed.

        A paused run needs a request only to step, or to bring its snapshot up to date.
        """
        snapshot, now = self.snapshot, time.perf_counter()
        seconds, self._requested_at = min(now - self._requested_at, _MAX_FRAME_SECONDS), now
        if self.running and self.automatic and self._auto_speed:
            self.speed = self._auto_speed.speed(seconds, snapshot, has_audience=self.has_audience)
        request = AdvanceRequest(
            metric=self.metric, distributions=self.distributions, parts=self.parts
        )
        if self.running and snapshot:
            if self.speed == MAX_SPEED:
                return replace(
                    request,
                    seconds=_REQUEST_SECONDS_AT_MAX_SPEED,
                    max_estimate_age=_ESTIMATE_SECONDS_AT_MAX_SPEED,
                )
            customers = self.speed * seconds
            return replace(request, until=snapshot.clock + customers / typical_rate(system))
        if (
            self._pending_steps
            or self._run_ahead_job
            or snapshot is None
            or snapshot.contents != request.contents
        ):
            steps, self._pending_steps = self._pending_steps, 0
            return replace(request, events=steps, seconds=1)
        return None

    def _receive(self, system: System, snapshot: Snapshot) -> None:
        """Keep a new snapshot of a run of `system` and announce it. A run that has ended pauses."""
        self._job, self._present = None, snapshot.scene.present
        if self.scenario is None:
            return
        is_current = runs_alike(system, self.scenario.system)
        self.snapshot = (
            snapshot if is_current else _stand_in(snapshot, system, self.scenario.system)
        )
        if is_current and snapshot.ended:
            self.running = False
            self._frame_timer.stop()
        if not self.running or self.speed == MAX_SPEED:
            self._request_snapshot()  # before painting, so that the engine works meanwhile
        self.advanced.emit()

    def _fail(self, error: Exception) -> None:
        """Stop the run, and keep the text of the engine's error."""
        self._job, self.running = None, False
        self.failure = failure_text(error)
        self._apply_state()


def _stand_in(snapshot: Snapshot, old: System, new: System) -> Snapshot | None:
    """Return what a snapshot of `old` can show of `new` for a frame, so that nothing flickers."""
    disciplines = ([each.discipline for each in system.stations] for system in (old, new))
    if (
        old.time_unit != new.time_unit
        or is_watched_on_fcfs_kernel(old) != is_watched_on_fcfs_kernel(new)
        or operator.ne(*disciplines)
        or snapshot.overflowed
    ):
        return None
    scene = snapshot.scene
    if isinstance(new, Queue) and new.servers:
        scene = scene.with_servers(new.servers)
    return replace(snapshot.without_estimates(), scene=scene)
