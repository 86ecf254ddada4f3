"""Drives the live run of a queue or a network on an engine thread."""

import math
import operator
import time
from dataclasses import replace
from functools import partial

from PySide6.QtCore import QObject

from ...core import Scenario
from ...core.engine.dispatch import is_watched_on_fcfs_kernel
from ...core.model import Queue, System
from ...core.model.fluid import typical_rate
from ...core.runs.changes import can_carry_on, runs_alike
from ...core.runs.editable import MAX_CARRIED, EditableRun
from ...core.runs.live import AdvanceRequest, Snapshot
from ..background.worker import Job, Threads
from .base_playback import BasePlayback
from .following import moving_metric
from .speed import MAX_SPEED, AutoSpeed

_REQUEST_SECONDS_AT_MAX_SPEED = 0.019
"""How long the engine works on one request at maximum speed."""
_ESTIMATE_SECONDS_AT_MAX_SPEED = 0.2
"""How long a snapshot's estimates are reused at maximum speed."""
_FIRST_SLOW_SECONDS, _LATER_SLOW_SECONDS = 2.5, 0.6
"""How long the automatic speed stays slow at the start of a tab's first run, and of later runs."""
_GESTURE_SECONDS = 1.5
"""Edits that follow each other within this time, as in a drag, get one mark on the path."""


class Playback(BasePlayback[Snapshot]):
    """The playback of a queue or a network, whose speed is in customers per second.

    Just after an edit, `snapshot` has no estimates or is None. `metric`, `distributions` and
    `parts` say what the next snapshot must contain.
    """

    def __init__(self, threads: Threads, seed: int, parent: QObject) -> None:
        super().__init__(seed, 4.0, parent)
        self.distributions = False
        self.has_audience = False
        """Whether the run is being presented."""
        self._threads = threads
        self._run: EditableRun | None = None
        self._system: System | None = None
        """The latest valid model, which is kept while `scenario` is None."""
        self._present = 0
        """The number present in the latest snapshot, which is also kept."""
        self._gesture, self._edited_at = 0, -math.inf
        self._auto_speed: AutoSpeed | None = None
        self._run_ahead_job: Job | None = None
        """The job that simulates on after the latest request, and so beyond its snapshot."""

    @property
    def followed_metric(self) -> str:
        """The metric whose running mean the snapshots have: `metric`, unless that cannot move."""
        return moving_metric(self.scenario.system, self.metric) if self.scenario else self.metric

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

    def set_automatic(self, automatic: bool) -> None:
        """Turn the automatic speed on or off. When turned on, it accelerates at once."""
        self.automatic = automatic
        if automatic and self.scenario:
            self._auto_speed = AutoSpeed(self.scenario.system, 0)
        self.advanced.emit()

    def _drop_run(self) -> None:
        super()._drop_run()
        self._run, self._system, self._present = None, None, 0

    def _drop_jobs(self) -> None:
        super()._drop_jobs()
        if self._run_ahead_job:
            self._run_ahead_job.dropped = True
        self._run_ahead_job = None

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

    def _request_snapshot(self) -> None:
        """Send the next request to the engine, if one is needed and none is outstanding."""
        if self._job or not (self._run and self.scenario and self._visible) or self.failure:
            return
        system, threads = self.scenario.system, self._threads
        if request := self._next_request(system):
            work = partial(self._run.advance, system, request, self._gesture)
            engine = threads.fcfs if is_watched_on_fcfs_kernel(system) else threads.general
            self._submit(engine, work, partial(self._receive, system))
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
        snapshot, seconds = self.snapshot, self._begin_frame()
        if self.running and self.automatic and self._auto_speed:
            self.speed = self._auto_speed.speed(seconds, snapshot, has_audience=self.has_audience)
        request = AdvanceRequest(
            metric=self.followed_metric, distributions=self.distributions, parts=self.parts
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
        self._announce(has_ended=is_current and snapshot.ended)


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
