"""The frame around a canvas, with its buttons and its hint."""

from pathlib import Path

from PySide6.QtGui import QPalette, QShowEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QToolButton, QVBoxLayout

from ...core import InputError
from ...core.base.files import write_file
from ..panel.fields import OneLineLabel
from ..plots.export import caption_of, drawing_bytes
from ..widgets.file_dialogs import ask_where_to_save
from ..widgets.labels import ALERT, MUTED, show_warning
from .canvas import Canvas
from .editing import DiagramEditor

_FORMATS = {".png": "Picture", ".svg": "Vector drawing"}


def tool_button(text: str, name: str, tip: str) -> QToolButton:
    """Return a small button with a text, a name for screen readers and a tooltip."""
    button = QToolButton()
    button.setText(text)
    button.setAccessibleName(name)
    button.setToolTip(tip)
    return button


class CanvasFrame(QFrame):
    """Keeps a canvas in step with its editor's document, between a row of buttons and a hint.

    A subclass may add widgets to the rows `heading`, `body` and `foot`.
    """

    def __init__(self, canvas: Canvas, editor: DiagramEditor) -> None:
        super().__init__()
        self.canvas, self._diagram_editor, node = canvas, editor, canvas.words.node
        self.setAutoFillBackground(True)
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.add = tool_button(
            f"+ {node.capitalize()}", f"Add a {node} to the diagram", f"Add a {node} (N)"
        )
        self.arrange = tool_button("Arrange", "Arrange", f"Arrange the {node}s automatically (A)")
        self.fit = tool_button("Fit", "Fit to the view", "Fit the diagram to the view (F)")
        self.hint = OneLineLabel(MUTED)
        self._remark = self.refusal = ""
        self.heading, self.body, self.foot = QHBoxLayout(), QHBoxLayout(), QHBoxLayout()
        self.column = QVBoxLayout(self)
        self._lay_out()
        editor.document.changed.connect(self._on_document_changed)
        editor.document.moved.connect(self._on_document_changed)
        canvas.node_moved.connect(editor.move_node)
        canvas.arrange_requested.connect(self._arrange)
        canvas.save_requested.connect(self._ask_to_save)
        canvas.hint_changed.connect(self.show_hint)
        self.add.clicked.connect(self._add_node)
        self.arrange.clicked.connect(self._arrange)
        self.fit.clicked.connect(canvas.fit)

    def show_document(self) -> None:
        """Show the document's diagram."""
        self.canvas.show_graph(self._diagram_editor.graph())

    def show_remark(self, text: str) -> None:
        """Show a text in place of the hint, while nothing on the canvas is selected."""
        if text != self._remark:
            self._remark = text
            self.show_hint()

    def show_refusal(self, text: str) -> None:
        """Say why something could not be done, until the next edit. An empty text ends that."""
        self.refusal = text
        self.show_hint()

    def show_hint(self) -> None:
        """Say what is wrong in the diagram, or else what can be done now."""
        canvas, problem = self.canvas, self._diagram_editor.problem
        is_busy = canvas.editor.item is not None or canvas.connecting_from is not None
        if not is_busy and (text := self.refusal or problem * bool(canvas.graph.wrong)):
            is_error = True
        else:
            text = canvas.hint if is_busy or canvas.selected else self._remark or canvas.hint
            is_error = is_busy and text == canvas.editor.accessibleDescription()
        self.hint.setText(text)
        self.hint.setForegroundRole(ALERT if is_error else MUTED)

    def save(self, path: str) -> None:
        """Save the diagram as it is in view, with a caption. An error is shown in a message box."""
        canvas = self.canvas
        selected, canvas.selected = canvas.selected, None
        try:
            about = canvas.accessibleName(), Path(path).suffix, caption_of(self)
            write_file(path, drawing_bytes(canvas, canvas.rect(), canvas.draw_picture, *about))
        except InputError as error:
            show_warning(self, "Cannot save the diagram", str(error))
        finally:
            canvas.selected = selected

    def showEvent(self, event: QShowEvent) -> None:
        self._on_document_changed()

    def _lay_out(self) -> None:
        self.heading.setContentsMargins(2, 2, 2, 0)
        self.heading.setSpacing(4)
        for button in (self.add, self.arrange, self.fit):
            self.heading.addWidget(button)
        self.heading.addStretch(1)
        self.body.addWidget(self.canvas, 1)
        self.foot.setContentsMargins(6, 0, 4, 2)
        self.foot.addWidget(self.hint, 1)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(0)
        self.column.addLayout(self.heading)
        self.column.addLayout(self.body, 1)
        self.column.addLayout(self.foot)

    def _on_document_changed(self) -> None:
        self.refusal = ""
        if self.isVisible():
            self.show_document()

    def _add_node(self) -> None:
        self.canvas.add_node()

    def _arrange(self) -> None:
        self.canvas.accept_text()
        self._diagram_editor.arrange()
        self.canvas.fit()

    def _ask_to_save(self) -> None:
        ask_where_to_save(self, "Save the diagram", "diagram", _FORMATS, self.save)
