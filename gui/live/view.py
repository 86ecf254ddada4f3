"""The Live view: the animation, the coming events and three plots of the live run."""

from PySide6.QtWidgets import QVBoxLayout, QWidget

from ...core.model import Network, Queue
from ...core.model.metrics import Symbols, metric_of
from ...core.runs.live import Snapshot
from ...theory import Solution
from ..plots.figure import Figure
from ..plots.plot import Plot
from ..widgets.layouts import ScrollingColumn, SideBySideOrStacked
from . import figures
from .event_list import EventList
from .network_picture import NetworkPicture
from .queue_picture import QueuePicture
from .speed import ANIMATION_SPEED_LIMIT, EVENT_LIST_SPEED_LIMIT

_COMPILING = "The simulator is being compiled. This happens once, and takes up to half a minute."
_NO_MODEL = "Fix the marked field to start the run."


class LiveView(ScrollingColumn):
    """Shows the picture of a queue or the diagram of a network, above the plots of its run."""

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
        animation = QWidget()
        animation.setMinimumWidth(self.picture.minimumWidth())
        animation_layout = QVBoxLayout(animation)
        animation_layout.setContentsMargins(0, 0, 0, 0)
        animation_layout.addWidget(self.picture)
        animation_layout.addWidget(self.diagram)
        self.column.addWidget(SideBySideOrStacked(animation, self.events))
        self.column.addWidget(self.path, 4)
        self.column.addWidget(SideBySideOrStacked(self.histogram, self.running_mean), 5)

    def show_animation(
        self, solution: Solution | None, snapshot: Snapshot | None, speed: float, compiling: bool
    ) -> None:
        """Update what changes with every frame: the animation, the event list and the path plot.

        `speed` is 0 while the run is paused. In a fast run, customers jump and the event list is
        hidden. While `compiling`, a message replaces the path of the number present.
        """
        system = solution and solution.system
        queue = system if isinstance(system, Queue) else None
        network = system if isinstance(system, Network) else None
        if system:
            self.picture.setVisible(bool(queue))
            self.diagram.setVisible(bool(network))
        if self.diagram.isHidden():
            self.picture.show_run(queue, snapshot, animate=speed <= ANIMATION_SPEED_LIMIT)
        else:
            self.diagram.show_run(
                network, snapshot and snapshot.scene, animate=speed <= ANIMATION_SPEED_LIMIT
            )
        self.events.setVisible(speed <= EVENT_LIST_SPEED_LIMIT)
        if speed <= EVENT_LIST_SPEED_LIMIT:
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
        """Plot the running mean of `metric`, and the state probabilities.

        For a metric of one class or station, the probabilities are that part's too.
        """
        if solution:
            self.histogram.show_figure(
                figures.state_probabilities_figure(solution, snapshot, metric_of(metric).part)
            )
            mean = figures.running_mean_figure(solution, snapshot, metric, self.symbols)
            self.running_mean.show_figure(mean)
        else:
            self.histogram.show_figure(Figure(figures.HISTOGRAM))
            self.running_mean.show_figure(Figure(figures.RUNNING_MEAN))
