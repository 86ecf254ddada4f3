"""Small widgets with text, which they show as text and never as markup."""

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
ALARMED = QPalette.ColorRole.BrightText
TINTED = QPalette.ColorRole.Midlight
NORMAL = QPalette.ColorRole.WindowText


def label(
    text: str = "", role: QPalette.ColorRole = NORMAL, *, wrap: bool = False, bold: bool = False
) -> QLabel:
    made = QLabel(text)
    made.setTextFormat(Qt.TextFormat.PlainText)
    made.setForegroundRole(role)
    made.setWordWrap(wrap)
    if wrap:
        made.setMinimumWidth(1)  # one long word must not widen its panel
    if bold:
        font = made.font()
        font.setBold(True)
        made.setFont(font)
    return made


class _CheckBox(QCheckBox):
    def paintEvent(self, event: QPaintEvent) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        super().paintEvent(event)
        self.initStyleOption(option := QStyleOptionButton())
        outline(
            self, self.style().subElementRect(QStyle.SubElement.SE_CheckBoxIndicator, option, self)
        )


def outline(control: QWidget, area: QRect) -> None:
    """Qt outlines a control in a darker shade of the window, which a dark theme does not show."""
    if colors_of(control) is DARK and control.isEnabled() and not control.hasFocus():
        with QPainter(control) as painter:
            painter.setPen(QColor(DARK.line).lighter(135))
            painter.drawRect(area.adjusted(0, 0, -1, -1))


def check_box(text: str, tip: str = "") -> QCheckBox:
    box = _CheckBox(text)
    box.setAccessibleName(text)
    box.setToolTip(tip)
    return box


def push_button(text: str) -> QPushButton:
    button = QPushButton(text)
    button.setAccessibleName(text)
    return button


def shortened(title: str) -> str:
    """For a tab."""
    return title if len(title) <= 24 else title[:23].rstrip() + "…"


def tooltip(*paragraphs: str) -> str:
    return paragraphs_html(paragraphs)


def tell(parent: QWidget, title: str, text: str) -> None:
    """A message about a file, which leaves the event loop running."""
    box = QMessageBox(QMessageBox.Icon.Warning, title, text, QMessageBox.StandardButton.Ok, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()
