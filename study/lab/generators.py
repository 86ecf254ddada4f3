"""The textbook methods that turn uniform random numbers into values of other distributions."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np

from ...core import InputError
from ...core.base.errors import quote, suggestion
from ...core.base.parameters import Parameter
from ...core.model import Floats
from .parameters import count_setting, number_setting

Uniforms = Callable[[int], Floats]
"""Returns the requested number of uniform random numbers, each above 0 and below 1."""


@dataclass(frozen=True)
class Generator:
    """One distribution of the lab, with the `method` that generates its values in words.

    `make` takes a source of uniforms, a count and the parameters, and returns that many values.
    `scipy_distribution` takes the module scipy.stats and the parameters, and returns the true
    distribution.
    """

    name: str
    title: str
    method: str
    parameters: Mapping[str, Parameter]
    make: Callable[..., Floats]
    scipy_distribution: Callable[..., Any]
    discrete: bool = False


def _scipy_uniform(stats: ModuleType, low: float, high: float) -> Any:
    """Return SciPy's uniform distribution. Raise an InputError if it is too narrow to plot."""
    if high - low <= 1e-6 * abs(high):
        raise InputError("this must be more than low, by a millionth at least", "high")
    return stats.uniform(low, high - low)


def _scipy_normal(stats: ModuleType, mean: float, sd: float) -> Any:
    """Return SciPy's normal distribution. Raise an InputError if it is too narrow to plot."""
    if sd < 1e-6 * abs(mean):
        raise InputError("this must be at least a millionth of the mean", "sd")
    return stats.norm(mean, sd)


def exponential(u: Uniforms, count: int, rate: float) -> Floats:
    """Return exponential values, made by inversion."""
    return -np.log(u(count)) / rate


def _erlang(u: Uniforms, count: int, k: int, rate: float) -> Floats:
    """Return Erlang values, each made from a product of k uniforms."""
    return -np.log(math.prod((u(count) for _ in range(k)), start=np.ones(count))) / rate


def _poisson(u: Uniforms, count: int, mean: float) -> Floats:
    """Return Poisson values: the number of uniforms whose product stays above exp(−mean)."""
    values, unfinished, product = np.zeros(count), np.arange(count), np.ones(count)
    while len(unfinished):
        product *= u(len(unfinished))
        above = product >= math.exp(-mean)
        unfinished, product = unfinished[above], product[above]
        values[unfinished] += 1
    return values


def _binomial(u: Uniforms, count: int, n: int, p: float) -> Floats:
    """Return binomial values, each the number of successes in n trials."""
    return sum((1.0 * (u(count) < p) for _ in range(n)), np.zeros(count))


def standard_normal(u: Uniforms, count: int) -> Floats:
    """Return standard normal values, made by the method of Box and Muller."""
    return np.sqrt(-2 * np.log(u(count))) * np.cos(2 * np.pi * u(count))


def _hyperexponential(u: Uniforms, count: int, p: float, rate: float, second_rate: float) -> Floats:
    """Return hyperexponential values, made by choosing a branch and then inverting."""
    rates = np.where(u(count) < p, rate, second_rate)
    return -np.log(u(count)) / rates


def _scipy_hyperexponential(stats: ModuleType, p: float, rate: float, second_rate: float) -> Any:
    """Return a hyperexponential distribution of two branches, which SciPy does not provide."""

    class TwoBranches(stats.rv_continuous):
        def _cdf(self, x: Floats) -> Floats:
            return -p * np.expm1(-rate * x) - (1 - p) * np.expm1(-second_rate * x)

        def _munp(self, order: int) -> float:
            return math.factorial(order) * (p / rate**order + (1 - p) / second_rate**order)

    return TwoBranches(a=0, xtol=1e-30)()


def _positive(label: str, default: float) -> Parameter:
    """Return a setting that is a positive number."""
    return number_setting(label, default, 1e-9, 1e9)


def _probability(default: float) -> Parameter:
    """Return the setting "probability p", which excludes 0 and 1."""
    return number_setting("probability p", default, 1e-6, 1 - 1e-6)


