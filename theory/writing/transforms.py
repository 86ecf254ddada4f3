"""The transforms of a distribution as formulas, for the working of the embedded Markov chains.

The values themselves come from `numerics.transforms`; the tests compare the two.
"""

from ...core.model import Distribution
from ...core.model.distributions.continuous import GammaShaped, Uniform
from ...core.model.distributions.phase_type import Hypoexponential
from .terms import (
    MAX_WRITTEN_OUT,
    Number,
    Term,
    exp_minus,
    factorial,
    product,
    stated_formula,
    total,
)


def laplace_transform(times: Distribution, mean: Term, s: Term) -> Term:
    """Return E[exp(−sX)] as a formula, or as an integral where it has no closed form.

    X is a time with the distribution `times`, and `mean` is the step that gives its mean.
    """
    if times.scv == 0:
        return exp_minus(s * mean)
    if isinstance(times, GammaShaped):
        shape = _shape(times)
        return (shape / (shape + s * mean)) ** shape
    if isinstance(times, Uniform):
        low, high = Number(times.low), Number(times.high)
        return (exp_minus(low * s) - exp_minus(high * s)) / ((high - low) * s)
    if isinstance(times, Hypoexponential) and len(times.rates) <= MAX_WRITTEN_OUT:
        return product(rate / (rate + s) for rate in map(Number, times.rates))
    if branches := _few_branches(times):
        return total(p * (rate / (rate + s)) for p, rate in branches)
    if values := _few_values(times):
        return total(p * exp_minus(value * s) for p, value in values)
    return _expectation("exp(−#1·x)", r"e^{-#1\,x}", s)


def poisson_probability(times: Distribution, mean: Term, rate: Term, count: int) -> Term:
    """Return the probability that a Poisson stream of this `rate` has `count` events during X.

    X is a time with the distribution `times`, and `mean` is the step that gives its mean.
    """
    if count == 0:
        return laplace_transform(times, mean, rate)

    def with_mean(events: Term) -> Term:
        return exp_minus(events) * events**count / factorial(count)

    if times.scv == 0:
        return with_mean(rate * mean)
    if isinstance(times, GammaShaped):  # a negative binomial distribution
        shape, events = _shape(times), rate * mean
        rising = product(Number(1 / times.scv + i) for i in range(count))
        none = laplace_transform(times, mean, rate)
        return rising / factorial(count) * none * (events / (shape + events)) ** count
    if branches := _few_branches(times):
        return total(
            p * (own / (own + rate)) * (rate / (own + rate)) ** count for p, own in branches
        )
    if values := _few_values(times):
        return total(p * with_mean(value * rate) for p, value in values)
    latex = r"e^{-#1\,x}\,\frac{(#1\,x)^{#2}}{#2!}"
    return _expectation("exp(−#1·x)·(#1·x)^#2 / #2!", latex, rate, Number(count))


def _shape(times: GammaShaped) -> Term:
    """Return the shape of a gamma distribution. Only an integer shape gives exact fractions."""
    shape = float(f"{1 / times.scv:.15g}")
    return Number(shape, rounded=not shape.is_integer())


def _few_branches(times: Distribution) -> list[tuple[Term, Term]]:
    """Return the probability and the rate of each branch of a short hyperexponential, or []."""
    phases = times.phases() if times.name == "hyperexponential" else None
    if phases is None or len(phases[0]) > MAX_WRITTEN_OUT:
        return []
    probabilities, rates = phases[0].tolist(), (-phases[1].diagonal()).tolist()
    return [(Number(p), Number(rate)) for p, rate in zip(probabilities, rates, strict=True)]


def _few_values(times: Distribution) -> list[tuple[Term, Term]]:
    """Return the probability and the value of each of a few possible times, or []."""
    atoms = times.atoms()
    if atoms is None or len(atoms[0]) > MAX_WRITTEN_OUT:
        return []
    values, probabilities = (each.tolist() for each in atoms)
    return [(Number(p), Number(value)) for p, value in zip(probabilities, values, strict=True)]


def _expectation(text: str, latex: str, *parts: Term) -> Term:
    """Return the mean of a function of x as an integral that is only shown, and has no value."""
    return stated_formula(f"∫[0 … ∞] {text} dF(x)", rf"\int_0^\infty {latex}\,dF(x)", *parts)
