"""The Data view's two tables. Cells are plain text."""

from collections.abc import Sequence

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from ...core.data.data_table import DataTable

_MOST_ROWS, _MOST_COLUMNS, _LONGEST = 100, 60, 40


class _Table(QTableWidget):
    chosen = Signal(int)

    def __init__(self, name: str, picks: QAbstractItemView.SelectionBehavior) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setSelectionBehavior(picks)
        self.setTabKeyNavigation(False)
        self.setWordWrap(False)
        self.verticalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)
        self.horizontalHeader().setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.horizontalHeader().setHighlightSections(False)
        self.verticalHeader().setHighlightSections(False)

    def fill(self, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.setRowCount(len(rows))
        self.setColumnCount(len(header))
        self.setHorizontalHeaderLabels(list(map(_short, header)))
        for r, row in enumerate(rows):
            for c, text in enumerate(row):
                self.setItem(r, c, QTableWidgetItem(_short(text)))
        self.resizeColumnsToContents()


class Preview(_Table):
    """The first rows, under their lines in the file. `chosen` gives a column."""

    def __init__(self) -> None:
        super().__init__("Preview of the table", QAbstractItemView.SelectionBehavior.SelectColumns)
        self._sheet: DataTable | None = None
        self.itemSelectionChanged.connect(self._announce)

    def show_sheet(self, sheet: DataTable | None, column: int | None) -> None:
        with QSignalBlocker(self):
            if sheet is not self._sheet:
                self._sheet = sheet
                columns = [x[:_MOST_ROWS] for x in sheet.columns[:_MOST_COLUMNS]] if sheet else []
                self.fill(
                    sheet.names[:_MOST_COLUMNS] if sheet else (), list(zip(*columns, strict=True))
                )
                self.setVerticalHeaderLabels([*map(str, sheet.lines[:_MOST_ROWS])] if sheet else [])
            if column is None:
                self.clearSelection()
            else:
                self.selectColumn(column)

    def _announce(self) -> None:
        if self.selectedIndexes():
            self.chosen.emit(self.selectedIndexes()[0].column())


class Ranking(_Table):
    """`chosen` gives a row."""

    def __init__(self) -> None:
        super().__init__("Fitted distributions", QAbstractItemView.SelectionBehavior.SelectRows)
        self._rows: Sequence[Sequence[str]] = []
        self.verticalHeader().hide()
        self.setShowGrid(False)
        self.setMinimumHeight(110)
        self.itemSelectionChanged.connect(self._announce)

    def show_rows(self, rows: Sequence[Sequence[str]], chosen: int) -> None:
        with QSignalBlocker(self):
            if rows != self._rows:
                self._rows = rows
                self.fill(rows[0] if rows else (), rows[1:])
                if rows:
                    self.horizontalHeader().setSectionResizeMode(1, QHeaderView.ResizeMode.Stretch)
            self.selectRow(chosen)

    def _announce(self) -> None:
        if self.selectedIndexes():
            self.chosen.emit(self.selectedIndexes()[0].row())


def _short(text: str) -> str:
    line = " ".join(text[: 4 * _LONGEST].split())
    return line if len(line) <= 2 * _LONGEST else line[: 2 * _LONGEST] + "…"
