"""Text fields for numbers. Spin boxes are no use: they misread decimal commas and round."""

import math
from collections.abc import Mapping

from PySide6.QtCore import QEvent, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QLineEdit,
    QSlider,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QVBoxLayout,
    QWidget,
)

from ...core import InputError
from ...core.base.numbers import split_number
from ...core.document.unit_change import LONGEST_TYPED_LIST
from ..widgets.labels import ALARMED, MUTED, label, outline, tooltip
from ..widgets.theme import colors_of, is_theme_change


class TextEdit(QLineEdit):
    """Leaves undo to the document, and reports the arrow keys."""

    stepped = Signal(int)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setMaxLength(10_000_000)
        self.setMinimumWidth(40)
        self._problem = ""

    def mark(self, problem: str) -> None:
        if problem != self._problem:
            self._problem = problem
            self.setAccessibleDescription(problem)
            border = f"QLineEdit {{ border: 2px solid {colors_of(self).bad}; border-radius: 3px; }}"
            self.setStyleSheet(border if problem else "")

    def paintEvent(self, event: QPaintEvent) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        super().paintEvent(event)
        if not self._problem:
            outline(self, self.rect())

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent):
            keys = QKeySequence.StandardKey
            if event.matches(keys.Undo) or event.matches(keys.Redo) or _is_run_key(event):
                return False
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        keys = QKeySequence.StandardKey
        if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self.stepped.emit(1 if event.key() == Qt.Key.Key_Up else -1)
        elif not (event.matches(keys.Undo) or event.matches(keys.Redo)):
            super().keyPressEvent(event)


def _is_run_key(event: QKeyEvent) -> bool:
    """Ctrl+E and Ctrl+D are menu shortcuts, which a line edit on Linux would keep."""
    control = event.modifiers() == Qt.KeyboardModifier.ControlModifier
    return control and event.key() in (Qt.Key.Key_E, Qt.Key.Key_D)


class Choice(QComboBox):
    """A drop-down list that a scroll of the panel does not change."""

    def __init__(self, name: str, options: Mapping[str, object]) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setMaxVisibleItems(20)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.values: list[object] = []
        self._options: Mapping[str, object] = {}
        self.show_options(options, None)

    def show_options(self, options: Mapping[str, object], value: object) -> None:
        if options != self._options:
            self._options, self.values = options, list(options.values())
            self.clear()
            self.addItems(list(options))
            self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 12)
        self.show_value(value)

    @property
    def value(self) -> object:
        return self.values[self.currentIndex()]

    def show_value(self, value: object) -> None:
        self.setCurrentIndex(self.values.index(value) if value in self.values else 0)

    def paintEvent(self, event: QPaintEvent) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        """A text that is too long ends in an ellipsis."""
        self.initStyleOption(option := QStyleOptionComboBox())
        box, field = QStyle.ComplexControl.CC_ComboBox, QStyle.SubControl.SC_ComboBoxEditField
        room = self.style().subControlRect(box, option, field, self).width() - 2
        option.currentText = self.fontMetrics().elidedText(
            self.currentText(), Qt.TextElideMode.ElideRight, room
        )
        painter = QStylePainter(self)
        with painter:
            painter.drawComplexControl(box, option)
            painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


def caption_width(widget: QWidget) -> int:
    return widget.fontMetrics().horizontalAdvance("packet size") + 30


def panel_width(widget: QWidget) -> int:
    return widget.fontMetrics().horizontalAdvance("0") * 27 + 52


def captioned(caption: str, control: QWidget) -> QWidget:
    row = QWidget()
    layout = QHBoxLayout(row)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(3)
    lead = label(caption)
    lead.setFixedWidth(caption_width(row))
    layout.addWidget(lead)
    layout.addWidget(control, 1)
    return row


class Field(QWidget):
    """A caption, a text box and its unit in a row; under them the reason, if it is invalid."""

    edited = Signal(str, str)

    def __init__(self, key: str, caption: str | QWidget, name: str, *buttons: QWidget) -> None:
        super().__init__()
        self.key = key
        self.edit = TextEdit(name)
        self.edit.textEdited.connect(self._typed)
        self.problem = label(role=ALARMED, wrap=True)
        self.problem.hide()
        self._unit = label(role=MUTED)
        self._unit.hide()
        lead = self._lead = label(caption) if isinstance(caption, str) else caption
        lead.setFixedWidth(caption_width(self) if caption else 0)
        if isinstance(caption, str) and caption:
            self.set_caption(caption)
        row = QHBoxLayout()
        row.setSpacing(3)
        row.addWidget(lead)
        row.addWidget(self.edit, 1)
        for widget in (self._unit, *buttons):
            row.addWidget(widget)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addLayout(row)
        column.addWidget(self.problem)

    def show_value(self, value: object, unit: str = "", placeholder: str = "") -> None:
        """`unit` is shown unless the text has its own."""
        if isinstance(value, list) and len(value) > LONGEST_TYPED_LIST:
            value, placeholder = "", f"{len(value):,} values"
        text = "; ".join(map(str, value)) if isinstance(value, list) else str(value)
        if text != self.edit.text():
            self.edit.setText(text)
            self.edit.setCursorPosition(len(text) if self.edit.hasFocus() else 0)
        self.edit.setPlaceholderText(placeholder)
        self._unit.setText(unit)
        self._unit.setVisible(bool(unit) and not any(c.isalpha() and c not in "eE" for c in text))

    def set_caption(self, text: str) -> None:
        """One that is too long ends in an ellipsis, and is whole in its tooltip."""
        cut = self.fontMetrics().elidedText(text, Qt.TextElideMode.ElideRight, caption_width(self))
        self._lead.setProperty("text", cut)
        self._lead.setToolTip(tooltip(text) if cut != text else "")

    def show_problem(self, reason: str) -> None:
        self.edit.mark(reason)
        self.problem.setText(reason[:1].upper() + reason[1:])
        self.problem.setVisible(bool(reason))

    def changeEvent(self, event: QEvent) -> None:
        if is_theme_change(event) and (reason := self.edit.accessibleDescription()):
            self.edit.mark("")
            self.edit.mark(reason)
        super().changeEvent(event)

    def _typed(self, text: str) -> None:
        self.edited.emit(self.key, text)


class ScaleSlider(QSlider):
    """Scales a field's number, from a quarter to four times what was last typed; its unit stays."""

    dragged = Signal(str)
    _STEPS = 100

    def __init__(self, name: str) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setRange(-self._STEPS, self._STEPS)
        self._text, self._anchor, self._suffix = "", 1.0, ""
        self.valueChanged.connect(self._moved)

    def follow(self, text: str) -> None:
        if text == self._text:
            return
        self._text = text
        try:
            number, unit = split_number(text)
        except InputError:
            number, unit = 0, ""
        self.setEnabled(number > 0)
        self._anchor = float(number)
        self._suffix = unit if unit.startswith("/") or not unit else f" {unit}"
        self.blockSignals(True)
        self.setValue(0)
        self.blockSignals(False)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()

    def _moved(self, place: int) -> None:
        number = float(f"{self._anchor * math.pow(4, place / self._STEPS):.3g}")
        self._text = f"{number if place else self._anchor:.12g}{self._suffix}"
        self.dragged.emit(self._text)
