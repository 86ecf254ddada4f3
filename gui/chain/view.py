"""The Watch view of a chain: its diagram above the plots of its run, and the presentation."""

from contextlib import suppress
from typing import cast

import numpy as np
from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent, QShowEvent
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QSplitter, QVBoxLayout, QWidget

from ...core.model.metrics import Symbols
from ...study.comparisons.with_simulation import comparison_rows
from ...theory.markov.listed import ChainSolution
from ..background.solving import Solver
from ..canvas.frame import tool_button
from ..live.drawing import sized_font, text_size
from ..live.large_numbers import LargeNumbers, metric_lines
from ..live.overlays import without_theory
from ..live.speed import ANIMATION_SPEED_LIMIT
from ..panel.fields import Choice
from ..plots.figure import Figure
from ..plots.plot import Plot
from ..results.designs import PinnedDesign
from ..widgets.labels import push_button
from . import figures
from .editing import ChainEditor
from .playback import ChainPlayback, walk_text
from .stage import ChainStage

_ARRANGEMENTS = {
    "Shares and path": "histogram path",
    "Shares and mean": "histogram mean",
    "Shares": "histogram",
    "Path": "path",
    "Running mean": "mean",
    "No plots": "none",
}
"""The keys of the plots that each choice shows, which are also how it is stored."""
_STAGE_SHARE, _PRESENTED_STAGE_SHARE = 0.6, 0.68
_ESTIMATES_MS = 125
_COMPILING = "The simulator is being compiled. This happens once."
_LARGE_ROWS = 3


