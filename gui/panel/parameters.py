"""The panel on the left of a tab, which edits every key of a scenario and shows its load."""

from functools import partial
from typing import cast

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtWidgets import QHBoxLayout, QLineEdit, QVBoxLayout, QWidget

from ...core.base.time_units import CALENDAR_NOTE, SECONDS_IN
from ...core.document.editing import with_value
from ...core.document.network.typed_routes import has_visits, routes_of
from ...core.document.restructuring import part_names_of, parts_key_of
from ...core.document.schema import SCHEMA, keys_of
from ...core.document.unit_change import declared_unit, with_time_unit
from ...core.model import GeneralNetwork
from ...core.model.components import CustomerClass, Key, Source, Station
from ...core.model.descriptions import capacity_text
from ...theory import Solution
from ..widgets.labels import MUTED, check_box, label
from ..widgets.layouts import ScrollingColumn, horizontal_separator
from .additions import AddButton, Addition
from .counts import BUFFER_KEYS, CountField
from .customers import CustomersSection
from .distribution_editor import DistributionEditor
from .document import Document
from .fields import Choice, Field, Heading, Message, panel_width, section_layout, small_button
from .named_numbers import NamedNumbersEditor
from .optional_keys import DisciplineSection, KeySection
from .parts import PartChooser
from .problems import FieldProblem, is_in_view, problem_of
from .routing import DispatchSection
from .scope import DocumentScope
from .station_keys import section_for
from .stops import StopEditor
from .structure import structure_additions
from .summary import ModelSummary

_KEYS_WITH_OWN_CONTROLS = ("arrival", "service", "servers", "capacity", "discipline")
"""Every other key of a source, a station or a class gets its controls from its schema entry."""
_GROUPS: dict[str, str] = dict.fromkeys(("discipline", "patience", "join", "when_full"), "Waiting")
_GROUPS |= {"once": "", "start": "", "dispatch": "Classes and stations"}
"""The group in the Add menu of each key of a station that is not about its servers."""
UNIT_NAMES = {"s": "seconds", "min": "minutes", "h": "hours"} | {
    unit: f"{unit}s" for unit in ("day", "week", "month", "year")
}