# fmt: off
GENERATORS = {each.name: each for each in (
    Generator("uniform", "Uniform", "Scaling: X = a + (b − a)·U.",
              {"low": number_setting("low a", 0, -1e9, 1e9),
               "high": number_setting("high b", 1, -1e9, 1e9)},
              lambda u, count, low, high: low + (high - low) * u(count), _scipy_uniform),
    Generator("exponential", "Exponential",
              "Inversion: P(X > x) = exp(−λx) is set equal to U, so X = −ln(U) / λ.",
              {"rate": _positive("rate λ", 1)},
              exponential, lambda stats, rate: stats.expon(scale=1 / rate)),
    Generator("erlang", "Erlang",
              "A sum of k exponentials, with one logarithm: X = −ln(U₁·U₂···Uₖ) / λ.",
              {"k": count_setting("phases k", 3, 1, 500), "rate": _positive("phase rate λ", 1)},
              _erlang, lambda stats, k, rate: stats.gamma(k, scale=1 / rate)),
    Generator("hyperexponential", "Hyperexponential",
              "Composition: the rate is λ₁ if U₁ < p and else λ₂, and X = −ln(U₂) / rate.",
              {"p": _probability(0.8), "rate": _positive("rate λ₁", 2),
               "second_rate": _positive("rate λ₂", 0.4)},
              _hyperexponential, _scipy_hyperexponential),
    Generator("normal", "Normal",
              "Box and Muller: X = μ + σ·√(−2 ln U₁)·cos(2πU₂).",
              {"mean": number_setting("mean μ", 0, -1e9, 1e9), "sd": _positive("sd σ", 1)},
              lambda u, count, mean, sd: mean + sd * standard_normal(u, count), _scipy_normal),
    Generator("lognormal", "Lognormal",
              "The exponential of a normal: X = exp(μ + σ·√(−2 ln U₁)·cos(2πU₂)).",
              {"mu": number_setting("μ of ln X", 0, -20, 20),
               "sigma": number_setting("σ of ln X", 0.5, 0.001, 3)},
              lambda u, count, mu, sigma: np.exp(mu + sigma * standard_normal(u, count)),
              lambda stats, mu, sigma: stats.lognorm(sigma, scale=math.exp(mu))),
    Generator("weibull", "Weibull", "Inversion: X = b·(−ln U)^(1/k).",
              {"shape": number_setting("shape k", 2, 0.3, 50), "scale": _positive("scale b", 1)},
              lambda u, count, shape, scale: scale * (-np.log(u(count))) ** (1 / shape),
              lambda stats, shape, scale: stats.weibull_min(shape, scale=scale)),
    Generator("pareto", "Pareto", "Inversion: X = m / U^(1/α).",
              {"shape": number_setting("shape α", 2.5, 0.8, 50),
               "minimum": _positive("minimum m", 1)},
              lambda u, count, shape, minimum: minimum / u(count) ** (1 / shape),
              lambda stats, shape, minimum: stats.pareto(shape, scale=minimum)),
    Generator("bernoulli", "Bernoulli", "X = 1 if U < p, and else 0.",
              {"p": _probability(0.3)},
              lambda u, count, p: _binomial(u, count, 1, p),
              lambda stats, p: stats.bernoulli(p), discrete=True),
    Generator("binomial", "Binomial", "n Bernoulli trials: X counts the U₁ … Uₙ that are below p.",
              {"n": count_setting("trials n", 10, 1, 10_000), "p": _probability(0.3)},
              _binomial, lambda stats, n, p: stats.binom(n, p), discrete=True),
    Generator("geometric", "Geometric",
              "The trials up to and including the first success, by inversion: "
              "X = ⌈ln U / ln(1 − p)⌉.",
              {"p": number_setting("probability p", 0.3, 0.001, 1 - 1e-6)},
              lambda u, count, p: np.ceil(np.log(u(count)) / math.log1p(-p)),
              lambda stats, p: stats.geom(p), discrete=True),
    Generator("poisson", "Poisson",
              "Uniforms are multiplied until the product falls below exp(−a); X is the number of "
              "factors less one.",
              {"mean": number_setting("mean a", 4, 1e-6, 500)},
              _poisson, lambda stats, mean: stats.poisson(mean), discrete=True),
)}
# fmt: on


def generator_named(name: object) -> Generator:
    """Return the generator with a typed name, or raise an InputError that suggests one."""
    if (word := str(name).strip().lower()) not in GENERATORS:
        reason = f"{quote(name)} is not in the lab; {suggestion(word, GENERATORS)}"
        raise InputError(reason, "distribution")
    return GENERATORS[word]
