"""Distributions of the number present, cut and binned to what a plot can show."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...core.model import Floats
from .figure import Axis, Role, Series, Style


@dataclass(frozen=True)
class StateBins:
    """States `first` up to `first + count·width`, in bins of `width` states."""

    first: int
    width: int
    count: int

    @classmethod
    def covering(
        cls, distributions: Sequence[Floats], tail: float = 0.005, most: int = 70
    ) -> "StateBins":
        """All but `tail` of each distribution, in at most `most` bins."""
        first, last = math.inf, 5
        for shares in filter(len, distributions):
            total = np.cumsum(shares)
            low, high = np.searchsorted(total, np.array([tail / 10, 1 - tail]) * total[-1])
            first, last = min(first, int(low)), max(last, int(high))
        first = 0 if first < last / 3 or math.isinf(first) else max(min(int(first), last - 5), 0)
        width = math.ceil((last - first + 1) / most)
        return cls(first, width, math.ceil((last - first + 1) / width))

    def axis(self) -> Axis:
        label = "customers present, n" if self.width == 1 else f"n, in bins of {self.width:,}"
        return Axis(
            label, (self.first - 0.6, self.first + self.count * self.width - 0.4), whole=True
        )

    def series(self, name: str, style: Style, role: Role, shares: Floats) -> Series:
        """The total share of each bin, at its middle."""
        shown = shares[self.first : self.first + self.count * self.width]
        totals = np.pad(shown, (0, -len(shown) % self.width)).reshape(-1, self.width).sum(axis=1)
        middles = np.arange(len(totals), dtype=float) * self.width
        middles += self.first + (self.width - 1) / 2
        return Series(name, style, role, middles, totals, width=self.width)
