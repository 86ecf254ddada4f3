"""The Data view's figures."""

import math

import numpy as np

from ...core.base.formatting import with_unit
from ...core.model import Floats
from ...study import Fit
from ...study.comparisons.time_curves import bar_edges
from ..plots.figure import Axis, Figure, ReferenceLine, Series, bar_height_label, probability_axis

HISTOGRAM, QUANTILES, AUTOCORRELATION, OVER_TIME = (
    "Histogram",
    "Q-Q plot",
    "Autocorrelation",
    "Over time",
)
_MAX_POINTS = 300


def histogram_figure(fit: Fit, index: int) -> Figure:
    """Return a histogram of the data, beside the fitted distribution at this index."""
    fitted, resolution = fit.fits[index].distribution, fit.measurements.resolution
    top = max(float(np.quantile(fit.values, 0.99)), 1.5 * fit.mean)
    width = float(bar_edges(top)[1]) * math.ceil(4 / fit.count ** (1 / 4))
    # Rounded data would give a wavy histogram. So make each bar a whole multiple of the
    # resolution, and put its edges between the rounded values.
    width = resolution * max(round(width / resolution), 1) if resolution else width
    edges = np.arange(math.ceil(top / width) + 2) * width - resolution / 2
    middles, fractions = edges[1:] - width / 2, np.histogram(fit.values, edges)[0] / fit.count
    expected = -np.diff(fitted.survival(edges[1:]), prepend=1)
    series = (
        Series("data", "bars", "simulation", middles, fractions, width=width),
        Series(fitted.name, "diamonds", "theory", middles, expected),
    )
    y = probability_axis(bar_height_label(width, fit.unit), series)
    return Figure(HISTOGRAM, Axis(_value_label(fit), (edges[0], edges[-1])), y, series)


def quantiles_figure(fit: Fit, index: int) -> Figure:
    """Return a Q-Q plot: the data's quantiles against those of the fit at this index.

    A large sample is thinned to evenly spaced ranks, with extra ranks in the upper tail.
    """
    fitted, count = fit.fits[index].distribution, fit.count
    rank_grids = np.linspace(0, count - 1, _MAX_POINTS), count - np.geomspace(1, count, 60)
    ranks = np.unique(np.concatenate(rank_grids).round().astype(int))
    probabilities = (ranks + 0.5) / count
    expected, observed = (
        fitted.quantile(probabilities, 1 - probabilities),
        np.sort(fit.values)[ranks],
    )
    ends = np.array([min(expected[0], observed[0]), max(expected[-1], observed[-1])])
    series = (
        Series("data", "dots", "simulation", expected, observed),
        Series("perfect fit", "dashed", "theory", ends, ends, is_data=False),
    )
    x = Axis(with_unit(f"quantile of the {fitted.name}", fit.unit))
    return Figure(QUANTILES, x, Axis(with_unit("measured", fit.unit)), series)


def autocorrelation_figure(fit: Fit) -> Figure:
    """Return the autocorrelation by lag, with the 95% band of independent values."""
    correlations = fit.autocorrelation
    if not len(correlations):
        return Figure(AUTOCORRELATION, message="All values are the same.")
    lags, margin = np.arange(1.0, len(correlations) + 1), np.full(2, 1.96 / math.sqrt(fit.count))
    ends = np.array([0.5, len(correlations) + 0.5])
    series = (
        Series("95% if independent", "band", "theory", ends, 0 * ends, -margin, margin),
        Series("data", "bars", "simulation", lags, correlations),
    )
    return Figure(
        AUTOCORRELATION,
        Axis("lag", tuple(ends), integer_ticks=True),
        Axis("correlation", include=(-0.1, 0.1)),
        series,
    )


def over_time_figure(fit: Fit) -> Figure:
    """Return the arrival rate over time if it is known, and else the values in their order.

    A long series of values is shown as the means of consecutive groups.
    """
    if not (rates := fit.measurements.rates):
        groups = np.array_split(np.arange(fit.count), min(fit.count, _MAX_POINTS))
        x, y = (
            np.array([array[group].mean() for group in groups])
            for array in (_value_numbers(fit), fit.values)
        )
        name = "data" if fit.count <= _MAX_POINTS else f"means of {len(groups[-1]):,}"
        return Figure(
            "In order",
            Axis("number of the value", integer_ticks=True),
            Axis(_value_label(fit), include=(0,)),
            (Series(name, "dots", "simulation", x, y),),
            (ReferenceLine("mean", "dashed", "theory", fit.mean),),
        )
    unit, scale = ("h", 3600) if rates.by_clock and fit.unit == "s" else (fit.unit, 1)
    y, margin = scale * rates.rates, scale * 1.96 * rates.errors
    middles = (rates.edges[1:] + rates.edges[:-1]) / 2
    return Figure(
        "Arrival rate",
        Axis("hour of the day" if rates.by_clock else with_unit("time", fit.unit)),
        Axis(f"arrivals per {unit}", include=(0,)),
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
        (ReferenceLine("overall", "dashed", "theory", scale / fit.mean),),
    )


def _value_numbers(fit: Fit) -> Floats:
    """Return the position of each value in the series: 1, 2, and so on."""
    return np.arange(1.0, fit.count + 1)


def _value_label(fit: Fit) -> str:
    """Return the axis label for the measured values, with their unit."""
    return with_unit(
        "interarrival time" if fit.measurements.are_interarrivals else "duration", fit.unit
    )
