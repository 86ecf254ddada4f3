"""Distributions of the number present, truncated and binned to what a plot can show."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.model import Floats
from .figure import Axis, Role, Series, Style


@dataclass(frozen=True)
class StateBins:
    """`count` bins of `width` consecutive states each, starting at the state `first`."""

    first: int
    width: int
    count: int

    @classmethod
    def covering(
        cls, distributions: Sequence[Floats], tail: float = 0.005, max_bins: int = 70
    ) -> "StateBins":
        """Return at most `max_bins` bins that cover all but about `tail` of each distribution."""
        first, last = math.inf, 5
        for pi in filter(len, distributions):
            cumulative = np.cumsum(pi)
            low, high = np.searchsorted(
                cumulative, np.array([tail / 10, 1 - tail]) * cumulative[-1]
            )
            first, last = min(first, int(low)), max(last, int(high))
        first = 0 if first < last / 3 or math.isinf(first) else max(min(int(first), last - 5), 0)
        width = math.ceil((last - first + 1) / max_bins)
        return cls(first, width, math.ceil((last - first + 1) / width))

    def axis(self) -> Axis:
        """Return the x axis that spans the bins."""
        label = "customers present, n" if self.width == 1 else f"n, in bins of {self.width:,}"
        return Axis(
            label,
            (self.first - 0.6, self.first + self.count * self.width - 0.4),
            integer_ticks=True,
        )

    def series(self, name: str, style: Style, role: Role, pi: Floats) -> Series:
        """Return a series with the total of `pi` in each bin, at the bin's midpoint.

        `pi[n]` is the probability of n customers present.
        """
        shown = pi[self.first : self.first + self.count * self.width]
        totals = np.pad(shown, (0, -len(shown) % self.width)).reshape(-1, self.width).sum(axis=1)
        midpoints = np.arange(len(totals), dtype=float) * self.width
        midpoints += self.first + (self.width - 1) / 2
        return Series(name, style, role, midpoints, totals, width=self.width)
