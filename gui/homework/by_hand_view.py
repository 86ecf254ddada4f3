"""The page "By hand": a typed table of customers, and one pass through it."""

from collections.abc import Sequence

from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import (
    QAbstractItemView,
    QPlainTextEdit,
    QTableWidget,
    QTableWidgetItem,
)

from ...core import InputError, Scenario
from ...core.base.files import spreadsheet_cell
from ...core.base.formatting import with_unit
from ...core.base.tables import Table
from ...core.data.customer_times import parse_customer_times
from ...core.document.editing import with_discipline
from ...core.model import METRICS
from ...core.model.disciplines import DISCIPLINES
from ...core.model.distributions import Trace
from ...core.model.metrics import Symbols
from ...study.hand_simulation.result import ByHand
from ...study.hand_simulation.running import by_hand
from ..background.worker import failure_text
from ..panel.document import Document
from ..plots.figure import Axis, Figure, ReferenceLine, Series
from ..plots.plot import Plot
from ..studies.study_view import RenderSettings, StudyTask, StudyView
from ..widgets.file_dialogs import ask_where_to_save
from ..widgets.labels import ALERT, MUTED, label, show_warning

PATH = "Number present"
_TABLES = {"customers": "customers", "event list": "events", "summary": "summary"}
_ARRIVALS_AS = {"as headed": "", "interarrival times": "interarrival", "clock times": "clock"}
_EXAMPLE = "interarrival  service\n0  3\n5  2\n3  1"
_NO_TABLE = "Type or paste a table of customers, and press “Use as the model”."
_CHECKING = (
    "The problem sheet checks your own values, such as Wq, wait(3), departure(3), max(Nq), "
    "duration and idle_time."
)


def path_figure(study: ByHand, symbols: Symbols) -> Figure:
    """Return the number present over the pass, with a line at its time average."""
    times, counts = study.path
    mean = study.solution.metrics["L"].value
    return Figure(
        PATH,
        Axis(with_unit("time", study.scenario.time_unit), (0, times[-1])),
        Axis("N(t)", (-0.04 * counts.max(), 1.1 * counts.max()), integer_ticks=True),
        (Series("N(t)", "step", "simulation", times, counts),),
        (ReferenceLine(METRICS["L"].symbol_in(symbols), "dashed", "theory", mean),),
    )


