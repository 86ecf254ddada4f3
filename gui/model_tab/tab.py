"""The tab that shows one model."""

from copy import deepcopy

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent

from ...core.document.worksheet import Worksheet
from ...core.model.metrics import Symbols
from ..background.worker import Threads
from ..panel.document import Document
from ..widgets.labels import tooltip
from ..widgets.tab import Tab
from ..window.saved_work import setup_of, worksheet_of
from ..window.session import TabSetup, TabState
from .page import ModelPage
from .state import TabModel


class ModelTab(Tab):
    """A tab with a document. Its widgets are built on first use, so unseen tabs cost nothing."""

    presentation_requested = Signal(bool)
    chain_requested = Signal()

    def __init__(
        self, document: Document, threads: Threads, setup: TabSetup, symbols: Symbols
    ) -> None:
        super().__init__(setup)
        self.document = document
        document.setParent(self)
        document.changed.connect(self.label_changed)
        document.moved.connect(self.label_changed)
        self._threads = threads
        self._symbols: Symbols = symbols
        self._model: TabModel | None = None
        self._page: ModelPage | None = None
        self._saved_work = document.saved and _work_of(setup_of(document.saved))

    @property
    def modified(self) -> bool:
        """Whether the tab has a file, from which its model or its setup differs."""
        has_new_work = bool(self.document.path) and _work_of(self.setup) != self._saved_work
        return self.document.modified or has_new_work

    @property
    def label(self) -> str:
        return self.document.label + " •" * self.modified

    @property
    def tip(self) -> str:
        return tooltip(self.document.table.get("title", ""), self.document.path)

    @property
    def page(self) -> ModelPage:
        """The tab's contents, which are built on first use."""
        if self._model is None:
            self._model = TabModel(self.document, self._threads, self.setup, self._symbols, self)
            self._model.edited.connect(self.label_changed)
        if self._page is None:
            self._page = ModelPage(self._model)
            self._page.presentation_requested.connect(self.presentation_requested)
            self._page.chain_requested.connect(self.chain_requested)
            self.column.addWidget(self._page)
        return self._page

    def save(self, path: str) -> None:
        """Save the model and all that the user has set up, or raise an InputError."""
        unit = self.document.scenario and self.document.scenario.time_unit
        self.document.save(path, worksheet_of(self.setup, unit))
        self._saved_work = _work_of(self.setup)
        self.label_changed.emit()

    def state(self) -> TabState:
        document, setup = self.document, deepcopy(self.setup)
        return TabState(document.table, document.name, document.path, setup, {**document.positions})

    def set_symbols(self, symbols: Symbols) -> None:
        self._symbols = symbols
        if self._model:
            self._model.set_symbols(symbols)
        if self._page:
            self._page.show_symbols()

    def rebuild(self) -> None:
        """Replace the widgets. The live run and the answers carry on."""
        if page := self._page:
            self._page = None
            page.stop()
            page.hide()
            page.deleteLater()
            if self.isVisible():
                self.page.show()

    def stop(self) -> None:
        for each in filter(None, (self._page, self._model)):
            each.stop()

    def showEvent(self, event: QShowEvent) -> None:
        """Build the page if this is the first time that the tab is shown."""
        self.page.show()
        super().showEvent(event)


def _work_of(setup: TabSetup) -> Worksheet:
    """Return the part of a setup whose change counts as unsaved work."""
    return worksheet_of(setup, None, with_view=False)
