"""The input controls of the parameter panel and the forms.

Numbers are typed into text fields, because spin boxes round them and misread decimal commas.
"""

from collections.abc import Mapping

from PySide6.QtCore import QEvent, QSize, Qt, Signal
from PySide6.QtGui import (
    QColor,
    QKeyEvent,
    QKeySequence,
    QPainter,
    QPaintEvent,
    QPalette,
    QPen,
    QWheelEvent,
)
from PySide6.QtWidgets import (
    QComboBox,
    QHBoxLayout,
    QLabel,
    QLineEdit,
    QSizePolicy,
    QStyle,
    QStyleOptionComboBox,
    QStylePainter,
    QVBoxLayout,
    QWidget,
)

from ...core.document.unit_change import MAX_EDITABLE_ITEMS
from ..widgets.icons import IconButton
from ..widgets.labels import ALERT, MUTED, NORMAL, draw_dark_outline, label, tooltip
from ..widgets.theme import colors_of, is_theme_change
from .problems import FieldProblem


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

    def show_text(self, text: str) -> None:
        """Show a text. If it is the one that was typed, the cursor stays where it is."""
        if text != self.text():
            self.setText(text)
            self.setCursorPosition(len(text) if self.hasFocus() else 0)

    def mark_error(self, error: str) -> None:
        """Outline the field and give screen readers the error, or clear both for ""."""
        if error != self._error:
            self._error = error
            self.setAccessibleDescription(error)
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        super().paintEvent(event)
        if not self._error:
            draw_dark_outline(self, self.rect())
            return
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(QColor(colors_of(self).bad), 2))
            painter.drawRoundedRect(self.rect().adjusted(1, 1, -1, -1), 2, 2)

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


def captioned_row(caption: str | QLabel, control: QWidget) -> QWidget:
    """Return a row with a caption on the left of a control."""
    row = QWidget()
    layout = QHBoxLayout(row)
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(3)
    caption_label = label(caption) if isinstance(caption, str) else caption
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


class OneLineLabel(QLabel):
    """A plain-text label of one line. A text that is too long is shortened, and is the tooltip."""

    def __init__(self, role: QPalette.ColorRole = NORMAL, *, bold: bool = False) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setForegroundRole(role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        font = self.font()
        font.setBold(bold)
        self.setFont(font)

    def paintEvent(self, event: QPaintEvent) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        shown = self.fontMetrics().elidedText(
            self.text(), Qt.TextElideMode.ElideRight, self.width()
        )
        self.setToolTip(tooltip(self.text()) if shown != self.text() else "")
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), shown)


class Message(QLabel):
    """The place for a problem with the `key` of a document. It is hidden while there is none."""

    def __init__(self, key: str) -> None:
        super().__init__(wordWrap=True)
        self.key = key
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setMinimumWidth(1)
        self.hide()

    def show_problem(self, problem: FieldProblem | None) -> None:
        """Show an error in red and a prompt in the usual colour, or hide the label for None."""
        self.setText(problem.text if problem else "")
        self.setForegroundRole(NORMAL if problem and problem.request else ALERT)
        self.setVisible(problem is not None)


class Heading(QWidget):
    """The title of a section of the panel, with a hint or a button that removes the section."""

    def __init__(self, title: str, *, removes: str = "") -> None:
        """Make a heading. `removes` is the name of its button, which it lacks without a name."""
        super().__init__()
        self.title, self.hint = label(title, bold=True), OneLineLabel(MUTED)
        self.hint.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.remove = small_button("cross", removes or f"Remove {title}")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(self.title)
        row.addWidget(self.hint, 1)
        row.addWidget(self.remove)
        self.remove.setVisible(bool(removes))


def small_button(shape: str, name: str) -> IconButton:
    """Return an icon button that is about as high as a line of text."""
    button = IconButton(shape, name)
    height = button.fontMetrics().height()
    button.setIconSize(QSize(height - 2, height - 2))
    button.setFixedSize(height + 6, height + 6)
    return button


class Field(QWidget):
    """A row with a caption, a text box and a unit, above an error message if the text is invalid.

    The caption may be a widget, and `name` is the name for screen readers. `edited` carries
    the field's key and the new text.
    """

    edited = Signal(str, str)

    def __init__(
        self, key: str, caption: str | QWidget, name: str, *buttons: QWidget, symbol: str = ""
    ) -> None:
        """Make a field. A `symbol` in place of a caption leaves more room for a long text."""
        super().__init__()
        self.key = key
        self.edit = LineEdit(name)
        self.edit.textEdited.connect(self._on_text_edited)
        self.error_label = Message(key)
        self._unit = label(role=MUTED)
        self._unit.hide()
        caption_widget = self._caption = label(caption) if isinstance(caption, str) else caption
        caption_widget.setFixedWidth(caption_width(self) if caption else 0)
        if isinstance(caption, str) and caption:
            self.set_caption(caption)
        row = QHBoxLayout()
        row.setSpacing(3)
        row.addWidget(caption_widget)
        if symbol:
            row.addWidget(label(f"{symbol} ="))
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
        self.edit.show_text(text)
        self.edit.setPlaceholderText(placeholder)
        self._unit.setText(unit)
        is_bare = not any(c.isalpha() and c not in "eE" for c in text or placeholder)
        self._unit.setVisible(bool(unit and is_bare))

    def set_caption(self, text: str) -> None:
        """Set the caption. If it is too long, shorten it and put the full text in a tooltip."""
        elided = self.fontMetrics().elidedText(
            text, Qt.TextElideMode.ElideRight, caption_width(self)
        )
        self._caption.setProperty("text", elided)
        self._caption.setToolTip(tooltip(text) if elided != text else "")

    def show_error(self, reason: str) -> None:
        """Mark the field and show the reason under it, or clear the error for ""."""
        text = reason[:1].upper() + reason[1:]
        self.show_problem(FieldProblem(self.key, None, text) if reason else None)
        self.edit.mark_error(reason)

    def show_problem(self, problem: FieldProblem | None) -> None:
        """Show a problem under the field, or none. Only an error outlines the field."""
        self.edit.mark_error(problem.text if problem and not problem.request else "")
        self.error_label.show_problem(problem)

    def changeEvent(self, event: QEvent) -> None:
        """Redraw an invalid field's outline in the colour of a new theme."""
        if is_theme_change(event) and (reason := self.edit.accessibleDescription()):
            self.edit.mark_error("")
            self.edit.mark_error(reason)
        super().changeEvent(event)

    def _on_text_edited(self, text: str) -> None:
        self.edited.emit(self.key, text)
