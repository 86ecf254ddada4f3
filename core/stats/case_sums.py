"""A statistic's estimate from groups of weighted cases, such as states, customers or short runs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..model import Floats
from ..model.questions import Statistic
from ..model.questions.algebra import degree_of, polynomial_of
from . import caveats
from .intervals import (
    Estimate,
    is_rare,
    jackknife_error,
    jackknife_sums,
    student_quantile,
    unseen_probability,
)

_DROPPED_BITS = 40
"""For a percentile, values share a bin if they differ only in this many last bits: by 0.025%."""
_MIN_CASES = 100
"""An estimate from fewer cases that meet its condition gets a caveat."""
_MAX_SHARE_OF_ONE_CASE = 0.1
"""A mean gets a caveat if one case gives more than this fraction of the sum of the squares."""


@dataclass(frozen=True, eq=False)
class Resampled:
    """An estimate, and what a formula needs in order to carry its uncertainty on."""

    estimate: Estimate
    values: Floats | None = None
    """The value from all groups, and then with each left out. It is None if those would mislead,
    as for a percentile, and a formula must then try the ends of the interval."""


class CaseSums:
    """Sums over the cases of one group. With `keeps_values` it also has their histogram."""

    def __init__(self, *, keeps_values: bool = False) -> None:
        self.row = np.zeros(5)
        """The weight of all cases; and of the chosen ones their weight, number, sum and squares."""
        self.least, self.greatest = math.inf, -math.inf
        self.largest_square = 0.0
        """The most that a single case has added to the sum of the squares."""
        self.bins = np.empty((3, 0)) if keeps_values else None
        """The least value, the greatest value and the weight in each bin."""

    def add(self, values: Floats, weights: Floats, all_weight: float, count: float) -> None:
        """Add the cases that meet the condition, from among cases of the weight `all_weight`.

        They stand for `count` observations.
        """
        with np.errstate(all="ignore"):
            weighted = values * weights
            squares = weighted * values
            self.row += all_weight, weights.sum(), count, weighted.sum(), squares.sum()
        self.largest_square = max(self.largest_square, squares.max(initial=0))
        self.least = min(self.least, values.min(initial=math.inf))
        self.greatest = max(self.greatest, values.max(initial=-math.inf))
        if self.bins is not None and len(values):
            self.bins = _joined(np.hstack([self.bins, [values, values, weights]]))

    def add_totals(self, total: float, count: float, among: float) -> None:
        """Add `count` cases from `among` in all, of which only the `total` is known."""
        self.row += among, count, count, total, 0
        self.least, self.greatest = 0.0, math.inf

    def merge(self, other: "CaseSums") -> None:
        """Add all the cases of another group."""
        self.row += other.row
        self.largest_square = max(self.largest_square, other.largest_square)
        self.least, self.greatest = min(self.least, other.least), max(self.greatest, other.greatest)
        if self.bins is not None and other.bins is not None and other.bins.size:
            self.bins = _joined(np.hstack([self.bins, other.bins]))


def _joined(bins: Floats) -> Floats:
    """Return bins in rising order, with those joined whose values are almost the same."""
    least, greatest, weights = bins[:, np.argsort(bins[0])]
    keys = least.view(np.int64) >> np.where(least == np.rint(least), 0, _DROPPED_BITS)
    firsts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1]))
    joined = np.maximum.reduceat(greatest, firsts), np.add.reduceat(weights, firsts)
    return np.array([least[firsts], *joined])


def estimate_statistic(
    statistic: Statistic,
    groups: Sequence[CaseSums],
    confidence: float,
    caveat: str | None = None,
    *,
    widening: float = 0,
    is_random: bool = True,
) -> Resampled | None:
    """Return a statistic with its jackknife interval, or None if too few cases met its condition.

    `caveat` and `widening` come from what is known about the model. `is_random` says whether the
    cases could have come out otherwise.
    """
    weight, chosen, count, total, squares = jackknife_sums(np.array([x.row for x in groups])).T
    has_interval = is_random and len(groups) > 1
    if not (chosen > 1e-12 * chosen[0])[: None if has_interval else 1].all():
        return None
    with np.errstate(all="ignore"):
        values = total / chosen
        if statistic.operator == "Var":
            values = np.maximum(squares / chosen - values**2, 0)
    if not np.isfinite(values[: None if has_interval else 1]).all():
        return None
    least, greatest = min(x.least for x in groups), max(x.greatest for x in groups)
    if least == greatest:
        values[:] = 0 if statistic.operator == "Var" else least
    quantile = student_quantile(confidence, len(groups)) * (1 + widening) if has_interval else 0
    if has_interval and not caveat:
        share = chosen / weight
        is_seldom = count[0] < _MIN_CASES or is_rare(share[0], jackknife_error(share[1:]))
        caveat = caveats.TOO_RARE if is_seldom or least == greatest else None
    if statistic.operator == "percentile":
        return Resampled(_percentile(statistic.level, groups, count[0], quantile, caveat))
    value = float(values[0])
    if not has_interval:
        return Resampled(Estimate(value, value, value, caveat))
    is_probability, error = statistic.dimension == "fraction", jackknife_error(values[1:])
    margin = quantile * error
    if is_probability and is_rare(min(value, 1 - value), error or 1):
        margin = max(margin, unseen_probability(confidence, count[0]))
    if not (caveat or is_probability or _is_like_a_metric(statistic)):
        largest = max(each.largest_square for each in groups)
        caveat = caveats.LONG_TAIL if largest > _MAX_SHARE_OF_ONE_CASE * squares[0] else None
    estimate = Estimate(value, value - margin, value + margin, caveat)
    if least >= 0 or statistic.operator == "Var":
        most = 1.0 if is_probability else math.inf
        estimate = replace(estimate, low=max(estimate.low, 0), high=min(estimate.high, most))
        estimate = caveats.adjust_for_rare_events(
            estimate, min(value, most - value), error, 0, most
        )
    return Resampled(estimate, values if error else None)


def _is_like_a_metric(statistic: Statistic) -> bool:
    """Return whether a statistic is a low moment in a long run, whose tail the model accounts for.

    Any other, such as E(W/S), may be infinite in a model whose own times have light tails.
    """
    if statistic.family == "draw" or statistic.is_from_start:
        return False
    polynomial = polynomial_of(statistic.subject)
    return polynomial is not None and degree_of(polynomial) <= 2


def _percentile(
    level: float, groups: Sequence[CaseSums], count: float, quantile: float, caveat: str | None
) -> Estimate:
    """Return a percentile, with the values whose own interval of P(X ≤ x) reaches the `level`.

    That is Woodruff's interval. `quantile` is the multiple of a standard error that it spans.
    """
    own = [each.bins for each in groups if each.bins is not None]
    least, greatest, weights = _joined(np.hstack(own))
    cumulative = np.cumsum(weights) / weights.sum()

    def index_at(probability: float) -> int:
        return min(int(np.searchsorted(cumulative, probability * (1 - 1e-12))), len(weights) - 1)

    def margin_at(index: int) -> float:
        rows = [(x[2, x[0] <= greatest[index]].sum(), x[2].sum()) for x in own]
        within, weight = jackknife_sums(np.array(rows))[1:].T
        return quantile * jackknife_error(within / weight) if quantile and index >= 0 else 0

    index = index_at(level)
    margin = max(margin_at(index), margin_at(index - 1))
    if quantile and min(level, 1 - level) * count < _MIN_CASES:
        caveat = caveat or caveats.TOO_RARE
    low, high = least[index_at(level - margin)], greatest[index_at(level + margin)]
    return Estimate(float(greatest[index]), float(low), float(high), caveat)
