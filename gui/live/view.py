"""The Watch view: the stage above the plots of the live run, and the presentation mode."""

import math
import operator

import numpy as np
from PySide6.QtCore import Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QSplitter, QToolButton, QVBoxLayout, QWidget

from ...core.model.metrics import Symbols
from ...theory.solver import empty_solution
from ..background.solving import Solver, TheoryResults
from ..panel.document import Document
from ..panel.fields import Choice
from ..results.designs import PinnedDesign
from ..widgets.labels import push_button
from .drawing import sized_font, text_size
from .following import followed_station, present_at
from .large_controls import LargeControls
from .large_numbers import LargeNumbers
from .playback import Playback
from .plot_area import ARRANGEMENTS, IN_A_ROW, PlotArea
from .speed import ANIMATION_SPEED_LIMIT, EVENT_LIST_SPEED_LIMIT, moves_per_customer
from .stage import Stage

_STAGE_SHARES = {"stage": 0.46, "stage_over_distributions": 0.25, "stage_presented": 0.62}
_STAGE_SHARES |= {"network_stage": 0.68, "network_stage_over_distributions": 0.42}
_STAGE_SHARES |= {"network_stage_presented": 0.68}
"""The keys that store the stage's share of the height, and the share until the user drags it."""
_ESTIMATES_MS = 125
"""The time between two updates of the estimates, since nobody can read thirty a second."""
_HOLD_MS = 150
"""How long the stage waits for a run's first snapshot, so that it does not blink at each edit."""


