"""Distributions fitted to measured times by maximum likelihood, and ranked by AIC."""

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
from ..model.distributions.listed import Deterministic
from ..model.distributions.phase_type import (
    BalancedHyperexponential,
    Erlang,
    Exponential,
    Hyperexponential,
)
from .likelihood import Cells
from .measurements import Measurements

_SCV = (math.log(1e-6), math.log(MAX_SCV))
_NEAR = (-7.0, 7.0)


@dataclass(frozen=True)
class Candidate:
    """`distance` is Kolmogorov's. `p_value` allows for the fitted parameters."""

    distribution: Distribution
    parameters: int
    aic: float
    distance: float
    p_value: float | None


def fit_all(measurements: Measurements) -> list[Candidate]:
    """Best first."""
    values = measurements.values
    if np.ptp(values) <= 1e-9 * values.max():
        return [Candidate(Deterministic(_exact(float(values[0]))), 1, 0, 0, None)]
    cells, found = Cells(measurements), []
    with np.errstate(all="ignore"):
        for distribution, parameters in _fitted(values, cells):
            checkpoint()
            aic = 2 * parameters - 2 * cells.log_likelihood(distribution)
            tests = cells.distance(distribution), cells.p_value(distribution, parameters)
            if math.isfinite(aic):
                found.append(Candidate(distribution, parameters, aic, *tests))
    return sorted(found, key=lambda candidate: candidate.aic)


def _fitted(values: Floats, cells: Cells) -> Iterator[tuple[Distribution, int]]:
    """Where the likeliest mean is the sample's, it is held there. Searches are over logarithms."""
    from scipy.optimize import minimize

    def best(
        make: Callable[..., Distribution], start: Sequence[float], *bounds: tuple[float, float]
    ) -> Distribution:
        def misfit(logs: Floats) -> float:
            value = -cells.log_likelihood(make(*np.exp(logs).tolist())) / len(values)
            return value if math.isfinite(value) else 1e300

        lows, highs = np.array(bounds).T
        first = np.clip(start, lows + 0.01, highs - 0.31)
        simplex = np.vstack([first, first + 0.3 * np.eye(len(first))])
        options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-10}
        result = minimize(misfit, first, method="Nelder-Mead", bounds=bounds, options=options)
        return make(*np.exp(result.x).tolist())

    size = float(values.mean())
    mean, spread = _exact(size), math.log(max(float(values.var()) / size**2, 1e-6))
    yield Exponential(mean), 1
    yield (gamma := best(lambda scv: Gamma(mean, scv), [spread], _SCV)), 2
    if (shape := 1 / gamma.scv) >= 1.5:
        erlangs = (Erlang(mean, max(k, 2)) for k in (math.floor(shape), math.ceil(min(shape, 1e6))))
        yield max(erlangs, key=cells.log_likelihood), 2
    for family in (Lognormal, Weibull):
        yield best(lambda by, scv, f=family: f(_exact(size * by), scv), [0, spread], _NEAR, _SCV), 2
    if spread > 0:
        yield best(lambda scv: BalancedHyperexponential(mean, scv), [spread], (0, _SCV[1])), 2

        def branches(odds: float, ratio: float) -> Distribution:
            slow = 1 / (1 + odds)
            fast = (1 - slow + slow * ratio) / size
            return Hyperexponential((1 - slow, slow), (fast, fast / ratio))

        yield best(branches, [1, 1 + spread], (-12, 12), (0, 15)), 3
    else:
        normal = best(
            lambda by, sd: Normal(_exact(size * by), size * sd), [0, spread / 2], (-0.7, 7), (-8, 3)
        )
        yield normal, 2
        yield Uniform(float(cells.lows[0]), float(cells.highs[-1])), 2
    if (least := float(cells.lows[0])) > 0:
        power = len(values) / float(np.log(values / least).sum())
        if 1.01 < power < 1e6:
            yield Pareto(_exact(least * power / (power - 1)), power), 2


def _exact(number: float) -> Fraction:
    return Fraction(repr(number))
