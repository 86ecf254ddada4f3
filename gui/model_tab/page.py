"""The contents of a model's tab: the parameter panel, the views and the results table."""

import re
from typing import cast

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QHideEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from ...study.library.examples import View
from ...theory import Solution
from ..chain.editing import ChainEditor
from ..chain.panel import ChainPanel
from ..chain.playback import ChainPlayback, ChainTransportBar
from ..chain.results import ChainResultsPanel
from ..chain.sweep_view import ChainSweepView
from ..chain.transient_view import ChainTransientView
from ..chain.view import ChainWatchView
from ..data.view import DataView
from ..export.report_saver import ReportSaver
from ..homework.by_hand_view import ByHandView
from ..homework.calculator_views import LinkView, LittleView
from ..homework.laws_view import LawsView
from ..homework.working_view import WorkingView
from ..live.transport import TransportBar
from ..live.view import WatchView
from ..panel.fields import panel_width
from ..panel.parameters import ParameterPanel
from ..plots.export import MODEL_DESCRIPTION
from ..results.designs import PinnedDesign
from ..results.panel import ResultsPanel
from ..sheet.view import SheetView
from ..studies.captions import shared_description
from ..studies.compare_view import CompareView
from ..studies.confidence_view import ConfidenceView
from ..studies.joint_view import JointView
from ..studies.network_sweeps import DispatchView, JobsView, ReadySweepView
from ..studies.study_view import StudyView
from ..studies.sweep_view import SweepView
from ..studies.transient_view import TransientView
from ..widgets.labels import MUTED, label
from ..widgets.layouts import horizontal_separator
from ..widgets.tab import Banner
from .navigation import PAGES, ModelKind, NavigationBar, StudyChooser, pages_of
from .state import TabModel

_EDITING_VIEWS = {"data": DataView, "by-hand": ByHandView}
"""The pages that can change the tab's document."""
_NETWORK_VIEWS: dict[View, type[ReadySweepView]] = {"jobs": JobsView, "dispatch": DispatchView}
"""The pages that only some networks have."""
_STUDY_VIEWS: dict[View, type[StudyView]] = {
    **_NETWORK_VIEWS,
    "confidence": ConfidenceView,
    "sweep": SweepView,
    "transient": TransientView,
    "compare": CompareView,
    "joint": JointView,
    "working": WorkingView,
    "little": LittleView,
    "laws": LawsView,
    "link": LinkView,
}
_CHAIN_VIEWS = {"sweep": ChainSweepView, "transient": ChainTransientView}
_NEVER_COVERED = ("live", "sheet", "explore", "data")
"""The pages that show no right value while those are hidden. Any other is covered."""
_COVER = "This page shows right values, and those are hidden. The switch above shows them again."


