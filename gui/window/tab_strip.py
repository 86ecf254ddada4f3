"""The window's row of tabs, with the New tab button right after the last tab."""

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
    """A tab bar above the current tab's page.

    `current_changed` is emitted when another tab is selected or a label changes, and
    `close_requested` carries the tab whose close button was clicked.
    """

    current_changed = Signal()
    close_requested = Signal(object)

    def __init__(self, new_tab_menu: QMenu) -> None:
        super().__init__()
        self.tabs: list[Tab] = []
        self.bar = TabBar()
        self.bar.setMovable(True)
        self.bar.setAccessibleName("Models")
        self.bar.currentChanged.connect(self._show_current)
        self.bar.tabMoved.connect(self._on_tab_moved)
        add = IconButton("plus", "New tab")
        add.setMenu(new_tab_menu)
        add.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self._pages = QStackedWidget()
        self.header = QWidget()
        row = QHBoxLayout(self.header)
        row.setContentsMargins(6, 2, 6, 0)
        row.setSpacing(2)
        row.addWidget(self.bar)
        row.addWidget(add)
        row.addStretch(1)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self.header)
        column.addWidget(self._pages, 1)

    @property
    def current(self) -> Tab:
        """The selected tab."""
        return self.tabs[self.bar.currentIndex()]

    def add(self, tab: Tab) -> None:
        """Append a tab with its close button."""
        self.tabs.append(tab)
        self._pages.addWidget(tab)
        close = IconButton("cross", "Close tab")
        close.setFixedSize(18, 18)
        close.clicked.connect(lambda: self.close_requested.emit(tab))
        self.bar.setTabButton(self.bar.addTab(""), QTabBar.ButtonPosition.RightSide, close)
        tab.label_changed.connect(self._update_labels)
        self._update_labels()

    def select(self, tab: Tab) -> None:
        """Make this tab the current one."""
        self.bar.setCurrentIndex(self.tabs.index(tab))

    def cycle(self, steps: int) -> None:
        """Select the tab `steps` to the right, or to the left if negative, wrapping around."""
        self.bar.setCurrentIndex((self.bar.currentIndex() + steps) % len(self.tabs))

    def remove(self, tab: Tab) -> None:
        """Take a tab out of the strip, without stopping or deleting it."""
        index = self.tabs.index(tab)
        del self.tabs[index]
        self.bar.removeTab(index)
        self._pages.removeWidget(tab)
        self._show_current()

    def _show_current(self) -> None:
        """Show the selected tab's page, and emit `current_changed`."""
        self._pages.setCurrentWidget(self.current)
        self.current_changed.emit()

    def _on_tab_moved(self, source: int, target: int) -> None:
        """Reorder `tabs` after the user has dragged a tab along the bar."""
        self.tabs.insert(target, self.tabs.pop(source))
        self._show_current()

    def _update_labels(self) -> None:
        """Update every tab's text and tooltip, and emit `current_changed`."""
        for index, tab in enumerate(self.tabs):
            self.bar.setTabText(index, tab.label.replace("&", "&&"))
            self.bar.setTabToolTip(index, tab.tip)
        self.current_changed.emit()
