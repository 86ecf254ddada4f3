"""The distributions of waiting and sojourn time, in memory that does not grow with the run."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..base.errors import InputError
from ..model import Floats
from ..model.tally import SAME_TIME, TIME_BINS
from .caveats import TOO_RARE, allowing_for_rare_events
from .intervals import (
    BATCHES,
    Estimate,
    all_and_all_but_one,
    jackknife_error,
    student_margin,
    unseen_share,
)

PERCENTILES = (0.5, 0.9, 0.95, 0.99)
_FEWEST_BEYOND = 100

Widening = Callable[[float, float], float]
"""Gives the `Backlogs.widening` of the share over a time, from that time and its standard error."""


class TimeBins:
    """Counts on a logarithmic scale, in up to 20 groups. The rows are the waits, the sojourns of
    those who did not wait, and the sojourns of those who did.

    Each bin knows its least and greatest value, so a time that recurs is found exactly. That is
    why the second row is apart: it has a fixed service time unmixed with times just above it.
    """

    def __init__(self) -> None:
        self.groups = [np.zeros((3, TIME_BINS))]
        self.least = np.full((3, TIME_BINS), np.inf)
        self.greatest = np.zeros((3, TIME_BINS))
        self.tied = np.zeros((3, TIME_BINS))
        """How many times equal their bin's greatest, as a fixed patience does."""
        self._batch = 1

    def end_batch_if_full(self) -> None:
        """For a single run: keeps 10 to 20 batches by joining them in pairs as it grows."""
        if self.groups[-1][0].sum() < self._batch:
            return
        if len(self.groups) == BATCHES:
            self.groups = [a + b for a, b in zip(self.groups[::2], self.groups[1::2], strict=True)]
            self._batch = int(self.groups[-1][0].sum())
        self.groups.append(np.zeros((3, TIME_BINS)))

    def add_replication(self, other: "TimeBins", index: int) -> None:
        if len(self.groups) <= index % BATCHES:
            self.groups.append(np.zeros((3, TIME_BINS)))
        self.groups[index % BATCHES] += np.sum(other.groups, axis=0)
        top = np.maximum(self.greatest, other.greatest) * (1 - SAME_TIME)
        self.tied = self.tied * (self.greatest >= top) + other.tied * (other.greatest >= top)
        np.minimum(self.least, other.least, out=self.least)
        np.maximum(self.greatest, other.greatest, out=self.greatest)

    def distributions(
        self, confidence: float, caveat: str | None, widening: Widening, *, intervals: bool
    ) -> "tuple[TimeDistribution, TimeDistribution] | None":
        """Of the waits and of the sojourns; None before the first admitted customer."""
        groups = np.array([group for group in self.groups if group.any()])
        if not len(groups):
            return None
        groups = groups if intervals else groups.sum(axis=0, keepdims=True)

        def of(*rows: int) -> TimeDistribution:
            parts = [self._row(groups[:, row], row) for row in rows]
            times = np.unique(np.concatenate([edges for edges, _, _ in parts]))
            # Just before and at each time, so that a jump stays a jump.
            places = np.column_stack([np.nextafter(times, -np.inf), times]).ravel()
            counts = np.zeros((len(groups), len(places)))
            for edges, upto, _ in (part for part in parts if len(part[0])):
                counts += [np.interp(places, edges, each) for each in upto]
            doubts = np.vstack([doubts for _, _, doubts in parts])
            edges = np.repeat(times, 2)
            return TimeDistribution(edges, counts, confidence, caveat, doubts, widening)

        return of(0), of(1, 2)

    def _row(self, groups: Floats, row: int) -> tuple[Floats, Floats, Floats]:
        """Rising times, each group's customers up to them, and the doubts of a distribution."""
        total, used = groups.sum(axis=0), np.isfinite(self.least[row])
        tied = np.where(self.tied[row] > 1, self.tied[row], 0)
        least, greatest, inside = self.least[row, used], self.greatest[row, used], groups[:, used]
        below_ties = np.maximum(greatest * (1 - SAME_TIME), least)
        upto = np.cumsum(inside, axis=1)
        steps = upto - inside, upto - inside * tied[used] / total[used], upto
        doubts = np.column_stack(
            [least, below_ties, _unevenness(total - tied, self.least[row])[used]]
        )
        edges = np.column_stack([least, below_ties, greatest]).ravel()
        return edges, np.stack(steps, axis=2).reshape(len(groups), -1), doubts


