"""The text field that opens on a canvas, over a node's name or an arrow's label."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QFocusEvent, QKeyEvent
from PySide6.QtWidgets import QWidget

from ..panel.fields import LineEdit
from .graph import Item

_PASSING_FOCUS = (Qt.FocusReason.PopupFocusReason, Qt.FocusReason.ActiveWindowFocusReason)


class InPlaceEditor(LineEdit):
    """Edits the text of `item`. Enter or leaving the field emits `accepted`, and Esc `rejected`."""

    accepted = Signal()
    rejected = Signal()

    def __init__(self, canvas: QWidget) -> None:
        super().__init__("Text on the diagram")
        self.setParent(canvas)
        self._canvas = canvas
        self.item: Item | None = None
        self._centre = 0j
        self.setMaxLength(2000)
        self.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.textEdited.connect(self._fit)
        self.hide()

    def open(self, item: Item, text: str, name: str, centre: complex) -> None:
        """Show the field around a pixel, with its text selected. `name` is for screen readers."""
        self.item, self._centre = item, centre
        self.setAccessibleName(name)
        self.mark_error("")
        self.setText(text)
        self._fit()
        self.show()
        self.setFocus()
        self.selectAll()

    def move_to(self, centre: complex) -> None:
        """Keep the field over its item, which is now at this pixel."""
        self._centre = centre
        self._fit()

    def finish(self) -> None:
        """Hide the field, and give the canvas the focus if the field had it."""
        self.item = None
        if self.hasFocus():
            self._canvas.setFocus()
        self.hide()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Handle Enter and Esc, and keep every key from the canvas."""
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
            self.accepted.emit()
        elif event.key() == Qt.Key.Key_Escape:
            self.rejected.emit()
        else:
            super().keyPressEvent(event)
        event.accept()

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        if self.item is not None and event.reason() not in _PASSING_FOCUS:
            self.accepted.emit()

    def _fit(self) -> None:
        fonts, room = self.fontMetrics(), self._canvas.size()
        text = max(map(fonts.horizontalAdvance, (self.text(), self.placeholderText(), "0000")))
        width, height = min(text + 2 * fonts.height(), room.width()), self.sizeHint().height()
        left = min(max(round(self._centre.real - width / 2), 0), room.width() - width)
        top = min(max(round(self._centre.imag - height / 2), 0), room.height() - height)
        self.setGeometry(left, top, width, height)
