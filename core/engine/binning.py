"""Counts waiting and sojourn times into logarithmic bins, by the leading bits of their floats."""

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
    """Add the times of the admitted customers to the arrays of a `TimeBins`.

    There are 64 bins for each doubling of the time, centred on the time `typical`, and bin 0 is for
    a time of exactly 0. `waits` and `services` are in multiples of `unit`.

    `least` and `greatest` hold each bin's extremes, and `tied` counts the times that equal its
    greatest. Lost customers have a negative wait and are skipped.
    """
    bins = counts.shape[1]
    first = (np.float64(typical).view(np.int64) >> 46) - bins // 2
    for customer in range(len(waits)):
        if waits[customer] < 0:
            continue
        for row in (0, 1 + (waits[customer] > 0)):
            time = (waits[customer] + (row > 0) * services[customer]) * unit
            index = min(max((np.float64(time).view(np.int64) >> 46) - first, 1), bins - 1)
            index *= time > 0
            counts[row, index] += 1
            least[row, index] = min(least[row, index], time)
            if time > greatest[row, index] * (1 + SAME_TIME):
                tied[row, index] = 0
            tied[row, index] += time >= greatest[row, index] * (1 - SAME_TIME)
            greatest[row, index] = max(greatest[row, index], time)
