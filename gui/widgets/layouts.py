"""Containers and tab bars that adapt to a small screen, so that nothing is clipped or overlaps."""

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
    """A column that fills the available space, and scrolls if its widgets need more."""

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


class SideBySideOrStacked(QWidget):
    """Two widgets side by side, or one above the other if the width is too small for both."""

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
        direction = QBoxLayout.Direction
        self._box.setDirection(direction.TopToBottom if stacked else direction.LeftToRight)


class TabBar(QTabBar):
    """Marks the current tab with a line, since a dark palette hardly sets that tab apart."""

    def __init__(self) -> None:
        super().__init__(expanding=False, drawBase=False, documentMode=True)

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        tab = self.tabRect(self.currentIndex())
        top = tab.top() if self.shape() == QTabBar.Shape.RoundedSouth else tab.bottom() - 1
        with QPainter(self) as painter:
            painter.fillRect(tab.left() + 2, top, tab.width() - 4, 2, self.palette().highlight())


class BottomTabs(QTabWidget):
    """Pages of widgets with tabs at the bottom. `chosen` is emitted with the new page's key."""

    chosen = Signal(str)

    def __init__(
        self,
        name: str,
        pages: Mapping[str, tuple[str, Sequence[tuple[QWidget, int]]]],
        first: str | None,
    ) -> None:
        """Build the pages, and start on the page with the key `first` if there is one.

        `pages` maps each key to a title and a column of widgets, each with its stretch factor.
        """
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
        self.currentChanged.connect(self._emit_chosen)

    def _emit_chosen(self, index: int) -> None:
        self.chosen.emit(self._keys[index])


def view_bar(name: str, titles: Sequence[str]) -> QTabBar:
    """Return a tab bar with the given titles. `name` is for screen readers."""
    bar = TabBar()
    bar.setAccessibleName(name)
    for title in titles:
        bar.addTab(title)
    return bar


def horizontal_separator() -> QFrame:
    """Return a horizontal line that separates widgets."""
    return QFrame(frameShape=QFrame.Shape.HLine, frameShadow=QFrame.Shadow.Sunken)