class ChainWatchView(QWidget):
    """Shows a chain's live run. It has the methods and the signal of a queue's `WatchView`."""

    presentation_requested = Signal(bool)

    def __init__(
        self, editor: ChainEditor, playback: ChainPlayback, solver: Solver, values: dict[str, str]
    ) -> None:
        super().__init__()
        self._playback, self._solver, self._values = playback, solver, values
        self._designs: tuple[PinnedDesign, ...] = ()
        self._is_hidden = self._is_presenting = False
        self._shown: object = None
        self.plot_choice = Choice("Plots", _ARRANGEMENTS)
        self.plot_choice.setToolTip("Choose the plots under the diagram")
        self.plot_choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.plot_choice.setMinimumWidth(4 * self.fontMetrics().height())
        self.plot_choice.show_value(values.get("plots"))
        tip = "Fill the screen with the diagram, for a projector (F11)"
        self.present = tool_button("Present", "Present", tip)
        self.leave = push_button("End the presentation (Esc)")
        self.stage = ChainStage(editor, self.plot_choice, self.present)
        self.canvas, self.numbers = self.stage.canvas, LargeNumbers()
        self.plots = {
            "histogram": Plot(figures.HISTOGRAM),
            "path": Plot(figures.PATH),
            "mean": Plot(figures.RUNNING_MEAN),
        }
        self.splitter, self._area, self._side = (
            QSplitter(Qt.Orientation.Vertical),
            QWidget(),
            QWidget(),
        )
        self._lay_out()
        self._timer = QTimer(self, singleShot=True, interval=_ESTIMATES_MS)
        self._timer.timeout.connect(self._show_estimates)
        playback.advanced.connect(self._on_run_advanced)
        solver.solved.connect(self._redraw)
        self.plot_choice.activated.connect(self._on_plots_chosen)
        self.splitter.splitterMoved.connect(self._on_splitter_moved)
        for button in (self.present, self.leave):
            button.clicked.connect(self._request_other_mode)

    def set_symbols(self, symbols: Symbols) -> None:
        """Do nothing, since a chain's rows have the same names in all symbols."""

    def show_distributions(self, shown: bool) -> None:
        """Do nothing, since a chain has no waiting times."""

    def set_designs(self, designs: tuple[PinnedDesign, ...]) -> None:
        """Draw these designs faintly among the shares and the running mean."""
        self._designs = designs
        self._redraw()

    def set_theory_hidden(self, hidden: bool) -> None:
        """Hide or show every value of theory, the designs, and the large estimates."""
        self._is_hidden = hidden
        self._redraw()

    def set_presenting(self, presenting: bool) -> None:
        """Show the diagram and its plots beside large numbers, or the usual view."""
        self._is_presenting = presenting
        self._side.setVisible(presenting)
        self.present.setVisible(not presenting)
        self._arrange()
        self.canvas.select(None)
        self.canvas.setFocus()

    def showEvent(self, event: QShowEvent) -> None:
        self._arrange()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _lay_out(self) -> None:
        line = self.fontMetrics().height()
        plots = QHBoxLayout(self._area)
        plots.setContentsMargins(0, 0, 0, 0)
        for plot in self.plots.values():
            plot.setMinimumSize(9 * line, 6 * line)
            plots.addWidget(plot, 1)
        self.splitter.setAccessibleName("Stage and plots")
        self.splitter.setChildrenCollapsible(False)
        self.splitter.setHandleWidth(line // 2)
        self.splitter.addWidget(self.stage)
        self.splitter.addWidget(self._area)
        side = QVBoxLayout(self._side)
        side.setContentsMargins(line // 2, 0, 0, 0)
        side.addWidget(self.numbers, 1)
        side.addWidget(self.leave)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.splitter, 1)
        row.addWidget(self._side)
        self._side.hide()

    def _arrange(self) -> None:
        """Show the chosen plots, as many as fit, with text that suits the room."""
        usual, keys = text_size(self), str(self.plot_choice.value).split()
        size = (
            max(min(self.height() / 34, self.width() / 60), usual) if self._is_presenting else usual
        )
        self._side.setFixedWidth(round(17 * size))
        self._area.setFont(sized_font(self, max(0.85 * size, usual * (self.width() > 42 * usual))))
        for key, plot in self.plots.items():
            plot.setVisible(key in keys[: 1 + (self.width() > 30 * usual)])
        self._area.setVisible(keys != ["none"])
        share = _PRESENTED_STAGE_SHARE if self._is_presenting else _STAGE_SHARE
        with suppress(ValueError):
            share = stored if 0 < (stored := float(self._values.get("stage", ""))) < 1 else share
        self.splitter.setSizes([round(x * self.height()) for x in (share, 1 - share)])
        self._redraw()

    def _on_splitter_moved(self) -> None:
        sizes = self.splitter.sizes()
        self._values["stage"] = f"{sizes[0] / sum(sizes):.3f}"

    def _on_plots_chosen(self) -> None:
        self._values["plots"] = str(self.plot_choice.value)
        self._arrange()

    def _request_other_mode(self) -> None:
        self.presentation_requested.emit(not self._is_presenting)

    def _redraw(self) -> None:
        self._show_frame()
        self._show_estimates()

    def _on_run_advanced(self) -> None:
        """Move the token, and update the estimates at a readable rate."""
        playback, snapshot = self._playback, self._playback.snapshot
        self._show_frame()
        if snapshot is None or not playback.running:
            self._show_estimates()
        elif (
            self._shown != (snapshot.events, id(snapshot.metrics), playback.metric)
            and not self._timer.isActive()
        ):
            self._timer.start()

    def _show_frame(self) -> None:
        if not self.isVisible():
            return
        playback = self._playback
        chain, snapshot = playback.chain, playback.snapshot
        self.stage.show_walk(playback)
        is_absorbed = snapshot and (snapshot.ended or snapshot.next_is_restart)
        is_said = is_absorbed and playback.current_speed <= ANIMATION_SPEED_LIMIT
        self.stage.show_remark(walk_text(chain, snapshot) if chain and snapshot and is_said else "")
        if self.plots["path"].isVisible():
            waiting = Figure(figures.PATH, message=_COMPILING * playback.compiling)
            is_drawn = chain and not playback.compiling
            self._show(
                "path",
                figures.path_figure(chain, playback.pace, snapshot)
                if chain and is_drawn
                else waiting,
            )

    def _show_estimates(self) -> None:
        if not self.isVisible():
            return
        playback, snapshot, theory = self._playback, self._playback.snapshot, self._solver.theory
        solution = cast(ChainSolution | None, theory and theory.solution)
        self._shown = snapshot and (snapshot.events, id(snapshot.metrics), playback.metric)
        exact = solution.pi if solution and not self._is_hidden else np.empty(0)
        self.stage.show_shares(playback.chain, snapshot, exact)
        designs = () if self._is_hidden else self._designs
        for key in ("histogram", "mean"):
            if solution is None:
                self._show(key, Figure(self.plots[key].accessibleName()))
            elif self.plots[key].isVisible() and key == "mean":
                self._show(
                    key,
                    figures.running_mean_figure(
                        solution, playback.history, playback.metric, designs
                    ),
                )
            elif self.plots[key].isVisible():
                self._show(key, figures.histogram_figure(solution, snapshot, designs))
        if self._is_presenting:
            self._show_numbers(None if self._is_hidden else solution)

    def _show_numbers(self, solution: ChainSolution | None) -> None:
        """Show the selected row in large numbers, and the rewards or the likeliest states."""
        snapshot, selected = self._playback.snapshot, self._playback.metric
        rows = comparison_rows(solution, snapshot.metrics if snapshot else {}) if solution else ()
        rewards = {each.name for each in solution.solved_model.rewards} if solution else set()
        first = sorted(
            rows,
            key=lambda x: (
                x.metric.key != selected,
                x.metric.key not in rewards,
                -(x.theory.value if x.theory else 0),
            ),
        )[:_LARGE_ROWS]
        is_early = not self._playback.has_estimates
        self.numbers.lines = [
            x for row in rows if row in first for x in metric_lines(row, None, "LW", is_early)
        ]
        texts = (cell.text for _, cells in self.numbers.lines for cell in cells)
        self.numbers.setAccessibleDescription(" ".join(texts))
        self.numbers.update()

    def _show(self, key: str, figure: Figure) -> None:
        self.plots[key].show_figure(without_theory(figure) if self._is_hidden else figure)
