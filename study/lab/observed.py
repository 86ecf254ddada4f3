"""Values beside the distribution that they should have: bars, moments and a test of fit."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...core.base.formatting import number_text, p_text
from ...core.model import Floats

MOMENTS = ("mean", "variance", "skewness")
_MOST_BARS = 50
_FEWEST_EXPECTED = 5
_CURVE_POINTS = 600


@dataclass(frozen=True)
class Law:
    """`span` holds all but the thin tails. A moment that does not exist is infinite or NaN."""

    cdf: Callable[[Floats], Floats]
    moments: tuple[float, float, float]
    span: tuple[float, float]
    discrete: bool

    @classmethod
    def of(cls, frozen: Any, discrete: bool) -> "Law":
        """From a distribution of scipy.stats."""
        mean, variance, skewness = (float(each) for each in frozen.stats("mvs"))
        low, high = (float(frozen.ppf(share)) for share in (0.001, 0.999))
        first, last = map(float, frozen.support())
        high = min(high, max(float(frozen.ppf(0.97)), low + 8 * (float(frozen.ppf(0.75)) - low)))
        near = (high - low) / 5 + discrete
        span = first if low - first <= near else low, last if last - high <= near else high
        return cls(frozen.cdf, (mean, variance, skewness), span, discrete)


@dataclass(frozen=True)
class Test:
    """`p_value` is the chance of a fit this bad or worse, were the distribution the true one."""

    name: str
    statistic: float
    p_value: float

    def __str__(self) -> str:
        chance = p_text(self.p_value, named=True)
        verdict = (
            "no sign of a misfit"
            if self.p_value >= 0.05
            else "a misfit at the 5% level; a true distribution gives one in twenty samples"
        )
        return f"{self.name} {number_text(self.statistic, 3)}, {chance}: {verdict}."


@dataclass(frozen=True, eq=False)
class Observed:
    """With `by_bars` the test looks at the bars alone, as it must for whole numbers."""

    values: Floats
    law: Law
    by_bars: bool

    @cached_property
    def edges(self) -> Floats:
        low, high = self.law.span
        if not self.law.discrete:
            bars = min(max(round(2 * len(self.values) ** (1 / 3)), 8), _MOST_BARS)
            return np.linspace(low, high, bars + 1)
        width = math.ceil((high - low + 1) / _MOST_BARS)
        return (
            np.arange(low, high + width + 1, width)[: math.ceil((high - low + 1) / width) + 1] - 0.5
        )

    @cached_property
    def _sorted(self) -> Floats:
        return np.sort(self.values)

    def below(self, x: Floats) -> Floats:
        """The empirical distribution function."""
        return np.searchsorted(self._sorted, x, side="right") / len(self.values)

    @cached_property
    def shares(self) -> Floats:
        return np.diff(self.below(self.edges))

    @cached_property
    def true_shares(self) -> Floats:
        return np.diff(self.law.cdf(self.edges))

    @cached_property
    def curves(self) -> tuple[Floats, Floats, Floats]:
        """Points across the span, with the empirical and the true distribution function."""
        x = np.linspace(self.edges[0], self.edges[-1], _CURVE_POINTS)
        return x, self.below(x), self.law.cdf(np.floor(x) if self.law.discrete else x)

    @cached_property
    def moments(self) -> tuple[float, float, float]:
        """The variance has the divisor n − 1."""
        centred = self.values - self.values.mean()
        second, third = (float(np.mean(centred**order)) for order in (2, 3))
        count = len(centred)
        skewness = third / second**1.5 if second else math.nan
        return float(self.values.mean()), second * count / (count - 1), skewness

    @cached_property
    def test(self) -> Test | None:
        """None where the values are too few for one."""
        from scipy import stats

        count = len(self.values)
        if not self.by_bars:
            true, steps = self.law.cdf(self._sorted), np.arange(count + 1) / count
            distance = float(max((steps[1:] - true).max(), (true - steps[:-1]).max()))
            chance = float(stats.kstwo.sf(distance, count))
            return Test("Kolmogorov-Smirnov distance", distance, chance)
        cuts, last = [], 0.0
        for edge, share in zip(self.edges, self.law.cdf(self.edges).tolist(), strict=True):
            if min(share - last, 1 - share) * count >= _FEWEST_EXPECTED:
                cuts.append(edge)
                last = share
        if not cuts:
            return None
        seen, expected = (
            count * np.diff(cdf(np.array(cuts)), prepend=0, append=1)
            for cdf in (self.below, self.law.cdf)
        )
        misfit = float(np.sum((seen - expected) ** 2 / expected))
        chance = float(stats.chi2.sf(misfit, len(cuts)))
        return Test(f"Over {len(seen)} classes χ² is", misfit, chance)

    def table(self) -> list[list[str]]:
        return [
            ["", *MOMENTS],
            ["theory", *map(moment_text, self.law.moments)],
            ["sample", *map(moment_text, self.moments)],
        ]

    @property
    def verdict(self) -> str:
        return str(self.test or "The values are too few for a test of fit.")

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON: a moment that is infinite or does not exist is null."""

        def named(moments: tuple[float, ...]) -> dict[str, float | None]:
            return {
                k: x if math.isfinite(x) else None for k, x in zip(MOMENTS, moments, strict=True)
            }

        return {
            "count": len(self.values),
            "theory": named(self.law.moments),
            "sample": named(self.moments),
            "p_value": self.test and self.test.p_value,
            "edges": self.edges.tolist(),
            "shares": self.shares.tolist(),
            "true_shares": self.true_shares.tolist(),
        }


def moment_text(value: float) -> str:
    if math.isnan(value):
        return "none"
    return ("−" if value < 0 else "") + number_text(abs(value))
