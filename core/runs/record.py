"""What a run has measured so far, slice by slice."""

from dataclasses import dataclass, field

import numpy as np

from ..model import Floats, Scenario
from ..model.tally import Tally
from ..stats.histogram import StateHistogram
from ..stats.sums import Sums, sum_up


@dataclass
class Record:
    scenario: Scenario
    by_time: StateHistogram = field(default_factory=StateHistogram)
    by_arrival: StateHistogram = field(default_factory=StateHistogram)
    count: int = 0
    _rows: Floats = field(default_factory=lambda: np.empty((32, len(Sums._fields))))

    def add(self, tally: Tally) -> None:
        if self.count == len(self._rows):
            self._rows = np.concatenate([self._rows, self._rows])
        self._rows[self.count] = sum_up(tally, self.scenario)
        self.count += 1
        self.by_time.add(tally.lowest, tally.time_at)
        self.by_arrival.add(tally.lowest, tally.found)

    @property
    def slices(self) -> Floats:
        """A row of sums for each tally."""
        return self._rows[: self.count]
