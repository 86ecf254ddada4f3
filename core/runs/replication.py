"""One replication, run in short turns so that it can report progress and be cancelled."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..base.errors import InputError
from ..engine.dispatch import fits_fcfs_kernel, start_run
from ..engine.scene import Deadlock
from ..engine.streams import OBSERVERS, generator
from ..model import Floats, System
from ..model.fluid import typical_rate
from ..model.tally import Customers, Tally
from ..stats.time_bins import TimeBins
from .record import RunRecord
from .settings import OBSERVERS_PER_ARRIVAL, LengthUnit, Settings, expected_arrivals

if TYPE_CHECKING:
    from ..engine.dispatch import Run

CUSTOMERS_PER_TURN = 1_000_000
"""The most customers in one turn of the FCFS kernel, which take a few hundredths of a second."""
_FEW_ARRIVALS = 50_000
"""A run that counts completions may take this many arrivals, however few complete."""


def equivalent_customers(system: System, fcfs_customers: int) -> int:
    """Return how many customers of a system cost as much as `fcfs_customers` in the FCFS kernel."""
    return math.ceil(
        fcfs_customers / (1 if fits_fcfs_kernel(system) else 4 * system.cost_per_customer)
    )


@dataclass(frozen=True)
class Schedule:
    """The warm-up, and the run length that has been measured by the end of each slice.

    Both are in `unit`. A run that starts measuring at an arrival and stops at a completion would
    count a service for part of its time, and so be biased.
    """

    warmup: float
    lengths: tuple[float, ...]
    unit: LengthUnit

    @classmethod
    def even(
        cls,
        warmup: float,
        length: float,
        slices: int,
        extra_ends: tuple[float, ...],
        unit: LengthUnit,
    ) -> "Schedule":
        """Return a schedule of equal slices, which are also cut at the lengths in `extra_ends`."""
        ends = [length * i / slices for i in range(1, slices)]
        ends = ends if unit == "time" else [math.ceil(end) for end in ends]
        return cls(warmup, tuple(sorted({*ends, *extra_ends, length})), unit)


class Replication:
    """One replication, as a `Resumable`. It can be pickled between turns, for any executor."""

    def __init__(self, system: System, settings: Settings, schedule: Schedule, index: int) -> None:
        index += settings.first_replication
        self.record = RunRecord(system, TimeBins() if settings.distributions else None)
        self.progress = 0
        self.done = False
        self.overflowed = False
        self.deadlock: Deadlock | None = None
        self._settings, self._schedule, self._index = settings, schedule, index
        self._warmed_up = schedule.warmup == 0
        self._completed = 0
        """The completions up to the start of the current slice."""
        self._run: Run | None = None
        self._observers = generator(settings.seed, index, OBSERVERS)

    def take_turn(self) -> "Replication":
        """Simulate up to a turn's worth of arrivals, and record each slice that ends meanwhile."""
        record, schedule = self.record, self._schedule
        run = self._run or start_run(record.system, self._settings.seed, self._index)
        last = run.arrivals + equivalent_customers(record.system, CUSTOMERS_PER_TURN)
        while not self.done:
            if not self._finish_slice(run, last) and not run.overflowed:
                break
            # A run that overflows while warming up keeps its measurements.
            if self._warmed_up or run.overflowed:
                # A run without a warm-up ends by serving the customers who are still present.
                closing = not (schedule.warmup or run.overflowed)
                closing &= record.count + 1 == len(schedule.lengths)
                tally = run.finish_and_tally(self._sink) if closing else run.tally()
                record.add(tally, [*map(self._sampling_weights, (tally, *tally.parts))])
            self._completed += run.completions
            run.clear_tally()
            self._warmed_up = True
            self.done = run.overflowed or record.count == len(schedule.lengths)
        self.progress, self.overflowed, self.deadlock = run.arrivals, run.overflowed, run.deadlock
        self._run = None if self.done else run
        return self

    @property
    def _sink(self) -> Callable[[Customers], None] | None:
        """The callback that bins customers' times, or None while those are not wanted."""
        return self.record.add_customers if self._warmed_up and self.record.times else None

    def _finish_slice(self, run: "Run", last_arrival: int) -> bool:
        """Advance to the end of the warm-up or current slice, and return whether it was reached.

        The run stops earlier at the `last_arrival` of this turn, or if it overflows.
        """
        schedule, sink, slices_done = self._schedule, self._sink, self.record.count
        end = schedule.warmup + (schedule.lengths[slices_done] if self._warmed_up else 0)
        if schedule.unit == "completions":
            return self._reach_completions(run, int(end), last_arrival)
        if schedule.unit == "arrivals":
            run.advance(min(int(end), last_arrival), sink=sink)
            return run.arrivals == end
        run.advance(last_arrival, until=end, sink=sink)
        if run.arrivals == last_arrival or run.overflowed:
            return False
        run.idle_until(end)
        return True

    def _reach_completions(self, run: "Run", end: int, last_arrival: int) -> bool:
        """Advance until `end` customers have completed in all, and return whether they have.

        Raise an InputError if arrivals far exceed the expected number, as when services are
        always interrupted.
        """
        most_arrivals = _FEW_ARRIVALS + 100 * expected_arrivals(
            end, "completions", self.record.system
        )
        while (missing := end - self._completed - run.completions) and run.arrivals < last_arrival:
            # An event completes at most one customer, so this many events never go too far.
            run.advance(last_arrival, events=run.events + missing, sink=self._sink)
            if run.overflowed:
                return False
            if run.arrivals > most_arrivals:
                reason = "almost nobody completes a service here; give customers or a time"
                raise InputError(reason, "completions")
        return missing == 0

    def _sampling_weights(self, tally: Tally) -> Floats:
        """Return the weight of each state of a tally: its time, arrivals or observers.

        Observers do not disturb the queue. Given its path, the number who find each state is
        therefore Poisson, with a mean of their rate times the time spent there, and they need no
        events.
        """
        if self._settings.sampling != "observers":
            return tally.found if self._settings.sampling == "arrivals" else tally.time_at
        usual = OBSERVERS_PER_ARRIVAL * typical_rate(self.record.system)
        rate = self._settings.observer_rate or usual
        return self._observers.poisson(rate * tally.time_at).astype(float)
