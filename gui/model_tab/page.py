"""The inside of a tab: parameters, views and table, kept in step with the model and its run."""

from typing import NamedTuple, cast

from PySide6.QtCore import QSignalBlocker, QSize, QTimer
from PySide6.QtGui import QHideEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QTabBar, QVBoxLayout, QWidget

from ...core import Scenario
from ...core.document.unit_change import declared_unit
from ...core.model.metrics import Symbols
from ...study.library.examples import View
from ...theory import Solution
from ..background.solving import Solver
from ..background.worker import Threads
from ..data.view import DataView
from ..homework.answers_view import AnswersView
from ..homework.tool_views import FindView, LinkView, LittleView, QuestionsView
from ..homework.working_view import WorkingView
from ..live.distributions import DistributionsView
from ..live.playback import Playback
from ..live.transport import Transport
from ..live.view import LiveView
from ..panel.document import Document
from ..panel.parameters import ParameterPanel
from ..results.panel import Results
from ..studies.compare_view import CompareView
from ..studies.confidence_view import ConfidenceView
from ..studies.form_units import rewritten_settings
from ..studies.joint_view import JointView
from ..studies.study_view import StudyView
from ..studies.sweep_view import SweepView
from ..studies.transient_view import TransientView
from ..widgets.layouts import rule, view_bar
from ..widgets.tab import Banner
from ..window.session import Setup

VIEWS: tuple[View, ...] = (
    "live",
    "distributions",
    "confidence",
    "sweep",
    "working",
    "check",
    "transient",
    "data",
    "compare",
    "joint",
)
_MOST_PARTS = 6
_CHECK_PAGES: dict[View, str] = {
    "check": "Answers",
    "ask": "Questions",
    "find": "Find",
    "little": "Little's law",
    "link": "Link delay",
}
_STUDIES: dict[View, type[StudyView]] = {
    "confidence": ConfidenceView,
    "sweep": SweepView,
    "transient": TransientView,
    "compare": CompareView,
    "joint": JointView,
    "working": WorkingView,
    "check": AnswersView,
    "ask": QuestionsView,
    "find": FindView,
    "little": LittleView,
    "link": LinkView,
}


class _TimeUnits(NamedTuple):
    declared: str | None
    of_results: str | None
    """Where none is declared, this is the unit of the first time that was typed with one."""


def _units_of(document: Document) -> _TimeUnits:
    declared = declared_unit(document.table)
    return _TimeUnits(declared, document.scenario.time_unit if document.scenario else declared)


