"""The base class of the views that have a settings form and compute in the background."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from PySide6.QtCore import QEvent, Qt, QTimer, Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QProgressBar, QSizePolicy, QVBoxLayout, QWidget

from ...core import InputError, Scenario
from ...core.base.cancellation import interruptible
from ...core.model.metrics import METRICS, RESERVED_METRICS, Symbols, metric_of
from ...core.model.questions.rows import table_metrics
from ...core.runs.worker_pool import Progress, WorkerPool, worker_pool
from ..background.worker import Job, JobProgress, Worker, failure_text
from ..panel.fields import panel_width
from ..plots.figure import Figure
from ..plots.plot import Plot
from ..results.designs import PinnedDesign
from ..widgets.icons import IconButton
from ..widgets.labels import ALERT, MUTED, label
from ..widgets.layouts import ScrollingColumn, horizontal_separator
from ..widgets.theme import Colors, colors_of, is_theme_change
from .design_curves import DesignSolver
from .form import SettingsForm

_FIX_FIELD = "Fix the marked field."
_MAX_AUTOSTART_COST = 400_000_000
"""The largest `StudyTask.cost` at which a study starts without a click on Start."""


@dataclass(frozen=True)
class RenderSettings:
    """What a background job needs to typeset for this screen.

    `scale` is the device pixel ratio, and `width` is the available width in pixels.
    """

    symbols: Symbols
    colors: Colors
    scale: float
    width: int


@dataclass(frozen=True)
class StudyTask:
    """A validated study that is ready to run. `produce` yields ever more complete results."""

    produce: Callable[[WorkerPool, Progress], Iterable[Any]]
    cost: float = 0
    """The expected effort, as the customers that the FCFS kernel simulates in the same time."""
    forecast: str = ""
    """The text of the status line, such as the size of the run."""
    preview: Callable[[Progress], Iterable[Any]] | None = None
    """Yields the results that need no simulation, which are shown while a long run waits."""


class StudyView(QWidget):
    """A view that recomputes `result` in the background whenever the model or the form changes.

    A subclass adds controls to `form` and widgets to `content`, and implements `make_task` and
    `draw`.
    """

    edited = Signal()
    """Emitted when a setting that affects the result changes."""
    display_settings: tuple[str, ...] = ()
    """The settings that only affect what is drawn, so that changing them needs no new run."""
    instant = False
    """Whether the job is so fast that it needs no Start button. New symbols or colours rerun it."""
    needs_model = True
    """Whether the view is `ready` only once it has a valid scenario."""
    draws_designs = False
    """Whether `draw` shows the pinned designs, with curves from `design_solver`."""

    def __init__(self, values: dict[str, str]) -> None:
        super().__init__()
        self.scenario: Scenario | None = None
        self.symbols: Symbols = "LW"
        self.result: Any = None
        self.designs: tuple[PinnedDesign, ...] = ()
        self.form = SettingsForm(values)
        self.form.changed.connect(self.on_setting_changed)
        content_area = ScrollingColumn()
        self.content = content_area.column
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
            column.addWidget(horizontal_separator())
        column.addWidget(self.status)
        column.addLayout(self.buttons)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(8)
        row.addWidget(content_area, 1)
        row.addWidget(side)

        self.worker = Worker("study", self)
        self.design_solver = DesignSolver(self)
        self.design_solver.solved.connect(self.draw)
        self._job: Job | None = None
        self._watch = JobProgress()
        self._stale = False
        self.button.setVisible(not self.instant)
        self._start_timer = QTimer(self, singleShot=True, interval=350)
        self._start_timer.timeout.connect(lambda: self._start(requested=False))
        self._poll_timer = QTimer(self, interval=100, timerType=Qt.TimerType.CoarseTimer)
        self._poll_timer.timeout.connect(self._collect_progress)

    @staticmethod
    def make_task(
        scenario: Scenario, values: dict[str, str], rendering: RenderSettings
    ) -> StudyTask:
        """Validate the form's `values` and return the task. This runs on the worker's thread."""
        raise NotImplementedError

    def prepare(self, rendering: RenderSettings) -> Callable[[], StudyTask]:
        """Return a function that makes the task, with its inputs copied on the window's thread.

        A view that needs no model overrides this method in place of `make_task`.
        """
        assert self.scenario
        return partial(self.make_task, self.scenario, dict(self.form.values), rendering)

    def draw(self) -> None:
        """Show `result`, which is either None or belongs to the current model and settings."""
        raise NotImplementedError

    @property
    def ready(self) -> bool:
        """Whether the view has the input that it needs, which is usually a valid model."""
        return self.scenario is not None or not self.needs_model

    @property
    def busy(self) -> bool:
        """Whether a job is running or about to start."""
        return self._job is not None or self._start_timer.isActive()

    @property
    def waiting_text(self) -> str:
        """The message for a plot or page that has no result to show."""
        if self.busy:
            return "Working…" if self.instant else "Simulating…"
        if self.scenario is None or self.instant or self.status.text() == _FIX_FIELD:
            return _FIX_FIELD
        return "Press Start to run the study."

    def set_scenario(self, scenario: Scenario | None) -> None:
        """Discard the result and study this scenario. None stands for an invalid document."""
        self.scenario = scenario
        self._discard_result()

    def set_designs(self, designs: tuple[PinnedDesign, ...]) -> None:
        """Record the pinned designs, which a view may show beside the model."""
        self.designs = designs
        if self.draws_designs:
            self.draw()

    def metric_options(self, *extra_keys: str) -> dict[str, str]:
        """Return a map from caption to key for the model's metrics and the valid `extra_keys`."""
        metrics = table_metrics(self.scenario.model) if self.scenario else []
        for key in extra_keys:  # a formula of the user's may be called "demand", say
            part, _, base = key.rpartition(".")
            metrics += [metric_of(key)] if base in (METRICS if part else RESERVED_METRICS) else []
        return {
            f"{metric.symbol_in(self.symbols)}: {metric.name}": metric.key for metric in metrics
        }

    def show_figures(self, plots: Sequence[Plot], figures: Sequence[Figure]) -> None:
        """Show one figure in each plot. Without figures, each plot says why it is empty."""
        empty = [Figure(plot.accessibleName(), message=self.waiting_text) for plot in plots]
        for plot, figure in zip(plots, figures or empty, strict=True):
            plot.show_figure(figure)

    def toggle(self) -> None:
        """Cancel the running job and keep its partial result, or else start the job."""
        if self._job:
            self._collect_progress()
            self._end_job("Cancelled. What was finished is shown.")
        else:
            self._start(requested=True)

    def stop(self) -> None:
        """Cancel the job and end the worker's thread for good."""
        self._end_job("")
        self.design_solver.stop()
        self.worker.stop()

    def set_symbols(self, symbols: Symbols) -> None:
        """Redraw with these symbols for the metrics. An `instant` view reruns if they are new."""
        changed, self.symbols = symbols != self.symbols, symbols
        if self.instant and changed:
            self._discard_result()
        else:
            self.draw()

    def changeEvent(self, event: QEvent) -> None:
        """Rerun an `instant` view after a change of theme, as its result may hold colours."""
        if self.instant and is_theme_change(event):
            self._discard_result()
        super().changeEvent(event)

    def showEvent(self, event: QShowEvent) -> None:
        """Start the job if the result became stale while the view was hidden."""
        self.form.set_next_in_tab_order(self.button)
        if self._stale:
            self._start_timer.start(0)
        super().showEvent(event)

    def on_setting_changed(self, key: str) -> None:
        """Redraw after a change of a display setting, or start again after any other change."""
        if key in self.display_settings:
            self.draw()
        else:
            self.edited.emit()
            self._discard_result()

    def _discard_result(self) -> None:
        """Drop the result and the job, and start again soon if the view is visible and ready."""
        self.result, self._stale = None, True
        self.show_error(None)
        self._end_job("", then_start=self.isVisible() and self.ready)

    def _start(self, *, requested: bool) -> None:
        """Drop the result and submit the job, if the view is `ready`.

        A long study runs only if the user has `requested` it.
        """
        self._start_timer.stop()
        if not self.ready:
            return
        self.result, self._stale, self._watch = None, False, JobProgress()
        rendering = RenderSettings(
            self.symbols,
            colors_of(self),
            self.devicePixelRatioF(),
            max(self.width() - self.form.width() - 56, 300),
        )
        work = partial(_run_task, self.prepare(rendering), self._watch, requested)
        self._job = self.worker.submit(Job(work, self._on_done, self._on_failure))
        self._poll_timer.start()
        self.progress.reset()
        self.progress.show()
        self.button.set_icon_and_text("cross", "Cancel")
        self.draw()

    def _collect_progress(self) -> None:
        """Show the job's progress, and draw its latest result if that is new."""
        self.progress.setValue(round(1000 * self._watch.fraction_done))
        self.show_status(self._watch.forecast)
        if self._watch.latest is not self.result:
            self.result = self._watch.latest
            self.draw()

    def _on_done(self, ran: bool) -> None:
        """Show the final result, or say that the study is waiting for Start."""
        self._collect_progress()
        self._end_job(
            self._watch.forecast + ("" if ran else " This run is long, so it waits for Start.")
        )

    def _on_failure(self, error: Exception) -> None:
        """Show the job's error beside the field that it concerns, or else in the status line."""
        self._collect_progress()
        input_error = error if isinstance(error, InputError) else None
        reason = (
            self.form.error_text(input_error)
            if input_error
            else f"The run stopped: {failure_text(error)}"
        )
        self._end_job(_FIX_FIELD if self.show_error(input_error) else reason, is_error=True)

    def _end_job(self, status: str, *, then_start: bool = False, is_error: bool = False) -> None:
        """Drop any running job, show `status` and redraw. With `then_start`, restart soon."""
        if self._job:
            self._job.dropped = self._watch.cancelled = True
        self._job = None
        self._poll_timer.stop()
        self.progress.hide()
        if then_start:
            self._start_timer.start(350)
        else:
            self._start_timer.stop()
        self.button.set_icon_and_text("play", "Start")
        self.button.setEnabled(self.ready)
        self.show_status(status, is_error)
        self.draw()

    def show_error(self, error: InputError | None) -> bool:
        """Mark the control that the error concerns, and return whether there is one."""
        return self.form.show_error(error)

    def show_status(self, text: str, is_error: bool = False) -> None:
        """Show text in the status line, highlighted if it is an error or contains a warning."""
        self.status.setText(text)
        self.status.setForegroundRole(ALERT if is_error or "Warning:" in text else MUTED)


def _run_task(make_task: Callable[[], StudyTask], watch: JobProgress, requested: bool) -> bool:
    """Run the task, leave each result in `watch`, and return whether the task ran.

    A long task runs only if the user has `requested` it.
    """
    with interruptible(watch.raise_if_cancelled), worker_pool() as pool:
        task = make_task()
        watch.forecast = task.forecast
        if task.cost > _MAX_AUTOSTART_COST and not requested:
            for result in task.preview(watch.report) if task.preview else ():
                watch.latest = result
            return False
        for result in task.produce(pool, watch.report):
            watch.latest = result
    return True
