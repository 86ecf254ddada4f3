"""Labels and tooltips that show any text as text, never as markup."""

from html import escape

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPalette
from PySide6.QtWidgets import QFrame, QHBoxLayout, QLabel, QMessageBox, QWidget

from .icons import IconButton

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


def tooltip(*paragraphs: str) -> str:
    return "".join(f"<p>{escape(paragraph)}</p>" for paragraph in paragraphs if paragraph)


def tell(parent: QWidget, title: str, text: str) -> None:
    """A message about a file, which leaves the event loop running."""
    box = QMessageBox(QMessageBox.Icon.Warning, title, text, QMessageBox.StandardButton.Ok, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.open()


class Banner(QFrame):
    """A remark that can be dismissed. Without text it is hidden."""

    dismissed = Signal()

    def __init__(self, text: str) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self.text = label(text, wrap=True)
        close = IconButton("cross", "Dismiss the remark")
        close.clicked.connect(self.hide)
        close.clicked.connect(self.dismissed)
        row = QHBoxLayout(self)
        row.setContentsMargins(8, 2, 2, 2)
        row.addWidget(self.text, 1)
        row.addWidget(close)
        if not text:
            self.hide()
