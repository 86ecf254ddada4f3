"""The lab's tab, which has no model."""

from copy import deepcopy

from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QStackedWidget, QVBoxLayout

from ...study.library.examples import View
from ..widgets.labels import shorten_title
from ..widgets.layouts import horizontal_separator, view_bar
from ..widgets.tab import Banner, Tab
from ..window.session import TabSetup, TabState
from .views import LabView, SampleView, StreamsView, SumsView, TrackView

LAB_TITLE = "Distribution lab"
VIEWS: dict[View, tuple[str, type[LabView]]] = {
    "sample": ("Sample", SampleView),
    "sums": ("Sums", SumsView),
    "poisson": ("Poisson streams", StreamsView),
    "track": ("Gauss-Markov track", TrackView),
}


class LabTab(Tab):
    """The distribution lab, with a view for each experiment. Views are built on first use."""

    def __init__(self, setup: TabSetup) -> None:
        super().__init__(setup)
        self.views: dict[View, LabView] = {}
        self.view_bar = view_bar("Experiments", [title for title, _ in VIEWS.values()])
        self.view_bar.setCurrentIndex(list(VIEWS).index(setup.view) if setup.view in VIEWS else 0)
        self.view_bar.currentChanged.connect(self._show_current)
        self.banner = Banner(setup)
        self._pages = QStackedWidget()
        inside = QVBoxLayout()
        inside.setContentsMargins(8, 6, 8, 7)
        inside.setSpacing(4)
        for widget in (self.view_bar, self.banner, self._pages):
            inside.addWidget(widget, widget is self._pages)
        self.column.addWidget(horizontal_separator())
        self.column.addLayout(inside, 1)

    @property
    def label(self) -> str:
        return shorten_title(self.setup.title) or LAB_TITLE

    @property
    def view(self) -> LabView:
        """The selected view.

        Reading this builds the view if necessary and records it in `setup`.
        """
        name = self.setup.view = list(VIEWS)[self.view_bar.currentIndex()]
        if name not in self.views:
            self.views[name] = VIEWS[name][1](self.setup.forms.setdefault(name, {}))
            self.views[name].set_scenario(None)
            self.views[name].edited.connect(self.banner.mark_outdated)
            self._pages.addWidget(self.views[name])
        return self.views[name]

    def state(self) -> TabState:
        return TabState(None, setup=deepcopy(self.setup))

    def rebuild(self) -> None:
        """Replace the views, whose forms are as wide as their text."""
        self.stop()
        for view in self.views.values():
            self._pages.removeWidget(view)
            view.deleteLater()
        self.views = {}
        if self.isVisible():
            self._show_current()

    def stop(self) -> None:
        for view in self.views.values():
            view.stop()

    def showEvent(self, event: QShowEvent) -> None:
        """Build and show the selected view when the tab appears."""
        self._show_current()
        super().showEvent(event)

    def _show_current(self) -> None:
        self._pages.setCurrentWidget(self.view)
