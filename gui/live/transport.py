"""The bar under a tab, with the live run's controls and its status."""

import math
import random
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QHBoxLayout, QSizePolicy, QSlider, QToolButton, QWidget

from ...core import InputError
from ...core.base.formatting import plural, time_text
from ...core.engine.scene import Scene
from ...core.model import GeneralNetwork, System
from ...core.runs.settings import SEED
from ..panel.fields import LineEdit
from ..widgets.icons import IconButton
from ..widgets.labels import ALERT, MUTED, NORMAL, check_box, label
from ..widgets.shortcuts import RESET, RUN_OR_PAUSE, STEP, with_shortcut
from .base_playback import BasePlayback
from .speed import FASTEST_TIMED_SPEED, MAX_SPEED, SLOWEST_SPEED

_SLIDER_MAXIMUM = 100
"""The speed slider's last position, which is maximum speed. The others are on a log scale."""


class TransportBar(QWidget):
    """The Run, Step and Reset buttons, the speed and the seed of a playback, and its status."""

    def __init__(self, playback: BasePlayback[Any]) -> None:
        super().__init__()
        self._playback = playback
        self._seed_error = ""
        self.run = IconButton("pause", "Pause", with_text=True)
        self.run.setMinimumWidth(self.run.sizeHint().width())
        self.run.setToolTip(with_shortcut("Run or pause", RUN_OR_PAUSE))
        self.run.clicked.connect(playback.toggle)
        self.step = IconButton("step", "Step", with_text=True)
        self.step.setToolTip(with_shortcut("Advance by one event", STEP))
        self.step.clicked.connect(playback.step)
        self.reset = IconButton("reset", "Reset", with_text=True)
        self.reset.setToolTip(with_shortcut("Start again at time 0, with the same seed", RESET))
        self.reset.clicked.connect(playback.reset)
        self.speed = QSlider(Qt.Orientation.Horizontal)
        self.speed.setMaximum(_SLIDER_MAXIMUM)
        self.speed.setAccessibleName("Speed")
        self.speed.setFixedWidth(120)
        self.speed.valueChanged.connect(self._choose_speed)
        self._speed_text = label(role=MUTED)
        self._speed_text.setToolTip("Customers, or cycles of jobs, per second of real time")
        self._speed_text.setFixedWidth(self.fontMetrics().horizontalAdvance("900,000 /s") + 4)
        self.automatic = check_box("Auto")
        self.automatic.setAccessibleName("Automatic speed")
        self.automatic.setToolTip(
            "Start slowly, speed up until the estimates converge, then slow down.\n"
            "After an edit, first show the queue building or draining."
        )
        self.automatic.clicked.connect(playback.set_automatic)
        self.seed = LineEdit("Seed")
        self.seed.setText(str(playback.seed))
        self.seed.setFixedWidth(self.fontMetrics().horizontalAdvance("0") * 6 + 14)
        self.seed.textEdited.connect(self._apply_seed)
        self.new_seed = QToolButton()
        self.new_seed.setText("New")
        self.new_seed.setAccessibleName("New seed")
        self.new_seed.setToolTip("Run again with different random numbers")
        self.new_seed.clicked.connect(self._choose_random_seed)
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
        """Update the controls and the status text from the playback."""
        playback = self._playback
        icon_and_text = ("pause", "Pause") if playback.running else ("play", "Run")
        if self.run.text() != icon_and_text[1]:
            self.run.set_icon_and_text(*icon_and_text)
        self.step.setEnabled(playback.scenario is not None and not playback.ended)
        self.automatic.setChecked(playback.automatic)
        self.speed.blockSignals(True)
        self.speed.setValue(_slider_position(playback.speed))
        self.speed.blockSignals(False)
        rounded = float(f"{playback.speed:.2g}")
        self._speed_text.setText("maximum" if rounded == MAX_SPEED else f"{rounded:,.9g} /s")
        text, fonts = self._seed_error or self._status_text(), self.fontMetrics()
        while " · " in text and fonts.horizontalAdvance(text) > self.status.width() > 100:
            text = text.rpartition(" · ")[0]
        self.status.setText(text)
        is_error = self._seed_error or playback.failure or self._has_overflowed()
        self.status.setForegroundRole(ALERT if is_error else NORMAL)

    def _has_overflowed(self) -> bool:
        return bool(self._playback.snapshot and self._playback.snapshot.overflowed)

    def _status_text(self) -> str:
        """Return the run's clock and number of arrivals, or that it is starting or has ended."""
        scenario, snapshot = self._playback.scenario, self._playback.snapshot
        if self._playback.failure:
            return f"The run stopped: {self._playback.failure}"
        if scenario is None:
            return ""
        if snapshot is None:
            return "Starting the simulator…"
        if deadlock := snapshot.scene.deadlock:
            return f"Stopped in deadlock at t = {time_text(deadlock.time, scenario.time_unit)}"
        if snapshot.overflowed:
            return f"Stopped at the limit, with {snapshot.scene.present:,} customers present"
        if snapshot.finished:
            if not snapshot.scene.arrivals:
                return "Nobody arrives, and nobody is present"
            end = time_text(snapshot.clock, scenario.time_unit)
            return f"Finished: the last customer left at t = {end}"
        parts = [
            "warming up" if snapshot.warming_up else "",
            f"t = {time_text(snapshot.clock, scenario.time_unit)}",
            _count_text(scenario.system, snapshot.scene),
        ]
        return " · ".join(filter(None, parts))

    def _choose_speed(self, position: int) -> None:
        """Set the playback's speed from a position of the slider."""
        fraction = position / (_SLIDER_MAXIMUM - 1)
        self._playback.set_speed(
            MAX_SPEED
            if fraction > 1
            else SLOWEST_SPEED * (FASTEST_TIMED_SPEED / SLOWEST_SPEED) ** fraction
        )

    def _choose_random_seed(self) -> None:
        self.seed.setText(str(random.randrange(2, 100_000)))
        self._apply_seed(self.seed.text())

    def _apply_seed(self, text: str) -> None:
        """Restart the run if `text` is a new seed. If it is invalid, show an error instead."""
        try:
            self._playback.set_seed(SEED.read(text))
            self._seed_error = ""
        except InputError:
            self._seed_error = (
                f"A seed is a whole number, 0 or more. Still using {self._playback.seed}"
            )
        self.seed.mark_error(self._seed_error)
        self._refresh()


def _count_text(system: System, scene: Scene) -> str:
    """Return the number of arrivals so far, or in a closed network of finished cycles."""
    if not (isinstance(system, GeneralNetwork) and system.jobs):
        return plural(scene.arrivals, "customer")
    if system.open_classes:
        return f"{scene.arrivals:,} customers and cycles"
    return plural(scene.served, "cycle")


def _slider_position(speed: float) -> int:
    """Return the position of the slider for a speed."""
    if speed == MAX_SPEED:
        return _SLIDER_MAXIMUM
    return round(
        (_SLIDER_MAXIMUM - 1)
        * math.log(speed / SLOWEST_SPEED)
        / math.log(FASTEST_TIMED_SPEED / SLOWEST_SPEED)
    )
