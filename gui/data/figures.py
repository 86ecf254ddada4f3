"""The Data view's figures."""

import math

import numpy as np

from ...core.base.formatting import with_unit
from ...core.model import Floats
from ...study import Fit
from ...study.comparisons.time_curves import bar_edges
from ..plots.figure import Axis, Figure, Rule, Series, per_bar, share_axis

HISTOGRAM, QUANTILES, LAGS, COURSE = "Histogram", "Q-Q plot", "Autocorrelation", "Over time"
_MOST_POINTS = 300


def histogram_figure(fit: Fit, place: int) -> Figure:
    fitted, step = fit.fits[place].distribution, fit.measurements.resolution
    top = max(float(np.quantile(fit.values, 0.99)), 1.5 * fit.mean)
    width = float(bar_edges(top)[1]) * math.ceil(4 / fit.count ** (1 / 4))
    # Bars of whole steps, with their edges between the rounded values, hold no false waves.
    width = step * max(round(width / step), 1) if step else width
    edges = np.arange(math.ceil(top / width) + 2) * width - step / 2
    middles, shares = edges[1:] - width / 2, np.histogram(fit.values, edges)[0] / fit.count
    expected = -np.diff(fitted.share_over(edges[1:]), prepend=1)
    series = (
        Series("data", "bars", "simulation", middles, shares, width=width),
        Series(fitted.name, "diamonds", "theory", middles, expected),
    )
    y = share_axis(per_bar(width, fit.unit), series)
    return Figure(HISTOGRAM, Axis(_name(fit), (edges[0], edges[-1])), y, series)


def quantiles_figure(fit: Fit, place: int) -> Figure:
    fitted, count = fit.fits[place].distribution, fit.count
    spread = np.linspace(0, count - 1, _MOST_POINTS), count - np.geomspace(1, count, 60)
    ranks = np.unique(np.concatenate(spread).round().astype(int))
    below = (ranks + 0.5) / count
    expected, seen = fitted.quantile(below, 1 - below), np.sort(fit.values)[ranks]
    ends = np.array([min(expected[0], seen[0]), max(expected[-1], seen[-1])])
    series = (
        Series("data", "dots", "simulation", expected, seen),
        Series("perfect fit", "dashed", "theory", ends, ends, readable=False),
    )
    x = Axis(with_unit(f"quantile of the {fitted.name}", fit.unit))
    return Figure(QUANTILES, x, Axis(with_unit("measured", fit.unit)), series)


def lags_figure(fit: Fit) -> Figure:
    found = fit.autocorrelation
    if not len(found):
        return Figure(LAGS, message="All values are the same.")
    lags, chance = np.arange(1.0, len(found) + 1), np.full(2, 1.96 / math.sqrt(fit.count))
    ends = np.array([0.5, len(found) + 0.5])
    series = (
        Series("95% if independent", "band", "theory", ends, 0 * ends, -chance, chance),
        Series("data", "bars", "simulation", lags, found),
    )
    return Figure(
        LAGS, Axis("lag", tuple(ends), whole=True), Axis("correlation", include=(-0.1, 0.1)), series
    )


def course_figure(fit: Fit) -> Figure:
    """The arrival rate, or else the mean of the values in their order."""
    if not (rates := fit.measurements.rates):
        parts = np.array_split(np.arange(fit.count), min(fit.count, _MOST_POINTS))
        x, y = (np.array([of[part].mean() for part in parts]) for of in (_numbers(fit), fit.values))
        name = "data" if fit.count <= _MOST_POINTS else f"means of {len(parts[-1]):,}"
        return Figure(
            "In order",
            Axis("number of the value", whole=True),
            Axis(_name(fit), include=(0,)),
            (Series(name, "dots", "simulation", x, y),),
            (Rule("mean", "dashed", "theory", fit.mean),),
        )
    per, scale = ("h", 3600) if rates.by_clock and fit.unit == "s" else (fit.unit, 1)
    y, margin = scale * rates.rates, scale * 1.96 * rates.errors
    middles = (rates.edges[1:] + rates.edges[:-1]) / 2
    return Figure(
        "Arrival rate",
        Axis("hour of the day" if rates.by_clock else with_unit("time", fit.unit)),
        Axis(f"arrivals per {per}", include=(0,)),
        (
            Series(
                "data, with 95% interval",
                "dots",
                "simulation",
                middles,
                y,
                np.maximum(y - margin, 0),
                y + margin,
            ),
        ),
        (Rule("overall", "dashed", "theory", scale / fit.mean),),
    )


def _numbers(fit: Fit) -> Floats:
    return np.arange(1.0, fit.count + 1)


def _name(fit: Fit) -> str:
    return with_unit("gap" if fit.measurements.are_gaps else "duration", fit.unit)
