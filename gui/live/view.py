"""The Live view's layout."""

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ...core.model import Network, Queue
from ...core.model.metrics import Symbols, metric_of
from ...core.runs.live import Snapshot
from ...theory import Solution
from ..plots.figure import Figure
from ..plots.plot import Plot
from ..widgets.layouts import Pair, ScrollingColumn
from . import figures
from .event_list import EventList
from .network_picture import NetworkPicture
from .pacing import READABLE, WATCHABLE
from .picture import QueuePicture

_COMPILING = "The simulator is being compiled, this once. That takes up to half a minute."
_NO_MODEL = "Mend the marked field to start the run."


class LiveView(ScrollingColumn):
    def __init__(self) -> None:
        super().__init__()
        self.symbols: Symbols = "LW"
        self.picture = QueuePicture()
        self.diagram = NetworkPicture()
        self.diagram.hide()
        self.events = EventList()
        self.path = Plot(figures.PATH)
        self.histogram = Plot(figures.HISTOGRAM)
        self.running_mean = Plot(figures.RUNNING_MEAN)
        stage = QWidget()
        stage.setMinimumWidth(self.picture.minimumWidth())
        either = QVBoxLayout(stage)
        either.setContentsMargins(0, 0, 0, 0)
        either.addWidget(self.picture)
        either.addWidget(self.diagram)
        self.column.addWidget(Pair(stage, self.events))
        self.column.addWidget(self.path, 4)
        self.column.addWidget(Pair(self.histogram, self.running_mean), 5)

    def show_motion(
        self, solution: Solution | None, snapshot: Snapshot | None, pace: float, compiling: bool
    ) -> None:
        system = solution and solution.system
        queue = system if isinstance(system, Queue) else None
        network = system if isinstance(system, Network) else None
        if system:
            self.picture.setVisible(bool(queue))
            self.diagram.setVisible(bool(network))
        if self.diagram.isHidden():
            self.picture.show_run(queue, snapshot, glide=pace <= WATCHABLE)
        else:
            self.diagram.show_run(network, snapshot and snapshot.scene, glide=pace <= WATCHABLE)
        self.events.setVisible(pace <= READABLE)
        if pace <= READABLE:
            self.events.show_scene(system, snapshot and snapshot.scene)
        if compiling:
            self.path.show_figure(Figure(figures.PATH, message=_COMPILING))
        elif solution:
            self.path.show_figure(figures.path_figure(solution, snapshot, self.symbols))
        else:
            self.path.show_figure(Figure(figures.PATH, message=_NO_MODEL))

    def show_estimates(
        self, solution: Solution | None, snapshot: Snapshot | None, metric: str
    ) -> None:
        if solution:
            self.histogram.show_figure(
                figures.histogram_figure(solution, snapshot, metric_of(metric).part)
            )
            mean = figures.running_mean_figure(solution, snapshot, metric, self.symbols)
            self.running_mean.show_figure(mean)
        else:
            self.histogram.show_figure(Figure(figures.HISTOGRAM))
            self.running_mean.show_figure(Figure(figures.RUNNING_MEAN))
