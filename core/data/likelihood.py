"""How well a distribution accounts for measured times, which are rounded.

A value stands for the bin of times that round to it. Zeros and ties therefore need no special case,
and the cost of a fit depends on the number of bins, not on the number of values.
"""

import math

import numpy as np

from ..model import Distribution, Floats
from .measurements import Measurements

_MAX_BINS = 1500
_MIN_EXPECTED = 5
"""The fewest values that a class of the χ² test is planned to hold."""
_GAUSS_NODES, _GAUSS_WEIGHTS = (each / 2 for each in np.polynomial.legendre.leggauss(4))


class BinnedSample:
    """Measured times, grouped into bins from `lows` to `highs` that hold `counts` values each.

    Each distinct value has its own bin. If there are too many, neighbouring bins are joined.
    """

    def __init__(self, measurements: Measurements) -> None:
        self._sorted, self._step = np.sort(measurements.values), measurements.resolution
        # The difference of two rounded timestamps is off by up to a whole step either way.
        self._has_rounded_ends = (
            measurements.are_interarrivals and self._step > 1e-4 * self._sorted.mean()
        )
        values, counts = np.unique(self._sorted, return_counts=True)
        half = np.maximum(
            self._step / 2, 1e-7 * np.maximum(values, values[1] if len(values) > 1 else 0)
        )
        self.lows, self.highs = np.maximum(values - half, 0), values + half
        if len(values) > _MAX_BINS:
            ranks = np.linspace(0, len(values), _MAX_BINS, endpoint=False).astype(int)
            ends = np.arange(100), len(values) - np.arange(1, 101)  # the tails keep their own bins
            firsts = np.unique(np.concatenate([ranks, *ends]))
            bounds = (values[firsts[1:]] + values[firsts[1:] - 1]) / 2
            self.lows = np.append(self.lows[0], bounds)
            self.highs = np.append(bounds, self.highs[-1])
            counts = np.add.reduceat(counts, firsts)
        self.counts = counts

    def log_likelihood(self, distribution: Distribution) -> float:
        """Return the sum over the values of log(probability of its bin / width of its bin)."""
        lower = self.highs < distribution.mean / 4  # where 1 − F has lost its digits
        probabilities = self._survival(distribution, self.lows) - self._survival(
            distribution, self.highs
        )
        if not self._has_rounded_ends and lower.any():
            ends = (
                distribution.partial_moment(0, edges[lower]) for edges in (self.highs, self.lows)
            )
            probabilities[lower] = next(ends) - next(ends)
        return float(
            self.counts @ np.log(np.maximum(probabilities, 1e-300) / (self.highs - self.lows))
        )

    def distance(self, distribution: Distribution) -> float:
        """Return the Kolmogorov distance: the largest difference of the distribution functions."""
        upto = np.cumsum(self.counts) / self.counts.sum()
        below, above = (
            1 - self._survival(distribution, edges) for edges in (self.lows, self.highs)
        )
        return float(max(np.abs(upto - above).max(), np.abs(np.append(0, upto[:-1]) - below).max()))

    def p_value(self, distribution: Distribution, fitted: int) -> float | None:
        """Return the p-value of Pearson's χ² test on classes of equal probability.

        Each of the `fitted` parameters costs a degree of freedom. The result is None if no degree
        of freedom is left.
        """
        from scipy.special import chdtrc

        total = len(self._sorted)
        classes = min(round(2 * total**0.4), total // _MIN_EXPECTED)
        below = np.arange(1, classes) / max(classes, 1)
        edges = distribution.quantile(below, 1 - below)
        edges = np.unique(
            (np.floor(edges / self._step) + 0.5) * self._step if self._step else edges
        )
        expected = total * -np.diff(self._survival(distribution, edges), prepend=1, append=0)
        observed = np.diff(np.searchsorted(self._sorted, edges, "right"), prepend=0, append=total)
        # Rounding can leave a class with too few expected values; it joins the one before.
        firsts = np.union1d([0], np.flatnonzero(expected > _MIN_EXPECTED / 2)[1:]).astype(int)
        expected, observed = np.add.reduceat(expected, firsts), np.add.reduceat(observed, firsts)
        if (freedom := len(observed) - 1 - fitted) < 1:
            return None
        return float(chdtrc(freedom, math.fsum((observed - expected) ** 2 / expected)))

    def _survival(self, distribution: Distribution, edges: Floats) -> Floats:
        """Return the probability that a measured value lies above each edge.

        For differences of rounded timestamps, the probability is averaged over one rounding step.
        """
        if not self._has_rounded_ends:
            return np.where(edges > 0, distribution.survival(edges), 1)
        times = np.maximum(edges[:, None] + self._step * _GAUSS_NODES, 0)
        return np.where(
            edges > 0,
            distribution.survival(times.ravel()).reshape(times.shape) @ _GAUSS_WEIGHTS,
            1,
        )
