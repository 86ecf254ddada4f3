"""The controls that choose, add, remove and rename a class or a station."""

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QHBoxLayout, QWidget

from ...core import InputError
from ...core.base.limits import MAX_CLASSES, MAX_STATIONS
from ...core.base.tables import Table, value_at
from ...core.document.conversions import as_single_queue
from ...core.document.editing import with_value
from ...core.document.named_numbers import typed_parameters
from ...core.document.part_tables import read_name
from ...core.document.restructuring import (
    multiplied_rates,
    part_names_of,
    parts_key_of,
    with_part_added,
    with_part_removed,
    with_part_renamed,
)
from ...core.document.schema import SCHEMA
from ...core.model.disciplines import DISCIPLINES
from ..widgets.labels import MUTED, label
from ..widgets.layouts import view_bar
from .document import Document
from .fields import Choice, Field, Heading, section_layout, small_button
from .scope import DocumentScope

_MAX_TABS = 4
"""More classes or stations than this are chosen from a list."""


def has_room_for_a_part(table: Table) -> bool:
    """Return whether a document has classes or stations, and fewer than their limit."""
    return 0 < len(part_names_of(table)) < (MAX_CLASSES if "classes" in table else MAX_STATIONS)


class PartChooser(QWidget):
    """Selects the class or station to edit, and edits its name and a class's priority or weight."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._scope = document, DocumentScope(document, "classes", "stations")
        self.heading = Heading("", removes="Go back to a single queue, like the chosen one")
        self.heading.remove.clicked.connect(self._remove_all)
        self.tabs = view_bar("Class or station to edit", [])
        self.tabs.setElideMode(Qt.TextElideMode.ElideRight)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.StrongFocus)  # a click then ends a renaming
        self.tabs.currentChanged.connect(document.choose_part)
        self.choice = Choice("Class or station to edit", {})
        self.choice.activated.connect(document.choose_part)
        self.add = small_button("plus", "Add one")
        self.remove = small_button("minus", "Remove this one")
        self.add.clicked.connect(self._add_part)
        self.remove.clicked.connect(self._remove_part)
        self.name = Field("", "name", "Name of the class or station")
        # Rename only when editing ends: half a name could match another station and its routes.
        self.name.edit.editingFinished.connect(self._rename_part)
        self.priority = Field(
            "priority", "priority", "Priority; 1 goes first", label("1 goes first", MUTED)
        )
        self.weight = Field("weight", "weight", "Weight")
        row = QHBoxLayout()
        row.setSpacing(3)
        for widget in (self.tabs, self.choice, self.remove, self.add):
            row.addWidget(widget, widget in (self.tabs, self.choice))
        column = section_layout(self)
        column.addWidget(self.heading)
        column.addLayout(row)
        for field in (self.name, self.priority, self.weight):
            column.addWidget(field)
        for field in (self.priority, self.weight):
            field.setToolTip(SCHEMA[field.key].help)
            field.edited.connect(lambda key, text: self._scope.set(key, text or None))

    def refresh(self) -> None:
        """Show the chosen class or station, or hide the controls if the model has neither."""
        table, index = self._document.table, self._document.part
        kind, names = parts_key_of(table), part_names_of(table)
        self.setVisible(bool(kind))
        if not kind:
            return
        noun = "class" if kind == "classes" else "station"
        self.heading.title.setText(kind.capitalize())
        for button, name in ((self.add, f"Add a {noun}"), (self.remove, f"Remove this {noun}")):
            button.setAccessibleName(name)
            button.setToolTip(name)
        self._show_tabs(names if len(names) <= _MAX_TABS else [], index)
        self.choice.setVisible(len(names) > _MAX_TABS)
        self.choice.show_options({name: i for i, name in enumerate(names)}, index)
        self.remove.setEnabled(len(names) > 1)
        self.add.setEnabled(has_room_for_a_part(table))
        self.name.show_value(names[index])
        self.name.show_error("")
        discipline = DISCIPLINES.get(str(table.get("discipline")).lower())
        error = self._document.error
        for field, default in ((self.priority, index + 1), (self.weight, 1)):
            is_wrong = bool(error and error.field.endswith(f".{field.key}"))
            field.setVisible(is_wrong or bool(discipline and discipline.by_class == field.key))
            field.show_value(self._scope.table.get(field.key, ""), placeholder=str(default))

    def _show_tabs(self, names: list[str], index: int) -> None:
        """Give each of these names a tab, and select one. Without names the tabs are hidden."""
        with QSignalBlocker(self.tabs):
            while self.tabs.count() > len(names):
                self.tabs.removeTab(0)
            for position, name in enumerate(names):
                if position == self.tabs.count():
                    self.tabs.addTab("")
                self.tabs.setTabText(position, name.replace("&", "&&"))
            self.tabs.setCurrentIndex(index)
        self.tabs.setVisible(bool(names))

    def with_new_part(self) -> Table:
        """Return the document with a class like the chosen one, or a station after the last."""
        table = self._document.table
        last = len(part_names_of(table)) - 1
        return with_part_added(table, last if "stations" in table else self._document.part)

    def choose_last(self) -> None:
        """Choose the last class or station."""
        self._document.choose_part(len(part_names_of(self._document.table)) - 1)

    def _add_part(self) -> None:
        self._document.edit(self.with_new_part())
        self.choose_last()

    def _remove_part(self) -> None:
        """Remove the chosen part. A class that is left alone becomes a single queue."""
        table, index = self._document.table, self._document.part
        is_pair = len(table.get("classes", ())) == 2
        self._document.edit(
            as_single_queue(table, 1 - index) if is_pair else with_part_removed(table, index)
        )

    def _remove_all(self) -> None:
        """Go back to a single queue like the chosen part.

        Poisson classes add up their rates of customers, and so do equal rates by state.
        """
        table = as_single_queue(self._document.table, self._document.part)
        scenario, classes = self._document.scenario, self._document.table.get("classes", ())
        rates = [value_at(each, "arrival.by_state") for each in classes]
        if any(each is not None for each in rates):
            if rates.count(rates[0]) == len(rates):
                total = multiplied_rates(rates[0], len(rates), typed_parameters(table))
                table = with_value(table, "arrival.by_state", total)
        elif scenario and classes and scenario.arrival.is_exponential:
            batch = scenario.classes[self._document.part].source.mean_batch
            rate = self._scope.text_of(scenario.system.customer_rate / batch, "rate")
            table = with_value(table, "arrival", {"distribution": "exponential", "rate": rate})
        self._document.edit(table)

    def _rename_part(self) -> None:
        """Give the chosen part the typed name, or show why that name is invalid."""
        table, index = self._document.table, self._document.part
        names = part_names_of(table)
        if not names or self.name.edit.text() == names[index]:
            return
        try:
            name = read_name(self.name.edit.text(), names[:index] + names[index + 1 :])
            self._document.edit(with_part_renamed(table, index, name))
        except InputError as error:
            self.name.show_error(error.reason)
