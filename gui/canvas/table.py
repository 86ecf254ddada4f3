"""A table that is edited as a spreadsheet is, such as the matrix beside a diagram."""

from collections.abc import Mapping, Sequence
from typing import Any

from PySide6.QtCore import QAbstractTableModel, QModelIndex, QPersistentModelIndex, Qt
from PySide6.QtGui import QColor, QGuiApplication, QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import (
    QAbstractItemDelegate,
    QAbstractItemView,
    QFrame,
    QHeaderView,
    QTableView,
    QWidget,
)

from ...core.base.files import spreadsheet_cell
from ..live.drawing import blend
from ..widgets.labels import tooltip
from ..widgets.theme import colors_of
from .editing import DiagramEditor

Index = QModelIndex | QPersistentModelIndex
Cell = tuple[str, str]
"""The headings of a cell's row and column."""
Role = Qt.ItemDataRole
_NO_INDEX = QModelIndex()


class _CellModel(QAbstractTableModel):
    """Gives Qt the cells of a `CellTable`."""

    def __init__(self, table: "CellTable") -> None:
        super().__init__(table)
        self._table = table
        self.rows: Sequence[str] = ()
        self.columns: Sequence[str] = ()

    def show_headings(self, rows: Sequence[str], columns: Sequence[str]) -> None:
        """Take on these rows and columns. If they are the same, the current cell stays."""
        if (rows, columns) != (self.rows, self.columns):
            self.beginResetModel()
            self.rows, self.columns = rows, columns
            self.endResetModel()

    def cell_of(self, index: Index) -> Cell:
        """Return the headings of a cell."""
        return self.rows[index.row()], self.columns[index.column()]

    def rowCount(self, parent: Index = _NO_INDEX) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: Index = _NO_INDEX) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        names = self.columns if orientation == Qt.Orientation.Horizontal else self.rows
        if section < len(names) and role in (Role.DisplayRole, Role.ToolTipRole):
            title = self._table.title_of(names[section])
            return title if role == Role.DisplayRole else tooltip(title)
        return None

    def flags(self, index: Index) -> Qt.ItemFlag:
        flags = Qt.ItemFlag.ItemIsEnabled | Qt.ItemFlag.ItemIsSelectable
        is_editable = index.isValid() and self._table.is_editable(self.cell_of(index))
        return flags | Qt.ItemFlag.ItemIsEditable if is_editable else flags

    def data(self, index: Index, role: int = Role.DisplayRole) -> Any:
        table, cell = self._table, self.cell_of(index)
        if role == Role.DisplayRole:
            return table.shown_text(cell)
        if role == Role.EditRole:
            return table.typed_text(cell)
        if role == Role.TextAlignmentRole:
            return Qt.AlignmentFlag.AlignCenter
        if role in (Role.ToolTipRole, Role.AccessibleTextRole):
            text = f"{table.meaning(cell)}: {table.shown_text(cell) or 0}"
            return tooltip(text) if role == Role.ToolTipRole else text
        if role == Role.ForegroundRole:
            colors = colors_of(table)
            color = colors.text if table.typed_text(cell) else colors.muted
            return QColor(colors.bad if table.is_wrong(cell) else color)
        if role == Role.BackgroundRole and table.is_wrong(cell):
            return blend(colors_of(table).base, colors_of(table).bad, 0.14)
        if role == Role.BackgroundRole and not table.is_editable(cell):
            return QColor(colors_of(table).window)
        return None

    def setData(self, index: Index, value: Any, role: int = Role.EditRole) -> bool:
        if (text := str(value).strip()) != self._table.typed_text(cell := self.cell_of(index)):
            self._table.set_texts({cell: text})
        return True


