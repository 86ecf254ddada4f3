"""The contents of a model's tab: the parameter panel, the views and the results table."""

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
from ..homework.by_hand_view import ByHandView
from ..homework.calculator_views import LinkView, LittleView
from ..homework.find_view import FindView
from ..homework.questions_view import QuestionsView
from ..homework.working_view import WorkingView
from ..live.distributions import DistributionsView
from ..live.playback import Playback
from ..live.transport import TransportBar
from ..live.view import LiveView
from ..panel.document import Document
from ..panel.parameters import ParameterPanel
from ..results.panel import ResultsPanel
from ..studies.compare_view import CompareView
from ..studies.confidence_view import ConfidenceView
from ..studies.form_units import rewrite_settings
from ..studies.joint_view import JointView
from ..studies.study_view import StudyView
from ..studies.sweep_view import SweepView
from ..studies.transient_view import TransientView
from ..widgets.layouts import horizontal_separator, view_bar
from ..widgets.tab import Banner
from ..window.session import TabSetup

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
"""The views in the order of the view bar, which shows only one of "compare" and "joint"."""
_MAX_PARTS_SHOWN = 6
"""With more classes or stations than this, the results table lists only the chosen one."""
_CHECK_PAGES: dict[View, str] = {
    "check": "Answers",
    "ask": "Questions",
    "find": "Find",
    "little": "Little's law",
    "link": "Link delay",
    "by-hand": "By hand",
}
_EDITING_VIEWS = {"data": DataView, "by-hand": ByHandView}
"""The views that can change the tab's document."""
_STUDY_VIEWS: dict[View, type[StudyView]] = {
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
    """The time unit that a document declares, and the unit of its results."""

    declared: str | None
    of_results: str | None
    """The declared unit, or else the unit of the first time that was typed with one."""


def _units_of(document: Document) -> _TimeUnits:
    declared = declared_unit(document.table)
    return _TimeUnits(declared, document.scenario.time_unit if document.scenario else declared)


class ModelPage(QWidget):
    """Keeps the panel, the views, theory and the live run in step with a document.

    It records the current view, the seed and the form settings in `setup`. Views other than Live
    are built when they are first shown.
    """

    def __init__(
        self, document: Document, threads: Threads, setup: TabSetup, symbols: Symbols
    ) -> None:
        super().__init__()
        self._document, self._setup = document, setup
        self._symbols: Symbols = symbols
        self._shown_metrics: object = None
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
        self.results = ResultsPanel(setup)
        self.transport = TransportBar(self.playback)
        self._centre = QVBoxLayout()
        self._lay_out()

        # Limit how often the estimates change, since nobody can read thirty updates a second.
        self._estimates_timer = QTimer(self, singleShot=True, interval=125)
        self._estimates_timer.timeout.connect(self._update_estimates)
        document.changed.connect(self._on_document_changed)
        self.playback.advanced.connect(self._on_run_advanced)
        document.part_chosen.connect(self._on_part_chosen)
        self.live.diagram.station_clicked.connect(document.choose_part)
        self.solver.solved.connect(self._redraw)
        self.results.table.metric_selected.connect(self.playback.follow_metric)
        self._on_document_changed()
        self.show_view(setup.view if setup.view in (*VIEWS, *_CHECK_PAGES) else "live")
        self.view_bar.currentChanged.connect(self._on_view_selected)
        self.page_bar.currentChanged.connect(self._on_view_selected)
        self.set_symbols(symbols)

    @property
    def solution(self) -> Solution | None:
        """Theory's solution of the current scenario, or None while the document is invalid."""
        return self.solver.theory and self.solver.theory.solution

    @property
    def study(self) -> StudyView | None:
        """The current view if it is a `StudyView`, or None if the view shows the live run."""
        view = self.views.get(self._setup.view)
        return view if isinstance(view, StudyView) else None

    def show_view(self, name: View) -> None:
        """Show a view, and build it first if necessary.

        "compare" and "joint" both select the Joint view for a network, and else the Compare view.
        """
        if name in ("compare", "joint"):
            name = "joint" if "stations" in self._document.table else "compare"
        self._setup.view = name
        if name not in self.views:
            self.views[name] = self._build_view(name)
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
        self.solver.set_distributions_wanted(name == "distributions")
        self.playback.set_visible(self.isVisible() and not self.study)
        self._update_estimates()

    def ask_to_report(self) -> None:
        """Show the Working view, and ask where to save a report."""
        self.show_view("working")
        if isinstance(view := self.study, WorkingView):
            view.ask_to_report()

    def show_data_view(self) -> DataView:
        """Show the Data view and return it."""
        self.show_view("data")
        return cast(DataView, self.views["data"])

    def toggle(self) -> None:
        """Start or cancel the current study, or else run or pause the live run."""
        (self.study or self.playback).toggle()

    def set_symbols(self, symbols: Symbols) -> None:
        """Use these symbols for the metrics in the results table and in every view."""
        self._symbols = self.live.symbols = self.results.symbols = symbols
        for study in self._built_studies():
            study.set_symbols(symbols)
        self._redraw()

    def stop(self) -> None:
        """Cancel the solver's job and the live run, and end every study's thread for good."""
        self.solver.load(None)
        self.playback.close()
        for study in self._built_studies():
            study.stop()

    def showEvent(self, event: QShowEvent) -> None:
        """Let the live run advance, unless a study is shown."""
        self.playback.set_visible(not self.study)
        super().showEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Hide the metrics' names in the results table while the page is narrow."""
        self.results.set_compact(self.width() < 4.2 * self.panel.width())
        super().resizeEvent(event)

    def minimumSizeHint(self) -> QSize:
        """Return the minimum size of the compact layout, which a narrow window gets."""
        return QSize(round(3.3 * self.panel.width()), 340)

    def hideEvent(self, event: QHideEvent) -> None:
        """Hold the live run while the tab is hidden."""
        self.playback.set_visible(False)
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
        column.addWidget(horizontal_separator())
        column.addLayout(row, 1)
        column.addWidget(self.transport)

    def _on_view_selected(self) -> None:
        """Show the view that the view bar, and for Check the page bar, has selected."""
        name = VIEWS[self.view_bar.currentIndex()]
        name = list(_CHECK_PAGES)[self.page_bar.currentIndex()] if name == "check" else name
        self.show_view(name)

    def _build_view(self, name: View) -> QWidget:
        """Create a view other than Live, with its stored form settings."""
        if name == "distributions":
            return DistributionsView()
        values = self._setup.forms.setdefault(name, {})
        if name in _EDITING_VIEWS:
            study = _EDITING_VIEWS[name](values, self._document)
        else:
            study = _STUDY_VIEWS[name](values)
        study.symbols = self._symbols
        study.edited.connect(self.banner.mark_outdated)
        study.set_scenario(self._document.scenario)
        return study

    def _built_studies(self) -> list[StudyView]:
        return [view for view in self.views.values() if isinstance(view, StudyView)]

    def _on_document_changed(self) -> None:
        """Solve and simulate the document again, unless the edit left the system unchanged.

        A new system also goes to the studies, and marks the tab's note as outdated.
        """
        scenario = self._document.scenario
        if scenario:
            self._convert_form_units(scenario)
        previous, self._scenario = self._scenario, scenario
        if scenario and previous and scenario.system == previous.system:
            return
        if previous:
            self.banner.mark_outdated()
        is_network = "stations" in self._document.table
        self.view_bar.setTabVisible(VIEWS.index("compare"), not is_network)
        self.view_bar.setTabVisible(VIEWS.index("joint"), is_network)
        self.solver.load(scenario)
        self._update_shown_parts()
        self.playback.load(scenario)
        for study in self._built_studies():
            study.set_scenario(scenario)

    def _convert_form_units(self, scenario: Scenario) -> None:
        """Rewrite the times and rates of every form to keep their meaning in a new time unit.

        This includes the stored settings of views that have not been built.
        """
        before, self._units = self._units, _units_of(self._document)
        if before == self._units or before.of_results is None:
            return
        for name, values in self._setup.forms.items():
            changes = rewrite_settings(name, values, before.of_results, scenario)
            values.update(changes)
            if changes and isinstance(view := self.views.get(name), StudyView):
                view.form.show_values(changes)
                view.draw()

    def _update_shown_parts(self) -> None:
        """Choose the classes or stations that get rows: all, or among many only the chosen one.

        The network's diagram highlights the chosen station.
        """
        scenario, index = self._document.scenario, self._document.part
        names = tuple(scenario.system.parts) if scenario else ()
        shown = names if len(names) <= _MAX_PARTS_SHOWN else names[index : index + 1]
        self.playback.parts = self.results.parts = shown
        self.live.diagram.selected_station = index

    def _on_part_chosen(self) -> None:
        """Update the results for the newly chosen class or station."""
        self._update_shown_parts()
        self.playback.follow_metric(self.playback.metric)
        self._redraw()

    def _redraw(self) -> None:
        """Redraw the Live view's animation and the estimates at once."""
        self._on_run_advanced()
        self._update_estimates()

    def _on_run_advanced(self) -> None:
        """Animate the latest snapshot, and update the estimates at a readable rate.

        This also copies the run's seed to the tab's setup.
        """
        playback, snapshot = self.playback, self.playback.snapshot
        self._setup.seed = playback.seed
        if self._setup.view == "live":
            self.live.show_animation(
                self.solution, snapshot, playback.current_speed, playback.compiling
            )
        if snapshot is None or not (playback.running or playback.awaiting_snapshot):
            self._update_estimates()
        elif snapshot.metrics is not self._shown_metrics and not self._estimates_timer.isActive():
            self._estimates_timer.start()

    def _update_estimates(self) -> None:
        """Show theory and the latest estimates in the results table and the current view."""
        snapshot, view = self.playback.snapshot, self.views.get(self._setup.view)
        self._shown_metrics = snapshot and snapshot.metrics  # the same object until the next event
        if not self.study:
            self.results.show_run(self.solver.theory, snapshot)
        if isinstance(view, LiveView):
            view.show_estimates(self.solution, snapshot, self.playback.metric)
        elif isinstance(view, DistributionsView):
            view.show_estimates(self.solver.theory, snapshot)
