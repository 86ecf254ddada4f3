"""A distribution of the number present: a list, and perhaps a matrix-geometric tail after it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.model import Floats
from .guards import LONGEST_TAIL, NEGLIGIBLE


@dataclass(frozen=True)
class GeometricTail:
    """Its jth share is start·Rʲ·weights. `totals` is (I − R)⁻¹."""

    start: Floats
    ratio: Floats
    totals: Floats
    weights: Floats

    @classmethod
    def scalar(cls, first: float, ratio: float, gap: float) -> "GeometricTail":
        return cls(np.array([first]), np.array([[ratio]]), np.array([[1 / gap]]), np.ones(1))

    def moments(self) -> tuple[float, float, float]:
        """The sums of its shares times 1, j and j²."""
        mass = self.start @ self.totals
        first = mass @ self.ratio @ self.totals
        second = first + 2 * (first @ self.ratio @ self.totals)
        return float(mass @ self.weights), float(first @ self.weights), float(second @ self.weights)

    def at(self, j: int, *, onward: bool) -> float:
        row = self.start @ np.linalg.matrix_power(self.ratio, j)
        return float((row @ self.totals if onward else row) @ self.weights)

    def listed(self) -> Floats:
        """Until the rest is negligible, in blocks that double up to 256 shares."""
        columns, leap = self.weights[:, None], self.ratio
        while columns.shape[1] < 256:
            columns, leap = np.hstack([columns, leap @ columns]), leap @ leap
        row, blocks, onward = self.start, [], self.totals @ columns
        while len(blocks) * 256 < LONGEST_TAIL:
            kept = np.count_nonzero(row @ onward > NEGLIGIBLE)
            blocks.append((row @ columns)[: max(kept, not blocks)])
            if kept < 256:
                break
            row = row @ leap
        return np.concatenate(blocks)[:LONGEST_TAIL]


@dataclass(frozen=True)
class Shares:
    """A list that was cut short vouches only for the shares above its `floor`."""

    head: Floats
    tail: GeometricTail | None = None
    floor: float = 0.0

    @cached_property
    def _tail_moments(self) -> tuple[float, float, float]:
        return self.tail.moments() if self.tail else (0.0, 0.0, 0.0)

    def excess(self, over: int = 0) -> tuple[float, float]:
        """The mean and the variance of max(N − over, 0). The tail must start at `over` or later."""
        values, first = np.maximum(np.arange(len(self.head)) - over, 0.0), len(self.head) - over
        mass, by_j, by_square = self._tail_moments
        mean = float(np.sum(values * self.head)) + first * mass + by_j
        in_tail = (first - mean) ** 2 * mass + 2 * (first - mean) * by_j + by_square
        return mean, float(np.sum((values - mean) ** 2 * self.head)) + in_tail

    def busy(self, servers: int) -> float:
        in_service = np.minimum(np.arange(len(self.head)), servers)
        return min(float(np.sum(in_service * self.head)) + servers * self._tail_moments[0], servers)

    def between(self, first: int, end: int | None = None) -> float:
        """The share from `first` up to, but not with, `end`, which must lie in the list."""
        if self.tail and first > len(self.head):
            return self.tail.at(first - len(self.head), onward=True)
        return min(float(self.head[first:end].sum()) + self._tail_moments[0] * (end is None), 1.0)

    def at(self, n: int) -> float:
        if n < len(self.head):
            return float(self.head[n])
        return self.tail.at(n - len(self.head), onward=False) if self.tail else 0.0

    def listed(self, *, whole: bool) -> Floats:
        """Unless `whole`, without the negligible end."""
        if self.tail:
            return np.concatenate([self.head, self.tail.listed()])
        kept = len(self.head) if whole else np.sum(np.cumsum(self.head[::-1]) > NEGLIGIBLE)
        return self.head[:kept].copy()
