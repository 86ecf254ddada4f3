"""What the views with a form share: a form, and a background job that follows it and the model."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import CancelledError
from dataclasses import dataclass
from functools import partial
from typing import Any

from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QSizePolicy, QVBoxLayout, QWidget

from ...core import InputError, Scenario
from ...core.base.cancellation import interruptible
from ...core.model import metrics_of
from ...core.model.metrics import METRICS, Symbols, metric_of
from ...core.runs.worker_pool import Progress, WorkerPool, worker_pool
from ..background.worker import Job, Watch, Worker, failure_text
from ..panel.fields import panel_width
from ..plots.figure import Figure
from ..plots.plot import Plot
from ..widgets.icons import IconButton
from ..widgets.labels import ALARMED, MUTED, label
from ..widgets.layouts import ScrollingColumn, rule
from ..widgets.theme import Colors, colors_of, is_theme_change
from .form import SettingsForm

_MEND = "Mend the marked field."
_STARTS_BY_ITSELF = 400_000_000
"""Customers. A longer study waits for its Start button."""


@dataclass(frozen=True)
class Look:
    """What a job needs to know to typeset for this screen."""

    symbols: Symbols
    colors: Colors
    scale: float
    width: int


@dataclass(frozen=True)
class Task:
    """A validated study. `produce` gives ever more complete results."""

    produce: Callable[[WorkerPool, Progress], Iterable[Any]]
    customers: float = 0
    """As many as would take the lean kernel as long."""
    forecast: str = ""


class StudyView(QWidget):
    """A subclass fills `form` and `stage`, and says what its `task` is and how to `draw`."""

    edited = Signal()
    """A setting has changed the result."""
    redraws: tuple[str, ...] = ()
    """The settings whose change needs no new run."""
    instant = False
    """Whether it answers so fast that it needs no Start button, and must redo a change of look."""
    needs_model = True

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__()
        self.scenario: Scenario | None = None
        self.symbols: Symbols = "LW"
        self.result: Any = None
        self.form = SettingsForm(values)
        self.form.changed.connect(self.follow_setting)
        stage = ScrollingColumn()
        self.stage = stage.column
        self.status = label(role=MUTED, wrap=True)
        self.button = IconButton("play", "Start", with_text=True)
        self.button.clicked.connect(self.toggle)
        self.progress = QProgressBar(maximum=1000, textVisible=False)
        self.progress.setAccessibleName("Progress")
        policy = QSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        policy.setRetainSizeWhenHidden(True)
        self.progress.setSizePolicy(policy)
        self.buttons = QHBoxLayout()
        self.buttons.addWidget(self.button)
        self.buttons.addWidget(self.progress, 1)
        side = QWidget()
        side.setFixedWidth(panel_width(self) + 14)
        column = QVBoxLayout(side)
        column.setContentsMargins(0, 0, 0, 0)
        column.addWidget(self.form, 1)
        if not self.instant:
            column.addWidget(rule())
        column.addWidget(self.status)
        column.addLayout(self.buttons)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(8)
        row.addWidget(stage, 1)
        row.addWidget(side)

        self.worker = Worker("study", self)
        self._job: Job | None = None
        self._watch = Watch()
        self._stale = self._stopped = False
        self.button.setVisible(not self.instant)
        self._settled = QTimer(self, singleShot=True, interval=350)
        self._settled.timeout.connect(lambda: self._start(asked=False))
        self._poll = QTimer(self, interval=100, timerType=Qt.TimerType.CoarseTimer)
        self._poll.timeout.connect(self._collect)

    @staticmethod
    def task(scenario: Scenario, values: dict[str, str], look: Look) -> Task:
        """Off the window's thread. `values` are the form's."""
        raise NotImplementedError

    def prepare(self, look: Look) -> Callable[[], Task]:
        """`task`, with all that it needs from the window's thread. A view that needs no model
        replaces this instead.
        """
        assert self.scenario
        return partial(self.task, self.scenario, dict(self.form.values), look)

    def draw(self) -> None:
        """Show `result`, which is of the current model and settings, or None."""
        raise NotImplementedError

    @property
    def ready(self) -> bool:
        """Whether there is anything to work on."""
        return self.scenario is not None or not self.needs_model

    @property
    def busy(self) -> bool:
        return self._job is not None or self._settled.isActive()

    @property
    def waiting_text(self) -> str:
        """For a plot that has nothing to show."""
        if self.busy:
            return "Working…" if self.instant else "Simulating…"
        if self.scenario is None or self.instant:
            return _MEND
        return "Press Start to run it."

    def set_scenario(self, scenario: Scenario | None) -> None:
        self.scenario = scenario
        self._discard()

    def metric_options(self, *also: str) -> dict[str, str]:
        metrics = metrics_of(self.scenario.system) if self.scenario else []
        metrics += [metric_of(key) for key in also if key.rpartition(".")[2] in METRICS]
        return {
            f"{metric.symbol_in(self.symbols)}: {metric.name}": metric.key for metric in metrics
        }

    def show_figures(self, plots: Sequence[Plot], figures: Sequence[Figure]) -> None:
        """Without figures, each plot says why it is empty."""
        empty = [Figure(plot.accessibleName(), message=self.waiting_text) for plot in plots]
        for plot, figure in zip(plots, figures or empty, strict=True):
            plot.show_figure(figure)

    def toggle(self) -> None:
        if self._job:
            self._collect()
            self._halt("Cancelled. What was finished is shown.")
        else:
            self._start(asked=True)

    def stop(self) -> None:
        self._stopped = True
        self._halt("")
        self.worker.stop()

    def until_stopped(self, done: float, total: float) -> None:
        """The progress of a further job on `worker`, which `stop` must not have to wait for."""
        if self._stopped:
            raise CancelledError

    def set_symbols(self, symbols: Symbols) -> None:
        changed, self.symbols = symbols != self.symbols, symbols
        if self.instant and changed:
            self._discard()
        else:
            self.draw()

    def changeEvent(self, event: QEvent) -> None:
        if self.instant and is_theme_change(event):
            self._discard()
        super().changeEvent(event)

    def showEvent(self, event: QShowEvent) -> None:
        self.form.comes_before(self.button)
        if self._stale:
            self._settled.start(0)
        super().showEvent(event)

    def follow_setting(self, key: str) -> None:
        if key in self.redraws:
            self.draw()
        else:
            self.edited.emit()
            self._discard()

    def _discard(self) -> None:
        self.result, self._stale = None, True
        self.form.show_problem(None)
        self._halt("", then_start=self.isVisible() and self.ready)

    def _start(self, *, asked: bool) -> None:
        self._settled.stop()
        if not self.ready:
            return
        self.result, self._stale, self._watch = None, False, Watch()
        look = Look(
            self.symbols,
            colors_of(self),
            self.devicePixelRatioF(),
            max(self.width() - self.form.width() - 56, 300),
        )
        work = partial(_work, self.prepare(look), self._watch, asked)
        self._job = self.worker.submit(Job(work, self._finish, self._fail))
        self._poll.start()
        self.progress.reset()
        self.progress.show()
        self.button.set_look("cross", "Cancel")
        self.draw()

    def _collect(self) -> None:
        self.progress.setValue(round(1000 * self._watch.share))
        self.say(self._watch.forecast)
        if self._watch.latest is not self.result:
            self.result = self._watch.latest
            self.draw()

    def _finish(self, ran: bool) -> None:
        self._collect()
        self._halt(self._watch.forecast + ("" if ran else " This is long, so it waits for Start."))

    def _fail(self, error: Exception) -> None:
        self._collect()
        typed = error if isinstance(error, InputError) else None
        reason = self.form.in_words(typed) if typed else f"The run stopped: {failure_text(error)}"
        self._halt(_MEND if self.form.show_problem(typed) else reason, bad=True)

    def _halt(self, status: str, *, then_start: bool = False, bad: bool = False) -> None:
        if self._job:
            self._job.dropped = self._watch.cancelled = True
        self._job = None
        self._poll.stop()
        self.progress.hide()
        if then_start:
            self._settled.start(350)
        else:
            self._settled.stop()
        self.button.set_look("play", "Start")
        self.button.setEnabled(self.ready)
        self.say(status, bad)
        self.draw()

    def say(self, text: str, bad: bool = False) -> None:
        self.status.setText(text)
        self.status.setForegroundRole(ALARMED if bad or "Warning:" in text else MUTED)


def _work(prepared: Callable[[], Task], watch: Watch, asked: bool) -> bool:
    """Whether it ran."""
    with interruptible(watch.check), worker_pool() as pool:
        task = prepared()
        watch.forecast = task.forecast
        if task.customers > _STARTS_BY_ITSELF and not asked:
            return False
        for result in task.produce(pool, watch.report):
            watch.latest = result
    return True
