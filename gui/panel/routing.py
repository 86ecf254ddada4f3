"""The controls for where customers enter a network, and for the rule by which they choose."""

from PySide6.QtWidgets import QWidget

from ...core.base.tables import Table, normalize_key
from ...core.document.named_numbers import typed_parameters
from ...core.document.network.kinds import side_by_side
from ...core.document.network.typed_routes import (
    TIME_KEYS,
    as_number,
    complement,
    has_visits,
    key_in,
    routes_of,
    stop_of,
)
from ...core.document.restructuring import part_names_of
from ...core.document.schema import SCHEMA
from ...core.model.job_classes import DISPATCH_RULES
from ..widgets.labels import MUTED, label
from .fields import Choice, Field, Message, captioned_row, section_layout
from .optional_keys import WordSection
from .scope import DocumentScope

_MAX_STATIONS_WITH_ALL_ROUTES = 6
"""In a network of at most this many stations, every possible route has a field."""
_RULES = {title: name for name, title in DISPATCH_RULES.items()}
_ONLY_THE_SUM = "Each station with a probability is a choice. Only their sum counts."


def _rule_of(table: Table) -> str:
    return str(table.get("dispatch", "random")).strip().lower().replace("_", "-")


class EntryShares(QWidget):
    """Edits the probability of entering at each station.

    A small network has a field for every destination. A large one has fields only for the routes in
    use, and a list from which to add another.
    """

    def __init__(self, scope: DocumentScope) -> None:
        super().__init__()
        self._scope, self._key = scope, "routing"
        self.probability_fields: dict[str, Field] = {}
        self._edited_route = ""
        self.other_station = Choice("Route to another station", {})
        self.other_station.activated.connect(self._on_station_chosen)
        self._column = section_layout(self)
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.addWidget(self.other_station)

    def refresh(self, key: str) -> None:
        """Show the routes under this key."""
        self._key, names = key, part_names_of(self._scope.document.table)
        typed = {normalize_key(name): x for name, x in routes_of(self._scope.table, key).items()}
        is_small = len(names) <= _MAX_STATIONS_WITH_ALL_ROUTES
        shown = [
            n for n in names if is_small or normalize_key(n) in typed or n == self._edited_route
        ]
        if shown != list(self.probability_fields):
            self._build_fields(shown)
        for name, field in self.probability_fields.items():
            field.key = f"{key}.{name}"
            field.show_value(
                typed.get(normalize_key(name), ""), placeholder="probability, e.g. 0.3"
            )
        self.other_station.setVisible(not is_small)
        self.other_station.show_options(
            {"another station…": ""} | {n: n for n in names if n not in shown}, ""
        )

    def _build_fields(self, names: list[str]) -> None:
        """Provide a field for each of these destinations. Existing fields are reused."""
        for name in self.probability_fields.keys() - set(names):
            self.probability_fields[name].hide()
            self.probability_fields[name].deleteLater()
        old, self.probability_fields = self.probability_fields, {}
        before: QWidget = self.other_station
        for index, name in enumerate(names):
            if (field := old.get(name)) is None:
                field = Field("", name, f"Probability of entering at {name}")
                field.edited.connect(self._on_probability_edited)
            self.probability_fields[name] = field
            self._column.insertWidget(index, field)
            field.show()
            QWidget.setTabOrder(before, field.edit)
            before = field.edit

    def _on_probability_edited(self, field: str, text: str) -> None:
        """Set the probability of the route whose field was edited. Empty text removes the route.

        Of two stations, the second gets what the first leaves.
        """
        self._edited_route = name = field.partition(".")[2]
        routes = routes_of(self._scope.table, self._key)
        routes.pop(key_in(routes, name) or name, None)
        routes |= {name: text} if text.strip() else {}
        first, *others = self.probability_fields
        names = typed_parameters(self._scope.document.table)
        if name == first and len(others) == 1 and (rest := complement(text, names)):
            routes = {name: text, others[0]: rest}
        self._scope.edit(self._scope.table | {self._key: routes}, field)

    def _on_station_chosen(self) -> None:
        """Show and focus the field of the destination that was chosen from the list."""
        self._edited_route = str(self.other_station.value)
        self.refresh(self._key)
        if self._edited_route:
            self.probability_fields[self._edited_route].edit.setFocus()