class ParameterPanel(QWidget):
    """The model's notation, load and stability, above the controls for the keys that it uses.

    Every other key comes from the Add button. With several classes or stations, the controls edit
    the chosen one.
    """

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._document_scope = document, DocumentScope(document)
        station = self._station_scope = DocumentScope(document, "stations")
        self._class_scope = DocumentScope(document, "stations", "classes")
        self.summary = ModelSummary(document)
        self.verdict = self.summary.verdict
        remove_title = small_button("cross", "Remove the title")
        remove_title.clicked.connect(self._remove_title)
        self.title = Field("title", "title", "Title", remove_title)
        self.title.edited.connect(self._on_title_edited)
        self.named_numbers = NamedNumbersEditor(document)
        self.parts = PartChooser(document)
        self._headings = {
            "arrival": Heading("Arrivals"),
            "service": Heading("Service"),
            "servers": Heading("Servers and buffer"),
        }
        self.external_arrivals = check_box("Some come from outside")
        self.external_arrivals.clicked.connect(self._on_external_arrivals_clicked)
        self.arrival = DistributionEditor(self._class_scope, "arrival")
        self.service = DistributionEditor(self._class_scope, "service")
        self.customers = CustomersSection(document, self.service)
        self.stop = StopEditor(self._class_scope, self.service)
        self.servers = CountField(station, "servers", SCHEMA["servers"].caption, "Servers")
        self.buffer_given_as = Choice(
            "Buffer given as", {"buffer": "waiting_room", "capacity K": "capacity"}
        )
        self.buffer_given_as.setToolTip(
            "The buffer is the waiting places. The capacity K counts those in service too."
        )
        self.buffer_given_as.activated.connect(self._on_buffer_key_chosen)
        self.buffer = CountField(station, "waiting_room", self.buffer_given_as, "Buffer")
        self.buffer_summary = label(role=MUTED, wrap=True)
        self._discipline_section = DisciplineSection(station, self.service)
        self.discipline = self._discipline_section.choice
        self.optional: dict[str, KeySection] = {"discipline": self._discipline_section} | {
            key: section_for(self._scope_of(entry), entry, self.service)
            for component in (Source, Station, CustomerClass)
            for key, entry in keys_of(component).items()
            if key not in _KEYS_WITH_OWN_CONTROLS and not entry.depends_on_discipline
            if entry.heading or "." not in key  # the others share a section, as repairs do
        }
        self.optional["dispatch"] = DispatchSection(
            self._class_scope, SCHEMA["dispatch"], self.service
        )
        self.notes = label(role=MUTED, wrap=True)
        self.add = AddButton(document, self._additions)
        units = {UNIT_NAMES.get(unit, unit): unit for unit in SECONDS_IN}
        self.time_unit = Choice("Time unit of the results", {"no unit": None} | units)
        self.time_unit.setToolTip(
            "The unit of the results, and of numbers typed without one.\n"
            "Changing it does not change the model.\n"
            f"{CALENDAR_NOTE.capitalize()}."
        )
        self.time_unit.activated.connect(self._on_time_unit_chosen)
        self._lay_out()
        document.changed.connect(self._refresh)
        document.part_chosen.connect(self._refresh)
        self._refresh()

    def set_load_hidden(self, hidden: bool) -> None:
        """Hide or show the numbers of ρ and of the offered load."""
        self.summary.is_load_hidden = hidden
        self._refresh()

    def show_solution(self, solution: Solution | None) -> None:
        """Take theory's latest solution, from which a closed network's bottleneck is known."""
        self.summary.solution = solution
        if self._document.scenario:
            self.summary.refresh(None, is_marked=False)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Keep the form no higher than its controls, so that the Add button is right below them."""
        # The garbage collector empties a closed panel before Qt deletes it.
        if event.type() == QEvent.Type.LayoutRequest and hasattr(self, "_form"):
            column = self._form.column
            # Allow for the scroll bar, or one that shows for a moment would wrap a line and stay.
            width = self.width() - self._form.verticalScrollBar().sizeHint().width()
            height = column.heightForWidth(width) if column.hasHeightForWidth() else 0
            self._form.setMaximumHeight(max(height, column.minimumSize().height()))
        return super().eventFilter(watched, event)

    def _scope_of(self, entry: Key) -> DocumentScope:
        """Return the part of the document in which a key stands."""
        if entry.only_in_single_queue:
            return self._document_scope
        is_shared = entry.key in keys_of(Station) and not entry.key.startswith("service.")
        return self._station_scope if is_shared else self._class_scope

    def _lay_out(self) -> None:
        form = self._form = ScrollingColumn()
        form.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        column = form.column
        column.setContentsMargins(10, 2, 2, 0)
        column.setSpacing(2)
        rest = dict(self.optional)
        arrival_rates, service_rates = rest.pop("arrival.by_state"), rest.pop("service.by_state")
        speeds = rest.pop("speeds")
        dispatch = rest.pop("dispatch")
        self._arrivals = _section(self._headings["arrival"], self.external_arrivals, self.arrival)
        of_source = [x for key, x in rest.items() if key not in keys_of(Station)]
        of_station = [x for key, x in rest.items() if key in keys_of(Station)]
        for widget in (
            self.title,
            self.named_numbers,
            self.customers,
            self.parts,
            self._arrivals,
            arrival_rates,
            *of_source,
            _section(self._headings["service"], self.service, self.stop),
            service_rates,
            speeds,
            _section(self._headings["servers"], self.servers, self.buffer, self.buffer_summary),
            dispatch,
            *of_station,
            self.notes,
        ):
            column.addWidget(widget)
        column.addStretch(1)
        cast(QWidget, form.widget()).installEventFilter(self)
        foot = QHBoxLayout()
        foot.setContentsMargins(10, 0, 2, 0)
        foot.setSpacing(4)
        foot.addWidget(self.add)
        foot.addSpacing(4)
        foot.addWidget(label("results in", MUTED))
        foot.addWidget(self.time_unit, 1)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(self.summary)
        rule = QHBoxLayout()
        rule.setContentsMargins(10, 0, 2, 0)
        rule.addWidget(horizontal_separator())
        layout.addLayout(rule)
        layout.addWidget(form, 1)
        layout.addLayout(foot)
        layout.addStretch(0)
        self.setFixedWidth(panel_width(self))

    def _additions(self) -> dict[str, Addition]:
        """Return what can be added to the model as it is, by key, in the order of the menu."""
        table, kind = self._document.table, parts_key_of(self._document.table)
        offered = structure_additions(
            self._document, self.parts, self.customers, self._discipline_section
        )
        sections, has_source = dict(self.optional), "arrival" in self._class_scope.table
        if self.customers.is_used and not has_source:
            sections = {key: x for key, x in sections.items() if key not in keys_of(Source)}
            sections |= {"arrival.batch": self.customers.batch} if self.customers.is_open else {}
        if kind != "stations" or has_visits(table, self._document.class_name):
            del sections["dispatch"]
        obstacles = {
            "dispatch": "This station has fewer than two routes"
            * (len(routes_of(self._class_scope.table)) < 2),
            "service.by_state": "This needs a service time, not a demand"
            * ("demand" in self._class_scope.table),
        }
        for key, section in sections.items():
            entry = section.entry
            is_refused = (
                entry.only_in_single_queue if kind == "stations" else entry.only_in_networks
            )
            lacks_classes = key in keys_of(CustomerClass) and kind != "classes"
            if not (section.is_used or is_refused or lacks_classes):
                is_of_source = key in keys_of(Source)
                lacks_arrivals = is_of_source and not (has_source or self.customers.is_open)
                offered[key] = Addition(
                    section.title,
                    section.summary,
                    section.with_key_added,
                    partial(self._focus, section, section),
                    "Arrivals" if is_of_source else _GROUPS.get(key, "Servers"),
                    obstacles.get(
                        key, "Nobody comes to this station from outside" * lacks_arrivals
                    ),
                )
        offered["parameter"] = Addition(
            "Parameter",
            "A named number with a slider, for formulas such as 1 - p",
            table.copy,
            self._add_parameter,
        )
        if "title" not in table:
            offered["title"] = Addition(
                "Title",
                "A name for the tab and for reports",
                partial(with_value, table, "title", ""),
                partial(self._focus, self.title.edit, self.title),
            )
        return offered

    def _add_parameter(self) -> None:
        self.named_numbers.start_adding()
        self._focus(self.named_numbers.new_name.edit, self.named_numbers)

    def _focus(self, control: QWidget, section: QWidget) -> None:
        """Focus a control, and bring its section into view once the layout has made room for it."""
        control = control.focusProxy() or control
        control.setFocus()
        if isinstance(control, QLineEdit):
            control.selectAll()
        QTimer.singleShot(30, section, lambda: self._scroll_to(section))

    def _scroll_to(self, section: QWidget) -> None:
        middle = section.geometry().center().y()
        self._form.ensureVisible(0, middle, 0, section.height() // 2 + 1)

    def _on_title_edited(self, key: str, text: str) -> None:
        self._document_scope.set(key, text)

    def _remove_title(self) -> None:
        self._document_scope.set("title", None, is_own_step=True)

    def _on_external_arrivals_clicked(self, enabled: bool) -> None:
        """Add or remove a station's external arrivals, which start at a tenth of its rate μ."""
        rate = self._station_scope.text_of(0.1 / self.service.mean, "rate", digits=2)
        arrival = {"distribution": "exponential", "rate": rate} if enabled else None
        self._station_scope.set("arrival", arrival, is_own_step=True)

    def _on_buffer_key_chosen(self) -> None:
        """Express the same buffer in the chosen way: as waiting places or as a capacity."""
        key, queue = str(self.buffer_given_as.value), self._station_scope.queue
        limited = queue is not None and queue.capacity is not None
        text = str(getattr(queue, key)) if limited else self.buffer.edit.text()
        self.buffer.key = key
        if queue and queue.servers is None:
            text = text and "∞"
        if text:
            self._station_scope.set(key, text, is_own_step=True)

    def _on_time_unit_chosen(self) -> None:
        """Switch to the chosen unit, and rewrite the numbers so that the model stays the same."""
        unit = cast(str | None, self.time_unit.value)
        self._document.edit(with_time_unit(self._document.table, unit))

    def _refresh(self) -> None:
        """Show the document in every control."""
        document, table = self._document, self._station_scope.table
        kind, editors = (
            parts_key_of(document.table),
            (self.arrival, self.service, self.stop),
        )
        for each in (
            self.named_numbers,
            self.customers,
            self.parts,
            *editors,
            *self.optional.values(),
        ):
            each.refresh()
        self.title.setVisible("title" in document.table)
        self.title.show_value(document.table.get("title", ""), placeholder="e.g. The bank")
        has_arrivals = "arrival" in self._class_scope.table
        self._headings["arrival"].hint.setText(self._hint("arrival", "rate") * has_arrivals)
        self._headings["service"].hint.setText(self._service_hint())
        self._arrivals.setVisible(has_arrivals or not self.customers.is_used)
        self._headings["servers"].hint.setText(self._servers_hint(kind))
        self.external_arrivals.setVisible(kind == "stations")
        self.external_arrivals.setChecked(has_arrivals)
        self.servers.setVisible("speeds" not in table)
        self._headings["servers"].title.setText(
            "Buffer" if "speeds" in table else "Servers and buffer"
        )
        self.servers.show_value(table.get("servers", 1), placeholder="e.g. 3")
        self.buffer.key = next((key for key in BUFFER_KEYS if key in table), self.buffer.key)
        self.buffer_given_as.show_value(self.buffer.key)
        self.buffer.show_value(table.get(self.buffer.key, ""), placeholder="∞")
        self.buffer_summary.setText(self._buffer_text())
        self.time_unit.show_value(declared_unit(document.table))
        system = document.scenario and document.scenario.system
        # The notes on a network's cycles and routes stand under its results.
        notes = system.reading_notes if system and not isinstance(system, GeneralNetwork) else ()
        self.notes.setText(" ".join(f"{note[:1].upper()}{note[1:]}." for note in notes))
        self.notes.setVisible(bool(notes))
        problem = problem_of(document)
        self.summary.refresh(problem, is_marked=self._mark(problem))

    def _buffer_text(self) -> str:
        """Return the line under the buffer. In a closed network there may be room for every job."""
        queue = self._station_scope.queue
        jobs = queue.population if queue and "stations" in self._document.table else None
        if queue and jobs and queue.servers and (queue.capacity or jobs) >= jobs:
            return "room for every job"
        return capacity_text(queue) if queue else " "

    def _service_hint(self) -> str:
        """Return whose service the panel shows if the choice may be out of view, or an example."""
        document = self._document
        if not self.customers.is_used:
            return self._hint("service", "time")
        whose = f"of {document.class_name} " * bool(document.class_name)
        return f"{whose}{self._servers_hint('stations')}"

    def _hint(self, key: str, kind: str) -> str:
        """Return an example of what the field of the arrivals or the service takes, if it shows."""
        return "" if self.optional[f"{key}.by_state"].is_used else self._class_scope.example(kind)

    def _servers_hint(self, kind: str) -> str:
        """Return whose servers the panel shows, since the choice of a part may be out of view."""
        if kind == "stations":
            return f"at {part_names_of(self._document.table)[self._document.part]}"
        return "for all classes" if kind else ""

    def _mark(self, problem: FieldProblem | None) -> bool:
        """Show a problem at the control with its key, clear the others, and say if one shows it.

        A value that is both in the table of stations and in a field is marked where it is typed.
        """
        messages = [
            x for x in self._form.findChildren(Message) if not isinstance(x.parent(), Field)
        ]
        controls = [x for x in (*self._form.findChildren(Field), *messages) if x.key]
        found = [x for x in controls if problem and self._is_for(x, problem)]
        is_typed_there = any(x.isAncestorOf(self.window().focusWidget() or self) for x in found)
        is_in_table = self.parts.table.mark(None if is_typed_there else problem)
        for control in controls:
            control.show_problem(problem if control in found and not is_in_table else None)
        return is_in_table or bool(found)

    def _is_for(self, control: Field | Message, problem: FieldProblem) -> bool:
        """Return whether a control is in view, and stands for the key that has a problem."""
        if control.key != problem.key or not is_in_view(problem, self._document):
            return False
        holder = cast(QWidget, control.parent()) if isinstance(control, Message) else control
        is_of_customers = problem.part is None and problem.key.partition(".")[0] not in (
            "title",
            "parameters",
        )
        is_of_customers &= self.customers.is_used
        return holder.isVisibleTo(self) and self.customers.isAncestorOf(control) == is_of_customers


def _section(*widgets: QWidget) -> QWidget:
    """Return the widgets as one section of the panel."""
    section = QWidget()
    column = section_layout(section)
    for widget in widgets:
        column.addWidget(widget)
    return section
