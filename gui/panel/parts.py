"""The controls that choose, add, remove and rename a class or a station."""

from typing import cast

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QHBoxLayout, QWidget

from ...core import InputError
from ...core.base.formatting import plural
from ...core.base.limits import MAX_CLASSES, MAX_STATIONS
from ...core.base.tables import Table, value_at
from ...core.document.conversions import as_single_queue
from ...core.document.editing import with_value
from ...core.document.named_numbers import typed_parameters
from ...core.document.network.kinds import as_open, has_arrivals_at_stations, with_one_source
from ...core.document.network.visit_forms import Form, form_of, with_form
from ...core.document.part_tables import read_name
from ...core.document.restructuring import (
    multiplied_rates,
    part_names_of,
    parts_key_of,
    with_part_added,
    with_part_removed,
    with_part_renamed,
    without_classes,
)
from ...core.document.schema import SCHEMA
from ...core.model.disciplines import DISCIPLINES
from ..widgets.labels import MUTED, label
from ..widgets.layouts import view_bar
from .document import Document
from .fields import (
    Choice,
    Field,
    Heading,
    OneLineLabel,
    captioned_row,
    section_layout,
    small_button,
)
from .problems import FieldProblem
from .scope import DocumentScope, JobClassScope
from .station_table import MAX_ROWS, StationTable

_MAX_TABS = 4
"""More classes or stations than this are chosen from a list."""
_FORMS = {"Routes": "routes", "Visits and times": "visits", "Demands": "demands"}


