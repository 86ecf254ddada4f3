"""Counts waits and sojourns into logarithmic bins, by the leading bits of their floats."""

from typing import Any

import numpy as np

from ..model.tally import SAME_TIME
from .compiling import kernel


@kernel
def bin_times(
    waits: Any,
    services: Any,
    unit: float,
    typical: float,
    counts: Any,
    least: Any,
    greatest: Any,
    tied: Any,
) -> None:
    """64 bins to the octave, centred on `typical`. Bin 0 is for a time of exactly 0.

    `tied` counts the times that equal their bin's greatest.
    """
    bins = counts.shape[1]
    first = (np.float64(typical).view(np.int64) >> 46) - bins // 2
    for customer in range(len(waits)):
        if waits[customer] < 0:
            continue
        for row in (0, 1 + (waits[customer] > 0)):
            time = (waits[customer] + (row > 0) * services[customer]) * unit
            place = min(max((np.float64(time).view(np.int64) >> 46) - first, 1), bins - 1)
            place *= time > 0
            counts[row, place] += 1
            least[row, place] = min(least[row, place], time)
            if time > greatest[row, place] * (1 + SAME_TIME):
                tied[row, place] = 0
            tied[row, place] += time >= greatest[row, place] * (1 - SAME_TIME)
            greatest[row, place] = max(greatest[row, place], time)
