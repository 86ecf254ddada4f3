"""The results table: for each metric, theory's value, the estimate and a mark for the verdict."""

from collections.abc import Sequence
from itertools import groupby

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from ...core import Scenario
from ...core.base.formatting import number_text, with_unit
from ...core.model.metrics import Symbols
from ...core.runs.live import Snapshot
from ...study.comparisons.with_simulation import Row
from ..plots.marks import color_of
from ..widgets.labels import tooltip
from ..widgets.theme import colors_of
from .notes import formula_note, verdict_note

SYMBOL, NAME, THEORY, SIMULATION, MARK = range(5)
"""The indices of the columns. `MARK` holds the verdict: ✓, ✗, ? or an approximation's error."""
_HEADERS = ("", "", "Theory", "Simulation", "")
# Sample texts that set the initial width of each column.
_SAMPLE_TEXTS = ("Wq (min)", "fraction of time empty", "≈ 0.008888", "0.88888 ± 0.00088", "+8.8%")
_PADDING = 9
"""The pixels by which a column is wider than its text."""


class ResultsTable(QTableWidget):
    """A table with one row for each metric. `selected` is the key of the selected row's metric."""

    metric_selected = Signal(str)

    def __init__(self) -> None:
        super().__init__(0, len(_HEADERS))
        self.selected = "L"
        self._lines: list[Row | str] = []
        """The rows, with the name of each class or station as a heading before its rows."""
        self.setAccessibleName("Theory beside simulation")
        self.setHorizontalHeaderLabels(_HEADERS)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        header = self.horizontalHeader()
        header.setSectionsClickable(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        for column, text in enumerate(_SAMPLE_TEXTS):
            header.resizeSection(column, self.fontMetrics().horizontalAdvance(text) + _PADDING)
        self.currentCellChanged.connect(self._select)
        self.widths = header.length() + 18, header.length() - header.sectionSize(NAME) + 20
        """The table's width with the column of names, and without that column."""
        header.setSectionResizeMode(NAME, QHeaderView.ResizeMode.Stretch)

    def set_compact(self, compact: bool) -> None:
        """Hide or show the metrics' names. The tooltips and the notes still explain each row."""
        self.setColumnHidden(NAME, compact)
        self.horizontalHeader().setStretchLastSection(compact)

    def show_rows(
        self,
        rows: Sequence[Row],
        scenario: Scenario | None,
        snapshot: Snapshot | None,
        symbols: Symbols,
    ) -> None:
        """Show `rows`, grouped by class or station.

        The selected metric stays selected. If it has no row any more, the first row is selected.
        """
        self._lines = []
        for part, part_rows in groupby(rows, lambda row: row.metric.part):
            if part:
                self._lines.append(part)
            self._lines += part_rows
        keys = [line.metric.key if isinstance(line, Row) else "" for line in self._lines]
        with QSignalBlocker(self):
            self.setRowCount(len(keys))
            self.clearSpans()
            if scenario:
                self._fill_rows(scenario, bool(snapshot and snapshot.warming_up), symbols)
            if self.selected in keys and self.currentRow() != keys.index(self.selected):
                self.setCurrentCell(keys.index(self.selected), SYMBOL)
        self._color_header()
        self._fit_columns(restart=snapshot is None)
        frame = self.horizontalHeader().sizeHint().height() + 2
        self.setMaximumHeight(self.verticalHeader().length() + frame)
        if self.selected not in keys:
            self._select(0)

    def _fill_rows(self, scenario: Scenario, warming_up: bool, symbols: Symbols) -> None:
        """Fill in the cells of every metric and of every heading."""
        for index, line in enumerate(self._lines):
            if isinstance(line, Row):
                self._show_row(index, line, scenario.time_unit, warming_up, symbols)
            else:
                self._show_heading(index, line, scenario)

    def _fit_columns(self, *, restart: bool) -> None:
        """Widen any column whose text would be cut off, at the expense of the names.

        Columns only grow during a run. With `restart`, they may shrink again.
        """
        header, fonts = self.horizontalHeader(), self.fontMetrics()
        for column in (SYMBOL, THEORY, SIMULATION, MARK):
            indices = (index for index, line in enumerate(self._lines) if isinstance(line, Row))
            items = (self.item(index, column) for index in indices)
            sample = "✓ " if column == MARK else _SAMPLE_TEXTS[column]
            texts = [sample, *(item.text() for item in items if item)]
            width = max(map(fonts.horizontalAdvance, texts)) + _PADDING
            if restart or width > header.sectionSize(column):
                header.resizeSection(column, width)

    def _color_header(self) -> None:
        colors = colors_of(self)
        for column, color in ((THEORY, colors.theory), (SIMULATION, colors.simulation)):
            if item := self.horizontalHeaderItem(column):
                item.setForeground(QColor(color))

    def _select(self, index: int, *_: int) -> None:
        """Select the metric in the row at `index`, unless that row is a heading."""
        line = self._lines[index] if 0 <= index < len(self._lines) else None
        if isinstance(line, Row) and line.metric.key != self.selected:
            self.selected = line.metric.key
            self.metric_selected.emit(self.selected)

    def _show_row(
        self, index: int, row: Row, unit: str | None, warming_up: bool, symbols: Symbols
    ) -> None:
        """Fill in a metric's cells. During the warm-up, the estimate is grey and has no mark."""
        colors, metric, simulated = colors_of(self), row.metric, row.simulation
        symbol = with_unit(metric.base.symbol_in(symbols), metric.unit(unit))
        estimate = (
            number_text(simulated.estimate, 3) if simulated and warming_up else row.simulation_text
        )
        mark, verdict = ("", "") if warming_up else (row.mark, verdict_note(row))
        mark_color = {"covered": colors.good, "missed": colors.bad}.get(row.verdict, colors.muted)
        cells = (
            (symbol, colors.text, tooltip(metric.meaning)),
            (metric.name, colors.muted, tooltip(metric.meaning)),
            (row.theory_text, colors.theory, tooltip(row.theory_text, formula_note(row, symbols))),
            (
                estimate,
                colors.muted if warming_up else colors.simulation,
                tooltip(estimate, verdict),
            ),
            (mark, mark_color, tooltip(verdict)),
        )
        background = QColor(colors.selected if metric.key == self.selected else colors.base)
        for column, (text, color, tip) in enumerate(cells):
            self._show_cell(index, column, text, QColor(color), background).setToolTip(tip)

    def _show_heading(self, index: int, part: str, scenario: Scenario) -> None:
        """Show a station's name and load, or a class's name in its colour from the animation."""
        colors, queue = colors_of(self), scenario.system.parts[part]
        if scenario.stations:
            text = f"{part} · ρ = {queue.server_load:.4g}" if queue.servers else part
            color = QColor(colors.text)
        else:
            text, color = f"● {part}", color_of(scenario.system.index_of(part), colors)
        self.setSpan(index, 0, 1, len(_HEADERS))
        self._show_cell(index, SYMBOL, text, color, QColor(colors.window)).setToolTip("")

    def _show_cell(
        self, index: int, column: int, text: str, color: QColor, background: QColor
    ) -> QTableWidgetItem:
        """Set a cell's text and colours, and return its item, which is created on first use."""
        item = self.item(index, column)
        if item is None:
            item = QTableWidgetItem()
            side = Qt.AlignmentFlag.AlignLeft if column < THEORY else Qt.AlignmentFlag.AlignRight
            side = Qt.AlignmentFlag.AlignHCenter if column == MARK else side
            item.setTextAlignment(side | Qt.AlignmentFlag.AlignVCenter)
            self.setItem(index, column, item)
        item.setText(text)
        item.setForeground(color)
        item.setBackground(background)
        return item
