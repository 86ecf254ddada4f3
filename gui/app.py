"""Starts Qt and runs the window until it closes."""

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
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: QTimer.singleShot(0, window.close))
    heartbeat = QTimer(window, interval=200)  # Python sees a signal only while it is running
    heartbeat.timeout.connect(lambda: None)
    heartbeat.start()
    collector = GarbageCollector()  # on this thread alone, since Qt objects may be in the garbage
    application.exec()
    collector.timer.stop()
    window.deleteLater()
    application.sendPostedEvents(None, QEvent.Type.DeferredDelete)


def start_qt_unseen(cannot_start: Callable[[list[str]], None]) -> None:
    """For drawing into files, with or without a display."""
    if QApplication.instance():
        return
    if sys.platform.startswith("linux"):  # elsewhere the offscreen platform finds no fonts
        os.environ["QT_QPA_PLATFORM"] = "offscreen"
    start_qt(cannot_start)
    QLoggingCategory.setFilterRules("default.warning=false")  # about what that platform lacks
    apply_scheme("light")


def start_qt(cannot_start: Callable[[list[str]], None]) -> QApplication:
    """The application. If Qt is about to abort, `cannot_start` gets its warnings and must exit."""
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
