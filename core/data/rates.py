"""The arrival rate over time, and whether it is constant enough for a steady state."""

import numpy as np
from numpy.typing import NDArray

from ..model import Floats
from .cells import DAY
from .measurements import RateProfile

_BIN_WIDTHS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200)
"""The round widths that a bin may have, in seconds."""
_MIN_ARRIVALS_PER_BIN = 15
"""The number of bins is chosen to give about this many arrivals to each, or more."""
_MAX_BINS = 24
_MAX_RATE_VARIATION = 0.15
"""The rate's relative standard deviation, beyond chance, above which a warning is given."""


def rates_over_time(
    times: Floats, periods: Floats, start: float, by_clock: bool, scale: float
) -> tuple[RateProfile | None, tuple[str, ...]]:
    """Return the arrival rates in bins of time, and warnings if the arrivals are uneven.

    Parameters
    ----------
    times
        The arrival times in seconds, in order.
    periods
        For each arrival, the number of the unbroken period of observation that it belongs to.
    start
        The second after midnight at which a business day starts.
    by_clock
        Whether to bin by the time of day, and not by the time since the first arrival.
    scale
        The length of a second in the time unit of the rates.

    Returns
    -------
    RateProfile or None
        A bin that was observed too briefly has the rate NaN. The profile is None if fewer than two
        bins were observed for long enough.
    tuple of str
        The warnings.
    """
    from scipy.special import chdtrc

    clock = (
        times - np.floor((times[np.searchsorted(periods, periods)] - start) / DAY) * DAY
        if by_clock
        else times - times[0]
    )
    has_predecessor = np.append(False, np.diff(periods) == 0)
    firsts, lasts = clock[~has_predecessor], clock[np.append(~has_predecessor[1:], True)]
    bins = min(max(np.count_nonzero(has_predecessor) // _MIN_ARRIVALS_PER_BIN, 1), _MAX_BINS)
    rough = float(np.ptp(clock)) / bins
    width = next((width for width in _BIN_WIDTHS if width >= rough >= 0.5), rough)
    edges = width * np.arange(np.floor(clock.min() / width), np.floor(clock.max() / width) + 2)
    observed_time = np.diff(
        np.clip(edges, firsts[:, None], np.maximum(lasts, firsts)[:, None]).sum(axis=0)
    )
    counts = np.histogram(clock[has_predecessor], edges)[0]
    used = observed_time > 0.3 * observed_time.max()
    if np.count_nonzero(used) < 2:
        return None, _break_warnings(times, has_predecessor)
    with np.errstate(divide="ignore", invalid="ignore"):
        rates = np.where(used, counts / observed_time, np.nan)
        errors = np.sqrt(counts) / observed_time
    expected = observed_time[used] * counts[used].sum() / observed_time[used].sum()
    chi_square = float(np.sum((counts[used] - expected) ** 2 / expected))
    freedom = len(expected) - 1
    # Bursts make counts vary more than Poisson counts do, without any trend. The variance of the
    # interarrival times, each scaled by the rate of its bin, measures by how much.
    scaled = (
        np.diff(times)[has_predecessor[1:]]
        * np.nan_to_num(rates, nan=0)[np.digitize(clock[has_predecessor], edges) - 1]
    )
    burstiness = max(float(scaled[scaled > 0].var()) if scaled.any() else 1, 1)
    warnings = _break_warnings(times, has_predecessor)
    if (
        chdtrc(freedom, chi_square / burstiness) < 0.001
        and (chi_square - freedom * burstiness) / expected.sum() > _MAX_RATE_VARIATION**2
    ):
        low, high = (3600 * extreme(rates) for extreme in (np.nanmin, np.nanmax))
        warnings += (
            f"The arrival rate is far from constant: from {low:.4g} to {high:.4g} an hour. One "
            "distribution for the whole time understates the queue at the peak; choose the busy "
            "hours.",
        )
    edges = edges / 3600 if by_clock else edges * scale
    return RateProfile(edges, rates / scale, errors / scale, by_clock), warnings


def _break_warnings(times: Floats, has_predecessor: NDArray[np.bool_]) -> tuple[str, ...]:
    """Return a warning if one interarrival time is so long that it looks like a break.

    `has_predecessor` is false for the first arrival of each period of observation.
    """
    interarrivals = np.diff(times)[has_predecessor[1:]]
    longest = float(interarrivals.max())
    if (
        len(interarrivals) < 20
        or longest < max(1800, 50 * (interarrivals.sum() - longest) / len(interarrivals))
        or longest < interarrivals.sum() / 10
    ):
        return ()
    return (
        f"One interarrival time of {longest / 3600:.3g} hours dominates the others. If it comes "
        "from a break, or from a clock without AM and PM, fix the table.",
    )
