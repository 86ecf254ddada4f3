"""What a run has measured so far, slice by slice."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..model import Floats, System
from ..model.tally import Customers, Tally
from ..stats.histogram import StateHistogram
from ..stats.sum_columns import WIDTH
from ..stats.sums import row_of_sums
from ..stats.time_bins import TimeBins


@dataclass
class RunRecord:
    """The row of sums of each finished slice of a run, and histograms over all of those slices.

    `sampled` has the number present as the run samples it, and `by_arrival` as arrivals find it.
    `count` is the number of slices.
    """

    system: System
    times: TimeBins | None = None
    sampled: StateHistogram = field(default_factory=StateHistogram)
    by_arrival: StateHistogram = field(default_factory=StateHistogram)
    count: int = 0
    parts: dict[str, StateHistogram] = field(init=False)
    """The sampled number present in each class or station."""

    def __post_init__(self) -> None:
        self.parts = {name: StateHistogram() for name in self.system.parts}
        self._rows = np.empty((32, WIDTH * (1 + len(self.parts))))

    def add(self, tally: Tally, weights: Sequence[Floats]) -> None:
        """Record the tally of a finished slice.

        `weights` has the sampling weight of each state, for the system and then for each part.
        """
        if self.count == len(self._rows):
            self._rows = np.concatenate([self._rows, self._rows])
        self._rows[self.count] = row_of_sums(tally, weights, self.system)
        self.count += 1
        histograms = self.sampled, *self.parts.values()
        for histogram, each, sampled in zip(
            histograms, (tally, *tally.parts), weights, strict=True
        ):
            histogram.add(each.lowest, sampled)
        self.by_arrival.add(tally.lowest, tally.found)
        if self.times:
            self.times.end_batch_if_full()

    def add_customers(self, customers: Customers) -> None:
        """Count the customers' waiting and sojourn times, if the record has bins for them."""
        from ..engine.binning import bin_times

        if times := self.times:
            bins = times.groups[-1], times.least, times.greatest, times.tied
            typical = self.system.bottleneck.service.mean
            bin_times(customers.waits, customers.services, customers.unit, typical, *bins)

    @property
    def slices(self) -> Floats:
        """A row of sums for each finished slice."""
        return self._rows[: self.count]
