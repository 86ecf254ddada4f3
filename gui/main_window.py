"""The window: its tabs, their files, and what is kept for the next start."""

import os
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QByteArray, QSettings, QSize, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QGuiApplication, QUndoGroup
from PySide6.QtWidgets import QFileDialog, QMainWindow

from ..core import InputError, Scenario
from ..core.model.metrics import Symbols
from ..resources import MODELS
from ..study import Example
from .document import Document
from .file_dialogs import ask_where_to_save
from .labels import tell
from .menus import build_menus, new_tab_menu
from .model_tab import ModelTab
from .session import Setup, TabState, load_session, store_session
from .tab_strip import TabStrip
from .theme import Scheme, apply_scheme
from .worker import Threads, Worker

_FILTER = "Scenarios (*.toml);;All files (*)"
_CLOSED_TABS_KEPT = 10


class MainWindow(QMainWindow):
    closed = Signal()

    def __init__(self, settings: QSettings) -> None:
        super().__init__()
        self._settings = settings
        self.session = load_session(settings)
        self._follow_scheme()
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._follow_scheme)
        self._threads = Threads(Worker("engine", self), Worker("theory", self))
        self.undo_group = QUndoGroup(self)
        self._autosave = QTimer(self, singleShot=True, interval=2000)
        self._autosave.timeout.connect(self._store_session)
        self.strip = TabStrip(new_tab_menu(self))
        self.strip.current_changed.connect(self._follow_tab)
        self.strip.close_requested.connect(self.close_tab)
        self.setCentralWidget(self.strip)
        build_menus(self)
        self.setAcceptDrops(True)
        for state in self.session.tabs:
            self._add_state(state)
        for name in () if self.session.tabs else MODELS:
            self.new_tab(name)
        self.strip.bar.setCurrentIndex(max(min(self.session.current, len(self.strip.tabs) - 1), 0))
        geometry = settings.value("geometry")
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            self.resize(QSize(1400, 820).boundedTo(self.screen().availableSize()))
            if self.screen().availableSize().height() < 900:  # no room for the frame as well
                self.setWindowState(Qt.WindowState.WindowMaximized)

    @property
    def tab(self) -> ModelTab:
        return self.strip.current

    def new_tab(self, name: str = "M/M/1") -> None:
        self._add(Document.of(Scenario.load(MODELS[name]), name))

    def show_example(self, example: Example) -> None:
        setup = Setup(1, example.view, example.description, {example.view: dict(example.settings)})
        self._add(Document.of(example.scenario), setup)

    def duplicate_tab(self) -> None:
        self._add_state(replace(self.tab.state(), path=""))

    def close_tab(self, tab: ModelTab | None = None) -> None:
        """Asks nothing, since `reopen_tab` brings it back, even after a restart."""
        tab = tab or self.tab
        if len(self.strip.tabs) == 1:
            self.new_tab()
        self.session.closed = [*self.session.closed, tab.state()][-_CLOSED_TABS_KEPT:]
        tab.stop()
        self.strip.remove(tab)
        tab.deleteLater()

    def reopen_tab(self) -> None:
        if self.session.closed:
            self._add_state(self.session.closed.pop())

    def ask_to_open(self) -> None:
        paths, _ = QFileDialog.getOpenFileNames(self, "Open", self.session.folder, _FILTER)
        for path in paths:
            self.open_file(path)

    def open_file(self, path: str) -> None:
        try:
            self.show_file(Scenario.load(path), path)
        except InputError as error:
            tell(self, "Cannot open the file", str(error))

    def show_file(self, scenario: Scenario, path: str) -> None:
        """In the tab that already shows exactly this, or else in a new one."""
        document = Document.of(scenario, path=os.path.abspath(path))
        self.session.folder = os.path.dirname(document.path)
        for tab in self.strip.tabs:
            if tab.document.path == document.path and tab.document.table == document.table:
                self.strip.select(tab)
                return
        self._add(document)

    def save(self) -> None:
        if self.tab.document.path:
            self.save_to(self.tab.document.path)
        else:
            self.save_as()

    def save_as(self) -> None:
        start = self.tab.document.path or str(Path(self.session.folder) / "queue.toml")
        ask_where_to_save(self, "Save as", start, {".toml": "Scenario"}, self.save_to)

    def save_to(self, path: str) -> None:
        try:
            self.tab.document.save(path)
            self.session.folder = os.path.dirname(path)
        except InputError as error:
            tell(self, "Cannot save the file", str(error))

    def set_scheme(self, scheme: Scheme) -> None:
        self.session.scheme = scheme
        self._follow_scheme()

    def set_symbols(self, symbols: Symbols) -> None:
        self.session.symbols = symbols
        for tab in self.strip.tabs:
            tab.set_symbols(symbols)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        for url in event.mimeData().urls():
            if url.isLocalFile():
                self.open_file(url.toLocalFile())

    def closeEvent(self, event: QCloseEvent) -> None:
        self._autosave.stop()
        self._settings.setValue("geometry", self.saveGeometry())
        self._store_session()
        self.hide()  # a kernel that is compiling cannot be interrupted
        for tab in self.strip.tabs:
            tab.stop()
        for worker in self._threads:
            worker.stop()
        super().closeEvent(event)
        self.closed.emit()

    def _add_state(self, state: TabState) -> None:
        self._add(Document(state.table, state.name, state.path), state.setup)

    def _add(self, document: Document, setup: Setup | None = None) -> None:
        tab = ModelTab(document, self._threads, setup or Setup(), self.session.symbols)
        self.undo_group.addStack(document.undo_stack)
        self.strip.add(tab)
        self.strip.select(tab)

    def _follow_tab(self) -> None:
        self.undo_group.setActiveStack(self.tab.document.undo_stack)
        self.setWindowTitle(f"{self.tab.document.label} – Queuescope".replace("[*]", "[*][*]"))
        self._autosave.start()

    def _follow_scheme(self) -> None:
        apply_scheme(self.session.scheme)

    def _store_session(self) -> None:
        self.session.tabs = [tab.state() for tab in self.strip.tabs]
        self.session.current = self.strip.bar.currentIndex()
        store_session(self._settings, self.session)
