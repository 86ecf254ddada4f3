"""Drives the live run of a Markov chain, and the bar that controls it."""

from dataclasses import replace
from functools import partial

import numpy as np
from PySide6.QtCore import QObject

from ...core import Estimate, Scenario
from ...core.base.formatting import plural, time_text
from ...core.model import Chain
from ...core.runs.chains.live import ChainSnapshot, LiveChainRun
from ...core.runs.live import AdvanceRequest
from ..background.worker import Threads
from ..live.base_playback import BasePlayback
from ..live.speed import FASTEST_TIMED_SPEED, MAX_SPEED
from ..live.transport import TransportBar
from .figures import Pace

SLOW_SPEED = 1.5
"""The jumps per second at which the eye follows the token."""
_FIRST_SLOW_SECONDS, _LATER_SLOW_SECONDS = 6.0, 3.0
"""How long the automatic speed stays slow in a tab's first run, and in later runs."""
_SECONDS_PER_TENFOLD, _MAX_SECONDS_ACCELERATING = 0.8, 12.0
_TARGET_HALF_WIDTH = 0.002
"""The half-width at which a probability, or the relative one at which a reward, has converged."""
_FEW_JUMPS = 30
_HISTORY_RATIO = 1.04
"""The factor by which a run grows between two points of its running means."""


class ChainPlayback(BasePlayback[ChainSnapshot]):
    """The playback of a chain, whose speed is in jumps per second. Any edit starts it again.

    `history` has the estimates so far, each with the number of jumps behind it.
    """

    def __init__(self, threads: Threads, seed: int, parent: QObject) -> None:
        super().__init__(seed, SLOW_SPEED, parent)
        self._threads = threads
        self.history: list[tuple[int, dict[str, Estimate]]] = []
        self.pace = Pace(1.0, np.empty(0, bool))
        self._walk: LiveChainRun | None = None
        self._slow_seconds = _FIRST_SLOW_SECONDS
        self._seconds_accelerating: float | None = None
        """The time since the automatic speed began to grow, or None once it has slowed down."""

    @property
    def chain(self) -> Chain | None:
        """The chain that is running."""
        return self.scenario and self.scenario.chain

    @property
    def has_estimates(self) -> bool:
        """Whether the run is long enough for its estimates to be shown."""
        run = self.snapshot
        return bool(run and run.metrics and (run.ended or run.events >= _FEW_JUMPS))

    def load(self, scenario: Scenario | None) -> None:
        """Start the run of a scenario at time 0. A run that the user had paused stays paused."""
        self.running |= self.ended
        self._drop_run()
        self.scenario, self.history, self._walk = scenario, [], None
        if chain := self.chain:
            self._walk, self.pace = LiveChainRun(chain, self.seed), Pace.of(chain)
            self._seconds_accelerating, self._slow_seconds = (
                -self._slow_seconds,
                _LATER_SLOW_SECONDS,
            )
        self._apply_state()

    def set_automatic(self, automatic: bool) -> None:
        self.automatic, self._seconds_accelerating = automatic, 0.0
        self.advanced.emit()

    def _request_snapshot(self) -> None:
        if self._job or not (self._walk and self._visible) or self.failure:
            return
        if request := self._request_for_frame():
            self._submit(self._threads.fcfs, partial(self._walk.advance, request), self._keep)

    def _request_for_frame(self) -> AdvanceRequest | None:
        """Update the automatic speed, and return the next request, or None if none is needed."""
        snapshot, seconds = self.snapshot, self._begin_frame()
        if self.running and self.automatic:
            self.speed = self._automatic_speed(seconds)
        if self.running and snapshot:
            request = AdvanceRequest(max_estimate_age=0.1)
            until = snapshot.clock + self.speed * seconds * self.pace.step
            return request if self.speed == MAX_SPEED else replace(request, until=until)
        if self._pending_steps or snapshot is None:
            steps, self._pending_steps = self._pending_steps, 0
            return AdvanceRequest(events=steps, seconds=1)
        return None

    def _automatic_speed(self, seconds: float) -> float:
        """Start slowly, speed up until the estimates converge, and then slow down for good."""
        if self.snapshot is None or self._seconds_accelerating is None:
            return SLOW_SPEED
        self._seconds_accelerating = elapsed = self._seconds_accelerating + seconds
        estimates = self.snapshot.metrics.values()
        is_precise = self.snapshot.events > 1000 and all(
            not x.caveat and x.half_width <= _TARGET_HALF_WIDTH * max(abs(x.estimate), 1)
            for x in estimates
        )
        if (estimates and is_precise) or elapsed > _MAX_SECONDS_ACCELERATING:
            self._seconds_accelerating = None
            return SLOW_SPEED
        speed = SLOW_SPEED * 10 ** (max(elapsed, 0) / _SECONDS_PER_TENFOLD)
        return speed if speed <= FASTEST_TIMED_SPEED else MAX_SPEED

    def _keep(self, snapshot: ChainSnapshot) -> None:
        """Keep a new snapshot and announce it. A run that has ended pauses."""
        self._job, self.snapshot = None, snapshot
        if snapshot.measured > _HISTORY_RATIO * (self.history[-1][0] if self.history else 0):
            self.history.append((snapshot.measured, dict(snapshot.metrics)))
        self._announce(has_ended=snapshot.ended)


def walk_text(chain: Chain, snapshot: ChainSnapshot) -> str:
    """Return a few words on where the token is, which say if it has been absorbed."""
    name = chain.states[snapshot.state]
    if snapshot.ended:
        return f"Absorbed in {name}"
    if snapshot.next_is_restart:
        return f"Absorbed in {name}; the next walk starts in {chain.states[chain.start]}"
    return f"Walk {snapshot.runs + 1:,}, in {name}" if snapshot.restarts else f"In {name}"


class ChainTransportBar(TransportBar):
    """The controls of a chain's run, which count jumps in place of customers."""

    def __init__(self, playback: ChainPlayback) -> None:
        self._chain_playback = playback
        super().__init__(playback)
        self._speed_text.setToolTip("Jumps per second of real time")
        self.step.setToolTip(self.step.toolTip().replace("event", "jump"))
        self.automatic.setToolTip(self.automatic.toolTip().partition("\n")[0])

    def _has_overflowed(self) -> bool:
        return False

    def _status_text(self) -> str:
        playback = self._chain_playback
        chain, snapshot = playback.chain, playback.snapshot
        if playback.failure or chain is None or snapshot is None:
            return super()._status_text()
        if chain.is_discrete:
            return f"{walk_text(chain, snapshot)} · step {int(snapshot.clock):,}"
        clock = f"t = {time_text(snapshot.clock, chain.time_unit)}"
        return f"{walk_text(chain, snapshot)} · {clock} · {plural(snapshot.events, 'jump')}"