class ByHandView(StudyView):
    """Makes the tab's scenario from a typed table, and shows one pass through the scenario."""

    instant, display_settings = True, ("table", "arrivals_as", "page")

    def __init__(self, values: dict[str, str], document: Document) -> None:
        super().__init__(values)
        self._document = document
        self._typed_model: Table | None = None
        self._shown: object = None
        self._build_form()
        self.table, self.plot = _TextTable(), Plot(PATH)
        self.remarks = label(role=MUTED, wrap=True)
        self.content.addWidget(self.table, 3)
        self.content.addWidget(self.plot, 2)
        self.content.addWidget(self.remarks)
        self._read_timer = QTimer(self, singleShot=True, interval=250)
        self._read_timer.timeout.connect(self._read_table)
        document.changed.connect(self._read_soon)
        self._read_table()

    def _build_form(self) -> None:
        form = self.form
        form.add_heading("Table of customers")
        self.editor = QPlainTextEdit(form.values.get("table", ""))
        self.editor.setAccessibleName("Table of customers")
        self.editor.setPlaceholderText(_EXAMPLE)
        self.editor.setToolTip("A line for each customer. Cells from a spreadsheet can be pasted")
        self.editor.setTabChangesFocus(True)
        self.editor.setLineWrapMode(QPlainTextEdit.LineWrapMode.NoWrap)
        self.editor.setMinimumHeight(9 * self.fontMetrics().height())
        self.editor.textChanged.connect(lambda: form.set("table", self.editor.toPlainText()))
        form.add(self.editor)
        form.add_choice("arrivals_as", "arrivals", _ARRIVALS_AS)
        self.reading, self.problem = label(wrap=True), label(role=ALERT, wrap=True)
        form.add(self.reading)
        form.add(self.problem)
        (self.use,) = form.add_buttons("Use as the model")
        self.use.setToolTip("Replace the model's times, and keep its servers and discipline")
        self.use.clicked.connect(self._use_table)
        form.add_heading("Show")
        self.tables = form.add_choice("page", "table", _TABLES)
        self.copy, self.save = form.add_buttons("Copy", "CSV…")
        self.copy.setToolTip("Copy the table that is shown, for a spreadsheet")
        self.copy.clicked.connect(self._copy)
        self.save.setToolTip("Save a row for each customer")
        self.save.clicked.connect(
            lambda: ask_where_to_save(
                self, "Save the customers", "customers", {".csv": "CSV"}, self._save_csv
            )
        )
        form.add_note(_CHECKING)

    @property
    def ready(self) -> bool:
        """Whether the model has a trace, and so may be a table."""
        times = self.scenario.system.sampled_times.values() if self.scenario else ()
        return any(isinstance(each, Trace) for each in times)

    @property
    def waiting_text(self) -> str:
        return "Working…" if self.busy else _NO_TABLE

    @staticmethod
    def make_task(
        scenario: Scenario, values: dict[str, str], rendering: RenderSettings
    ) -> StudyTask:
        study = by_hand(scenario)
        _ = study.totals, study.path  # computed here, off the window's thread
        return StudyTask(lambda pool, progress: [study])

    def on_setting_changed(self, key: str) -> None:
        """Read the typed table again after a change, or show another of the tables."""
        if key == "page":
            self.draw()
        else:
            self._read_soon()

    def draw(self) -> None:
        study: ByHand | None = self.result
        for button in (self.copy, self.save):
            button.setEnabled(study is not None)
        self.remarks.setText(" ".join(study.remarks()) if study else "")
        self.show_figures([self.plot], [path_figure(study, self.symbols)] if study else [])
        if (shown := (study, self.tables.currentIndex())) != self._shown:
            self._shown = shown
            self.table.show_rows(self._rows())

    def _rows(self) -> list[list[str]]:
        """Return the chosen table with its heading, or no rows while there is no result."""
        if (study := self.result) is None:
            return []
        tables = study.customer_rows, study.event_rows, lambda: study.summary_rows(self.symbols)
        return tables[self.tables.currentIndex()]()

    def _read_soon(self) -> None:
        if self.form.values.get("table") or self.reading.text() or self.problem.text():
            self._read_timer.start()

    def _read_table(self) -> None:
        """Read the typed table, and say how it was read and whether it is the model already."""
        self._read_timer.stop()
        values, notes, problems = self.form.values, [], []
        self._typed_model, is_in_use = None, False
        try:
            if text := values.get("table"):
                times = parse_customer_times(text, values.get("arrivals_as"))
                notes, problems = [*times.notes], [*times.warnings]
                model = times.into(_without_ranks(self._document.table))
                is_in_use = Scenario.from_dict(model) == self._document.scenario
                self._typed_model = model
        except InputError as error:
            reason = error.reason if error.field in ("", "decimal") else str(error)
            problems = [f"{reason[0].upper()}{reason[1:]}."]
        if self._typed_model:
            notes.append("This table is the model." if is_in_use else "It is not yet the model.")
        for widget, lines in ((self.reading, notes), (self.problem, problems)):
            widget.setText(" ".join(lines))
            widget.setVisible(bool(lines))
        self.use.setEnabled(self._typed_model is not None and not is_in_use)

    def _use_table(self) -> None:
        self._read_table()
        if self._typed_model:
            self._document.edit(self._typed_model)
            self._read_table()

    def _copy(self) -> None:
        lines = ("\t".join(map(spreadsheet_cell, row)) for row in self._rows())
        QGuiApplication.clipboard().setText("\n".join(lines))

    def _save_csv(self, path: str) -> None:
        try:
            if self.result:
                self.result.save_csv(path)
        except InputError as error:
            show_warning(self, "Cannot save the customers", failure_text(error))


def _without_ranks(document: Table) -> Table:
    """Return a document under `fcfs` if its discipline needs classes, which a table replaces."""
    rule = DISCIPLINES.get(str(document.get("discipline")))
    return with_discipline(document, "fcfs", 1) if rule and rule.by_class else document


class _TextTable(QTableWidget):
    """A read-only table of plain text."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("One pass through the table")
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.setMinimumHeight(120)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.horizontalHeader().setHighlightSections(False)
        self.horizontalHeader().setResizeContentsPrecision(100)

    def show_rows(self, rows: Sequence[Sequence[str]]) -> None:
        """Show rows, of which the first is the heading."""
        header, *body = rows or [[]]
        self.setRowCount(len(body))
        self.setColumnCount(len(header))
        self.setHorizontalHeaderLabels(header)
        for r, row in enumerate(body):
            for c, text in enumerate(row):
                self.setItem(r, c, QTableWidgetItem(text))
        self.resizeColumnsToContents()
