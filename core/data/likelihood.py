"""How well a distribution accounts for measured times, which are rounded.

A value stands for the cell of times that round to it. So zeros and ties need no special case, and
the cost of a fit depends on the number of cells, not on that of the values.
"""

import math

import numpy as np

from ..model import Distribution, Floats
from .measurements import Measurements

_MOST_CELLS = 1500
_FEWEST_EXPECTED = 5
_PLACES, _WEIGHTS = (each / 2 for each in np.polynomial.legendre.leggauss(4))


class Cells:
    def __init__(self, measurements: Measurements) -> None:
        self._sorted, self._step = np.sort(measurements.values), measurements.resolution
        # The difference of two rounded timestamps is off by up to a whole step either way.
        self._blurred = measurements.are_gaps and self._step > 1e-4 * self._sorted.mean()
        values, counts = np.unique(self._sorted, return_counts=True)
        half = np.maximum(
            self._step / 2, 1e-7 * np.maximum(values, values[1] if len(values) > 1 else 0)
        )
        self.lows, self.highs = np.maximum(values - half, 0), values + half
        if len(values) > _MOST_CELLS:
            ranks = np.linspace(0, len(values), _MOST_CELLS, endpoint=False).astype(int)
            ends = np.arange(100), len(values) - np.arange(1, 101)  # the tails decide much
            firsts = np.unique(np.concatenate([ranks, *ends]))
            bounds = (values[firsts[1:]] + values[firsts[1:] - 1]) / 2
            self.lows = np.append(self.lows[0], bounds)
            self.highs = np.append(bounds, self.highs[-1])
            counts = np.add.reduceat(counts, firsts)
        self.counts = counts

    def log_likelihood(self, distribution: Distribution) -> float:
        """On the scale of a density."""
        lower = self.highs < distribution.mean / 4  # where 1 − F has lost its digits
        shares = self._over(distribution, self.lows) - self._over(distribution, self.highs)
        if not self._blurred and lower.any():
            ends = (
                distribution.moment_within(0, edges[lower]) for edges in (self.highs, self.lows)
            )
            shares[lower] = next(ends) - next(ends)
        return float(self.counts @ np.log(np.maximum(shares, 1e-300) / (self.highs - self.lows)))

    def distance(self, distribution: Distribution) -> float:
        """Kolmogorov's: the widest gap between the two distribution functions."""
        upto = np.cumsum(self.counts) / self.counts.sum()
        below, above = (1 - self._over(distribution, edges) for edges in (self.lows, self.highs))
        return float(max(np.abs(upto - above).max(), np.abs(np.append(0, upto[:-1]) - below).max()))

    def p_value(self, distribution: Distribution, fitted: int) -> float | None:
        """Of Pearson's χ² on classes of equal chance, with a degree of freedom less for each
        parameter that was `fitted`; None if none is left.
        """
        from scipy.special import chdtrc

        total = len(self._sorted)
        classes = min(round(2 * total**0.4), total // _FEWEST_EXPECTED)
        below = np.arange(1, classes) / max(classes, 1)
        edges = distribution.quantile(below, 1 - below)
        edges = np.unique(
            (np.floor(edges / self._step) + 0.5) * self._step if self._step else edges
        )
        expected = total * -np.diff(self._over(distribution, edges), prepend=1, append=0)
        seen = np.diff(np.searchsorted(self._sorted, edges, "right"), prepend=0, append=total)
        # Rounding can leave a class thin; it joins the one before.
        firsts = np.union1d([0], np.flatnonzero(expected > _FEWEST_EXPECTED / 2)[1:]).astype(int)
        expected, seen = np.add.reduceat(expected, firsts), np.add.reduceat(seen, firsts)
        if (freedom := len(seen) - 1 - fitted) < 1:
            return None
        return float(chdtrc(freedom, math.fsum((seen - expected) ** 2 / expected)))

    def _over(self, distribution: Distribution, edges: Floats) -> Floats:
        if not self._blurred:
            return np.where(edges > 0, distribution.share_over(edges), 1)
        times = np.maximum(edges[:, None] + self._step * _PLACES, 0)
        return np.where(
            edges > 0, distribution.share_over(times.ravel()).reshape(times.shape) @ _WEIGHTS, 1
        )
