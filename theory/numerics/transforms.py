"""Expectations over a distribution that the embedded Markov chains need.

Phase-type distributions use matrix algebra and listed ones plain sums. The others become weighted
points by the trapezoid rule over their normal scores, halving the step until the answer stands.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Distribution, Floats
from ...core.model.distributions.continuous import Gamma
from ...core.model.distributions.mixed import Mixture, pooled
from ...core.model.distributions.phase_type import Erlang
from .guards import Declined

_STEPS = [2.0**-level for level in range(3, 12)]
_AGREEMENT = 1e-9


@dataclass(frozen=True)
class ArrivalCounts:
    """A count A: P(A = k) and P(A > k) for the first k, and the mean excess of A over them."""

    exactly: Floats
    more_than: Floats
    surplus: float

    @property
    def excess(self) -> Floats:
        """E[max(A − k, 0)], for one k more than the others."""
        return np.cumsum(np.append(self.more_than, self.surplus)[::-1])[::-1]


@dataclass(frozen=True)
class Phases:
    start: Floats
    generator: Floats

    def laplace(self, s: float) -> float:
        """E[exp(−sX)]."""
        return float(self.start @ np.linalg.solve(self._shifted(s), -self.generator.sum(axis=1)))

    def shortfall(self, s: float) -> float:
        """E[X − (1 − exp(−sX))/s], which rises from 0 to the mean, free of cancellation."""
        remaining = np.linalg.solve(-self.generator, np.ones(len(self.start)))
        return float(s * self.start @ np.linalg.solve(self._shifted(s), remaining))

    def poisson(self, rate: float, count: int) -> ArrivalCounts:
        """Of the events of a Poisson stream during X."""
        spent = np.linalg.inv(self._shifted(rate))
        step, ends = rate * spent, spent @ -self.generator.sum(axis=1)
        exactly, more, reached = np.zeros(count), np.zeros(count), self.start
        for k in range(count):
            exactly[k], reached = reached @ ends, reached @ step
            more[k] = reached.sum()
            if more[k] < 1e-300:
                break
        remaining = np.linalg.solve(-self.generator, np.ones(len(self.start)))
        return ArrivalCounts(exactly, more, rate * float(reached @ remaining))

    def _shifted(self, s: float) -> Floats:
        return s * np.eye(len(self.start)) - self.generator


@dataclass(frozen=True)
class Points:
    """The same three functions as `Phases`, over rising values."""

    values: Floats
    weights: Floats
    far_mean: float = 0.0
    """The part of the mean that a heavy tail keeps beyond the last point."""

    def laplace(self, s: float) -> float:
        return float(np.sum(self.weights * np.exp(-s * self.values)))

    def shortfall(self, s: float) -> float:
        y = s * self.values
        small = np.minimum(y, 1e-3)
        series = small**2 / 2 * (1 - small / 3 * (1 - small / 4 * (1 - small / 5)))
        terms = np.where(y < 1e-3, series, y + np.expm1(-y))
        return float(np.sum(self.weights * terms)) / s + self.far_mean

    def poisson(self, rate: float, count: int) -> ArrivalCounts:
        from scipy.special import gammaln, pdtrc

        means = np.maximum(rate * self.values, 1e-300)
        exactly = np.zeros(count)
        for first in range(0, count, 32):
            k = np.arange(first, min(first + 32, count))[:, None]
            reach = 9 * math.sqrt(first + 32) + 40  # a mean further off adds under 1e-17
            low, high = np.searchsorted(means, [first - reach, first + 32 + reach])
            if (low := max(low - 1, 0)) == len(means) - 1 and first > 2 * means[-1] + 800:
                break
            near = means[low:high]
            chances = np.exp(k * np.log(near) - near - gammaln(k + 1))
            exactly[first : first + 32] = (chances * self.weights[low:high]).sum(axis=1)
        reached, passed = pdtrc(count - 1, means), pdtrc(count, means)
        more = np.cumsum(np.append(exactly[1:], np.sum(self.weights * reached))[::-1])[::-1]
        surplus = np.sum(self.weights * np.maximum(means * reached - count * passed, 0))
        return ArrivalCounts(exactly, more, float(surplus) + rate * self.far_mean)


Transforms = Phases | Points


def converged(
    distribution: Distribution,
    compute: Callable[[Transforms], Floats],
    *,
    reach: float,
    negligible: float,
) -> Floats | None:
    """What `compute` makes of the distribution, or None if refining does not settle it.

    The points span `reach` normal scores either way; differences under `negligible` are ignored.
    """
    if phases := distribution.phases():
        return compute(Phases(*phases))
    if atoms := distribution.atoms():
        return compute(Points(*atoms))
    previous = None
    for step in _STEPS:
        checkpoint()
        result = compute(_points(distribution, step, reach))
        if previous is not None and np.allclose(result, previous, _AGREEMENT, negligible):
            return result
        previous = result
    return None


def phases_of(distribution: Distribution) -> Phases | None:
    """Also of one that is phase-type in disguise, as a gamma of whole shape is."""
    if distribution.is_exponential:
        return Phases(np.ones(1), np.array([[-1 / distribution.mean]]))
    if type(distribution) is Gamma and math.isclose(
        k := round(1 / distribution.scv), 1 / distribution.scv, rel_tol=1e-14
    ):
        distribution = Erlang(distribution.scale, k)
    phases = distribution.phases()
    return Phases(*phases) if phases else None


def settled(distribution: Distribution, compute: Callable[[Transforms], Floats]) -> Floats:
    """The same, with the digits of even tiny values, for a method that needs a result."""
    result = converged(distribution, compute, reach=37, negligible=1e-200)
    if result is None:
        raise Declined(f"its integrals over this {distribution.name} distribution do not settle")
    return result


def _points(distribution: Distribution, step: float, reach: float) -> Points:
    from scipy.special import ndtr

    if isinstance(distribution, Mixture):
        weights = map(float, distribution.weights)
        each = [
            (w, _points(x, step, reach)) for w, x in zip(weights, distribution.parts, strict=True)
        ]
        values = pooled([(points.values, w * points.weights) for w, points in each])
        return Points(*values, sum(w * points.far_mean for w, points in each))
    if atoms := distribution.atoms():
        return Points(*atoms)
    scores = np.arange(-reach, reach + step / 2, step)
    weights = np.exp(-(scores**2) / 2)
    weights /= weights.sum()
    with np.errstate(over="ignore"):
        values = distribution.quantile(ndtr(scores), ndtr(-scores))
    values = np.minimum(values, 1e150 * distribution.mean)
    missing = distribution.mean - float(np.sum(weights * values))
    return Points(values, weights, missing if math.isinf(distribution.variance) else 0.0)
