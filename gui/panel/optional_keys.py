"""The sections of the panel that are shown only while the document has their key."""

from contextlib import suppress

from PySide6.QtWidgets import QPushButton, QWidget

from ...core import InputError
from ...core.base.tables import Table
from ...core.base.units import unit_for
from ...core.document.conversions import as_classes, without_discipline
from ...core.document.editing import with_discipline, with_value
from ...core.document.schema import SCHEMA, inner_keys, keys_of
from ...core.document.shorthand import is_in_erlangs
from ...core.document.stations import CHANGE_THE_LOAD
from ...core.model.components import Key, Station
from ...core.model.disciplines import DISCIPLINES, Discipline, read_discipline
from ..widgets.labels import MUTED, label
from .counts import CountField
from .distribution_editor import DistributionEditor
from .fields import Choice, Field, Heading, Message, section_layout
from .problems import list_example
from .scope import DocumentScope

_FIRST_MEANS = {"failures.up": 20}
"""The first mean of a time, in mean service times, where that is not 1."""


class KeySection(QWidget):
    """A heading with a button that removes the key, above the key's controls.

    This base class has no controls but its summary, which is all that a flag needs.
    """

    def __init__(self, scope: DocumentScope, entry: Key, service: DistributionEditor) -> None:
        super().__init__()
        self._scope, self.entry, self._service = scope, entry, service
        self.title = entry.heading or entry.label[:1].upper() + entry.label[1:]
        self.summary = entry.summary or entry.help.rstrip(".")
        self.heading = Heading(self.title, removes=f"Remove {self.title.lower()}")
        self.heading.title.setToolTip(self.summary)
        self.heading.remove.clicked.connect(self._remove)
        column = section_layout(self)
        for widget in (self.heading, *self._make_controls()):
            column.addWidget(widget)

    @property
    def is_used(self) -> bool:
        """Whether the document has the key. A flag that is false does not count."""
        entry, table = self.entry, self._scope.table
        if entry.kind == "flag":
            with suppress(InputError):
                return entry.read(table.get(entry.key, False))
        return self._scope.typed(entry.key) is not None

    def with_key_added(self) -> Table:
        """Return the whole document with a first value for the key."""
        scope, table = self._scope, self._with_key()
        needs_rate = self.entry.key.startswith(CHANGE_THE_LOAD) and is_in_erlangs(
            table.get("arrival")
        )
        if needs_rate and (arrival := scope.value("arrival")):
            table = with_value(table, "arrival.rate", scope.text_of(1 / arrival.mean, "rate"))
        return scope.document_with(table)

    def refresh(self) -> None:
        """Show the document's value, or hide the section if there is none."""
        self.setVisible(self.is_used)

    def _make_controls(self) -> list[QWidget]:
        return [label(self.summary, MUTED, wrap=True), Message(self.entry.key)]

    def _first_value(self) -> object:
        return True

    def _with_key(self) -> Table:
        return with_value(self._scope.table, self.entry.key, self._first_value())

    def _without_key(self) -> Table:
        return with_value(self._scope.table, self.entry.key, None)

    def _remove(self) -> None:
        self._scope.edit(self._without_key())

    @property
    def _service_mean(self) -> float:
        """The mean service time, or its last valid value while the document is invalid."""
        queue, document = self._scope.queue, self._scope.document
        if queue and document.class_name:  # the queue has a rough mixture of the classes' times
            return (self._scope.value("service") or queue.service).mean
        return queue.service.mean if queue else self._service.mean


class ValueSection(KeySection):
    """The field of a number or a text. It starts at the entry's example, or at the service time."""

    def _make_controls(self) -> list[QWidget]:
        entry = self.entry
        if entry.kind == "count":
            self.field = CountField(self._scope, entry.key, entry.caption, self.title)
        else:
            self.field = Field(entry.key, entry.caption, self.title)
            self.field.edited.connect(self._on_edited)
        self.field.setToolTip(entry.help)
        self.setFocusProxy(self.field.edit)
        return [self.field]

    def refresh(self) -> None:
        super().refresh()
        entry, scope = self.entry, self._scope
        hint = scope.example(entry.kind) if entry.is_numeric else ""
        hint = f"e.g. {list_example(entry)}" if entry.is_list else hint
        unit = unit_for(entry.kind, scope.time_unit)
        self.field.show_value(scope.table.get(entry.key, ""), unit, hint)

    def _first_value(self) -> object:
        entry, mean = self.entry, self._service_mean
        if value := {"time": mean, "rate": 1 / mean}.get(entry.kind):
            return self._scope.text_of(value, entry.kind, digits=3)
        return f"{entry.example:g}" if entry.is_numeric else ""

    def _on_edited(self, key: str, text: str) -> None:
        self._scope.set(key, text)


class WordSection(KeySection):
    """The list of the words that a key accepts."""

    def _make_controls(self) -> list[QWidget]:
        self.choice = Choice(self.title, {word: word for word in self.entry.choices})
        self.choice.activated.connect(self._on_chosen)
        self.setFocusProxy(self.choice)
        return [self.choice, Message(self.entry.key)]

    def refresh(self) -> None:
        super().refresh()
        self.choice.show_value(str(self._scope.table.get(self.entry.key)).strip().lower())

    def _first_value(self) -> object:
        return self.choice.values[0]

    def _on_chosen(self) -> None:
        self._scope.set(self.entry.key, self.choice.value, is_own_step=True)


