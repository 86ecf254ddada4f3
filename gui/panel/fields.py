"""The input controls of the parameter panel and the forms.

Numbers are typed into text fields, because spin boxes round them and misread decimal commas.
"""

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
from ...core.base.units import is_unit
from ...core.document.unit_change import MAX_EDITABLE_ITEMS
from ..widgets.labels import ALERT, MUTED, draw_dark_outline, label, tooltip
from ..widgets.theme import colors_of, is_theme_change


class LineEdit(QLineEdit):
    """A line edit that can be marked as invalid, and that leaves undo and redo to the document.

    `stepped` carries 1 for the Up key and -1 for the Down key.
    """

    stepped = Signal(int)

    def __init__(self, name: str) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setMaxLength(10_000_000)
        self.setMinimumWidth(40)
        self._error = ""

    def mark_error(self, error: str) -> None:
        """Outline the field and give screen readers the error, or clear both for ""."""
        if error != self._error:
            self._error = error
            self.setAccessibleDescription(error)
            border = f"QLineEdit {{ border: 2px solid {colors_of(self).bad}; border-radius: 3px; }}"
            self.setStyleSheet(border if error else "")

    def paintEvent(self, event: QPaintEvent) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        super().paintEvent(event)
        if not self._error:
            draw_dark_outline(self, self.rect())

    def event(self, event: QEvent) -> bool:
        """Let undo, redo, Ctrl+E and Ctrl+D through to the window's menus."""
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent):
            keys = QKeySequence.StandardKey
            if event.matches(keys.Undo) or event.matches(keys.Redo) or _is_menu_shortcut(event):
                return False
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Emit `stepped` for Up and Down, and ignore undo and redo."""
        keys = QKeySequence.StandardKey
        if event.key() in (Qt.Key.Key_Up, Qt.Key.Key_Down):
            self.stepped.emit(1 if event.key() == Qt.Key.Key_Up else -1)
        elif not (event.matches(keys.Undo) or event.matches(keys.Redo)):
            super().keyPressEvent(event)


def _is_menu_shortcut(event: QKeyEvent) -> bool:
    """Return whether the key is Ctrl+E or Ctrl+D.

    These are menu shortcuts, which a line edit on Linux would otherwise consume.
    """
    control = event.modifiers() == Qt.KeyboardModifier.ControlModifier
    return control and event.key() in (Qt.Key.Key_E, Qt.Key.Key_D)


class Choice(QComboBox):
    """A drop-down list with a value for each caption.

    It ignores the mouse wheel, so that scrolling the panel does not change it.
    """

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
        """Offer the options, a map from caption to value, and select `value`."""
        if options != self._options:
            self._options, self.values = options, list(options.values())
            self.clear()
            self.addItems(list(options))
            self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 12)
        self.show_value(value)

    @property
    def value(self) -> object:
        """The value of the selected option."""
        return self.values[self.currentIndex()]

    def show_value(self, value: object) -> None:
        """Select the option with this value, or else the first option."""
        self.setCurrentIndex(self.values.index(value) if value in self.values else 0)

    def paintEvent(self, event: QPaintEvent) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        """Paint the box, and shorten a text that is too long with an ellipsis."""
        self.initStyleOption(option := QStyleOptionComboBox())
        box, field = QStyle.ComplexControl.CC_ComboBox, QStyle.SubControl.SC_ComboBoxEditField
        width = self.style().subControlRect(box, option, field, self).width() - 2
        option.currentText = self.fontMetrics().elidedText(
            self.currentText(), Qt.TextElideMode.ElideRight, width
        )
        painter = QStylePainter(self)
        with painter:
            painter.drawComplexControl(box, option)
            painter.drawControl(QStyle.ControlElement.CE_ComboBoxLabel, option)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


def caption_width(widget: QWidget) -> int:
    """Return the width in pixels of the captions left of the controls, in the widget's font."""
    return widget.fontMetrics().horizontalAdvance("packet size") + 30


def panel_width(widget: QWidget) -> int:
    """Return the width in pixels of the parameter panel, in the widget's font."""
    return widget.fontMetrics().horizontalAdvance("0") * 27 + 52


def captioned_row(caption: str, control: QWidget) -> QWidget:
    """Return a row with a caption on the left of a control."""
    row = QWidget()
    layout = QHBoxLayout(row)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(3)
    caption_label = label(caption)
    caption_label.setFixedWidth(caption_width(row))
    layout.addWidget(caption_label)
    layout.addWidget(control, 1)
    return row


def section_layout(widget: QWidget) -> QVBoxLayout:
    """Give a section of the panel a vertical layout, and return the layout."""
    column = QVBoxLayout(widget)
    column.setContentsMargins(0, 0, 0, 8)
    column.setSpacing(4)
    return column


