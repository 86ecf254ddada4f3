"""The distribution of the number present, gathered over tallies."""

import numpy as np

from ..base.limits import MAX_LISTED_STATES
from ..model import Floats


class StateHistogram:
    """The time, or the number of samples, with n = 0, 1, … customers present.

    States from `MAX_LISTED_STATES` on count only in the total.
    """

    def __init__(self) -> None:
        self._weights = np.zeros(0)
        self._used = 0
        self._total = 0.0

    def add(self, lowest: int, weights: Floats) -> None:
        """Add weights to the consecutive states from `lowest` on."""
        self._total += float(weights.sum())
        listed = weights[: max(MAX_LISTED_STATES - lowest, 0)]
        if not len(listed):
            return
        end = lowest + len(listed)
        if end > len(self._weights):
            self._weights = np.pad(self._weights, (0, end + end // 2 - len(self._weights)))
        self._weights[lowest:end] += listed
        self._used = max(self._used, end)

    def merge(self, other: "StateHistogram") -> None:
        """Add all the weights of another histogram."""
        total = self._total + other._total
        self.add(0, other._weights[: other._used])
        self._total = total

    def weight(self, first: int, end: int | None) -> float:
        """Return the weight of the states with `first` ≤ n < `end`. None means no upper limit."""
        if end is None:
            if first >= self._used and self._used < MAX_LISTED_STATES:
                return 0.0  # the subtraction below could leave a rounding error
            return max(self._total - float(self._weights[:first].sum()), 0)
        return float(self._weights[first:end].sum())

    def probabilities(self) -> Floats:
        """Return each state's fraction of the total weight, or an empty array if there is none."""
        return self._weights[: self._used] / self._total if self._total else np.zeros(0)
