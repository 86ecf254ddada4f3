"""Theory's distributions of waiting and sojourn time, worked out once for tables and plots."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ...core import TimeDistribution
from ...core.base.cancellation import checkpoint
from ...core.base.formatting import number_text, percent_text
from ...core.model import Floats
from ...core.model.quantities import Quantity
from ...core.stats.intervals import marked_text
from ...core.stats.times import PERCENTILES
from ...theory import Solution
from ...theory.questions import answer

TIMES = ("Wq", "W")
LEFT_OUT = 0.005
"""The share of the times above 0 that a histogram does not reach."""
_BARS = 36
_TAIL_POINTS = 80


@dataclass(frozen=True, eq=False)
class TimeCurve:
    """The shares over the `edges` of a histogram, and over `times` that reach further.

    NaN is where theory cannot be sure.
    """

    edges: Floats
    over_edges: Floats
    times: Floats
    over_times: Floats


def bar_edges(reach: float) -> Floats:
    """Round ones, from 0 to a little past `reach`."""
    reach *= 1.05
    power = 10.0 ** math.floor(math.log10(reach / _BARS))
    width = next(power * k for k in (1, 2, 2.5, 5, 10) if power * k * _BARS >= reach)
    return width * np.arange(math.ceil(reach / width) + 1.0)


def percentiles_of(solution: Solution) -> dict[str, Floats]:
    """For Wq and W, those of `PERCENTILES`; NaN where theory has none."""
    return {
        of: np.array([_value(solution, "percentile", of, p) for p in PERCENTILES]) for of in TIMES
    }


def curve_of(solution: Solution, of: str) -> TimeCurve | None:
    def reach(left_out: float) -> float:
        return _value(solution, "percentile", of, 1 - left_out * positive)

    def over(times: Floats) -> Floats:
        return np.array([_value(solution, "over", of, time * (1 + 1e-9)) for time in times])

    positive = _value(solution, "over", of, 0)
    if not positive > 1e-9 or not (end := reach(LEFT_OUT)) > 0:
        return None
    edges, times = bar_edges(end), np.linspace(0, 1.02 * np.fmax(reach(1e-4), end), _TAIL_POINTS)
    return TimeCurve(edges, over(edges), times, over(times))


def percentile_rows(
    theory: Mapping[str, Floats], found: tuple[TimeDistribution | None, TimeDistribution | None]
) -> list[list[str]]:
    """A header and a row for each percentile; theory has a column only where it has values."""
    columns = [["percentile", *map(percent_text, PERCENTILES)]]
    for of, name, times in zip(TIMES, ("waiting", "in system"), found, strict=True):
        known = of in theory and not np.isnan(theory[of]).all()
        if known:
            exact = ["–" if math.isnan(value) else number_text(value) for value in theory[of]]
            columns.append([f"{name}: theory", *exact])
        simulated = [marked_text(times and times.percentile(share)) for share in PERCENTILES]
        columns.append(["simulation" if known else name, *simulated])
    return [list(row) for row in zip(*columns, strict=True)]


def _value(solution: Solution, kind: Literal["over", "percentile"], of: str, at: float) -> float:
    checkpoint()
    value = answer(solution, Quantity(kind, of, at))
    return value.value if value else math.nan
