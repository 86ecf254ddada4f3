"""The head of the parameter panel: the model's notation, its load and its stability."""

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from ...core.base.formatting import plural
from ...core.model import GeneralNetwork, Queue, System
from ...core.model.descriptions import load_text
from ...core.model.network import Network
from ...core.runs.warmup import replay_length
from ...theory import Solution
from ...theory.solution import bottlenecks
from ..results.bottleneck import busiest_stations
from ..widgets.labels import ALERT, MUTED, NORMAL, label
from ..widgets.theme import colors_of
from .document import Document
from .fields import Message, OneLineLabel
from .problems import FieldProblem, pending_text, place_of

_FULL_SCALE = 1.25
"""The load at which the meter is full."""


class LoadMeter(QWidget):
    """A bar that fills with the load ρ, and has a mark at 1."""

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Load")
        self.setFixedHeight(self.fontMetrics().height() * 2 // 3)
        self.load: float | None = None
        self._is_overloaded = False

    def show_load(self, load: float | None, *, is_overloaded: bool) -> None:
        """Fill the bar up to a load, or empty it for None."""
        self.load, self._is_overloaded = load, is_overloaded
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colors, height = colors_of(self), self.height()
        bar = QRectF(0, height / 4, self.width(), height / 2)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(colors.line))
            painter.drawRoundedRect(bar, height / 4, height / 4)
            if self.load is not None:
                bar.setWidth(self.width() * min(self.load / _FULL_SCALE, 1))
                painter.setBrush(QColor(colors.bad if self._is_overloaded else colors.good))
                painter.drawRoundedRect(bar, height / 4, height / 4)
                mark = QRectF(self.width() / _FULL_SCALE - 1, 0, 2, height)
                painter.fillRect(mark, QColor(colors.text))


