"""Expectations over a distribution that the embedded Markov chains need.

A phase-type distribution uses matrix algebra, and one with finitely many values uses plain sums.
Any other becomes weighted points by the trapezoid rule over its normal scores, whose step is halved
until the result converges. A time's normal score is the z of the same quantile of a standard normal
distribution. A phase-type time is the time to pass through a chain of exponential phases.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Distribution, Floats
from ...core.model.distributions.continuous import Gamma
from ...core.model.distributions.mixtures import Mixture, pool_atoms
from ...core.model.distributions.phase_type import Erlang
from .guards import Declined

_SCORE_SPACINGS = [2.0**-level for level in range(3, 12)]
"""The distances between neighbouring normal scores that are tried, from coarse to fine."""
_AGREEMENT = 1e-9
"""The relative difference within which two successive results count as converged."""


@dataclass(frozen=True)
class ArrivalCounts:
    """The distribution of a count A: P(A = k) and P(A > k) for k = 0 … n − 1.

    `surplus` is E[max(A − n, 0)].
    """

    exactly: Floats
    more_than: Floats
    surplus: float

    @property
    def excess(self) -> Floats:
        """E[max(A − k, 0)] for k = 0 … n."""
        return np.cumsum(np.append(self.more_than, self.surplus)[::-1])[::-1]


@dataclass(frozen=True)
class Phases:
    """A phase-type time X, by its starting probabilities and its sub-generator.

    The sub-generator has the rates between the phases, and minus each phase's total rate out on its
    diagonal.
    """

    start: Floats
    generator: Floats

    def laplace(self, s: float) -> float:
        """Return the Laplace-Stieltjes transform E[exp(−sX)]."""
        return float(self.start @ np.linalg.solve(self._shifted(s), -self.generator.sum(axis=1)))

    def shortfall(self, s: float) -> float:
        """Return E[X − (1 − exp(−sX))/s] without cancellation. It rises from 0 to the mean."""
        remaining = np.linalg.solve(-self.generator, np.ones(len(self.start)))
        return float(s * self.start @ np.linalg.solve(self._shifted(s), remaining))

    def poisson_counts(self, rate: float, count: int) -> ArrivalCounts:
        """Return the first `count` probabilities of the number of Poisson events during X."""
        time_in_phase = np.linalg.inv(self._shifted(rate))
        step, ends = rate * time_in_phase, time_in_phase @ -self.generator.sum(axis=1)
        exactly, more, reached = np.zeros(count), np.zeros(count), self.start
        for k in range(count):
            exactly[k], reached = reached @ ends, reached @ step
            more[k] = reached.sum()
            if more[k] < 1e-300:
                break
        remaining = np.linalg.solve(-self.generator, np.ones(len(self.start)))
        return ArrivalCounts(exactly, more, rate * float(reached @ remaining))

    def _shifted(self, s: float) -> Floats:
        """Return sI minus the sub-generator."""
        return s * np.eye(len(self.start)) - self.generator


@dataclass(frozen=True)
class Points:
    """A time X as increasing values with their weights. It has the same methods as `Phases`."""

    values: Floats
    weights: Floats
    far_mean: float = 0.0
    """The part of the mean that a heavy tail keeps beyond the last point."""

    def laplace(self, s: float) -> float:
        """Return the Laplace-Stieltjes transform E[exp(−sX)]."""
        return float(np.sum(self.weights * np.exp(-s * self.values)))

    def shortfall(self, s: float) -> float:
        """Return E[X − (1 − exp(−sX))/s] without cancellation."""
        y = s * self.values
        small = np.minimum(y, 1e-3)
        series = small**2 / 2 * (1 - small / 3 * (1 - small / 4 * (1 - small / 5)))
        terms = np.where(y < 1e-3, series, y + np.expm1(-y))
        return float(np.sum(self.weights * terms)) / s + self.far_mean

    def poisson_counts(self, rate: float, count: int) -> ArrivalCounts:
        """Return the first `count` probabilities of the number of Poisson events during X."""
        from scipy.special import gammaln, pdtrc

        means = np.maximum(rate * self.values, 1e-300)
        exactly = np.zeros(count)
        for first in range(0, count, 32):
            k = np.arange(first, min(first + 32, count))[:, None]
            margin = 9 * math.sqrt(first + 32) + 40  # a mean further off adds under 1e-17
            low, high = np.searchsorted(means, [first - margin, first + 32 + margin])
            if (low := max(low - 1, 0)) == len(means) - 1 and first > 2 * means[-1] + 800:
                break
            near = means[low:high]
            probabilities = np.exp(k * np.log(near) - near - gammaln(k + 1))
            exactly[first : first + 32] = (probabilities * self.weights[low:high]).sum(axis=1)
        reached, passed = pdtrc(count - 1, means), pdtrc(count, means)
        more = np.cumsum(np.append(exactly[1:], np.sum(self.weights * reached))[::-1])[::-1]
        surplus = np.sum(self.weights * np.maximum(means * reached - count * passed, 0))
        return ArrivalCounts(exactly, more, float(surplus) + rate * self.far_mean)


Transforms = Phases | Points
"""A time in either of the forms that have `laplace`, `shortfall` and `poisson_counts`."""


def try_evaluate(
    distribution: Distribution,
    compute: Callable[[Transforms], Floats],
    *,
    max_score: float,
    negligible: float,
) -> Floats | None:
    """Return the result of `compute` for the distribution, or None if it does not converge.

    The points span `max_score` normal scores either way. Differences under `negligible` are
    ignored.
    """
    if phases := distribution.phases():
        return compute(Phases(*phases))
    if atoms := distribution.atoms():
        return compute(Points(*atoms))
    previous = None
    for step in _SCORE_SPACINGS:
        checkpoint()
        result = compute(_discretize(distribution, step, max_score))
        if previous is not None and np.allclose(result, previous, _AGREEMENT, negligible):
            return result
        previous = result
    return None


def phases_of(distribution: Distribution) -> Phases | None:
    """Return the phases of a phase-type distribution, and None for any other.

    A distribution that only equals a phase-type one counts too, such as a gamma of integer shape.
    """
    if distribution.is_exponential:
        return Phases(np.ones(1), np.array([[-1 / distribution.mean]]))
    if type(distribution) is Gamma and math.isclose(
        k := round(1 / distribution.scv), 1 / distribution.scv, rel_tol=1e-14
    ):
        distribution = Erlang(distribution.scale, k)
    phases = distribution.phases()
    return Phases(*phases) if phases else None


def evaluate_precisely(
    distribution: Distribution, compute: Callable[[Transforms], Floats]
) -> Floats:
    """Return the result of `compute` for the distribution, accurate even in tiny values.

    Raises Declined if it does not converge.
    """
    result = try_evaluate(distribution, compute, max_score=37, negligible=1e-200)
    if result is None:
        raise Declined(f"its integrals over this {distribution.name} distribution do not converge")
    return result


def _discretize(distribution: Distribution, step: float, max_score: float) -> Points:
    """Return the distribution as weighted points, at normal scores that are `step` apart."""
    from scipy.special import ndtr

    if isinstance(distribution, Mixture):
        weights = map(float, distribution.weights)
        components = [
            (w, _discretize(x, step, max_score))
            for w, x in zip(weights, distribution.parts, strict=True)
        ]
        values = pool_atoms([(points.values, w * points.weights) for w, points in components])
        return Points(*values, sum(w * points.far_mean for w, points in components))
    if atoms := distribution.atoms():
        return Points(*atoms)
    scores = np.arange(-max_score, max_score + step / 2, step)
    weights = np.exp(-(scores**2) / 2)
    weights /= weights.sum()
    with np.errstate(over="ignore"):
        values = distribution.quantile(ndtr(scores), ndtr(-scores))
    values = np.minimum(values, 1e150 * distribution.mean)
    missing = distribution.mean - float(np.sum(weights * values))
    return Points(values, weights, missing if math.isinf(distribution.variance) else 0.0)
