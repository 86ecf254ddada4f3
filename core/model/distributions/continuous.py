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
from .base import Distribution, Floats, Scaled, gamma_partial_moment

MIN_SCV, MAX_SCV = 1e-6, 1e4
Scv = Annotated[float, Parameter("number", "scv", 0.5, least=MIN_SCV, most=MAX_SCV, key="scv")]


@dataclass(frozen=True, repr=False)
class GammaShaped(Scaled):
    """The formulas of a gamma distribution with the shape 1 / scv, for `Gamma` and `Erlang`."""

    @property
    def is_exponential(self) -> bool:
        return self.scv == 1

    def moment(self, order: int) -> float:
        return self.mean**order * math.prod(1 + i * self.scv for i in range(order))

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        rng.standard_gamma(1 / self.scv, out=out)
        out *= self.mean * self.scv

    def survival(self, times: Floats) -> Floats:
        from scipy.special import gammaincc

        return gammaincc(1 / self.scv, times / (self.mean * self.scv))

    def partial_moment(self, order: int, times: Floats) -> Floats:
        return gamma_partial_moment(1 / self.scv, self.mean * self.scv, order, times)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        from scipy.special import gammainccinv, gammaincinv

        low = below < above
        standard = np.empty(len(below))
        standard[low] = gammaincinv(1 / self.scv, below[low])
        standard[~low] = gammainccinv(1 / self.scv, above[~low])
        return standard * self.mean * self.scv


@dataclass(frozen=True, repr=False)
class _ShapedByScv(Scaled):
    """A distribution whose shape is typed as its scv."""

    given_scv: Scv

    @property
    def scv(self) -> float:
        return self.given_scv


@dataclass(frozen=True, repr=False)
class Gamma(_ShapedByScv, GammaShaped):
    """The gamma distribution with a given mean and scv."""

    name = "gamma"
    title = "Gamma"


@dataclass(frozen=True, repr=False)
class Lognormal(_ShapedByScv):
    """The lognormal distribution with a given mean and scv."""

    name = "lognormal"
    title = "Lognormal"

    def moment(self, order: int) -> float:
        return self.mean**order * (1 + self.scv) ** (order * (order - 1) / 2)

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        out[:] = self._from_normal(rng.standard_normal(len(out)))

    def quantile(self, below: Floats, above: Floats) -> Floats:
        return self._from_normal(_normal_quantile(below, above))

    def survival(self, times: Floats) -> Floats:
        return _normal_cdf(-self._to_normal(times))

    def partial_moment(self, order: int, times: Floats) -> Floats:
        shift = order * math.sqrt(math.log1p(self.scv))
        return self.moment(order) * _normal_cdf(self._to_normal(times) - shift)

    def _to_normal(self, times: Floats) -> Floats:
        """Return the standard normal variates that correspond to these times."""
        log_variance = math.log1p(self.scv)
        with np.errstate(divide="ignore"):
            return (np.log(times / self.mean) + log_variance / 2) / math.sqrt(log_variance)

    def _from_normal(self, scores: Floats) -> Floats:
        """Return the times that correspond to these standard normal variates."""
        log_variance = math.log1p(self.scv)
        return self.mean * np.exp(math.sqrt(log_variance) * scores - log_variance / 2)


@dataclass(frozen=True, repr=False)
class Weibull(_ShapedByScv):
    """The Weibull distribution with a given mean and scv."""

    name = "weibull"
    title = "Weibull"

    @cached_property
    def _power(self) -> float:
        """1 / shape. A Weibull variate is a scaled exponential variate raised to this power."""

        def excess(power: float) -> float:
            return math.lgamma(1 + 2 * power) - 2 * math.lgamma(1 + power) - math.log1p(self.scv)

        return positive_root(excess, 1e-4, 20)

    @property
    def _weibull_scale(self) -> float:
        """The scale parameter of the usual form of the distribution."""
        return self.mean / math.gamma(1 + self._power)

    @property
    def is_exponential(self) -> bool:
        return self.scv == 1

    def moment(self, order: int) -> float:
        return self._weibull_scale**order * math.gamma(1 + order * self._power)

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        out[:] = self._weibull_scale * rng.standard_exponential(len(out)) ** self._power

    def survival(self, times: Floats) -> Floats:
        return np.exp(-self._to_exponential(times))

    def partial_moment(self, order: int, times: Floats) -> Floats:
        from scipy.special import gammainc

        return self.moment(order) * gammainc(1 + order * self._power, self._to_exponential(times))

    def _to_exponential(self, times: Floats) -> Floats:
        """Return the standard exponential variates that correspond to these times."""
        with np.errstate(over="ignore"):
            return (times / self._weibull_scale) ** (1 / self._power)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        exponential = np.where(below < above, -np.log1p(-np.minimum(below, 0.5)), -np.log(above))
        return self._weibull_scale * exponential**self._power


