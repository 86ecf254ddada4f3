"""The problem sheet as a page of the Solve view."""

from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtGui import QPalette, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QGridLayout, QHBoxLayout, QLabel, QToolButton, QVBoxLayout, QWidget

from ...core.document.worksheet import SheetLine
from ...study.homework.sheet.designs import design_description, design_name
from ...study.homework.sheet.suggestions import Suggestion, first_examples
from ..studies.study_view import RenderSettings
from ..widgets.labels import MUTED, label, push_button, tooltip
from ..widgets.layouts import ScrollingColumn, horizontal_separator
from ..widgets.theme import colors_of, is_theme_change
from .controls import PinButton, show_design_menu
from .line import Columns, LineWidget, show_text, sized
from .model import SheetModel

_EXAMPLES_HEADING = "Type a formula, or a few words and Enter. Or click an example and change it:"


class SheetView(QWidget):
    """A list of lines, each answered as it is typed, above examples of what can be asked."""

    report_requested = Signal()

    def __init__(self, model: SheetModel) -> None:
        super().__init__()
        self._model, self._columns = model, Columns(self.fontMetrics())
        self.lines: list[LineWidget] = []
        """A widget for each line, and one for the next line. Further ones are hidden."""
        self.examples: list[QToolButton] = []
        self._offered: list[Suggestion] = []
        self._meanings: list[QLabel] = []
        self._design_headings: list[QToolButton] = []
        self._headed: object = None
        self.notes, self.status = label(wrap=True), label(role=MUTED, wrap=True)
        self.pin, self.report = PinButton(model), push_button("Save as PDF or web page…")
        self.report.setToolTip("A report to print, with the model, these lines and their working")
        self.report.clicked.connect(self.report_requested)
        self._area = ScrollingColumn()
        self._list = QVBoxLayout()
        self._lay_out()
        self._resize_timer = QTimer(self, singleShot=True, interval=200)
        self._resize_timer.timeout.connect(self._update_rendering)
        model.changed.connect(self.refresh)

    def focus_line(self, index: int) -> None:
        """Put the cursor in the line at `index`, and scroll to it."""
        if index < len(self.lines) and not self.lines[index].isHidden():
            self.lines[index].question.setFocus()
            self._area.ensureWidgetVisible(self.lines[index].question)

    def refresh(self) -> None:
        """Show the model's lines and their answers, if the page is on screen."""
        if not self.isVisible():
            return
        model = self._model
        count = len(model.lines) + (not model.is_full)
        while len(self.lines) < count:
            self._add_line()
        for index, line in enumerate(self.lines):
            line.setVisible(index < count)
            if index < count:
                line.refresh()
        self._show_headings()
        self._show_examples()
        self._show_notes()
        self.report.setEnabled(model.document.scenario is not None)
        if model.answers.rendering and model.answers.rendering.symbols != model.symbols:
            self._update_rendering()

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()
        self._update_rendering()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._resize_timer.start()

    def changeEvent(self, event: QEvent) -> None:
        if is_theme_change(event):
            self.refresh()
            self._update_rendering()
        super().changeEvent(event)

    def _lay_out(self) -> None:
        columns = self._columns
        self._theory = sized(label(bold=True), columns.theory)
        self._simulation = sized(label(bold=True), columns.simulation)
        answer = label("My answer", bold=True)
        answer.setFixedWidth(columns.answer + columns.button // 2 + columns.button + 14)
        self._heading = QHBoxLayout()
        self._heading.setSpacing(6)
        self._heading.addSpacing(columns.button + 8)
        for widget in (label("Question", bold=True), self._theory, self._simulation):
            self._heading.addWidget(widget, self._heading.count() == 1)
        self._heading.addSpacing(8)
        self._heading.addWidget(answer)
        self._grid = QGridLayout()
        self._grid.setContentsMargins(columns.button + 6, 14, 0, 0)
        self._grid.setVerticalSpacing(0)
        self._grid.addWidget(label(_EXAMPLES_HEADING, MUTED, wrap=True), 0, 0, 1, 2)
        self._grid.setColumnStretch(1, 1)
        self._list.setSpacing(6)
        self.notes.setContentsMargins(columns.button + 8, 0, 0, 0)
        content = self._area.column
        content.setContentsMargins(0, 4, 4, 4)
        for layout in (self._heading, self._list):
            content.addLayout(layout)
        content.addWidget(self.notes)
        content.addLayout(self._grid)
        content.addStretch(1)
        footer = QHBoxLayout()
        for widget in (self.pin, self.report, self.status):
            footer.addWidget(widget, widget is self.status)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self._area, 1)
        column.addWidget(horizontal_separator())
        column.addLayout(footer)

    def _add_line(self) -> None:
        line = LineWidget(self._model, len(self.lines), self._columns)
        line.moved.connect(self.focus_line)
        self._list.addWidget(line)
        previous = self.lines[-1].remove if self.lines else self._area
        for control in (line.unfold, line.question, line.answer, line.remove):
            QWidget.setTabOrder(previous, control)
            previous = control
        self.lines.append(line)

    def _show_headings(self) -> None:
        model, colors = self._model, colors_of(self)
        show_text(self._theory, "Theory", colors.theory)
        show_text(self._simulation, "Simulation" * (not model.hide_values), colors.simulation)
        designs = [] if model.hide_values else [*model.designs]
        scenario = model.document.scenario
        names = [design_name(x, scenario.time_unit) if scenario else x.name for x in designs]
        if (designs, names) == self._headed:
            return
        self._headed = designs, names
        while len(self._design_headings) < len(designs):
            button = sized(QToolButton(autoRaise=True), self._columns.design)
            button.clicked.connect(self._show_design_menu)
            self._heading.insertWidget(4 + len(self._design_headings), button)
            self._design_headings.append(button)
        for index, button in enumerate(self._design_headings):
            button.setVisible(index < len(designs))
            if index < len(designs):
                button.setText(f"{names[index]} ▾".replace("&", "&&"))
                button.setAccessibleName(f"Pinned design {names[index]}")
                button.setToolTip(tooltip(*design_description(designs[index])))

    def _show_examples(self) -> None:
        """List examples with numbers that suit the model. An invalid model keeps the last ones."""
        scenario = self._model.document.scenario
        self._offered = first_examples(scenario, self._model.symbols) if scenario else self._offered
        for index, each in enumerate(self._offered):
            if index == len(self.examples):
                self.examples.append(QToolButton(autoRaise=True))
                self.examples[index].setCursor(Qt.CursorShape.PointingHandCursor)
                self.examples[index].clicked.connect(self._add_example)
                self._meanings.append(label(role=MUTED, wrap=True))
                self._grid.addWidget(self.examples[index], index + 1, 0)
                self._grid.addWidget(self._meanings[index], index + 1, 1)
            palette = self.palette()
            palette.setBrush(QPalette.ColorRole.ButtonText, palette.link())
            self.examples[index].setPalette(palette)
            self.examples[index].setText(each.text.replace("&", "&&"))
            self.examples[index].setAccessibleName(f"Add the example: {each.meaning}")
            self._meanings[index].setText(each.meaning)
        for index, widgets in enumerate(zip(self.examples, self._meanings, strict=True)):
            for widget in widgets:
                widget.setVisible(index < len(self._offered))

    def _show_notes(self) -> None:
        """Show why nothing is answered, or the notes that concern every line."""
        model, colors = self._model, colors_of(self)
        if model.document.scenario is None:
            show_text(self.notes, "Complete the model on the left to see answers.", colors.muted)
        else:
            notes = () if model.hide_values else model.answers.notes
            show_text(self.notes, " ".join(notes), colors.muted)
        self.notes.setVisible(bool(self.notes.text()))

    def _update_rendering(self) -> None:
        """Tell the answers how to typeset the working for this page."""
        width = max(self.width() - 2 * self._columns.button - 80, 300) // 50 * 50
        scale = self.devicePixelRatioF()
        rendering = RenderSettings(self._model.symbols, colors_of(self), scale, width)
        if rendering != self._model.answers.rendering:
            self._model.answers.rendering = rendering
            self._model.answers.update()

    def _add_example(self) -> None:
        index = len(self._model.lines)
        clicked = next(i for i, each in enumerate(self.examples) if each is self.sender())
        self._model.set_line(index, SheetLine(self._offered[clicked].text))
        self.focus_line(index)

    def _show_design_menu(self) -> None:
        index = next(i for i, each in enumerate(self._design_headings) if each is self.sender())
        button = self._design_headings[index]
        show_design_menu(self._model, index, self, button.mapToGlobal(button.rect().bottomLeft()))
