"""Finding the empty start's bias in a series of observations."""

import math
import statistics

import numpy as np

from ..model import Floats

_BATCHES = 20


def mser(series: Floats) -> int:
    """How many leading values to drop, from at most half, to minimise the standard error of the
    mean of the rest. On means of five observations this is MSER-5.
    """
    centred = (series - series[len(series) // 2 :].mean())[::-1]
    kept = np.arange(1, len(series) + 1)
    squares = np.cumsum(centred**2) - np.cumsum(centred) ** 2 / kept
    return int(np.argmin((squares / kept**2)[::-1][: len(series) // 2 + 1]))


def batch_means_test(series: Floats) -> float | None:
    """The p-value of "no initial bias"; None for a series that is too short or never varies.

    Of twenty batch means the first holds most of any bias. It is held against the last eighteen by
    Student's test.
    """
    from scipy.special import stdtr

    if not (size := len(series) // _BATCHES):
        return None
    first, _, *rest = series[: size * _BATCHES].reshape(_BATCHES, size).mean(axis=1).tolist()
    gap, spread = abs(first - statistics.fmean(rest)), statistics.stdev(rest)
    if spread <= 1e-12 * abs(first):
        return 0.0 if gap > 1e-9 * abs(first) else None
    return float(2 * stdtr(len(rest) - 1, -gap / (spread * math.sqrt(1 + 1 / len(rest)))))
