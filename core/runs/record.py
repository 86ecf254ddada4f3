"""What a run has measured so far, slice by slice."""

from dataclasses import dataclass, field

import numpy as np

from ..model import Floats, Scenario
from ..model.tally import Customers, Tally
from ..stats.histogram import StateHistogram
from ..stats.sums import Sums, sum_up
from ..stats.times import TimeBins


@dataclass
class Record:
    scenario: Scenario
    times: TimeBins | None = None
    sampled: StateHistogram = field(default_factory=StateHistogram)
    by_arrival: StateHistogram = field(default_factory=StateHistogram)
    count: int = 0
    _rows: Floats = field(default_factory=lambda: np.empty((32, len(Sums._fields))))

    def add(self, tally: Tally, weights: Floats) -> None:
        """`weights` is how much each state of the tally was sampled."""
        if self.count == len(self._rows):
            self._rows = np.concatenate([self._rows, self._rows])
        self._rows[self.count] = sum_up(tally, weights, self.scenario)
        self.count += 1
        self.sampled.add(tally.lowest, weights)
        self.by_arrival.add(tally.lowest, tally.found)
        if self.times:
            self.times.end_batch_if_full()

    def add_customers(self, customers: Customers) -> None:
        from ..engine.binning import bin_times

        if times := self.times:
            bins = times.groups[-1], times.least, times.greatest
            typical = self.scenario.service.mean
            bin_times(customers.waits, customers.services, customers.unit, typical, *bins)

    @property
    def slices(self) -> Floats:
        """A row of sums for each tally."""
        return self._rows[: self.count]
