"""The joint distribution of the numbers present at a few parts of a product-form network.

The centers that the parts single out are listed state by state, and all the others are convolved.
The customers of an open class in the whole network are counted along a further axis of that
convolution, which is made long enough for the rest to be negligible.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.base.cancellation import checkpoint
from ...core.model import Floats
from ..numerics.guards import NEGLIGIBLE, Declined, check_limit, flush_underflow
from .centers import MAX_CELLS, Count
from .convolution import Factor, Lattice
from .exact import SteadyState

_STATES = "combinations of numbers present"
_EDGE = NEGLIGIBLE * 1e-5
"""An unlimited number is listed until its probability is below this."""


class JointTable(NamedTuple):
    """A distribution of several numbers. No two rows of `counts` are the same."""

    counts: NDArray[np.int_]
    """A row for each combination that can occur, with a column for each part."""
    probabilities: Floats

    def marginal(self, column: int = 0) -> Floats:
        """Return the probabilities of 0, 1, 2 and so on in one column."""
        return np.bincount(self.counts[:, column], self.probabilities)


def joint_distribution(
    state: SteadyState, parts: Sequence[str], seen_by: str | None = None, limit: int = MAX_CELLS
) -> JointTable:
    """Return the joint distribution of the numbers present at some parts, with "" for the network.

    It is over time, or else over the arrivals at the part `seen_by`, which do not count themselves.
    An arrival at "" or at a class enters the network or begins a cycle. Raises Declined if a table
    would have more than `limit` entries.
    """
    _check_order(state, parts)
    if seen_by is None:
        return _joint(state, parts, state.jobs, limit)
    tables = []
    for row, weight in arrival_weights(state, seen_by).items():
        jobs = tuple(count - (axis == row) for axis, count in enumerate(state.jobs))
        counts, probabilities = _joint(state, parts, jobs, limit)
        tables.append((counts, probabilities * weight))
    return _merged(*map(np.concatenate, zip(*tables, strict=True)))


def arrival_weights(state: SteadyState, part: str) -> dict[int, float]:
    """Return the fraction of a part's arrivals that finds each row of `SteadyState.closed`."""
    network, rates = state.network, {}
    station, name = network.split_part(part)
    for each, row, rate in zip(
        network.job_classes, state.rows, state.means.throughputs.tolist(), strict=True
    ):
        visits = float(each.visits[network.index_of(station)]) if station else 1
        if name in ("", each.name) and visits:
            rates[row] = rates.get(row, 0) + rate * visits
    return {row: rate / sum(rates.values()) for row, rate in rates.items()}


def distribution(
    state: SteadyState, part: str, *, at_arrivals: bool = False, limit: int = MAX_CELLS
) -> Floats:
    """Return the probabilities of 0, 1, 2 … present at a part, over time or at its arrivals."""
    network = state.network
    station, name = network.split_part(part)
    index = network.index_of(station) if station else len(state.centers) - 1
    classes = network.classes_of(part)
    _check_order(state, [part])
    if all(each.is_closed for each in classes):
        if station and not name:
            weights = arrival_weights(state, part) if at_arrivals else {-1: 1.0}
            return sum((x * state.closed[index][row] for row, x in weights.items()), np.zeros(1))
        if not at_arrivals:
            row = state.rows[network.job_classes.index(classes[0])]
            own = state.of_class.get((index, row), np.ones(1)) if name else state.closed[index][-1]
            jobs = sum(each.jobs or 0 for each in classes)
            return own.copy() if station else np.append(np.zeros(jobs + 1 - len(own)), own[::-1])
    listed = joint_distribution(state, [part], part if at_arrivals else None, limit).marginal()
    is_limited = all(each.is_closed for each in classes)
    return listed if is_limited else listed[: np.sum(np.cumsum(listed[::-1]) > NEGLIGIBLE)]


def _check_order(state: SteadyState, parts: Sequence[str]) -> None:
    """Raise Declined if a part is a class at a station, and its jobs keep their first order."""
    for station, name in map(state.network.split_part, parts):
        if station and name in state.ordered_classes:
            raise Declined("it depends on the order of the jobs, who never overtake each other")


def _joint(
    state: SteadyState, parts: Sequence[str], jobs: tuple[int, ...], limit: int
) -> JointTable:
    """Return the distribution over time in the network with these `jobs`."""
    stretch = 1
    while True:
        joint, at_edge = _Listing(state, parts, jobs, stretch, limit).joint()
        if at_edge < _EDGE:
            return joint
        stretch *= 2