class ModelPage(QWidget):
    """The widgets that show a tab's model. Pages other than Watch are built when first shown.

    `presentation_requested` carries whether the user wants the presentation mode or its end.
    `chain_requested` asks for a tab with the Markov chain behind the model.
    """

    presentation_requested = Signal(bool)
    chain_requested = Signal()

    def __init__(self, model: TabModel) -> None:
        super().__init__()
        self.model, self._setup, self._document = model, model.setup, model.document
        self.solver, self.playback = model.solver, model.playback
        self._is_presenting = False
        self._designs: tuple[PinnedDesign, ...] = ()
        self._is_hidden: bool | None = None
        self.banner, self.navigation = Banner(model.setup), NavigationBar(self._kind)
        plots = model.setup.forms.setdefault("live", {})
        if isinstance(playback := model.playback, ChainPlayback):
            editor = ChainEditor(model.document, self)
            editor.state_renamed.connect(model.sheet.rename_state)
            self.panel = ChainPanel(editor, model.solver)
            self.live = ChainWatchView(editor, playback, model.solver, plots)
            self.transport = ChainTransportBar(playback)
            self.results = ChainResultsPanel(model, playback)
        else:
            self.panel = ParameterPanel(model.document)
            self.live = WatchView(model.document, playback, model.solver, plots)
            self.transport = TransportBar(playback)
            self.results = ResultsPanel(model)
        self.views: dict[View, QWidget] = {"live": self.live}
        self.cover = label(_COVER, MUTED, wrap=True)
        self.cover.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.reports = ReportSaver(model, self)
        self._centre = QVBoxLayout()
        self._lay_out()
        self._connect()
        self._describe_model()
        self.live.set_symbols(model.symbols)
        self.show_view(model.setup.view)
        self._on_sheet_changed()

    @property
    def solution(self) -> Solution | None:
        """Theory's solution of the current scenario, or None while the document is invalid."""
        return self.model.solution

    @property
    def study(self) -> StudyView | None:
        """The current page if it is a `StudyView`, and otherwise None."""
        view = self.views.get(self._setup.view)
        return view if isinstance(view, StudyView) else None

    @property
    def sheet(self) -> SheetView:
        """The problem sheet, which is built on first use."""
        return cast(SheetView, self._view("sheet"))

    def show_view(self, name: View) -> None:
        """Show a page, and build it first if necessary.

        "compare" and "joint" both select the joint study for a network, and else the disciplines.
        "distributions" is Watch with those plots, and any unknown page is Watch too.
        """
        kind, is_hidden = self._kind, self._setup.hide_values
        if name == "distributions":
            self.live.show_distributions(True)
        if name in ("compare", "joint"):
            name = "joint" if kind == "network" else "compare"
        extra = self._network_pages(name)
        if name in _NETWORK_VIEWS and name not in extra:
            name = "explore"
        self._setup.view = name = name if name in pages_of(kind, extra=extra) else "live"
        view = self._view(name)
        if isinstance(view, StudyChooser):
            view.show_studies(kind, extra)
        self.navigation.show_page(name, kind, extra, is_hidden=is_hidden)
        # An example's note states its answers.
        self.banner.setVisible(bool(self._setup.note) and not (is_hidden or self._is_presenting))
        wanted = [self.cover if is_hidden and name not in _NEVER_COVERED else view]
        wanted += [self.transport] * (name == "live")
        wanted += [self.results] * (name == "live" and not self._is_presenting)
        # Hide first: with two pages shown at once, the window would grow.
        for widget in {*self.views.values(), self.cover, self.results, self.transport} - {*wanted}:
            widget.hide()
        for widget in wanted:
            widget.show()
        self.playback.set_visible(self.isVisible() and name == "live")

    def show_data_view(self) -> DataView:
        """Show the Data view and return it."""
        self.show_view("data")
        return cast(DataView, self.views["data"])

    def open_question(self, index: int | None = None) -> None:
        """Show the problem sheet with the cursor in a line, by default in a new one."""
        self.show_view("sheet")
        self.sheet.focus_line(len(self.model.sheet.lines) if index is None else index)

    def toggle(self) -> None:
        """Start or cancel the current study, or else run or pause the live run."""
        (self.study or self.playback).toggle()

    def set_presenting(self, is_presenting: bool) -> None:
        """Give the whole page to the stage, or bring the panel and the table back."""
        self._is_presenting = is_presenting
        for widget in (self.panel, self.navigation, self._separator):
            widget.setVisible(not is_presenting)
        self.live.set_presenting(is_presenting)
        self.show_view("live")

    def show_symbols(self) -> None:
        """Use the model's symbols for the metrics on every page."""
        for view in (self.live, *self._built_studies()):
            view.set_symbols(self.model.symbols)

    def stop(self) -> None:
        """End the threads of every study, and of a report, for good."""
        for each in (*self._built_studies(), self.reports):
            each.stop()

    def showEvent(self, event: QShowEvent) -> None:
        """Let the live run advance if it is shown, and the problem sheet be answered."""
        self.playback.set_visible(self._setup.view == "live")
        self.model.sheet.answers.set_active(True)
        super().showEvent(event)

    def hideEvent(self, event: QHideEvent) -> None:
        """Hold the live run and the problem sheet while the tab is hidden."""
        self.playback.set_visible(False)
        self.model.sheet.answers.set_active(False)
        super().hideEvent(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        if isinstance(self.panel, ChainPanel):
            self.panel.fit_width()
        self._fit_results()
        super().resizeEvent(event)

    def minimumSizeHint(self) -> QSize:
        """Return a size that a small screen has. Below its natural size, the page scrolls."""
        return QSize(min(round(3.3 * panel_width(self)), 1000), 340)

    @property
    def _kind(self) -> ModelKind:
        if self._document.is_chain:
            return "chain"
        return "network" if "stations" in self._document.table else "queue"

    def _network_pages(self, shown: View) -> list[View]:
        """Return the `_NETWORK_VIEWS` that the model has. A faulty one keeps the page `shown`."""
        if shown not in PAGES or PAGES[shown].view != "Explore":
            return []
        if not (scenario := self._document.scenario):
            return [shown]
        return [name for name, view in _NETWORK_VIEWS.items() if view.settings_for(scenario)]

    def _lay_out(self) -> None:
        self._centre.setSpacing(4)
        self._centre.addWidget(self.banner)
        self._centre.addWidget(self.cover, 1)
        self._centre.addWidget(self.live, 1)
        main = QVBoxLayout()
        main.setSpacing(4)
        main.addWidget(self.navigation)
        main.addLayout(self._centre, 1)
        row = QHBoxLayout()
        row.setContentsMargins(0, 6, 8, 7)
        row.setSpacing(8)
        row.addWidget(self.panel)
        row.addLayout(main, 1)
        row.addWidget(self.results)
        self._separator = horizontal_separator()
        column = QVBoxLayout(self)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addWidget(self._separator)
        column.addLayout(row, 1)
        column.addWidget(self.transport)

    def _connect(self) -> None:
        model = self.model
        model.system_changed.connect(self._on_system_changed)
        model.forms_rewritten.connect(self._show_rewritten_forms)
        model.sheet.changed.connect(self._on_sheet_changed)
        model.document.changed.connect(self._describe_model)
        self.navigation.page_chosen.connect(self.show_view)
        self.navigation.hide_values.toggled.connect(model.sheet.set_hide_values)
        self.results.question_opened.connect(self.open_question)
        self.results.study_requested.connect(self.show_view)
        self.results.width_changed.connect(self._fit_results)
        if isinstance(self.panel, ChainPanel):
            self.panel.width_changed.connect(self._fit_results)
        else:
            model.solver.solved.connect(self._show_solution)
            model.document.changed.connect(self._show_solution)
            self._show_solution()
        self.live.presentation_requested.connect(self.presentation_requested)
        self.reports.status_changed.connect(self._show_report_status)

    def _show_solution(self) -> None:
        cast(ParameterPanel, self.panel).show_solution(self.model.solution)

    def _fit_results(self) -> None:
        """Give the table the width that it wants, as far as that leaves room for the stage."""
        room = self.width() - self.panel.width() - 24
        wanted = self.results.table.wanted_width
        least = 18 * self.fontMetrics().height()
        most = min(max(room - least, room // 2), room - self.live.minimumSizeHint().width())
        self.results.setFixedWidth(max(min(wanted, most), 200))

    def _view(self, name: View) -> QWidget:
        if name not in self.views:
            self.views[name] = self._build_view(name)
            self.views[name].hide()
            self._centre.addWidget(self.views[name], 1)
        return self.views[name]

    def _build_view(self, name: View) -> QWidget:
        """Create a page other than Watch, with its stored form settings."""
        if name == "sheet":
            sheet = SheetView(self.model.sheet)
            sheet.report_requested.connect(self.reports.ask_to_save)
            return sheet
        if name == "explore":
            chooser = StudyChooser(is_chain=self._document.is_chain)
            chooser.page_chosen.connect(self.show_view)
            return chooser
        values = self._setup.forms.setdefault(name, {})
        if name in _EDITING_VIEWS:
            study = _EDITING_VIEWS[name](values, self._document)
        elif name in _CHAIN_VIEWS and self._document.is_chain:
            study = _CHAIN_VIEWS[name](values)
        else:
            study = _STUDY_VIEWS[name](values)
        if isinstance(study, WorkingView):
            study.report.clicked.connect(self.reports.ask_to_save_all)
            study.open_chain.clicked.connect(self.chain_requested)
        study.symbols = self.model.symbols
        study.edited.connect(self.banner.mark_outdated)
        study.form.changed.connect(self.model.edited)
        study.set_designs(self._designs)
        study.set_scenario(self._document.scenario)
        return study

    def _built_studies(self) -> list[StudyView]:
        return [view for view in self.views.values() if isinstance(view, StudyView)]

    def _describe_model(self) -> None:
        """Set the description that the exported pictures of every plot on the page carry."""
        scenario = self._document.scenario
        text = shared_description([scenario]) if scenario else ""
        is_hidden = self._setup.hide_values
        self.setProperty(
            MODEL_DESCRIPTION, re.sub(r"[,;] ρ [=≈] [^,;]*", "", text) if is_hidden else text
        )

    def _on_system_changed(self) -> None:
        """Pass the new scenario to the studies, and mark the tab's note as outdated."""
        self.banner.mark_outdated()
        for study in self._built_studies():
            study.set_scenario(self.model.scenario)
        if PAGES[self._setup.view].view == "Explore":
            self.show_view(self._setup.view)

    def _show_rewritten_forms(self, changes: dict[View, dict[str, str]]) -> None:
        for name, changed in changes.items():
            if isinstance(view := self.views.get(name), StudyView):
                view.form.show_values(changed)
                view.draw()

    def _on_sheet_changed(self) -> None:
        """Pass on the pinned designs and the switch that hides the values, if they are new."""
        if (designs := self.model.sheet.answers.designs) != self._designs:
            self._designs = designs
            for view in (self.live, *self._built_studies()):
                view.set_designs(designs)
        if (is_hidden := self._setup.hide_values) != self._is_hidden:
            self._is_hidden = is_hidden
            self.live.set_theory_hidden(is_hidden)
            self.panel.set_load_hidden(is_hidden)
            self._describe_model()
            self.show_view(self._setup.view)

    def _show_report_status(self, text: str) -> None:
        """Say how the saving of a report stands, on a page that has a line for that."""
        if not isinstance(self.study, WorkingView):
            self.show_view("sheet")
        (self.study or self.sheet).status.setText(text)
