"""The plots under the stage, in one of several arrangements."""

from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QFont, QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QHBoxLayout, QSizePolicy, QWidget

from ...core.model import GeneralNetwork
from ...core.model.metrics import Symbols, metric_of
from ...core.runs.live import Snapshot
from ...study.comparisons.time_curves import percentile_rows
from ..background.solving import TheoryResults
from ..plots.figure import Figure
from ..plots.plot import Plot
from ..results.designs import PinnedDesign
from ..widgets.labels import MUTED, check_box, label
from ..widgets.layouts import ScrollingColumn
from ..widgets.text_grid import TextGrid
from . import distributions, figures
from .event_list import EventList
from .overlays import without_theory


class Arrangement(NamedTuple):
    """A choice of plots: its caption, and the keys of the plots in its top and bottom rows."""

    caption: str
    top: tuple[str, ...]
    bottom: tuple[str, ...] = ()

    @property
    def has_times(self) -> bool:
        """Whether it needs the distributions of the waiting time and the time in system."""
        return bool({"waiting", "sojourn"} & {*self.top, *self.bottom})


ARRANGEMENTS = {
    "overview": Arrangement("Main plots", ("path",), ("histogram", "mean")),
    "distributions": Arrangement("Distributions", ("states",), ("waiting", "sojourn")),
    "path": Arrangement(figures.PATH, ("path",)),
    "histogram": Arrangement(figures.HISTOGRAM, ("histogram",)),
    "mean": Arrangement(figures.RUNNING_MEAN, ("mean",)),
    "states": Arrangement("What arrivals find", ("states",)),
    "waiting": Arrangement(distributions.WAITING, ("waiting",)),
    "sojourn": Arrangement(distributions.SOJOURN, ("sojourn",)),
}
"""Every arrangement, by the key under which it is stored."""
IN_A_ROW = Arrangement("Main plots", ("path", "histogram", "mean"))
"""The main plots under a network, whose diagram needs the height. Only those that fit are shown."""

_COMPILING = "The simulator is being compiled. This happens once, and takes up to half a minute."
_ALWAYS_PRESENT = "Without a think time, every job is always in the network."
_ASSUMED_ROUTES = "No routes are given, so these times rest on an assumed order of the visits."
_NO_MODEL = "Fix the marked field to start the run."


