"""The Add button, whose menu offers whatever the model does not use yet."""

from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction, QPainter, QPaintEvent
from PySide6.QtWidgets import QMenu, QPushButton, QVBoxLayout, QWidget, QWidgetAction

from ...core.base.tables import Table
from ..widgets.labels import MUTED, TINTED, label, tooltip
from .document import Document
from .problems import problem_of

_MAX_LINE = 70
"""The most characters of a reason that is shown in place of a summary."""


@dataclass(frozen=True)
class Addition:
    """One line of the Add menu."""

    title: str
    summary: str
    """A line that says what is added."""
    edited: Callable[[], Table]
    """A function that returns the document with the addition."""
    then: Callable[[], None]
    """What happens after the edit, such as moving the focus to the new field."""


class _MenuItem(QWidget):
    """An addition's title above its summary. The menu handles the mouse and the keys."""

    def __init__(self, menu: QMenu, action: QAction, title: str, line: str) -> None:
        super().__init__()
        self._menu, self._action = menu, action
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        column = QVBoxLayout(self)
        column.setContentsMargins(12, 3, 12, 3)
        column.setSpacing(0)
        column.addWidget(label(title, bold=True))
        column.addWidget(label(line, MUTED))

    def paintEvent(self, event: QPaintEvent) -> None:
        if self._menu.activeAction() is self._action and self.isEnabled():
            with QPainter(self) as painter:
                painter.fillRect(self.rect(), self.palette().color(TINTED))


class AddButton(QPushButton):
    """Opens a menu of the additions that `offered` returns, by their keys.

    An addition that would make a valid model invalid is disabled, and says why.
    """

    def __init__(self, document: Document, offered: Callable[[], dict[str, Addition]]) -> None:
        super().__init__("+  Add…")
        self._document, self._offered = document, offered
        self.setAccessibleName("Add to the model")
        self.setToolTip("Add patience, classes, a discipline, a network and more")
        self.list = QMenu(self, toolTipsVisible=True)
        self.list.setAccessibleName("What to add")
        self.list.triggered.connect(self._on_triggered)
        self.list.hovered.connect(self._on_hovered)
        self.clicked.connect(self._open)

    def apply(self, key: str) -> None:
        """Make the addition with this key, as one undoable step."""
        addition = self._offered()[key]
        self._document.edit(addition.edited())
        addition.then()

    def _open(self) -> None:
        self.list.clear()
        for key, addition in self._offered().items():
            action, obstacle = QWidgetAction(self.list), self._obstacle(addition)
            line = obstacle if 0 < len(obstacle) <= _MAX_LINE else addition.summary
            action.setDefaultWidget(_MenuItem(self.list, action, addition.title, line))
            action.setText(f"{addition.title}: {addition.summary}")
            action.setData(key)
            action.setToolTip(tooltip(obstacle or addition.summary or addition.title))
            self.list.addAction(action)
            action.setEnabled(not obstacle)
        self.list.popup(self.mapToGlobal(self.rect().bottomLeft()))

    def _obstacle(self, addition: Addition) -> str:
        """Return why an addition does not fit a valid model, or "" if it does."""
        problem = self._document.scenario and problem_of(Document(addition.edited()))
        return problem.text if problem and not problem.request else ""

    def _on_hovered(self) -> None:
        self.list.update()

    def _on_triggered(self, action: QAction) -> None:
        if action.data() in self._offered():
            self.apply(action.data())