class ModelPage(QWidget):
    """Keeps `setup` up to date. Views other than Live are built when first shown."""

    def __init__(
        self, document: Document, threads: Threads, setup: Setup, symbols: Symbols
    ) -> None:
        super().__init__()
        self._document, self._setup = document, setup
        self._symbols: Symbols = symbols
        self._shown: object = None
        self._scenario: Scenario | None = None
        self._units = _units_of(document)
        self.solver = Solver(threads.theory, self)
        self.playback = Playback(threads, setup.seed, self)
        self.panel = ParameterPanel(document)
        self.banner = Banner(setup)
        self.view_bar = view_bar("Views", [view.capitalize() for view in VIEWS])
        self.page_bar = view_bar("Pages of the Check view", list(_CHECK_PAGES.values()))
        self.page_bar.setShape(QTabBar.Shape.RoundedSouth)
        self.live = LiveView()
        self.views: dict[View, QWidget] = {"live": self.live}
        self.results = Results(setup)
        self.transport = Transport(self.playback)
        self._centre = QVBoxLayout()
        self._lay_out()

        # Figures that change thirty times a second cannot be read.
        self._figures_due = QTimer(self, singleShot=True, interval=125)
        self._figures_due.timeout.connect(self._show_figures)
        document.changed.connect(self._follow_document)
        self.playback.advanced.connect(self._follow_run)
        document.part_chosen.connect(self._follow_part)
        self.live.diagram.station_clicked.connect(document.choose_part)
        self.solver.solved.connect(self._follow_theory)
        self.results.table.metric_selected.connect(self.playback.follow_metric)
        self._follow_document()
        self.show_view(setup.view if setup.view in (*VIEWS, *_STUDIES) else "live")
        self.view_bar.currentChanged.connect(self._choose_view)
        self.page_bar.currentChanged.connect(self._choose_view)
        self.set_symbols(symbols)

    @property
    def solution(self) -> Solution | None:
        return self.solver.theory and self.solver.theory.solution

    @property
    def study(self) -> StudyView | None:
        """The current view, if it has a run of its own in place of the live one."""
        view = self.views.get(self._setup.view)
        return view if isinstance(view, StudyView) else None

    def show_view(self, name: View) -> None:
        if name in ("compare", "joint"):  # one is for a single queue, the other for a network
            name = "joint" if "stations" in self._document.table else "compare"
        self._setup.view = name
        if name not in self.views:
            self.views[name] = self._build(name)
            self._centre.addWidget(self.views[name], 1)
        with QSignalBlocker(self.view_bar), QSignalBlocker(self.page_bar):
            self.view_bar.setCurrentIndex(VIEWS.index("check" if name in _CHECK_PAGES else name))
            if name in _CHECK_PAGES:
                self.page_bar.setCurrentIndex(list(_CHECK_PAGES).index(name))
        self.page_bar.setVisible(name in _CHECK_PAGES)
        wanted = [self.views[name], *(() if self.study else (self.results, self.transport))]
        # Hide first: with two views shown at once, the window would grow.
        for widget in {*self.views.values(), self.results, self.transport} - set(wanted):
            widget.hide()
        for widget in wanted:
            widget.show()
        if isinstance(self.study, WorkingView):
            self.study.seed = self._setup.seed
        self.playback.distributions = name == "distributions"
        self.solver.want_times(name == "distributions")
        self.playback.set_watched(self.isVisible() and not self.study)
        self._show_figures()

    def ask_to_report(self) -> None:
        self.show_view("working")
        if isinstance(view := self.study, WorkingView):
            view.ask_to_report()

    def data_view(self) -> DataView:
        self.show_view("data")
        return cast(DataView, self.views["data"])

    def toggle(self) -> None:
        (self.study or self.playback).toggle()

    def set_symbols(self, symbols: Symbols) -> None:
        self._symbols = self.live.symbols = self.results.symbols = symbols
        for study in self._studies():
            study.set_symbols(symbols)
        self._follow_theory()

    def stop(self) -> None:
        self.solver.load(None)
        self.playback.load(None)
        for study in self._studies():
            study.stop()

    def showEvent(self, event: QShowEvent) -> None:
        self.playback.set_watched(not self.study)
        super().showEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.results.set_compact(self.width() < 4.2 * self.panel.width())
        super().resizeEvent(event)

    def minimumSizeHint(self) -> QSize:
        """That of the compact layout, which a narrow window gets."""
        return QSize(round(3.3 * self.panel.width()), 340)

    def hideEvent(self, event: QHideEvent) -> None:
        self.playback.set_watched(False)
        super().hideEvent(event)

    def _lay_out(self) -> None:
        self._centre.setSpacing(4)
        self._centre.addWidget(self.banner)
        self._centre.addWidget(self.live, 1)
        row = QHBoxLayout()
        row.setContentsMargins(0, 6, 8, 7)
        row.setSpacing(8)
        row.addWidget(self.panel)
        beside = QHBoxLayout()
        beside.addLayout(self._centre, 1)
        beside.addWidget(self.results)
        main = QVBoxLayout()
        main.setSpacing(4)
        main.addWidget(self.view_bar)
        main.addLayout(beside, 1)
        main.addWidget(self.page_bar)
        row.addLayout(main, 1)
        beside.setSpacing(8)
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(rule())
        column.addLayout(row, 1)
        column.addWidget(self.transport)

    def _choose_view(self) -> None:
        name = VIEWS[self.view_bar.currentIndex()]
        name = list(_CHECK_PAGES)[self.page_bar.currentIndex()] if name == "check" else name
        self.show_view(name)

    def _build(self, name: View) -> QWidget:
        if name == "distributions":
            return DistributionsView()
        values = self._setup.forms.setdefault(name, {})
        study = DataView(values, self._document) if name == "data" else _STUDIES[name](values)
        study.symbols = self._symbols
        study.edited.connect(self.banner.outdate)
        study.set_scenario(self._document.scenario)
        return study

    def _studies(self) -> list[StudyView]:
        return [view for view in self.views.values() if isinstance(view, StudyView)]

    def _follow_document(self) -> None:
        scenario = self._document.scenario
        if scenario:
            self._follow_time_unit(scenario)
        shown, self._scenario = self._scenario, scenario
        if scenario and shown and scenario.system == shown.system:
            return
        if shown:
            self.banner.outdate()
        is_network = "stations" in self._document.table
        self.view_bar.setTabVisible(VIEWS.index("compare"), not is_network)
        self.view_bar.setTabVisible(VIEWS.index("joint"), is_network)
        self.solver.load(scenario)
        self._choose_parts()
        self.playback.load(scenario)
        for study in self._studies():
            study.set_scenario(scenario)

    def _follow_time_unit(self, scenario: Scenario) -> None:
        """Keep the meaning of the times and rates in every form, built or only stored."""
        before, self._units = self._units, _units_of(self._document)
        if before == self._units or before.of_results is None:
            return
        for name, values in self._setup.forms.items():
            changes = rewritten_settings(name, values, before.of_results, scenario)
            values.update(changes)
            if changes and isinstance(view := self.views.get(name), StudyView):
                view.form.show_values(changes)
                view.draw()

    def _choose_parts(self) -> None:
        """The table has rows for every class or station, or among many for the chosen one."""
        scenario, place = self._document.scenario, self._document.part
        names = tuple(scenario.system.parts) if scenario else ()
        shown = names if len(names) <= _MOST_PARTS else names[place : place + 1]
        self.playback.parts = self.results.parts = shown
        self.live.diagram.chosen = place

    def _follow_part(self) -> None:
        self._choose_parts()
        self.playback.follow_metric(self.playback.metric)
        self._follow_theory()

    def _follow_theory(self) -> None:
        self._follow_run()
        self._show_figures()

    def _follow_run(self) -> None:
        playback, snapshot = self.playback, self.playback.snapshot
        self._setup.seed = playback.seed
        if self._setup.view == "live":
            self.live.show_motion(self.solution, snapshot, playback.pace, playback.compiling)
        if snapshot is None or not (playback.running or playback.awaited):
            self._show_figures()
        elif snapshot.metrics is not self._shown and not self._figures_due.isActive():
            self._figures_due.start()

    def _show_figures(self) -> None:
        snapshot, view = self.playback.snapshot, self.views.get(self._setup.view)
        self._shown = snapshot and snapshot.metrics  # the same object until the next event
        if not self.study:
            self.results.show_run(self.solver.theory, snapshot)
        if isinstance(view, LiveView):
            view.show_estimates(self.solution, snapshot, self.playback.metric)
        elif isinstance(view, DistributionsView):
            view.show_estimates(self.solver.theory, snapshot)
