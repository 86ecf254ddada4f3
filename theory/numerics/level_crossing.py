"""The chain that steps down by at most one: M/G/1 at departures, and GI/M/m/K counted from K."""

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats

_LARGE = 1e100


def cross_levels(none: float, more_than: Floats, count: int) -> Floats:
    """The weights of the first `count` states, up to a factor.

    The chain moves from n, or from 1 if n is 0, to n − 1 + A; `none` is P(A = 0). It steps down
    from n as often as it steps up past n − 1, and in that balance every term is positive.
    """
    reach = int(np.count_nonzero(more_than > 1e-300))
    backwards = more_than[:reach][::-1].copy()
    weights = np.zeros(count)
    weights[0] = 1
    for n in range(1, count):
        near = min(n, reach)
        up = weights[n - near + 1 : n] @ backwards[reach - near : -1]
        up += weights[0] * more_than[n - 1] if n <= reach else 0
        if up > none * _LARGE:
            weights[:n] *= none / up
            weights[n] = 1
        elif up > 1e-305:
            weights[n] = up / none
        else:
            break
        if n % 1024 == 0:
            checkpoint()
    return weights
