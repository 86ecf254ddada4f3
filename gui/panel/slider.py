"""The slider that scales the number in a field."""

import math

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QWheelEvent
from PySide6.QtWidgets import QSlider

from ...core import InputError
from ...core.base.numbers import split_number
from ...core.base.units import is_unit
from .amounts import round_number

_ARROWS = {Qt.Key.Key_Right: 1, Qt.Key.Key_Up: 1, Qt.Key.Key_Left: -1, Qt.Key.Key_Down: -1}


class ScaleSlider(QSlider):
    """A slider that scales a field's number from a quarter to four times what was last typed.

    A probability runs from 0 to 1 instead, and a count moves in whole numbers. `dragged` carries
    the field's new text, which is a round number in the typed unit.
    """

    dragged = Signal(str)
    _STEPS = 100
    """The number of positions on each side of the centre."""

    def __init__(self, name: str) -> None:
        super().__init__(Qt.Orientation.Horizontal)
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setRange(-self._STEPS, self._STEPS)
        self._text, self._typed_number, self._suffix, self._role = "", 1.0, "", ""
        self._typed_text = ""
        self.valueChanged.connect(self._on_moved)

    def centre_on(self, text: str, role: str = "", *, restated: str = "") -> None:
        """Centre the slider on the field's text, unless the slider itself produced that text.

        `role` is "count", "probability" or empty. The slider is disabled for a formula, and for a
        number that scaling cannot change. `restated` is the same value in a unit that suits it
        better, in which the slider then writes.
        """
        if (text, role) == (self._text, self._role):
            return
        self._text, self._typed_text, self._role = text, text, role
        try:
            number, unit = split_number(restated or text)
        except InputError:
            number, unit = -1, ""
        self.setEnabled(is_unit(unit) and (number > 0 or (number == 0 and bool(role))))
        self._typed_number = float(number)
        self._suffix = unit if unit.startswith(("/", "%")) or not unit else f" {unit}"
        self.blockSignals(True)
        fraction = min(max(self._typed_number / self._certainty, 0), 1)
        self.setValue(round((2 * fraction - 1) * self._STEPS) if role == "probability" else 0)
        self.blockSignals(False)

    def step_by(self, steps: int) -> None:
        """Move the slider to the next number above for 1, or below for -1, unless disabled."""
        if self.isEnabled() and self._role == "count":
            self.dragged.emit(str(max(int(split_number(self._text)[0]) + steps, 0)))
        elif self.isEnabled():
            end = steps * self._STEPS
            positions = range(self.value(), end, steps)
            self.setValue(next((x for x in positions if self._text_at(x) != self._text), end))

    def keyPressEvent(self, event: QKeyEvent) -> None:  # pyright: ignore[reportIncompatibleMethodOverride]
        """Let every press of an arrow key change the number."""
        if steps := _ARROWS.get(Qt.Key(event.key())):
            self.step_by(steps)
        else:
            super().keyPressEvent(event)

    @property
    def _certainty(self) -> int:
        """A probability of 1 in the typed unit."""
        return 100 if self._suffix == "%" else 1

    def wheelEvent(self, event: QWheelEvent) -> None:
        """Ignore the wheel, so that scrolling the panel does not change the number."""
        event.ignore()

    def _on_moved(self, position: int) -> None:
        self._text = self._text_at(position)
        self.dragged.emit(self._text)

    def _text_at(self, position: int) -> str:
        """Return the field's text at a position: a round number, or near the centre as typed."""
        typed = self._typed_number
        number = typed * math.pow(4, position / self._STEPS)
        if self._role == "probability":
            number = round((position / self._STEPS + 1) * 50) / 100 * self._certainty
        elif self._role == "count":
            number = round(number if typed else max(position, 0) / 10)
        elif ((number := round_number(number)) - typed) * position <= 0:
            return self._typed_text
        return f"{number:.12g}{self._suffix}"
