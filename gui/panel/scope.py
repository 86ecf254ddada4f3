"""The portion of a document that a group of fields edits: all of it, or one class or station."""

from typing import Any

from ...core.base.tables import Table
from ...core.document.editing import with_value
from ...core.document.reading import item_field
from ...core.document.restructuring import parts_key_of
from ...core.document.unit_change import with_units_written_out
from ...core.model import Distribution, Queue
from .document import Document


class DocumentScope:
    """Reads and edits the document's chosen class or station, or else the whole document.

    `kinds` may hold "classes" and "stations". The scope is the chosen part if the document has
    parts of one of those kinds.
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
        return table[self._parts_key][self.document.part] if self._parts_key else table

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
        """The chosen station's queue, or the only queue. It is None if the document is invalid."""
        scenario = self.document.scenario
        return scenario and scenario.system.queues[self.document.part if scenario.stations else 0]

    def distribution(self, key: str) -> Distribution | None:
        """Return the distribution under a key, or None if it is unset or the document is invalid.

        For a station, "arrival" gives the arrivals from outside.
        """
        scenario, index = self.document.scenario, self.document.part
        if scenario and self._parts_key == "classes":
            return getattr(scenario.classes[index], key)
        if scenario and key == "arrival":
            return scenario.stations[index].outside if self._parts_key else scenario.arrival
        return self.queue and getattr(self.queue.station, key)

    def edit(self, table: Table, field: str = "") -> None:
        """Replace the scope's table. Consecutive edits of one `field` undo together."""
        root, index = self.document.table, self.document.part
        if self._parts_key:
            items = [table if i == index else item for i, item in enumerate(root[self._parts_key])]
            table, field = root | {self._parts_key: items}, field and f"{index}.{field}"
        self.document.edit(table, field)

    def edit_in_result_units(self, table: Table) -> None:
        """Replace the scope's table with one whose new numbers are in `unit_of_results`.

        If the document declares no time unit, that unit is written after each bare number.
        """
        unit = None if self.time_unit else self.unit_of_results
        self.edit(with_units_written_out(table, unit) if unit else table)

    def set(self, field: str, value: Any, *, is_own_step: bool = False) -> None:
        """Set one field, or remove it for None.

        Consecutive edits of a field undo together, except for one that `is_own_step`.
        """
        self.edit(with_value(self.table, field, value), "" if is_own_step else field)

    def error_for(self, field: str) -> str:
        """Return the reason for the document's error if it concerns this field, and else ""."""
        error = self.document.error
        owner = (
            f"{item_field(self._parts_key, self.document.part, self.table)}."
            if self._parts_key
            else ""
        )
        return error.reason if error and error.field == owner + field else ""
