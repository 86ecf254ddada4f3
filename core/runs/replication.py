"""One replication, done in short turns so that it can be reported on and abandoned."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..model import Scenario
from .record import Record

if TYPE_CHECKING:
    from ..engine.station import Station

TURN = 1_000_000
"""The most customers in one turn: a few hundredths of a second."""


@dataclass(frozen=True)
class Schedule:
    """Where the warm-up ends and then each slice, in arrivals or in time from the start."""

    warmup: float
    ends: tuple[float, ...]
    by_time: bool

    @classmethod
    def even(cls, warmup: float, length: float, slices: int, *, by_time: bool) -> "Schedule":
        steps = range(1, slices + 1)
        if by_time:
            return cls(warmup, tuple(warmup + length * i / slices for i in steps), True)
        ends = {warmup + -(-int(length) * i // slices) for i in steps}
        return cls(warmup, tuple(sorted(ends)), False)

    def arrivals(self, span: float, scenario: Scenario) -> float:
        """How many customers are expected in a span of this schedule."""
        return span * scenario.arrival_rate if self.by_time else span


class Replication:
    """It can be pickled between turns, so any executor can run it."""

    def __init__(self, scenario: Scenario, schedule: Schedule, seed: int, index: int) -> None:
        self.schedule = schedule
        self.seed = seed
        self.index = index
        self.record = Record(scenario)
        self.arrivals = 0
        self.done = False
        self.overflowed = False
        self._warm = schedule.warmup == 0
        self._station: Station | None = None

    def take_turn(self) -> "Replication":
        from ..engine.station import Station

        station = self._station or Station(self.record.scenario, self.seed, self.index)
        last = station.arrivals + TURN
        while not self.done:
            end = self.schedule.ends[self.record.count] if self._warm else self.schedule.warmup
            if not self._reach(station, end, last) and not station.overflowed:
                break
            # A run that overflows while warming up keeps what it saw.
            if self._warm or station.overflowed:
                self.record.add(station.tally())
            station.clear_tally()
            self._warm = True
            self.done = station.overflowed or self.record.count == len(self.schedule.ends)
        self.arrivals, self.overflowed = station.arrivals, station.overflowed
        self._station = None if self.done else station
        return self

    def _reach(self, station: "Station", end: float, last: int) -> bool:
        if not self.schedule.by_time:
            station.advance(min(int(end), last))
            return station.arrivals == end
        station.advance(last, until=end)
        if station.arrivals == last or station.overflowed:
            return False
        station.idle_until(end)
        return True
