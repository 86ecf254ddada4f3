"""Builds the menu bar and the New tab menu."""

from collections.abc import Callable, Mapping
from functools import partial
from itertools import groupby
from typing import Any, Protocol

from PySide6.QtGui import QAction, QActionGroup, QKeySequence, QUndoGroup
from PySide6.QtWidgets import QMenu, QMenuBar

from ...core.model.metrics import Symbols
from ...resources import NEW_TAB_MODELS
from ...study import Example, examples
from ..data.view import DataView
from ..lab.tab import LAB_TITLE
from ..model_tab.navigation import VIEWS, pages_of
from ..model_tab.tab import ModelTab
from ..widgets import shortcuts
from ..widgets.theme import Scheme
from .help import show_about, show_guide
from .session import Session
from .tab_strip import TabStrip

StandardKey = QKeySequence.StandardKey


class MenuCommands(Protocol):
    """The members of `MainWindow` that the menus use. That class documents them."""

    session: Session
    strip: TabStrip
    undo_group: QUndoGroup

    @property
    def tab(self) -> ModelTab: ...

    @property
    def is_presenting(self) -> bool: ...
    def set_presenting(self, is_presenting: bool, /) -> object: ...
    def change_text_size(self, steps: int | None, /) -> object: ...
    def menuBar(self) -> QMenuBar: ...
    def close(self) -> bool: ...
    def new_tab(self, name: str, /) -> object: ...
    def new_chain(self) -> object: ...
    def open_as_chain(self) -> object: ...
    def new_lab(self) -> object: ...
    def duplicate_tab(self) -> object: ...
    def close_tab(self) -> object: ...
    def reopen_tab(self) -> object: ...
    def show_example(self, example: Example, /) -> object: ...
    def show_data_view(self) -> DataView: ...
    def ask_to_open(self) -> object: ...
    def ask_to_export_customers(self) -> object: ...
    def save(self) -> object: ...
    def save_as(self) -> object: ...
    def set_symbols(self, symbols: Symbols, /) -> object: ...
    def set_scheme(self, scheme: Scheme, /) -> object: ...


def new_tab_menu(window: MenuCommands) -> QMenu:
    """Return a menu that opens a starting model, a chain, the lab, or a copy of the current tab."""
    menu = QMenu("&New tab", window.menuBar().window())
    for name in NEW_TAB_MODELS:
        _add_action(menu, name, partial(window.new_tab, name))
    _add_action(menu, "Markov chain", window.new_chain)
    _add_action(menu, LAB_TITLE, window.new_lab)
    menu.addSeparator()
    _add_action(menu, "&Duplicate this tab", window.duplicate_tab)
    return menu


