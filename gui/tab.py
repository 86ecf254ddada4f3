"""What the window needs of any tab."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QVBoxLayout, QWidget

from ..core.model.metrics import Symbols
from .session import Setup, TabState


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
