"""The figures of a live run's distributions: what arrivals find, waits and times in system."""

from dataclasses import replace

import numpy as np

from ...core import TimeDistribution
from ...core.base.formatting import with_unit
from ...core.runs.live import Snapshot
from ...core.stats.times import PERCENTILES
from ...study.comparisons.time_curves import HISTOGRAM_TAIL, TimeCurve, bar_edges
from ...theory import Solution
from ..plots.figure import Axis, Figure, ReferenceLine, Series, bar_height_label, probability_axis
from ..plots.states import StateBins

STATES, WAITING, SOJOURN = "Customers present", "Waiting time", "Time in system"
"""The figures' titles."""
_EMPTY = np.empty(0)


def time_figure(
    title: str,
    times: TimeDistribution | None,
    curve: TimeCurve | None,
    unit: str | None,
    *,
    tails: bool,
) -> Figure:
    """Return the histogram of the simulated `times`, or their `tails`, with theory's `curve`."""
    if times is None:
        return Figure(title)
    if times.share_over(0).estimate == 0:
        return Figure(title, message="This time has been 0 for every customer.")
    return (_tail_figure if tails else _histogram_figure)(title, times, curve, unit)


def percentiles_note(snapshot: Snapshot | None) -> str:
    """Return the sentence that says what the percentiles are, or why not to trust them."""
    if snapshot and snapshot.warming_up:
        return "Warming up."
    for times in (snapshot and snapshot.times) or ():
        if times and (caveat := times.percentile(PERCENTILES[-1]).caveat):
            return f"? {caveat}"
    return "Percentiles for admitted customers, with 95% margins."


def stacked_percentiles(rows: list[list[str]]) -> list[list[str]]:
    """Return a narrower table of percentiles, with the times in system under the waiting times."""
    split = next(i for i, heading in enumerate(rows[0]) if heading.startswith("in system"))
    stacked = [[rows[0][0], "theory", "simulation"]]
    for name, columns in (("waiting", slice(1, split)), ("in system", slice(split, None))):
        stacked += [[f"{name}, {row[0]}", *["–", *row[columns]][-2:]] for row in rows[1:]]
    return stacked


def states_figure(solution: Solution, snapshot: Snapshot | None) -> Figure:
    """Return the simulated state probabilities over time and at arrivals, as bars side by side.

    Theory's values are markers on the bars.
    """
    by_time, by_arrival = (snapshot.pi, snapshot.pi_arrival) if snapshot else (_EMPTY, _EMPTY)
    bins = StateBins.covering([by_time, by_arrival, solution.pi], tail=0.01, max_bins=36)
    series_by_side = [
        (-1, bins.series("over time", "bars", "simulation", by_time)),
        (1, bins.series("at arrivals", "hollow", "simulation", by_arrival)),
        (-1, bins.series("theory, time", "diamonds", "theory", solution.pi)),
        (1, bins.series("theory, arrivals", "rings", "theory", solution.pi_arrival)),
    ]
    series = tuple(
        replace(each, width=each.width / 2, shift=0.22 * side * each.width)
        for side, each in series_by_side
        if len(each.y) or each.role == "simulation"
    )
    return Figure(STATES, bins.axis(), probability_axis("fraction, πₙ", series), series)


def _upper_quantile(times: TimeDistribution, tail: float) -> float:
    """Return the time that only the fraction `tail` of the positive times exceed."""
    return times.percentile(1 - max(tail * times.share_over(0).estimate, 1e-15)).estimate


def _histogram_figure(
    title: str, times: TimeDistribution, curve: TimeCurve | None, unit: str | None
) -> Figure:
    """Return a histogram of the positive times, with a line at the 95th percentile of all times.

    Bars are fractions of all customers. The title gives the fraction at 0, if that is over 0.5%.
    """
    edges = curve.edges if curve else bar_edges(_upper_quantile(times, HISTOGRAM_TAIL))
    survival, width = times.tail_probabilities(edges), float(edges[1])
    if survival[0] < 0.995:
        title += f" ({1 - survival[0]:.0%} are 0)"
    midpoints = edges[1:] - width / 2
    series = [
        Series("simulation", "bars", "simulation", midpoints, -np.diff(survival), width=width)
    ]
    if curve:
        series.append(
            Series("theory", "diamonds", "theory", midpoints, -np.diff(curve.tail_at_edges))
        )
    return Figure(
        title,
        Axis(with_unit("time", unit), (0, edges[-1])),
        probability_axis(bar_height_label(width, unit), series),
        tuple(series),
        (ReferenceLine("95%", "dotted", "muted", times.percentile(0.95).estimate, vertical=True),),
    )


def _tail_figure(
    title: str, times: TimeDistribution, curve: TimeCurve | None, unit: str | None
) -> Figure:
    """Return the tail probability P(time > t) on a log axis, with theory's curve if it has one."""
    end = (
        curve.times[-1]
        if curve
        else 1.02 * _upper_quantile(times, min(max(1e-4, 10 / times.customers), 0.1))
    )
    grid = np.linspace(0, end, 200)
    survival = times.tail_probabilities(grid)
    series = [
        Series("simulation", "line", "simulation", grid[survival > 0], survival[survival > 0])
    ]
    if curve:
        positive = curve.tail_at_times > 0
        series.append(
            Series(
                "theory", "dashed", "theory", curve.times[positive], curve.tail_at_times[positive]
            )
        )
    x = Axis(with_unit("time t", unit), (0, end))
    return Figure(title, x, Axis("fraction over t", log=True), tuple(series))
