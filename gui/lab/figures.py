"""The lab's figures."""

import numpy as np

from ...study.lab.mobility import Tracks
from ...study.lab.observed import ObservedSample
from ...study.lab.sampling import Sample
from ...study.lab.streams import STREAMS, Streams
from ..plots.figure import Axis, Figure, Series, bar_height_label, probability_axis
from ..plots.grid import Columns

_ARRIVALS_SHOWN = 40
"""About how many arrivals of the merged stream the figure "First arrivals" shows."""
_STEPS_SHOWN = 300


def figure_columns(result: Sample | Streams | Tracks, stream: str = "merged") -> Columns:
    """Return the columns of figures for the result of any lab experiment.

    For `Streams`, `stream` names the one whose histograms are shown.
    """
    if isinstance(result, Sample):
        return [[figure] for figure in sample_figures(result)]
    if isinstance(result, Streams):
        return [list(stream_figures(result, stream))]
    return [list(track_figures(result))]


def sample_figures(result: Sample) -> tuple[Figure, Figure]:
    """Return a sample's histogram and its distribution function, each beside theory."""
    observed, name = result.observed, "sum" if result.terms > 1 else "value"
    x, empirical, exact = observed.curves
    extra = ()
    if result.normal_probabilities is not None:
        middles = (observed.edges[1:] + observed.edges[:-1]) / 2
        extra = (Series("normal", "line", "good", middles, result.normal_probabilities),)
    functions = (
        Series("sample", "step", "simulation", x, empirical),
        Series("theory", "dashed", "theory", x, exact),
    )
    axes = _value_axis(name, observed), Axis("cumulative probability", (0, 1.03))
    histogram = _histogram("Histogram", name, observed, *extra)
    return histogram, Figure("Distribution function", *axes, functions)


def stream_figures(result: Streams, name: str) -> tuple[Figure, Figure, Figure]:
    """Return every stream's first arrivals, and one stream's counts and interarrival times."""
    end, chosen = _ARRIVALS_SHOWN / result.streams["merged"].rate, result.streams[name]
    marks = []
    for row, (each, stream) in enumerate(reversed(result.streams.items())):
        times = stream.times[: np.searchsorted(stream.times, end)]
        role = "simulation" if each == name else "muted"
        marks.append(Series(each, "dots", role, times, np.full(len(times), float(row))))
    rows = Axis("stream", (-0.6, len(STREAMS) - 0.4), names=STREAMS[::-1])
    return (
        Figure("First arrivals", Axis("time", (0, end)), rows, tuple(marks), legend=()),
        _histogram(f"Counts, {name}", f"arrivals in a window of {result.window:g}", chosen.counts),
        _histogram(f"Interarrival times, {name}", "interarrival time", chosen.interarrivals),
    )


def track_figures(result: Tracks) -> tuple[Figure, Figure]:
    """Return a figure of the Gauss-Markov tracks' paths, and one of their first speeds."""
    paths, speeds = [], []
    for index, track in enumerate(result.tracks):
        name, shown = f"α = {track.alpha:g}", track.speeds[:_STEPS_SHOWN]
        paths.append(Series(name, "line", index, track.x, track.y))
        speeds.append(Series(name, "line", index, np.arange(1.0, len(shown) + 1), shown))
    return (
        Figure("Track", Axis("x"), Axis("y"), tuple(paths), to_scale=True),
        Figure("Speed", Axis("step", integer_ticks=True), Axis("distance per step"), tuple(speeds)),
    )


def _value_axis(name: str, observed: ObservedSample) -> Axis:
    """Return an axis that spans the histogram's bins."""
    return Axis(
        name,
        (observed.edges[0], observed.edges[-1]),
        integer_ticks=observed.true_distribution.discrete,
    )


def _histogram(title: str, name: str, observed: ObservedSample, *extra: Series) -> Figure:
    """Return a histogram of the observed values, with theory's probability for each bar."""
    width = float(observed.edges[1] - observed.edges[0])
    middles = observed.edges[1:] - width / 2
    series = (
        Series("sample", "bars", "simulation", middles, observed.fractions, width=width),
        *extra,
        Series("theory", "diamonds", "theory", middles, observed.probabilities),
    )
    y = probability_axis("fraction" if width == 1 else bar_height_label(width, None), series)
    return Figure(title, _value_axis(name, observed), y, series)
