"""Replications that sum customers' times by their service time, for comparing disciplines."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..engine.dispatch import start_run
from ..model import Floats, System
from ..model.tally import Customers
from ..stats.sums import row_of_sums, time_weights
from .replication import equivalent_customers
from .worker_pool import WorkerPool

if TYPE_CHECKING:
    from ..engine.dispatch import Run

COUNT, SOJOURN, SOJOURN_SQUARED, SIZE, WAIT, TIME, AREA, WORK = range(8)
"""The rows of a replication's sums. Each column is a range of service times (sizes).

TIME is the measured time, AREA the area under N(t), and WORK the area under the workload. These
three belong to no customer, and fill only the first column.
"""


class CustomerSums(NamedTuple):
    """The sums of some replications."""

    by_size: Floats
    """The customers' sums, indexed by replication, row and size range."""
    rows: tuple[Floats, ...]
    """Each replication's row of `Sums` as one slice, which has the sums of each class too."""


def customer_sums(
    system: System,
    limits: Floats,
    warmup: int,
    customers: int,
    replications: int,
    seed: int,
    pool: WorkerPool,
    report: Callable[[int], None],
) -> CustomerSums:
    """Run the replications, and return their sums.

    A size is a service time. There is one range up to each of the `limits`, and a last one for all
    larger sizes. Each replication discards `warmup` arrivals and then measures `customers`.
    """
    runs = (_CustomerRun(system, limits, warmup, customers, seed, i) for i in range(replications))
    finished = list(pool.run_all(runs, report))
    return CustomerSums(np.array([x.sums for x in finished]), tuple(x.row for x in finished))


class _CustomerRun:
    """One replication of `customer_sums`, as a `Resumable`."""

    def __init__(
        self, system: System, limits: Floats, warmup: int, customers: int, seed: int, index: int
    ) -> None:
        self._run_arguments, self._limits = (system, seed, index), limits
        self._warmup, self._end = warmup, warmup + customers
        self._run: Run | None = None
        self.sums = np.zeros((WORK + 1, len(limits) + 1))
        self.row = np.empty((1, 0))
        self.progress = 0
        self.done = False

    def take_turn(self) -> "_CustomerRun":
        """Simulate some more customers, and complete the sums if the run has ended."""
        run = self._run or start_run(*self._run_arguments)
        last = run.arrivals + equivalent_customers(self._run_arguments[0], 300_000)
        if run.arrivals < self._warmup:
            run.advance(min(last, self._warmup))
            run.clear_tally()
        else:
            run.advance(min(last, self._end), sink=self._add)
        self.progress, self.done = run.arrivals, run.overflowed or run.arrivals == self._end
        if self.done:
            tally = (
                run.tally() if self._warmup or run.overflowed else run.finish_and_tally(self._add)
            )
            area = tally.time_at @ (tally.lowest + np.arange(len(tally.time_at)))
            self.sums[TIME:, 0] = tally.time_at.sum(), area, tally.work
            self.row = row_of_sums(tally, time_weights(tally), self._run_arguments[0])[np.newaxis]
        self._run = None if self.done else run
        return self

    def _add(self, customers: Customers) -> None:
        """Add the admitted customers to the sums of their size ranges."""
        admitted = customers.waits >= 0
        waits, sizes = (x[admitted] * customers.unit for x in (customers.waits, customers.services))
        ranges, sojourns = np.searchsorted(self._limits * (1 + 1e-12), sizes), waits + sizes
        for row, values in enumerate((None, sojourns, sojourns**2, sizes, waits)):
            self.sums[row] += np.bincount(ranges, values, self.sums.shape[1])
