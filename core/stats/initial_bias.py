"""Detects the bias of an empty start in a series of observations."""

import math
import statistics

import numpy as np

from ..model import Floats

_BATCHES = 20


def mser(series: Floats) -> int:
    """Return how many leading values to drop to minimise the standard error of the others' mean.

    At most half are dropped. Applied to means of five observations, this is MSER-5.
    """
    centred = (series - series[len(series) // 2 :].mean())[::-1]
    kept = np.arange(1, len(series) + 1)
    squares = np.cumsum(centred**2) - np.cumsum(centred) ** 2 / kept
    return int(np.argmin((squares / kept**2)[::-1][: len(series) // 2 + 1]))


def batch_means_test(series: Floats) -> float | None:
    """Return the p-value of "no initial bias", or None if the series is too short or constant.

    The first of twenty batch means holds most of any bias. Student's test compares it with the last
    eighteen.
    """
    from scipy.special import stdtr

    if not (size := len(series) // _BATCHES):
        return None
    first, _, *rest = series[: size * _BATCHES].reshape(_BATCHES, size).mean(axis=1).tolist()
    difference, spread = abs(first - statistics.fmean(rest)), statistics.stdev(rest)
    if spread <= 1e-12 * abs(first):
        return 0.0 if difference > 1e-9 * abs(first) else None
    return float(2 * stdtr(len(rest) - 1, -difference / (spread * math.sqrt(1 + 1 / len(rest)))))
