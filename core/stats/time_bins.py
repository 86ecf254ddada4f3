"""Histograms of waiting and sojourn times, in memory that does not grow with the run."""

import numpy as np

from ..model import Floats
from ..model.tally import SAME_TIME, TIME_BINS
from .intervals import BATCHES
from .times import TimeDistribution, Widening


class TimeBins:
    """Histograms of times on a logarithmic scale, for each of up to 20 groups of customers.

    A group's three rows are the waits, the sojourns of customers who did not wait, and the sojourns
    of those who did. Each bin keeps its least and greatest value, so a time that recurs is found
    exactly. That is why the second row is separate: it keeps a fixed service time apart from the
    times just above it.
    """

    def __init__(self) -> None:
        self.groups = [np.zeros((3, TIME_BINS))]
        self.least = np.full((3, TIME_BINS), np.inf)
        self.greatest = np.zeros((3, TIME_BINS))
        self.tied = np.zeros((3, TIME_BINS))
        """How many times equal their bin's greatest, as a fixed patience does."""
        self._batch = 1

    def end_batch_if_full(self) -> None:
        """Start a new group if the last one has a full batch of a single run's customers.

        As the run grows, the groups are joined in pairs, so that 10 to 20 remain.
        """
        if self.groups[-1][0].sum() < self._batch:
            return
        if len(self.groups) == BATCHES:
            self.groups = [a + b for a, b in zip(self.groups[::2], self.groups[1::2], strict=True)]
            self._batch = int(self.groups[-1][0].sum())
        self.groups.append(np.zeros((3, TIME_BINS)))

    def add_replication(self, other: "TimeBins", index: int) -> None:
        """Add the counts of the replication at `index` to one of the groups, taken in rotation."""
        if len(self.groups) <= index % BATCHES:
            self.groups.append(np.zeros((3, TIME_BINS)))
        self.groups[index % BATCHES] += np.sum(other.groups, axis=0)
        top = np.maximum(self.greatest, other.greatest) * (1 - SAME_TIME)
        self.tied = self.tied * (self.greatest >= top) + other.tied * (other.greatest >= top)
        np.minimum(self.least, other.least, out=self.least)
        np.maximum(self.greatest, other.greatest, out=self.greatest)

    def distributions(
        self, confidence: float, caveat: str | None, widening: Widening, *, intervals: bool
    ) -> tuple[TimeDistribution, TimeDistribution] | None:
        """Return the distributions of waiting and sojourn time, or None if nothing was counted.

        Without `intervals` the groups are pooled, so that estimates get no sampling margin.
        """
        groups = np.array([group for group in self.groups if group.any()])
        if not len(groups):
            return None
        groups = groups if intervals else groups.sum(axis=0, keepdims=True)

        def distribution_of(*rows: int) -> TimeDistribution:
            """Return the distribution of the times in these rows together."""
            parts = [self._cumulative_counts(groups[:, row], row) for row in rows]
            times = np.unique(np.concatenate([edges for edges, _, _ in parts]))
            # Just before and at each time, so that a jump stays a jump.
            points = np.column_stack([np.nextafter(times, -np.inf), times]).ravel()
            counts = np.zeros((len(groups), len(points)))
            for edges, up_to, _ in (part for part in parts if len(part[0])):
                counts += [np.interp(points, edges, each) for each in up_to]
            bin_errors = np.vstack([bin_errors for _, _, bin_errors in parts])
            edges = np.repeat(times, 2)
            return TimeDistribution(edges, counts, confidence, caveat, bin_errors, widening)

        return distribution_of(0), distribution_of(1, 2)

    def _cumulative_counts(self, groups: Floats, row: int) -> tuple[Floats, Floats, Floats]:
        """Return a row's ascending bin edges, each group's count up to them, and the bin errors.

        A bin's error is its least and greatest time, and its `_interpolation_error`.
        """
        total, used = groups.sum(axis=0), np.isfinite(self.least[row])
        tied = np.where(self.tied[row] > 1, self.tied[row], 0)
        least, greatest, inside = self.least[row, used], self.greatest[row, used], groups[:, used]
        below_ties = np.maximum(greatest * (1 - SAME_TIME), least)
        up_to = np.cumsum(inside, axis=1)
        steps = up_to - inside, up_to - inside * tied[used] / total[used], up_to
        bin_errors = np.column_stack(
            [least, below_ties, _interpolation_error(total - tied, self.least[row])[used]]
        )
        edges = np.column_stack([least, below_ties, greatest]).ravel()
        return edges, np.stack(steps, axis=2).reshape(len(groups), -1), bin_errors


def _interpolation_error(counts: Floats, least: Floats) -> Floats:
    """Return how many customers of each bin may be misplaced by taking them as evenly spread.

    This is judged by how far the bin's count departs from those of its neighbours.
    """
    widths = 2.0 ** np.frexp(np.where(np.isfinite(least), least, 1))[1]
    density = np.pad(counts / widths, 1)
    before, after = density[:-2] * widths, density[2:] * widths
    bend = np.abs(counts - (before + after) / 2) + np.abs(after - before) / 8
    return np.clip(2 * (bend - 2 * np.sqrt(counts)), 0, counts)
