"""The part of a document that some fields edit: all of it, or one class or station."""

from typing import Any

from ...core.base.tables import Table
from ...core.document.editing import with_value
from ...core.document.reading import item_field
from ...core.document.restructuring import kind_of
from ...core.document.unit_change import with_units_written_out
from ...core.model import Distribution, Queue
from .document import Document


class Scope:
    """Follows the document's chosen part where that is of one of the `kinds`."""

    def __init__(self, document: Document, *kinds: str) -> None:
        self.document, self._kinds = document, kinds

    @property
    def _kind(self) -> str:
        kind = kind_of(self.document.table)
        return kind if kind in self._kinds else ""

    @property
    def table(self) -> Table:
        whole = self.document.table
        return whole[self._kind][self.document.part] if self._kind else whole

    @property
    def time_unit(self) -> Any:
        return self.document.table.get("time_unit")

    @property
    def unit_of_results(self) -> str | None:
        """The time unit, or else the one that the model has from the units of its numbers."""
        scenario = self.document.scenario
        return scenario.time_unit if scenario else self.time_unit

    @property
    def queue(self) -> Queue | None:
        """The queue that the fields describe, or None while the document is invalid."""
        scenario = self.document.scenario
        return scenario and scenario.system.queues[self.document.part if scenario.stations else 0]

    def distribution(self, key: str) -> Distribution | None:
        """Return the distribution under a key, or None while the document is invalid."""
        scenario, index = self.document.scenario, self.document.part
        if scenario and self._kind == "classes":
            return getattr(scenario.classes[index], key)
        if scenario and key == "arrival":
            return scenario.stations[index].outside if self._kind else scenario.arrival
        return self.queue and getattr(self.queue.station, key)

    def edit(self, table: Table, field: str = "") -> None:
        whole, place = self.document.table, self.document.part
        if self._kind:
            items = [table if i == place else item for i, item in enumerate(whole[self._kind])]
            table, field = whole | {self._kind: items}, field and f"{place}.{field}"
        self.document.edit(table, field)

    def edit_with_computed(self, table: Table) -> None:
        """Like `edit`, for a table with numbers that the panel worked out in `unit_of_results`.

        They get that unit written out if no time unit says what a bare number means.
        """
        unit = None if self.time_unit else self.unit_of_results
        self.edit(with_units_written_out(table, unit) if unit else table)

    def set(self, field: str, value: Any) -> None:
        """Edits of one field in a row undo as one."""
        self.edit(with_value(self.table, field, value), field)

    def problem(self, field: str) -> str:
        """What is wrong with one of its fields, if the document's error is about that."""
        error = self.document.error
        owner = f"{item_field(self._kind, self.document.part, self.table)}." if self._kind else ""
        return error.reason if error and error.field == owner + field else ""