class WatchView(QWidget):
    """Shows a tab's live run, and follows its playback, its solver and its document by itself.

    The chosen plots, the position of the splitter and the choice of tails are kept in `values`,
    which may hold any text. `presentation_requested` asks the window to start or end presenting.
    """

    presentation_requested = Signal(bool)

    def __init__(
        self, document: Document, playback: Playback, solver: Solver, values: dict[str, str]
    ) -> None:
        super().__init__()
        self._document, self._playback, self._solver = document, playback, solver
        self._values = values
        self._presenting = False
        self._shown_metrics: object = None
        self._no_theory: TheoryResults | None = None
        self._followed: tuple[tuple[object, ...] | None, str] = None, ""
        self.plot_choice = Choice("Plots", {})
        self.plot_choice.setToolTip("Choose the plots under the stage")
        self.plot_choice.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        self.present = QToolButton()
        self.present.setText("Present")
        self.present.setAccessibleName("Present")
        self.present.setToolTip("Fill the screen with the stage, for a projector (F11)")
        self.leave = push_button("End the presentation (Esc)")
        self.stage, self.area = Stage(document, values, self.plot_choice, self.present), PlotArea()
        self.numbers, self.controls = LargeNumbers(), LargeControls(document)
        self.picture = self.stage.picture
        self.events, self.path = self.area.events, self.area.plots["path"]
        self.histogram, self.running_mean = self.area.plots["histogram"], self.area.plots["mean"]
        self.splitter, self._side = QSplitter(Qt.Orientation.Vertical), QWidget()
        self._lay_out()
        self.area.tails.setChecked(values.get("tails") == "yes")

        self._estimates_timer = QTimer(self, singleShot=True, interval=_ESTIMATES_MS)
        self._estimates_timer.timeout.connect(self._show_estimates)
        self._hold_timer = QTimer(self, singleShot=True, interval=_HOLD_MS)
        self._hold_timer.timeout.connect(self._show_frame)
        playback.advanced.connect(self._on_run_advanced)
        solver.solved.connect(self._redraw)
        document.part_chosen.connect(self._redraw)
        document.changed.connect(self._follow_document)
        self.plot_choice.activated.connect(self._on_plots_chosen)
        self.area.tails.toggled.connect(self._on_tails_toggled)
        self.splitter.splitterMoved.connect(self._on_splitter_moved)
        for button in (self.present, self.leave):
            button.clicked.connect(self._request_other_mode)
        self._arrange()

    def set_symbols(self, symbols: Symbols) -> None:
        """Use these symbols for the metrics."""
        self.area.symbols = symbols
        self._redraw()

    def show_distributions(self, shown: bool) -> None:
        """Show the distributions under the stage, or else the main plots."""
        self._values["plots"] = "distributions" if shown else "overview"
        self._arrange()

    def set_designs(self, designs: tuple[PinnedDesign, ...]) -> None:
        """Draw these designs faintly among the state probabilities and the running mean."""
        self.area.designs = designs
        self._redraw()

    def set_theory_hidden(self, hidden: bool) -> None:
        """Hide or show every value of theory, the designs, and the large estimates."""
        self.area.theory_hidden = hidden
        self._redraw()

    def set_presenting(self, presenting: bool) -> None:
        """Show the stage with one plot, large numbers and large controls, or the usual view."""
        if presenting != self._presenting:
            self._presenting = self._playback.has_audience = presenting
            self._side.setVisible(presenting)
            self.present.setVisible(not presenting)
            self.stage.set_presenting(presenting)
            self._scale_text()
            self._arrange()
            self.setFocus()

    def showEvent(self, event: QShowEvent) -> None:
        self._place_splitter()
        self._redraw()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._scale_text()
        self._place_splitter()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """End a presentation on Escape."""
        if self._presenting and event.key() == Qt.Key.Key_Escape:
            self.presentation_requested.emit(False)
        else:
            super().keyPressEvent(event)

    def _lay_out(self) -> None:
        self.splitter.setAccessibleName("Stage and plots")
        self.splitter.setChildrenCollapsible(False)
        self.splitter.setHandleWidth(self.fontMetrics().height() // 2)
        self.splitter.addWidget(self.stage)
        self.splitter.addWidget(self.area)
        self.splitter.handle(1).setToolTip("Drag to give the stage more or less room")
        side = QVBoxLayout(self._side)
        side.setContentsMargins(self.fontMetrics().height() // 2, 0, 0, 0)
        side.addWidget(self.numbers, 1)
        side.addWidget(self.controls)
        side.addSpacing(self.fontMetrics().height() // 2)
        side.addWidget(self.leave)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.splitter, 1)
        row.addWidget(self._side)
        self._side.hide()

    def _scale_text(self) -> None:
        """Size the text of a presentation to the room, and that of the plots to their width."""
        usual = text_size(self)
        size = max(min(self.height() / 34, self.width() / 60), usual) if self._presenting else usual
        self.controls.setFont(sized_font(self, size))
        self.leave.setFont(sized_font(self, max(0.75 * size, usual)))
        self._side.setFixedWidth(round(17 * size))
        plots = max(0.85 * size, usual if self.width() > 42 * usual else 0)
        self.area.set_text_font(sized_font(self, plots))

    @property
    def _plots_key(self) -> str:
        """The key that stores the chosen plots. A presentation has a choice of its own."""
        return "presented_plot" if self._presenting else "plots"

    @property
    def _share_key(self) -> str:
        stage = "network_stage" if self.stage.is_network else "stage"
        if self._presenting:
            return f"{stage}_presented"
        return stage + "_over_distributions" * (self.plot_choice.value == "distributions")

    def _follow_document(self) -> None:
        if self.stage.follow_document():
            self._arrange()

    def _arrange(self) -> None:
        """Show the stored choice of plots, and ask the run and the solver for what they need."""
        options = {
            each.caption: key
            for key, each in ARRANGEMENTS.items()
            if not (self._presenting and each.bottom)
        }
        key = self._values.get(self._plots_key, "")
        key = key if key in options.values() else next(iter(options.values()))
        self.plot_choice.show_options(options, key)
        is_in_a_row = self.stage.is_network and key == "overview"
        self.area.arrange(IN_A_ROW if is_in_a_row else ARRANGEMENTS[key])
        self._place_splitter()
        self._solver.set_distributions_wanted(wanted := ARRANGEMENTS[key].has_times)
        if wanted != self._playback.distributions:
            self._playback.distributions = wanted
            self._playback.follow_metric(self._playback.metric)
        self._redraw()

    def _place_splitter(self) -> None:
        """Give the stage its stored share of the height."""
        try:
            share = float(self._values.get(self._share_key, ""))
        except ValueError:
            share = math.nan
        share = share if 0 < share < 1 else _STAGE_SHARES[self._share_key]
        height = self.height() - self.splitter.handleWidth()
        self.splitter.setSizes([round(share * height), round((1 - share) * height)])

    def _on_splitter_moved(self) -> None:
        sizes = self.splitter.sizes()
        self._values[self._share_key] = f"{sizes[0] / sum(sizes):.3f}"

    def _on_plots_chosen(self) -> None:
        self._values[self._plots_key] = str(self.plot_choice.value)
        self._arrange()

    def _on_tails_toggled(self, shown: bool) -> None:
        self._values["tails"] = "yes" if shown else "no"
        self._show_estimates()

    def _request_other_mode(self) -> None:
        self.presentation_requested.emit(not self._presenting)

    @property
    def _theory(self) -> TheoryResults | None:
        """The solver's results, or while theory is hidden those of a model that it cannot solve."""
        theory = self._solver.theory
        if not (theory and self.area.theory_hidden):
            return theory
        scenario = theory.solution.scenario
        if not (self._no_theory and self._no_theory.solution.scenario is scenario):
            self._no_theory = TheoryResults(empty_solution(scenario))
        return self._no_theory

    @property
    def _followed_station(self) -> str:
        """The station that the plots show because the number in the network is fixed, or ""."""
        theory, playback = self._theory, self._playback
        key = theory, playback.metric, playback.parts, self._document.part
        if self._followed[0] is None or any(map(operator.is_not, key, self._followed[0])):
            self._followed = key, followed_station(theory.solution, *key[1:]) if theory else ""
        return self._followed[1]

    def _redraw(self) -> None:
        self._show_frame()
        self._show_estimates()

    def _on_run_advanced(self) -> None:
        """Animate the latest snapshot, and update the estimates at a readable rate."""
        if not self.isVisible():
            return
        playback, snapshot = self._playback, self._playback.snapshot
        if snapshot or not playback.awaiting_snapshot or playback.compiling:
            self._show_frame()
        elif not self._hold_timer.isActive():
            self._hold_timer.start()
        if snapshot is None or not (playback.running or playback.awaiting_snapshot):
            self._show_estimates()
        elif snapshot.metrics is not self._shown_metrics and not self._estimates_timer.isActive():
            self._estimates_timer.start()

    def _show_frame(self) -> None:
        """Update what changes with every frame: the stage, the coming events and the path.

        In a fast run, customers jump and the coming events are hidden.
        """
        self._hold_timer.stop()
        if not self.isVisible():
            return
        theory, snapshot = self._theory, self._playback.snapshot
        solution, speed = theory and theory.solution, self._playback.current_speed
        system, station = solution and solution.system, self._followed_station
        self.picture.speed, hidden = speed, self.area.theory_hidden
        speed *= moves_per_customer(system) if system else 1
        self.stage.show_run(
            solution, snapshot, animate=speed <= ANIMATION_SPEED_LIMIT, hidden=hidden
        )
        self.area.show_events(speed <= EVENT_LIST_SPEED_LIMIT)
        if speed <= EVENT_LIST_SPEED_LIMIT:
            self.events.show_scene(system, snapshot and snapshot.scene)
        if self._presenting and snapshot:
            self.numbers.show_present(present_at(system, snapshot.scene, station))
        self.area.show_path(theory, snapshot, station, compiling=self._playback.compiling)

    def _show_estimates(self) -> None:
        """Update the shares of the states, the other plots, and the large numbers."""
        if not self.isVisible():
            return
        theory, snapshot, hidden = self._theory, self._playback.snapshot, self.area.theory_hidden
        solution = theory and theory.solution
        self._shown_metrics = snapshot and snapshot.metrics  # the same object until the next event
        exact = solution.pi if solution else np.empty(0)
        self.stage.states.show_shares(snapshot, exact, with_rates=not hidden)
        station = self._followed_station
        self.area.show_estimates(theory, snapshot, self._playback.followed_metric, station)
        if self._presenting:
            self.numbers.show_run(solution, snapshot, self.area.symbols, hidden, station)
