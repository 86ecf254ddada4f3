"""The stage: the picture of a queue above its state diagram, or else the diagram of a network."""

from PySide6.QtGui import QColor, QPainter, QPaintEvent, QPalette, QResizeEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QVBoxLayout, QWidget

from ...core.model import Network, Queue, System
from ...core.runs.live import Snapshot
from ..plots.marks import color_of
from ..widgets.theme import colors_of
from .drawing import sized_font, text_size
from .network_picture import NetworkPicture
from .queue_picture import QueuePicture
from .state_diagram import StateDiagram

_LINES_FOR_STATES = 12
"""On a stage that is lower than this many lines of text, the state diagram is left out."""


class _ClassLegend(QWidget):
    """The names of the classes, each in its colour."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Colours of the classes")
        self._names: list[str] = []

    def show_names(self, names: list[str]) -> None:
        if names != self._names:
            self._names = names
            self.setAccessibleDescription(", ".join(names))
            self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setFont(sized_font(self, max(text_size(self), 0.55 * self.height())))
            fonts, x = painter.fontMetrics(), 0
            baseline = (self.height() + fonts.ascent() - fonts.descent()) // 2
            for index, name in enumerate(self._names):
                text = f"● {name}   "
                if x + fonts.horizontalAdvance(text.rstrip()) > self.width():
                    painter.setPen(QColor(colors_of(self).muted))
                    painter.drawText(x, baseline, "…")
                    break
                painter.setPen(color_of(index, colors_of(self)))
                painter.drawText(x, baseline, text)
                x += fonts.horizontalAdvance(text)


class Stage(QFrame):
    """Shows the running system as large as fits, under a row with `controls` on its right."""

    def __init__(self, *controls: QWidget) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self.setAccessibleName("Stage")
        self.setAutoFillBackground(True)
        self.setBackgroundRole(QPalette.ColorRole.Base)
        line = self.fontMetrics().height()
        self.setMinimumSize(16 * line, 7 * line)
        self.picture, self.states, self.diagram = QueuePicture(), StateDiagram(), NetworkPicture()
        self._legend = _ClassLegend()
        self._is_network = False
        heading = QHBoxLayout()
        heading.setContentsMargins(8, 2, 2, 0)
        heading.setSpacing(4)
        heading.addWidget(self._legend, 1)
        for control in controls:
            heading.addWidget(control)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addLayout(heading)
        column.addWidget(self.picture, 13)
        column.addWidget(self.states, 7)
        column.addWidget(self.diagram, 20)
        self._choose_pictures()

    def show_run(self, system: System | None, snapshot: Snapshot | None, *, animate: bool) -> None:
        """Show the state in `snapshot`. With `animate`, customers move and do not jump."""
        if system and isinstance(system, Network) != self._is_network:
            self._is_network = not self._is_network
            self._choose_pictures()
        queue = system if isinstance(system, Queue) else None
        scene = snapshot and snapshot.scene
        self._legend.show_names([each.name for each in queue.classes] if queue else [])
        if self._is_network:
            network = system if isinstance(system, Network) else None
            self.diagram.show_run(network, scene, animate, snapshot.clock if snapshot else 0)
        else:
            self.picture.show_run(queue, snapshot, animate)
            self.states.show_state(queue, scene.present if scene else None, follow=animate)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._choose_pictures()

    def _choose_pictures(self) -> None:
        has_room = self.height() >= _LINES_FOR_STATES * self.fontMetrics().height()
        self.picture.setVisible(not self._is_network)
        self.states.setVisible(has_room and not self._is_network)
        self.diagram.setVisible(self._is_network)
