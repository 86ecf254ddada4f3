"""The Data view's tables: a preview of the data and a ranking of the fits. Cells are plain text."""

from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from ...core.data.data_table import DataTable

_MAX_ROWS, _MAX_COLUMNS, _MAX_CELL_LENGTH = 100, 60, 80


class _SelectionTable(QTableWidget):
    """A read-only table in which one row or one column can be selected."""

    chosen = Signal(int)

    def __init__(self, name: str, selects: QAbstractItemView.SelectionBehavior) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setSelectionBehavior(selects)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.horizontalHeader().setHighlightSections(False)
        self.verticalHeader().setHighlightSections(False)

    def fill(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        """Replace the header and the cells, and shorten any long text."""
        self.setRowCount(len(rows))
        self.setColumnCount(len(header))
        self.setHorizontalHeaderLabels(list(map(_shorten_cell, header)))
        for r, row in enumerate(rows):
            for c, text in enumerate(row):
                self.setItem(r, c, QTableWidgetItem(_shorten_cell(text)))
        self.resizeColumnsToContents()


class DataPreview(_SelectionTable):
    """The first rows of the data, labelled with their line numbers in the file.

    `chosen` carries the index of the column that the user selects.
    """

    def __init__(self) -> None:
        super().__init__("Preview of the table", QAbstractItemView.SelectionBehavior.SelectColumns)
        self._table: DataTable | None = None
        self.itemSelectionChanged.connect(self._emit_chosen)

    def show_table(self, table: DataTable | None, column: int | None) -> None:
        """Show a table and select a column, without emitting `chosen`."""
        with QSignalBlocker(self):
            if table is not self._table:
                self._table = table
                columns = [x[:_MAX_ROWS] for x in table.columns[:_MAX_COLUMNS]] if table else []
                self.fill(
                    table.names[:_MAX_COLUMNS] if table else (), list(zip(*columns, strict=True))
                )
                self.setVerticalHeaderLabels([*map(str, table.lines[:_MAX_ROWS])] if table else [])
            if column is None:
                self.clearSelection()
            else:
                self.selectColumn(column)

    def _emit_chosen(self) -> None:
        if self.selectedIndexes():
            self.chosen.emit(self.selectedIndexes()[0].column())


class FitRanking(_SelectionTable):
    """The fitted distributions, best first. `chosen` carries the index of the selected row."""

    def __init__(self) -> None:
        super().__init__("Fitted distributions", QAbstractItemView.SelectionBehavior.SelectRows)
        self._rows: Sequence[Sequence[str]] = []
        self.verticalHeader().hide()
        self.setShowGrid(False)
        self.setMinimumHeight(110)
        self.itemSelectionChanged.connect(self._emit_chosen)

    def show_rows(self, rows: Sequence[Sequence[str]], chosen: int) -> None:
        """Show rows, of which the first is the header, and select one without emitting `chosen`."""
        with QSignalBlocker(self):
            if rows != self._rows:
                self._rows = rows
                self.fill(rows[0] if rows else (), rows[1:])
                if rows:
                    self.horizontalHeader().setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
            self.selectRow(chosen)

    def _emit_chosen(self) -> None:
        if self.selectedIndexes():
            self.chosen.emit(self.selectedIndexes()[0].row())


def _shorten_cell(text: str) -> str:
    """Return the text on one line, cut off with an ellipsis if it is long."""
    line = " ".join(text[: 2 * _MAX_CELL_LENGTH].split())
    return line if len(line) <= _MAX_CELL_LENGTH else line[:_MAX_CELL_LENGTH] + "…"
