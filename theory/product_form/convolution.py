"""Buzen's convolution over the vectors of populations, scaled so that nothing overflows.

Multiplying a class's demands by any number leaves the steady state as it is. With that class's
throughput as the number, each center's weights become the probabilities of an open station, and
G(n) becomes the probability that the open stations hold n customers in all. That is near its peak
at the network's own population, so what underflows is negligible. Nothing is ever subtracted.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...core.base.cancellation import checkpoint
from ...core.model import Floats
from .centers import Center, log_factorials

_TINY = 1e-300
"""A scaled weight below this is set to 0, since arithmetic on subnormal numbers is slow."""
_SHORT = 200
"""Along an axis of up to this length, a convolution is a product with a matrix."""


class Lattice:
    """The vectors from 0 up to `top`, which index the arrays that are convolved."""

    def __init__(self, top: Sequence[int]) -> None:
        self.top, self.shape = tuple(top), tuple(count + 1 for count in top)

    def unit(self) -> Floats:
        """Return G of a network without centers."""
        values = np.zeros(self.shape)
        values[(0,) * len(self.shape)] = 1
        return values

    @cached_property
    def along(self) -> list[NDArray[np.int_]]:
        """Each axis's own index, shaped to broadcast over the lattice."""
        return list(np.indices(self.shape, sparse=True))

    @cached_property
    def totals(self) -> NDArray[np.int_]:
        """The sum of each vector."""
        return sum(self.along, np.zeros(self.shape, int))

    @cached_property
    def log_arrangements(self) -> Floats:
        """The logarithm of each vector's multinomial coefficient."""
        factorials = log_factorials(sum(self.top))
        return factorials[self.totals] - sum(factorials[index] for index in self.along)

    @cached_property
    def _sweep(self) -> tuple[int, list[tuple[NDArray[np.int_], NDArray[np.int_]]]]:
        """The longest axis, and the rows along it in groups, each after those that it needs.

        A group has its rows' indices, and for each other axis those of the rows one step back.
        """
        longest = int(np.argmax(self.shape))
        others = [size for axis, size in enumerate(self.shape) if axis != longest]
        rows = np.arange(math.prod(others))
        places = np.indices(others).reshape(len(others), len(rows))
        strides = np.array([math.prod(others[axis + 1 :]) for axis in range(len(others))], int)
        before, levels = np.where(places, rows - strides[:, None], len(rows)), places.sum(axis=0)
        groups = np.split(np.argsort(levels, kind="stable"), np.cumsum(np.bincount(levels))[:-1])
        return longest, [(group, before[:, group]) for group in groups]

    def with_single_server(self, values: Floats, loads: Floats) -> Floats:
        """Return h, where h(n) = values(n) + Σ loads[r]·h(n − eᵣ), which is Buzen's recursion."""
        longest, groups = self._sweep
        moved, size = np.moveaxis(values, longest, -1), self.shape[longest]
        rows = np.vstack([moved.reshape(-1, size), np.zeros(size)])
        others, own = np.delete(loads, longest), float(loads[longest])
        steps = [2**j for j in range((size - 1).bit_length())]
        factors = [(step, factor) for step in steps if (factor := own**step) > _TINY]
        for group, before in groups:
            block = rows[group]
            for load, earlier in zip(others, before, strict=True):
                block += load * rows[earlier]
            for step, factor in factors:  # 1 / (1 − x) = (1 + x)(1 + x²)(1 + x⁴) ⋯
                block[:, step:] += factor * block[:, :-step]
            rows[group] = block
        return np.moveaxis(rows[:-1].reshape(moved.shape), -1, longest)