class Field(QWidget):
    """A row with a caption, a text box and a unit, above an error message if the text is invalid.

    The caption may be a widget, and `name` is the name for screen readers. `edited` carries
    the field's key and the new text.
    """

    edited = Signal(str, str)

    def __init__(self, key: str, caption: str | QWidget, name: str, *buttons: QWidget) -> None:
        super().__init__()
        self.key = key
        self.edit = LineEdit(name)
        self.edit.textEdited.connect(self._on_text_edited)
        self.error_label = label(role=ALERT, wrap=True)
        self.error_label.hide()
        self._unit = label(role=MUTED)
        self._unit.hide()
        caption_widget = self._caption = label(caption) if isinstance(caption, str) else caption
        caption_widget.setFixedWidth(caption_width(self) if caption else 0)
        if isinstance(caption, str) and caption:
            self.set_caption(caption)
        row = QHBoxLayout()
        row.setSpacing(3)
        row.addWidget(caption_widget)
        row.addWidget(self.edit, 1)
        for widget in (self._unit, *buttons):
            row.addWidget(widget)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(2)
        column.addLayout(row)
        column.addWidget(self.error_label)

    def show_value(self, value: object, unit: str = "", placeholder: str = "") -> None:
        """Show a value, with `unit` beside it unless the text has a unit of its own.

        A list is joined with semicolons. One that is too long to edit shows only its item count.
        """
        if isinstance(value, list) and len(value) > MAX_EDITABLE_ITEMS:
            value, placeholder = "", f"{len(value):,} values"
        text = "; ".join(map(str, value)) if isinstance(value, list) else str(value)
        if text != self.edit.text():
            self.edit.setText(text)
            self.edit.setCursorPosition(len(text) if self.edit.hasFocus() else 0)
        self.edit.setPlaceholderText(placeholder)
        self._unit.setText(unit)
        self._unit.setVisible(bool(unit) and not any(c.isalpha() and c not in "eE" for c in text))

    def set_caption(self, text: str) -> None:
        """Set the caption. If it is too long, shorten it and put the full text in a tooltip."""
        elided = self.fontMetrics().elidedText(
            text, Qt.TextElideMode.ElideRight, caption_width(self)
        )
        self._caption.setProperty("text", elided)
        self._caption.setToolTip(tooltip(text) if elided != text else "")

    def show_error(self, reason: str) -> None:
        """Mark the field and show the reason under it, or clear the error for ""."""
        self.edit.mark_error(reason)
        self.error_label.setText(reason[:1].upper() + reason[1:])
        self.error_label.setVisible(bool(reason))

    def changeEvent(self, event: QEvent) -> None:
        """Redraw an invalid field's outline in the colour of a new theme."""
        if is_theme_change(event) and (reason := self.edit.accessibleDescription()):
            self.edit.mark_error("")
            self.edit.mark_error(reason)
        super().changeEvent(event)

    def _on_text_edited(self, text: str) -> None:
        self.edited.emit(self.key, text)


class ScaleSlider(QSlider):
    """A slider that scales a field's number from a quarter to four times what was last typed.

    A probability runs from 0 to 1 instead, and a count moves in whole numbers. `dragged` carries
    the field's new text, which keeps the typed unit.
    """

    dragged = Signal(str)
    _STEPS = 100
    """The number of positions on each side of the centre."""

    def __init__(self, name: str) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setRange(-self._STEPS, self._STEPS)
        self._text, self._typed_number, self._suffix, self._role = "", 1.0, "", ""
        self.valueChanged.connect(self._on_moved)

    def centre_on(self, text: str, role: str = "") -> None:
        """Centre the slider on the field's text, unless the slider itself produced that text.

        `role` is "count", "probability" or empty. The slider is disabled for a formula, and for a
        number that scaling cannot change.
        """
        if (text, role) == (self._text, self._role):
            return
        self._text, self._role = text, role
        try:
            number, unit = split_number(text)
        except InputError:
            number, unit = -1, ""
        self.setEnabled(is_unit(unit) and (number > 0 or (number == 0 and bool(role))))
        self._typed_number = float(number)
        self._suffix = unit if unit.startswith(("/", "%")) or not unit else f" {unit}"
        self.blockSignals(True)
        fraction = min(max(self._typed_number / self._certainty, 0), 1)
        self.setValue(round((2 * fraction - 1) * self._STEPS) if role == "probability" else 0)
        self.blockSignals(False)

    def step_by(self, steps: int) -> None:
        """Move the slider, unless it is disabled. A count changes by `steps` itself."""
        if self.isEnabled() and self._role == "count":
            self.dragged.emit(str(max(int(split_number(self._text)[0]) + steps, 0)))
        elif self.isEnabled():
            self.setValue(self.value() + steps)

    @property
    def _certainty(self) -> int:
        """A probability of 1 in the typed unit."""
        return 100 if self._suffix == "%" else 1

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Ignore the wheel, so that scrolling the panel does not change the number."""
        event.ignore()

    def _on_moved(self, position: int) -> None:
        """Emit the scaled number, rounded to three digits, or at the centre the typed number."""
        number = float(f"{self._typed_number * math.pow(4, position / self._STEPS):.3g}")
        number = number if position else self._typed_number
        if self._role == "probability":
            number = (position / self._STEPS + 1) / 2 * self._certainty
        elif self._role == "count":
            number = round(number if self._typed_number else max(position, 0) / 10)
        self._text = f"{number:.12g}{self._suffix}"
        self.dragged.emit(self._text)
