"""Records the window for the README: a rush builds at one server, and four drain it.

Needs Pillow and a display:
    xvfb-run -a -s "-screen 0 1400x800x24" python benchmarks/readme_animation.py docs/window.gif

Exits 1 if the file is over 2 MB.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from PIL import Image
from PySide6.QtCore import QEventLoop, QSettings, QTimer
from PySide6.QtGui import QImage
from PySide6.QtWidgets import QApplication

from queuescope.core.document.editing import with_value
from queuescope.gui.live.speed import MAX_SPEED
from queuescope.gui.widgets.theme import apply_scheme
from queuescope.gui.window.main_window import MainWindow

MAX_BYTES = 2_000_000
FRAME_MS = 90
COLORS = 128


def pause(milliseconds: int) -> None:
    """Run the event loop for a while."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def record(window: MainWindow) -> list[QImage]:
    """Play the story in the window, and return its frames."""
    window.strip.cycle(1)  # M/M/m, with three servers
    tab, frames = window.tab, []
    playback = tab.page.playback

    def film(seconds: float, speed: float, until: Callable[[int], bool] = lambda _: False) -> None:
        """Take frames for `seconds`, or until the number present meets a condition."""
        playback.set_speed(speed)
        for _ in range(round(1000 * seconds / FRAME_MS)):
            began = time.perf_counter()
            frames.append(window.grab().toImage())
            pause(max(FRAME_MS - round(1000 * (time.perf_counter() - began)), 1))
            if playback.snapshot and until(playback.snapshot.scene.present):
                break

    def set_servers(count: int) -> None:
        tab.document.edit(with_value(tab.document.table, "servers", str(count)))

    playback.set_speed(MAX_SPEED)
    while not (playback.snapshot and playback.snapshot.measured > 300_000):
        pause(20)
    playback.set_speed(4)
    pause(500)
    film(3, 4)
    set_servers(1)
    film(5, 16, until=lambda present: present > 35)
    set_servers(4)
    film(5, 16, until=lambda present: present < 4)
    film(1, 4)
    return frames


def save_gif(frames: list[QImage], path: Path) -> None:
    """Save the frames with one palette, so that only what changes takes up room."""
    images = []
    for frame in frames:
        rgb = frame.convertToFormat(QImage.Format.Format_RGBX8888)
        images.append(Image.frombytes("RGBX", rgb.size().toTuple(), rgb.constBits()).convert("RGB"))
    samples, (width, height) = images[:: len(images) // 4 + 1], images[0].size
    sheet = Image.new("RGB", (width, height * len(samples)))
    for index, sample in enumerate(samples):
        sheet.paste(sample, (0, index * height))
    palette = sheet.quantize(COLORS, Image.Quantize.MAXCOVERAGE, kmeans=3)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    first.save(path, save_all=True, append_images=rest, duration=FRAME_MS, loop=0, optimize=True)


def main() -> int:
    path, application = Path(sys.argv[1]), QApplication([])
    with tempfile.TemporaryDirectory() as folder:
        window = MainWindow(QSettings(str(Path(folder, "s.ini")), QSettings.Format.IniFormat))
        apply_scheme("light")
        window.resize(1280, 720)
        window.show()
        application.processEvents()
        frames = record(window)
        window.close()
    save_gif(frames, path)
    print(f"{path}: {len(frames)} frames, {path.stat().st_size / 1e6:.2f} MB")
    return path.stat().st_size > MAX_BYTES


if __name__ == "__main__":
    sys.exit(main())