class Factor:
    """The scaled weights of one center, whose customers are counted along the lattice's axes.

    `rates` are as in a `Center`, and `loads` has the scaled demand for each axis.
    """

    def __init__(self, lattice: Lattice, rates: Floats, loads: Floats) -> None:
        self._lattice, self._loads, self._is_delay = lattice, loads, not len(rates)
        self._axes = np.flatnonzero(loads).tolist()
        self._most = most = sum(lattice.top[axis] for axis in self._axes)
        load = float(loads.sum())
        self._shares = loads / (load or 1)
        self._ratio = load / float(rates[-1]) if 0 < len(rates) < most else 0.0
        if self._is_delay:
            self._head = np.empty(0)
        else:
            listed = rates[:-1] if self._ratio else rates[:most]
            self._head = _weights(load, listed, self._ratio)

    @cached_property
    def _poissons(self) -> dict[int, Floats]:
        top = self._lattice.top
        return {x: _weights(self._loads[x], np.arange(1.0, top[x] + 1), 0) for x in self._axes}

    def _axis_cost(self, width: float, axis: int) -> float:
        """Return the nanoseconds for each vector of a convolution with `width` weights."""
        length = self._lattice.shape[axis]
        return min(width, length) * (0.1 if length > _SHORT else 1.5)

    @property
    def cost(self) -> float:
        """Roughly the nanoseconds that `convolve` takes for each vector."""
        if self._is_delay:
            return sum(self._axis_cost(80 * math.sqrt(self._loads[x]) + 170, x) for x in self._axes)
        if len(self._axes) == 1:
            return 40 + self._axis_cost(int(np.count_nonzero(self._head)), self._axes[0])
        return 20 + 4 * len(self._axes) * (len(self._head) + 2)

    def values(self) -> Floats:
        """Return the weight of each vector of customers at this center."""
        lattice = self._lattice
        if self._is_delay or len(self._axes) < 2:
            values = np.ones(lattice.shape)
            for axis, index in enumerate(lattice.along):
                if axis not in self._axes:
                    values *= index == 0
                else:
                    values *= (self._poissons[axis] if self._is_delay else self._listed())[index]
            return values
        logs = lattice.log_arrangements
        for share, index in zip(self._shares.tolist(), lattice.along, strict=True):
            logs = logs + (index * math.log(share) if share else np.where(index, -np.inf, 0))
        return np.exp(logs) * self._listed()[np.minimum(lattice.totals, self._most)]

    def _listed(self) -> Floats:
        """Return the weight of each total number present."""
        powers = np.arange(1.0, self._most + 2 - len(self._head))
        return np.append(self._head, self._head[-1] * self._ratio**powers)

    def convolve(self, values: Floats) -> Floats:
        """Return G of the centers that have `values` together with this one."""
        checkpoint()
        if self._is_delay or not self._axes:
            for axis in self._axes:
                values = _convolve_along(values, self._poissons[axis], axis)
            return _flushed(values)
        head, last = self._head[:-1], values * self._head[-1]
        if self._ratio:
            last = self._lattice.with_single_server(last, self._shares * self._ratio)
        if len(head) and len(self._axes) == 1:
            result = _convolve_along(values, head, self._axes[0])
            _add_shifted(result, last, 1.0, self._axes[0], len(head))
            return _flushed(result)
        for weight in head[::-1].tolist():  # Horner's rule, with a step of one customer
            checkpoint()
            last, earlier = weight * values, last
            for axis in self._axes:
                _add_shifted(last, earlier, self._shares[axis], axis, 1)
        return _flushed(last)


def _weights(load: float, rates: Floats, ratio: float) -> Floats:
    """Return the first probabilities of a birth-death chain, after which they fall by `ratio`."""
    if not (load and len(rates)):
        return np.array([1 - ratio])
    steps = np.log(load / rates)
    mode = int(np.argmax(np.append(0, np.cumsum(steps))))
    logs = np.concatenate([-np.cumsum(steps[:mode][::-1])[::-1], [0], np.cumsum(steps[mode:])])
    weights = np.exp(logs)
    return _flushed(weights / (weights.sum() + weights[-1] * ratio / (1 - ratio)))


def _flushed(values: Floats) -> Floats:
    return np.where(values < _TINY, 0.0, values)


def _add_shifted(target: Floats, values: Floats, weight: float, axis: int, step: int) -> None:
    """Add the values times `weight` to the target, `step` places further along an axis."""
    before, kept = (slice(None),) * axis, max(values.shape[axis] - step, 0)
    target[(*before, slice(step, None))] += weight * values[(*before, slice(kept))]


