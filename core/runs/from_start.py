"""Many short runs from one initial state, each observed at the same times."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..engine.dispatch import start_general_run
from ..model import Floats, System
from .worker_pool import WorkerPool

if TYPE_CHECKING:
    from ..engine.events.general_run import GeneralRun

_RUNS_PER_GROUP = 50
_EVENTS_PER_READ = 4096
"""The events simulated between two readings of the log, which must be able to hold them."""
_EVENTS_PER_TURN = 300_000


def counts_over_time(
    system: System,
    start: int,
    times: Floats,
    replications: int,
    seed: int,
    pool: WorkerPool,
    report: Callable[[int], None],
    station: int | None = None,
) -> Floats:
    """Return the number present at each of the `times`, in runs that begin with `start` present.

    The `times` must ascend. There is a row for each replication, which is NaN from the time at
    which its run overflowed. `report` gets the number of finished replications. With the index of
    a `station`, only those present there are counted. A run goes on after a deadlock.
    """
    runs = range(replications)
    groups = (
        _RunGroup(system, start, times, seed, runs[first : first + _RUNS_PER_GROUP], station)
        for first in runs[::_RUNS_PER_GROUP]
    )
    return np.vstack([group.counts for group in pool.run_all(groups, report)])


class _RunGroup:
    """Several short replications that run one after another, as one `Resumable`."""

    def __init__(
        self, system: System, start: int, times: Floats, seed: int, runs: range, station: int | None
    ) -> None:
        self._system, self._start, self._times, self._seed = system, start, times, seed
        self._runs, self._station = runs, station
        self._run: GeneralRun | None = None
        self.counts = np.zeros((len(runs), len(times)))
        self.progress = 0
        """The number of replications that have finished."""
        self.done = False

    def take_turn(self) -> "_RunGroup":
        """Simulate some more events, and read the numbers present from the log."""
        from ..engine.events.records import NEVER

        for _ in range(_EVENTS_PER_TURN // _EVENTS_PER_READ):
            index, counts = self._runs[self.progress], self.counts[self.progress]
            run = self._run or start_general_run(
                self._system, self._seed, index, watched=True, present=self._start
            )
            run.ignore_deadlock()
            first_entry, last_event = run.log_count, run.events + _EVENTS_PER_READ
            run.advance(NEVER, self._times[-1], last_event)
            entries, field = run.entries(first_entry), "present"
            if self._station is not None:
                entries, field = entries[entries["station"] == self._station], "at_station"
            latest = (
                np.searchsorted(entries["time"], self._times / run.unit * (1 + 1e-15), "right") - 1
            )
            counts[latest >= 0] = entries[field][latest[latest >= 0]]
            if run.overflowed:
                counts[self._times > run.time] = np.nan
            self._run = run if run.events == last_event and not run.overflowed else None
            self.progress += self._run is None
            if self.progress == len(self._runs):
                self.done = True
                break
        return self
