"""The panel to the right of a live run, which compares its estimates with theory."""

from collections.abc import Iterator, Sequence

from PySide6.QtCore import QEvent, QPoint, Qt, QTimer, Signal
from PySide6.QtGui import QAction, QGuiApplication, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QMenu, QPushButton, QVBoxLayout, QWidget

from ...core.base.files import spreadsheet_cell
from ...core.base.formatting import with_unit
from ...core.document.editing import with_value
from ...core.document.worksheet import SheetLine
from ...core.model import GeneralNetwork
from ...study.comparisons.with_approximations import approximation_rows, exact_value
from ...study.comparisons.with_simulation import Row, comparison_rows
from ...study.homework.sheet.designs import design_description, design_name
from ...study.homework.sheet.suggestions import Suggestion
from ...theory import Solution
from ...theory.solution import bottlenecks
from ..model_tab.state import TabModel
from ..sheet.controls import PinButton, QuestionEdit, show_design_menu
from ..widgets.labels import check_box, label
from ..widgets.text_grid import TextGrid
from ..widgets.theme import is_theme_change
from .networks import (
    NetworkLines,
    StationRows,
    in_network_words,
    station_metrics,
    stations_with_unlike_classes,
)
from .notes import Note, Notes, network_notes, question_notes, run_notes
from .rows import DesignValues, TableCell, TableLine, TableStyle, metric_lines, question_line
from .table import ResultsTable

_HIDDEN_NOTE = "The right values are hidden. The switch above shows them again."


