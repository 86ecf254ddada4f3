"""The stage of a chain: its diagram, which is edited while a token walks it."""

import numpy as np
from PySide6.QtCore import QVariantAnimation
from PySide6.QtGui import QGuiApplication
from PySide6.QtWidgets import QWidget

from ...core.model import Chain, Floats
from ...core.runs.chains.live import ChainSnapshot
from ..canvas.canvas import Canvas
from ..canvas.frame import CanvasFrame
from ..canvas.graph import CanvasToken, CanvasWords, Level
from ..live.speed import ANIMATION_SPEED_LIMIT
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


class ChainStage(CanvasFrame):
    """The canvas of a chain in its frame, with `controls` on the right of the buttons."""

    def __init__(self, editor: ChainEditor, *controls: QWidget) -> None:
        super().__init__(Canvas(_WORDS[False], editor.name_problem), editor)
        self._editor = editor
        self.setFrameShape(CanvasFrame.Shape.StyledPanel)
        self.setAccessibleName("Stage")
        canvas = self.canvas
        canvas.setAccessibleName("State diagram")
        canvas.empty_text = _EMPTY
        self._shown: object = None
        self._jump = QVariantAnimation(self, startValue=0.0, endValue=1.0)
        for control in controls:
            self.heading.addWidget(control)
        canvas.node_added.connect(editor.add_state)
        canvas.node_renamed.connect(editor.rename_state)
        canvas.label_typed.connect(editor.label_arrow)
        canvas.item_removed.connect(editor.remove)
        canvas.start_chosen.connect(editor.set_start)
        canvas.paste_requested.connect(self._paste)
        self._jump.valueChanged.connect(self._move_token)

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

    def show_document(self) -> None:
        self.canvas.words = _WORDS[self._editor.typed.is_discrete]
        super().show_document()

    def _paste(self) -> None:
        self._editor.paste_matrix(QGuiApplication.clipboard().text())

    def _move_token(self, progress: float) -> None:
        if token := self.canvas.token:
            self.canvas.show_token(token._replace(progress=progress))
