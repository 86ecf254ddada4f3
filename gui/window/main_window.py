"""The window: its tabs, their files, and what is kept for the next start."""

import os
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QByteArray, QMimeData, QSettings, QSize, Qt, QTimer, Signal
from PySide6.QtGui import (
    QCloseEvent,
    QDragEnterEvent,
    QDropEvent,
    QGuiApplication,
    QPaintEvent,
    QUndoGroup,
)
from PySide6.QtWidgets import QFileDialog, QMainWindow

from ...core import InputError, Scenario
from ...core.model.metrics import Symbols
from ...core.model.quantities import without_w
from ...resources import MODELS
from ...study import Example
from ..background.worker import Threads, Worker
from ..data.view import TABLE_SUFFIXES, DataView
from ..export.records_dialog import RecordsDialog
from ..lab.tab import LabTab
from ..model_tab.tab import ModelTab
from ..panel.document import Document
from ..widgets.file_dialogs import ask_where_to_save
from ..widgets.labels import tell
from ..widgets.tab import Tab
from ..widgets.theme import Scheme, apply_scheme
from .menus import build_menus, new_tab_menu
from .session import Setup, TabState, load_session, store_session
from .tab_strip import TabStrip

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
        self._threads = Threads(
            Worker("lean", self, held=True),
            Worker("general", self, held=True),
            Worker("theory", self),
        )
        self.undo_group = QUndoGroup(self)
        self._autosave = QTimer(self, singleShot=True, interval=2000)
        self._autosave.timeout.connect(self._store_session)
        self.strip = TabStrip(new_tab_menu(self))
        self.strip.current_changed.connect(self._follow_tab)
        self.strip.close_requested.connect(self.close_tab)
        self.setCentralWidget(self.strip)
        self._need_a_model = build_menus(self)
        self.setAcceptDrops(True)
        for state in self.session.tabs:
            self._add_state(state)
        for name in () if self.session.tabs else MODELS:
            self.new_tab(name)
        if not self.session.tabs:
            self.new_lab()
        self.strip.bar.setCurrentIndex(max(min(self.session.current, len(self.strip.tabs) - 1), 0))
        geometry = settings.value("geometry")
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            self.resize(QSize(1400, 820).boundedTo(self.screen().availableSize()))
            if self.screen().availableSize().height() < 900:  # no room for the frame as well
                self.setWindowState(Qt.WindowState.WindowMaximized)

    @property
    def tab(self) -> ModelTab:
        """The current one, which must have a model."""
        tab = self.strip.current
        assert isinstance(tab, ModelTab)
        return tab

    @property
    def has_model(self) -> bool:
        return isinstance(self.strip.current, ModelTab)

    def new_lab(self, setup: Setup | None = None) -> None:
        self._show(LabTab(setup or Setup()))

    def new_tab(self, name: str = "M/M/1") -> None:
        self._add(Document.of(Scenario.load(MODELS[name]), name))

    def show_example(self, example: Example) -> None:
        settings = dict(example.settings)
        if "target" in settings and self.session.symbols == "NT":
            settings["target"] = without_w(settings["target"])
        setup = Setup(1, example.view, example.description, {example.view: settings})
        setup.title = example.title
        if example.scenario:
            self._add(Document.of(example.scenario), setup)
        else:
            self.new_lab(setup)

    def duplicate_tab(self) -> None:
        self._add_state(replace(self.strip.current.state(), path=""))

    def close_tab(self, tab: Tab | None = None) -> None:
        """Asks nothing, since `reopen_tab` brings it back, even after a restart."""
        tab = tab or self.strip.current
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

    def data_view(self) -> DataView:
        if not self.has_model:
            self.new_tab("G/G/m")
        return self.tab.page.data_view()

    def open_file(self, path: str) -> None:
        """A scenario gets a tab, and a table of measurements goes to the Data view."""
        if Path(path).suffix.lower() in TABLE_SUFFIXES:
            self.data_view().open_file(path)
            return
        try:
            self.show_file(Scenario.load(path), path)
        except InputError as error:
            tell(self, "Cannot open the file", str(error))

    def show_file(self, scenario: Scenario, path: str) -> None:
        """In the tab that already shows exactly this, or else in a new one."""
        document = Document.of(scenario, path=os.path.abspath(path))
        self.session.folder = os.path.dirname(document.path)
        for tab in self.strip.tabs:
            state = tab.state()
            if (state.path, state.table) == (document.path, document.table):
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

    def ask_to_export(self) -> None:
        if scenario := self.tab.document.scenario:
            RecordsDialog(self, scenario, self.tab.setup.seed, self.session.folder).open()
        else:
            tell(self, "Cannot export", f"The model needs mending. {self.tab.document.error}")

    def set_scheme(self, scheme: Scheme) -> None:
        self.session.scheme = scheme
        self._follow_scheme()

    def set_symbols(self, symbols: Symbols) -> None:
        self.session.symbols = symbols
        for tab in self.strip.tabs:
            tab.set_symbols(symbols)

    def paintEvent(self, event: QPaintEvent) -> None:
        """Loading the engine would hold up the first paint."""
        for engine in (self._threads.lean, self._threads.general):
            QTimer.singleShot(0, engine, engine.release)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        data = event.mimeData()
        if any(url.isLocalFile() for url in data.urls()) or _is_a_table(data):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        if _is_a_table(event.mimeData()):
            self.data_view().take_text(event.mimeData().text())
        for url in event.mimeData().urls():
            if url.isLocalFile():
                self.open_file(url.toLocalFile())

    def closeEvent(self, event: QCloseEvent) -> None:
        self._autosave.stop()
        self._settings.setValue("geometry", self.saveGeometry())
        self._store_session()
        self.hide()  # the lean kernel cannot be interrupted while it compiles
        for tab in self.strip.tabs:
            tab.stop()
        for dialog in self.findChildren(RecordsDialog):
            dialog.reject()
        for worker in self._threads:
            worker.stop()
        super().closeEvent(event)
        self.closed.emit()

    def _add_state(self, state: TabState) -> None:
        if state.table is None:
            self.new_lab(state.setup)
        else:
            self._add(Document(state.table, state.name, state.path), state.setup)

    def _add(self, document: Document, setup: Setup | None = None) -> None:
        self.undo_group.addStack(document.undo_stack)
        self._show(ModelTab(document, self._threads, setup or Setup(), self.session.symbols))

    def _show(self, tab: Tab) -> None:
        self.strip.add(tab)
        self.strip.select(tab)

    def _follow_tab(self) -> None:
        self.undo_group.setActiveStack(self.tab.document.undo_stack if self.has_model else None)  # pyright: ignore[reportArgumentType]
        for action in self._need_a_model:
            action.setEnabled(self.has_model)
        self.setWindowTitle(f"{self.strip.current.label} – Queuescope".replace("[*]", "[*][*]"))
        self._autosave.start()

    def _follow_scheme(self) -> None:
        apply_scheme(self.session.scheme)

    def _store_session(self) -> None:
        self.session.tabs = [tab.state() for tab in self.strip.tabs]
        self.session.current = self.strip.bar.currentIndex()
        store_session(self._settings, self.session)


def _is_a_table(data: QMimeData) -> bool:
    """Lines of text, as cells dragged from a spreadsheet are."""
    return not data.urls() and len(data.text().strip().splitlines()) > 1
