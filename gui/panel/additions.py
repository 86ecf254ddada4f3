"""The Add button, whose menu offers whatever the model does not use yet."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QAction, QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QMenu, QPushButton, QWidget, QWidgetAction

from ...core.base.tables import Table
from ..widgets.labels import MUTED, TINTED, label, tooltip
from .document import Document
from .problems import problem_of

_MAX_LINE = 70
"""The most characters of a reason that is shown in place of a summary."""
_MAX_TRIED = 40
"""In a network of more stations, trying every addition would hold up the menu."""
_GROUPS = ("Classes and stations", "Arrivals", "Waiting", "Servers", "")
"""The headings of the menu, in order. The last group has only a line above it."""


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
    group: str = ""
    """The heading under which it stands."""
    obstacle: str = ""
    """Why it cannot be added, where the error of the edited document would not say so."""


class _MenuItem(QWidget):
    """An addition's title beside its summary. The menu handles the mouse and the keys."""

    def __init__(self, menu: QMenu, action: QAction, title: str, line: str, width: int) -> None:
        super().__init__()
        self._menu, self._action = menu, action
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        name, height = label(title, bold=True), self.fontMetrics().height()
        name.setFixedWidth(width)
        row = QHBoxLayout(self)
        row.setContentsMargins(height, height // 6, height, height // 6)
        row.addWidget(name)
        row.addWidget(label(line, MUTED), 1)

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
        self.setToolTip("Add classes, a network, batches, patience, failures and more")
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
        offered, fonts = self._offered(), label(bold=True).fontMetrics()
        width = max(fonts.horizontalAdvance(f"{each.title}  ") for each in offered.values())
        for group in _GROUPS:
            members = {key: each for key, each in offered.items() if each.group == group}
            if members:
                self._add_heading(group)
            for key, addition in members.items():
                self._add_item(key, addition, width)
        corner, window = self.mapToGlobal(self.rect().bottomLeft()), self.window()
        top = window.mapToGlobal(window.rect().topLeft()).y()
        lowest = top + max(window.height() - self.list.sizeHint().height(), 0)
        if corner.y() > lowest:
            corner = QPoint(corner.x() + self.width(), lowest)
        self.list.popup(corner)

    def _add_heading(self, group: str) -> None:
        if not self.list.isEmpty():
            self.list.addSeparator()
        if group:
            action, heading = QWidgetAction(self.list), label(group, MUTED)
            heading.setContentsMargins(self.fontMetrics().height() // 2, 2, 0, 0)
            action.setDefaultWidget(heading)
            action.setText(group)
            self.list.addAction(action)
            action.setEnabled(False)

    def _add_item(self, key: str, addition: Addition, title_width: int) -> None:
        action, obstacle = QWidgetAction(self.list), self._obstacle(addition)
        reason = re.split(r"[;:.] ", obstacle)[0]
        line = reason if 0 < len(reason) <= _MAX_LINE else addition.summary
        action.setDefaultWidget(_MenuItem(self.list, action, addition.title, line, title_width))
        action.setText(f"{addition.title}: {addition.summary}")
        action.setData(key)
        action.setToolTip(tooltip(obstacle or addition.summary or addition.title))
        self.list.addAction(action)
        action.setEnabled(not obstacle)

    def _obstacle(self, addition: Addition) -> str:
        """Return why an addition does not fit a valid model, or "" if it does."""
        if addition.obstacle or len(self._document.table.get("stations", ())) > _MAX_TRIED:
            return addition.obstacle
        problem = self._document.scenario and problem_of(Document(addition.edited()))
        return problem.text if problem and not problem.request else ""

    def _on_hovered(self) -> None:
        self.list.update()

    def _on_triggered(self, action: QAction) -> None:
        if action.data() in self._offered():
            self.apply(action.data())
