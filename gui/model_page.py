"""The inside of a tab: parameters, views and table, kept in step with the model and its run."""

from dataclasses import replace

from PySide6.QtCore import QTimer
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QFrame, QHBoxLayout, QVBoxLayout, QWidget

from ..core.model.metrics import Symbols
from ..theory import Solution, solve
from .document import Document
from .live.playback import Playback
from .live.transport import Transport
from .live.view import LiveView
from .panel.parameters import ParameterPanel
from .results import Results
from .worker import Worker


class ModelPage(QWidget):
    def __init__(self, document: Document, engine: Worker, seed: int, symbols: Symbols) -> None:
        super().__init__()
        self._document = document
        self.solution: Solution | None = None
        self._shown: object = None
        self.playback = Playback(engine, seed, self)
        self.panel = ParameterPanel(document)
        self.live = LiveView()
        self.results = Results()
        self.transport = Transport(self.playback)
        self.set_symbols(symbols)

        row = QHBoxLayout()
        row.setContentsMargins(0, 6, 8, 0)
        row.setSpacing(8)
        row.addWidget(self.panel)
        row.addWidget(self.live, 1)
        row.addWidget(self.results)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(QFrame(frameShape=QFrame.Shape.HLine, frameShadow=QFrame.Shadow.Sunken))
        column.addLayout(row, 1)
        column.addWidget(self.transport)

        # Figures that change thirty times a second cannot be read.
        self._figures_due = QTimer(self, singleShot=True, interval=125)
        self._figures_due.timeout.connect(self._show_figures)
        document.changed.connect(self._follow_document)
        self.playback.advanced.connect(self._follow_run)
        self.results.metric_selected.connect(self.playback.follow_metric)
        self._follow_document()

    def set_symbols(self, symbols: Symbols) -> None:
        self.live.symbols = self.results.symbols = symbols
        self._follow_run()
        self._show_figures()

    def stop(self) -> None:
        self.playback.load(None)

    def showEvent(self, event: QShowEvent) -> None:
        self.playback.set_watched(True)
        super().showEvent(event)

    def hideEvent(self, event: QHideEvent) -> None:
        self.playback.set_watched(False)
        super().hideEvent(event)

    def _follow_document(self) -> None:
        scenario = self._document.scenario
        shown = self.solution and self.solution.scenario
        if scenario and shown and replace(scenario, title=shown.title) == shown:
            return
        self.solution = solve(scenario) if scenario else None
        self.playback.load(scenario)

    def _follow_run(self) -> None:
        playback = self.playback
        self.live.show_motion(self.solution, playback.snapshot, playback.pace)
        if playback.snapshot is None or not playback.running:
            self._show_figures()
        elif playback.snapshot.running_mean is not self._shown and not self._figures_due.isActive():
            self._figures_due.start()

    def _show_figures(self) -> None:
        snapshot = self.playback.snapshot
        self._shown = snapshot and snapshot.running_mean  # a new one comes with every event
        self.results.show_run(self.solution, snapshot)
        self.live.show_estimates(self.solution, snapshot, self.playback.metric)
