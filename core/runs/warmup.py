"""The automatic warm-up: MSER-5 on pilot runs, but never less than ten relaxation times.

The pilots have random streams of their own, so where a run is cut says nothing about its course.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..engine.dispatch import start_run
from ..model import Floats, System
from ..model.distributions import Trace
from ..model.tally import Customers
from ..stats.initial_bias import mser
from ..stats.relaxation import warmup_needed
from .replication import turn_of
from .settings import Settings
from .worker_pool import WorkerPool

if TYPE_CHECKING:
    from ..engine.dispatch import Run

PILOTS = 5
LONGEST_WARMUP = 2_000_000
"""Unless the run itself is longer."""

_FIRST_PILOT = 2**32
_MOST_BATCHES = 4000


@dataclass(frozen=True)
class WarmUp:
    """In arrivals. `mser` is None where no pilot was run."""

    customers: int
    method: str
    mser: int | None = None


@dataclass(frozen=True, eq=False)
class StartUp:
    """The number that arrivals find from an empty start: means over runs, and over batches of
    `batch` arrivals in a row. That is five, or in a long start-up a multiple of five.
    """

    found: Floats
    batch: int
    runs: int


def choose_warmup(
    system: System,
    settings: Settings,
    arrivals: float,
    pool: WorkerPool,
    report: Callable[[int], None],
) -> WarmUp:
    """For replications that each measure `arrivals` customers."""
    if settings.warmup is not None:
        return WarmUp(settings.warmup, "given")
    if not system.stable or arrivals <= replay_length(system):
        return WarmUp(0, "none")
    floor, longest = math.ceil(warmup_needed(system)), math.ceil(max(arrivals, LONGEST_WARMUP))
    if floor >= longest or not system.is_random:
        return WarmUp(min(floor, longest), "relaxation time")
    length = max(3 * floor, 1000)
    while True:
        pilots = start_up(system, settings.seed, PILOTS, length, pool, report)
        cut = mser(pilots.found) * pilots.batch
        if cut < 0.45 * length or length > longest:  # else the transient outlasts the pilots
            break
        length *= 2
    return WarmUp(
        min(max(cut, floor), longest), "MSER-5" if cut > floor else "relaxation time", cut
    )


def replay_length(system: System) -> int:
    """The customers in one pass over a replayed trace, which starts empty as it was taken; or 0."""
    traces = {
        name: len(x.values) for name, x in system.sampled_times.items() if isinstance(x, Trace)
    }
    arrivals = [name for name in system.sampled_times if name.endswith("arrival")]
    if len(arrivals) > 1:
        return sum(traces[name] for name in arrivals) if set(arrivals) <= traces.keys() else 0
    return min(traces.values(), default=0) if arrivals[0] in traces or not system.is_random else 0


def start_up(
    system: System,
    seed: int,
    runs: int,
    length: int,
    pool: WorkerPool,
    report: Callable[[int], None],
) -> StartUp:
    batch = 5 * math.ceil(length / (5 * _MOST_BATCHES))
    count = math.ceil(length / batch)
    pilots = (_Pilot(system, seed, _FIRST_PILOT + i, batch, count) for i in range(runs))
    total = sum((pilot.sums for pilot in pool.finish(pilots, report)), np.zeros(count))
    return StartUp(total / (runs * batch), batch, runs)


class _Pilot:
    def __init__(self, system: System, seed: int, index: int, batch: int, count: int) -> None:
        self._source, self._batch = (system, seed, index), batch
        self._station: Run | None = None
        self.sums = np.zeros(count)
        self.arrivals = 0
        self.done = False

    def take_turn(self) -> "_Pilot":
        station, end = self._station or start_run(*self._source), len(self.sums) * self._batch
        station.advance(min(station.arrivals + turn_of(self._source[0]), end), sink=self._add)
        self.done = station.overflowed or station.arrivals == end
        self._station = None if self.done else station
        return self

    def _add(self, customers: Customers) -> None:
        places = (self.arrivals + np.arange(len(customers.found))) // self._batch
        self.sums += np.bincount(places, customers.found, len(self.sums))
        self.arrivals += len(places)
