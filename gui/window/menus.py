"""The menu bar."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import groupby
from typing import Any, Protocol

from PySide6.QtGui import QAction, QActionGroup, QKeySequence, QUndoGroup
from PySide6.QtWidgets import QMenu, QMenuBar

from ...core.model.metrics import Symbols
from ...resources import MODELS
from ...study import Example, examples
from ..data.view import DataView
from ..lab.tab import LAB
from ..model_tab.page import VIEWS
from ..model_tab.tab import ModelTab
from ..widgets import shortcuts
from ..widgets.theme import Scheme
from .help import show_about, show_guide
from .session import Session
from .tab_strip import TabStrip

Key = QKeySequence.StandardKey


class MenuCommands(Protocol):
    """What the menus need from the main window."""

    session: Session
    strip: TabStrip
    undo_group: QUndoGroup

    @property
    def tab(self) -> ModelTab: ...

    def menuBar(self) -> QMenuBar: ...
    def close(self) -> bool: ...
    def new_tab(self, name: str, /) -> object: ...
    def new_lab(self) -> object: ...
    def duplicate_tab(self) -> object: ...
    def close_tab(self) -> object: ...
    def reopen_tab(self) -> object: ...
    def show_example(self, example: Example, /) -> object: ...
    def data_view(self) -> DataView: ...
    def ask_to_open(self) -> object: ...
    def ask_to_export(self) -> object: ...
    def save(self) -> object: ...
    def save_as(self) -> object: ...
    def set_symbols(self, symbols: Symbols, /) -> object: ...
    def set_scheme(self, scheme: Scheme, /) -> object: ...


def new_tab_menu(window: MenuCommands) -> QMenu:
    menu = QMenu("&New tab", window.menuBar().window())
    for name in MODELS:
        _item(menu, name, partial(window.new_tab, name))
    _item(menu, LAB, window.new_lab)
    menu.addSeparator()
    _item(menu, "&Duplicate this tab", window.duplicate_tab)
    return menu


def build_menus(window: MenuCommands) -> list[QAction]:
    """Returns the actions that need a tab with a model."""
    bar, on_a_model = window.menuBar(), []

    def model_item(text: str, act: Callable[[], Any], key: Key | str = "") -> None:
        on_a_model.append(_item(menu, text, act, key))

    menu = bar.addMenu("&File")
    new = new_tab_menu(window)
    new.actions()[0].setShortcut(QKeySequence("Ctrl+T"))
    new.actions()[-1].setShortcut(QKeySequence("Ctrl+D"))
    menu.addMenu(new)
    _item(menu, "&Open…", window.ask_to_open, Key.Open)
    _item(menu, "Open &measurements…", lambda: window.data_view().ask_to_open())
    model_item("&Save", window.save, Key.Save)
    model_item("Save &as…", window.save_as, "Ctrl+Shift+S")
    model_item("Save a re&port…", lambda: window.tab.page.ask_to_report(), "Ctrl+P")
    model_item("&Export customers…", window.ask_to_export)
    menu.addSeparator()
    _item(menu, "&Close tab", window.close_tab, "Ctrl+W")
    reopen = _item(menu, "&Reopen closed tab", window.reopen_tab, "Ctrl+Shift+T")
    menu.aboutToShow.connect(lambda: reopen.setEnabled(bool(window.session.closed)))
    menu.aboutToHide.connect(lambda: reopen.setEnabled(True))
    menu.addSeparator()
    _item(menu, "&Quit", window.close, "Ctrl+Q").setMenuRole(QAction.MenuRole.QuitRole)

    menu = bar.addMenu("&Edit")
    undo = window.undo_group.createUndoAction(bar, "&Undo")
    redo = window.undo_group.createRedoAction(bar, "&Redo")
    undo.setShortcuts(Key.Undo)
    redo.setShortcuts(Key.Redo)
    menu.addActions([undo, redo])
    menu.addSeparator()
    model_item("&Copy the table", lambda: window.tab.page.results.copy(), "Ctrl+Shift+C")

    examples_menu = bar.addMenu("E&xamples")
    examples_menu.aboutToShow.connect(partial(_list_examples, examples_menu, window))

    menu = bar.addMenu("&Run")
    model_item("&Run or pause", lambda: window.tab.page.toggle(), shortcuts.RUN_OR_PAUSE)
    model_item("&Step one event", lambda: window.tab.page.playback.step(), shortcuts.STEP)
    model_item("Rese&t", lambda: window.tab.page.playback.reset(), shortcuts.RESET)

    menu = bar.addMenu("&View")
    for number, view in enumerate(VIEWS[:-1], start=1):
        show = partial(lambda view: window.tab.page.show_view(view), view)
        model_item(
            "Compare or Joint" if view == "compare" else view.capitalize(),
            show,
            f"Ctrl+{number}",
        )
    menu.addSeparator()
    symbols = {"LW": "L, Lq, W, Wq", "NT": "N, Nq, T, W"}
    _choice(menu.addMenu("&Symbols"), symbols, window.session.symbols, window.set_symbols)
    schemes = {"system": "Follow the &system", "light": "&Light", "dark": "&Dark"}
    _choice(menu.addMenu("&Appearance"), schemes, window.session.scheme, window.set_scheme)
    menu.addSeparator()
    _item(menu, "&Next tab", lambda: window.strip.turn(1), "Ctrl+PgDown")
    _item(menu, "&Previous tab", lambda: window.strip.turn(-1), "Ctrl+PgUp")

    menu = bar.addMenu("&Help")
    _item(menu, "&Quick guide", partial(show_guide, bar.window()), "F1")
    _item(menu, "&About Queuescope", partial(show_about, bar.window()))
    return on_a_model


def _list_examples(menu: QMenu, window: MenuCommands) -> None:
    """When first opened, which keeps reading them off the path to the first paint."""
    if menu.isEmpty():
        for group, members in groupby(examples(), lambda example: example.group):
            submenu = menu.addMenu(group)
            for example in members:
                _item(submenu, example.title, partial(window.show_example, example))


def _item(menu: QMenu, text: str, act: Callable[[], Any], key: Key | str = "") -> QAction:
    action = menu.addAction(text)
    action.setShortcut(QKeySequence(key))
    action.triggered.connect(lambda: act())
    return action


def _choice(
    menu: QMenu, texts: Mapping[str, str], current: str, choose: Callable[[Any], object]
) -> None:
    group = QActionGroup(menu)
    for value, text in texts.items():
        action = group.addAction(_item(menu, text, partial(choose, value)))
        action.setCheckable(True)
        action.setChecked(value == current)
