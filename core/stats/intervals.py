"""Estimates and Student intervals from groups of sums: replications, or batches of one run."""

import math
from dataclasses import dataclass

import numpy as np

from ..model import METRICS, Floats, Scenario
from ..model.formatting import interval_text, number_text
from .sums import columns, evaluate

BATCHES = 20


@dataclass(frozen=True)
class Estimate:
    """A metric with its confidence interval. A `caveat` says why not to trust the interval."""

    estimate: float
    low: float
    high: float
    caveat: str | None = None

    @property
    def half_width(self) -> float:
        return (self.high - self.low) / 2

    def covers(self, value: float) -> bool:
        """Allows for rounding, so that an interval of no width covers its own true value."""
        rounding = 1e-9 * abs(self.estimate)
        return self.low - rounding <= value <= self.high + rounding

    def __str__(self) -> str:
        if self.estimate in (self.low, self.high):
            return number_text(self.estimate)
        return interval_text(self.estimate, self.low, self.high)


def batches(slices: Floats, count: int = BATCHES) -> Floats:
    """Consecutive slices joined into up to `count` batches with about equally many arrivals."""
    arrivals = columns(slices).arrivals
    middles = np.cumsum(arrivals) - arrivals / 2
    starts = np.unique(np.searchsorted(middles, np.arange(count) * arrivals.sum() / count))
    return np.add.reduceat(slices, starts[starts < len(slices)], axis=0)


def standard_error(key: str, groups: Floats, scenario: Scenario) -> tuple[float, float]:
    """The pooled estimate and its jackknife standard error; NaN for what cannot be had.

    Pooling the sums, not averaging the groups' own ratios, avoids a bias that more groups would
    not shrink. For a plain mean the jackknife gives the textbook s/√n.
    """
    total, count = groups.sum(axis=0), len(groups)
    values = evaluate(key, np.vstack([total, total - groups]), scenario)
    if count < 2:
        return float(values[0]), math.nan
    return float(values[0]), float(np.std(values[1:]) * math.sqrt(count - 1))


def student_quantile(confidence: float, groups: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(max(groups - 1, 1), (1 + confidence) / 2))


def ceiling(key: str, scenario: Scenario) -> float:
    """The most that a metric can be."""
    most = {"share": 1, "servers": scenario.servers}
    return most.get(METRICS[key].dimension) or math.inf


def bounded(key: str, estimate: float, margin: float, scenario: Scenario) -> Estimate:
    """estimate ± margin, cut to the values that the metric can take."""
    most = ceiling(key, scenario)
    estimate = min(estimate, most)
    return Estimate(estimate, max(estimate - margin, 0.0), min(estimate + margin, most))