@dataclass(frozen=True, repr=False)
class Uniform(Distribution):
    """The uniform distribution from `low` to `high`."""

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

    def survival(self, times: Floats) -> Floats:
        return 1 - self.partial_moment(0, times)

    def partial_moment(self, order: int, times: Floats) -> Floats:
        low, top = self.low, np.clip(times, self.low, self.high)
        probability = (top - low) / (self.high - low) if self.high > low else 1.0 * (times >= low)
        return (
            probability * sum(low**i * top ** (order - i) for i in range(order + 1)) / (order + 1)
        )

    def atoms(self) -> tuple[Floats, Floats] | None:
        """Return the one possible value if `low` equals `high`, and otherwise None."""
        return (np.array([self.low]), np.ones(1)) if self.low == self.high else None

    def quantile(self, below: Floats, above: Floats) -> Floats:
        return self.low + (self.high - self.low) * below


@dataclass(frozen=True, repr=False)
class Normal(Scaled):
    """A normal distribution that is truncated at 0.

    `scale` and `sd` are the mean and the standard deviation before truncation. The moments are
    those of the truncated distribution.
    """

    name = "normal"
    title = "Normal, cut off at 0"

    sd: Annotated[float, Parameter("time", "std. deviation", 0.25, above=0)]

    @property
    def _mean_in_sds(self) -> float:
        """The mean before truncation, in standard deviations."""
        return float(self.scale) / self.sd

    @property
    def _mass_below_zero(self) -> float:
        """The probability below 0 before truncation."""
        return math.erfc(self._mean_in_sds / math.sqrt(2)) / 2

    @property
    def _mean_shift(self) -> float:
        """How far truncation raises the mean, in standard deviations."""
        return (
            math.exp(-(self._mean_in_sds**2) / 2)
            / math.sqrt(2 * math.pi)
            / (1 - self._mass_below_zero)
        )

    @property
    def exact_mean(self) -> Fraction:
        return self.scale + Fraction(self.sd * self._mean_shift)

    @property
    def mean(self) -> float:
        return float(self.scale) + self.sd * self._mean_shift

    @property
    def scv(self) -> float:
        return (self.sd / self.mean) ** 2 * (
            1 - self._mean_shift * (self._mean_in_sds + self._mean_shift)
        )

    def moment(self, order: int) -> float:
        moments = [1.0, self.mean]
        for n in range(2, order + 1):
            moments.append(float(self.scale) * moments[-1] + (n - 1) * self.sd**2 * moments[-2])
        return moments[order]

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        below = rng.random(len(out))
        out[:] = self.quantile(below, 1 - below)

    def survival(self, times: Floats) -> Floats:
        return _normal_cdf(self._mean_in_sds - times / self.sd) / (1 - self._mass_below_zero)

    def partial_moment(self, order: int, times: Floats) -> Floats:
        centre, scores = float(self.scale), times / self.sd - self._mean_in_sds
        density = np.exp(-(scores**2) / 2) / (math.sqrt(2 * math.pi) * (1 - self._mass_below_zero))
        before, moment = (
            0.0,
            (_normal_cdf(scores) - self._mass_below_zero) / (1 - self._mass_below_zero),
        )
        for n in range(order):  # integration by parts
            edges = self.sd * (self._mean_shift * (n == 0) - times**n * density)
            before, moment = moment, centre * moment + n * self.sd**2 * before + edges
        return np.maximum(moment, 0)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        kept = 1 - self._mass_below_zero
        scores = _normal_quantile(self._mass_below_zero + kept * below, kept * above)
        return np.maximum(float(self.scale) + self.sd * scores, 0)


@dataclass(frozen=True, repr=False)
class Pareto(Scaled):
    """The Pareto distribution of type I, with P(X > x) = (minimum / x)^shape.

    Moments of the order `shape` and higher are infinite.
    """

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

    def survival(self, times: Floats) -> Floats:
        return (self.shortest / np.maximum(times, self.shortest)) ** self.shape

    def partial_moment(self, order: int, times: Floats) -> Floats:
        from scipy.special import exprel

        logs = np.log(np.maximum(times / self.shortest, 1))
        return self.shape * self.shortest**order * logs * exprel((order - self.shape) * logs)

    def quantile(self, below: Floats, above: Floats) -> Floats:
        return self.shortest * above ** (-1 / self.shape)


def _normal_cdf(scores: Floats) -> Floats:
    from scipy.special import ndtr

    return ndtr(scores)


def _normal_quantile(below: Floats, above: Floats) -> Floats:
    """Return the standard normal quantiles, each computed from its smaller tail probability."""
    from scipy.special import ndtri

    return np.where(below < above, 1, -1) * ndtri(np.minimum(below, above))
