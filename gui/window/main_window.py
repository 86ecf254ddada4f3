"""The main window, which opens, saves and closes tabs and stores them for the next start."""

import os
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import cast

from PySide6.QtCore import QByteArray, QMimeData, QSettings, QSize, Qt, QTimer, Signal
from PySide6.QtGui import (
    QCloseEvent,
    QDragEnterEvent,
    QDropEvent,
    QGuiApplication,
    QKeyEvent,
    QPaintEvent,
    QUndoGroup,
)
from PySide6.QtWidgets import QFileDialog, QMainWindow

from ...core import InputError, Scenario
from ...core.document.chain_editing import empty_chain
from ...core.model.metrics import Symbols
from ...resources import NEW_TAB_MODELS, STARTING_MODELS
from ...study import Example
from ...study.library.examples import View
from ...theory import chain_of
from ..background.worker import Job, Threads, Worker, failure_text
from ..chain.view import ChainWatchView
from ..data.view import TABLE_SUFFIXES, DataView
from ..export.records_dialog import RecordsDialog
from ..lab.tab import LabTab
from ..model_tab.tab import ModelTab
from ..panel.document import Document
from ..widgets.file_dialogs import ask_where_to_save
from ..widgets.labels import show_warning
from ..widgets.tab import Tab
from ..widgets.theme import TEXT_SIZES, Scheme, apply_scheme, apply_text_size
from .menus import build_menus, new_tab_menu
from .saved_work import setup_of, upgrade
from .session import TabSetup, TabState, load_session, store_session
from .tab_strip import TabStrip

_FILE_FILTER = "Scenarios (*.toml);;All files (*)"
_MAX_CLOSED_TABS = 10
"""The number of closed tabs that are remembered for reopening."""


