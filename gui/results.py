"""Theory beside simulation: the table, and under it what its selected row means."""

import math
from html import escape
from itertools import groupby

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QColor, QGuiApplication
from PySide6.QtWidgets import (
    QAbstractItemView,
    QCheckBox,
    QFrame,
    QHeaderView,
    QTableWidget,
    QTableWidgetItem,
    QTextBrowser,
    QVBoxLayout,
    QWidget,
)

from ..core.model.formatting import number_text, with_unit
from ..core.model.metrics import Symbols
from ..core.runs.live import Snapshot
from ..study.approximating import approximated, exact_value
from ..study.comparison import Row, littles_law, rows_of
from ..theory import Solution
from ..theory.solution import formula_text
from ..theory.writing.terms import Style
from .labels import label, tooltip
from .plots.marks import color_of
from .session import Setup
from .solving import Theory
from .text_grid import TextGrid
from .theme import colors_of, is_theme_change

SYMBOL, NAME, THEORY, SIMULATION, MARK = range(5)
_HEADERS = ("", "", "Theory", "Simulation", "")
_WIDEST = ("Wq (min)", "share who must wait.", "≈ 0.008888", "0.88888 ± 0.00088", "+8.8%")
_PADDING = 9
_BY_CHANCE = "One interval in twenty is expected to miss by chance, and related rows miss together."


