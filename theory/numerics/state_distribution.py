"""A distribution of the number present: a list, and perhaps a matrix-geometric tail after it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.model import Floats
from .guards import MAX_TAIL_STATES, NEGLIGIBLE


@dataclass(frozen=True)
class GeometricTail:
    """A matrix-geometric tail, whose jth probability is start·Rʲ·weights.

    `ratio` is R, and `totals` is (I − R)⁻¹.
    """

    start: Floats
    ratio: Floats
    totals: Floats
    weights: Floats

    @classmethod
    def scalar(cls, first: float, ratio: float, complement: float) -> "GeometricTail":
        """Return the tail first·ratioʲ.

        `complement` is 1 − ratio, computed without cancellation.
        """
        return cls(np.array([first]), np.array([[ratio]]), np.array([[1 / complement]]), np.ones(1))

    def moments(self) -> tuple[float, float, float]:
        """Return the sums of the tail's probabilities times 1, j and j²."""
        mass = self.start @ self.totals
        first = mass @ self.ratio @ self.totals
        second = first + 2 * (first @ self.ratio @ self.totals)
        return float(mass @ self.weights), float(first @ self.weights), float(second @ self.weights)

    def at(self, j: int, *, onward: bool) -> float:
        """Return the jth probability, or with `onward` the sum of all from the jth on."""
        row = self.start @ np.linalg.matrix_power(self.ratio, j)
        return float((row @ self.totals if onward else row) @ self.weights)

    def to_array(self) -> Floats:
        """Return the probabilities until the rest is negligible, but at most `MAX_TAIL_STATES`."""
        columns, power = self.weights[:, None], self.ratio
        while columns.shape[1] < 256:
            columns, power = np.hstack([columns, power @ columns]), power @ power
        row, blocks, onward = self.start, [], self.totals @ columns
        while len(blocks) * 256 < MAX_TAIL_STATES:
            kept = np.count_nonzero(row @ onward > NEGLIGIBLE)
            blocks.append((row @ columns)[: max(kept, not blocks)])
            if kept < 256:
                break
            row = row @ power
        return np.concatenate(blocks)[:MAX_TAIL_STATES]


@dataclass(frozen=True)
class StateDistribution:
    """A distribution of the number present N: the probabilities in `head`, and then a `tail`.

    If the chain was truncated, only the probabilities above `floor` are reliable.
    """

    head: Floats
    tail: GeometricTail | None = None
    floor: float = 0.0

    @cached_property
    def _tail_moments(self) -> tuple[float, float, float]:
        return self.tail.moments() if self.tail else (0.0, 0.0, 0.0)

    def excess_moments(self, over: int = 0) -> tuple[float, float]:
        """Return the mean and the variance of max(N − over, 0).

        The tail must start at `over` or later.
        """
        values, first = np.maximum(np.arange(len(self.head)) - over, 0.0), len(self.head) - over
        mass, by_j, by_square = self._tail_moments
        mean = float(np.sum(values * self.head)) + first * mass + by_j
        in_tail = (first - mean) ** 2 * mass + 2 * (first - mean) * by_j + by_square
        return mean, float(np.sum((values - mean) ** 2 * self.head)) + in_tail

    def mean_busy(self, servers: int) -> float:
        """Return the mean number of busy servers, E[min(N, servers)]."""
        in_service = np.minimum(np.arange(len(self.head)), servers)
        return min(float(np.sum(in_service * self.head)) + servers * self._tail_moments[0], servers)

    def between(self, first: int, end: int | None = None) -> float:
        """Return P(first ≤ N < end). With a tail, `end` must lie in the head or be None."""
        if self.tail and first > len(self.head):
            return self.tail.at(first - len(self.head), onward=True)
        return min(float(self.head[first:end].sum()) + self._tail_moments[0] * (end is None), 1.0)

    def at(self, n: int) -> float:
        """Return P(N = n)."""
        if n < len(self.head):
            return float(self.head[n])
        return self.tail.at(n - len(self.head), onward=False) if self.tail else 0.0

    def to_array(self, *, complete: bool) -> Floats:
        """Return the probabilities as an array.

        A negligible end is left out, unless the distribution has no tail and `complete` is set.
        """
        if self.tail:
            return np.concatenate([self.head, self.tail.to_array()])
        kept = len(self.head) if complete else np.sum(np.cumsum(self.head[::-1]) > NEGLIGIBLE)
        return self.head[:kept].copy()