class CellTable(QTableView):
    """A table with named rows and columns, whose cells can be typed, cleared, copied and pasted."""

    def __init__(self, editor: DiagramEditor, name: str) -> None:
        super().__init__()
        self._refused, self.cells = editor.refused, _CellModel(self)
        self.most_rows = 9
        """The most rows that are in view at once."""
        self.wanted_widths = 0, 0
        """The widths at which every column is in view, with whole and with shortened headings."""
        self._least_column = self._beside_columns = 1
        self.setModel(self.cells)
        self.setAccessibleName(name)
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setSelectionMode(QAbstractItemView.SelectionMode.ContiguousSelection)
        self.setEditTriggers(self.editTriggers() | QAbstractItemView.EditTrigger.SelectedClicked)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        for header in (self.horizontalHeader(), self.verticalHeader()):
            header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
            header.setMinimumSectionSize(8)
            header.setTextElideMode(Qt.TextElideMode.ElideRight)
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 6)

    def title_of(self, heading: str) -> str:
        """Return what the user reads at the head of a row or a column."""
        return heading

    def typed_text(self, cell: Cell) -> str:
        """Return what was typed in a cell."""
        raise NotImplementedError

    def shown_text(self, cell: Cell) -> str:
        """Return what a cell shows."""
        return self.typed_text(cell)

    def meaning(self, cell: Cell) -> str:
        """Return a few words on what a cell holds."""
        raise NotImplementedError

    def is_wrong(self, cell: Cell) -> bool:
        """Return whether the document's error is in a cell."""
        raise NotImplementedError

    def is_editable(self, cell: Cell) -> bool:
        """Return whether a cell can be typed in."""
        return True

    def set_texts(self, texts: Mapping[Cell, str]) -> None:
        """Change some cells, as one undoable step."""
        raise NotImplementedError

    def show_cells(self, rows: Sequence[str], columns: Sequence[str]) -> None:
        """Show the document's values under these headings, in columns that fit the first ones."""
        fonts = self.fontMetrics()
        self.cells.show_headings(rows, columns)
        titles = [*map(self.title_of, columns[:12])]
        texts = [self.shown_text((row, column)) for row in rows[:12] for column in columns[:12]]

        def width_for(texts: Sequence[str], most_ems: int = 5) -> int:
            widest = max(map(fonts.horizontalAdvance, ["0.88", *texts]))
            return min(widest, most_ems * fonts.height()) + 10

        self._least_column = max(width_for(texts), width_for(titles, most_ems=3))
        whole_column = width_for([*texts, *titles])
        names = width_for([*map(self.title_of, rows[:50])])
        self.verticalHeader().setFixedWidth(names)
        bar = self.verticalScrollBar().sizeHint().width() * (len(rows) > self.most_rows)
        self._beside_columns = names + bar + 2 * self.frameWidth()
        self.wanted_widths = tuple(
            self._beside_columns + x * len(columns) for x in (whole_column, self._least_column)
        )
        self._fit()
        self.updateGeometries()
        self.viewport().update()

    def paste(self, text: str) -> None:
        """Write the cells of a text into the table, from the current cell on."""
        block, corner = cells_in(text), self._corner()
        if not self._fits(block):
            self._refused.emit("Nothing was pasted: the cells do not fit into the table.")
            return
        rows, columns = self.cells.rows[corner[0] :], self.cells.columns[corner[1] :]
        texts = {
            (row, column): typed
            for row, line in zip(rows, block, strict=False)
            for column, typed in zip(columns, line, strict=False)
        }
        self.set_texts({cell: typed for cell, typed in texts.items() if self.is_editable(cell)})

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Copy, paste and clear the selected cells, and let Enter open the current one."""
        if event.matches(QKeySequence.StandardKey.Paste):
            self.paste(QGuiApplication.clipboard().text())
        elif event.matches(QKeySequence.StandardKey.Copy):
            self._copy()
        elif event.key() in (Qt.Key.Key_Delete, Qt.Key.Key_Backspace):
            cells = map(self.cells.cell_of, self.selectedIndexes())
            self.set_texts({cell: "" for cell in cells if self.is_editable(cell)})
        elif event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            if self.state() != QAbstractItemView.State.EditingState:
                self.edit(self.currentIndex())
        else:
            super().keyPressEvent(event)

    def closeEditor(self, editor: QWidget, hint: QAbstractItemDelegate.EndEditHint) -> None:
        """After Enter, go on to the cell below as a spreadsheet does, or to the next column."""
        super().closeEditor(editor, hint)
        if hint == QAbstractItemDelegate.EndEditHint.SubmitModelCache:
            rows, current = len(self.cells.rows), self.currentIndex()
            for place in range(
                current.column() * rows + current.row() + 1, rows * len(self.cells.columns)
            ):
                index = self.cells.index(place % rows, place // rows)
                if self.is_editable(self.cells.cell_of(index)):
                    self.setCurrentIndex(index)
                    break

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._fit()

    def _fit(self) -> None:
        """Share the width among the columns, and take the height of the rows, up to a limit."""
        share = (self.width() - self._beside_columns) // max(len(self.cells.columns), 1)
        self.horizontalHeader().setDefaultSectionSize(max(share, self._least_column))
        rows = min(len(self.cells.rows), self.most_rows)
        bar = self.horizontalScrollBar().sizeHint().height() * (share < self._least_column)
        frame = self.horizontalHeader().sizeHint().height() + 2 * self.frameWidth()
        self.setFixedHeight(rows * self.verticalHeader().defaultSectionSize() + frame + bar)

    def _corner(self) -> tuple[int, int]:
        """Return the row and column of the selection's top left cell."""
        ranges = self.selectionModel().selection()
        first = self.currentIndex() if ranges.isEmpty() else ranges.first().topLeft()
        return max(first.row(), 0), max(first.column(), 0)

    def _fits(self, block: Sequence[Sequence[str]]) -> bool:
        top, left = self._corner()
        width = max(map(len, block), default=0)
        return top + len(block) <= len(self.cells.rows) and left + width <= len(self.cells.columns)

    def _copy(self) -> None:
        lines: dict[int, list[str]] = {}
        for index in sorted(self.selectedIndexes(), key=lambda x: (x.row(), x.column())):
            text = self.shown_text(self.cells.cell_of(index)).replace("−", "-") or "0"
            is_number = text.lstrip("-").replace(".", "", 1).isdecimal()
            lines.setdefault(index.row(), []).append(text if is_number else spreadsheet_cell(text))
        QGuiApplication.clipboard().setText("\n".join(map("\t".join, lines.values())))


def cells_in(text: str) -> list[list[str]]:
    """Return the cells that a spreadsheet has put on the clipboard."""
    return [[cell.strip() for cell in line.split("\t")] for line in text.splitlines()]
