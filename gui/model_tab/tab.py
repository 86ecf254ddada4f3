"""The tab that shows one model."""

from copy import deepcopy

from PySide6.QtGui import QShowEvent

from ...core.model.metrics import Symbols
from ..background.worker import Threads
from ..panel.document import Document
from ..widgets.labels import tooltip
from ..widgets.tab import Tab
from ..window.session import TabSetup, TabState
from .page import ModelPage


class ModelTab(Tab):
    """A tab with a document. Its widgets are built on first use, so unseen tabs cost nothing."""

    def __init__(
        self, document: Document, threads: Threads, setup: TabSetup, symbols: Symbols
    ) -> None:
        super().__init__(setup)
        self.document = document
        document.setParent(self)
        document.changed.connect(self.label_changed)
        self._threads = threads
        self._symbols: Symbols = symbols
        self._page: ModelPage | None = None

    @property
    def label(self) -> str:
        return self.document.label

    @property
    def tip(self) -> str:
        return tooltip(self.document.table.get("title", ""), self.document.path)

    @property
    def page(self) -> ModelPage:
        """The tab's contents, which are built on first use."""
        if self._page is None:
            self._page = ModelPage(self.document, self._threads, self.setup, self._symbols)
            self.column.addWidget(self._page)
        return self._page

    def state(self) -> TabState:
        return TabState(
            self.document.table, self.document.name, self.document.path, deepcopy(self.setup)
        )

    def set_symbols(self, symbols: Symbols) -> None:
        self._symbols = symbols
        if self._page:
            self._page.set_symbols(symbols)

    def stop(self) -> None:
        if self._page:
            self._page.stop()

    def showEvent(self, event: QShowEvent) -> None:
        """Build the page if this is the first time that the tab is shown."""
        self.page.show()
        super().showEvent(event)
