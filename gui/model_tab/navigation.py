"""A tab's four views, the pages of each, and the controls that choose among them."""

from collections.abc import Collection
from typing import Literal, NamedTuple

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QHBoxLayout, QPushButton, QSizePolicy, QVBoxLayout, QWidget

from ...study.library.examples import View
from ..panel.fields import Choice
from ..widgets.labels import MUTED, check_box, label
from ..widgets.layouts import ScrollingColumn, view_bar


class Page(NamedTuple):
    """The view that a page belongs to, its title there, and for a study a line on what it does."""

    view: str
    title: str = ""
    description: str = ""


# fmt: off
PAGES: dict[View, Page] = {
    "live": Page("Watch"),
    "sheet": Page("Solve", "Problem sheet"),
    "working": Page("Solve", "Working of the whole model"),
    "by-hand": Page("Solve", "Simulate a table by hand"),
    "little": Page("Solve", "Little's law"),
    "laws": Page("Solve", "Operational laws"),
    "link": Page("Solve", "Delay on a link"),
    "explore": Page("Explore", "Choose a question…"),
    "jobs": Page("Explore", "How many jobs can the network take?",
                 "Plot throughput and response time against the jobs, with bounds and the knee."),
    "dispatch": Page("Explore", "At random, in turn, or to the shortest queue?",
                     "Compare the three ways to choose among a network's routes."),
    "sweep": Page("Explore", "How does a result change with a parameter?",
                  "Sweep the load, the servers or the buffer, and save the curves or their table."),
    "compare": Page("Explore", "Who gains and who loses under another discipline?",
                    "Compare first come, first served with priorities, sharing and other rules."),
    "transient": Page("Explore", "How does the queue develop over time?",
                      "Follow it from an empty or a crowded start to its steady state."),
    "confidence": Page("Explore", "How far can a simulation be trusted?",
                       "See confidence intervals, warm-up and run length at work."),
    "joint": Page("Explore", "Are two stations independent?",
                  "Test the product form and Burke's theorem on their joint distribution."),
    "data": Page("Data"),
}
# fmt: on
VIEWS = tuple(dict.fromkeys(page.view for page in PAGES.values()))
"""The titles of the views, in the order of their bar."""


ModelKind = Literal["queue", "network", "chain"]
_CHAIN_PAGES: dict[View, Page] = {
    key: PAGES[key] for key in ("live", "sheet", "working", "explore")
}
_CHAIN_PAGES["sweep"] = PAGES["sweep"]._replace(
    description="Sweep a rate or a parameter, and save the curves or their table."
)
_CHAIN_PAGES["transient"] = Page(
    "Explore",
    "How does the chain develop over time?",
    "Follow the probabilities and rewards from the start to the long run.",
)


def pages_of(kind: ModelKind, view: str = "", extra: Collection[View] = ()) -> dict[View, Page]:
    """Return the pages that a kind of model has, in one view or else in all.

    A network has the joint study in place of the disciplines. Of the pages that only some networks
    have, it has those in `extra`.
    """
    absent = {"compare" if kind == "network" else "joint", *{"jobs", "dispatch"} - {*extra}}
    pages = _CHAIN_PAGES if kind == "chain" else PAGES
    return {key: x for key, x in pages.items() if view in ("", x.view) and key not in absent}


class NavigationBar(QWidget):
    """The tabs of the views, a list of the current view's pages, and the switch that hides values.

    `page_chosen` carries the page that the user asks for. A view opens on its last page.
    """

    page_chosen = Signal(str)

    def __init__(self, kind: ModelKind) -> None:
        super().__init__()
        self._titles = [view for view in VIEWS if pages_of(kind, view)]
        self._last: dict[str, View] = {}
        self.views = view_bar("Views", self._titles)
        self.views.currentChanged.connect(self._on_view_chosen)
        self.pages = Choice("Page of the view", {})
        self.pages.activated.connect(self._on_page_chosen)
        tip = "Work the problems out yourself: your answers are still checked, with hints"
        self.hide_values = check_box("Hide the right values", tip)
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        row.setSpacing(10)
        row.addWidget(self.views)
        row.addWidget(self.pages, 100)
        row.addStretch(1)
        row.addWidget(self.hide_values)

    def show_page(
        self, key: View, kind: ModelKind, extra: Collection[View] = (), *, is_hidden: bool
    ) -> None:
        """Show which page is the current one, without emitting `page_chosen`."""
        view = PAGES[key].view
        self._last[view] = key
        with QSignalBlocker(self.views), QSignalBlocker(self.hide_values):
            self.views.setCurrentIndex(self._titles.index(view))
            self.hide_values.setChecked(is_hidden)
        titles = {page.title: each for each, page in pages_of(kind, view, extra).items()}
        self.pages.show_options(titles, key)
        self.pages.setMaximumWidth(max(map(self.fontMetrics().horizontalAdvance, titles)) + 48)
        self.pages.setVisible(len(titles) > 1 and key != "explore")
        self.hide_values.setVisible(is_hidden or view == "Solve")

    def choose_view(self, view: str) -> None:
        """Ask for the last page of the view with this title, or else for its first."""
        self.page_chosen.emit(self._last.get(view) or next(iter(pages_of("queue", view))))

    def _on_view_chosen(self, index: int) -> None:
        self.choose_view(self._titles[index])

    def _on_page_chosen(self) -> None:
        self.page_chosen.emit(self.pages.value)


class StudyChooser(ScrollingColumn):
    """The first page of Explore, with a large button for each question that a study answers."""

    page_chosen = Signal(str)

    def __init__(self, *, is_chain: bool) -> None:
        super().__init__()
        self.buttons: dict[View, QPushButton] = {}
        margin = self.fontMetrics().height()
        self.column.setContentsMargins(margin, margin, margin, 0)
        self.column.setSpacing(margin // 2)
        for key, page in (_CHAIN_PAGES if is_chain else PAGES).items():
            if page.description:
                self.buttons[key] = self._button(page, margin)
                self.column.addWidget(self.buttons[key])
        self.column.addStretch(1)

    def show_studies(self, kind: ModelKind, extra: Collection[View] = ()) -> None:
        """Offer the studies that this kind of model has, and the `extra` ones."""
        for key, button in self.buttons.items():
            button.setVisible(key in pages_of(kind, extra=extra))

    def _button(self, page: Page, margin: int) -> QPushButton:
        button = QPushButton()
        button.setAccessibleName(page.title)
        button.setAccessibleDescription(page.description)
        button.setCursor(Qt.CursorShape.PointingHandCursor)
        button.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        button.setMaximumWidth(45 * margin)
        button.clicked.connect(self._on_clicked)
        column = QVBoxLayout(button)
        column.setContentsMargins(margin, margin * 3 // 4, margin, margin * 3 // 4)
        column.addWidget(label(page.title, bold=True))
        column.addWidget(label(page.description, MUTED, wrap=True))
        button.setMinimumHeight(margin * 9 // 2)
        return button

    def _on_clicked(self) -> None:
        self.page_chosen.emit(next(k for k, each in self.buttons.items() if each is self.sender()))
