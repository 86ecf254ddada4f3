"""How fast the window is. Needs a display: xvfb-run -a python benchmarks/window.py

Prints the table of docs/measurements.md, and exits 1 if an aim is missed.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import QEventLoop, QSettings, Qt, QTimer
from PySide6.QtWidgets import QApplication

from queuescope.core import simulate
from queuescope.gui.live.speed import MAX_SPEED
from queuescope.gui.window.main_window import MainWindow

ROUNDS = 9
AT_FIRST_PAINT = """
import os
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication
QApplication.exec = lambda self, run=QApplication.exec: (
    self.processEvents(), [w.repaint() for w in self.topLevelWidgets()], os._exit(0))
"""
EMPTY = "import pyqtgraph as pg; a = QApplication([]); w = pg.PlotWidget(); w.show(); a.exec()"
OURS = "from queuescope.cli import main; main([])"


def first_paint_ratio(folder: str) -> float:
    """Return the time from starting to a painted window, divided by that of an empty plot."""
    times: dict[str, list[float]] = {EMPTY: [], OURS: []}
    environment = os.environ | {"XDG_CONFIG_HOME": folder, "PYTHONPYCACHEPREFIX": folder}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed program has its bytecode
    for code in ROUNDS * list(times):
        start = time.perf_counter()
        command = [sys.executable, "-P", "-c", AT_FIRST_PAINT + code]
        subprocess.run(command, env=environment, check=True)
        times[code].append(time.perf_counter() - start)
    return statistics.median(times[OURS]) / statistics.median(times[EMPTY])


def watch(
    seconds: float, act: Callable[[], object] = lambda: None, until: Callable[[], object] = bool
) -> tuple[float, float]:
    """Run the event loop, and return its longest pause and how long it ran, in ms."""
    turns, loop = [time.perf_counter()], QEventLoop()

    def turn() -> None:
        turns.append(time.perf_counter())
        if until() or turns[-1] > turns[0] + seconds:
            loop.quit()

    ticker = QTimer(interval=5, timerType=Qt.TimerType.PreciseTimer)
    ticker.timeout.connect(turn)
    ticker.start()
    QTimer.singleShot(0, act)
    loop.exec()
    ticker.stop()
    return 1000 * max(b - a for a, b in pairwise(turns)), 1000 * (turns[-1] - turns[0])


def measure(window: MainWindow, report: Callable[..., None]) -> None:
    """Measure the live run and the opening of tabs, and `report` each figure."""
    playback = window.tab.page.playback
    pause, took = watch(60, until=lambda: playback.snapshot and playback.snapshot.events > 5)
    report(f"longest pause in the {took / 1000:.1f} s while the kernels first compile, ms", pause)
    playback.set_speed(MAX_SPEED)
    watch(2)
    frames: list[tuple[float, int]] = []
    playback.advanced.connect(
        lambda: (
            playback.snapshot
            and frames.append((time.perf_counter(), playback.snapshot.scene.arrivals))
        )
    )
    report("longest pause at maximum speed, ms", watch(6)[0], most=100)
    report(
        "frames a second at maximum speed",
        (len(frames) - 1) / (frames[-1][0] - frames[0][0]),
        least=30,
    )
    simulate(playback.scenario, customers=1000)  # which compiles
    delays, speeds, ratios = [], [], []
    for _ in range(ROUNDS):  # with and without the window by turns, to share any noise
        frames.clear()
        watch(1.5)
        (start, first), (end, last) = frames[0], frames[-1]
        speeds.append((last - first) / (end - start))
        clicked = time.perf_counter()
        watch(0.3, playback.toggle)
        delays.append(1000 * (frames[-1][0] - clicked))
        began = time.perf_counter()
        alone = simulate(playback.scenario, customers=1_500_000, workers=1).customers
        ratios.append(speeds[-1] / alone * (time.perf_counter() - began))
        playback.toggle()
    report(f"from Pause to the last frame, the longest of {ROUNDS}, ms", max(delays), most=100)
    millions = statistics.median(speeds) / 1e6
    what = f"maximum speed, {millions:.1f} million a second, over the speed without a window"
    report(what, statistics.median(ratios), least=0.7)
    pauses = [watch(1, lambda: window.strip.cycle(1))[0] for _ in window.strip.tabs[1:]]
    report("longest pause on first opening a tab, ms", max(pauses))


def main() -> int:
    missed = []

    def report(what: str, value: float, least: float = 0, most: float = float("inf")) -> None:
        aim = f"at least {least}" if least else f"at most {most}" * (most < float("inf"))
        print(f"| {what} | {value:.3g} | {aim} |", flush=True)
        missed.append(not least <= value <= most)

    print("| what | measured | aim |\n|---|---|---|")
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        report(
            "time to the first paint, over an empty pyqtgraph window's",
            first_paint_ratio(folder),
            most=2,
        )
        os.environ["NUMBA_CACHE_DIR"] = folder
        application = QApplication([])
        window = MainWindow(QSettings(str(Path(folder, "s.ini")), QSettings.Format.IniFormat))
        window.resize(1280, 720)
        window.show()
        application.processEvents()
        measure(window, report)
        window.close()
    return any(missed)


if __name__ == "__main__":
    sys.exit(main())
