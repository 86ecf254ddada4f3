"""One line of the problem sheet: its question, its values, the user's answer and its working."""

from collections.abc import Sequence
from functools import partial
from typing import TypeVar

from PySide6.QtCore import QSizeF, Qt, Signal
from PySide6.QtGui import QColor, QFontMetrics, QPalette
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QVBoxLayout, QWidget

from ...core.document.worksheet import SheetLine
from ...study.homework.sheet.answering import AnswerMark, LineResult
from ...study.homework.sheet.running import VERDICT_MARKS
from ..panel.fields import LineEdit
from ..plots.export import MODEL_DESCRIPTION
from ..plots.plot import Plot
from ..results.notes import formula_note, verdict_note
from ..widgets.icons import IconButton
from ..widgets.labels import label, tooltip
from ..widgets.rich_text import HtmlPage, HtmlView
from ..widgets.theme import colors_of
from .answers import LineAnswers
from .controls import HIDDEN, WORKING, QuestionEdit
from .model import SheetModel
from .search_figure import cost_caption, cost_figure

Widget = TypeVar("Widget", bound=QWidget)
_NOTHING = LineAnswers(None, False, None, None, ())
_TYPING_PAGE = HtmlPage(html="Working…")


class Columns:
    """The widths in pixels of the sheet's columns, which its heading and its lines share."""

    def __init__(self, fonts: QFontMetrics) -> None:
        advance = fonts.horizontalAdvance
        self.button = fonts.height() + 8
        self.theory = advance("≈ 0.008888 /min")
        self.simulation = advance("0.0000888 ± 0.0000088 ✓")
        self.design = advance("0.8888 ± 0.008")
        self.answer = advance("0.888888 /min") + 12


def sized(widget: Widget, width: int) -> Widget:
    """Return a widget after fixing its width. A label's text is set on the right."""
    widget.setFixedWidth(width)
    if isinstance(widget, QLabel):
        widget.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
    return widget


def show_text(widget: QLabel, text: str, color: str, tip: str = "") -> None:
    """Set a label's text, colour and tooltip."""
    widget.setText(text)
    widget.setToolTip(tip)
    palette = widget.palette()
    if palette.color(QPalette.ColorRole.WindowText) != QColor(color):
        palette.setColor(QPalette.ColorRole.WindowText, QColor(color))
        widget.setPalette(palette)