class ModelSummary(QWidget):
    """Shows the notation, ρ and the stability, or else what the document still needs.

    Its height does not depend on any number, so that a slider never moves under the pointer.
    """

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.is_load_hidden = False
        self.solution: Solution | None = None
        """Theory's latest solution, which may be of an earlier scenario."""
        self.notation, self.load = OneLineLabel(), label()
        for each in (self.notation, self.load):
            font = each.font()
            font.setBold(True)
            font.setPointSizeF(self.fontInfo().pointSizeF() * 1.25)
            each.setFont(font)
        self.load.setToolTip("The load ρ: the work that is offered, over what the servers can do")
        self.features = label(wrap=True)
        """What Kendall notation has no place for, such as "with balking"."""
        self.features.hide()
        self.meter = LoadMeter()
        self.verdict, self.detail = OneLineLabel(bold=True), OneLineLabel(MUTED)
        self.message = Message("")
        """The problem that no field in view can show."""
        row = QHBoxLayout()
        row.addWidget(self.notation, 1)
        row.addWidget(self.load)
        column = QVBoxLayout(self)
        column.setContentsMargins(10, 0, 2, 0)
        column.setSpacing(2)
        column.addLayout(row)
        for widget in (self.features, self.meter, self.verdict, self.detail, self.message):
            column.addWidget(widget)

    def refresh(self, problem: FieldProblem | None, *, is_marked: bool) -> None:
        """Show the document. `is_marked` says whether a field in the panel shows its problem."""
        scenario = self._document.scenario
        if problem and (place := place_of(problem, self._document)):
            problem = problem._replace(text=f"{place}: {problem.text}")
        self.message.show_problem(None if is_marked or (problem and problem.request) else problem)
        for each in (self.notation, self.features):
            each.setForegroundRole(NORMAL if scenario else MUTED)
        if scenario:
            kendall, word, features = scenario.notation.partition(" with ")
            self.notation.setText(kendall)
            self.features.setText(word.lstrip() + features)
            self.features.setVisible(bool(features))
            self._show_system(scenario.system)
            return
        request = pending_text(self._document)
        self.notation.setText(self.notation.text() or "New model")
        self.load.clear()
        self.detail.setText("")
        self.meter.show_load(None, is_overloaded=False)
        self.verdict.setText(request or ("Fix the marked field" if is_marked else "Fix the model"))
        self.verdict.setForegroundRole(NORMAL if request else ALERT)

    def _show_system(self, system: System) -> None:
        if isinstance(system, GeneralNetwork) and (solution := self._current_solution):
            system = solution.system  # theory may have found its flows
        if isinstance(system, GeneralNetwork) and not system.has_exact_loads:
            self._show_without_load(system)
            return
        lines = load_text(system, "\n").split("\n")
        rho = next((line for line in lines if line.startswith("ρ ")), "")
        others = [line for line in lines if line != rho]
        if self.is_load_hidden and any(line.startswith("offered load") for line in lines):
            rho, others = rho and "ρ = ?", ["the load is hidden"]
        self.load.setText(rho.removesuffix(" per server"))
        has_no_load = system.has_known_load and not system.has_one_load
        self.detail.setText("no single ρ: the rates depend on n" if has_no_load else others[0])
        is_overloaded = not (system.stable or _is_job_list(system))
        is_drawn = rho and not self.is_load_hidden
        load = system.bottleneck.server_load if is_drawn else None
        self.meter.show_load(load, is_overloaded=is_overloaded)
        self.verdict.setText(_stability_text(system))
        for each in (self.verdict, self.load):
            each.setForegroundRole(ALERT if is_overloaded else NORMAL)

    @property
    def _current_solution(self) -> Solution | None:
        is_current = self.solution and self.solution.scenario == self._document.scenario
        return self.solution if is_current else None

    def _show_without_load(self, network: GeneralNetwork) -> None:
        """Show any jobs, and the bottleneck once theory has found it. There is no ρ."""
        hidden, is_troubled = self.is_load_hidden, not network.stable
        solution = None if hidden else self._current_solution
        verdict = _stability_text(network)
        if network.jobs and not is_troubled:
            may_fail = network.open_classes or network.deadlock_loop
            verdict = plural(network.jobs, "job") + f"; {verdict.lower()}" * bool(may_fail)
        self.verdict.setText(verdict)
        self.verdict.setForegroundRole(ALERT if is_troubled else NORMAL)
        self.load.clear()
        names = ", ".join(bottlenecks(solution)) if solution else ""
        utilization = max(busiest_stations(solution).values(), default=None) if solution else None
        self.meter.show_load(utilization, is_overloaded=is_troubled)
        busy = "" if utilization is None else f": {utilization:.1%} busy"
        self.detail.setText(f"bottleneck {names}{busy}" if names else "the load is hidden" * hidden)


def _is_job_list(system: System) -> bool:
    """Return whether the system is a fixed list of jobs, as in an exercise in scheduling."""
    return not system.is_random and replay_length(system) > 0


def _stability_text(system: System) -> str:
    """Return a short statement on the system's stability."""
    if "once" in system.features:
        return "A table of customers"
    if not system.has_known_load:
        return "Stability is not known"
    if isinstance(system, Network) and system.overloaded:
        return f"Overloaded at {system.overloaded[0].name}"
    if isinstance(system, Network) and system.stable and system.possibly_overloaded:
        return f"May be overloaded at {system.possibly_overloaded[0].name}"
    if not system.stable and _is_job_list(system):
        return f"A list of {replay_length(system):,}; overloaded if repeated"
    if not system.stable:
        return "Overloaded: no steady state"
    if isinstance(system, GeneralNetwork) and system.deadlock_loop:
        return "Can end in deadlock"
    if system.bottleneck.slack > 0 or not system.has_one_load:
        return "Stable"
    if system.bottleneck.station.join:
        return "Stable, since some balk"
    if isinstance(system, Queue) and system.queue_is_unlimited:
        return "Stable"
    if system.can_lose:
        return "Stable, since some are lost"
    if system.can_abandon:
        return "Stable, since some abandon"
    return "Stable: the population is finite" if system.population else "Stable"
