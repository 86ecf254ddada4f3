"""The stage of a chain: its diagram, which is edited while a token walks it."""

import numpy as np
from PySide6.QtCore import QVariantAnimation
from PySide6.QtGui import QGuiApplication, QPalette, QShowEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QToolButton, QVBoxLayout, QWidget

from ...core.model import Chain, Floats
from ...core.runs.chains.live import ChainSnapshot
from ..canvas.canvas import Canvas
from ..canvas.graph import CanvasToken, CanvasWords, Level
from ..live.speed import ANIMATION_SPEED_LIMIT
from ..panel.fields import OneLineLabel
from ..widgets.labels import ALERT, MUTED
from .editing import ChainEditor
from .playback import ChainPlayback

_WORDS = {
    False: CanvasWords("state", "rate", "0.5, 2/h or a mean time of 10 s"),
    True: CanvasWords("state", "probability", "0.3 or 1/3"),
}
"""The canvas's words, by whether time is discrete."""
_EMPTY = (
    "Double-click to add a state,\nthen drag one state onto another to connect them.\n\n"
    "Examples ▸ Markov chains has finished ones."
)
_LONGEST_JUMP_SECONDS = 0.5
_HIGHEST_LEVEL = 0.85
"""How high the state with the largest share is filled."""


def tool_button(text: str, name: str, tip: str) -> QToolButton:
    """Return a small button with a text, a name for screen readers and a tooltip."""
    button = QToolButton()
    button.setText(text)
    button.setAccessibleName(name)
    button.setToolTip(tip)
    return button


class ChainStage(QFrame):
    """The canvas between a row of buttons, with `controls` on its right, and a hint."""

    def __init__(self, editor: ChainEditor, *controls: QWidget) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self._editor = editor
        self.setAccessibleName("Stage")
        self.setAutoFillBackground(True)
        self.setBackgroundRole(QPalette.ColorRole.Base)
        self.canvas = Canvas(_WORDS[False], editor.name_problem)
        self.canvas.setAccessibleName("State diagram")
        self.canvas.empty_text = _EMPTY
        self.add = tool_button("+ State", "Add a state to the diagram", "Add a state (N)")
        self.arrange = tool_button("Arrange", "Arrange", "Arrange the states automatically (A)")
        self.fit = tool_button("Fit", "Fit to the view", "Fit the diagram to the view (F)")
        self.hint = OneLineLabel(MUTED)
        self._remark = ""
        self._shown: object = None
        self._jump = QVariantAnimation(self, startValue=0.0, endValue=1.0)
        self._lay_out(controls)
        self._connect()

    def show_walk(self, playback: ChainPlayback) -> None:
        """Move the token to the run's state, along the arrow if the run is slow enough."""
        chain, snapshot, speed = playback.chain, playback.snapshot, playback.current_speed
        if (moment := snapshot and (playback.scenario, snapshot.events)) == self._shown:
            return
        self._jump.stop()
        self._shown = moment
        if not (chain and snapshot):
            self.canvas.show_token(None)
            return
        states = snapshot.path[1]
        if len(states) < 2 or speed > ANIMATION_SPEED_LIMIT:
            self.canvas.show_token(CanvasToken(chain.states[snapshot.state]))
            return
        source, node = (chain.states[index] for index in states[-2:])
        is_arrow = (source, node) in self.canvas.graph.arrows  # or else a new walk begins
        self.canvas.show_token(CanvasToken(node, source if is_arrow else None, 0))
        stay = (snapshot.next_time - snapshot.clock) / (playback.pace.step * speed) if speed else 1
        self._jump.setDuration(max(round(1000 * min(0.8 * stay, _LONGEST_JUMP_SECONDS)), 1))
        self._jump.start()

    def show_shares(self, chain: Chain | None, snapshot: ChainSnapshot | None, pi: Floats) -> None:
        """Fill each state to its share of the run, and mark theory's, all on one scale."""
        names = chain.states if chain else ()
        shares = snapshot.pi if snapshot else np.zeros(len(names))
        scale = _HIGHEST_LEVEL / (pi.max(initial=0) or shares.max(initial=0) or 1)
        filled = np.minimum(shares * scale, 1).round(2).tolist()
        marks = [x * scale or None for x in pi.tolist()] or [None] * len(names)
        self.canvas.show_levels(dict(zip(names, map(Level, filled, marks), strict=False)))

    def show_remark(self, text: str) -> None:
        """Show a text in place of the hint, while nothing on the canvas is selected."""
        if text != self._remark:
            self._remark = text
            self._show_hint()

    def showEvent(self, event: QShowEvent) -> None:
        self._show_document()

    def _lay_out(self, controls: tuple[QWidget, ...]) -> None:
        heading = QHBoxLayout()
        heading.setContentsMargins(2, 2, 2, 0)
        heading.setSpacing(4)
        for button in (self.add, self.arrange, self.fit):
            heading.addWidget(button)
        heading.addStretch(1)
        for control in controls:
            heading.addWidget(control)
        foot = QHBoxLayout()
        foot.setContentsMargins(6, 0, 4, 2)
        foot.addWidget(self.hint)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addLayout(heading)
        column.addWidget(self.canvas, 1)
        column.addLayout(foot)

    def _connect(self) -> None:
        canvas, editor = self.canvas, self._editor
        editor.document.changed.connect(self._show_document)
        editor.document.moved.connect(self._show_document)
        canvas.node_added.connect(editor.add_state)
        canvas.node_moved.connect(editor.move_state)
        canvas.node_renamed.connect(editor.rename_state)
        canvas.label_typed.connect(editor.label_arrow)
        canvas.item_removed.connect(editor.remove)
        canvas.start_chosen.connect(editor.set_start)
        canvas.arrange_requested.connect(self._arrange)
        canvas.paste_requested.connect(self._paste)
        canvas.hint_changed.connect(self._show_hint)
        self.add.clicked.connect(self._add_state)
        self.arrange.clicked.connect(self._arrange)
        self.fit.clicked.connect(canvas.fit)
        self._jump.valueChanged.connect(self._move_token)

    def _show_document(self) -> None:
        if self.isVisible():
            self.canvas.words = _WORDS[self._editor.typed.is_discrete]
            self.canvas.show_graph(self._editor.graph())

    def _show_hint(self) -> None:
        canvas, error = self.canvas, self._editor.document.error
        is_busy = canvas.editor.item is not None or canvas.connecting_from is not None
        if canvas.graph.wrong and error and not is_busy:
            text, is_error = error.reason[:1].upper() + error.reason[1:], True
        else:
            text = canvas.hint if is_busy or canvas.selected else self._remark or canvas.hint
            is_error = is_busy and text == canvas.editor.accessibleDescription()
        self.hint.setText(text)
        self.hint.setForegroundRole(ALERT if is_error else MUTED)

    def _add_state(self) -> None:
        self.canvas.add_node()

    def _arrange(self) -> None:
        self.canvas.accept_text()
        self._editor.arrange()
        self.canvas.fit()

    def _paste(self) -> None:
        self._editor.paste_matrix(QGuiApplication.clipboard().text())

    def _move_token(self, progress: float) -> None:
        if token := self.canvas.token:
            self.canvas.show_token(token._replace(progress=progress))
