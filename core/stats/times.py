"""Percentiles and tail probabilities of the simulated waiting and sojourn times."""

import math
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from functools import cached_property

import numpy as np

from ..base.display import Record, TabularResult
from ..base.errors import InputError
from ..base.formatting import percent_text, plural
from ..model import Floats
from ..model.tally import SAME_TIME
from .caveats import TOO_RARE, adjust_for_rare_events
from .intervals import (
    Estimate,
    jackknife_error,
    jackknife_sums,
    marked_text,
    student_margin,
    unseen_probability,
)

PERCENTILES = (0.5, 0.9, 0.95, 0.99)
_MIN_CUSTOMERS_BEYOND = 100
"""With fewer customers on either side of a time, an estimate about that time gets a caveat."""

Widening = Callable[[float, float], float]
"""Gives the `Backlogs.widening` of P(T > t), from t and that probability's standard error."""


@dataclass(frozen=True, eq=False, repr=False)
class TimeDistribution(TabularResult):
    """The simulated distribution of the admitted customers' waiting time or time in system.

    Times are in the scenario's time unit. They are counted in bins under 1.6% wide, and taken as
    evenly spread within a bin. Where they crowd together, as at a fixed patience, the intervals
    allow for that.

    Attributes
    ----------
    customers : int
        The number of customers whose times were counted.
    """

    _edges: Floats
    _counts: Floats
    """For each group, the number of customers up to each edge."""
    _confidence: float
    _caveat: str | None
    _bin_errors: Floats
    """For each bin, its least and greatest time, and the customers who may be misplaced in it."""
    _widening: Widening

    @property
    def customers(self) -> int:
        """The number of customers whose times were counted."""
        return round(self._counts[:, -1].sum())

    def percentile(self, share: float) -> Estimate:
        """Estimate the time that a given fraction of the customers do not exceed.

        Parameters
        ----------
        share : float
            The fraction, such as 0.95 for the 95th percentile.

        Returns
        -------
        Estimate
            The percentile, its interval and any caveat.

        Raises
        ------
        InputError
            If `share` is not strictly between 0 and 1.

        Examples
        --------
        >>> from queuescope import Scenario, simulate
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> result = simulate(queue, customers=5000, distributions=True, workers=1)
        >>> result.waiting.percentile(0.25).estimate  # half of the customers do not wait
        0.0
        """
        if not 0 < share < 1:
            raise InputError(f"{share} must lie between 0 and 1, as in 0.95", "share")

        def time_at(cumulative: Floats, share: float = share) -> float:
            end = int(np.searchsorted(cumulative, share * (1 - 1e-15)))
            return float(
                np.interp(share, cumulative[end - 1 : end + 1], self._edges[end - 1 : end + 1])
            )

        estimate = self._estimate(time_at, math.inf)
        estimate = self._with_caveat(estimate, estimate.estimate, share)
        least, greatest, misplaced = self._bin_error_at(estimate.estimate)
        low, high = (
            min(max(time_at(self._cumulative[0], min(max(moved, 1e-12), 1)), least), greatest)
            - estimate.estimate
            for moved in (share - misplaced, share + misplaced)
        )
        return (
            replace(estimate, low=max(estimate.low + low, 0), high=estimate.high + high)
            if misplaced
            else estimate
        )

    def share_over(self, time: float) -> Estimate:
        """Estimate P(T > time), the fraction of the customers whose time exceeds a given one.

        Parameters
        ----------
        time : float
            The time, in the scenario's time unit.

        Returns
        -------
        Estimate
            The probability, its interval and any caveat.

        Examples
        --------
        >>> from queuescope import Scenario, simulate
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> result = simulate(queue, customers=5000, distributions=True, workers=1)
        >>> round(result.waiting.share_over(0).estimate, 1)
        0.5
        """
        at = np.array([time])
        probability = float(self.tail_probabilities(at)[0])
        estimate = self._estimate(lambda cumulative: self._tail(at, cumulative)[0], 1.0)
        estimate = self._with_caveat(estimate, time, probability)
        misplaced = self._bin_error_at(time * (1 + SAME_TIME))[2]
        if probability in (0, 1) and len(self._counts) > 1:
            misplaced = max(misplaced, unseen_probability(self._confidence, self.customers))
        return replace(
            estimate, low=max(estimate.low - misplaced, 0), high=min(estimate.high + misplaced, 1)
        )

    def tail_probabilities(self, times: Floats) -> Floats:
        """Return P(T > t) for each of the times, without intervals."""
        return self._tail(times, self._cumulative[0])

    def to_dict(self) -> dict[str, dict[str, float | str]]:
        """Return the main percentiles as plain values that can be written as JSON.

        Returns
        -------
        dict
            The `Estimate.to_dict` of each percentile.

        Examples
        --------
        >>> from queuescope import Scenario, simulate
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> result = simulate(queue, customers=5000, distributions=True, workers=1)
        >>> list(result.sojourn.to_dict())
        ['50', '90', '95', '99']
        """
        return {f"{100 * share:g}": self.percentile(share).to_dict() for share in PERCENTILES}

    def records(self) -> list[Record]:
        """Return a row for each of the main percentiles, which `pandas.DataFrame` accepts.

        Returns
        -------
        list of dict
            Each row has `percentile`, `estimate`, `low`, `high` and `caveat`.

        Examples
        --------
        >>> from queuescope import Scenario, simulate
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> result = simulate(queue, customers=5000, distributions=True, workers=1)
        >>> [row["percentile"] for row in result.sojourn.records()]
        [50.0, 90.0, 95.0, 99.0]
        """
        return [{"percentile": 100 * p, **asdict(self.percentile(p))} for p in PERCENTILES]

    def _headline(self) -> str:
        percentiles = (
            f"{percent_text(p)} within {marked_text(self.percentile(p))}" for p in (0.5, 0.95)
        )
        return f"{plural(self.customers, 'customer')}: {', '.join(percentiles)}"

    def _footnotes(self) -> list[str]:
        return [f"{percent_text(self._confidence)} intervals, in the scenario's time unit"]

    @cached_property
    def _cumulative(self) -> Floats:
        """The distribution function at each bin edge.

        Row 0 is of all customers. Row i + 1 leaves out group i, for the jackknife.
        """
        counts = jackknife_sums(self._counts) if len(self._counts) > 1 else self._counts
        return counts / counts[:, -1:]

    def _bin_error_at(self, time: float) -> tuple[float, float, float]:
        """Return the least and greatest time of the crowded bins around a time, and an error bound.

        The bound is the fraction of customers that interpolation may put on the wrong side.
        """
        least, greatest, counts = self._bin_errors[
            (self._bin_errors[:, 0] < time) & (time < self._bin_errors[:, 1])
        ].T
        return least.min(initial=time), greatest.max(initial=time), counts.sum() / self.customers

    def _tail(self, times: Floats, cumulative: Floats) -> Floats:
        """Return P(T > t) for each of the times, from one row of `_cumulative`."""
        # The offset puts a time that recurs, give or take rounding, on the side of "not over".
        return 1 - np.interp(times * (1 + SAME_TIME) + 1e-300, self._edges, cumulative)

    def _estimate(self, statistic: Callable[[Floats], float], upper_limit: float) -> Estimate:
        """Return a statistic of the distribution function, with its jackknife interval."""
        value, *others = (float(statistic(cumulative)) for cumulative in self._cumulative)
        margin = student_margin(self._confidence, others)
        return Estimate(value, max(value - margin, 0.0), min(value + margin, upper_limit))

    def _with_caveat(self, estimate: Estimate, time: float, fraction: float) -> Estimate:
        """Return an estimate about `time` with its caveat, or widened if it rests on few customers.

        `fraction` of the customers lie on one side of that time, and the rest on the other.
        """
        over = np.array([self._tail(np.array([time]), each)[0] for each in self._cumulative[1:]])
        rarer, error = min(fraction, 1 - fraction), jackknife_error(over) if len(over) else 0.0
        few = rarer * self.customers < _MIN_CUSTOMERS_BEYOND
        estimate = replace(estimate, caveat=self._caveat or (TOO_RARE if few else None))
        return adjust_for_rare_events(estimate, rarer, error, self._widening(time, error), math.inf)
