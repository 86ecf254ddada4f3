"""The Distributions view: what time and arrivals see, and how long customers wait and stay."""

import math
from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QCheckBox, QHBoxLayout

from ...core import TimeDistribution
from ...core.model.formatting import percent_text
from ...core.runs.live import Snapshot
from ...core.stats.intervals import marked_text
from ...core.stats.times import PERCENTILES
from ...theory import Solution
from ..labels import MUTED, label
from ..layouts import Pair, ScrollingColumn
from ..plots.figure import Axis, Figure, Rule, Series, with_unit
from ..plots.plot import Plot
from ..plots.states import StateBins
from ..text_grid import TextGrid

_STATES, _WAITING, _SOJOURN = "Customers present", "Time waiting", "Time in system"
_BARS = 36
_NONE = np.empty(0)


class DistributionsView(ScrollingColumn):
    def __init__(self) -> None:
        super().__init__()
        self._shown: tuple[Solution | None, Snapshot | None] = None, None
        self.states, self.waiting, self.sojourn = Plot(_STATES), Plot(_WAITING), Plot(_SOJOURN)
        self.percentiles = TextGrid("Percentiles")
        self.note = label(role=MUTED, wrap=True)
        self.tails = QCheckBox("Show tails")
        self.tails.setAccessibleName("Show tails")
        self.tails.setToolTip("The share of customers over each time, on a log axis")
        self.tails.toggled.connect(lambda: self.show_estimates(*self._shown))
        foot = QHBoxLayout()
        foot.addWidget(self.note, 1)
        foot.addWidget(self.tails)
        self.column.addWidget(self.states, 1)
        self.column.addWidget(Pair(self.waiting, self.sojourn), 1)
        self.column.addWidget(self.percentiles)
        self.column.addLayout(foot)

    def show_estimates(self, solution: Solution | None, snapshot: Snapshot | None) -> None:
        self._shown = solution, snapshot
        self.states.show_figure(_states_figure(solution, snapshot) if solution else Figure(_STATES))
        unit = solution and solution.scenario.time_unit
        waits, stays = (snapshot and snapshot.times) or (None, None)
        rows = [[with_unit("percentile", unit), "time waiting", "time in system"]]
        found = [
            [times and times.percentile(share) for times in (waits, stays)] for share in PERCENTILES
        ]
        for share, pair in zip(PERCENTILES, found, strict=True):
            rows.append([percent_text(share), *map(marked_text, pair)])
        self.percentiles.show_rows(rows)
        caveats = [each.caveat for pair in found for each in pair if each and each.caveat]
        note = (
            f"? {caveats[0]}"
            if caveats
            else "Simulated, over admitted customers, with 95% margins."
        )
        self.note.setText("Warming up." if snapshot and snapshot.warming_up else note)
        draw = _tail_figure if self.tails.isChecked() else _histogram_figure
        for plot, title, times in (
            (self.waiting, _WAITING, waits),
            (self.sojourn, _SOJOURN, stays),
        ):
            if times is None:
                plot.show_figure(Figure(title))
            elif times.share_over(0).estimate == 0:
                plot.show_figure(Figure(title, message="It has been 0 for everyone."))
            else:
                plot.show_figure(draw(title, times, unit))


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
    top = max(float(each.y.max(initial=0)) for each in series) or 1
    return Figure(_STATES, bins.axis(), Axis("share, πₙ", (0, 1.12 * top)), series)


def _reach(times: TimeDistribution, left_out: float) -> float:
    """The time that all but a share of those above 0 stay within."""
    return times.percentile(1 - max(left_out * times.share_over(0).estimate, 1e-15)).estimate


def _histogram_figure(title: str, times: TimeDistribution, unit: str | None) -> Figure:
    reach = 1.05 * _reach(times, 0.005)
    power = 10.0 ** math.floor(math.log10(reach / _BARS))
    width = next(power * k for k in (1, 2, 2.5, 5, 10) if power * k * _BARS >= reach)
    edges = width * np.arange(math.ceil(reach / width) + 1.0)
    over = times.shares_over(edges)
    shares = -np.diff(over)
    name = f"the {over[0]:.0%} above 0" if over[0] < 0.995 else "simulation"
    return Figure(
        title,
        Axis(with_unit("time", unit), (0, edges[-1])),
        Axis(f"share per {width:g}{f' {unit}' if unit else ''}", (0, 1.12 * shares.max() or 1)),
        (Series(name, "bars", "simulation", edges[1:] - width / 2, shares, width=width),),
        (Rule("95%", "dotted", "muted", times.percentile(0.95).estimate, upright=True),),
    )


def _tail_figure(title: str, times: TimeDistribution, unit: str | None) -> Figure:
    grid = np.linspace(0, 1.02 * _reach(times, min(max(1e-4, 10 / times.customers), 0.1)), 200)
    over = times.shares_over(grid)
    return Figure(
        title,
        Axis(with_unit("time t", unit), (0, grid[-1])),
        Axis("share over t", log=True),
        (Series("simulation", "line", "simulation", grid[over > 0], over[over > 0]),),
    )
