"""One replication, done in short turns so that it can be reported on and abandoned."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..engine.dispatch import fits_fcfs_kernel, start_run
from ..engine.streams import OBSERVERS, generator
from ..model import Floats, System
from ..model.fluid import typical_rate
from ..model.tally import Customers, Tally
from ..stats.times import TimeBins
from .record import RunRecord
from .settings import OBSERVERS_PER_ARRIVAL, LengthUnit, Settings

if TYPE_CHECKING:
    from ..engine.dispatch import Run

TURN = 1_000_000
"""The most customers in one turn: a few hundredths of a second."""


def turn_of(system: System, lean: int = TURN) -> int:
    """As many customers as take the time of `lean` in the lean kernel."""
    return math.ceil(lean / (1 if fits_fcfs_kernel(system) else 4 * system.steps_per_customer))


@dataclass(frozen=True)
class Schedule:
    """The warm-up, and the length that has been measured by the end of each slice.

    The warm-up is a time if the lengths are times, and otherwise a number of arrivals.
    """

    warmup: float
    lengths: tuple[float, ...]
    unit: LengthUnit

    @classmethod
    def even(
        cls, warmup: float, length: float, slices: int, also: tuple[float, ...], unit: LengthUnit
    ) -> "Schedule":
        ends = [length * i / slices for i in range(1, slices)]
        ends = ends if unit == "time" else [math.ceil(end) for end in ends]
        return cls(warmup, tuple(sorted({*ends, *also, length})), unit)


class Replication:
    """It can be pickled between turns, so any executor can run it."""

    def __init__(self, system: System, settings: Settings, schedule: Schedule, index: int) -> None:
        index += settings.first_stream
        self.record = RunRecord(system, TimeBins() if settings.distributions else None)
        self.arrivals = 0
        self.done = False
        self.overflowed = False
        self._settings, self._schedule, self._index = settings, schedule, index
        self._warm = schedule.warmup == 0
        self._station: Run | None = None
        self._observers = generator(settings.seed, index, OBSERVERS)

    def take_turn(self) -> "Replication":
        record, schedule = self.record, self._schedule
        station = self._station or start_run(record.system, self._settings.seed, self._index)
        last = station.arrivals + turn_of(record.system)
        while not self.done:
            if not self._finish_slice(station, last) and not station.overflowed:
                break
            # A run that overflows while warming up keeps what it saw.
            if self._warm or station.overflowed:
                # A run from empty ends as a day does, by serving those who are left.
                closing = not (schedule.warmup or station.overflowed)
                closing &= record.count + 1 == len(schedule.lengths)
                tally = station.last_tally(self._sink) if closing else station.tally()
                record.add(tally, [*map(self._sample, (tally, *tally.parts))])
            station.clear_tally()
            self._warm = True
            self.done = station.overflowed or record.count == len(schedule.lengths)
        self.arrivals, self.overflowed = station.arrivals, station.overflowed
        self._station = None if self.done else station
        return self

    @property
    def _sink(self) -> Callable[[Customers], None] | None:
        return self.record.add_customers if self._warm and self.record.times else None

    def _finish_slice(self, run: "Run", last_arrival: int) -> bool:
        """Advance to the end of the warm-up or of the current slice, and return whether it came.

        The run stops earlier at the `last_arrival` of this turn, or if it overflows.
        """
        schedule, sink, done = self._schedule, self._sink, self.record.count
        if self._warm and schedule.unit == "completions":
            wanted = schedule.lengths[done] - (schedule.lengths[done - 1] if done else 0)
            # An event completes at most one customer, so this many events never go too far.
            while (missing := int(wanted) - run.completions) and run.arrivals < last_arrival:
                run.advance(last_arrival, events=run.events + missing, sink=sink)
                if run.overflowed:
                    return False
            return missing == 0
        end = schedule.warmup + (schedule.lengths[done] if self._warm else 0)
        if schedule.unit != "time":
            run.advance(min(int(end), last_arrival), sink=sink)
            return run.arrivals == end
        run.advance(last_arrival, until=end, sink=sink)
        if run.arrivals == last_arrival or run.overflowed:
            return False
        run.idle_until(end)
        return True

    def _sample(self, tally: Tally) -> Floats:
        """Observers do not disturb the queue, so given its path the number who find each state is
        Poisson, with a mean of their rate times the time spent there. They need no events.
        """
        if self._settings.sampling != "observers":
            return tally.found if self._settings.sampling == "arrivals" else tally.time_at
        usual = OBSERVERS_PER_ARRIVAL * typical_rate(self.record.system)
        rate = self._settings.observer_rate or usual
        return self._observers.poisson(rate * tally.time_at).astype(float)
