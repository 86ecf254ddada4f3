"""The arrival rate over the day, and whether it is near enough to constant for a steady state."""

import numpy as np
from numpy.typing import NDArray

from ..model import Floats
from .cells import DAY
from .measurements import Rates

_WIDTHS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200)
_IN_A_BIN = 15
_MOST_BINS = 24
_FAR = 0.15
"""The spread of the rate, beyond chance and as a share of its mean, that earns a warning."""


def rates_over_time(
    times: Floats, shifts: Floats, start: float, by_clock: bool, scale: float
) -> tuple[Rates | None, tuple[str, ...]]:
    """`times` are seconds in order, and `shifts` says which were observed without a break. A second
    is `scale` in the unit of the rates.
    """
    from scipy.special import chdtrc

    clock = (
        times - np.floor((times[np.searchsorted(shifts, shifts)] - start) / DAY) * DAY
        if by_clock
        else times - times[0]
    )
    later = np.append(False, np.diff(shifts) == 0)
    firsts, lasts = clock[~later], clock[np.append(~later[1:], True)]
    bins = min(max(np.count_nonzero(later) // _IN_A_BIN, 1), _MOST_BINS)
    rough = float(np.ptp(clock)) / bins
    width = next((width for width in _WIDTHS if width >= rough >= 0.5), rough)
    edges = width * np.arange(np.floor(clock.min() / width), np.floor(clock.max() / width) + 2)
    watched = np.diff(
        np.clip(edges, firsts[:, None], np.maximum(lasts, firsts)[:, None]).sum(axis=0)
    )
    counts, used = np.histogram(clock[later], edges)[0], watched > 0.3 * watched.max()
    if np.count_nonzero(used) < 2:
        return None, _breaks(times, later)
    with np.errstate(divide="ignore", invalid="ignore"):
        rates, errors = np.where(used, counts / watched, np.nan), np.sqrt(counts) / watched
    expected = watched[used] * counts[used].sum() / watched[used].sum()
    misfit, freedom = float(np.sum((counts[used] - expected) ** 2 / expected)), len(expected) - 1
    # Bursts make counts vary more than Poisson's do, without any trend.
    local = (
        np.diff(times)[later[1:]]
        * np.nan_to_num(rates, nan=0)[np.digitize(clock[later], edges) - 1]
    )
    burstiness = max(float(local[local > 0].var()) if local.any() else 1, 1)
    warnings = _breaks(times, later)
    if (
        chdtrc(freedom, misfit / burstiness) < 0.001
        and (misfit - freedom * burstiness) / expected.sum() > _FAR**2
    ):
        low, high = (3600 * extreme(rates) for extreme in (np.nanmin, np.nanmax))
        warnings += (
            f"The arrival rate is far from constant: from {low:.4g} to {high:.4g} an hour. One "
            "distribution for the whole time understates the queue at the peak; choose the busy "
            "hours.",
        )
    edges = edges / 3600 if by_clock else edges * scale
    return Rates(edges, rates / scale, errors / scale, by_clock), warnings


def _breaks(times: Floats, later: NDArray[np.bool_]) -> tuple[str, ...]:
    gaps = np.diff(times)[later[1:]]
    longest = float(gaps.max())
    if (
        len(gaps) < 20
        or longest < max(1800, 50 * (gaps.sum() - longest) / len(gaps))
        or longest < gaps.sum() / 10
    ):
        return ()
    return (
        f"One gap of {longest / 3600:.3g} hours weighs heavily. If it is a break, or a clock "
        "without AM and PM, mend the table.",
    )