class EntryEditor(QWidget):
    """Edits where the chosen class enters or begins a cycle: at one station, or among several."""

    def __init__(self, scope: DocumentScope) -> None:
        super().__init__()
        self._scope = scope
        self.station = Choice("Where customers enter, or a cycle begins", {})
        self.station.activated.connect(self._on_station_chosen)
        self._caption = label()
        self.dispatch = Choice("How one of these stations is chosen", _RULES)
        self.dispatch.setToolTip(SCHEMA["dispatch"].summary)
        self.dispatch.activated.connect(self._on_rule_chosen)
        self._rule_row = captioned_row("dispatch", self.dispatch)
        self.shares = EntryShares(scope)
        self.message, self._note = Message("routing"), label(_ONLY_THE_SUM, MUTED, wrap=True)
        column = section_layout(self)
        column.setContentsMargins(0, 0, 0, 0)
        first = captioned_row(self._caption, self.station)
        for widget in (first, self._rule_row, Message("dispatch"), self.shares):
            column.addWidget(widget)
        column.addWidget(self.message)
        column.addWidget(self._note)

    @property
    def _key(self) -> str:
        return "enters" if self._scope.document.class_name else "routing"

    def refresh(self) -> None:
        """Show the way in, or hide the editor if the class has visits in place of routes."""
        document, table = self._scope.document, self._scope.table
        routes, names = routes_of(table, self._key), part_names_of(document.table)
        is_typing = self.shares.isAncestorOf(self.window().focusWidget() or self)
        is_split = len(routes) > 1 or any(as_number(x) != 1 for x in routes.values())
        is_split |= is_typing and self.shares.isVisibleTo(self)
        self.setVisible(is_split or not has_visits(document.table, document.class_name))
        self._caption.setText("cycle starts at" if "jobs" in table else "enter at")
        stops = (stop_of(station, document.class_name) for station in document.table["stations"])
        served = (name for name, stop in zip(names, stops, strict=True) if stop.keys() & TIME_KEYS)
        first = next((name for name in names if key_in(routes, name)), next(served, names[0]))
        options = {name: name for name in names} | {"several stations…": ""}
        self.station.show_options(options, "" if is_split else first)
        self.message.key = self._key
        self.dispatch.show_value(_rule_of(table))
        self._rule_row.setVisible(is_split or _rule_of(table) != "random")
        self._note.setVisible(is_split and _rule_of(table) != "random")
        self.shares.setVisible(is_split)
        if is_split:
            self.shares.refresh(self._key)

    def _on_station_chosen(self) -> None:
        """Let everybody enter at the chosen station, or else share them evenly."""
        name, table = str(self.station.value), self._scope.table
        if name:
            rest = {key: value for key, value in table.items() if key != "dispatch"}
            self._scope.edit(rest | {self._key: {name: "1"}})
        elif len(routes_of(table, self._key)) < 2:
            document = self._scope.document
            document.edit(side_by_side(document.table, document.job_class))
        self.refresh()

    def _on_rule_chosen(self) -> None:
        rule = self.dispatch.value
        self._scope.set("dispatch", None if rule == "random" else rule, is_own_step=True)


class DispatchSection(WordSection):
    """The rule by which those who leave a station choose among its routes."""

    def _make_controls(self) -> list[QWidget]:
        controls = super()._make_controls()
        self.choice.show_options(_RULES, None)
        self.note = label(_ONLY_THE_SUM, MUTED, wrap=True)
        return [*controls, self.note]

    def refresh(self) -> None:
        super().refresh()
        self.choice.show_value(rule := _rule_of(self._scope.table))
        self.note.setVisible(rule != "random")

    def _first_value(self) -> object:
        return "shortest-queue"
