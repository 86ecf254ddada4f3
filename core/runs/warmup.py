"""The automatic warm-up: MSER-5 on pilot runs, but never less than ten relaxation times.

MSER-5, the marginal standard error rule, discards the start that most reduces the standard error of
the rest. The pilots have random streams of their own, so the warm-up is independent of the measured
runs.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..engine.dispatch import start_run
from ..model import Floats, GeneralNetwork, System
from ..model.distributions import Trace
from ..model.finite_runs import table_length
from ..model.tally import Customers
from ..stats.initial_bias import mser
from ..stats.relaxation import warmup_needed
from .replication import CUSTOMERS_PER_TURN, equivalent_customers
from .settings import Settings
from .worker_pool import WorkerPool

if TYPE_CHECKING:
    from ..engine.dispatch import Run

PILOTS = 5
"""The number of pilot runs."""
LONGEST_WARMUP = 2_000_000
"""The most arrivals in an automatic warm-up, unless the measured run is longer than this."""

_FIRST_PILOT = 2**32
"""The first pilot's replication index, far above that of any measured run."""
_MAX_BATCHES = 4000
"""The most points in a `PilotCurve`."""


@dataclass(frozen=True)
class WarmUp:
    """The number of arrivals that each replication discards, and the method that chose it.

    `mser` is the number that MSER-5 alone would discard, or None if no pilot was run.
    """

    customers: int
    method: str
    mser: int | None = None


@dataclass(frozen=True, eq=False)
class PilotCurve:
    """The mean number present that successive arrivals find after an empty start.

    Each value is a mean over `runs` runs and over `batch` consecutive arrivals. A batch is five
    arrivals, or in a long run a multiple of five.
    """

    mean_present: Floats
    batch: int
    runs: int


def choose_warmup(
    system: System,
    settings: Settings,
    arrivals: float,
    pool: WorkerPool,
    report: Callable[[int], None],
) -> WarmUp:
    """Return the warm-up for replications that each measure `arrivals` customers.

    A warm-up in the settings is used as it is. Otherwise there is none for an overloaded system, or
    for one pass over a trace.
    """
    if settings.warmup is not None:
        return WarmUp(settings.warmup, "given")
    if not system.stable or arrivals <= replay_length(system):
        return WarmUp(0, "none")
    floor, longest = math.ceil(warmup_needed(system)), math.ceil(max(arrivals, LONGEST_WARMUP))
    if isinstance(system, GeneralNetwork) and system.possibly_overloaded:
        longest = min(longest, max(10 * floor, math.ceil(arrivals)))  # it may never settle
    if floor >= longest or not system.is_random:
        return WarmUp(min(floor, longest), "relaxation time")
    length = max(3 * floor, 1000)
    while True:
        pilots = run_pilots(system, settings.seed, PILOTS, length, pool, report)
        cut = mser(pilots.mean_present) * pilots.batch
        if cut < 0.45 * length or length > longest:  # else the transient outlasts the pilots
            break
        length *= 2
    return WarmUp(
        min(max(cut, floor), longest), "MSER-5" if cut > floor else "relaxation time", cut
    )


def replay_length(system: System) -> int:
    """Return the customers in one pass over the traces, or 0 if the run is not a replay.

    A run is a replay if all its arrivals come from traces, or if it has a trace and nothing random.
    """
    if "jobs" in system.features:
        return 0
    if length := table_length(system):
        return length
    traces = {
        name: len(x.values) for name, x in system.sampled_times.items() if isinstance(x, Trace)
    }
    arrivals = [name for name in system.sampled_times if name.endswith("arrival")]
    if len(arrivals) > 1:
        return sum(traces[name] for name in arrivals) if set(arrivals) <= traces.keys() else 0
    return min(traces.values(), default=0) if arrivals[0] in traces or not system.is_random else 0


def run_pilots(
    system: System,
    seed: int,
    runs: int,
    length: int,
    pool: WorkerPool,
    report: Callable[[int], None],
) -> PilotCurve:
    """Run pilots of about `length` arrivals from an empty start, and return their mean curve."""
    batch = 5 * math.ceil(length / (5 * _MAX_BATCHES))
    count = math.ceil(length / batch)
    pilots = (_Pilot(system, seed, _FIRST_PILOT + i, batch, count) for i in range(runs))
    total = sum((pilot.sums for pilot in pool.run_all(pilots, report)), np.zeros(count))
    return PilotCurve(total / (runs * batch), batch, runs)


class _Pilot:
    """One pilot run, as a `Resumable`. It sums the number present over each batch of arrivals."""

    def __init__(self, system: System, seed: int, index: int, batch: int, count: int) -> None:
        self._run_arguments, self._batch = (system, seed, index), batch
        self._run: Run | None = None
        self.sums = np.zeros(count)
        self.progress = 0
        self.done = False

    def take_turn(self) -> "_Pilot":
        """Simulate the next chunk of arrivals, and return this pilot run."""
        run, end = self._run or start_run(*self._run_arguments), len(self.sums) * self._batch
        turn = equivalent_customers(self._run_arguments[0], CUSTOMERS_PER_TURN)
        run.advance(min(run.arrivals + turn, end), sink=self._add)
        self.done = run.overflowed or run.arrivals == end
        self._run = None if self.done else run
        return self

    def _add(self, customers: Customers) -> None:
        """Add the number that each arrival found present to the sum of its batch."""
        batches = (self.progress + np.arange(len(customers.found))) // self._batch
        self.sums += np.bincount(batches, customers.found, len(self.sums))
        self.progress += len(batches)
