"""The base class of the window's tabs, and the banner that shows a tab's note."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QVBoxLayout,
    QWidget,
)

from ...core.model.metrics import Symbols
from ..window.session import TabSetup, TabState
from .icons import IconButton
from .labels import MUTED, TINTED, label


class Tab(QWidget):
    """The interface that the window needs of a tab. A subclass adds its widgets to `column`."""

    label_changed = Signal()

    def __init__(self, setup: TabSetup) -> None:
        super().__init__()
        self.setup = setup
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(0)

    @property
    def label(self) -> str:
        """The text on the tab."""
        raise NotImplementedError

    @property
    def tip(self) -> str:
        """The tab's tooltip."""
        return ""

    def state(self) -> TabState:
        """Return what must be stored to reopen the tab."""
        raise NotImplementedError

    def set_symbols(self, symbols: Symbols) -> None:
        """Switch the symbols of the metrics. A tab that shows no metrics ignores this."""

    def rebuild(self) -> None:
        """Make the widgets fit a new size of the text."""
        raise NotImplementedError

    def stop(self) -> None:
        """End the tab's jobs and threads."""
        raise NotImplementedError


class Banner(QFrame):
    """Shows a tab's note, such as an example's description, until the user dismisses it."""

    def __init__(self, setup: TabSetup) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self._setup = setup
        self.setAutoFillBackground(True)
        self.setBackgroundRole(TINTED)
        self.text = label(setup.note, wrap=True)
        if setup.edited:
            self.mark_outdated()
        close = IconButton("cross", "Dismiss the note")
        close.clicked.connect(self._dismiss)
        row = QHBoxLayout(self)
        row.setContentsMargins(8, 2, 2, 2)
        row.addWidget(self.text, 1)
        row.addWidget(close)
        if not setup.note:
            self.hide()

    def mark_outdated(self) -> None:
        """Mark the note as written before the user's changes.

        The note stays visible, since it may have asked for those very changes.
        """
        self._setup.edited = True
        self.text.setText(f"Before your changes: {self._setup.note}")
        self.text.setForegroundRole(MUTED)
        self.setAutoFillBackground(False)

    def _dismiss(self) -> None:
        """Hide the banner, and erase the note from the tab's setup so that it stays away."""
        self._setup.note = ""
        self.hide()
