"""The small widgets under a network's diagram: the totals, and the slider of a share."""

import math
from fractions import Fraction

from PySide6.QtCore import QRectF, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QSlider, QWidget

from ...core.base.formatting import plural
from ...core.engine.scene import Scene
from ...core.model import GeneralNetwork, Network
from ..live.drawing import Caption, draw_captions, text_size
from ..panel.fields import small_button
from ..widgets.theme import colors_of

_STEPS = 20
"""The steps of the slider from 0 to 1."""


class Totals(QWidget):
    """The numbers of those present, of those who left unserved, and of those served."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Totals of the run")
        self.texts: tuple[str, str, str] = ("", "", "")

    def show_scene(self, network: Network | None, scene: Scene | None) -> None:
        """Show the totals of a scene, or none."""
        texts = _total_texts(network, scene) if network and scene else ("", "", "")
        if texts != self.texts:
            self.texts = texts
            self.setAccessibleDescription(", ".join(filter(None, texts)))
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colors, size, (present, gone, served) = colors_of(self), text_size(self), self.texts
        captions = [
            Caption(present, self.width() / 2, colors.text, bold=True),
            Caption(gone, 0, colors.bad),
            Caption(served, self.width(), colors.muted),
        ]
        if present:
            with QPainter(self) as painter:
                shown = [each for each in captions if each.text]
                draw_captions(painter, self, shown, QRectF(self.rect()), size)


def _total_texts(network: Network, scene: Scene) -> tuple[str, str, str]:
    gone = "lost or abandoned" if network.can_abandon else "lost"
    gone = "left unserved" if "join" in network.features else gone
    gone = f"{scene.lost + scene.abandoned:,} {gone}" * network.leaves_some_unserved
    served = f"{scene.served:,} served"
    if isinstance(network, GeneralNetwork) and network.jobs:
        is_mixed = bool(network.open_classes)
        served = f"{scene.served:,} completions" if is_mixed else plural(scene.served, "cycle")
    return f"{scene.present:,} present", gone, served


class ShareControl(QWidget):
    """A slider between − and +, which emits `chosen` with a probability in steps of 0.05.

    It never takes the focus, so the arrow that it changes stays selected.
    """

    chosen = Signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.slider = QSlider(Qt.Orientation.Horizontal)
        self.slider.setMinimum(1)
        self.slider.setPageStep(1)
        self.slider.setAccessibleName("Probability on the selected arrow")
        self.slider.setToolTip("Change the probability. Other arrows shrink if they are in the way")
        self.slider.setFixedWidth(6 * self.fontMetrics().height())
        self.less = small_button("minus", "Lower the probability")
        self.more = small_button("plus", "Raise the probability")
        self._share = Fraction(0)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(2)
        for control in (self.less, self.slider, self.more):
            control.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            row.addWidget(control)
        self.slider.valueChanged.connect(self._choose)
        self.less.clicked.connect(self._lower)
        self.more.clicked.connect(self._raise)

    def show_share(self, share: Fraction, *, may_be_all: bool) -> None:
        """Show a probability. It can reach 1 only if that removes no other arrow."""
        self._share = share
        with QSignalBlocker(self.slider):
            self.slider.setMaximum(_STEPS - (not may_be_all))
            self.slider.setValue(round(share * _STEPS))
        self.less.setEnabled(share * _STEPS > self.slider.minimum())
        self.more.setEnabled(share * _STEPS < self.slider.maximum())

    def _choose(self, step: int) -> None:
        self.chosen.emit(Fraction(min(step, self.slider.maximum()), _STEPS))

    def _lower(self) -> None:
        self._choose(math.ceil(self._share * _STEPS) - 1)

    def _raise(self) -> None:
        self._choose(math.floor(self._share * _STEPS) + 1)
