"""Birth-death chains, solved by ratios and never by factorials."""

import math

import numpy as np

from ..core.model import Floats
from .solution import NEGLIGIBLE

_LONGEST_TAIL = 100_000


def server_weights(offered_load: float, servers: int, top: int) -> Floats:
    """π_0 … π_top of Poisson arrivals to exponential servers, up to a factor.

    The products run outward from the likeliest state, whose weight is 1, so nothing overflows and
    what underflows is truly negligible.
    """
    ratios = offered_load / np.minimum(np.arange(1, top + 1), servers)  # π_n / π_(n−1), falling
    peak = int(np.count_nonzero(ratios > 1))
    before = np.cumprod(1 / ratios[:peak][::-1])[::-1]
    weights = np.concatenate([before, [1.0], np.cumprod(ratios[peak:])])
    # A product can stick at the smallest float instead of reaching 0.
    return np.where(weights < np.finfo(float).tiny, 0.0, weights)


def mean_and_variance(values: Floats, shares: Floats) -> tuple[float, float]:
    mean = float(np.sum(values * shares))
    return mean, float(np.sum((values - mean) ** 2 * shares))


def geometric_tail(total: float, ratio: float, gap: float) -> Floats:
    """total·gap·ratioⁿ for n = 0, 1, …, where gap = 1 − ratio, until the rest is negligible."""
    if ratio == 0 or total <= NEGLIGIBLE:
        return np.array([total * gap])
    log_ratio = math.log(ratio) if ratio < 0.5 else math.log1p(-gap)
    count = min(math.ceil(math.log(NEGLIGIBLE / total) / log_ratio), _LONGEST_TAIL)
    return total * gap * np.exp(np.arange(count + 1) * log_ratio)