def build_menus(window: MenuCommands) -> dict[QAction, bool]:
    """Fill the window's menu bar.

    Return the actions that need a tab with a model, each with whether it applies to a chain too.
    """
    bar, model_actions = window.menuBar(), {}

    def add_model_action(
        text: str,
        slot: Callable[[], Any],
        shortcut: StandardKey | str = "",
        *,
        for_chains: bool = True,
    ) -> None:
        model_actions[_add_action(menu, text, slot, shortcut)] = for_chains

    menu = bar.addMenu("&File")
    new_menu = new_tab_menu(window)
    new_menu.actions()[0].setShortcut(QKeySequence("Ctrl+T"))
    new_menu.actions()[-1].setShortcut(QKeySequence("Ctrl+D"))
    menu.addMenu(new_menu)
    _add_action(menu, "&Open…", window.ask_to_open, StandardKey.Open)
    _add_action(menu, "Open &measurements…", lambda: window.show_data_view().ask_to_open())
    add_model_action("&Save", window.save, StandardKey.Save)
    add_model_action("Save &as…", window.save_as, "Ctrl+Shift+S")
    add_model_action("Save a re&port…", lambda: window.tab.page.reports.ask_to_save(), "Ctrl+P")
    add_model_action("&Export customers…", window.ask_to_export_customers, for_chains=False)
    add_model_action("Open as a Mar&kov chain", window.open_as_chain, for_chains=False)
    menu.addSeparator()
    _add_action(menu, "&Close tab", window.close_tab, "Ctrl+W")
    reopen = _add_action(menu, "&Reopen closed tab", window.reopen_tab, "Ctrl+Shift+T")
    menu.aboutToShow.connect(lambda: reopen.setEnabled(bool(window.session.closed)))
    menu.aboutToHide.connect(lambda: reopen.setEnabled(True))
    menu.addSeparator()
    _add_action(menu, "&Quit", window.close, "Ctrl+Q").setMenuRole(QAction.MenuRole.QuitRole)

    menu = bar.addMenu("&Edit")
    undo = window.undo_group.createUndoAction(bar, "&Undo")
    redo = window.undo_group.createRedoAction(bar, "&Redo")
    undo.setShortcuts(StandardKey.Undo)
    redo.setShortcuts(StandardKey.Redo)
    menu.addActions([undo, redo])
    menu.addSeparator()
    add_model_action("&Copy the table", lambda: window.tab.page.results.copy(), "Ctrl+Shift+C")

    add_model_action("&Ask a question", lambda: window.tab.page.open_question(), "Ctrl+K")
    add_model_action("&Pin or unpin this design", lambda: window.tab.page.model.sheet.toggle_pin())

    examples_menu = bar.addMenu("E&xamples")
    examples_menu.aboutToShow.connect(partial(_fill_examples_menu, examples_menu, window))

    menu = bar.addMenu("&Run")
    add_model_action("&Run or pause", lambda: window.tab.page.toggle(), shortcuts.RUN_OR_PAUSE)
    add_model_action("&Step one event", lambda: window.tab.page.playback.step(), shortcuts.STEP)
    add_model_action("Rese&t", lambda: window.tab.page.playback.reset(), shortcuts.RESET)

    menu = bar.addMenu("&View")
    for number, view in enumerate(VIEWS, start=1):
        show = partial(lambda view: window.tab.page.navigation.choose_view(view), view)
        add_model_action(view, show, f"Ctrl+{number}", for_chains=bool(pages_of("chain", view)))
    menu.addSeparator()
    add_model_action(
        "P&resentation", lambda: window.set_presenting(not window.is_presenting), "F11"
    )
    larger = _add_action(menu, "&Larger text", partial(window.change_text_size, 1))
    larger.setShortcuts([QKeySequence("Ctrl++"), QKeySequence("Ctrl+=")])
    _add_action(menu, "S&maller text", partial(window.change_text_size, -1), "Ctrl+-")
    _add_action(menu, "&Usual text size", partial(window.change_text_size, None), "Ctrl+0")
    menu.addSeparator()
    symbols = {"LW": "L, Lq, W, Wq", "NT": "N, Nq, T, W"}
    _add_radio_actions(
        menu.addMenu("&Symbols"), symbols, window.session.symbols, window.set_symbols
    )
    schemes = {"system": "Follow the &system", "light": "&Light", "dark": "&Dark"}
    _add_radio_actions(
        menu.addMenu("&Appearance"), schemes, window.session.scheme, window.set_scheme
    )
    menu.addSeparator()
    _add_action(menu, "&Next tab", lambda: window.strip.cycle(1), "Ctrl+PgDown")
    _add_action(menu, "&Previous tab", lambda: window.strip.cycle(-1), "Ctrl+PgUp")

    menu = bar.addMenu("&Help")
    _add_action(menu, "&Quick guide", partial(show_guide, bar.window()), "F1")
    _add_action(menu, "&About Queuescope", partial(show_about, bar.window()))
    # The window has the actions too, so that their shortcuts work while the menu bar is hidden.
    bar.window().addActions(
        [x for each in bar.findChildren(QMenu) for x in each.actions() if x.shortcuts()]
    )
    return model_actions


def _fill_examples_menu(menu: QMenu, window: MenuCommands) -> None:
    """Fill the Examples menu when it is first opened.

    Reading the examples any earlier would delay the first paint.
    """
    if menu.isEmpty():
        for group, members in groupby(examples(), lambda example: example.group):
            submenu = menu.addMenu(group)
            for example in members:
                _add_action(submenu, example.title, partial(window.show_example, example))


def _add_action(
    menu: QMenu, text: str, slot: Callable[[], Any], shortcut: StandardKey | str = ""
) -> QAction:
    """Add an action that calls `slot` without arguments, and return the action."""
    action = menu.addAction(text)
    action.setShortcut(QKeySequence(shortcut))
    action.triggered.connect(lambda: slot())
    return action


def _add_radio_actions(
    menu: QMenu, texts: Mapping[str, str], current: str, choose: Callable[[Any], object]
) -> None:
    """Add a mutually exclusive action for each value in `texts`, with `current` checked."""
    group = QActionGroup(menu)
    for value, text in texts.items():
        action = group.addAction(_add_action(menu, text, partial(choose, value)))
        action.setCheckable(True)
        action.setChecked(value == current)
