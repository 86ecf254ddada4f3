"""Fixtures that open the window and operate its controls as a user would."""

import pytest
from PySide6.QtCore import QSettings, Qt, QThread, QTimer

from queuescope.gui.background import solving
from queuescope.gui.window.main_window import MainWindow


@pytest.fixture
def settings(tmp_path):
    """Return empty settings in a temporary file."""
    return QSettings(str(tmp_path / "settings.ini"), QSettings.Format.IniFormat)


@pytest.fixture
def open_window(qtbot, settings):
    """Return a function that opens a window on `settings`. Closing must leave nothing running."""
    windows = []

    def open_window():
        window = MainWindow(settings)
        windows.append(window)
        window.resize(1280, 720)
        window.show()
        window.activateWindow()
        qtbot.waitUntil(window.isActiveWindow)
        return window

    yield open_window
    for window in windows:
        window.close()
        assert not any(thread.isRunning() for thread in window.findChildren(QThread))
        repeating = [timer for timer in window.findChildren(QTimer) if not timer.isSingleShot()]
        assert [timer.parent() for timer in repeating if timer.isActive()] == []
        window.deleteLater()


@pytest.fixture
def window(open_window):
    return open_window()


@pytest.fixture
def page(window, until, monkeypatch):
    """Return the first tab's page, an M/M/1 queue, once its live run has started.

    An edit waits longer than usual for its theory, so that a busy machine changes no outcome.
    """
    monkeypatch.setattr(solving, "_WAIT_SECONDS", 5)
    until(lambda: not window.tab.page.solver.theory.pending)
    page = window.tab.page
    until(lambda: page.playback.snapshot)
    return page


@pytest.fixture
def until(qtbot):
    """Return a function that waits for a condition, long enough for a slow first compilation."""
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=90_000)


@pytest.fixture
def retype(qtbot):
    """Return a function that replaces the text of a line edit, key by key."""

    def retype(edit, text):
        edit.setFocus()
        edit.selectAll()
        qtbot.keyClick(edit, Qt.Key.Key_Delete)
        qtbot.keyClicks(edit, text)

    return retype


@pytest.fixture
def choose():
    """Return a function that picks a value in a drop-down list."""

    def choose(box, value):
        box.setCurrentIndex(box.values.index(value))
        box.activated.emit(box.currentIndex())

    return choose
