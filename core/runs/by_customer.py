"""Replications that look at every customer's time and size, for comparing disciplines."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ..engine.dispatch import start_run
from ..model import Floats, System
from ..model.tally import Customers
from .replication import turn_of
from .worker_pool import WorkerPool

if TYPE_CHECKING:
    from ..engine.dispatch import Run

COUNT, STAY, SQUARE, SIZE, WAIT, TIME, AREA, WORK = range(8)
"""The rows of a replication's sums. The columns are the stretches of sizes; the last three rows are
about no customer, and fill the first column only.
"""


def customer_sums(
    system: System,
    limits: Floats,
    warmup: int,
    customers: int,
    replications: int,
    seed: int,
    pool: WorkerPool,
    report: Callable[[int], None],
) -> Floats:
    """For each replication, its sums over the sizes up to each of the `limits`, and beyond."""
    runs = (_CustomerRun(system, limits, warmup, customers, seed, i) for i in range(replications))
    return np.array([run.sums for run in pool.finish(runs, report)])


class _CustomerRun:
    def __init__(
        self, system: System, limits: Floats, warmup: int, customers: int, seed: int, index: int
    ) -> None:
        self._source, self._limits = (system, seed, index), limits
        self._warmup, self._end = warmup, warmup + customers
        self._run: Run | None = None
        self.sums = np.zeros((WORK + 1, len(limits) + 1))
        self.arrivals = 0
        self.done = False

    def take_turn(self) -> "_CustomerRun":
        run = self._run or start_run(*self._source)
        last = run.arrivals + turn_of(self._source[0], 300_000)
        if run.arrivals < self._warmup:
            run.advance(min(last, self._warmup))
            run.clear_tally()
        else:
            run.advance(min(last, self._end), sink=self._add)
        self.arrivals, self.done = run.arrivals, run.overflowed or run.arrivals == self._end
        if self.done:
            tally = run.tally() if self._warmup or run.overflowed else run.last_tally(self._add)
            area = tally.time_at @ (tally.lowest + np.arange(len(tally.time_at)))
            self.sums[TIME:, 0] = tally.time_at.sum(), area, tally.work
        self._run = None if self.done else run
        return self

    def _add(self, customers: Customers) -> None:
        admitted = customers.waits >= 0
        waits, sizes = (x[admitted] * customers.unit for x in (customers.waits, customers.services))
        places, stays = np.searchsorted(self._limits * (1 + 1e-12), sizes), waits + sizes
        for row, values in enumerate((None, stays, stays**2, sizes, waits)):
            self.sums[row] += np.bincount(places, values, self.sums.shape[1])
