"""The transforms of a distribution as formulas, for the working of the embedded Markov chains.

The values themselves come from `numerics.transforms`; the tests hold the two together.
"""

from ...core.model import Distribution
from ...core.model.distributions.continuous import GammaShaped, Uniform
from ...core.model.distributions.phase_type import Hypoexponential
from .terms import MOST_WRITTEN_OUT, Number, Term, decay, factorial, phrase, product, total


def laplace_transform(times: Distribution, mean: Term, s: Term) -> Term:
    """Return E[exp(−sX)] as a formula, or as an integral where it has no closed form.

    `mean` is the step that gives the mean of X.
    """
    if times.scv == 0:
        return decay(s * mean)
    if isinstance(times, GammaShaped):
        shape = _shape(times)
        return (shape / (shape + s * mean)) ** shape
    if isinstance(times, Uniform):
        low, high = Number(times.low), Number(times.high)
        return (decay(low * s) - decay(high * s)) / ((high - low) * s)
    if isinstance(times, Hypoexponential) and len(times.rates) <= MOST_WRITTEN_OUT:
        return product(rate / (rate + s) for rate in map(Number, times.rates))
    if branches := _branches(times):
        return total(share * (rate / (rate + s)) for share, rate in branches)
    if values := _values(times):
        return total(share * decay(value * s) for share, value in values)
    return _expectation("exp(−#1·x)", r"e^{-#1\,x}", s)


def poisson_chance(times: Distribution, mean: Term, rate: Term, count: int) -> Term:
    """Return the chance that a Poisson stream of this `rate` has `count` events during X."""
    if count == 0:
        return laplace_transform(times, mean, rate)

    def with_mean(events: Term) -> Term:
        return decay(events) * events**count / factorial(count)

    if times.scv == 0:
        return with_mean(rate * mean)
    if isinstance(times, GammaShaped):  # a negative binomial distribution
        shape, events = _shape(times), rate * mean
        rising = product(Number(1 / times.scv + i) for i in range(count))
        none = laplace_transform(times, mean, rate)
        return rising / factorial(count) * none * (events / (shape + events)) ** count
    if branches := _branches(times):
        return total(
            share * (own / (own + rate)) * (rate / (own + rate)) ** count for share, own in branches
        )
    if values := _values(times):
        return total(share * with_mean(value * rate) for share, value in values)
    latex = r"e^{-#1\,x}\,\frac{(#1\,x)^{#2}}{#2!}"
    return _expectation("exp(−#1·x)·(#1·x)^#2 / #2!", latex, rate, Number(count))


def _shape(times: GammaShaped) -> Term:
    """Return the shape of a gamma distribution. Only a whole one has powers that are fractions."""
    shape = float(f"{1 / times.scv:.15g}")
    return Number(shape, rounded=not shape.is_integer())


def _branches(times: Distribution) -> list[tuple[Term, Term]]:
    """Return the chance and the rate of each branch of a short hyperexponential distribution."""
    phases = times.phases() if times.name == "hyperexponential" else None
    if phases is None or len(phases[0]) > MOST_WRITTEN_OUT:
        return []
    shares, rates = phases[0].tolist(), (-phases[1].diagonal()).tolist()
    return [(Number(share), Number(rate)) for share, rate in zip(shares, rates, strict=True)]


def _values(times: Distribution) -> list[tuple[Term, Term]]:
    """Return the chance and the value of each time in a short list."""
    atoms = times.atoms()
    if atoms is None or len(atoms[0]) > MOST_WRITTEN_OUT:
        return []
    values, shares = (each.tolist() for each in atoms)
    return [(Number(share), Number(value)) for share, value in zip(shares, values, strict=True)]


def _expectation(text: str, latex: str, *parts: Term) -> Term:
    """Return the mean of a function of x as an integral, which is worked out numerically."""
    return phrase(f"∫[0 … ∞] {text} dF(x)", rf"\int_0^\infty {latex}\,dF(x)", *parts)
