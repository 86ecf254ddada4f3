"""Compares a sample with its true distribution: a histogram, moments and a test of fit."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...core.base.formatting import number_text, p_text
from ...core.model import Floats

MOMENTS = ("mean", "variance", "skewness")
_MAX_BARS = 50
_MIN_EXPECTED = 5
"""The fewest values that each group of bars in the χ² test must be expected to hold."""
_CURVE_POINTS = 600


@dataclass(frozen=True)
class TrueDistribution:
    """The distribution that a sample should have.

    `moments` are the mean, the variance and the skewness; one that does not exist is infinite or
    NaN. `span` is the range to plot, which may leave out up to 3% in a long upper tail.
    """

    cdf: Callable[[Floats], Floats]
    moments: tuple[float, float, float]
    span: tuple[float, float]
    discrete: bool

    @classmethod
    def of(cls, frozen: Any, discrete: bool) -> "TrueDistribution":
        """Build one from a scipy.stats distribution whose parameters are set (a frozen one)."""
        mean, variance, skewness = (float(each) for each in frozen.stats("mvs"))
        low, high = (float(frozen.ppf(p)) for p in (0.001, 0.999))
        first, last = map(float, frozen.support())
        high = min(high, max(float(frozen.ppf(0.97)), low + 8 * (float(frozen.ppf(0.75)) - low)))
        near = (high - low) / 5 + discrete
        span = first if low - first <= near else low, last if last - high <= near else high
        return cls(frozen.cdf, (mean, variance, skewness), span, discrete)


@dataclass(frozen=True)
class FitTest:
    """A test of fit. `p_value` is the probability of a fit this bad under the true distribution."""

    name: str
    statistic: float
    p_value: float

    def __str__(self) -> str:
        p = p_text(self.p_value, named=True)
        verdict = (
            "no sign of a misfit"
            if self.p_value >= 0.05
            else "a misfit at the 5% level, which happens by chance in one sample in twenty"
        )
        return f"{self.name} {number_text(self.statistic, 3)}, {p}: {verdict}."


@dataclass(frozen=True, eq=False)
class ObservedSample:
    """A sample beside its true distribution.

    With `chi_squared` the test of fit is χ² on the bars of the histogram, as it must be for whole
    numbers. Otherwise it is the Kolmogorov-Smirnov test.
    """

    values: Floats
    true_distribution: TrueDistribution
    chi_squared: bool

    @cached_property
    def edges(self) -> Floats:
        """The edges of the histogram's bars, at half-integers if the values are whole numbers."""
        low, high = self.true_distribution.span
        if not self.true_distribution.discrete:
            bars = min(max(round(2 * len(self.values) ** (1 / 3)), 8), _MAX_BARS)
            return np.linspace(low, high, bars + 1)
        width = math.ceil((high - low + 1) / _MAX_BARS)
        return (
            np.arange(low, high + width + 1, width)[: math.ceil((high - low + 1) / width) + 1] - 0.5
        )

    @cached_property
    def _sorted_values(self) -> Floats:
        return np.sort(self.values)

    def empirical_cdf(self, x: Floats) -> Floats:
        """Return the fraction of the values that are at most x."""
        return np.searchsorted(self._sorted_values, x, side="right") / len(self.values)

    @cached_property
    def fractions(self) -> Floats:
        """The fraction of the values in each bar."""
        return np.diff(self.empirical_cdf(self.edges))

    @cached_property
    def probabilities(self) -> Floats:
        """The true probability of each bar."""
        return np.diff(self.true_distribution.cdf(self.edges))

    @cached_property
    def curves(self) -> tuple[Floats, Floats, Floats]:
        """Points across the histogram, and the empirical and true distribution functions there."""
        x = np.linspace(self.edges[0], self.edges[-1], _CURVE_POINTS)
        return (
            x,
            self.empirical_cdf(x),
            self.true_distribution.cdf(np.floor(x) if self.true_distribution.discrete else x),
        )

    @cached_property
    def moments(self) -> tuple[float, float, float]:
        """The sample's mean, variance (with the divisor n − 1) and skewness."""
        centred = self.values - self.values.mean()
        second, third = (float(np.mean(centred**order)) for order in (2, 3))
        count = len(centred)
        skewness = third / second**1.5 if second else math.nan
        return float(self.values.mean()), second * count / (count - 1), skewness

    @cached_property
    def test(self) -> FitTest | None:
        """The test of fit, or None if the values are too few for one."""
        from scipy import stats

        count = len(self.values)
        if not self.chi_squared:
            true, steps = (
                self.true_distribution.cdf(self._sorted_values),
                np.arange(count + 1) / count,
            )
            distance = float(max((steps[1:] - true).max(), (true - steps[:-1]).max()))
            p_value = float(stats.kstwo.sf(distance, count))
            return FitTest("Kolmogorov-Smirnov distance", distance, p_value)
        # Neighbouring bars are joined until each class expects enough values.
        cuts, last = [], 0.0
        for edge, cumulative in zip(
            self.edges, self.true_distribution.cdf(self.edges).tolist(), strict=True
        ):
            if min(cumulative - last, 1 - cumulative) * count >= _MIN_EXPECTED:
                cuts.append(edge)
                last = cumulative
        if not cuts:
            return None
        observed, expected = (
            count * np.diff(cdf(np.array(cuts)), prepend=0, append=1)
            for cdf in (self.empirical_cdf, self.true_distribution.cdf)
        )
        statistic = float(np.sum((observed - expected) ** 2 / expected))
        p_value = float(stats.chi2.sf(statistic, len(cuts)))
        return FitTest(f"Over {len(observed)} classes χ² is", statistic, p_value)

    def table(self) -> list[list[str]]:
        """Return a table of the true and the sample moments, as text."""
        return [
            ["", *MOMENTS],
            ["theory", *map(_moment_text, self.true_distribution.moments)],
            ["sample", *map(_moment_text, self.moments)],
        ]

    @property
    def verdict(self) -> str:
        """The outcome of the test of fit, as a sentence."""
        return str(self.test or "The values are too few for a test of fit.")

    def to_dict(self) -> dict[str, Any]:
        """Return the moments, p-value and histogram as strict JSON; a missing moment is null."""

        def by_name(moments: tuple[float, ...]) -> dict[str, float | None]:
            return {
                k: x if math.isfinite(x) else None for k, x in zip(MOMENTS, moments, strict=True)
            }

        return {
            "count": len(self.values),
            "theory": by_name(self.true_distribution.moments),
            "sample": by_name(self.moments),
            "p_value": self.test and self.test.p_value,
            "edges": self.edges.tolist(),
            "shares": self.fractions.tolist(),
            "true_shares": self.probabilities.tolist(),
        }


def _moment_text(value: float) -> str:
    """Return a moment as text, or "none" if it does not exist."""
    if math.isnan(value):
        return "none"
    return ("−" if value < 0 else "") + number_text(abs(value))
