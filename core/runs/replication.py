"""One replication, done in short turns so that it can be reported on and abandoned."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..engine.dispatch import is_lean, start_run
from ..engine.streams import OBSERVERS, generator
from ..model import Floats, Scenario
from ..model.fluid import typical_rate
from ..model.tally import Customers, Tally
from ..stats.times import TimeBins
from .record import Record
from .settings import OBSERVERS_PER_ARRIVAL, Settings

if TYPE_CHECKING:
    from ..engine.dispatch import Run

TURN = 1_000_000
"""The most customers in one turn: a few hundredths of a second."""


def turn_of(scenario: Scenario, lean: int = TURN) -> int:
    """As many customers as take the time of `lean` in the lean kernel."""
    return math.ceil(lean / (1 if is_lean(scenario) else 4 * scenario.steps_per_customer))


@dataclass(frozen=True)
class Schedule:
    """The warm-up, and the length measured by the end of each slice, in arrivals or in time."""

    warmup: float
    lengths: tuple[float, ...]
    by_time: bool

    @classmethod
    def even(
        cls, warmup: float, length: float, slices: int, also: tuple[float, ...], *, by_time: bool
    ) -> "Schedule":
        ends = [length * i / slices for i in range(1, slices)]
        ends = ends if by_time else [math.ceil(end) for end in ends]
        return cls(warmup, tuple(sorted({*ends, *also, length})), by_time)


class Replication:
    """It can be pickled between turns, so any executor can run it."""

    def __init__(
        self, scenario: Scenario, settings: Settings, schedule: Schedule, index: int
    ) -> None:
        index += settings.first_stream
        self.record = Record(scenario, TimeBins() if settings.distributions else None)
        self.arrivals = 0
        self.done = False
        self.overflowed = False
        self._settings, self._schedule, self._index = settings, schedule, index
        self._warm = schedule.warmup == 0
        self._station: Run | None = None
        self._observers = generator(settings.seed, index, OBSERVERS)

    def take_turn(self) -> "Replication":
        record, schedule = self.record, self._schedule
        station = self._station or start_run(record.scenario, self._settings.seed, self._index)
        last = station.arrivals + turn_of(record.scenario)
        while not self.done:
            end = schedule.warmup + (schedule.lengths[record.count] if self._warm else 0)
            if not self._reach(station, end, last) and not station.overflowed:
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

    def _reach(self, station: "Run", end: float, last: int) -> bool:
        sink = self._sink
        if not self._schedule.by_time:
            station.advance(min(int(end), last), sink=sink)
            return station.arrivals == end
        station.advance(last, until=end, sink=sink)
        if station.arrivals == last or station.overflowed:
            return False
        station.idle_until(end)
        return True

    def _sample(self, tally: Tally) -> Floats:
        """Observers do not disturb the queue, so given its path the number who find each state is
        Poisson, with a mean of their rate times the time spent there. They need no events.
        """
        if self._settings.sampling != "observers":
            return tally.found if self._settings.sampling == "arrivals" else tally.time_at
        usual = OBSERVERS_PER_ARRIVAL * typical_rate(self.record.scenario)
        rate = self._settings.observer_rate or usual
        return self._observers.poisson(rate * tally.time_at).astype(float)
