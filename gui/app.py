"""Starts Qt, either to run the window or to draw into files without one."""

import os
import signal
import sys
from collections.abc import Callable, Sequence
from typing import Any

from pyqtgraph.util.garbage_collector import GarbageCollector
from PySide6.QtCore import (
    QEvent,
    QLoggingCategory,
    QSettings,
    QTimer,
    QtMsgType,
    qInstallMessageHandler,
)
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QApplication

from ..core import Scenario
from ..resources import ICON
from ..study import Example
from .widgets.theme import apply_scheme
from .window.main_window import MainWindow


def run_window(
    files: Sequence[tuple[Scenario, str]],
    examples: Sequence[Example],
    cannot_start: Callable[[list[str]], None],
) -> None:
    """Show the main window with these files and examples, and return when it has closed.

    Each item of `files` is a scenario and its path. `start_qt` describes `cannot_start`.
    """
    application = start_qt(cannot_start)
    application.setWindowIcon(QIcon(str(ICON)))
    window = MainWindow(
        QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "Queuescope", "Queuescope")
    )
    for scenario, path in files:
        window.show_file(scenario, path)
    for example in examples:
        window.show_example(example)
    window.show()
    window.closed.connect(application.exit)
    for signal_number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(signal_number, lambda *_: QTimer.singleShot(0, window.close))
    heartbeat = QTimer(window, interval=200)  # signals are handled only while Python code runs
    heartbeat.timeout.connect(lambda: None)
    heartbeat.start()
    # Collect garbage on this thread only, since the garbage may contain Qt objects.
    collector = GarbageCollector()
    application.exec()
    collector.timer.stop()
    window.deleteLater()
    application.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def start_qt_headless(cannot_start: Callable[[list[str]], None]) -> None:
    """Start Qt for drawing into files, which needs no display. Do nothing if Qt is running.

    This applies the light theme, and on Linux sets `QT_QPA_PLATFORM` to "offscreen".
    """
    if QApplication.instance():
        return
    if sys.platform.startswith("linux"):  # elsewhere the offscreen platform finds no fonts
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    start_qt(cannot_start)
    QLoggingCategory.setFilterRules("default.warning=false")  # the offscreen platform's warnings
    apply_scheme("light")


def start_qt(cannot_start: Callable[[list[str]], None]) -> QApplication:
    """Return the application, and create it if there is none.

    If Qt is about to abort while starting, `cannot_start` is called with Qt's messages and must
    exit the process.
    """
    if isinstance(running := QApplication.instance(), QApplication):
        return running
    messages: list[str] = []

    def collect(kind: QtMsgType, context: Any, message: str) -> None:
        if kind == QtMsgType.QtFatalMsg:
            cannot_start([*messages, message])
        messages.append(message)

    qInstallMessageHandler(collect)
    application = QApplication(["queuescope"])
    qInstallMessageHandler(None)  # pyright: ignore[reportArgumentType]
    for message in messages:
        print(message, file=sys.stderr)
    application.setApplicationName("Queuescope")
    return application