class PartChooser(QWidget):
    """Selects the class or station to edit, and edits its name and a class's priority or weight.

    It is for the classes of a network if `of_network`, and otherwise for the document's parts.
    Stations with visits or demands are the rows of a table.
    """

    def __init__(self, document: Document, *, of_network: bool = False) -> None:
        super().__init__()
        self._document, self._of_network = document, of_network
        self._scope = (
            JobClassScope(document)
            if of_network
            else DocumentScope(document, "classes", "stations")
        )
        self._choose = document.choose_class if of_network else document.choose_part
        whole = "one class" if of_network else "a single queue"
        self.heading = Heading("", removes=f"Go back to {whole}, like the chosen one")
        self.heading.remove.clicked.connect(self._remove_all)
        self.form = Choice("Stations given by", _FORMS)
        self.form.setToolTip("Changing this keeps the visits and the demands.")
        self.form.activated.connect(self._on_form_chosen)
        self._form_row = captioned_row("given by", self.form)
        self.table = StationTable(document)
        self.table.before = self.form
        self.table.renamed.connect(self._on_row_renamed)
        self.tabs = view_bar("Class or station to edit", [])
        self.tabs.setElideMode(Qt.TextElideMode.ElideMiddle)
        self.tabs.setFocusPolicy(Qt.FocusPolicy.StrongFocus)  # a click then ends a renaming
        self.tabs.currentChanged.connect(self._choose)
        self.choice = Choice("Class or station to edit", {})
        self.choice.activated.connect(self._choose)
        self._count = OneLineLabel(MUTED)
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
        for widget in (self.tabs, self.choice, self._count, self.remove, self.add):
            row.addWidget(widget, widget not in (self.remove, self.add))
        column = section_layout(self)
        for widget in (self.heading, self._form_row, self.table):
            column.addWidget(widget)
        column.addLayout(row)
        for field in (self.name, self.priority, self.weight):
            column.addWidget(field)
        for field in (self.priority, self.weight):
            field.setToolTip(SCHEMA[field.key].help)
            field.edited.connect(lambda key, text: self._scope.set(key, text or None))

    @property
    def kind(self) -> str:
        """The key of the list that is shown: "classes", "stations", or "" for none."""
        if self._of_network:
            return "classes" if self._document.class_name else ""
        return parts_key_of(self._document.table)

    @property
    def has_room(self) -> bool:
        """Whether there are classes or stations, and fewer than their limit."""
        return 0 < len(self._names) < (MAX_CLASSES if self.kind == "classes" else MAX_STATIONS)

    @property
    def _names(self) -> list[str]:
        return part_names_of(self._document.table, self.kind) if self.kind else []

    @property
    def _index(self) -> int:
        return self._document.job_class if self._of_network else self._document.part

    def refresh(self) -> None:
        """Show the chosen class or station, or hide the controls if the model has neither."""
        table, index, kind, names = self._document.table, self._index, self.kind, self._names
        self.setVisible(bool(kind))
        if not kind:
            return
        noun = "class" if kind == "classes" else "station"
        self.heading.title.setText(kind.capitalize())
        for button, name in ((self.add, f"Add a {noun}"), (self.remove, f"Remove this {noun}")):
            button.setAccessibleName(name)
            button.setToolTip(name)
        form = form_of(table, self._document.class_name) if kind == "stations" else ""
        is_table = form in ("visits", "demands")
        self.form.show_value(form)
        self._form_row.setVisible(is_table or (bool(form) and not has_arrivals_at_stations(table)))
        self.table.setVisible(is_table)
        if is_table:
            self.table.refresh()
        self.heading.hint.setText(self.table.caption * is_table)
        is_long = len(names) > (MAX_ROWS if is_table else _MAX_TABS)
        self._show_tabs([] if is_long or is_table else names, index)
        self._count.setText(plural(len(names), noun))
        self._count.setVisible(is_table and not is_long)
        self.name.setVisible(not is_table)
        self.choice.setVisible(is_long)
        self.choice.show_options({name: i for i, name in enumerate(names)}, index)
        self.remove.setEnabled(len(names) > 1)
        self.add.setEnabled(self.has_room)
        self.name.show_value(names[index])
        self.name.show_error("")
        queues = table.get("stations", [table]) if kind == "classes" else ()
        disciplines = (DISCIPLINES.get(str(each.get("discipline")).lower()) for each in queues)
        ranks = {discipline.by_class for discipline in disciplines if discipline}
        error = self._document.error
        for field, default in ((self.priority, index + 1), (self.weight, 1)):
            is_wrong = bool(queues and error and error.field.endswith(f".{field.key}"))
            field.setVisible(is_wrong or field.key in ranks)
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
        after = len(self._names) - 1 if self.kind == "stations" else self._index
        return with_part_added(self._document.table, after, self.kind)

    def with_form(self, form: Form) -> Table:
        """Return a network's document with routes, with visits or with demands."""
        unit, text_of = self._scope.unit_of_results, self._scope.text_of
        return with_form(with_one_source(self._document.table, unit, text_of), form, unit, text_of)

    def choose_last(self) -> None:
        """Choose the last class or station. In the table, the cursor goes into its row."""
        self._choose(len(self._names) - 1)
        if not self.table.isHidden():
            self.table.focus_chosen()

    def _on_form_chosen(self) -> None:
        document, form = self._document, cast(Form, self.form.value)
        if form != form_of(document.table, document.class_name):
            document.edit(self.with_form(form))
            if not self.table.isHidden():
                document.choose_part(0)
                self.table.focus_chosen()

    def _add_part(self) -> None:
        self._document.edit(self.with_new_part())
        self.choose_last()

    def _remove_part(self) -> None:
        """Remove the chosen part. A class that is left alone becomes the whole model."""
        table, index = self._document.table, self._index
        if "stations" not in table and len(table["classes"]) == 2:
            self._document.edit(as_single_queue(table, 1 - index))
        else:
            self._document.edit(with_part_removed(table, index, self.kind))

    def _as_single_station(self) -> Table:
        """Return the chosen station, as the chosen class finds it, as a queue of its own."""
        document, unit, text_of = self._document, self._scope.unit_of_results, self._scope.text_of
        table, name = document.table, self._names[document.part]
        if not has_arrivals_at_stations(table):
            table = as_open(table, document.job_class, unit, text_of)
            table = without_classes(table, document.job_class) if document.class_name else table
            table = with_form(table, "visits", unit, text_of)
        served = [index for index, x in enumerate(table["stations"]) if "service" in x]
        index = next(
            (i for i in served if part_names_of(table)[i] == name), next(iter(served), None)
        )
        return document.table if index is None else as_single_queue(table, index)

    def _remove_all(self) -> None:
        """Go back to a single queue like the chosen part, or to a network of one class.

        In one queue, Poisson classes add up their rates of customers, and so do equal rates by
        state.
        """
        if self._of_network:
            self._document.edit(without_classes(self._document.table, self._index))
            return
        if self.kind == "stations":
            self._document.edit(self._as_single_station())
            return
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
        if self.kind and (reason := self._rename(self._index, self.name.edit.text())):
            self.name.show_error(reason)

    def _on_row_renamed(self, index: int, typed: str) -> None:
        if reason := self._rename(index, typed):
            self.table.mark(FieldProblem("name", index, reason[:1].upper() + reason[1:]))

    def _rename(self, index: int, typed: str) -> str:
        """Rename the part at an index, and return "" or else why the name is invalid."""
        document, old = self._document, self._names[index]
        if typed == old:
            return ""
        taken = [x for kind in ("classes", "stations") for x in part_names_of(document.table, kind)]
        taken.remove(old)
        try:
            name = read_name(typed, taken)
        except InputError as error:
            return error.reason
        is_node = self.kind == "stations"
        positions = {
            name if is_node and x == old else x: at for x, at in document.positions.items()
        }
        if name != old:
            with document.renaming(old, name):
                document.edit(
                    with_part_renamed(document.table, index, name, self.kind), "", positions
                )
        return ""
