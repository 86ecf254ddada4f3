"""Distributions with a density and a quantile function in closed form.

SciPy is imported where it is used, which keeps it off the path to the window's first paint.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Annotated

import numpy as np

from ...base.errors import InputError
from ...base.parameters import Parameter
from ...base.roots import positive_root
from .base import Distribution, Floats, Scaled, gamma_within

MAX_SCV = 1e4
Scv = Annotated[float, Parameter("number", "scv", 0.5, least=1e-6, most=MAX_SCV, key="scv")]


@dataclass(frozen=True)
class GammaShaped(Scaled):
    """The gamma distribution of shape 1 / scv."""

    @property
    def is_exponential(self) -> bool:
        return self.scv == 1

    def moment(self, order: int) -> float:
        return self.mean**order * math.prod(1 + i * self.scv for i in range(order))

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        rng.standard_gamma(1 / self.scv, out=out)
        out *= self.mean * self.scv

    def share_over(self, times: Floats) -> Floats:
        from scipy.special import gammaincc

        return gammaincc(1 / self.scv, times / (self.mean * self.scv))

    def moment_within(self, order: int, times: Floats) -> Floats:
        return gamma_within(1 / self.scv, self.mean * self.scv, order, times)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        from scipy.special import gammainccinv, gammaincinv

        low = below < above
        standard = np.empty(len(below))
        standard[low] = gammaincinv(1 / self.scv, below[low])
        standard[~low] = gammainccinv(1 / self.scv, above[~low])
        return standard * self.mean * self.scv


@dataclass(frozen=True)
class _ShapedByScv(Scaled):
    spread: Scv

    @property
    def scv(self) -> float:
        return self.spread


@dataclass(frozen=True)
class Gamma(_ShapedByScv, GammaShaped):
    name = "gamma"
    title = "Gamma"


@dataclass(frozen=True)
class Lognormal(_ShapedByScv):
    name = "lognormal"
    title = "Lognormal"

    def moment(self, order: int) -> float:
        return self.mean**order * (1 + self.scv) ** (order * (order - 1) / 2)

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        out[:] = self._from_normal(rng.standard_normal(len(out)))

    def quantile(self, below: Floats, above: Floats) -> Floats:
        return self._from_normal(_normal_quantile(below, above))

    def share_over(self, times: Floats) -> Floats:
        return _normal_below(-self._scores(times))

    def moment_within(self, order: int, times: Floats) -> Floats:
        shift = order * math.sqrt(math.log1p(self.scv))
        return self.moment(order) * _normal_below(self._scores(times) - shift)

    def _scores(self, times: Floats) -> Floats:
        log_variance = math.log1p(self.scv)
        with np.errstate(divide="ignore"):
            return (np.log(times / self.mean) + log_variance / 2) / math.sqrt(log_variance)

    def _from_normal(self, scores: Floats) -> Floats:
        log_variance = math.log1p(self.scv)
        return self.mean * np.exp(math.sqrt(log_variance) * scores - log_variance / 2)


@dataclass(frozen=True)
class Weibull(_ShapedByScv):
    name = "weibull"
    title = "Weibull"

    @cached_property
    def _power(self) -> float:
        """1 / shape: a Weibull variate is an exponential one raised to this."""

        def excess(power: float) -> float:
            return math.lgamma(1 + 2 * power) - 2 * math.lgamma(1 + power) - math.log1p(self.scv)

        return positive_root(excess, 1e-4, 20)

    @property
    def _stretch(self) -> float:
        return self.mean / math.gamma(1 + self._power)

    @property
    def is_exponential(self) -> bool:
        return self.scv == 1

    def moment(self, order: int) -> float:
        return self._stretch**order * math.gamma(1 + order * self._power)

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        out[:] = self._stretch * rng.standard_exponential(len(out)) ** self._power

    def share_over(self, times: Floats) -> Floats:
        return np.exp(-self._exponential(times))

    def moment_within(self, order: int, times: Floats) -> Floats:
        from scipy.special import gammainc

        return self.moment(order) * gammainc(1 + order * self._power, self._exponential(times))

    def _exponential(self, times: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return (times / self._stretch) ** (1 / self._power)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        exponential = np.where(below < above, -np.log1p(-np.minimum(below, 0.5)), -np.log(above))
        return self._stretch * exponential**self._power


@dataclass(frozen=True)
class Uniform(Distribution):
    name = "uniform"
    title = "Uniform"

    low: Annotated[float, Parameter("time", "shortest", 0.5)]
    high: Annotated[float, Parameter("time", "longest", 1.5, above=0)]

    def __post_init__(self) -> None:
        if self.high < self.low:
            raise InputError(f"{self.high:g} is below low = {self.low:g}; swap the two", "high")

    @property
    def mean(self) -> float:
        return (self.low + self.high) / 2

    @property
    def scv(self) -> float:
        return ((self.high - self.low) / self.mean) ** 2 / 12

    @property
    def shortest(self) -> float:
        return self.low

    @property
    def longest(self) -> float:
        return self.high

    def moment(self, order: int) -> float:
        return sum(self.low**i * self.high ** (order - i) for i in range(order + 1)) / (order + 1)

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        out[:] = rng.uniform(self.low, self.high, len(out))

    def share_over(self, times: Floats) -> Floats:
        return 1 - self.moment_within(0, times)

    def moment_within(self, order: int, times: Floats) -> Floats:
        low, top = self.low, np.clip(times, self.low, self.high)
        share = (top - low) / (self.high - low) if self.high > low else 1.0 * (times >= low)
        return share * sum(low**i * top ** (order - i) for i in range(order + 1)) / (order + 1)

    def atoms(self) -> tuple[Floats, Floats] | None:
        return (np.array([self.low]), np.ones(1)) if self.low == self.high else None

    def quantile(self, below: Floats, above: Floats) -> Floats:
        return self.low + (self.high - self.low) * below


@dataclass(frozen=True)
class Normal(Scaled):
    """A normal distribution, given that it is positive.

    `scale` and `sd` are the mean and standard deviation before the cut; the moments are after it.
    """

    name = "normal"
    title = "Normal, cut off at 0"

    sd: Annotated[float, Parameter("time", "std. deviation", 0.25, above=0)]

    @property
    def _score(self) -> float:
        return float(self.scale) / self.sd

    @property
    def _cut(self) -> float:
        """The share of the uncut distribution that lies below 0."""
        return math.erfc(self._score / math.sqrt(2)) / 2

    @property
    def _lift(self) -> float:
        """How far the cut raises the mean, in standard deviations."""
        return math.exp(-(self._score**2) / 2) / math.sqrt(2 * math.pi) / (1 - self._cut)

    @property
    def exact_mean(self) -> Fraction:
        return self.scale + Fraction(self.sd * self._lift)

    @property
    def mean(self) -> float:
        return float(self.scale) + self.sd * self._lift

    @property
    def scv(self) -> float:
        return (self.sd / self.mean) ** 2 * (1 - self._lift * (self._score + self._lift))

    def moment(self, order: int) -> float:
        moments = [1.0, self.mean]
        for n in range(2, order + 1):
            moments.append(float(self.scale) * moments[-1] + (n - 1) * self.sd**2 * moments[-2])
        return moments[order]

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        below = rng.random(len(out))
        out[:] = self.quantile(below, 1 - below)

    def share_over(self, times: Floats) -> Floats:
        return _normal_below(self._score - times / self.sd) / (1 - self._cut)

    def moment_within(self, order: int, times: Floats) -> Floats:
        centre, scores = float(self.scale), times / self.sd - self._score
        density = np.exp(-(scores**2) / 2) / (math.sqrt(2 * math.pi) * (1 - self._cut))
        before, moment = 0.0, (_normal_below(scores) - self._cut) / (1 - self._cut)
        for n in range(order):  # by parts
            edges = self.sd * (self._lift * (n == 0) - times**n * density)
            before, moment = moment, centre * moment + n * self.sd**2 * before + edges
        return np.maximum(moment, 0)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        kept = 1 - self._cut
        scores = _normal_quantile(self._cut + kept * below, kept * above)
        return np.maximum(float(self.scale) + self.sd * scores, 0)


@dataclass(frozen=True)
class Pareto(Scaled):
    """Type I: P(X > x) = (minimum / x)^shape. Moments of order `shape` and up are infinite."""

    name = "pareto"
    title = "Pareto"

    shape: Annotated[float, Parameter("number", "shape α", 4.5, above=0, most=1e6)]

    def __post_init__(self) -> None:
        if self.shape <= 1:
            raise InputError(f"{self.shape:g} gives an infinite mean; use more than 1", "shape")

    @property
    def shortest(self) -> float:
        return self.mean * (self.shape - 1) / self.shape

    @property
    def scv(self) -> float:
        return 1 / (self.shape * (self.shape - 2)) if self.shape > 2 else math.inf

    def moment(self, order: int) -> float:
        if order >= self.shape:
            return math.inf
        return self.shortest**order * self.shape / (self.shape - order)

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        out[:] = self.shortest * np.exp(rng.standard_exponential(len(out)) / self.shape)

    def share_over(self, times: Floats) -> Floats:
        return (self.shortest / np.maximum(times, self.shortest)) ** self.shape

    def moment_within(self, order: int, times: Floats) -> Floats:
        from scipy.special import exprel

        logs = np.log(np.maximum(times / self.shortest, 1))
        return self.shape * self.shortest**order * logs * exprel((order - self.shape) * logs)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        return self.shortest * above ** (-1 / self.shape)


def _normal_below(scores: Floats) -> Floats:
    from scipy.special import ndtr

    return ndtr(scores)


def _normal_quantile(below: Floats, above: Floats) -> Floats:
    from scipy.special import ndtri

    return np.where(below < above, 1, -1) * ndtri(np.minimum(below, above))