class MainWindow(QMainWindow):
    """The application's window: a menu bar above a strip of tabs.

    It restores the tabs and preferences from `settings`, and owns the threads that all tabs share.
    `closed` is emitted once those threads have stopped.
    """

    closed = Signal()

    def __init__(self, settings: QSettings) -> None:
        super().__init__()
        self._settings = settings
        self.session = load_session(settings)
        self._presented: ModelTab | None = None
        self._apply_scheme()
        apply_text_size(self.session.text_size)
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._apply_scheme)
        self._threads = Threads(
            Worker("fcfs", self, held=True),
            Worker("general", self, held=True),
            Worker("theory", self),
        )
        self.undo_group = QUndoGroup(self)
        self._autosave = QTimer(self, singleShot=True, interval=2000)
        self._autosave.timeout.connect(self._store_session)
        self.strip = TabStrip(new_tab_menu(self))
        self.strip.current_changed.connect(self._on_tab_changed)
        self.strip.close_requested.connect(self.close_tab)
        self.setCentralWidget(self.strip)
        self._model_actions = build_menus(self)
        self.setAcceptDrops(True)
        for state in self.session.tabs:
            self._restore_tab(state)
        for name in () if self.session.tabs else STARTING_MODELS:
            self.new_tab(name)
        self.strip.bar.setCurrentIndex(max(min(self.session.current, len(self.strip.tabs) - 1), 0))
        geometry = settings.value("geometry")
        if not (isinstance(geometry, QByteArray) and self.restoreGeometry(geometry)):
            self.resize(QSize(1400, 820).boundedTo(self.screen().availableSize()))
            if self.screen().availableSize().height() < 900:  # the window's frame would not fit
                self.setWindowState(Qt.WindowState.WindowMaximized)

    @property
    def tab(self) -> ModelTab:
        """The current tab. Use it only while `has_model` is true."""
        tab = self.strip.current
        assert isinstance(tab, ModelTab)
        return tab

    @property
    def has_model(self) -> bool:
        """Whether the current tab shows a model, and not the distribution lab."""
        return isinstance(self.strip.current, ModelTab)

    def new_lab(self, setup: TabSetup | None = None) -> None:
        """Add a tab with the distribution lab, and select it."""
        self._add_and_select(LabTab(setup or TabSetup()))

    def new_tab(self, name: str = "M/M/1") -> None:
        """Add a tab with the starting model of this name, and select it."""
        self._add_model_tab(Document.of(Scenario.load(NEW_TAB_MODELS[name]), name))

    def new_chain(self) -> None:
        """Add a tab with a Markov chain that has no states yet, and select it."""
        self._add_chain_tab(Document(empty_chain()))

    def open_as_chain(self) -> None:
        """Add a tab with the Markov chain behind the current model, or say why there is none."""
        scenario = self.tab.document.scenario
        if scenario is None:
            self._refuse_chain(InputError(f"fix the model first. {self.tab.document.error}"))
        else:
            self._threads.theory.submit(
                Job(partial(chain_of, scenario), self._show_chain, self._refuse_chain)
            )

    def show_example(self, example: Example) -> None:
        """Open an example in a new tab, with the example's view and form settings."""
        forms: dict[View, dict[str, str]] = {example.view: dict(example.settings)}
        setup = TabSetup(1, example.view, example.description, forms, title=example.title)
        upgrade(setup, "LW")
        if example.scenario:
            self._add_model_tab(Document.of(example.scenario), setup)
        else:
            self.new_lab(setup)

    def duplicate_tab(self) -> None:
        """Add a copy of the current tab. The copy belongs to no file."""
        self._restore_tab(replace(self.strip.current.state(), path=""))

    def close_tab(self, tab: Tab | None = None) -> None:
        """Close a tab, by default the current one. Closing the only tab opens a new M/M/1 tab.

        No confirmation is needed, since `reopen_tab` brings back the latest closed tabs even after
        a restart.
        """
        tab = tab or self.strip.current
        self.set_presenting(False)
        if len(self.strip.tabs) == 1:
            self.new_tab()
        self.session.closed = [*self.session.closed, tab.state()][-_MAX_CLOSED_TABS:]
        tab.stop()
        self.strip.remove(tab)
        tab.deleteLater()

    def reopen_tab(self) -> None:
        """Reopen the most recently closed tab, if there is one."""
        if self.session.closed:
            self._restore_tab(self.session.closed.pop())

    def ask_to_open(self) -> None:
        """Ask for files, and open each of them."""
        paths, _ = QFileDialog.getOpenFileNames(self, "Open", self.session.folder, _FILE_FILTER)
        for path in paths:
            self.open_file(path)

    def show_data_view(self) -> DataView:
        """Show and return the current tab's Data view. If it has none, add a queue first."""
        if not self.has_model or self.tab.document.is_chain:
            self.new_tab("G/G/m")
        return self.tab.page.show_data_view()

    def open_file(self, path: str) -> None:
        """Open a table of measurements in the Data view, or else a scenario file in a tab.

        The path's suffix decides which. An error is shown to the user, not raised.
        """
        if Path(path).suffix.lower() in TABLE_SUFFIXES:
            self.show_data_view().open_file(path)
            return
        try:
            self.show_file(Scenario.load(path), path)
        except InputError as error:
            show_warning(self, "Cannot open the file", str(error))

    def show_file(self, scenario: Scenario, path: str) -> None:
        """Select the tab that has this path, scenario and saved work, or else add such a tab.

        File dialogs then start in the file's folder.
        """
        document = Document.of(scenario, path=os.path.abspath(path))
        self.session.folder = os.path.dirname(document.path)
        for tab in self.strip.tabs:
            own = tab.document if isinstance(tab, ModelTab) else None
            is_same = own and (own.path, own.table) == (document.path, document.table)
            if own and is_same and (own.saved or scenario).worksheet == scenario.worksheet:
                self.strip.select(tab)
                return
        upgrade(setup := setup_of(scenario), "LW")
        self._add_model_tab(document, setup)

    def save(self) -> None:
        """Save the current scenario to its file, or ask for a name if it has no file."""
        if self.tab.document.path:
            self.save_to(self.tab.document.path)
        else:
            self.save_as()

    def save_as(self) -> None:
        """Ask for a file name, and save the current scenario under it."""
        name = "chain.toml" if self.tab.document.is_chain else "queue.toml"
        start = self.tab.document.path or str(Path(self.session.folder) / name)
        ask_where_to_save(self, "Save as", start, {".toml": "Scenario"}, self.save_to)

    def save_to(self, path: str) -> None:
        """Save the current scenario and its setup to `path`, or show why that failed."""
        try:
            self.tab.save(path)
            self.session.folder = os.path.dirname(path)
        except InputError as error:
            show_warning(self, "Cannot save the file", str(error))

    def ask_to_export_customers(self) -> None:
        """Open the dialog that exports customer records, or show the model's error."""
        if scenario := self.tab.document.scenario:
            RecordsDialog(self, scenario, self.tab.setup.seed, self.session.folder).open()
        else:
            show_warning(self, "Cannot export", f"Fix the model first. {self.tab.document.error}")

    def set_scheme(self, scheme: Scheme) -> None:
        """Apply a colour scheme, and remember it for the next start."""
        self.session.scheme = scheme
        self._apply_scheme()

    def set_symbols(self, symbols: Symbols) -> None:
        """Use these symbols for the metrics in every tab, and remember them for the next start."""
        self.session.symbols = symbols
        for tab in self.strip.tabs:
            tab.set_symbols(symbols)

    def change_text_size(self, steps: int | None) -> None:
        """Make all text larger or smaller by some steps, or with None give it its usual size."""
        wanted = 0 if steps is None else self.session.text_size + steps
        size = min(max(wanted, min(TEXT_SIZES)), max(TEXT_SIZES))
        if size != self.session.text_size:
            self.session.text_size = size
            apply_text_size(size)
            QGuiApplication.sendPostedEvents()  # the new widgets inherit the font from the old
            for tab in self.strip.tabs:
                tab.rebuild()
            if self._presented:
                self._presented.page.set_presenting(True)

    @property
    def is_presenting(self) -> bool:
        """Whether the stage has the whole screen."""
        return self._presented is not None

    def set_presenting(self, is_presenting: bool) -> None:
        """Give the whole screen to the current tab's stage, or bring the window back."""
        if is_presenting == self.is_presenting or (is_presenting and not self.has_model):
            return
        tab = self._presented or self.tab
        self._presented = tab if is_presenting else None
        self.menuBar().setVisible(not is_presenting)
        self.strip.header.setVisible(not is_presenting)
        tab.page.set_presenting(is_presenting)
        full = Qt.WindowState.WindowFullScreen
        self.setWindowState(
            self.windowState() | full if is_presenting else self.windowState() & ~full
        )

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Let Escape end the presentation."""
        if event.key() == Qt.Key.Key_Escape:
            self.set_presenting(False)
        super().keyPressEvent(event)

    def paintEvent(self, event: QPaintEvent) -> None:
        """Let the engine threads start. They are held so as not to delay the first paint."""
        for engine in (self._threads.fcfs, self._threads.general):
            QTimer.singleShot(0, engine, engine.release)

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        """Accept a drag of local files or of spreadsheet cells."""
        data = event.mimeData()
        if any(url.isLocalFile() for url in data.urls()) or _is_table_text(data):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        """Open the dropped files, or show the dropped cells in the Data view."""
        if _is_table_text(event.mimeData()):
            self.show_data_view().open_text(event.mimeData().text())
        for url in event.mimeData().urls():
            if url.isLocalFile():
                self.open_file(url.toLocalFile())

    def closeEvent(self, event: QCloseEvent) -> None:
        """Store the window's state, and stop every job and thread."""
        self.set_presenting(False)
        self._autosave.stop()
        self._settings.setValue("geometry", self.saveGeometry())
        self._store_session()
        self.hide()  # stopping may take a while: the FCFS kernel's compilation cannot be cancelled
        for tab in self.strip.tabs:
            tab.stop()
        for dialog in self.findChildren(RecordsDialog):
            dialog.reject()
        for worker in self._threads:
            worker.stop()
        super().closeEvent(event)
        self.closed.emit()

    def _restore_tab(self, state: TabState) -> None:
        """Add the tab that a stored state describes."""
        if state.table is None:
            self.new_lab(state.setup)
        else:
            upgrade(state.setup, self.session.symbols)
            document = Document(state.table, state.name, state.path, state.positions)
            self._add_model_tab(document, state.setup)

    def _add_model_tab(self, document: Document, setup: TabSetup | None = None) -> None:
        self.undo_group.addStack(document.undo_stack)
        tab = ModelTab(document, self._threads, setup or TabSetup(), self.session.symbols)
        tab.presentation_requested.connect(self.set_presenting)
        tab.chain_requested.connect(self.open_as_chain)
        self._add_and_select(tab)

    def _show_chain(self, scenario: Scenario) -> None:
        self._add_chain_tab(Document.of(scenario))

    def _add_chain_tab(self, document: Document) -> None:
        """Add a tab with a chain, whose diagram takes the keys."""
        self._add_model_tab(document)
        cast(ChainWatchView, self.tab.page.live).canvas.setFocus()

    def _refuse_chain(self, error: Exception) -> None:
        reason = failure_text(error)
        show_warning(self, "Cannot open a Markov chain", reason[:1].upper() + reason[1:])

    def _add_and_select(self, tab: Tab) -> None:
        self.strip.add(tab)
        self.strip.select(tab)

    def _on_tab_changed(self) -> None:
        """Update the undo stack, the menus and the title for the current tab, and autosave soon."""
        if self._presented is not self.strip.current:
            self.set_presenting(False)
        self.undo_group.setActiveStack(self.tab.document.undo_stack if self.has_model else None)  # pyright: ignore[reportArgumentType]
        for action, is_for_chains in self._model_actions.items():
            action.setEnabled(self.has_model and (is_for_chains or not self.tab.document.is_chain))
        self.setWindowTitle(f"{self.strip.current.label} – Queuescope".replace("[*]", "[*][*]"))
        self._autosave.start()

    def _apply_scheme(self) -> None:
        apply_scheme(self.session.scheme)

    def _store_session(self) -> None:
        """Write the state of the tabs and the preferences to the settings."""
        self.session.tabs = [tab.state() for tab in self.strip.tabs]
        self.session.current = self.strip.bar.currentIndex()
        store_session(self._settings, self.session)


def _is_table_text(data: QMimeData) -> bool:
    """Return whether the dragged data is several lines of text, as spreadsheet cells are."""
    return not data.urls() and len(data.text().strip().splitlines()) > 1