class PlotArea(ScrollingColumn):
    """Shows the plots of one `Arrangement`, and the coming events beside the first of them.

    Only the plots on view are updated. With `theory_hidden`, they show the simulation alone.
    """

    def __init__(self) -> None:
        super().__init__()
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setMinimumHeight(8 * self.fontMetrics().height())
        self.symbols: Symbols = "LW"
        self.designs: tuple[PinnedDesign, ...] = ()
        self.theory_hidden = False
        self.plots = {
            "path": Plot(figures.PATH),
            "histogram": Plot(figures.HISTOGRAM),
            "mean": Plot(figures.RUNNING_MEAN),
            "states": Plot(distributions.STATES),
            "waiting": Plot(distributions.WAITING),
            "sojourn": Plot(distributions.SOJOURN),
        }
        self.events = EventList()
        self.percentiles = TextGrid("Percentiles")
        self.percentiles.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.note = label(role=MUTED, wrap=True)
        tip = "Plot the fraction of customers who take longer than each time, on a log axis"
        self.tails = check_box("Show tails", tip)
        self._arrangement = ARRANGEMENTS["overview"]
        self._percentile_rows: list[list[str]] = []
        self._rows, self._footer = (QHBoxLayout(), QHBoxLayout()), QWidget()
        footer = QHBoxLayout(self._footer)
        footer.setContentsMargins(0, 0, 0, 0)
        footer.addWidget(self.note, 1)
        footer.addWidget(self.tails)
        for row, stretch in zip(self._rows, (9, 10), strict=True):
            self.column.addLayout(row, stretch)
        for plot in self.plots.values():
            self._rows[0].addWidget(plot)
        self._rows[0].addWidget(self.events)
        self.events.hide()
        self.column.addWidget(self.percentiles)
        self.column.addWidget(self._footer)

    def arrange(self, arrangement: Arrangement) -> None:
        """Show the plots of `arrangement`, and hide the others."""
        self._arrangement = arrangement
        for plot in self.plots.values():
            plot.hide()
        for row, keys in zip(self._rows, (arrangement.top, arrangement.bottom), strict=True):
            for index, key in enumerate(keys):
                for each in self._rows:
                    each.removeWidget(self.plots[key])
                row.insertWidget(index, self.plots[key], 1)
                self.plots[key].show()
        self.column.setStretch(1, 10 if arrangement.bottom else 0)
        self._footer.setVisible(arrangement.has_times)
        self._fit()

    def set_text_font(self, font: QFont) -> None:
        """Write the plots, the coming events and the percentiles in `font`."""
        if font != self.font():
            self.setFont(font)
            self.events.set_text_font(font)
            self._fit()

    def show_events(self, shown: bool) -> None:
        """Show or hide the coming events."""
        if shown == self.events.isHidden():
            self.events.setVisible(shown)
            self._fit()

    def show_path(
        self,
        theory: TheoryResults | None,
        snapshot: Snapshot | None,
        station: str,
        *,
        compiling: bool,
    ) -> None:
        """Update the system's or a station's path. While `compiling`, a message replaces it."""
        if self.plots["path"].isHidden():
            return
        if theory and not compiling:
            figure = figures.path_figure(theory.solution, snapshot, self.symbols, station)
            self._show("path", figure)
        else:
            self._show("path", Figure(figures.PATH, message=_COMPILING if theory else _NO_MODEL))

    def show_estimates(
        self, theory: TheoryResults | None, snapshot: Snapshot | None, metric: str, station: str
    ) -> None:
        """Update every plot but the path, and the percentiles. The running mean is of `metric`.

        A `station` stands in for a network whose own number present is fixed.
        """
        top, bottom = self._arrangement.top, self._arrangement.bottom
        for key in (key for key in (*top, *bottom) if key != "path"):
            empty = Figure(self.plots[key].accessibleName())
            figure = self._figure(key, theory, snapshot, metric, station) if theory else empty
            self._show(key, figure)
        self._percentile_rows = []
        if self._arrangement.has_times and bottom and theory:
            times = (snapshot and snapshot.times) or (None, None)
            self._percentile_rows = percentile_rows(theory.percentiles, times)
            self._percentile_rows[0][0] = theory.solution.scenario.time_unit or ""
        note = distributions.percentiles_note(snapshot) if self._percentile_rows else ""
        system = theory and theory.solution.system
        is_assumed = isinstance(system, GeneralNetwork) and system.has_assumed_routes
        self.note.setText(f"{note} {_ASSUMED_ROUTES * is_assumed}".strip())
        self._show_percentiles()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        """Keep the plots readable, by stacking them or scrolling down where there is no room."""
        line, room = self.fontMetrics().height(), self.viewport().width() - 6
        width, direction = 13 * line, QBoxLayout.Direction
        # The plots of times have long legends and labels, and so need more room.
        widths = width + self.events.width(), (3.4 if self._arrangement.has_times else 2) * width
        for row, needed in zip(self._rows, widths, strict=True):
            row.setDirection(direction.TopToBottom if room < needed else direction.LeftToRight)
        if self._arrangement is IN_A_ROW:
            count = (room - self.events.width() * (not self.events.isHidden())) // width
            for index, key in enumerate(IN_A_ROW.top):
                self.plots[key].setVisible(index < max(count, 1))
                self.plots[key].setMinimumSize(10 * line, 8 * line)
            self._rows[0].setDirection(direction.LeftToRight)
            return
        for key, plot in self.plots.items():
            lines = 10 if key in self._arrangement.bottom else 8
            plot.setMinimumSize(width, (14 if room < widths[1] else lines) * line)
        self._show_percentiles()

    def _figure(
        self, key: str, theory: TheoryResults, snapshot: Snapshot | None, metric: str, station: str
    ) -> Figure:
        """Return the figure of the plot `key`. A part's metric brings that part's probabilities."""
        solution, designs = theory.solution, () if self.theory_hidden else self.designs
        if key == "histogram":
            part, system = metric_of(metric).part, solution.system
            if not part or (part in system.parts and system.fixed_number(part) is not None):
                part = station
            return figures.state_probabilities_figure(solution, snapshot, part, designs)
        if key == "mean":
            return figures.running_mean_figure(solution, snapshot, metric, self.symbols, designs)
        if key == "states" and station:
            return Figure(distributions.STATES, message=_ALWAYS_PRESENT)
        if key == "states":
            return distributions.states_figure(solution, snapshot)
        waits, sojourns = (snapshot and snapshot.times) or (None, None)
        title, name, times = (
            (distributions.WAITING, "Wq", waits)
            if key == "waiting"
            else (distributions.SOJOURN, "W", sojourns)
        )
        curve, unit = theory.curves.get(name), solution.scenario.time_unit
        return distributions.time_figure(title, times, curve, unit, tails=self.tails.isChecked())

    def _show(self, key: str, figure: Figure) -> None:
        self.plots[key].show_figure(without_theory(figure) if self.theory_hidden else figure)

    def _show_percentiles(self) -> None:
        rows, fonts = self._percentile_rows, self.fontMetrics()
        # The longest likely estimate sets a least width, so that the table does not flip about.
        least = fonts.horizontalAdvance("0.8888 ± 0.0088")
        widths = (max(map(fonts.horizontalAdvance, column)) for column in zip(*rows, strict=True))
        needed = sum(max(width, least * (i > 0)) + fonts.height() for i, width in enumerate(widths))
        narrow = rows and needed > self.width() - 2 * fonts.height()
        self.percentiles.show_rows(distributions.stacked_percentiles(rows) if narrow else rows)
