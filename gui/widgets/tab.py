"""What the window needs of any tab, and the note that any tab may have."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QFrame,
    QHBoxLayout,
    QVBoxLayout,
    QWidget,
)

from ...core.model.metrics import Symbols
from ..window.session import Setup, TabState
from .icons import IconButton
from .labels import MUTED, TINTED, label


class Tab(QWidget):
    relabelled = Signal()

    def __init__(self, setup: Setup) -> None:
        super().__init__()
        self.setup = setup
        self.column = QVBoxLayout(self)
        self.column.setContentsMargins(0, 0, 0, 0)
        self.column.setSpacing(0)

    @property
    def label(self) -> str:
        raise NotImplementedError

    @property
    def tip(self) -> str:
        return ""

    def state(self) -> TabState:
        raise NotImplementedError

    def set_symbols(self, symbols: Symbols) -> None:
        """For a tab that shows metrics."""

    def stop(self) -> None:
        """End its jobs and threads."""
        raise NotImplementedError


class Banner(QFrame):
    """A tab's note, until it is dismissed."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self._setup = setup
        self.setAutoFillBackground(True)
        self.setBackgroundRole(TINTED)
        self.text = label(setup.note, wrap=True)
        if setup.edited:
            self.outdate()
        close = IconButton("cross", "Dismiss the remark")
        close.clicked.connect(self._dismiss)
        row = QHBoxLayout(self)
        row.setContentsMargins(8, 2, 2, 2)
        row.addWidget(self.text, 1)
        row.addWidget(close)
        if not setup.note:
            self.hide()

    def outdate(self) -> None:
        """It stays, since it may have asked for this very change."""
        self._setup.edited = True
        self.text.setText(f"Before your changes: {self._setup.note}")
        self.text.setForegroundRole(MUTED)
        self.setAutoFillBackground(False)

    def _dismiss(self) -> None:
        self._setup.note = ""
        self.hide()
