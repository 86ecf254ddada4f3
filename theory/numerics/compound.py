"""The distribution of a random sum of whole numbers, such as the customers of some batches.

Every term is positive, so small probabilities keep their digits.
"""

from collections.abc import Sequence

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats
from ...core.model.components import Source
from .guards import check_limit

_MAX_PRODUCTS = 3e9
_IGNORED = 1e-40
"""The end of a list is left out while its values are below this."""


def compound(weights: Floats, sizes: Floats, count: int) -> Floats:
    """Return the first `count` values of Σ weights[k]·P(k sizes add up to n).

    `sizes[j]` is the probability of the size j, which must be 0 for j = 0. Raises Declined if that
    takes too long.
    """
    weights, sizes = _trimmed(weights[:count]), _trimmed(sizes[:count])
    check_limit(len(weights) * (len(sizes) + 10) * count, _MAX_PRODUCTS, "products")
    result, power = np.zeros(count), np.ones(1)
    for weight in weights:
        checkpoint()
        result[: len(power)] += weight * power
        power = np.convolve(np.where(power < 1e-200, 0, power), sizes)[:count]
    return result


def size_probabilities(sources: Sequence[Source], count: int) -> tuple[Floats, Floats]:
    """Return P(X = n) and P(X > n) for n below `count`, for a batch from any of some sources."""
    check_limit(count, 1e7, "counts")
    n, rates = np.arange(count + 1.0), np.array([float(x.arrival.exact_rate) for x in sources])
    tails = np.array([x.batch.at_least(n) if x.batch else 1.0 * (n <= 1) for x in sources])
    shares = rates / rates.sum()
    return shares @ (tails[:, :-1] - tails[:, 1:]), shares @ tails[:, 1:]


def _trimmed(values: Floats) -> Floats:
    return values[: np.flatnonzero(values > _IGNORED).max(initial=0) + 1]
