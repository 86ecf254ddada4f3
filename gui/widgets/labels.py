"""Labels, buttons and message boxes, which show their text literally and never as markup."""

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPalette
from PySide6.QtWidgets import (
    QCheckBox,
    QLabel,
    QMessageBox,
    QPushButton,
    QStyle,
    QStyleOptionButton,
    QWidget,
)

from ...study.pages.markup import paragraphs_html
from .theme import DARK, colors_of

MUTED = QPalette.ColorRole.PlaceholderText
"""The palette role of grey, secondary text."""
ALERT = QPalette.ColorRole.BrightText
"""The palette role of red text, for errors."""
TINTED = QPalette.ColorRole.Midlight
"""The palette role of a background that is tinted blue."""
NORMAL = QPalette.ColorRole.WindowText


def label(
    text: str = "", role: QPalette.ColorRole = NORMAL, *, wrap: bool = False, bold: bool = False
) -> QLabel:
    """Return a plain-text label in the colour of `role`."""
    widget = QLabel(text)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setForegroundRole(role)
    widget.setWordWrap(wrap)
    if wrap:
        widget.setMinimumWidth(1)  # one long word must not widen its panel
    if bold:
        font = widget.font()
        font.setBold(True)
        widget.setFont(font)
    return widget


class _CheckBox(QCheckBox):
    """A check box whose outline is visible in the dark theme."""

    def paintEvent(self, event: QPaintEvent) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        super().paintEvent(event)
        self.initStyleOption(option := QStyleOptionButton())
        draw_dark_outline(
            self, self.style().subElementRect(QStyle.SubElement.SE_CheckBoxIndicator, option, self)
        )


def draw_dark_outline(control: QWidget, area: QRect) -> None:
    """Draw a light outline around `area` of an enabled, unfocused control in the dark theme.

    Qt's own outline is a darker shade of the window's colour, which is invisible in that theme.
    """
    if colors_of(control) is DARK and control.isEnabled() and not control.hasFocus():
        with QPainter(control) as painter:
            painter.setPen(QColor(DARK.line).lighter(135))
            painter.drawRect(area.adjusted(0, 0, -1, -1))


def check_box(text: str, tip: str = "") -> QCheckBox:
    """Return a check box with an accessible name and the tooltip `tip`."""
    box = _CheckBox(text)
    box.setAccessibleName(text)
    box.setToolTip(tip)
    return box


def push_button(text: str) -> QPushButton:
    """Return a push button with an accessible name."""
    button = QPushButton(text)
    button.setAccessibleName(text)
    return button


def shorten_title(title: str) -> str:
    """Return `title`, cut to at most 24 characters with an ellipsis so that it fits a tab."""
    return title if len(title) <= 24 else title[:23].rstrip() + "…"


def shorten_notation(notation: str) -> str:
    """Return a notation that fits a tab: if it is long, "…" stands for its features in words."""
    kendall, word, _ = notation.partition(" with ")
    return f"{kendall}{word}…" if word and len(notation) > 28 else notation


def tooltip(*paragraphs: str) -> str:
    """Return the HTML of a tooltip that shows the paragraphs literally."""
    return paragraphs_html(paragraphs)


def show_warning(parent: QWidget, title: str, text: str) -> None:
    """Show a warning in a message box, without blocking the event loop."""
    box = QMessageBox(QMessageBox.Icon.Warning, title, text, QMessageBox.StandardButton.Ok, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()
