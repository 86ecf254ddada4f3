import pytest
from PySide6.QtCore import QSettings, Qt, QThread, QTimer

from queuescope.gui.window.main_window import MainWindow


@pytest.fixture
def settings(tmp_path):
    return QSettings(str(tmp_path / "settings.ini"), QSettings.Format.IniFormat)


@pytest.fixture
def open_window(qtbot, settings):
    """Opens windows on the same settings, and checks that closing leaves nothing running."""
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
def page(window, until):
    page = window.tab.page
    until(lambda: page.playback.snapshot)
    return page


@pytest.fixture
def until(qtbot):
    """Waits long enough for a first compilation on a slow machine."""
    return lambda condition: qtbot.waitUntil(lambda: bool(condition()), timeout=90_000)


@pytest.fixture
def retype(qtbot):
    def retype(edit, text):
        edit.setFocus()
        edit.selectAll()
        qtbot.keyClick(edit, Qt.Key.Key_Delete)
        qtbot.keyClicks(edit, text)

    return retype


@pytest.fixture
def choose():
    def choose(box, value):
        box.setCurrentIndex(box.values.index(value))
        box.activated.emit(box.currentIndex())

    return choose