class _Listing:
    """One attempt at a joint distribution, with the open axes at `stretch` times a first guess.

    A row of a table has the closed jobs of each class, then the number at each part, and last a 1
    if any open axis is at its end.
    """

    def __init__(
        self,
        state: SteadyState,
        parts: Sequence[str],
        jobs: tuple[int, ...],
        stretch: int,
        limit: int,
    ) -> None:
        self._state, self._jobs, self._stretch, self._limit = state, jobs, stretch, limit
        network, thinking = state.network, len(state.centers) - 1
        names = [each.name for each in (*network.closed_classes, *network.open_classes)]
        self._marks = np.zeros((len(state.centers), len(names), len(parts)), int)
        """What a customer of each class at each center adds to each part's number."""
        self._start = np.zeros(len(parts), int)
        self._listed: set[int] = set()
        for column, (station, name) in enumerate(map(network.split_part, parts)):
            is_counted = np.array([name in ("", each) for each in names])
            closed, others = np.split(is_counted, [len(jobs)])
            if station:
                self._marks[index := network.index_of(station), :, column] = is_counted
                self._listed.add(index)
                continue
            self._marks[:thinking, len(jobs) :, column] = others
            self._marks[thinking, : len(jobs), column] = -1 * closed
            self._start[column] = np.dot(jobs, closed)
            self._listed |= {thinking} if closed.any() else set()

    def joint(self) -> tuple[JointTable, float]:
        """Return the distribution, and the probability that some open axis is at its end."""
        closed, centers = len(self._jobs), range(len(self._state.centers))
        table = JointTable(np.array([[*[0] * closed, *self._start, 0]]), np.ones(1))
        for index in sorted(self._listed):
            table = self._combined(table, self._table(index))
        lattice, marks, rest = self._convolved([x for x in centers if x not in self._listed])
        open_shape = lattice.shape[closed:]
        check_limit(len(table.counts) * math.prod(open_shape), self._limit, _STATES)
        left = np.array(self._jobs, int) - table.counts[:, :closed]
        weights = rest[tuple(left.T)].reshape(-1, math.prod(open_shape))
        weights = weights * table.probabilities[:, None]
        rows, columns = np.nonzero(weights)
        places = np.indices(open_shape).reshape(len(open_shape), weights.shape[1]).T
        counts = table.counts[rows, closed:-1] + (places @ marks)[columns]
        at_end = (places == lattice.top[closed:]).any(axis=1)[columns] | table.counts[rows, -1]
        probabilities = weights[rows, columns] / weights.sum()
        return _merged(counts, probabilities), float(probabilities[at_end > 0].sum())

    def _convolved(self, indices: list[int]) -> tuple[Lattice, NDArray[np.int_], Floats]:
        """Return a lattice for some centers, the marks of its open axes, and their G.

        The open classes must count alike at all those centers.
        """
        state, closed = self._state, len(self._jobs)
        own = self._marks[indices, closed:].max(axis=0, initial=0)
        marks = np.array(sorted({tuple(x) for x in own.tolist() if any(x)}), int)
        marks = marks.reshape(-1, own.shape[1])
        groups = (own == marks[:, None]).all(axis=2)
        lengths = [self._length(indices, group) for group in groups]
        lattice = Lattice([*self._jobs, *lengths])
        check_limit(math.prod(map(float, lattice.shape)), self._limit, _STATES)
        factors = []
        for center in (state.centers[index] for index in indices):
            loads = np.append(center.demands * state.scales, groups @ center.loads)
            if loads.any():
                uncounted = float(center.loads @ ~groups.any(axis=0))
                rates = center.rates_without(uncounted, sum(lattice.top))
                factors.append(Factor(lattice, rates, loads))
        if len(indices) == len(factors) == 1:
            return lattice, marks, factors[0].values()
        work = sum(each.cost for each in factors) * math.prod(lattice.shape)
        check_limit(work / 1000, self._limit, _STATES)
        values = lattice.unit()
        for factor in factors:
            values = factor.convolve(values)
        return lattice, marks, values

    def _length(self, indices: list[int], group: NDArray[np.bool_]) -> int:
        """Return how far to list the number of some open classes' customers at some centers."""
        mean = deviation = 0.0
        for index in indices:
            if load := (center := self._state.centers[index]).loads @ group:
                count = center.open_count(self._state.closed[index][-1])
                own, variance = thinned(count, load / center.open_load)
                mean, deviation = mean + own, math.hypot(deviation, math.sqrt(variance))
        spread = 12 * deviation + 30 * min(deviation, deviation**2 / (mean or 1))
        return self._stretch * math.ceil(mean + spread + 16) if mean else 1

    def _table(self, index: int) -> JointTable:
        """Return the states of one center, with their weights."""
        closed = len(self._jobs)
        lattice, marks, values = self._convolved([index])
        places = np.argwhere(values).reshape(np.count_nonzero(values), len(lattice.shape))
        counts = places @ np.vstack([self._marks[index, :closed], marks])
        at_end = (places[:, closed:] == lattice.top[closed:]).any(axis=1)
        return JointTable(np.column_stack([places[:, :closed], counts, at_end]), values[values > 0])

    def _combined(self, first: JointTable, second: JointTable) -> JointTable:
        """Return the states of two groups of centers together."""
        checkpoint()
        check_limit(len(first.counts) * len(second.counts), self._limit, _STATES)
        fits = np.ones((len(first.counts), len(second.counts)), bool)
        for axis, jobs in enumerate(self._jobs):
            fits &= first.counts[:, axis, None] + second.counts[:, axis] <= jobs
        rows, columns = np.nonzero(fits)
        counts = first.counts[rows] + second.counts[columns]
        return JointTable(counts, first.probabilities[rows] * second.probabilities[columns])


def thinned(count: Count, share: float) -> tuple[float, float]:
    """Return the mean and the variance of those who are each chosen with probability `share`."""
    mean, variance = count.excess()
    return share * mean, share**2 * variance + share * (1 - share) * mean


def _merged(counts: NDArray[np.int_], probabilities: Floats) -> JointTable:
    """Return a table with its equal rows added up, and without those that cannot occur."""
    order = np.lexsort(counts.T[::-1])
    counts = counts[order]
    starts = np.flatnonzero(np.append(True, (counts[1:] != counts[:-1]).any(axis=1)))
    sums = flush_underflow(np.add.reduceat(probabilities[order], starts))
    return JointTable(counts[starts][sums > 0], sums[sums > 0])
