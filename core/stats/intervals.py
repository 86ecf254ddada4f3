"""The arithmetic of intervals over groups: replications, or batches of one run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Literal

import numpy as np

from ..base.formatting import interval_text, number_text
from ..model import Floats
from .sum_columns import columns

BATCHES = 20
"""The number of batches into which a single run is divided."""
RESAMPLES = 10_000
"""The number of bootstrap resamples."""
_MIN_ERRORS, _MAX_WIDENING = 5, 0.35
"""The standard errors within which `is_rare` holds, and the largest `rarity_widening`."""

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
    """A simulated value with its confidence interval.

    Attributes
    ----------
    estimate : float
        The point estimate.
    low, high : float
        The ends of the interval. They equal the estimate if the run gives no interval.
    half_width : float
        Half the length of the interval.
    relative_half_width : float or None
        The half-width divided by the estimate, or None for an estimate of 0.
    caveat : str or None
        A reason not to trust the estimate or its interval.
    """

    estimate: float
    low: float
    high: float
    caveat: str | None = None

    @property
    def half_width(self) -> float:
        """Half the length of the interval."""
        return (self.high - self.low) / 2

    @property
    def relative_half_width(self) -> float | None:
        """The half-width divided by the estimate, or None for an estimate of 0."""
        return self.half_width / abs(self.estimate) if self.estimate else None

    def covers(self, value: float) -> bool:
        """Return whether a value lies in the interval.

        Rounding is allowed for, so that an interval of no width covers its own true value.

        Parameters
        ----------
        value : float
            The value to test, such as the exact value from theory.

        Returns
        -------
        bool
            True if the value is between `low` and `high`.

        Examples
        --------
        >>> from queuescope.core import Estimate
        >>> Estimate(4.1, 3.9, 4.3).covers(4)
        True
        """
        rounding = 1e-9 * abs(self.estimate)
        return self.low - rounding <= value <= self.high + rounding

    def to_dict(self) -> dict[str, float | str]:
        """Return the estimate as plain values that can be written as JSON.

        Returns
        -------
        dict
            `estimate`, `low` and `high`, and `caveat` if there is one.

        Examples
        --------
        >>> from queuescope.core import Estimate
        >>> Estimate(4.1, 3.9, 4.3).to_dict()
        {'estimate': 4.1, 'low': 3.9, 'high': 4.3}
        """
        return {name: value for name, value in vars(self).items() if value is not None}

    def __str__(self) -> str:
        if self.estimate in (self.low, self.high) and self.half_width < 1e-4:
            return number_text(self.estimate)
        return interval_text(self.estimate, self.low, self.high)


def marked_text(estimate: Estimate | None) -> str:
    """Return an estimate as text, with a question mark if it has a caveat, or a dash for None."""
    if estimate is None:
        return "–"
    return f"{estimate} ?" if estimate.caveat else str(estimate)


def batches(slices: Floats, count: int = BATCHES) -> Floats:
    """Join consecutive slices into up to `count` batches with about equally many arrivals."""
    arrivals = columns(slices).arrivals
    middles = np.cumsum(arrivals) - arrivals / 2
    starts = np.unique(np.searchsorted(middles, np.arange(count) * arrivals.sum() / count))
    return np.add.reduceat(slices, starts[starts < len(slices)], axis=0)


def jackknife_sums(groups: Floats) -> Floats:
    """Return the sum of all groups, followed by the sum with each group left out in turn."""
    total = groups.sum(axis=0)
    return np.vstack([total, total - groups])


def jackknife_error(leave_one_out: Floats) -> float:
    """Return the standard error from the estimates with each group left out, or NaN for one group.

    For a plain mean it is s/√n.
    """
    count = len(leave_one_out)
    return float(np.std(leave_one_out)) * math.sqrt(count - 1) if count > 1 else math.nan


def student_quantile(confidence: float, groups: int) -> float:
    """Return Student's t for a two-sided interval over this number of groups."""
    from scipy.special import stdtrit

    return float(-stdtrit(max(groups - 1, 1), (1 - confidence) / 2))


def student_margin(confidence: float, leave_one_out: Sequence[float]) -> float:
    """Return Student's half-width from the estimates with each group left out; 0 for one group."""
    if len(leave_one_out) < 2:
        return 0.0
    return student_quantile(confidence, len(leave_one_out)) * jackknife_error(
        np.array(leave_one_out)
    )


def normal_quantile(confidence: float) -> float:
    """Return the standard normal z for a two-sided interval."""
    return -NormalDist().inv_cdf((1 - confidence) / 2)


def unseen_probability(confidence: float, trials: float) -> float:
    """Return the upper confidence limit on the probability of an event that was never seen.

    At 95% this is the rule of three: 3 / `trials`.
    """
    return -math.log(1 - confidence) / max(trials, 1)


def is_rare(distance: float, error: float) -> bool:
    """Return whether an estimate rests on too few events, judged by its standard `error`.

    `distance` is how far it lies from 0 or its greatest possible value, whichever is nearer.
    """
    return distance < _MIN_ERRORS * error


def rarity_widening(distance: float, error: float) -> float:
    """Return the fraction by which to widen the interval of an estimate that is almost rare.

    Such an estimate is skewed, and the runs that escape `is_rare` tend to be those whose standard
    error came out too small. The fraction falls to 0 at twice the distance of a rare one.
    """
    return _MAX_WIDENING * min(max(2 - distance / (_MIN_ERRORS * error), 0), 1) if error else 0


def resample(groups: Floats, seed: int) -> Floats:
    """Return the total of each of `RESAMPLES` bootstrap draws of the groups with replacement."""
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
    """Return the fraction of the resamples that a bootstrap interval must span.

    It is more than `confidence`, since plain percentiles are too narrow for few groups. The
    correction makes the interval of a normal mean as wide as Student's.
    """
    z = student_quantile(confidence, groups) * math.sqrt(groups / (groups - 1))
    return 2 * NormalDist().cdf(z) - 1
