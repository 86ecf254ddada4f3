"""Layouts that give way on a small screen, so that nothing is clipped or overlaps."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QScrollArea,
    QTabBar,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)


class ScrollingColumn(QScrollArea):
    """Fills its room while that is enough for the widgets in `column`, and scrolls otherwise."""

    def __init__(self) -> None:
        super().__init__()
        self.setWidgetResizable(True)
        self.setFrameShape(QFrame.Shape.NoFrame)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        content = QWidget()
        self.column = QVBoxLayout(content)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(6)
        self.setWidget(content)


class Pair(QWidget):
    """Two widgets side by side, or one above the other where that would squeeze them."""

    def __init__(self, first: QWidget, second: QWidget) -> None:
        super().__init__()
        self._widgets = first, second
        self._box = QBoxLayout(QBoxLayout.Direction.LeftToRight, self)
        self._box.setContentsMargins(0, 0, 0, 0)
        self._box.setSpacing(6)
        self._box.addWidget(first, 1)
        self._box.addWidget(second, 1)
        self.setMinimumWidth(first.minimumWidth())

    def resizeEvent(self, event: QResizeEvent) -> None:
        stacked = self.width() < sum(widget.minimumWidth() for widget in self._widgets) + 6
        ways = QBoxLayout.Direction
        self._box.setDirection(ways.TopToBottom if stacked else ways.LeftToRight)


class TabBar(QTabBar):
    """Marks its current tab with a line, since a dark palette hardly sets it apart."""

    def __init__(self) -> None:
        super().__init__(expanding=False, drawBase=False, documentMode=True)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        tab = self.tabRect(self.currentIndex())
        top = tab.top() if self.shape() == QTabBar.Shape.RoundedSouth else tab.bottom() - 1
        with QPainter(self) as painter:
            painter.fillRect(tab.left() + 2, top, tab.width() - 4, 2, self.palette().highlight())


class Pages(QTabWidget):
    """Columns of widgets with their stretches, under tabs at the foot. `chosen` gives a key."""

    chosen = Signal(str)

    def __init__(
        self,
        name: str,
        pages: Mapping[str, tuple[str, Sequence[tuple[QWidget, int]]]],
        first: str | None,
    ) -> None:
        super().__init__(documentMode=True)
        self.setTabBar(TabBar())
        self.setAccessibleName(name)
        self.setTabPosition(QTabWidget.TabPosition.South)
        self._keys = list(pages)
        for key, (title, widgets) in pages.items():
            page = QWidget()
            column = QVBoxLayout(page)
            column.setContentsMargins(0, 0, 0, 6)
            column.setSpacing(6)
            for widget, stretch in widgets:
                column.addWidget(widget, stretch)
            self.addTab(page, title)
            if key == first:
                self.setCurrentWidget(page)
        self.currentChanged.connect(self._announce)

    def _announce(self, index: int) -> None:
        self.chosen.emit(self._keys[index])


def view_bar(name: str, titles: Sequence[str]) -> QTabBar:
    bar = TabBar()
    bar.setAccessibleName(name)
    for title in titles:
        bar.addTab(title)
    return bar


def rule() -> QFrame:
    return QFrame(frameShape=QFrame.Shape.HLine, frameShadow=QFrame.Shadow.Sunken)
