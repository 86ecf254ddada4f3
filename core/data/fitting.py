"""Fitting distributions to measured times by maximum likelihood, and ranking them by AIC."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..base.cancellation import checkpoint
from ..model import Distribution, Floats
from ..model.distributions.continuous import (
    MAX_SCV,
    Gamma,
    Lognormal,
    Normal,
    Pareto,
    Uniform,
    Weibull,
)
from ..model.distributions.finite import Deterministic
from ..model.distributions.phase_type import (
    BalancedHyperexponential,
    Erlang,
    Exponential,
    Hyperexponential,
)
from .likelihood import BinnedSample
from .measurements import Measurements

_LOG_SCV_BOUNDS = (math.log(1e-6), math.log(MAX_SCV))
_LOG_FACTOR_BOUNDS = (-7.0, 7.0)
"""The bounds on the logarithm of a fitted mean divided by the sample mean."""


@dataclass(frozen=True)
class Candidate:
    """One fitted distribution, with the measures of how well it fits."""

    distribution: Distribution
    parameters: int
    """The number of fitted parameters."""
    aic: float
    """Akaike's information criterion, 2 × parameters − 2 × log-likelihood. Lower is better."""
    distance: float
    """The largest difference between the fitted and the measured distribution functions."""
    p_value: float | None
    """The p-value of a χ² test that allows for the fitted parameters; None with too few values."""


def fit_all(measurements: Measurements) -> list[Candidate]:
    """Fit every suitable family to the measurements, and return the fits, lowest AIC first.

    If all the values are equal, the only fit is the deterministic distribution.
    """
    values = measurements.values
    if np.ptp(values) <= 1e-9 * values.max():
        return [Candidate(Deterministic(_as_fraction(float(values[0]))), 1, 0, 0, None)]
    sample, candidates = BinnedSample(measurements), []
    with np.errstate(all="ignore"):
        for distribution, parameters in _fit_families(values, sample):
            checkpoint()
            aic = 2 * parameters - 2 * sample.log_likelihood(distribution)
            tests = sample.distance(distribution), sample.p_value(distribution, parameters)
            if math.isfinite(aic):
                candidates.append(Candidate(distribution, parameters, aic, *tests))
    return sorted(candidates, key=lambda candidate: candidate.aic)


def _fit_families(values: Floats, sample: BinnedSample) -> Iterator[tuple[Distribution, int]]:
    """Yield the best fit of each suitable family, with its number of parameters.

    Where the maximum-likelihood mean is the sample mean, the mean is held there.
    """
    from scipy.optimize import minimize

    def maximize(
        make: Callable[..., Distribution], start: Sequence[float], *bounds: tuple[float, float]
    ) -> Distribution:
        """Return the likeliest distribution that `make` builds from its positive parameters.

        The search, its `start` and its `bounds` are in the logarithms of the parameters.
        """

        def misfit(logs: Floats) -> float:
            """Return minus the log-likelihood per value, or a huge number if that is not finite."""
            value = -sample.log_likelihood(make(*np.exp(logs).tolist())) / len(values)
            return value if math.isfinite(value) else 1e300

        lows, highs = np.array(bounds).T
        first = np.clip(start, lows + 0.01, highs - 0.31)
        simplex = np.vstack([first, first + 0.3 * np.eye(len(first))])
        options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-10}
        result = minimize(misfit, first, method="Nelder-Mead", bounds=bounds, options=options)
        return make(*np.exp(result.x).tolist())

    sample_mean = float(values.mean())
    mean = _as_fraction(sample_mean)
    log_scv = math.log(max(float(values.var()) / sample_mean**2, 1e-6))
    yield Exponential(mean), 1
    yield (gamma := maximize(lambda scv: Gamma(mean, scv), [log_scv], _LOG_SCV_BOUNDS)), 2
    if (shape := 1 / gamma.scv) >= 1.5:
        erlangs = (Erlang(mean, max(k, 2)) for k in (math.floor(shape), math.ceil(min(shape, 1e6))))
        yield max(erlangs, key=sample.log_likelihood), 2
    for family in (Lognormal, Weibull):
        best = maximize(
            lambda factor, scv, f=family: f(_as_fraction(sample_mean * factor), scv),
            [0, log_scv],
            _LOG_FACTOR_BOUNDS,
            _LOG_SCV_BOUNDS,
        )
        yield best, 2
    if log_scv > 0:
        scv_above_1 = (0, _LOG_SCV_BOUNDS[1])
        yield maximize(lambda scv: BalancedHyperexponential(mean, scv), [log_scv], scv_above_1), 2

        def two_branches(odds: float, ratio: float) -> Distribution:
            """Return a hyperexponential distribution with the sample mean.

            The fast branch has these `odds`, and `ratio` times the rate of the slow branch.
            """
            slow = 1 / (1 + odds)
            fast = (1 - slow + slow * ratio) / sample_mean
            return Hyperexponential((1 - slow, slow), (fast, fast / ratio))

        yield maximize(two_branches, [1, 1 + log_scv], (-12, 12), (0, 15)), 3
    else:
        normal = maximize(
            lambda factor, sd: Normal(_as_fraction(sample_mean * factor), sample_mean * sd),
            [0, log_scv / 2],
            (-0.7, 7),
            (-8, 3),
        )
        yield normal, 2
        yield Uniform(float(sample.lows[0]), float(sample.highs[-1])), 2
    if (least := float(sample.lows[0])) > 0:
        power = len(values) / float(np.log(values / least).sum())
        if 1.01 < power < 1e6:
            yield Pareto(_as_fraction(least * power / (power - 1)), power), 2


def _as_fraction(number: float) -> Fraction:
    """Return a float as the fraction that its shortest decimal form stands for."""
    return Fraction(repr(number))
