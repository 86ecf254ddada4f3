"""The table of a network's visits, service times or demands, with a row for each station."""

from functools import partial

from PySide6.QtCore import QEvent, QObject, Signal
from PySide6.QtWidgets import QGridLayout, QWidget

from ...core.document.restructuring import part_names_of
from ..widgets.labels import MUTED
from .document import Document
from .fields import LineEdit, Message, OneLineLabel, section_layout
from .problems import FieldProblem
from .scope import DocumentScope
from .station_cells import (
    StationColumn,
    cell_can_be_set,
    cell_of,
    columns_of,
    listed_values,
    with_cell,
    with_cells,
)

MAX_ROWS = 10
"""With more stations than this, the table shows the page that has the chosen one."""
_MAX_COLUMNS = 4
_TIP = "A list such as 1; 2; 2 fills this row and those below, and adds the stations that it needs."
_TIPS = {"servers": "Type inf for a delay station, where nobody waits."}


class StationTable(QWidget):
    """Edits the stations' names, visits, service times, demands and servers, cell by cell.

    The cell with the focus chooses its station and its class. Enter and the arrow keys move up and
    down. `renamed` carries the index of a station and the name that was typed for it.
    """

    renamed = Signal(int, str)

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._scope = document, DocumentScope(document)
        self.columns: list[StationColumn] = []
        self.rows: list[list[LineEdit]] = []
        """The cells of each row that was ever shown. The first is the station's name."""
        self._first = 0
        """The index of the station in the first row."""
        self._headings = [OneLineLabel(MUTED) for _ in range(_MAX_COLUMNS)]
        self.message = Message("")
        self._grid = QGridLayout()
        self._grid.setSpacing(2)
        for position, heading in enumerate(self._headings):
            self._grid.addWidget(heading, 0, position)
        column = section_layout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addLayout(self._grid)
        column.addWidget(self.message)
        self.before: QWidget = self
        """The control from which Tab leads to the first cell."""

    def refresh(self) -> None:
        """Show the page of the chosen station."""
        table, chosen = self._document.table, self._document.part
        self.columns, self._first = columns_of(self._scope), chosen - chosen % MAX_ROWS
        page = slice(self._first, self._first + MAX_ROWS)
        stations, names = table["stations"][page], part_names_of(table)[page]
        while len(self.rows) < len(stations):
            self._add_row()
        titles = ["name", *(column.heading for column in self.columns)]
        for position, heading in enumerate(self._headings):
            is_used = position < len(titles)
            heading.setText(titles[position] if is_used else "")
            heading.setVisible(is_used)
            self._grid.setColumnStretch(position, int(is_used))
        for row, cells in enumerate(self.rows):
            for position, cell in enumerate(cells):
                cell.setVisible(row < len(stations) and position < len(titles))
        for row, (name, station) in enumerate(zip(names, stations, strict=True)):
            first, *cells = self.rows[row]
            first.show_text(name)
            first.setAccessibleName(f"Name of station {self._first + row + 1}")
            font = first.font()
            font.setBold(self._first + row == chosen)
            first.setFont(font)
            for column, edit in zip(self.columns, cells, strict=False):
                cell = cell_of(self._scope, station, column)
                edit.show_text(cell.text)
                edit.setPlaceholderText(cell.placeholder)
                edit.setReadOnly(not cell_can_be_set(station, column))
                edit.setAccessibleName(f"{column.meaning} at {name}")
                edit.setToolTip(f"{_TIPS.get(column.key, '')} {_TIP}".lstrip())

    @property
    def caption(self) -> str:
        """What the headings leave open: whose values these are, and their unit."""
        classes, unit = {x.class_name for x in self.columns} - {""}, self._scope.time_unit
        what = "demands" if len(classes) > 1 else f"{classes.pop()}, times" if classes else "times"
        return f"{what} in {unit}" if unit else what.removesuffix("times").rstrip(", ")

    def mark(self, problem: FieldProblem | None) -> bool:
        """Show a problem if it is with one of the cells, clear the others, and say if it is."""
        place = self._place_of(problem) if problem and not self.isHidden() else None
        for row, cells in enumerate(self.rows):
            for position, cell in enumerate(cells):
                is_wrong = problem and not problem.request and place == (row, position)
                cell.mark_error(problem.text if problem and is_wrong else "")
        self.message.show_problem(problem if place else None)
        return place is not None

    def focus_chosen(self) -> None:
        """Put the cursor into the first value of the chosen station."""
        self._focus(self._document.part, 1)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Choose the station and the class of a cell that gets the focus."""
        if event.type() == QEvent.Type.FocusIn and (place := watched.property("place")):
            row, position = divmod(place - 1, _MAX_COLUMNS)
            document, name = self._document, position and self.columns[position - 1].class_name
            if name and name != document.class_name:
                document.choose_class(part_names_of(document.table, "classes").index(name))
            if self._first + row != document.part:
                document.choose_part(self._first + row)
        return False

    def _place_of(self, problem: FieldProblem) -> tuple[int, int] | None:
        """Return the row and the position in it of the cell that has a problem, or None."""
        if problem.part is None or not 0 <= (row := problem.part - self._first) < MAX_ROWS:
            return None
        if problem.key == "name":
            return row, 0
        key = "service" if problem.key in ("service.mean", "service.rate") else problem.key
        classes = part_names_of(self._document.table, "classes")
        owner = (
            self._document.class_name if problem.job_class is None else classes[problem.job_class]
        )
        for position, column in enumerate(self.columns, start=1):
            if column.key == key and column.class_name in ("", owner):
                return row, position
        return None

    def _add_row(self) -> None:
        row, cells = len(self.rows), [LineEdit("") for _ in range(_MAX_COLUMNS)]
        for position, cell in enumerate(cells):
            cell.setProperty("place", row * _MAX_COLUMNS + position + 1)
            cell.installEventFilter(self)
            cell.textEdited.connect(partial(self._on_typed, row, position))
            cell.editingFinished.connect(partial(self._on_finished, row, position))
            cell.stepped.connect(partial(self._move, row, position))
            cell.returnPressed.connect(partial(self._on_return, row, position))
            self._grid.addWidget(cell, row + 1, position)
            before = cells[position - 1] if position else self.rows[-1][-1] if row else self.before
            QWidget.setTabOrder(before, cell)
        self.rows.append(cells)

    def _on_typed(self, row: int, position: int, text: str) -> None:
        """Set a value as it is typed. A name or a list waits until it is finished."""
        if position and listed_values(text):
            prompt = "Press Enter to fill this row and those below"
            self.mark(None)
            self.message.show_problem(FieldProblem("", None, prompt, prompt))
        elif position:
            index, column = self._first + row, self.columns[position - 1]
            table = with_cell(self._document.table, index, column, text)
            self.message.show_problem(None)
            self._document.edit(table, f"{index}.{column}")

    def _on_finished(self, row: int, position: int) -> None:
        index, cell = self._first + row, self.rows[row][position]
        if not cell.isModified() or index >= len(self._document.table.get("stations", ())):
            return
        if not position:
            self.renamed.emit(index, cell.text())
        elif position <= len(self.columns) and (texts := listed_values(cell.text())):
            column = self.columns[position - 1]
            table = with_cells(self._document.table, index, column, texts)
            self.message.show_problem(None)
            self._document.edit(table, f"{index}.{column}")
            self.refresh()

    def _on_return(self, row: int, position: int) -> None:
        cell = self.rows[row][position]
        is_list = bool(listed_values(cell.text()))
        self._on_finished(row, position)
        if not (is_list or cell.accessibleDescription()):
            self._move(row, position, -1)

    def _move(self, row: int, position: int, up: int) -> None:
        """Move the focus a row up for 1, or down for -1."""
        index = self._first + row - up
        if 0 <= index < len(self._document.table["stations"]):
            self._on_finished(row, position)
            self._focus(index, position)

    def _focus(self, index: int, position: int) -> None:
        self._document.choose_part(index)
        cell = self.rows[index - self._first][position]
        cell.setFocus()
        cell.selectAll()
