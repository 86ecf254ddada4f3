"""Level crossing for a chain that steps down by at most one.

Such chains are M/G/1 at departures, and GI/M/m/K at arrivals, counted down from K.
"""

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats

_MAX_WEIGHT = 1e100
"""Before a weight passes this, all the weights are scaled down so that none overflows."""


def cross_levels(p_zero: float, more_than: Floats, count: int) -> Floats:
    """Return the stationary weights of the first `count` states, up to a factor.

    The chain moves from n, or from 1 if n is 0, to n − 1 + A. `p_zero` is P(A = 0), and
    `more_than[k]` is P(A > k). The chain steps down from n as often as it steps up past n − 1, and
    in that balance every term is positive.
    """
    support = int(np.count_nonzero(more_than > 1e-300))
    backwards = more_than[:support][::-1].copy()
    weights = np.zeros(count)
    weights[0] = 1
    for n in range(1, count):
        span = min(n, support)
        up = weights[n - span + 1 : n] @ backwards[support - span : -1]
        up += weights[0] * more_than[n - 1] if n <= support else 0
        if up > p_zero * _MAX_WEIGHT:
            weights[:n] *= p_zero / up
            weights[n] = 1
        elif up > 1e-305:
            weights[n] = up / p_zero
        else:
            break
        if n % 1024 == 0:
            checkpoint()
    return weights