class Results(QWidget):
    metric_selected = Signal(str)

    def __init__(self, setup: Setup) -> None:
        super().__init__()
        self._setup = setup
        self._theory: Theory | None = None
        self.symbols: Symbols = "LW"
        self.rows: tuple[Row, ...] = ()
        self.parts: tuple[str, ...] = ()
        """The classes or stations that get rows."""
        self._solution: Solution | None = None
        self._snapshot: Snapshot | None = None
        self._lines: list[Row | str] = []
        """The rows, and before a part's its name."""
        self._selected = "L"
        self._html = ""
        self.heading = label(bold=True, wrap=True)
        self.table = self._make_table()
        self.notes = QTextBrowser()
        self.notes.setFrameShape(QFrame.Shape.NoFrame)
        self.notes.setAccessibleName("Notes on the selected row")
        self.notes.viewport().setAutoFillBackground(False)
        self.notes.setMinimumHeight(90)
        self.approximate = QCheckBox("Textbook approximations")
        self.approximate.setAccessibleName("Textbook approximations")
        self.approximate.setToolTip("Those of the selected row, with their errors")
        self.approximate.setChecked(setup.approximations)
        self.approximate.toggled.connect(self._show_approximations)
        self.approximations = TextGrid("Approximations of the selected row")
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.heading)
        layout.addWidget(self.table, 100)
        layout.addWidget(self.approximate)
        layout.addWidget(self.approximations)
        layout.addWidget(self.notes, 1)
        header = self.table.horizontalHeader()
        self._widths = header.length() + 2, header.length() - header.sectionSize(NAME) + 20
        header.setSectionResizeMode(NAME, QHeaderView.ResizeMode.Stretch)
        self.set_compact(False)

    def set_compact(self, compact: bool) -> None:
        """Without the names, which the tooltips and the notes still give."""
        self.table.setColumnHidden(NAME, compact)
        self.table.horizontalHeader().setStretchLastSection(compact)
        self.setFixedWidth(self._widths[compact])

    def show_run(self, theory: Theory | None, snapshot: Snapshot | None) -> None:
        solution = theory and theory.solution
        self._theory, self._solution, self._snapshot = theory, solution, snapshot
        self.rows = (
            rows_of(solution, snapshot.metrics if snapshot else {}, self.parts) if solution else ()
        )
        self.heading.setText(_heading(theory))
        self._lines = []
        for part, rows in groupby(self.rows, lambda row: row.metric.part):
            self._lines += [part] * bool(part) + list(rows)
        keys = [line.metric.key if isinstance(line, Row) else "" for line in self._lines]
        self.table.blockSignals(True)
        self.table.setRowCount(len(keys))
        self.table.clearSpans()
        for index, line in enumerate(self._lines):
            self._show_row(index, line) if isinstance(line, Row) else self._show_heading(
                index, line
            )
        if self._selected in keys and self.table.currentRow() != keys.index(self._selected):
            self.table.setCurrentCell(keys.index(self._selected), SYMBOL)
        self.table.blockSignals(False)
        self._fit_numbers(restart=snapshot is None)
        frame = self.table.horizontalHeader().sizeHint().height() + 2
        self.table.setMaximumHeight(self.table.verticalHeader().length() + frame)
        if keys and self._selected not in keys:
            self._select(0)
        self._show_approximations()
        self._show_notes()

    def copy(self) -> None:
        """To the clipboard, with tabs between the cells, for a spreadsheet."""
        lines = ["metric\tname\ttheory\tkind\testimate\tlow\thigh\tcaveat"]
        for row in self.rows:
            theory = (row.theory.value, row.theory.kind) if row.theory else ("", "")
            found = vars(row.simulation).values() if row.simulation else ("",) * 4
            cells = (row.metric.key, self._with_unit(row.metric.name, row), *theory, *found)
            lines.append("\t".join("" if cell is None else str(cell) for cell in cells))
        QGuiApplication.clipboard().setText("\n".join(lines))

    def changeEvent(self, event: QEvent) -> None:
        if is_theme_change(event):
            self._paint_table(self.table)
            self.show_run(self._theory, self._snapshot)
        super().changeEvent(event)

    def _make_table(self) -> QTableWidget:
        table = QTableWidget(0, len(_HEADERS))
        table.setAccessibleName("Theory beside simulation")
        table.setHorizontalHeaderLabels(_HEADERS)
        table.setShowGrid(False)
        table.setWordWrap(False)
        table.setTabKeyNavigation(False)
        table.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        table.setSelectionMode(QAbstractItemView.SelectionMode.NoSelection)
        table.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        table.verticalHeader().hide()
        table.verticalHeader().setDefaultSectionSize(self.fontMetrics().height() + 8)
        header = table.horizontalHeader()
        header.setSectionsClickable(False)
        header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        for column, text in enumerate(_WIDEST):
            header.resizeSection(column, self.fontMetrics().horizontalAdvance(text) + _PADDING)
        table.currentCellChanged.connect(self._select)
        self._paint_table(table)
        return table

    def _fit_numbers(self, *, restart: bool) -> None:
        """A number is never cut: its column grows for the rest of the run, and the names yield."""
        header, fonts = self.table.horizontalHeader(), self.fontMetrics()
        for column in (SYMBOL, THEORY, SIMULATION, MARK):
            places = (index for index, line in enumerate(self._lines) if isinstance(line, Row))
            items = (self.table.item(index, column) for index in places)
            texts = [_WIDEST[column], *(item.text() for item in items if item)]
            width = max(map(fonts.horizontalAdvance, texts)) + _PADDING
            if restart or width > header.sectionSize(column):
                header.resizeSection(column, width)

    def _paint_table(self, table: QTableWidget) -> None:
        colors = colors_of(self)
        for column, color in ((THEORY, colors.theory), (SIMULATION, colors.simulation)):
            if item := table.horizontalHeaderItem(column):
                item.setForeground(QColor(color))

    def _select(self, index: int, *_: int) -> None:
        line = self._lines[index] if 0 <= index < len(self._lines) else None
        if isinstance(line, Row) and line.metric.key != self._selected:
            self._selected = line.metric.key
            self.show_run(self._theory, self._snapshot)
            self.metric_selected.emit(self._selected)

    def _with_unit(self, text: str, row: Row) -> str:
        return with_unit(
            text, row.metric.unit(self._solution and self._solution.scenario.time_unit)
        )

    def _show_row(self, index: int, row: Row) -> None:
        colors = colors_of(self)
        warming = self._snapshot is not None and self._snapshot.warming_up
        found = row.simulation
        estimate = "–" if not found else number_text(found.estimate, 3) if warming else str(found)
        verdict_color = {"covered": colors.good, "missed": colors.bad}.get(row.verdict)
        verdict = "" if warming else _verdict_text(row)
        cells = (
            (
                self._with_unit(row.metric.base.symbol_in(self.symbols), row),
                colors.text,
                row.metric.meaning,
            ),
            (row.metric.name, colors.muted, row.metric.meaning),
            (row.theory_text, colors.theory, _theory_text(row, self.symbols)),
            (estimate, colors.muted if warming else colors.simulation, verdict),
            ("" if warming else row.mark, verdict_color or colors.muted, verdict),
        )
        background = QColor(colors.selected if row.metric.key == self._selected else colors.base)
        for column, (text, color, hint) in enumerate(cells):
            item = self._show_cell(index, column, text, QColor(color), background)
            item.setToolTip(tooltip(text * (column in (THEORY, SIMULATION)), hint))

    def _show_heading(self, index: int, part: str) -> None:
        """A class has its colour in the animation."""
        colors, text, color = colors_of(self), f"● {part}", None
        if (scenario := self._solution and self._solution.scenario) and scenario.stations:
            queue = scenario.parts[part]
            text = part + f" · ρ = {queue.server_load:.4g}" * bool(queue.servers)
        elif scenario:
            color = color_of(scenario.place_of(part), colors)
        self.table.setSpan(index, 0, 1, len(_HEADERS))
        item = self._show_cell(
            index, SYMBOL, text, color or QColor(colors.text), QColor(colors.window)
        )
        item.setToolTip("")

    def _show_cell(
        self, index: int, column: int, text: str, color: QColor, background: QColor
    ) -> QTableWidgetItem:
        item = self.table.item(index, column)
        if item is None:
            item = QTableWidgetItem()
            side = Qt.AlignmentFlag.AlignLeft if column < THEORY else Qt.AlignmentFlag.AlignRight
            side = Qt.AlignmentFlag.AlignHCenter if column == MARK else side
            item.setTextAlignment(side | Qt.AlignmentFlag.AlignVCenter)
            self.table.setItem(index, column, item)
        item.setText(text)
        item.setForeground(color)
        item.setBackground(background)
        return item

    def _show_approximations(self) -> None:
        theory, wanted = self._theory, self.approximate.isChecked()
        self._setup.approximations = wanted
        if not (theory and theory.pending):
            self.approximate.setVisible(bool(theory and theory.approximations))
        row = next((row for row in self.rows if row.metric.key == self._selected), None)
        if not (wanted and theory and theory.approximations and row):
            self.approximations.show_rows([])
            return
        truth, against = exact_value(theory.solution, row.metric.key), "error"
        if truth is None and row.simulation and row.verdict != "unsure":
            truth, against = row.simulation.estimate, "vs. run"
        found = approximated(theory.approximations, row.metric.key, truth)
        symbol = row.metric.symbol_in(self.symbols)
        rows = [[f"{symbol} by", "value", against], *(each.cells for each in found)]
        self.approximations.show_rows(
            rows if found else [[f"None is needed or known for {symbol}"]]
        )

    def _show_notes(self) -> None:
        colors, solution, snapshot = colors_of(self), self._solution, self._snapshot
        notes: list[tuple[str, str]] = []
        if solution:
            notes += [
                (note, colors.text if solution.stable else colors.bad) for note in solution.notes
            ]
        for row in self.rows:
            if row.metric.key != self._selected:
                continue
            notes.append(
                (f"{row.metric.symbol_in(self.symbols)}: {row.metric.meaning}.", colors.text)
            )
            if row.theory:
                notes.append((_theory_text(row, self.symbols), colors.theory))
            if snapshot and snapshot.warming_up:
                text = f"Warming up: the first {snapshot.warmup:,} customers will be left out."
                notes.append((text, colors.simulation))
            else:
                notes.append((_verdict_text(row), colors.simulation))
        little = snapshot and solution and solution.stable and littles_law(snapshot.metrics)
        if little:
            left, right = ("L", "λW") if self.symbols == "LW" else ("N", "λT")
            sides = f"{left} = {number_text(little[0])}, {right} = {number_text(little[1])}"
            lossy = solution and solution.scenario.most_present
            text = f"Little's law in this run: {sides}{', with λ the admitted rate' * bool(lossy)}."
            if not math.isclose(*little, rel_tol=0.01):
                text += " The two differ by the time of those who are present at its ends."
            notes.append((text, colors.muted))
        html = "".join(
            f'<p style="color:{color}; margin:0 0 6px 0">{escape(text)}</p>'
            for text, color in notes
            if text
        )
        if html != self._html:
            place = self.notes.verticalScrollBar().value()
            self.notes.setHtml(html)
            self.notes.verticalScrollBar().setValue(place)
            self._html = html


def _heading(theory: Theory | None) -> str:
    if theory is None:
        return "Mend the marked field to see results"
    solution = theory.solution
    if theory.pending:
        return f"{solution.model} · solving…"
    if not solution.stable:
        return f"{solution.model} · no steady state"
    if "L" not in solution.metrics:
        return f"{solution.model} · no formula for the queue length"
    return f"{solution.model} · {solution.metrics['L'].kind}: {solution.method}"


def _theory_text(row: Row, symbols: Symbols) -> str:
    if row.theory is None:
        return "Theory gives no value here."
    step = row.theory.step
    formula = formula_text(step, Style(symbols=symbols)) if step else row.theory.formula
    return f"{row.theory.kind.capitalize()} ({row.theory.method}): {formula}"


def _verdict_text(row: Row) -> str:
    found = row.simulation
    if found is None:
        return ""
    return {
        "covered": f"The 95% interval covers the exact value. {_BY_CHANCE}",
        "missed": f"The 95% interval misses the exact value. {_BY_CHANCE}",
        "approximation": f"The approximation is {row.mark} off the simulation's estimate.",
        "unsure": found.caveat or "",
        "none": "The margin is that of a 95% interval from batch means.",
    }[row.verdict]
