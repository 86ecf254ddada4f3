"""The Distributions view: state probabilities, waiting times and times in system of a live run."""

from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QHBoxLayout

from ...core import TimeDistribution
from ...core.base.formatting import with_unit
from ...core.runs.live import Snapshot
from ...core.stats.times import PERCENTILES
from ...study.comparisons.time_curves import HISTOGRAM_TAIL, TimeCurve, bar_edges, percentile_rows
from ...theory import Solution
from ..background.solving import TheoryResults
from ..plots.figure import Axis, Figure, ReferenceLine, Series, bar_height_label, probability_axis
from ..plots.plot import Plot
from ..plots.states import StateBins
from ..widgets.labels import MUTED, check_box, label
from ..widgets.layouts import ScrollingColumn, SideBySideOrStacked
from ..widgets.text_grid import TextGrid

_STATES, _WAITING, _SOJOURN = "Customers present", "Waiting time", "Time in system"
_EMPTY = np.empty(0)


class DistributionsView(ScrollingColumn):
    """Plots the simulated distributions beside theory's, above a table of percentiles."""

    def __init__(self) -> None:
        super().__init__()
        self._shown: tuple[TheoryResults | None, Snapshot | None] = None, None
        self.states, self.waiting, self.sojourn = Plot(_STATES), Plot(_WAITING), Plot(_SOJOURN)
        self.percentiles = TextGrid("Percentiles")
        self.note = label(role=MUTED, wrap=True)
        tip = "Plot the fraction of customers who take longer than each time, on a log axis"
        self.tails = check_box("Show tails", tip)
        self.tails.toggled.connect(lambda: self.show_estimates(*self._shown))
        footer = QHBoxLayout()
        footer.addWidget(self.note, 1)
        footer.addWidget(self.tails)
        self.column.addWidget(self.states, 1)
        self.column.addWidget(SideBySideOrStacked(self.waiting, self.sojourn), 1)
        self.column.addWidget(self.percentiles)
        self.column.addLayout(footer)

    def show_estimates(self, theory: TheoryResults | None, snapshot: Snapshot | None) -> None:
        """Update the three plots, the table of percentiles and the note under the table."""
        self._shown, solution = (theory, snapshot), theory and theory.solution
        self.states.show_figure(_states_figure(solution, snapshot) if solution else Figure(_STATES))
        unit = solution and solution.scenario.time_unit
        waits, sojourns = (snapshot and snapshot.times) or (None, None)
        rows = percentile_rows(theory.percentiles if theory else {}, (waits, sojourns))
        rows[0][0] = unit or ""
        self.percentiles.show_rows(rows)
        top_percentiles = [
            times.percentile(PERCENTILES[-1]) for times in (waits, sojourns) if times
        ]
        caveats = [each.caveat for each in top_percentiles if each.caveat]
        note = (
            f"? {caveats[0]}"
            if caveats
            else "Percentiles for admitted customers, with 95% margins."
        )
        self.note.setText("Warming up." if snapshot and snapshot.warming_up else note)
        make_figure = _tail_figure if self.tails.isChecked() else _histogram_figure
        for plot, title, key, times in (
            (self.waiting, _WAITING, "Wq", waits),
            (self.sojourn, _SOJOURN, "W", sojourns),
        ):
            if times is None:
                plot.show_figure(Figure(title))
            elif times.share_over(0).estimate == 0:
                plot.show_figure(Figure(title, message="This time has been 0 for every customer."))
            else:
                plot.show_figure(
                    make_figure(title, times, theory.curves.get(key) if theory else None, unit)
                )


def _states_figure(solution: Solution, snapshot: Snapshot | None) -> Figure:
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
    return Figure(_STATES, bins.axis(), probability_axis("fraction, πₙ", series), series)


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
