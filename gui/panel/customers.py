"""The section on who is in a network: the jobs of a closed class, or an open class's source."""

from PySide6.QtWidgets import QWidget

from ...core.base.tables import Table
from ...core.document.network.kinds import (
    as_closed,
    as_open,
    has_arrivals_at_stations,
    with_arrivals_at_stations,
)
from ...core.document.schema import SCHEMA
from .counts import CountField
from .distribution_editor import DistributionEditor
from .document import Document
from .fields import Choice, Field, Heading, Message, section_layout
from .parts import PartChooser
from .routing import EntryEditor
from .scope import JobClassScope
from .sliding import SlidingField
from .station_keys import BatchSection

_KINDS = {"Closed: a fixed number of jobs": "jobs", "Open: one source of arrivals": "arrival"}
_AT_STATIONS = {"Open: arrivals at the stations": "stations"}


class CustomersSection(QWidget):
    """Chooses a network's class, makes it open or closed, and edits its jobs or its source.

    It is hidden while the only customers are those who arrive at the stations.
    """

    def __init__(self, document: Document, service: DistributionEditor) -> None:
        super().__init__()
        self._document = document
        scope = self._scope = JobClassScope(document)
        self.classes = PartChooser(document, of_network=True)
        self.heading = Heading("Customers")
        self.kind = Choice("Open or closed", _KINDS)
        self.kind.activated.connect(self._on_kind_chosen)
        self.jobs = SlidingField(scope, CountField(scope, "jobs", SCHEMA["jobs"].caption, "Jobs"))
        think_time = Field("think_time", SCHEMA["think_time"].caption, "Think time")
        self.think_time = SlidingField(scope, think_time, is_optional=True)
        self.arrival = DistributionEditor(scope, "arrival")
        self.entry = EntryEditor(scope)
        self.batch = BatchSection(scope, SCHEMA["arrival.batch"], service)
        column = section_layout(self)
        for widget in (self.classes, self.heading, self.kind, self.jobs, self.think_time):
            column.addWidget(widget)
        for widget in (self.arrival, Message("arrival"), self.entry, self.batch):
            column.addWidget(widget)

    @property
    def is_used(self) -> bool:
        """Whether the document is a network with jobs, one source or classes."""
        table = self._document.table
        return "stations" in table and not has_arrivals_at_stations(table)

    @property
    def is_open(self) -> bool:
        """Whether the section shows a source."""
        return self.is_used and "arrival" in self._scope.table

    def refresh(self) -> None:
        """Show the chosen class, or hide the section."""
        self.setVisible(self.is_used)
        if not self.is_used:
            return
        has_classes, is_open = bool(self._document.class_name), self.is_open
        self.heading.setVisible(not has_classes)
        self.heading.hint.setText(self._scope.example("rate") * is_open)
        kinds = _KINDS if has_classes else _KINDS | _AT_STATIONS
        self.kind.show_options(kinds, "arrival" if is_open else "jobs")
        for field in (self.jobs, self.think_time):
            field.setVisible(not is_open or field.key in self._scope.table)
        for each in (
            self.classes,
            self.jobs,
            self.think_time,
            self.arrival,
            self.entry,
            self.batch,
        ):
            each.refresh()

    def with_kind(self, kind: str) -> Table:
        """Return the whole document with "jobs", one "arrival" or arrivals at the "stations"."""
        table, unit = self._document.table, self._scope.unit_of_results
        if kind == "stations":
            return with_arrivals_at_stations(table, unit, self._scope.text_of)
        change = as_closed if kind == "jobs" else as_open
        return change(table, self._document.job_class, unit, self._scope.text_of)

    def _on_kind_chosen(self) -> None:
        if (kind := str(self.kind.value)) not in self._scope.table or kind == "stations":
            self._document.edit(self.with_kind(kind))
