"""How long an M/M/m tab waits on a first start, while another tab needs the general kernel.

Needs a display: xvfb-run -a python benchmarks/first_start.py
Prints a table of docs/measurements.md. Each row is measured in a new process with an empty cache.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QEventLoop, QSettings, QTimer
from PySide6.QtWidgets import QApplication

from queuescope.gui.window.main_window import MainWindow

OPENED_BEFORE = {"": "nothing", "live": "a Network tab", "confidence": "a study of a network"}
HEAD_START_SECONDS = 4


def seconds_until(condition: Callable[[], object], limit: float = 120) -> float:
    """Run the event loop until the condition holds or the limit is reached; return the time."""
    start, loop, timer = time.perf_counter(), QEventLoop(), QTimer(interval=10)

    def poll() -> None:
        if condition() or time.perf_counter() > start + limit:
            loop.quit()

    timer.timeout.connect(poll)
    timer.start()
    loop.exec()
    timer.stop()
    return time.perf_counter() - start


def measure(view: str, folder: str) -> None:
    """Open a view of a network, if one is named, then an M/M/m tab, and print that tab's wait."""
    application = QApplication([])
    window = MainWindow(QSettings(str(Path(folder, "s.ini")), QSettings.Format.IniFormat))
    if view:
        window.new_tab("Network")
        window.tab.page.show_view("live" if view == "live" else "confidence")
        window.show()
        seconds_until(lambda: False, HEAD_START_SECONDS)
    window.new_tab("M/M/m")
    window.show()
    playback = window.tab.page.playback
    wait = seconds_until(lambda: playback.snapshot and playback.snapshot.events > 5)
    print(f"| {OPENED_BEFORE[view]} | {wait:.1f} |", flush=True)
    window.close()
    application.quit()


def main() -> None:
    """Print the table."""
    print("| opened before | seconds until the M/M/m tab runs |\n|---|---|", flush=True)
    for view in OPENED_BEFORE:
        with tempfile.TemporaryDirectory() as folder:
            environment = os.environ | {"NUMBA_CACHE_DIR": folder}
            subprocess.run([sys.executable, __file__, view, folder], env=environment, check=True)


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure(*sys.argv[1:])
    else:
        main()
