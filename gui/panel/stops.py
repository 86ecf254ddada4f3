"""The controls of a network's service that a distribution's form does not have."""

from PySide6.QtWidgets import QPushButton, QWidget

from ...core.base.tables import Table
from ...core.document.editing import with_value
from ...core.document.network.typed_routes import TIME_KEYS, set_stop, shares_service, stop_of
from ...core.document.network.visit_forms import form_of
from ...core.document.schema import SCHEMA
from ..widgets.labels import check_box
from .distribution_editor import DistributionEditor
from .fields import Field, Message, section_layout
from .optional_keys import KeySection
from .scope import DocumentScope
from .sliding import SlidingField


class StopEditor(QWidget):
    """Edits the chosen station's demand, and whether its classes share their service time.

    Where the chosen class has neither a service time nor a demand, it offers to add one.
    """

    def __init__(self, scope: DocumentScope, service: DistributionEditor) -> None:
        super().__init__()
        self._scope, self._service = scope, service
        self.demand = SlidingField(scope, Field("demand", SCHEMA["demand"].caption, "Demand"))
        self.shared = check_box("The same for all classes")
        self.shared.clicked.connect(self._share)
        self.add = QPushButton("Serve this class here")
        self.add.clicked.connect(self._add_service)
        column = section_layout(self)
        column.setContentsMargins(0, 0, 0, 0)
        for widget in (self.demand, self.add, Message("service"), self.shared):
            column.addWidget(widget)

    def refresh(self) -> None:
        """Show what the chosen class uses at the chosen station."""
        document, stop = self._scope.document, self._scope.table
        self.setVisible(bool(document.class_name) or "demand" in stop)
        self.demand.setVisible("demand" in stop)
        self.demand.refresh()
        is_served = bool(stop.keys() & TIME_KEYS)
        self.add.setVisible(not is_served)
        self.shared.setVisible(bool(document.class_name) and is_served)
        if document.class_name:
            self.shared.setChecked(shares_service(document.table["stations"][document.part]))
            self.shared.setEnabled(self._scope.typed("service.by_state") is None)

    def _share(self, is_shared: bool) -> None:
        """Give every class the chosen one's service time, or give each a copy of its own."""
        document = self._scope.document
        stations, name = [*map(dict, document.table["stations"])], document.class_name
        station = stations[document.part]
        set_stop(document.table, station, name, stop_of(station, name), share=is_shared)
        document.edit(document.table | {"stations": stations})

    def _add_service(self) -> None:
        document, mean = self._scope.document, self._scope.text_of(self._service.mean, "time", 3)
        if form_of(document.table, document.class_name) == "demands":
            self._scope.set("demand", mean, is_own_step=True)
        else:
            service = {"distribution": "exponential", "mean": mean}
            self._scope.set("service", service, is_own_step=True)


class BlockingSection(KeySection):
    """Says that a full station blocks. A station without a limit gets one waiting place with it."""

    @property
    def is_used(self) -> bool:
        return str(self._scope.table.get(self.entry.key, "lose")).strip().lower() != "lose"

    def _with_key(self) -> Table:
        table, queue = with_value(self._scope.table, self.entry.key, "block"), self._scope.queue
        is_unlimited = queue and queue.servers and queue.capacity is None
        return with_value(table, "waiting_room", "1") if is_unlimited else table
