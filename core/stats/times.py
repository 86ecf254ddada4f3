"""The distributions of waiting and sojourn time, in memory that does not grow with the run."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model import Floats, InputError
from ..model.tally import TIME_BINS
from .caveats import TOO_RARE
from .intervals import BATCHES, Estimate, jackknife_error, student_quantile

PERCENTILES = (0.5, 0.9, 0.95, 0.99)
_FEWEST_BEYOND = 100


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
        np.minimum(self.least, other.least, out=self.least)
        np.maximum(self.greatest, other.greatest, out=self.greatest)

    def distributions(
        self, confidence: float, caveat: str | None, *, intervals: bool
    ) -> "tuple[TimeDistribution, TimeDistribution] | None":
        """Of the waits and of the sojourns; None before the first admitted customer."""
        groups = np.array([group for group in self.groups if group.any()])
        if not len(groups):
            return None
        groups = groups if intervals else groups.sum(axis=0, keepdims=True)

        def of(*rows: int) -> TimeDistribution:
            used = [np.isfinite(self.least[row]) for row in rows]
            ends = [
                np.column_stack([self.least[r, u], self.greatest[r, u]]).ravel()
                for r, u in zip(rows, used, strict=True)
            ]
            times = np.unique(np.concatenate(ends))
            # Just before and at each time, so that a jump stays a jump.
            places = np.column_stack([np.nextafter(times, -np.inf), times]).ravel()
            counts = np.zeros((len(groups), len(places)))
            for row, bins, edges in zip(rows, used, ends, strict=True):
                for total, inside in (
                    zip(counts, groups[:, row, bins], strict=True) if len(edges) else ()
                ):
                    upto = np.cumsum(inside)
                    total += np.interp(
                        places, edges, np.column_stack([upto - inside, upto]).ravel()
                    )
            return TimeDistribution(np.repeat(times, 2), counts, confidence, caveat)

        return of(0), of(1, 2)


@dataclass(frozen=True, eq=False)
class TimeDistribution:
    """Over admitted customers. Within a bin, under 1.6% wide, times count as evenly spread."""

    _edges: Floats
    _counts: Floats
    """For each group, the customers up to each edge."""
    _confidence: float
    _caveat: str | None

    @property
    def customers(self) -> int:
        return round(self._counts[:, -1].sum())

    def percentile(self, share: float) -> Estimate:
        """The time that `share` of the customers stay within: 0.95 for the 95th percentile."""
        if not 0 < share < 1:
            raise InputError(f"{share} must lie between 0 and 1, as in 0.95", "share")

        def time_at(shares: Floats) -> float:
            end = int(np.searchsorted(shares, share * (1 - 1e-15)))
            return float(
                np.interp(share, shares[end - 1 : end + 1], self._edges[end - 1 : end + 1])
            )

        return self._estimate(time_at, min(share, 1 - share), math.inf)

    def share_over(self, time: float) -> Estimate:
        """P(T > time)."""
        at = np.array([time])
        share = float(self.shares_over(at)[0])
        return self._estimate(lambda shares: self._over(at, shares)[0], min(share, 1 - share), 1.0)

    def shares_over(self, times: Floats) -> Floats:
        return self._over(times, self._cumulative[0])

    def to_dict(self) -> dict[str, dict[str, float | str]]:
        return {f"{100 * share:g}": self.percentile(share).to_dict() for share in PERCENTILES}

    @cached_property
    def _cumulative(self) -> Floats:
        """The share up to each edge: of all groups, and then with each group left out."""
        total = self._counts.sum(axis=0)
        counts = np.vstack([total, total - self._counts]) if len(self._counts) > 1 else total[None]
        return counts / counts[:, -1:]

    def _over(self, times: Floats, shares: Floats) -> Floats:
        # The nudge puts a time that recurs, give or take rounding, on the side of "not over".
        return 1 - np.interp(times * (1 + 1e-9) + 1e-300, self._edges, shares)

    def _estimate(self, of: Callable[[Floats], float], rarer: float, most: float) -> Estimate:
        value, *others = (float(of(shares)) for shares in self._cumulative)
        margin = 0.0
        if others:
            margin = student_quantile(self._confidence, len(others)) * jackknife_error(
                np.array(others)
            )
        caveat = self._caveat or (TOO_RARE if rarer * self.customers < _FEWEST_BEYOND else None)
        return Estimate(value, max(value - margin, 0.0), min(value + margin, most), caveat)
