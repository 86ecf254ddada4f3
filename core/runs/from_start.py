"""Many short runs from one starting state, each looked at at the same times."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..model import Floats, Scenario
from .worker_pool import WorkerPool

if TYPE_CHECKING:
    from ..engine.events.general_run import GeneralRun

_RUNS_AT_ONCE = 50
_EVENTS = 4096
_EVENTS_IN_A_TURN = 300_000


def counts_over_time(
    scenario: Scenario,
    start: int,
    times: Floats,
    replications: int,
    seed: int,
    pool: WorkerPool,
    report: Callable[[int], None],
) -> Floats:
    """The number present, with a row for each replication; NaN once one has overflowed."""
    groups = (
        _Group(scenario, start, times, seed, range(first, min(first + _RUNS_AT_ONCE, replications)))
        for first in range(0, replications, _RUNS_AT_ONCE)
    )
    return np.vstack([group.counts for group in pool.finish(groups, report)])


class _Group:
    def __init__(
        self, scenario: Scenario, start: int, times: Floats, seed: int, runs: range
    ) -> None:
        self._scenario, self._start, self._times, self._seed = scenario, start, times, seed
        self._runs = runs
        self._system: GeneralRun | None = None
        self.counts = np.zeros((len(runs), len(times)))
        self.arrivals = 0
        """The replications that are finished, which is how a crew hears of progress."""
        self.done = False

    def take_turn(self) -> "_Group":
        from ..engine.events.general_run import GeneralRun
        from ..engine.events.records import NEVER

        for _ in range(_EVENTS_IN_A_TURN // _EVENTS):
            run, counts = self._runs[self.arrivals], self.counts[self.arrivals]
            system = self._system or GeneralRun(
                self._scenario, self._seed, run, watched=True, present=self._start
            )
            logged, last = system.logged, system.events + _EVENTS
            system.advance(NEVER, self._times[-1], last)
            entries = system.entries(logged)
            latest = (
                np.searchsorted(entries["time"], self._times / system.unit * (1 + 1e-15), "right")
                - 1
            )
            counts[latest >= 0] = entries["present"][latest[latest >= 0]]
            if system.overflowed:
                counts[self._times > system.time] = np.nan
            self._system = system if system.events == last and not system.overflowed else None
            self.arrivals += self._system is None
            if self.arrivals == len(self._runs):
                self.done = True
                break
        return self