def _unevenness(counts: Floats, least: Floats) -> Floats:
    """How many customers an even spread within each bin may misplace, going by its neighbours."""
    widths = 2.0 ** np.frexp(np.where(np.isfinite(least), least, 1))[1]
    density = np.pad(counts / widths, 1)
    before, after = density[:-2] * widths, density[2:] * widths
    bend = np.abs(counts - (before + after) / 2) + np.abs(after - before) / 8
    return np.clip(2 * (bend - 2 * np.sqrt(counts)), 0, counts)


@dataclass(frozen=True, eq=False)
class TimeDistribution:
    """Over admitted customers. Within a bin, under 1.6% wide, times count as evenly spread; where
    they crowd, as at a fixed patience, the intervals allow for that.
    """

    _edges: Floats
    _counts: Floats
    """For each group, the customers up to each edge."""
    _confidence: float
    _caveat: str | None
    _doubts: Floats
    """For each bin its least and greatest time, and how many may be misplaced between them."""
    _widening: Widening

    @property
    def customers(self) -> int:
        return round(self._counts[:, -1].sum())

    def percentile(self, share: float) -> Estimate:
        """The time that `share` of the customers stay within: 0.95 for the 95th percentile."""
        if not 0 < share < 1:
            raise InputError(f"{share} must lie between 0 and 1, as in 0.95", "share")

        def time_at(shares: Floats, share: float = share) -> float:
            end = int(np.searchsorted(shares, share * (1 - 1e-15)))
            return float(
                np.interp(share, shares[end - 1 : end + 1], self._edges[end - 1 : end + 1])
            )

        found = self._estimate(time_at, math.inf)
        found = self._judged(found, found.estimate, share)
        least, greatest, doubt = self._doubt_at(found.estimate)
        low, high = (
            min(max(time_at(self._cumulative[0], min(max(moved, 1e-12), 1)), least), greatest)
            - found.estimate
            for moved in (share - doubt, share + doubt)
        )
        return (
            replace(found, low=max(found.low + low, 0), high=found.high + high) if doubt else found
        )

    def share_over(self, time: float) -> Estimate:
        """P(T > time)."""
        at = np.array([time])
        share = float(self.shares_over(at)[0])
        found = self._estimate(lambda shares: self._over(at, shares)[0], 1.0)
        found = self._judged(found, time, share)
        doubt = self._doubt_at(time * (1 + SAME_TIME))[2]
        if share in (0, 1) and len(self._counts) > 1:
            doubt = max(doubt, unseen_share(self._confidence, self.customers))
        return replace(found, low=max(found.low - doubt, 0), high=min(found.high + doubt, 1))

    def shares_over(self, times: Floats) -> Floats:
        return self._over(times, self._cumulative[0])

    def to_dict(self) -> dict[str, dict[str, float | str]]:
        return {f"{100 * share:g}": self.percentile(share).to_dict() for share in PERCENTILES}

    @cached_property
    def _cumulative(self) -> Floats:
        """The share up to each edge: of all groups, and then with each group left out."""
        counts = all_and_all_but_one(self._counts) if len(self._counts) > 1 else self._counts
        return counts / counts[:, -1:]

    def _doubt_at(self, time: float) -> tuple[float, float, float]:
        """The ends of the bins around a time, and the share that may be on the wrong side of it."""
        least, greatest, counts = self._doubts[
            (self._doubts[:, 0] < time) & (time < self._doubts[:, 1])
        ].T
        return least.min(initial=time), greatest.max(initial=time), counts.sum() / self.customers

    def _over(self, times: Floats, shares: Floats) -> Floats:
        # The nudge puts a time that recurs, give or take rounding, on the side of "not over".
        return 1 - np.interp(times * (1 + SAME_TIME) + 1e-300, self._edges, shares)

    def _estimate(self, of: Callable[[Floats], float], most: float) -> Estimate:
        value, *others = (float(of(shares)) for shares in self._cumulative)
        margin = student_margin(self._confidence, others)
        return Estimate(value, max(value - margin, 0.0), min(value + margin, most))

    def _judged(self, found: Estimate, time: float, share: float) -> Estimate:
        """Return an estimate about `time` with its caveat. That time divides the customers into
        `share` and the rest.
        """
        over = np.array([self._over(np.array([time]), each)[0] for each in self._cumulative[1:]])
        rarer, error = min(share, 1 - share), jackknife_error(over) if len(over) else 0.0
        few = rarer * self.customers < _FEWEST_BEYOND
        found = replace(found, caveat=self._caveat or (TOO_RARE if few else None))
        return allowing_for_rare_events(found, rarer, error, self._widening(time, error), math.inf)