class ResultsPanel(QWidget):
    """A heading, the table of metrics and questions, a field for asking, and notes, in a column.

    `question_opened` carries the index of a line that the user wants to see in the problem sheet,
    and `study_requested` the name of a page.
    """

    question_opened = Signal(int)
    study_requested = Signal(str)
    width_changed = Signal()

    def __init__(self, model: TabModel) -> None:
        super().__init__()
        self._model, self._sheet = model, model.sheet
        self.rows: tuple[Row, ...] = ()
        self._typing_in: int | None = None
        """The index of the line that the field for asking has begun."""
        self._shown_metrics: object = None
        self._design_headings: tuple[object, list[TableCell]] = None, []
        self.station_rows = StationRows()
        self._was_closed = False
        self.plot_jobs = QPushButton("Plot against the number of jobs")
        self.plot_jobs.setToolTip("Throughput and response time for each number of jobs")
        self.plot_jobs.hide()
        self.use_sharing = QPushButton("Use processor sharing where classes differ")
        self.use_sharing.setToolTip("Exercises on several classes usually assume this discipline")
        self.use_sharing.hide()
        self.heading = label(bold=True, wrap=True)
        self.table, self.notes = ResultsTable(), Notes()
        self.ask = QuestionEdit("Ask a question", self._suggest, model.sheet.prompt)
        self.pin = PinButton(model.sheet)
        tip = "List the approximations of the selected row, with their errors"
        self.approximate = check_box("Textbook approximations", tip)
        self.approximate.setChecked(model.setup.approximations)
        self.approximations = TextGrid("Approximations of the selected row")
        # Limit how often the estimates change, since nobody can read thirty updates a second.
        self._timer = QTimer(self, singleShot=True, interval=125)
        self._lay_out()
        self._connect()

    def copy(self) -> None:
        """Copy every metric and the questions to the clipboard, as cells for a spreadsheet."""
        self._update_rows()
        unit, sheet = self._model.scenario and self._model.scenario.time_unit, self._sheet
        named = [
            (x.metric.key, with_unit(x.metric.name, x.metric.unit(unit)), x) for x in self.rows
        ]
        for index, line in enumerate(sheet.lines):
            if (result := sheet.answers.of_line(index).result) and result.question:
                named.append((line.question, with_unit("question", result.unit), result.row))
        lines = ["metric\tname\ttheory\tkind\testimate\tlow\thigh\tcaveat"]
        for key, name, row in named:
            is_early = row in self.rows and self._is_early
            theory = (row.theory.value, row.theory.kind) if row.theory else ("", "")
            estimate = (
                vars(row.simulation).values() if row.simulation and not is_early else [""] * 4
            )
            values = [] if sheet.hide_values else [*theory, *estimate]
            lines.append("\t".join(map(spreadsheet_cell, (key, name, *values))))
        QGuiApplication.clipboard().setText("\n".join(lines))

    def refresh(self) -> None:
        """Rebuild the rows, and update every widget of the panel if it is on screen."""
        if not self.isVisible():
            return
        width = self.table.wanted_width
        self._update_rows()
        self._check_typing()
        self.heading.setText(self._heading_text())
        self._follow_closing()
        self.plot_jobs.setEnabled(self._model.scenario is not None)
        self.use_sharing.setVisible(bool(self._stations_to_share))
        self._show_table()
        self._show_notes(self._show_approximations())
        self.ask.setEnabled(self._typing_in is not None or not self._sheet.is_full)
        if width != self.table.wanted_width:
            self.width_changed.emit()

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def changeEvent(self, event: QEvent) -> None:
        if is_theme_change(event):
            self.refresh()
        super().changeEvent(event)

    def _lay_out(self) -> None:
        asking = QHBoxLayout()
        asking.addWidget(self.ask, 1)
        asking.addWidget(self.pin)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.heading)
        layout.addWidget(self.table, 100)
        layout.addLayout(asking)
        layout.addWidget(self.use_sharing)
        layout.addWidget(self.plot_jobs)
        layout.addWidget(self.approximate)
        layout.addWidget(self.approximations)
        layout.addWidget(self.notes, 1)

    def _connect(self) -> None:
        model, table = self._model, self.table
        for signal in (self._timer.timeout, model.solver.solved, model.sheet.changed):
            signal.connect(self.refresh)
        model.document.part_chosen.connect(self.refresh)
        model.playback.advanced.connect(self._on_run_advanced)
        table.selection_moved.connect(self._on_selection_moved)
        table.fold_clicked.connect(self._toggle_fold)
        table.choice_clicked.connect(self._show_station_menu)
        self.use_sharing.clicked.connect(self._use_sharing)
        self.plot_jobs.clicked.connect(self._request_jobs_plots)
        table.question_opened.connect(self.question_opened)
        table.question_removed.connect(model.sheet.remove_line)
        table.design_clicked.connect(self._show_design_menu)
        self.approximate.toggled.connect(self._store_approximations)
        self.ask.textEdited.connect(self._on_typed)
        self.ask.returnPressed.connect(self._finish_question)

    def _update_rows(self) -> None:
        solution, playback = self._model.solution, self._model.playback
        estimates = playback.snapshot.metrics if playback.snapshot else {}
        self._shown_metrics = playback.snapshot and estimates  # the same object until an event
        self.rows = comparison_rows(solution, estimates, playback.parts) if solution else ()
        if network := self._network:
            self.rows = tuple(in_network_words(row, network) for row in self.rows)

    @property
    def _network(self) -> GeneralNetwork | None:
        """The model if it is a network with class routes, and otherwise None."""
        model = self._model.solution and self._model.solution.solved_model
        return model if isinstance(model, GeneralNetwork) else None

    def _follow_closing(self) -> None:
        """Offer a closed network's plots. When it becomes closed, select its response time."""
        if self._model.solution is None:
            return
        is_closed = bool(self._network and self._network.jobs)
        self.plot_jobs.setVisible(is_closed and not self._sheet.hide_values)
        if is_closed and not self._was_closed and self.table.selected == "L":
            self.table.selected = "W"
            self._model.playback.follow_metric("W")
        self._was_closed = is_closed

    def _show_table(self) -> None:
        model, sheet, snapshot = self._model, self._sheet, self._model.playback.snapshot
        solution, answers, lines = model.solution, sheet.answers, []
        solvers = [] if sheet.hide_values else map(answers.design_solver, range(len(sheet.designs)))
        designs = tuple(
            DesignValues(each and each.solution, answers.design_estimates(index))
            for index, each in enumerate(solvers)
        )
        unit = solution and solution.scenario.time_unit
        style = TableStyle(model.symbols, unit, self._is_early, sheet.hide_values, designs)
        if solution:
            lines = self._metric_lines(solution, style)
            lines += [
                question_line(index, line.question, answers.of_line(index), style)
                for index, line in enumerate(sheet.lines)
                if line.question.strip()
            ]
        name, headings = solution.model if solution else "", self._headings(unit)[: len(designs)]
        self.table.show_lines(lines, name, headings, restart=snapshot is None)

    @property
    def _is_early(self) -> bool:
        """Whether the run has no estimates that mean anything yet."""
        snapshot = self._model.playback.snapshot
        return snapshot is None or snapshot.warming_up

    def _heading_text(self) -> str:
        theory = self._model.solver.theory
        if theory is None:
            return self._model.waiting_text
        verdict = "solving…" if theory.pending else self._verdict_on(theory.solution)
        return f"{theory.solution.model} · {verdict}"

    def _verdict_on(self, solution: Solution) -> str:
        """Return how theory solves the model, or why it does not."""
        if not solution.stable:
            return "no steady state"
        if self._network and self._network.jobs and "throughput" not in solution.metrics:
            return "can end in deadlock" if self._network.deadlock_loop else "no formula"
        if self._network and self._network.jobs:
            return f"{solution.metrics['throughput'].kind}: {solution.method}"
        if "L" not in solution.metrics:
            return "no formula for the queue length"
        return f"{solution.metrics['L'].kind}: {solution.method}"

    def _metric_lines(self, solution: Solution, style: TableStyle) -> list[TableLine]:
        model, system, selected = self._model, solution.system, self.table.selected
        chosen = [*system.parts, ""][min(model.document.part, len(system.parts))]
        if network := self._network:
            lines = NetworkLines(self.rows, network, chosen, bottlenecks(solution), style)
            return (
                lines.unfolded()
                if model.setup.all_rows
                else lines.folded(selected, self.station_rows)
            )
        return metric_lines(self.rows, system, chosen, selected, model.setup.all_rows, style)

    def _run_notes(
        self, solution: Solution, rows: Sequence[Row], caveats: Sequence[str]
    ) -> Iterator[Note]:
        snapshot, symbols = self._model.playback.snapshot, self._model.symbols
        if self._network:
            yield from network_notes(self._network)
        yield from run_notes(rows, self._selected_row, solution, snapshot, symbols, caveats)

    def _headings(self, unit: str | None) -> list[TableCell]:
        """Return the heading of each pinned design, in its colour from the plots."""
        designs = [*self._sheet.designs]
        if self._design_headings[0] != (designs, unit):
            cells = [
                TableCell(f"{design_name(each, unit)} ▾", index, design_description(each))
                for index, each in enumerate(designs)
            ]
            self._design_headings = (designs, unit), cells
        return self._design_headings[1]

    @property
    def _selected_row(self) -> Row | None:
        return next((row for row in self.rows if row.metric.key == self.table.selected), None)

    def _show_notes(self, caveats: list[str]) -> None:
        model, sheet, index = self._model, self._sheet, self.table.question
        if model.solution is None:
            self.notes.show_notes([])
        elif index is not None:
            result, is_typing = sheet.answers.of_line(index).result, index == self._typing_in
            notes = [*question_notes(result, model.symbols, is_typing, sheet.hide_values)]
            meaning: list[Note] = [(self.ask.meaning, "text")] if self.ask.meaning else []
            self.notes.show_notes(meaning + notes)
        elif sheet.hide_values:
            self.notes.show_notes([(_HIDDEN_NOTE, "muted")])
        else:
            listed = {line.key for line in self.table.lines}
            rows = [each for each in self.rows if each.metric.key in listed]
            self.notes.show_notes(self._run_notes(model.solution, rows, caveats))

    def _show_approximations(self) -> list[str]:
        """List the selected row's textbook approximations if wanted, and return their caveats.

        Errors are measured against the exact value, or else against a reliable estimate.
        """
        theory, snapshot = self._model.solver.theory, self._model.playback.snapshot
        is_offered = bool(theory and theory.approximations and not self._sheet.hide_values)
        if not (theory and theory.pending):
            is_sought = self._model.setup.all_rows or self.approximate.isChecked()
            self.approximate.setVisible(is_offered and is_sought)
        row = self._selected_row if self.table.question is None else None
        if not (self.approximate.isChecked() and theory and is_offered and row):
            self.approximations.show_rows([])
            return []
        reference, error_heading = exact_value(theory.solution, row.metric.key), "error"
        is_measured = snapshot and not snapshot.warming_up and row.verdict != "unsure"
        if reference is None and row.simulation and is_measured:
            reference, error_heading = row.simulation.estimate, "vs. run"
        values = approximation_rows(theory.approximations, row.metric.key, reference)
        symbol = row.metric.symbol_in(self._model.symbols)
        rows = [[f"{symbol} by", "value", error_heading], *(each.cells for each in values)]
        self.approximations.show_rows(rows if values else [[f"No approximation for {symbol}"]])
        return list(dict.fromkeys(each.value.caveat for each in values if each.value.caveat))

    def _on_run_advanced(self) -> None:
        """Show a new snapshot's estimates at a readable rate, and a stopped run's at once."""
        playback, snapshot = self._model.playback, self._model.playback.snapshot
        if snapshot is None or not (playback.running or playback.awaiting_snapshot):
            self.refresh()
        elif snapshot.metrics is not self._shown_metrics and not self._timer.isActive():
            self._timer.start()

    def _on_selection_moved(self) -> None:
        self._model.playback.follow_metric(self.table.selected)
        self.refresh()

    def _toggle_fold(self) -> None:
        self._model.setup.all_rows = not self._model.setup.all_rows
        self._model.edited.emit()
        self.refresh()

    def _show_station_menu(self, at: QPoint) -> None:
        """Open the menu of what the row of each station shows, at a point of the screen."""
        if not (network := self._network):
            return
        menu, shown = QMenu(self), self.station_rows.key_for(network, self.rows)
        menu.setAccessibleName("What the row of each station shows")
        menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        offered = [
            (key, name, key == shown) for key, name in station_metrics(network, self.rows).items()
        ]
        offered += [("", "each class too", self.station_rows.by_class)] * bool(
            self._model.document.class_name
        )
        for key, name, is_checked in offered:
            if not key:
                menu.addSeparator()
            action = menu.addAction(name.capitalize())
            action.setData(key)
            action.setCheckable(True)
            action.setChecked(is_checked)
        menu.triggered.connect(self._on_station_rows_chosen)
        menu.popup(at)

    def _on_station_rows_chosen(self, action: QAction) -> None:
        """Show another metric at each station, or the classes. A selected station stays so."""
        key, rows = action.data(), self.station_rows
        self.station_rows = (
            rows._replace(key=key) if key else rows._replace(by_class=not rows.by_class)
        )
        row, network = self._selected_row, self._network
        if row and network and network.split_part(part := row.metric.part)[0]:
            keys, wanted = {x.metric.key for x in self.rows}, f"{part}.{key}"
            self.table.selected = wanted if wanted in keys else self.table.selected
            self._model.playback.follow_metric(self.table.selected)
        self.refresh()

    @property
    def _stations_to_share(self) -> list[int]:
        """The stations whose unlike classes may be why a network has no exact solution."""
        theory, network = self._model.solver.theory, self._network
        if not (theory and network) or theory.pending or not theory.solution.stable:
            return []
        value = theory.solution.metrics.get("W")
        return [] if value and value.kind == "exact" else stations_with_unlike_classes(network)

    def _use_sharing(self) -> None:
        table = self._model.document.table
        for index in self._stations_to_share:
            table = with_value(table, f"stations.{index}.discipline", "ps")
        self._model.document.edit(table)

    def _request_jobs_plots(self) -> None:
        self.study_requested.emit("jobs")

    def _store_approximations(self, is_wanted: bool) -> None:
        self._model.setup.approximations = is_wanted
        self._model.edited.emit()
        self.refresh()

    def _show_design_menu(self, index: int, at: QPoint) -> None:
        show_design_menu(self._sheet, index, self, at)

    def _suggest(self, typed: str) -> list[Suggestion]:
        index = len(self._sheet.lines) if self._typing_in is None else self._typing_in
        return self._sheet.suggestions(index, typed)

    def _on_typed(self, text: str) -> None:
        """Make the typed text the sheet's last line, which is removed again if it is emptied."""
        index, self._typing_in = self._typing_in, None
        if text.strip():
            self._typing_in = self.table.question = (
                len(self._sheet.lines) if index is None else index
            )
            self._sheet.set_line(self._typing_in, SheetLine(text))
            self.table.scrollToBottom()
        elif index is not None:
            self._sheet.remove_line(index)

    def _finish_question(self) -> None:
        """Keep the line, and empty the field for the next. A faulty line stays in the field."""
        self.ask.close_list()
        index = self._typing_in
        result = None if index is None else self._sheet.answers.of_line(index).result
        if not (result and result.error):
            self._typing_in = None
            self.ask.clear()
            self.refresh()

    def _check_typing(self) -> None:
        """Let go of a line that has been changed elsewhere, as by Undo."""
        index, sheet = self._typing_in, self._sheet
        if index is not None and not sheet.shows(index, SheetLine(self.ask.text())):
            self._typing_in = None
            self.ask.clear()
        if self.table.question is not None and self.table.question >= len(sheet.lines):
            self.table.question = None
