"""The distribution of a sum of independent values, by numerical convolution."""

import math
from typing import Any

import numpy as np

from ...core.model import Floats
from .observed import TrueDistribution

_GRID_POINTS = 2**17


def distribution_of_sum(term: Any, terms: int, discrete: bool) -> TrueDistribution:
    """Return the distribution of the sum of `terms` values of the SciPy distribution `term`.

    The convolution is done on a grid that starts at the smallest value. Cutting the grid off
    loses no accuracy on it, since a term beyond its end puts the sum beyond its end too.
    """
    from scipy.signal import fftconvolve

    single = TrueDistribution.of(term, discrete)
    if terms == 1:
        return single
    mean, variance, skewness = single.moments
    least, lower_bound = float(term.ppf(1e-12)), term.support()[0]
    least = least if least - lower_bound > 1e-3 * (single.span[1] - least) else lower_bound
    length = terms * (float(term.ppf(1 - 0.001 / terms)) - least)
    if math.isfinite(variance):
        length = min(length, terms * (mean - least) + 12 * math.sqrt(terms * variance))
    else:
        length = min(length, 10 * terms * (float(term.ppf(1 - 0.05 / terms)) - least))
    step, points = (
        (1.0, round(length) + 3) if discrete else (1.01 * length / _GRID_POINTS, _GRID_POINTS)
    )
    edges = least + step * (np.arange(points + 1) - 0.5)
    power, total = np.diff(term.cdf(edges)), np.ones(1)
    for bit in reversed(f"{terms:b}"):  # exponentiation by squaring
        total = fftconvolve(total, power)[:points] if bit == "1" else total
        power = fftconvolve(power, power)[:points]
    sum_edges = edges + (terms - 1) * least
    cumulative = np.minimum(np.append(0, np.cumsum(np.maximum(total, 0))), 1)
    low, p75, p97, high = (
        float(sum_edges[min(int(np.searchsorted(cumulative, p)), points)] - step / 2)
        for p in (0.0005, 0.75, 0.97, 0.9995)
    )
    if not discrete:  # half of the first cell is out of range, and cells near it are too coarse
        sum_edges[0] = terms * least
        low = float(sum_edges[0]) if low - sum_edges[0] < 100 * step else low
    high = min(high, max(p97, low + 5 * (p75 - low)))

    def cdf(x: Floats) -> Floats:
        return np.interp(np.floor(x) + 0.5 if discrete else x, sum_edges, cumulative)

    moments = terms * mean, terms * variance, skewness / math.sqrt(terms)
    return TrueDistribution(cdf, moments, (low, high), discrete)
