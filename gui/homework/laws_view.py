"""The Solve view's page of the operational laws."""

from collections.abc import Callable
from html import escape

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QVBoxLayout, QWidget

from ...study import OperationalLaws
from ...study.homework.calculators.operational.applying import apply_laws
from ...study.homework.calculators.operational.names import OF_DEVICE, OF_SYSTEM
from ...study.homework.calculators.operational.reading import (
    GivenList,
    read_givens,
    split_givens,
)
from ...study.pages.markup import paragraphs_html, result_html, table_html
from ..panel.fields import Field
from ..studies.study_view import RenderSettings, StudyTask
from ..widgets.rich_text import HtmlPage
from .calculator_views import CalculatorView

_EXAMPLES = ("X = 1.5/s", "disk.V = 3", "disk.S = 30 ms")
_MAX_LINES = 200
_PROMPT = "Type what is known on the right, one measurement on each line."


class GivenLines(QWidget):
    """A field for each given, and an empty one for the next. `edited` carries all their lines."""

    edited = Signal(str)

    def __init__(self, text: str) -> None:
        super().__init__()
        self.fields: list[Field] = []
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(3)
        for line in text.split("\n")[:_MAX_LINES]:
            self._add_field(line)
        self._add_empty_fields()
        self._show_errors()

    def read(self) -> tuple[GivenList, list[Field]]:
        """Return the givens, and the field of each position among them. A line may have several."""
        typed = [(field, x) for field in self.fields for x in split_givens(field.edit.text())]
        return read_givens([given for _, given in typed]), [field for field, _ in typed]

    def _add_field(self, text: str) -> None:
        field = Field("given", "", f"Given {len(self.fields) + 1}")
        field.show_value(text)
        field.edited.connect(self._on_edited)
        field.edit.editingFinished.connect(self._show_errors)
        field.edit.returnPressed.connect(self._on_return)
        field.edit.stepped.connect(self._move_up)
        self._column.addWidget(field)
        if self.fields:
            QWidget.setTabOrder(self.fields[-1].edit, field.edit)
        self.fields.append(field)

    def _add_empty_fields(self) -> None:
        """Make the last field an empty one. While all are empty, they show an example."""
        while len(self.fields) < len(_EXAMPLES) or (
            self.fields[-1].edit.text() and len(self.fields) < _MAX_LINES
        ):
            self._add_field("")
        is_empty = not any(field.edit.text() for field in self.fields)
        for field, example in zip(self.fields, _EXAMPLES, strict=False):
            field.edit.setPlaceholderText(f"e.g. {example}" if is_empty else "")

    def _on_edited(self) -> None:
        self._add_empty_fields()
        self._show_errors(while_typing=True)
        lines = (field.edit.text().replace("\n", "; ") for field in self.fields)
        self.edited.emit("\n".join(filter(str.strip, lines)))

    def _show_errors(self, while_typing: bool = False) -> None:
        """Mark each faulty line, except one that is being typed and has no value yet."""
        listed, fields = self.read()
        reasons = {fields[index]: error.reason for index, error in listed.errors.items()}
        for field in self.fields:
            has_value = field.edit.text().partition("=")[2].strip()
            is_unfinished = while_typing and field.edit.hasFocus() and not has_value
            field.show_error("" if is_unfinished else reasons.get(field, ""))

    def _on_return(self) -> None:
        self._move_up(-1)

    def _move_up(self, lines: int) -> None:
        """Give the focus to the field that is so many `lines` above the one that has it."""
        edits = [field.edit for field in self.fields]
        index = next((i for i, edit in enumerate(edits) if edit is self.sender()), 0) - lines
        edits[min(max(index, 0), len(edits) - 1)].setFocus()


class LawsView(CalculatorView):
    """Applies the operational laws to lines of givens. It does not use the tab's model."""

    needs_model = False

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__(values)
        self.form.add_heading("What is known")
        self.lines = GivenLines(values.get("given", ""))
        self.lines.edited.connect(self._on_lines_edited)
        self.form.add(self.lines)
        self.form.add_checks({"complete": "These are all the devices"})
        self.form.add_note(
            "The system has X, N, R and Z. A device has U, S, V, D, X, N, R and m servers, as in "
            "cpu.U = 50%. An observation has T, A, C and a device's B. The model on the left plays "
            "no part."
        )

    def prepare(self, rendering: RenderSettings) -> Callable[[], StudyTask]:
        """Return a function that makes the task, which answers the lines that can be read."""
        listed, complete = self.lines.read()[0], "complete" in self.form.values

        def page() -> HtmlPage:
            if not listed.givens:
                return HtmlPage(html=_symbols_html())
            result = apply_laws(listed, complete=complete)
            return HtmlPage(html=_result_html(result, rendering.colors.bad))

        return lambda: StudyTask(lambda *_: [page()])

    def _on_lines_edited(self, text: str) -> None:
        self.form.set("given", text)


def _symbols_html() -> str:
    """Return the prompt, and what the symbols mean."""
    rows = [[symbol, OF_SYSTEM[symbol].meaning] for symbol in "XNRZTAC"]
    rows += [[f"disk.{symbol}", OF_DEVICE[symbol].meaning] for symbol in "USVDRBm"]
    return result_html([["name", "meaning"], *rows], lead=_PROMPT)


def _result_html(result: OperationalLaws, alert_color: str) -> str:
    """Return the contradictions, the values, the remarks and the working."""
    contradictions = "".join(
        f'<p style="color: {alert_color}"><b>Contradiction:</b> {escape(str(each))}</p>'
        for each in result.contradictions
    )
    values, working = (
        table_html(x) * bool(result.steps) for x in (result.table(), result.working())
    )
    return contradictions + values + paragraphs_html([*result.assumptions, *result.notes]) + working
