"""How responsive the window is. Needs a display: xvfb-run -a python benchmarks/window.py"""

import tempfile
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import QEventLoop, QSettings, Qt, QTimer
from PySide6.QtWidgets import QApplication

from queuescope.gui.live.pacing import FLAT_OUT
from queuescope.gui.main_window import MainWindow


def longest_pause(seconds: float, act: Callable[[], object] = lambda: None) -> float:
    """Run the event loop, and return the longest time in ms for which it did not turn."""
    turns = [time.perf_counter()]
    ticker = QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer)
    ticker.timeout.connect(lambda: turns.append(time.perf_counter()))
    ticker.start()
    loop = QEventLoop()
    QTimer.singleShot(0, act)
    QTimer.singleShot(round(seconds * 1000), loop.quit)
    loop.exec()
    return 1000 * max(b - a for a, b in pairwise(turns))


def main() -> None:
    application = QApplication([])
    with tempfile.TemporaryDirectory() as folder:
        window = MainWindow(QSettings(str(Path(folder, "s.ini")), QSettings.Format.IniFormat))
        window.resize(1280, 720)
        window.show()
        application.processEvents()
        print(f"longest pause while the engine loads: {longest_pause(6):.0f} ms")

        playback = window.tab.page.playback
        playback.set_speed(FLAT_OUT)
        longest_pause(1)
        frames: list[int] = []
        playback.advanced.connect(
            lambda: frames.append(playback.snapshot.scene.arrivals if playback.snapshot else 0)
        )
        pause = longest_pause(5)
        speed = (frames[-1] - frames[0]) / 5e6
        print(f"flat out: {speed:.1f} million customers/s, {len(frames) / 5:.0f} frames/s")
        print(f"longest pause while flat out: {pause:.0f} ms")

        pauses = [longest_pause(1, lambda: window.strip.turn(1)) for _ in window.strip.tabs[1:]]
        print(f"longest pause on first opening a tab: {max(pauses):.0f} ms")
        window.close()


if __name__ == "__main__":
    main()
