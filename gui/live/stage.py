"""The stage: the picture of a queue above its state diagram, or else the diagram of a network."""

from functools import cached_property

from PySide6.QtGui import QPalette, QResizeEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QVBoxLayout, QWidget

from ...core.model import Queue
from ...core.runs.live import Snapshot
from ...theory import Solution
from ..network.stage import NetworkStage
from ..panel.document import Document
from .legend import ClassLegend
from .queue_picture import QueuePicture
from .state_diagram import StateDiagram

_LINES_FOR_STATES = 12
"""On a stage that is lower than this many lines of text, the state diagram is left out."""


class Stage(QFrame):
    """Shows the running system as large as fits, under a row with `controls` on its right."""

    def __init__(self, document: Document, values: dict[str, str], *controls: QWidget) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self._document, self._values, self._controls = document, values, controls
        self.setAccessibleName("Stage")
        self.setAutoFillBackground(True)
        self.setBackgroundRole(QPalette.ColorRole.Base)
        line = self.fontMetrics().height()
        self.setMinimumSize(16 * line, 7 * line)
        self.picture, self.states, self._legend = QueuePicture(), StateDiagram(), ClassLegend()
        self.is_network = self._is_presenting = False
        self._queue, self._heading = QWidget(), QHBoxLayout()
        self._heading.setContentsMargins(8, 2, 2, 0)
        self._heading.setSpacing(4)
        self._heading.addWidget(self._legend, 1)
        for control in controls:
            self._heading.addWidget(control)
        self._column, of_queue = QVBoxLayout(self), QVBoxLayout(self._queue)
        for column in (self._column, of_queue):
            column.setContentsMargins(0, 0, 0, 0)
            column.setSpacing(0)
        self._column.addWidget(self._queue)
        of_queue.addLayout(self._heading)
        of_queue.addWidget(self.picture, 13)
        of_queue.addWidget(self.states, 7)
        self.follow_document()

    @cached_property
    def network(self) -> NetworkStage:
        """The diagram of a network, which is built on first use."""
        network = NetworkStage(self._document, self._values, self)
        network.hide()
        self._column.addWidget(network)
        return network

    def follow_document(self) -> bool:
        """Show a queue or a network, whichever the document has. Return whether that is new."""
        if ("stations" in self._document.table) == self.is_network:
            return False
        self.is_network = not self.is_network
        for control in self._controls:
            is_hidden = control.isHidden() and self._is_presenting
            (self.network.heading if self.is_network else self._heading).addWidget(control)
            control.setHidden(is_hidden)
        self._queue.setVisible(not self.is_network)
        self.network.setVisible(self.is_network)
        self.network.set_presenting(self._is_presenting)
        return True

    def set_presenting(self, presenting: bool) -> None:
        """Suit the stage to a presentation, or to the usual view."""
        self._is_presenting = presenting
        if self.is_network:
            self.network.set_presenting(presenting)

    def show_run(
        self,
        solution: Solution | None,
        snapshot: Snapshot | None,
        *,
        animate: bool,
        hidden: bool = False,
    ) -> None:
        """Show the state in `snapshot`. With `animate`, customers move and do not jump.

        `hidden` says that theory's values are.
        """
        queue = solution.system if solution and isinstance(solution.system, Queue) else None
        if self.is_network:
            solution = None if queue else solution
            self.network.show_run(solution, snapshot, animate=animate, hidden=hidden)
            return
        self._legend.show_names([each.name for each in queue.classes] if queue else [])
        self.picture.show_run(queue, snapshot, animate)
        self.states.show_state(queue, snapshot and snapshot.scene.present, follow=animate)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.states.setVisible(self.height() >= _LINES_FOR_STATES * self.fontMetrics().height())