def _convolve_along(values: Floats, weights: Floats, axis: int) -> Floats:
    """Return the convolution along one axis, cut to the same shape."""
    result, size = np.zeros(values.shape), values.shape[axis]
    steps = np.flatnonzero(weights[:size])
    if len(steps) <= 2:
        for step in steps.tolist():
            _add_shifted(result, values, weights[step], axis, step)
        return result
    if size <= _SHORT:
        gaps = np.arange(size) - np.arange(size)[:, None]
        padded = np.concatenate([weights[:size], np.zeros(2 * size)])
        return np.moveaxis(np.moveaxis(values, axis, -1) @ padded[gaps], -1, axis)
    rows, sums = np.moveaxis(values, axis, -1), np.moveaxis(result, axis, -1)
    for index in np.ndindex(rows.shape[:-1]):
        used = np.flatnonzero(rows[index][: size - steps[0]])
        for start in range(used[0], used[-1] + 1, 20_000) if used.size else ():
            checkpoint()
            piece = rows[index][start : min(start + 20_000, used[-1] + 1)]
            # The factors keep the products of two small weights from being subnormal.
            own = weights[steps[0] : min(steps[-1] + 1, size - start)] * 1e150
            place = sums[index][start + steps[0] :][: len(piece) + len(own) - 1]
            place += np.convolve(piece * 1e150, own)[: len(place)] * 1e-300
    return result


def convolve_all(values: Floats, factors: Sequence[Factor]) -> Floats:
    """Return G of the centers that have `values` together with all these."""
    for factor in factors:
        values = factor.convolve(values)
    return values


def without_each(values: Floats, factors: Sequence[Factor]) -> Iterator[Floats]:
    """Yield, for each factor in turn, G of all the others. M factors take M·log₂M convolutions."""
    if len(factors) == 1:
        yield values
    elif factors:
        first, second = factors[: len(factors) // 2], factors[len(factors) // 2 :]
        yield from without_each(convolve_all(values, second), first)
        yield from without_each(convolve_all(values, first), second)


def scales_for(centers: Sequence[Center], jobs: Sequence[int]) -> Floats:
    """Return the rate of each closed class at which open centers would hold about its `jobs`.

    These rates minimise a convex function, by Newton's method. They need not be accurate.
    """
    centers = [each for each in centers if each.demands.any()]
    if not centers:
        return np.empty(0)
    demands, target = np.array([each.demands for each in centers]), np.array(jobs) - 0.5
    laws = [_OpenLaw(each) for each in centers]
    limits = np.array([[each.limit] for each in laws])
    scales = 1 / np.maximum(demands.sum(axis=0) / target, (demands / limits).max(axis=0))
    scales /= 1.1 * len(jobs)

    def evaluate(scales: Floats) -> tuple[float, Floats]:
        loads = (demands @ scales).tolist()
        moments = np.array([law.moments(load) for law, load in zip(laws, loads, strict=True)])
        return float(moments[:, 0].sum() - target @ np.log(scales)), moments

    height, moments = evaluate(scales)
    for _ in range(300):
        checkpoint()
        shares = demands * scales / (demands @ scales)[:, None]
        _, means, variances = moments.T
        present = means @ shares
        curvature = (shares.T * (variances - means)) @ shares + np.diag(present * (1 + 1e-9) + 1e-9)
        step = np.linalg.solve(curvature, target - present)
        if step @ (target - present) < 0.1:
            break
        step /= max(np.abs(step).max() / 4, 1)
        while (trial := evaluate(scales * np.exp(step)))[0] >= height:
            if np.abs(step := step / 2).max() < 1e-14:
                return scales
        scales, (height, moments) = scales * np.exp(step), trial
    return scales


class _OpenLaw:
    """The number of closed jobs at a center if they came from outside instead."""

    def __init__(self, center: Center) -> None:
        rates = center.closed_rates
        has_tail = len(rates) and (center.open_load or len(rates) < center.most)
        self.limit = float(rates[-1]) if has_tail else math.inf
        self._is_delay = center.is_delay
        self._logs = np.append(0, -np.cumsum(np.log(rates[:-1] if has_tail else rates)))
        self._counts = np.arange(float(len(self._logs)))

    def moments(self, load: float) -> tuple[float, float, float]:
        """Return the logarithm of the sum of the weights, and the mean and the variance."""
        if self._is_delay or load >= self.limit:
            return (load, load, load) if self._is_delay else (math.inf, 0, 0)
        odds = load / (self.limit - load)
        if len(self._logs) == 1:
            return math.log1p(odds), odds, odds * (1 + odds)
        logs, counts = self._logs + self._counts * math.log(load), self._counts.copy()
        logs[-1] += math.log1p(odds)
        counts[-1] += odds
        weights = np.exp(logs - (peak := logs.max()))
        weights /= (mass := weights.sum())
        mean = weights @ counts
        variance = weights @ (counts - mean) ** 2 + weights[-1] * odds * (1 + odds)
        return peak + math.log(mass), mean, variance
