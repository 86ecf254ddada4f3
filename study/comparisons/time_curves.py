"""Theory's distributions of the waiting time and the time in system, for tables and plots."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...core import TimeDistribution
from ...core.base.cancellation import checkpoint
from ...core.base.formatting import number_text, percent_text
from ...core.model import Floats
from ...core.model.questions import Quantity
from ...core.stats.intervals import marked_text
from ...core.stats.times import PERCENTILES
from ...theory import Solution
from ...theory.questions import answer

TIME_METRICS = ("Wq", "W")
HISTOGRAM_TAIL = 0.005
"""The fraction of the positive times that may lie beyond the last bar of a histogram."""
_MAX_BARS = 36
"""The most bars that a histogram has."""
_TAIL_POINTS = 80
"""The number of `times` in a `TimeCurve`."""


@dataclass(frozen=True, eq=False)
class TimeCurve:
    """The tail probability P(T > t) of a time T, at two sets of points.

    `tail_at_edges` has it at the `edges` of a histogram, and `tail_at_times` at `times`, which
    reach further into the tail. A probability is NaN where theory cannot compute it reliably.
    """

    edges: Floats
    tail_at_edges: Floats
    times: Floats
    tail_at_times: Floats


def bar_edges(longest: float) -> Floats:
    """Return round edges for the bars of a histogram, from 0 to a little past `longest`."""
    end = longest * 1.05
    power = 10.0 ** math.floor(math.log10(end / _MAX_BARS))
    width = next(power * k for k in (1, 2, 2.5, 5, 10) if power * k * _MAX_BARS >= end)
    return width * np.arange(math.ceil(end / width) + 1.0)


def theory_percentiles(solution: Solution) -> dict[str, Floats]:
    """Return theory's `PERCENTILES` of Wq and of W, with NaN where theory has none."""
    return {
        key: np.array([_theory_value(solution, "percentile", key, p) for p in PERCENTILES])
        for key in TIME_METRICS
    }


def theory_time_curve(solution: Solution, key: str) -> TimeCurve | None:
    """Return theory's distribution of "Wq" or "W", or None if it is unknown or nearly always 0."""

    def time_with_tail(fraction: float) -> float:
        """Return the time that this fraction of the positive times exceeds."""
        return _theory_value(solution, "percentile", key, 1 - fraction * p_positive)

    def tail_at(times: Floats) -> Floats:
        return np.array([_theory_value(solution, "over", key, time * (1 + 1e-9)) for time in times])

    p_positive = _theory_value(solution, "over", key, 0)
    if not p_positive > 1e-9 or not (end := time_with_tail(HISTOGRAM_TAIL)) > 0:
        return None
    edges = bar_edges(end)
    times = np.linspace(0, 1.02 * np.fmax(time_with_tail(1e-4), end), _TAIL_POINTS)
    return TimeCurve(edges, tail_at(edges), times, tail_at(times))


def percentile_rows(
    theory: Mapping[str, Floats], simulated: tuple[TimeDistribution | None, TimeDistribution | None]
) -> list[list[str]]:
    """Return a table of the percentiles of Wq and W: a header, and a row for each percentile.

    `simulated` has the distribution of Wq and then of W. Theory has a column only where it has
    values.
    """
    columns = [["percentile", *map(percent_text, PERCENTILES)]]
    for key, name, times in zip(TIME_METRICS, ("waiting", "in system"), simulated, strict=True):
        known = key in theory and not np.isnan(theory[key]).all()
        if known:
            exact = ["–" if math.isnan(value) else number_text(value) for value in theory[key]]
            columns.append([f"{name}: theory", *exact])
        cells = [marked_text(times and times.percentile(p)) for p in PERCENTILES]
        columns.append(["simulation" if known else name, *cells])
    return [list(row) for row in zip(*columns, strict=True)]


def _theory_value(
    solution: Solution, kind: Literal["over", "percentile"], key: str, at: float
) -> float:
    """Return a value of the time T named `key`, or NaN if theory has none.

    "over" gives P(T > `at`), and "percentile" gives the time t with P(T ≤ t) = `at`.
    """
    checkpoint()
    value = answer(solution.shapes[0] if solution.shapes else solution, Quantity(kind, key, at))
    return value.value if value else math.nan
