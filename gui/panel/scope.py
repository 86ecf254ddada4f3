"""The portion of a document that a group of fields edits: all of it, or one class or station."""

from fractions import Fraction
from typing import Any

from ...core.base.tables import Table, value_at
from ...core.base.units import TIME_POWERS
from ...core.document.editing import with_value
from ...core.document.network.typed_routes import set_stop, stop_of
from ...core.document.network.visit_forms import source_of
from ...core.document.restructuring import parts_key_of
from ...core.document.schema import SCHEMA, STOP_KEYS, keys_of
from ...core.document.unit_change import append_unit
from ...core.model import Distribution, GeneralNetwork, Queue
from ...core.model.components import Source
from .amounts import amount_text
from .document import Document
from .problems import example_for

_STOPS = (*STOP_KEYS, "classes")
"""The keys of a station that say how its classes are served, and where they go."""


def _without_stops(station: Table) -> Table:
    return {key: value for key, value in station.items() if key not in _STOPS}


class DocumentScope:
    """Reads and edits the document's chosen class or station, or else the whole document.

    `kinds` may hold "classes" and "stations". The scope is the chosen part if the document has
    parts of one of those kinds. With both kinds, in a network with classes, it is the chosen
    station as the chosen class finds it.
    """

    def __init__(self, document: Document, *kinds: str) -> None:
        self.document, self._kinds = document, kinds

    @property
    def _parts_key(self) -> str:
        """The key "classes" or "stations" if the scope is one of those parts, and else ""."""
        kind = parts_key_of(self.document.table)
        return kind if kind in self._kinds else ""

    @property
    def table(self) -> Table:
        """The scope's keys and values, as typed."""
        table = self.document.table
        item = table[self._parts_key][self._index] if self._parts_key else table
        if not self._class_name:
            return item
        return _without_stops(item) | stop_of(item, self._class_name)

    @property
    def _index(self) -> int:
        return self.document.part

    @property
    def _class_name(self) -> str:
        """The class of a network whose stop at the chosen station the scope is, or else ""."""
        return self.document.class_name if {"classes", "stations"} <= {*self._kinds} else ""

    @property
    def time_unit(self) -> Any:
        """The time unit that the document declares, or None."""
        return self.document.table.get("time_unit")

    @property
    def unit_of_results(self) -> str | None:
        """The declared time unit, or else the one that the model takes from its numbers' units."""
        scenario = self.document.scenario
        return scenario.time_unit if scenario else self.time_unit

    @property
    def queue(self) -> Queue | None:
        """The chosen station's queue, or the only queue. It is None if the document is invalid.

        The arrivals of a `GeneralNetwork`'s queue are rough, and must not be shown.
        """
        scenario = self.document.scenario
        return scenario and scenario.system.queues[self.document.part if scenario.stations else 0]

    def typed(self, key: str) -> Any:
        """Return the value of a dotted key as it was typed, or None if the scope lacks it."""
        return value_at(self.table, key)

    def value(self, key: str) -> Any:
        """Return the value of a schema key, or None if it is unset or the document is invalid.

        For a station, the keys of a source are those of the arrivals from outside.
        """
        scenario, index, field = self.document.scenario, self.document.part, SCHEMA[key].field
        if not (scenario and (queue := self.queue)):
            return None
        system = scenario.system
        is_general = isinstance(system, GeneralNetwork)
        if key in keys_of(Source) and scenario.stations:
            if is_general or "arrival" in self.document.table:
                source = source_of(self.document.table, self.table, scenario.time_unit)
                return source and getattr(source, field)
        elif isinstance(system, GeneralNetwork):
            stop = system.job_classes[self.document.job_class].stops[index]
            owner = stop if key == "service" else system.stations[index]
            return owner and getattr(owner, field)
        own = system.classes[index] if self._parts_key == "classes" else None
        if key not in keys_of(Source):
            return own.service if own and key == "service" else getattr(queue.station, field)
        station = index if self._parts_key == "stations" else 0
        source = (
            own.source if own else next((x for x in system.sources if x.station == station), None)
        )
        return source and getattr(source, field)

    def distribution(self, key: str) -> Distribution | None:
        """Return the `value` of a key that holds a distribution."""
        return self.value(key)

    def text_of(self, value: float | Fraction, kind: str, digits: int = 0) -> str:
        """Return the text to type for a value in `unit_of_results`, as `amount_text` does.

        Without a declared unit the results follow the typed units, so their unit is kept.
        """
        unit = self.unit_of_results
        if self.time_unit or not unit or kind not in TIME_POWERS:
            return amount_text(value, kind, unit, digits)
        return append_unit(amount_text(value, kind, None, digits), kind, unit)

    def example(self, kind: str, *, is_list: bool = False) -> str:
        """Return a hint such as "e.g. 4 min" for a field of this kind."""
        return f"e.g. {example_for(kind, has_unit=bool(self.unit_of_results), is_list=is_list)}"

    def document_with(self, table: Table) -> Table:
        """Return the whole document with the scope's table replaced."""
        root, index = self.document.table, self._index
        if not self._parts_key:
            return table
        if self._class_name:
            old, stop = root["stations"][index], {k: x for k, x in table.items() if k in STOP_KEYS}
            table = _without_stops(table) | {k: old[k] for k in _STOPS if k in old}
            set_stop(root, table, self._class_name, stop)
        items = [table if i == index else item for i, item in enumerate(root[self._parts_key])]
        return root | {self._parts_key: items}

    def edit(self, table: Table, field: str = "") -> None:
        """Replace the scope's table. Consecutive edits of one `field` undo together."""
        if field and self._parts_key:
            field = f"{self._parts_key}.{self._index}.{self._class_name}.{field}"
        self.document.edit(self.document_with(table), field)

    def set(self, field: str, value: Any, *, is_own_step: bool = False) -> None:
        """Set one field, or remove it for None.

        Consecutive edits of a field undo together, except for one that `is_own_step`.
        """
        self.edit(with_value(self.table, field, value), "" if is_own_step else field)


class JobClassScope(DocumentScope):
    """Reads and edits the chosen class of a network, or the top of a document without classes."""

    @property
    def _parts_key(self) -> str:
        return "classes" if self.document.class_name else ""

    @property
    def _index(self) -> int:
        return self.document.job_class
