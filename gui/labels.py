"""Small widgets with text, which they show as text and never as markup."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import (
    QCheckBox,
    QLabel,
    QMessageBox,
    QPushButton,
    QWidget,
)

from ..study.pages.markup import paragraphs_html

MUTED = QPalette.ColorRole.PlaceholderText
ALARMED = QPalette.ColorRole.BrightText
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


def check_box(text: str, tip: str = "") -> QCheckBox:
    box = QCheckBox(text)
    box.setAccessibleName(text)
    box.setToolTip(tip)
    return box


def push_button(text: str) -> QPushButton:
    button = QPushButton(text)
    button.setAccessibleName(text)
    return button


def tooltip(*paragraphs: str) -> str:
    return paragraphs_html(paragraphs)


def tell(parent: QWidget, title: str, text: str) -> None:
    """A message about a file, which leaves the event loop running."""
    box = QMessageBox(QMessageBox.Icon.Warning, title, text, QMessageBox.StandardButton.Ok, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()
