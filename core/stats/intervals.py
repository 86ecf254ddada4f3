"""The arithmetic of intervals over groups: replications, or batches of one run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

from ..base.formatting import interval_text, number_text
from ..model import Floats
from .sums import columns

BATCHES = 20
RESAMPLES = 10_000
_FEWEST_ERRORS, _MOST_WIDENING = 5, 0.35

Method = Literal["student", "normal", "bootstrap", "quantile"]
METHODS: dict[Method, str] = {
    "student": "where the true value lies",
    "normal": "the same, as if the variance were known",
    "bootstrap": "the same, from resampled estimates",
    "quantile": "where one more run would fall",
}
"""Each kind of interval, and what it says."""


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

    @property
    def relative_half_width(self) -> float | None:
        """The width over twice the estimate; None for an estimate of 0."""
        return self.half_width / self.estimate if self.estimate else None

    def covers(self, value: float) -> bool:
        """Allows for rounding, so that an interval of no width covers its own true value."""
        rounding = 1e-9 * abs(self.estimate)
        return self.low - rounding <= value <= self.high + rounding

    def to_dict(self) -> dict[str, float | str]:
        return {name: value for name, value in vars(self).items() if value is not None}

    def __str__(self) -> str:
        if self.estimate in (self.low, self.high) and self.half_width < 1e-4:
            return number_text(self.estimate)
        return interval_text(self.estimate, self.low, self.high)


def marked_text(found: Estimate | None) -> str:
    """With a question mark if it has a caveat."""
    if found is None:
        return "–"
    return f"{found} ?" if found.caveat else str(found)


def batches(slices: Floats, count: int = BATCHES) -> Floats:
    """Consecutive slices joined into up to `count` batches with about equally many arrivals."""
    arrivals = columns(slices).arrivals
    middles = np.cumsum(arrivals) - arrivals / 2
    starts = np.unique(np.searchsorted(middles, np.arange(count) * arrivals.sum() / count))
    return np.add.reduceat(slices, starts[starts < len(slices)], axis=0)


def all_and_all_but_one(groups: Floats) -> Floats:
    """The sums of all groups, and then those with each group left out."""
    total = groups.sum(axis=0)
    return np.vstack([total, total - groups])


def jackknife_error(all_but_one: Floats) -> float:
    """The standard error, from the estimates with each group left out. For a mean it is s/√n."""
    count = len(all_but_one)
    return float(np.std(all_but_one)) * math.sqrt(count - 1) if count > 1 else math.nan


def student_quantile(confidence: float, groups: int) -> float:
    from scipy.special import stdtrit

    return float(-stdtrit(max(groups - 1, 1), (1 - confidence) / 2))


def student_margin(confidence: float, all_but_one: Sequence[float]) -> float:
    """Half of Student's interval, from the estimates with each group left out; 0 for one group."""
    if len(all_but_one) < 2:
        return 0.0
    return student_quantile(confidence, len(all_but_one)) * jackknife_error(np.array(all_but_one))


def normal_quantile(confidence: float) -> float:
    return -NormalDist().inv_cdf((1 - confidence) / 2)


def unseen_share(confidence: float, tries: float) -> float:
    """The chance that an event never seen can still have: 3 / tries, at 95%."""
    return -math.log(1 - confidence) / max(tries, 1)


def is_rare(distance: float, error: float) -> bool:
    """Return whether an estimate this far from its nearest limit rests on too few events."""
    return distance < _FEWEST_ERRORS * error


def rarity_widening(distance: float, error: float) -> float:
    """Return the share by which to widen the interval of an estimate that is almost rare.

    Such an estimate is skewed, and the runs that escape `is_rare` tend to be those whose standard
    error came out too small. The share falls to 0 at twice the distance of a rare one.
    """
    return _MOST_WIDENING * min(max(2 - distance / (_FEWEST_ERRORS * error), 0), 1) if error else 0


def resample(groups: Floats, seed: int) -> Floats:
    """The total of each of `RESAMPLES` draws of the groups with replacement."""
    rng, count = np.random.default_rng(seed), len(groups)
    at_once = 250
    offsets = count * np.arange(at_once)[:, None]
    totals = []
    for _ in range(RESAMPLES // at_once):
        drawn = rng.integers(count, size=(at_once, count)) + offsets
        times_drawn = np.bincount(drawn.ravel(), minlength=at_once * count).reshape(at_once, count)
        totals.append(times_drawn @ groups)
    return np.concatenate(totals)


def bootstrap_level(confidence: float, groups: int) -> float:
    """The share of the resamples to span. Plain percentiles would be too narrow for few groups,
    by the factors that separate a normal interval with divisor n from Student's.
    """
    reach = student_quantile(confidence, groups) * math.sqrt(groups / (groups - 1))
    return 2 * NormalDist().cdf(reach) - 1
