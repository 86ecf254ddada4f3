"""The results table: for each metric or question, theory beside simulation, with a verdict."""

from collections.abc import Sequence

from PySide6.QtCore import QPoint, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor, QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from ..plots.marks import color_of
from ..widgets.labels import tooltip
from ..widgets.theme import colors_of
from .rows import TableCell, TableLine

SYMBOL, NAME, THEORY, SIMULATION, MARK = range(5)
"""The indices of the columns. `MARK` holds the verdict, and the pinned designs come after it."""

_HEADERS = ("", "", "Theory", "Simulation", "")
_SAMPLE_TEXTS = ("Wq (min)", "", "0.08888", "0.8888 ± 0.0088", "✓")
"""Texts that set the least width of each column."""
_PADDING = 10
"""The pixels by which a column is wider than its text."""


class ResultsTable(QTableWidget):
    """A table of `TableLine`s, in which a metric or a question is selected.

    `selected` is the key of the last metric that was selected, and `question` is the index of the
    selected line of the sheet, if such a line was selected since.
    """

    selection_moved = Signal()
    fold_clicked = Signal()
    choice_clicked = Signal(QPoint)
    question_opened = Signal(int)
    question_removed = Signal(int)
    design_clicked = Signal(int, QPoint)

    def __init__(self) -> None:
        super().__init__(0, len(_HEADERS))
        self.selected = "L"
        self.name_sample = "fraction of time empty"
        """A text that sets the least width of the names."""
        self.question: int | None = None
        self.lines: Sequence[TableLine] = []
        self._widths: dict[int, int] = {}
        self._shown: dict[tuple[int, int], object] = {}
        self.setAccessibleName("Theory beside simulation")
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.setHorizontalScrollMode(QAbstractItemView.ScrollMode.ScrollPerPixel)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        header = self.horizontalHeader()
        header.setHighlightSections(False)
        header.setMinimumSectionSize(8)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        header.sectionClicked.connect(self._on_heading_clicked)
        self.currentCellChanged.connect(self._select)
        self.cellClicked.connect(self._on_clicked)
        self.cellDoubleClicked.connect(self._open)

    @property
    def wanted_width(self) -> int:
        """The width at which no text is cut off."""
        return sum(self._widths.values()) + 2 * self.frameWidth()

    def show_lines(
        self, lines: Sequence[TableLine], model: str, designs: Sequence[TableCell], *, restart: bool
    ) -> None:
        """Show rows under the headings of the `designs`. Beside those, the `model` is named too.

        Columns only grow during a run. With `restart`, they may shrink again.
        """
        has_new_shape = [x.kind for x in lines] != [x.kind for x in self.lines]
        has_new_shape |= self.columnCount() != len(_HEADERS) + len(designs)
        self.lines = lines
        metrics = [line.key for line in lines if line.kind == "metric"]
        is_lost = bool(metrics) and self.selected not in metrics
        self.selected = metrics[0] if is_lost else self.selected
        with QSignalBlocker(self):
            if has_new_shape:
                self._reshape(len(_HEADERS) + len(designs))
            self._show_headings(model, designs)
            for index, line in enumerate(lines):
                self._show_line(index, line)
        self._fit_columns(designs, restart=restart or has_new_shape)
        if is_lost:
            self.selection_moved.emit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Let Enter or Space fold the table or open a question, and Delete remove a question."""
        line, keys = self._line_at(self.currentRow()), Qt.Key
        if line and event.key() in (keys.Key_Return, keys.Key_Enter, keys.Key_Space):
            self._on_clicked(self.currentRow())
            self._open(self.currentRow())
        elif (
            line
            and line.kind == "question"
            and event.key() in (keys.Key_Delete, keys.Key_Backspace)
        ):
            self.question_removed.emit(int(line.key))
        else:
            super().keyPressEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._apply_widths()

    def _reshape(self, columns: int) -> None:
        self.setRowCount(len(self.lines))
        self.setColumnCount(columns)
        self.clearSpans()
        self._shown = {}
        for index, line in enumerate(self.lines):
            if line.kind != "metric":
                self.setSpan(index, 0, 1, 2 if line.kind == "question" else columns)

    def _show_headings(self, model: str, designs: Sequence[TableCell]) -> None:
        colors = colors_of(self)
        own = (
            TableCell(),
            TableCell(f"{model}:" * bool(designs)),
            TableCell("Theory", "theory"),
            TableCell("Simulation", "simulation"),
            TableCell(),
        )
        for column, cell in enumerate((*own, *designs)):
            if self._is_new((-1, column), (cell, colors)):
                item = QTableWidgetItem(cell.text)
                item.setForeground(color_of(cell.role, colors))
                item.setToolTip(tooltip(*cell.tip))
                item.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
                self.setHorizontalHeaderItem(column, item)

    def _show_line(self, index: int, line: TableLine) -> None:
        colors = colors_of(self)
        is_question = self.question is not None
        chosen = ("question", str(self.question)) if is_question else ("metric", self.selected)
        background = colors.window if line.kind in ("heading", "choice") else colors.base
        background = colors.selected if (line.kind, line.key) == chosen else background
        for column in range(self.columnCount()):
            cell = line.cells[column] if column < len(line.cells) else TableCell()
            if self._is_new((index, column), (cell, background, colors)):
                item = self.item(index, column) or self._new_item(index, column)
                item.setText(cell.text)
                item.setToolTip(tooltip(*cell.tip))
                item.setForeground(color_of(cell.role, colors))
                item.setBackground(QColor(background))

    def _is_new(self, place: tuple[int, int], contents: object) -> bool:
        """Record what a cell is to show, and return whether it shows something else now."""
        old, self._shown[place] = self._shown.get(place), contents
        return old != contents

    def _new_item(self, index: int, column: int) -> QTableWidgetItem:
        item, flags = QTableWidgetItem(), Qt.AlignmentFlag
        side = flags.AlignLeft if column < THEORY or column == MARK else flags.AlignRight
        item.setTextAlignment(side | flags.AlignVCenter)
        self.setItem(index, column, item)
        return item

    def _fit_columns(self, designs: Sequence[TableCell], *, restart: bool) -> None:
        """Widen any column whose text would be cut off. A long name or question is cut instead."""
        advance = self.fontMetrics().horizontalAdvance
        samples, old = [*_SAMPLE_TEXTS, *(f"{cell.text} " for cell in designs)], self._widths
        samples[NAME], self._widths = self.name_sample, {}
        for column, sample in enumerate(samples):
            kinds = () if column == NAME else ("metric", "question")[: 1 + (column > NAME)]
            cells = (
                x.cells[column] for x in self.lines if x.kind in kinds and column < len(x.cells)
            )
            width = max(map(advance, [sample, *(cell.text for cell in cells)])) + _PADDING
            self._widths[column] = width if restart else max(width, old.get(column, 0))
        self._apply_widths()

    def _apply_widths(self) -> None:
        """Size the columns, of which the names take what is left, and fit the table's height.

        The names give way before the numbers do. Beside pinned designs, the table scrolls instead.
        """
        header = self.horizontalHeader()
        spare = self.viewport().width() - sum(self._widths.values())
        may_give = (
            self._widths.get(NAME, 0) - _PADDING if self.columnCount() == len(_HEADERS) else 0
        )
        spare = max(spare, -may_give)
        for column, width in self._widths.items():
            header.resizeSection(column, width + spare * (column == NAME))
        scrolls = header.length() > self.viewport().width()
        frame = header.sizeHint().height() + 2 * self.frameWidth()
        bar = self.horizontalScrollBar().sizeHint().height() * scrolls
        self.setMaximumHeight(self.verticalHeader().length() + frame + bar)

    def _line_at(self, index: int) -> TableLine | None:
        return self.lines[index] if 0 <= index < len(self.lines) else None

    def _select(self, index: int, *_: int) -> None:
        """Select the metric or the question in the row at `index`."""
        line = self._line_at(index)
        if line and line.kind in ("metric", "question"):
            self.question = int(line.key) if line.kind == "question" else None
            self.selected = line.key if line.kind == "metric" else self.selected
            self.selection_moved.emit()

    def _on_clicked(self, index: int, *_: int) -> None:
        if (line := self._line_at(index)) and line.kind == "fold":
            self.fold_clicked.emit()
        elif line and line.kind == "choice":
            corner = QPoint(0, self.rowViewportPosition(index) + self.rowHeight(index))
            self.choice_clicked.emit(self.viewport().mapToGlobal(corner))
        else:
            self._select(index)

    def _open(self, index: int, *_: int) -> None:
        if (line := self._line_at(index)) and line.kind == "question":
            self.question_opened.emit(int(line.key))

    def _on_heading_clicked(self, column: int) -> None:
        if column > MARK:
            header = self.horizontalHeader()
            corner = QPoint(header.sectionViewportPosition(column), header.height())
            self.design_clicked.emit(column - MARK - 1, header.mapToGlobal(corner))