class TimeSection(KeySection):
    """The form of a distribution, or of each one in a table such as "failures".

    Each starts as exponential, with a mean that follows from the mean service time.
    """

    def _make_controls(self) -> list[QWidget]:
        self._table_key = self.entry.key.partition(".")[0]
        entries = list(inner_keys(self._table_key).values()) or [self.entry]
        self.editors = {each.key: DistributionEditor(self._scope, each.key) for each in entries}
        self.editor = self.editors[self.entry.key]
        self.setFocusProxy(self.editor.scale.edit)
        controls: list[QWidget] = [Message(self._table_key)]
        for each in entries:
            if len(entries) > 1:
                controls += [label(each.label.capitalize()), Message(each.key)]
                controls[-2].setToolTip(each.help)
            controls.append(self.editors[each.key])
        return controls

    def refresh(self) -> None:
        super().refresh()
        for editor in self.editors.values():
            editor.refresh()

    def _with_key(self) -> Table:
        table = self._scope.table
        for key in self.editors:
            mean = self._scope.text_of(_FIRST_MEANS.get(key, 1) * self._service_mean, "time", 3)
            table = with_value(table, key, {"distribution": "exponential", "mean": mean})
        return table

    def _without_key(self) -> Table:
        return with_value(self._scope.table, self._table_key, None)


class DisciplineSection(KeySection):
    """The choice of a discipline, with what it does and the keys that it asks for.

    With classes it is always shown.
    """

    def __init__(self, scope: DocumentScope, service: DistributionEditor) -> None:
        super().__init__(scope, SCHEMA["discipline"], service)

    @property
    def is_used(self) -> bool:
        return super().is_used or "classes" in self._scope.document.table

    def with_discipline(self, name: str) -> Table:
        """Return the whole document with a discipline, and with two classes if that needs some."""
        table = self._scope.table
        if DISCIPLINES[name].by_class and "classes" not in self._scope.document.table:
            table = as_classes(table)
        changed = with_discipline(table, name, self._service_mean)
        for key in changed.keys() & self.fields.keys() - table.keys():
            changed[key] = self._scope.text_of(float(changed[key]), "time", digits=6)
        return self._scope.document_with(changed)

    def refresh(self) -> None:
        """Show the discipline. Stations are offered no weights, and priorities with classes."""
        super().refresh()
        scope, discipline = self._scope, self._discipline
        stations = scope.document.table.get("stations", ())
        refused = ("weight", "" if scope.document.class_name else "priority") if stations else ()
        offered = [x for x in DISCIPLINES.values() if not (x.by_class and x.by_class in refused)]
        differs = any(
            x.get("discipline", "fcfs") != scope.table.get("discipline", "fcfs") for x in stations
        )
        self.everywhere.setVisible(bool(scope.document.class_name) and differs)
        self.choice.show_options({each.title: each.name for each in offered}, discipline.name)
        self.description.setText(discipline.description)
        self.description.setVisible(discipline.description != discipline.title)
        self.heading.remove.setVisible("discipline" in scope.table)
        for key, field in self.fields.items():
            kind = SCHEMA[key].kind
            field.setVisible(key in discipline.keys or key in scope.table)
            unit = unit_for(kind, scope.time_unit)
            field.show_value(scope.table.get(key, ""), unit, scope.example(kind))

    @property
    def _discipline(self) -> Discipline:
        with suppress(InputError):
            return read_discipline(self._scope.table.get("discipline", "fcfs"))
        return DISCIPLINES["fcfs"]

    def _make_controls(self) -> list[QWidget]:
        self.choice = Choice("Discipline", {})
        self.choice.activated.connect(self._on_chosen)
        self.setFocusProxy(self.choice)
        self.description, self.message = label(role=MUTED, wrap=True), Message("discipline")
        self.fields = {
            key: Field(key, entry.caption, entry.label.capitalize())
            for key, entry in keys_of(Station).items()
            if entry.depends_on_discipline
        }
        for key, field in self.fields.items():
            field.setToolTip(SCHEMA[key].help)
            field.edited.connect(self._on_edited)
        self.everywhere = QPushButton("Use at every station")
        self.everywhere.clicked.connect(self._use_everywhere)
        return [self.choice, self.description, self.message, *self.fields.values(), self.everywhere]

    def _use_everywhere(self) -> None:
        document, own = self._scope.document, self._scope.table
        shared = {key: own[key] for key in ("discipline", *self.fields) if key in own}
        stations = [without_discipline(station) | shared for station in document.table["stations"]]
        document.edit(document.table | {"stations": stations})

    def _first_value(self) -> object:
        return "fcfs"

    def _without_key(self) -> Table:
        return without_discipline(self._scope.table)

    def _on_chosen(self) -> None:
        self._scope.document.edit(self.with_discipline(str(self.choice.value)))

    def _on_edited(self, key: str, text: str) -> None:
        self._scope.set(key, text or None)