class LineWidget(QWidget):
    """Shows and edits the line at `index`. After the last line, it is where a new one is typed.

    `moved` carries the index of the next line when Enter asks for it.
    """

    moved = Signal(int)

    def __init__(self, model: SheetModel, index: int, columns: Columns) -> None:
        super().__init__()
        self._model, self._index, self._columns = model, index, columns
        number = index + 1
        self.unfold = sized(IconButton("folded", f"Working of line {number}"), columns.button)
        self.unfold.setToolTip("Show or hide the working")
        self.unfold.clicked.connect(self._toggle_working)
        self.question = QuestionEdit(
            f"Line {number}", partial(model.suggestions, index), model.prompt
        )
        self.question.setMinimumWidth(columns.simulation)
        self.theory = sized(label(), columns.theory)
        self.simulation = sized(label(), columns.simulation)
        self.by_design: list[QLabel] = []
        self.answer = sized(LineEdit(f"My answer to line {number}"), columns.answer)
        self.answer.setToolTip("Your own answer, as you wrote it: 0.67, 2/3, 40 s or 8.5%")
        self.verdict = sized(label(bold=True), columns.button // 2 + 2)
        self.remove = sized(IconButton("cross", f"Remove line {number}"), columns.button)
        self.remove.clicked.connect(self._remove)
        self.message, self.hint = label(wrap=True), label(wrap=True)
        self.working = _GrowingPage(f"Steps of line {number}")
        self.plot: Plot | None = None
        self._plotted: object = None
        self._shown: object = None
        self._lay_out()
        for edit in (self.question, self.answer):
            edit.textEdited.connect(self._store)
        self.question.returnPressed.connect(self._finish_question)
        self.question.editingFinished.connect(self.refresh)

    def refresh(self) -> None:
        """Show the model's line and all that is known about it."""
        model, index = self._model, self._index
        line = model.lines[index] if index < len(model.lines) else SheetLine("")
        if not model.shows(index, self._typed):
            self.question.setText(line.question)
            self.question.setCursorPosition(0)
            self.answer.setText(line.answer)
        is_asked = bool(line.question.strip())
        known = model.answers.of_line(index) if is_asked else _NOTHING
        state = (line, known, index < len(model.lines), index in model.answers.unfolded)
        state += (model.hide_values, len(model.designs), model.document.scenario is None)
        state += (self.question.hasFocus(), self.question.meaning, colors_of(self))
        if state == self._shown:
            return
        self._shown, result = state, known.result
        self.answer.setVisible(is_asked or bool(line.answer))
        self.remove.setVisible(index < len(model.lines))
        can_unfold = is_asked and not (model.hide_values or (result and result.error))
        self.unfold.setVisible(can_unfold)
        self._show_values(known, is_asked and model.document.scenario is not None)
        self._show_message(result)
        self._show_mark(
            known.mark, is_due=bool(line.answer.strip() and result and not result.error)
        )
        self._show_working(known, can_unfold)

    @property
    def _typed(self) -> SheetLine:
        return SheetLine(self.question.text(), self.answer.text())

    def _lay_out(self) -> None:
        self._row = QHBoxLayout()
        self._row.setSpacing(6)
        for widget in (self.unfold, self.question, self.theory, self.simulation):
            self._row.addWidget(widget, widget is self.question)
        self._row.addSpacing(8)
        for widget in (self.answer, self.verdict, self.remove):
            self._row.addWidget(widget)
        for widget in (self.unfold, self.answer, self.remove):
            policy = widget.sizePolicy()
            policy.setRetainSizeWhenHidden(True)
            widget.setSizePolicy(policy)
        self._below = QVBoxLayout()
        self._below.setContentsMargins(self._columns.button + 9, 0, self._columns.button, 0)
        for widget in (self.message, self.hint, self.working):
            self._below.addWidget(widget)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addLayout(self._row)
        column.addLayout(self._below)

    def _show_values(self, known: LineAnswers, is_due: bool) -> None:
        colors, result, is_hidden = colors_of(self), known.result, self._model.hide_values
        theory, estimate, mark = result.cells if result else (WORKING * is_due, "", "")
        has_value = bool(result and not result.error)
        tips = "", ""
        if result and result.question and not is_hidden:
            tips = formula_note(result.row, self._model.symbols), verdict_note(result.row)
        if is_hidden:
            theory, estimate, mark = HIDDEN * has_value, "", ""
        elif result and has_value:
            estimate = estimate or WORKING * (not known.is_final)
            theory += f" {result.unit}" * (bool(result.unit) and theory[-1:].isdigit())
            estimate += f" {result.unit}" * (bool(result.unit) and theory == "–" and known.is_final)
        color = colors.muted if is_hidden else colors.theory
        show_text(self.theory, theory, color, tooltip(tips[0]))
        show_text(
            self.simulation, f"{estimate} {mark}".strip(), colors.simulation, tooltip(tips[1])
        )
        self._show_designs(known.by_design if has_value else ())

    def _show_designs(self, results: Sequence[LineResult | None]) -> None:
        colors, count = colors_of(self), 0 if self._model.hide_values else len(self._model.designs)
        while len(self.by_design) < count:
            self.by_design.append(sized(label(), self._columns.design))
            self.by_design[-1].setAlignment(Qt.AlignmentFlag.AlignCenter)
            self._row.insertWidget(3 + len(self.by_design), self.by_design[-1])
        for index, cell in enumerate(self.by_design):
            cell.setVisible(index < count)
            if index < len(results) and (result := results[index]):
                color = colors.simulation if "±" in result.best_text else colors.theory
                show_text(cell, result.best_text, color, tooltip(result.error, *result.remarks))
            else:
                show_text(cell, WORKING * (index < len(results)), colors.muted)

    def _show_message(self, result: LineResult | None) -> None:
        """Show the line's error or remarks. An error is grey while the line is being typed."""
        colors, error = colors_of(self), result.error if result else ""
        is_alarming = bool(error) and not self.question.hasFocus()
        remarks = " ".join(result.remarks) if result and not self._model.hide_values else ""
        remarks = f"{self.question.meaning} {remarks}".strip()
        self.question.mark_error(error * is_alarming)
        show_text(self.message, error or remarks, colors.bad if is_alarming else colors.muted)
        self.message.setVisible(bool(self.message.text()))

    def _show_mark(self, mark: AnswerMark | None, *, is_due: bool) -> None:
        colors, verdict = colors_of(self), mark.verdict if mark else None
        color = {"correct": colors.good, "wrong": colors.bad}.get(verdict or "", colors.muted)
        sign = VERDICT_MARKS.get(verdict or "", WORKING * (is_due and not mark))
        show_text(self.verdict, sign, color)
        self.verdict.setAccessibleName(f"Verdict: {verdict or 'none'}")
        show_text(self.hint, mark.text if mark else "", color)
        self.hint.setVisible(bool(mark and (mark.hint or verdict != "correct")))

    def _show_working(self, known: LineAnswers, can_unfold: bool) -> None:
        is_open = can_unfold and self._index in self._model.answers.unfolded
        self.unfold.set_icon_and_text("unfolded" if is_open else "folded", self.unfold.text())
        self.working.setVisible(is_open)
        self.working.show_page((is_open and known.working) or _TYPING_PAGE)
        search = known.result.search if is_open and known.result else None
        has_curve = bool(search and search.curve and search.value is not None)
        if search and has_curve and search is not self._plotted:
            if self.plot is None:
                self.plot = Plot("Cost curve")
                self.plot.setFixedHeight(14 * self.fontMetrics().height())
                self._below.insertWidget(2, self.plot)
            self._plotted = search
            self.plot.setProperty(MODEL_DESCRIPTION, cost_caption(search))
            self.plot.show_figure(cost_figure(search))
        if self.plot:
            self.plot.setVisible(has_curve)

    def _store(self) -> None:
        self._model.set_line(self._index, self._typed)

    def _finish_question(self) -> None:
        self.question.close_list()
        if self.question.text().strip():
            self.moved.emit(self._index + 1)

    def _remove(self) -> None:
        self._model.remove_line(self._index)

    def _toggle_working(self) -> None:
        self._model.set_unfolded(self._index, self._index not in self._model.answers.unfolded)


class _GrowingPage(HtmlView):
    """A page that is as tall as its text, so that it scrolls with the sheet."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.setFrameShape(QFrame.Shape.StyledPanel)
        self.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.document().documentLayout().documentSizeChanged.connect(self._fit)

    def _fit(self, size: QSizeF) -> None:
        self.setFixedHeight(round(size.height()) + 2 * self.frameWidth() + 2)
