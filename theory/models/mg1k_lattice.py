"""The times of M/G/1/K for any service time, which is put on a lattice.

The sum that `mg1k_waits.py` states is taken by FFT. The lattice is halved until two extrapolations
agree, and a value is given only where they do.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats, Queue
from ..numerics.guards import Declined, TailTooSmall, check_limit
from ..numerics.lattices import STENCIL, common_tick, interpolate, node_masses
from ..numerics.quadrature import breakpoints, gauss_legendre
from ..numerics.transforms import Points

_AGREEMENT = 1e-6
"""The greatest estimated relative error of a value that is given."""
_MIN_TAIL = 1e-8
"""The least tail that is given, as a fraction of P(Wq > 0). Rounding errors spoil smaller ones."""
_NEGLIGIBLE = 1e-16
"""The fraction of P(Wq > 0) under which a part of the sum is left out."""
_ALIASING = 1e-8
"""The damping over one period of the FFT, and so the relative error from sums that wrap around."""
_MIN_CELLS, _MAX_CELLS = 2**10, 2**19
_MAX_ENTRIES = 2e7
"""The most entries in the table of the arrivals during a service, by their count and the cell."""
_MAX_OPERATIONS = 1e9
"""The most multiplications in the sum on one lattice, roughly."""


class LatticeWaits:
    """The tails of one queue, with the lattices that have been worked out for it.

    `leaves` is the distribution that departures leave behind, and `begins` has the fractions of
    services that begin with 1 … K − 1 present.
    """

    def __init__(self, queue: Queue, leaves: Floats, begins: Floats) -> None:
        self._service, self._rate, self._leaves = queue.service, queue.arrival_rate, leaves
        self._finds_over = np.append(np.cumsum(leaves[:0:-1])[::-1], 0)
        self._p_wait = min(float(self._finds_over[0]), 1)
        self._negligible = _NEGLIGIBLE * self._p_wait
        self._most_found = max(int(np.count_nonzero(self._finds_over > self._negligible)), 1)
        self._begins = begins
        self._breakpoints = np.unique(breakpoints(self._service))
        self._tick = common_tick(self._service)
        self._is_listed = self._service.atoms() is not None
        self._lattice = lru_cache(maxsize=32)(self._solve_lattice)

    def tail(self, time: float, with_service: bool) -> float:
        """Return P(W > time) if `with_service`, and else P(Wq > time)."""
        empty = float(self._leaves[0])
        at_once = empty * self._survival(time * (1 + 1e-14)) if with_service else 0.0
        if time == 0 or self._p_wait == 0:
            return min(at_once + self._p_wait, 1)
        floor, parts = _MIN_TAIL * self._p_wait, self._most_found + 1
        if at_once + 2 * parts * self._survival(time / parts) < floor:
            raise TailTooSmall(floor)
        bound = math.inf
        try:
            for value, error in self._extrapolations(time, with_service):
                value += at_once
                if error <= _AGREEMENT * value and value >= floor:
                    return min(value, 1)
                bound = max(value + 10 * error, floor)
                if bound < 2 * floor or error < 100 * self._negligible * parts:
                    break
        except Declined:
            if bound > 1e-3 * self._p_wait:
                raise
        raise TailTooSmall(bound)

    def _survival(self, time: float) -> float:
        """Return P(S > time)."""
        return float(self._service.survival(np.array([time]))[0])

    def _extrapolations(self, time: float, with_service: bool) -> Iterator[tuple[float, float]]:
        """Yield P(Wq > 0 and the time is over `time`) and its error, from ever finer lattices.

        It ends by raising Declined, when the next lattice would be too large.
        """
        step, found, last_difference = self._first_step(time), [], math.inf
        check_limit(4 * time / step, _MAX_CELLS, "cells")
        while True:
            check_limit(time / step + STENCIL, _MAX_CELLS, "cells")
            cells = max(2 ** math.ceil(math.log2(time / step + STENCIL)), _MIN_CELLS)
            values = self._lattice(step, cells)[int(with_service)]
            found.append(interpolate(values, time / step))
            if len(found) >= 3:
                (coarse, _), (middle, middle_error), (fine, fine_error) = found[-3:]
                value, second = (4 * fine - middle) / 3, (4 * middle - coarse) / 3
                error = abs(value - second) + fine_error + middle_error / 3
                if self._is_listed and (self._tick or 0) < 4 * step:
                    # Values between the nodes converge erratically, so one agreement may be luck.
                    error += min(last_difference / 2, 1)
                last_difference = abs(value - second)
                if self._is_listed and self._tick and self._tick < 1.5 * step:
                    # The tail has a corner at every tick, and this lattice cannot see them.
                    density = abs(values[int(time / step) + 1] - values[int(time / step)]) / step
                    error += self._tick**2 * self._rate * density / 8
                yield value, error
            step /= 2

    def _first_step(self, time: float) -> float:
        """Return the step of the coarsest lattice, whose halvings put every corner on a node.

        Lattices that are too coarse for the arrivals, or for the ripples that a few fixed values
        leave in the tail, could agree on a wrong value.
        """
        mean, deviation = self._service.mean, math.sqrt(self._service.variance)
        widest = min(mean, 1 / self._rate)
        if self._is_listed and deviation:
            widest = min(widest, max(deviation / 2, mean / 64))
        wanted, unit = min(max(widest / 16, time / 128), widest), self._tick or mean
        return unit * 2.0 ** math.floor(math.log2(wanted / unit))

    def _solve_lattice(self, step: float, cells: int) -> tuple[Floats, Floats]:
        """Return P(Wq > t) and P(Wq > 0 and W > t) at the nodes of a lattice."""
        checkpoint()
        masses = node_masses(self._service.survival, self._breakpoints, step, cells)
        most = self._most_within(masses)
        period, begins = 4 * cells, self._begins[:most]
        damping = _ALIASING ** (np.arange(cells + 1) / period)
        whole = np.fft.rfft(masses * damping, period)
        # Under k services the frequencies outside `order[:needed[k]]` have died away.
        order = np.argsort(-np.abs(whole))
        whole = whole[order]
        decays = -np.log(np.maximum(np.abs(whole), 1e-300))
        needed = np.searchsorted(decays, 42 / np.maximum(np.arange(most + 1), 1e-9))
        count, reach = self._extent(masses, step, most)
        first = min(int(np.argmax(np.cumsum(begins) > self._negligible / most)), most - count)
        check_limit(count * reach, _MAX_ENTRIES, "table entries")
        check_limit(needed[first:].sum() + 8 * count * period, _MAX_OPERATIONS, "operations")
        rests = self._rests(masses[: reach + 1], step, count)
        power, begun, transform = whole**first, np.zeros_like(whole), np.zeros_like(whole)
        total, chances = 0.0, np.cumsum(begins)
        for j in range(first, most):  # a service begins with j + 1 present
            checkpoint()
            kept, k = needed[j], most - 1 - j
            begun[:kept] += begins[j] * power[:kept]
            power[:kept] *= whole[:kept]
            if k < count:  # Horner's rule in k, for those who find at most `most`
                rest, beyond = next(rests)
                kept = needed[k]
                term = np.fft.rfft(rest * damping[: reach + 1], period)[order[:kept]]
                transform[:kept] = transform[:kept] * whole[:kept] + term * begun[:kept]
                total += (rest.sum() + beyond) * chances[j]
        # The chain gives the total exactly, which takes out most of a coarse lattice's error.
        scale = self._leaves[1 : most + 1].sum() / total if total > self._negligible else 1

        def tail_at_nodes(values: Any) -> Floats:
            unsorted = np.empty_like(values)
            unsorted[order] = values
            ended = np.cumsum(np.fft.irfft(unsorted)[: cells + 1] / damping)
            return self._finds_over[most] + scale * (total - ended)

        return tail_at_nodes(transform), tail_at_nodes(transform * whole)

    def _most_within(self, masses: Floats) -> int:
        """Return the most present for which a wait can end on the lattice, by Chernoff's bound."""
        if self._most_found <= 16:
            return self._most_found
        slopes = 4.0 ** np.arange(1, 6)
        positions = np.linspace(0, 1, len(masses))
        transforms = np.exp(-slopes[:, None] * positions) @ np.abs(masses)
        decays = np.maximum(-np.log(np.maximum(transforms, 1e-300)), 1e-12)
        return min(self._most_found, math.ceil(((slopes + 21) / decays).min()) + 1)

    def _extent(self, masses: Floats, step: float, most: int) -> tuple[int, int]:
        """Return how many arrivals during a service matter, and how many cells a service spans."""
        cells = len(masses) - 1
        if self._survival(cells * step) > self._negligible:
            return most, cells
        left = np.cumsum(np.abs(masses[::-1]))
        reach = min(max(int(np.count_nonzero(left > self._negligible)), 1), cells)
        mean = self._rate * step * reach
        return min(most, math.ceil(mean + 9 * math.sqrt(mean) + 12)), reach

    def _rests(self, masses: Floats, step: float, count: int) -> Iterator[tuple[Floats, float]]:
        """Yield the rest of a service at its (k + 1)th arrival, for k from `count` − 1 down to 0.

        Each is the mass in the cell below each node, and the mass beyond the last node. They add
        up to the probability that so many come.
        """
        from scipy.fft import next_fast_len
        from scipy.linalg import toeplitz
        from scipy.special import pdtrc

        reach = len(masses) - 1
        means = self._rate * step * np.arange(1, reach + 1)
        logs, more_than = np.log(means), pdtrc(count - 1, means)
        comes = np.empty((count, reach))  # the chance that the (k + 1)th arrival is in each cell
        for k in reversed(range(count)):
            checkpoint()
            comes[k, 0], comes[k, 1:] = more_than[0], more_than[1:] - more_than[:-1]
            more_than += np.exp(k * logs - means - math.lgamma(k + 1))
        longer = self._survival(reach * step)
        beyond = self._arrivals_beyond(reach * step, count) if longer else np.zeros(count)
        early = toeplitz(-np.diff(beyond, prepend=longer), np.zeros(count))
        length = next_fast_len(2 * reach, real=True) or 2 * reach
        backwards = np.fft.rfft(masses[:0:-1], length)
        for end in range(count, 0, -16):
            rows = slice(max(end - 16, 0), end)
            rests = np.fft.irfft(np.fft.rfft(comes[rows], length) * backwards, length)[:, :reach]
            if longer > self._negligible:
                rests += early[rows, :end] @ comes[:end]
            rests = np.pad(rests, ((0, 0), (0, 1)))
            yield from zip(rests[::-1, ::-1], beyond[rows][::-1].tolist(), strict=True)

    def _arrivals_beyond(self, span: float, count: int) -> Floats:
        """Return P(over k arrive while more than `span` of a service is left) for k < `count`."""
        roots = np.arange(0, math.sqrt(count) + 7, 0.5)
        corners = self._rate * (self._breakpoints - span)
        edges = np.union1d(roots**2, corners[(corners > 0) & (corners < roots[-1] ** 2)])
        means, weights = (x.ravel() for x in gauss_legendre(edges, 10))
        weights = weights * self._service.survival(span + means / self._rate)
        return Points(means, weights).poisson_counts(1, count).exactly
