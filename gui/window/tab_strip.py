"""The row of model tabs, with the button for a new one right after the last."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QHBoxLayout,
    QMenu,
    QStackedWidget,
    QTabBar,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from ..widgets.icons import IconButton
from ..widgets.layouts import TabBar
from ..widgets.tab import Tab


class TabStrip(QWidget):
    current_changed = Signal()
    close_requested = Signal(object)

    def __init__(self, new_tab_menu: QMenu) -> None:
        super().__init__()
        self.tabs: list[Tab] = []
        self.bar = TabBar()
        self.bar.setMovable(True)
        self.bar.setAccessibleName("Models")
        self.bar.currentChanged.connect(self._show_current)
        self.bar.tabMoved.connect(self._moved)
        add = IconButton("plus", "New tab")
        add.setMenu(new_tab_menu)
        add.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self._pages = QStackedWidget()
        row = QHBoxLayout()
        row.setContentsMargins(6, 2, 6, 0)
        row.setSpacing(2)
        row.addWidget(self.bar)
        row.addWidget(add)
        row.addStretch(1)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addLayout(row)
        column.addWidget(self._pages, 1)

    @property
    def current(self) -> Tab:
        return self.tabs[self.bar.currentIndex()]

    def add(self, tab: Tab) -> None:
        self.tabs.append(tab)
        self._pages.addWidget(tab)
        close = IconButton("cross", "Close tab")
        close.setFixedSize(18, 18)
        close.clicked.connect(lambda: self.close_requested.emit(tab))
        self.bar.setTabButton(self.bar.addTab(""), QTabBar.ButtonPosition.RightSide, close)
        tab.relabelled.connect(self._relabel)
        self._relabel()

    def select(self, tab: Tab) -> None:
        self.bar.setCurrentIndex(self.tabs.index(tab))

    def turn(self, by: int) -> None:
        self.bar.setCurrentIndex((self.bar.currentIndex() + by) % len(self.tabs))

    def remove(self, tab: Tab) -> None:
        index = self.tabs.index(tab)
        del self.tabs[index]
        self.bar.removeTab(index)
        self._pages.removeWidget(tab)
        self._show_current()

    def _show_current(self) -> None:
        self._pages.setCurrentWidget(self.current)
        self.current_changed.emit()

    def _moved(self, source: int, target: int) -> None:
        self.tabs.insert(target, self.tabs.pop(source))
        self._show_current()

    def _relabel(self) -> None:
        for index, tab in enumerate(self.tabs):
            self.bar.setTabText(index, tab.label.replace("&", "&&"))
            self.bar.setTabToolTip(index, tab.tip)
        self.current_changed.emit()
