"""The Distributions view: what time and arrivals see, and how long customers wait and stay."""

from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QHBoxLayout

from ...core import TimeDistribution
from ...core.base.formatting import with_unit
from ...core.runs.live import Snapshot
from ...core.stats.times import PERCENTILES
from ...study.comparisons.time_curves import LEFT_OUT, TimeCurve, bar_edges, percentile_rows
from ...theory import Solution
from ..background.solving import TheoryResults
from ..plots.figure import Axis, Figure, Rule, Series, per_bar, share_axis
from ..plots.plot import Plot
from ..plots.states import StateBins
from ..widgets.labels import MUTED, check_box, label
from ..widgets.layouts import Pair, ScrollingColumn
from ..widgets.text_grid import TextGrid

_STATES, _WAITING, _SOJOURN = "Customers present", "Time waiting", "Time in system"
_NONE = np.empty(0)


class DistributionsView(ScrollingColumn):
    def __init__(self) -> None:
        super().__init__()
        self._shown: tuple[TheoryResults | None, Snapshot | None] = None, None
        self.states, self.waiting, self.sojourn = Plot(_STATES), Plot(_WAITING), Plot(_SOJOURN)
        self.percentiles = TextGrid("Percentiles")
        self.note = label(role=MUTED, wrap=True)
        self.tails = check_box("Show tails", "The share of customers over each time, on a log axis")
        self.tails.toggled.connect(lambda: self.show_estimates(*self._shown))
        foot = QHBoxLayout()
        foot.addWidget(self.note, 1)
        foot.addWidget(self.tails)
        self.column.addWidget(self.states, 1)
        self.column.addWidget(Pair(self.waiting, self.sojourn), 1)
        self.column.addWidget(self.percentiles)
        self.column.addLayout(foot)

    def show_estimates(self, theory: TheoryResults | None, snapshot: Snapshot | None) -> None:
        self._shown, solution = (theory, snapshot), theory and theory.solution
        self.states.show_figure(_states_figure(solution, snapshot) if solution else Figure(_STATES))
        unit = solution and solution.scenario.time_unit
        waits, stays = (snapshot and snapshot.times) or (None, None)
        rows = percentile_rows(theory.percentiles if theory else {}, (waits, stays))
        rows[0][0] = unit or ""
        self.percentiles.show_rows(rows)
        found = [times.percentile(PERCENTILES[-1]) for times in (waits, stays) if times]
        caveats = [each.caveat for each in found if each.caveat]
        note = (
            f"? {caveats[0]}"
            if caveats
            else "Percentiles over admitted customers, with 95% margins."
        )
        self.note.setText("Warming up." if snapshot and snapshot.warming_up else note)
        draw = _tail_figure if self.tails.isChecked() else _histogram_figure
        for plot, title, of, times in (
            (self.waiting, _WAITING, "Wq", waits),
            (self.sojourn, _SOJOURN, "W", stays),
        ):
            if times is None:
                plot.show_figure(Figure(title))
            elif times.share_over(0).estimate == 0:
                plot.show_figure(Figure(title, message="It has been 0 for everyone."))
            else:
                plot.show_figure(
                    draw(title, times, theory.curves.get(of) if theory else None, unit)
                )


def _states_figure(solution: Solution, snapshot: Snapshot | None) -> Figure:
    by_time, by_arrival = (snapshot.pi, snapshot.pi_arrival) if snapshot else (_NONE, _NONE)
    bins = StateBins.covering([by_time, by_arrival, solution.pi], tail=0.01, most=36)
    drawn = [
        (-1, bins.series("over time", "bars", "simulation", by_time)),
        (1, bins.series("at arrivals", "hollow", "simulation", by_arrival)),
        (-1, bins.series("theory, time", "diamonds", "theory", solution.pi)),
        (1, bins.series("theory, arrivals", "rings", "theory", solution.pi_arrival)),
    ]
    series = tuple(
        replace(each, width=each.width / 2, shift=0.22 * side * each.width)
        for side, each in drawn
        if len(each.y) or each.role == "simulation"
    )
    return Figure(_STATES, bins.axis(), share_axis("share, πₙ", series), series)


def _reach(times: TimeDistribution, left_out: float) -> float:
    """The time that all but a share of those above 0 stay within."""
    return times.percentile(1 - max(left_out * times.share_over(0).estimate, 1e-15)).estimate


def _histogram_figure(
    title: str, times: TimeDistribution, curve: TimeCurve | None, unit: str | None
) -> Figure:
    edges = curve.edges if curve else bar_edges(_reach(times, LEFT_OUT))
    over, width = times.shares_over(edges), float(edges[1])
    if over[0] < 0.995:
        title += f" ({1 - over[0]:.0%} are 0)"
    middles = edges[1:] - width / 2
    series = [Series("simulation", "bars", "simulation", middles, -np.diff(over), width=width)]
    if curve:
        series.append(Series("theory", "diamonds", "theory", middles, -np.diff(curve.over_edges)))
    return Figure(
        title,
        Axis(with_unit("time", unit), (0, edges[-1])),
        share_axis(per_bar(width, unit), series),
        tuple(series),
        (Rule("95%", "dotted", "muted", times.percentile(0.95).estimate, upright=True),),
    )


def _tail_figure(
    title: str, times: TimeDistribution, curve: TimeCurve | None, unit: str | None
) -> Figure:
    end = (
        curve.times[-1]
        if curve
        else 1.02 * _reach(times, min(max(1e-4, 10 / times.customers), 0.1))
    )
    grid = np.linspace(0, end, 200)
    over = times.shares_over(grid)
    series = [Series("simulation", "line", "simulation", grid[over > 0], over[over > 0])]
    if curve:
        known = curve.over_times > 0
        series.append(
            Series("theory", "dashed", "theory", curve.times[known], curve.over_times[known])
        )
    x = Axis(with_unit("time t", unit), (0, end))
    return Figure(title, x, Axis("share over t", log=True), tuple(series))
