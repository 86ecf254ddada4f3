"""The controls for the routing of a network's station."""

from PySide6.QtWidgets import QWidget

from ...core.base.tables import normalize_key
from ...core.document.restructuring import (
    part_names_of,
    with_route,
)
from ..widgets.labels import MUTED, label
from .document import Document
from .fields import Choice, Field, Message, section_layout
from .scope import DocumentScope

_MAX_STATIONS_WITH_ALL_ROUTES = 6
"""In a network of at most this many stations, every possible route has a field."""


class RoutingEditor(QWidget):
    """Edits the chosen station's routing probabilities.

    A small network has a field for every destination. A large one has fields only for the routes in
    use, and a list from which to add another.
    """

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._scope = document, DocumentScope(document, "stations")
        self.probability_fields: dict[str, Field] = {}
        self._edited_route = ""
        self.other_station = Choice("Route to another station", {})
        self.other_station.activated.connect(self._on_station_chosen)
        self.error_label, self.exit_label = Message("routing"), label(role=MUTED, wrap=True)
        self._column = section_layout(self)
        for widget in (
            label("Then on to", bold=True),
            self.other_station,
            self.error_label,
            self.exit_label,
        ):
            self._column.addWidget(widget)

    def refresh(self) -> None:
        """Show the chosen station's routing, or hide the editor if the model is not a network."""
        table, scenario = self._document.table, self._document.scenario
        self.setVisible("stations" in table)
        if "stations" not in table:
            return
        names, station = part_names_of(table), self._scope.table
        typed = {normalize_key(name): value for name, value in station.get("routing", {}).items()}
        is_small = len(names) <= _MAX_STATIONS_WITH_ALL_ROUTES
        shown = [
            n for n in names if is_small or normalize_key(n) in typed or n == self._edited_route
        ]
        if shown != list(self.probability_fields):
            self._build_fields(shown)
        for name, field in self.probability_fields.items():
            field.show_value(
                typed.get(normalize_key(name), ""), placeholder="probability, e.g. 0.3"
            )
        self.other_station.setVisible(not is_small)
        self.other_station.show_options(
            {"another station…": ""} | {n: n for n in names if n not in shown}, ""
        )
        leaving = scenario and 1 - sum(x for _, x in scenario.stations[self._document.part].routing)
        self.exit_label.setText(
            " " if leaving is None else f"{float(100 * leaving):.6g}% leave the network"
        )

    def _build_fields(self, names: list[str]) -> None:
        """Provide a field for each of these destinations. Existing fields are reused."""
        for name in self.probability_fields.keys() - set(names):
            self.probability_fields[name].hide()
            self.probability_fields[name].deleteLater()
        old, self.probability_fields = self.probability_fields, {}
        before: QWidget = self.other_station
        for index, name in enumerate(names, start=1):
            if (field := old.get(name)) is None:
                field = Field(f"routing.{name}", name, f"Probability of going to {name}")
                field.edited.connect(self._on_probability_edited)
            self.probability_fields[name] = field
            self._column.insertWidget(index, field)
            field.show()
            QWidget.setTabOrder(before, field.edit)
            before = field.edit

    def _on_probability_edited(self, key: str, text: str) -> None:
        """Set the probability of the route whose field was edited. Empty text removes the route."""
        self._edited_route, index = key.partition(".")[2], self._document.part
        self._document.edit(
            with_route(self._document.table, index, self._edited_route, text), f"{index}.{key}"
        )

    def _on_station_chosen(self) -> None:
        """Show and focus the field of the destination that was chosen from the list."""
        self._edited_route = str(self.other_station.value)
        self.refresh()
        if self._edited_route:
            self.probability_fields[self._edited_route].edit.setFocus()
