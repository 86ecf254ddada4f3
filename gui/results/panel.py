"""The panel to the right of a live run, which compares its estimates with theory."""

from PySide6.QtCore import QEvent
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QVBoxLayout, QWidget

from ...core.base.files import spreadsheet_cell
from ...core.base.formatting import with_unit
from ...core.model.metrics import Symbols
from ...core.runs.live import Snapshot
from ...study.comparisons.with_approximations import approximation_rows, exact_value
from ...study.comparisons.with_simulation import Row, comparison_rows
from ..background.solving import TheoryResults
from ..widgets.labels import check_box, label
from ..widgets.text_grid import TextGrid
from ..widgets.theme import is_theme_change
from ..window.session import TabSetup
from .notes import Notes
from .table import ResultsTable


class ResultsPanel(QWidget):
    """A heading, the results table, the textbook approximations and the notes, in a column."""

    def __init__(self, setup: TabSetup) -> None:
        super().__init__()
        self._setup = setup
        self._theory: TheoryResults | None = None
        self._snapshot: Snapshot | None = None
        self.symbols: Symbols = "LW"
        self.rows: tuple[Row, ...] = ()
        self.parts: tuple[str, ...] = ()
        """The classes or stations that get rows."""
        self.heading = label(bold=True, wrap=True)
        self.table, self.notes = ResultsTable(), Notes()
        self.table.metric_selected.connect(self._refresh)
        tip = "List the approximations of the selected row, with their errors"
        self.approximate = check_box("Textbook approximations", tip)
        self.approximate.setChecked(setup.approximations)
        self.approximate.toggled.connect(self._refresh)
        self.approximations = TextGrid("Approximations of the selected row")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.heading)
        layout.addWidget(self.table, 100)
        layout.addWidget(self.approximate)
        layout.addWidget(self.approximations)
        layout.addWidget(self.notes, 1)
        self.set_compact(False)

    def set_compact(self, compact: bool) -> None:
        """Hide the metrics' names if `compact`, or else show them, and fit the panel's width."""
        self.table.set_compact(compact)
        self.setFixedWidth(self.table.widths[compact])

    def show_run(self, theory: TheoryResults | None, snapshot: Snapshot | None) -> None:
        """Show the values of `theory` beside the estimates in `snapshot`."""
        self._theory, self._snapshot = theory, snapshot
        self._refresh()

    def copy(self) -> None:
        """Copy the table to the clipboard, with tabs between the cells for a spreadsheet."""
        lines = ["metric\tname\ttheory\tkind\testimate\tlow\thigh\tcaveat"]
        unit = self._theory and self._theory.solution.scenario.time_unit
        for row in self.rows:
            theory = (row.theory.value, row.theory.kind) if row.theory else ("", "")
            estimate = vars(row.simulation).values() if row.simulation else ("",) * 4
            name = with_unit(row.metric.name, row.metric.unit(unit))
            lines.append(
                "\t".join(map(spreadsheet_cell, (row.metric.key, name, *theory, *estimate)))
            )
        QGuiApplication.clipboard().setText("\n".join(lines))

    def changeEvent(self, event: QEvent) -> None:
        if is_theme_change(event):
            self._refresh()
        super().changeEvent(event)

    @property
    def _selected_row(self) -> Row | None:
        return next((row for row in self.rows if row.metric.key == self.table.selected), None)

    def _refresh(self) -> None:
        """Rebuild the rows, and update every widget of the panel."""
        solution, snapshot = self._theory and self._theory.solution, self._snapshot
        estimates = snapshot.metrics if snapshot else {}
        self.rows = comparison_rows(solution, estimates, self.parts) if solution else ()
        self.heading.setText(_heading(self._theory))
        self.table.show_rows(self.rows, solution and solution.scenario, snapshot, self.symbols)
        caveats = self._show_approximations()
        self.notes.show_row(
            self.rows, self._selected_row, solution, snapshot, self.symbols, caveats
        )

    def _show_approximations(self) -> list[str]:
        """List the selected row's textbook approximations if wanted, and return their caveats.

        Errors are measured against the exact value, or else against a reliable estimate. The check
        box's state is stored in the tab's setup.
        """
        theory, wanted = self._theory, self.approximate.isChecked()
        self._setup.approximations = wanted
        if not (theory and theory.pending):
            self.approximate.setVisible(bool(theory and theory.approximations))
        row = self._selected_row
        if not (wanted and theory and theory.approximations and row):
            self.approximations.show_rows([])
            return []
        reference, error_heading = exact_value(theory.solution, row.metric.key), "error"
        if reference is None and row.simulation and row.verdict != "unsure":
            reference, error_heading = row.simulation.estimate, "vs. run"
        values = approximation_rows(theory.approximations, row.metric.key, reference)
        symbol = row.metric.symbol_in(self.symbols)
        rows = [[f"{symbol} by", "value", error_heading], *(each.cells for each in values)]
        self.approximations.show_rows(rows if values else [[f"No approximation for {symbol}"]])
        return list(dict.fromkeys(each.value.caveat for each in values if each.value.caveat))


def _heading(theory: TheoryResults | None) -> str:
    """Return the model's notation, followed by how theory solves it or why it does not."""
    if theory is None:
        return "Fix the marked field to see results"
    solution = theory.solution
    if theory.pending:
        return f"{solution.model} · solving…"
    if not solution.stable:
        return f"{solution.model} · no steady state"
    if "L" not in solution.metrics:
        return f"{solution.model} · no formula for the queue length"
    return f"{solution.model} · {solution.metrics['L'].kind}: {solution.method}"
