"""The bar under a tab: run, step, reset, speed and seed, and where the run stands."""

import math
import random

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QSlider, QToolButton, QWidget

from ...core import InputError
from ...core.base.formatting import counted, time_text
from ...core.runs.settings import SEED
from ..panel.fields import TextEdit
from ..widgets.icons import IconButton
from ..widgets.labels import ALARMED, MUTED, NORMAL, check_box, label
from ..widgets.shortcuts import RESET, RUN_OR_PAUSE, STEP, with_shortcut
from .pacing import FASTEST, FLAT_OUT, SLOWEST
from .playback import Playback

_NOTCHES = 100


class Transport(QWidget):
    def __init__(self, playback: Playback) -> None:
        super().__init__()
        self._playback = playback
        self._seed_problem = ""
        self.run = IconButton("pause", "Pause", with_text=True)
        self.run.setMinimumWidth(self.run.sizeHint().width())
        self.run.setToolTip(with_shortcut("Run or pause", RUN_OR_PAUSE))
        self.run.clicked.connect(playback.toggle)
        self.step = IconButton("step", "Step", with_text=True)
        self.step.setToolTip(with_shortcut("Take the next event", STEP))
        self.step.clicked.connect(playback.step)
        self.reset = IconButton("reset", "Reset", with_text=True)
        self.reset.setToolTip(with_shortcut("Start again from empty, with the same seed", RESET))
        self.reset.clicked.connect(playback.reset)
        self.speed = QSlider(Qt.Orientation.Horizontal)
        self.speed.setMaximum(_NOTCHES)
        self.speed.setAccessibleName("Speed")
        self.speed.setFixedWidth(120)
        self.speed.valueChanged.connect(self._choose_speed)
        self._speed_text = label(role=MUTED)
        self._speed_text.setToolTip("Customers per second of real time")
        self._speed_text.setFixedWidth(self.fontMetrics().horizontalAdvance("900,000 /s") + 4)
        self.automatic = check_box("Auto")
        self.automatic.setAccessibleName("Automatic speed")
        self.automatic.setToolTip("Start slowly, race until the estimates settle, then slow down")
        self.automatic.clicked.connect(playback.set_automatic)
        self.seed = TextEdit("Seed")
        self.seed.setText(str(playback.seed))
        self.seed.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 6 + 14)
        self.seed.textEdited.connect(self._type_seed)
        self.new_seed = QToolButton()
        self.new_seed.setText("New")
        self.new_seed.setAccessibleName("New seed")
        self.new_seed.setToolTip("Run again with other random numbers")
        self.new_seed.clicked.connect(self._draw_seed)
        self.status = label()
        self.status.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.status.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        row = QHBoxLayout(self)
        row.setContentsMargins(10, 0, 10, 7)
        for group in (
            (self.run, self.step, self.reset),
            (label("speed"), self.speed, self._speed_text, self.automatic),
            (label("seed"), self.seed, self.new_seed),
        ):
            for widget in group:
                row.addWidget(widget)
            row.addSpacing(10)
        row.addWidget(self.status, 1)
        playback.advanced.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        playback = self._playback
        look = ("pause", "Pause") if playback.running else ("play", "Run")
        if self.run.text() != look[1]:
            self.run.set_look(*look)
        self.step.setEnabled(playback.scenario is not None and not playback.ended)
        self.automatic.setChecked(playback.automatic)
        self.speed.blockSignals(True)
        self.speed.setValue(_notch(playback.speed))
        self.speed.blockSignals(False)
        rounded = float(f"{playback.speed:.2g}")
        self._speed_text.setText("flat out" if rounded == FLAT_OUT else f"{rounded:,.9g} /s")
        self.status.setText(self._seed_problem or self._status())
        self.status.setForegroundRole(ALARMED if self._seed_problem or playback.ended else NORMAL)

    def _status(self) -> str:
        scenario, snapshot = self._playback.scenario, self._playback.snapshot
        if self._playback.failure:
            return f"The run stopped: {self._playback.failure}"
        if scenario is None:
            return ""
        if snapshot is None:
            return "Starting the simulator…"
        if snapshot.overflowed:
            return f"Stopped at the limit, with {snapshot.scene.present:,} customers present"
        parts = [
            "warming up" if snapshot.warming_up else "",
            f"t = {time_text(snapshot.clock, scenario.time_unit)}",
            counted(snapshot.scene.arrivals, "customer"),
        ]
        return " · ".join(filter(None, parts))

    def _choose_speed(self, notch: int) -> None:
        share = notch / (_NOTCHES - 1)
        self._playback.set_speed(FLAT_OUT if share > 1 else SLOWEST * (FASTEST / SLOWEST) ** share)

    def _draw_seed(self) -> None:
        self.seed.setText(str(random.randrange(2, 100_000)))
        self._type_seed(self.seed.text())

    def _type_seed(self, text: str) -> None:
        try:
            self._playback.set_seed(SEED.read(text))
            self._seed_problem = ""
        except InputError:
            self._seed_problem = f"A seed is a whole number from 0; still on {self._playback.seed}"
        self.seed.mark(self._seed_problem)
        self._refresh()


def _notch(speed: float) -> int:
    if speed == FLAT_OUT:
        return _NOTCHES
    return round((_NOTCHES - 1) * math.log(speed / SLOWEST) / math.log(FASTEST / SLOWEST))
