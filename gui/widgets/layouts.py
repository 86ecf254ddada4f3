"""Containers and tab bars that adapt to a small screen, so that nothing is clipped or overlaps."""

from collections.abc import Mapping, Sequence

from PySide6.QtCore import Qt
from PySide6.QtGui import QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QFrame,
    QScrollArea,
    QTabBar,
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


class PageStack(QWidget):
    """Pages of widgets, of which one is shown. Only that page takes up room."""

    def __init__(self, pages: Mapping[str, Sequence[tuple[QWidget, int]]]) -> None:
        """Build a page for each key, from a column of widgets with their stretch factors."""
        super().__init__()
        self._pages = {key: QWidget() for key in pages}
        outer = QVBoxLayout(self)
        outer.setContentsMargins(0, 0, 0, 0)
        for key, widgets in pages.items():
            column = QVBoxLayout(self._pages[key])
            column.setContentsMargins(0, 0, 0, 0)
            column.setSpacing(6)
            for widget, stretch in widgets:
                column.addWidget(widget, stretch)
            outer.addWidget(self._pages[key])
        self.show_page(next(iter(pages)))

    def show_page(self, key: str) -> None:
        """Show the page with this key, and hide the others."""
        for other in self._pages.keys() - {key}:
            self._pages[other].hide()
        self._pages[key].show()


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
