"""Finding the empty start's bias in a series of observations."""

import math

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

    A drift at the start makes the first ten batch means vary more than the last ten, and without
    one the ratio of their variances has an F distribution.
    """
    from scipy.special import fdtrc

    size, half = len(series) // _BATCHES, _BATCHES // 2
    if not size:
        return None
    means = series[: size * _BATCHES].reshape(_BATCHES, size).mean(axis=1)
    early, late = float(np.var(means[:half])), float(np.var(means[half:]))
    if not early + late:
        return None
    return float(fdtrc(half - 1, half - 1, early / late if late else math.inf))
