"""Many short runs from one starting state, each looked at at the same times."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..engine.dispatch import start_general_run
from ..model import Floats, System
from .worker_pool import WorkerPool

if TYPE_CHECKING:
    from ..engine.events.general_run import GeneralRun

_RUNS_AT_ONCE = 50
_EVENTS = 4096
_EVENTS_IN_A_TURN = 300_000


def counts_over_time(
    system: System,
    start: int,
    times: Floats,
    replications: int,
    seed: int,
    pool: WorkerPool,
    report: Callable[[int], None],
) -> Floats:
    """The number present, with a row for each replication; NaN once one has overflowed."""
    groups = (
        _Group(system, start, times, seed, range(first, min(first + _RUNS_AT_ONCE, replications)))
        for first in range(0, replications, _RUNS_AT_ONCE)
    )
    return np.vstack([group.counts for group in pool.finish(groups, report)])


class _Group:
    def __init__(self, system: System, start: int, times: Floats, seed: int, runs: range) -> None:
        self._system, self._start, self._times, self._seed = system, start, times, seed
        self._runs = runs
        self._run: GeneralRun | None = None
        self.counts = np.zeros((len(runs), len(times)))
        self.arrivals = 0
        """The replications that are finished, which is how a crew hears of progress."""
        self.done = False

    def take_turn(self) -> "_Group":
        from ..engine.events.records import NEVER

        for _ in range(_EVENTS_IN_A_TURN // _EVENTS):
            run, counts = self._runs[self.arrivals], self.counts[self.arrivals]
            run = self._run or start_general_run(
                self._system, self._seed, run, watched=True, present=self._start
            )
            logged, last = run.logged, run.events + _EVENTS
            run.advance(NEVER, self._times[-1], last)
            entries = run.entries(logged)
            latest = (
                np.searchsorted(entries["time"], self._times / run.unit * (1 + 1e-15), "right") - 1
            )
            counts[latest >= 0] = entries["present"][latest[latest >= 0]]
            if run.overflowed:
                counts[self._times > run.time] = np.nan
            self._run = run if run.events == last and not run.overflowed else None
            self.arrivals += self._run is None
            if self.arrivals == len(self._runs):
                self.done = True
                break
        return self
