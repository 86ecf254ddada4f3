"""The panel on the left of a tab, which edits every key of a scenario and shows its load."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import cast

from PySide6.QtCore import Qt, QTimer
from PySide6.QtWidgets import QCheckBox, QMenu, QToolButton, QVBoxLayout, QWidget

from ...core import InputError
from ...core.base.time_units import CALENDAR_NOTE, SECONDS_IN
from ...core.document.editing import with_discipline, with_value
from ...core.document.restructuring import parts_key_of, with_classes
from ...core.document.schema import DISTRIBUTION_KEYS, SCHEMA, keys_of
from ...core.document.unit_change import with_time_unit
from ...core.model import Queue, System
from ...core.model.components import Source, Station
from ...core.model.descriptions import capacity_text, load_text
from ...core.model.disciplines import DISCIPLINES, read_discipline
from ...core.model.network import Network
from ...core.runs.warmup import replay_length
from ..widgets.icons import IconButton
from ..widgets.labels import ALERT, MUTED, NORMAL, check_box, label, push_button
from ..widgets.layouts import ScrollingColumn
from .distribution_editor import DistributionEditor
from .document import Document
from .fields import Choice, Field, captioned_row, panel_width
from .named_numbers import NamedNumbersEditor
from .optional_keys import FlagEditor, OptionalTimeEditor, ValueEditor
from .parts import PartChooser
from .routing import RoutingEditor
from .scope import DocumentScope

_FIRST_FINITE_COUNT = 10
"""A step down from ∞ gives this population, or for other counts this much above the minimum."""
_KEYS_WITH_OWN_CONTROLS = (
    "arrival",
    "population",
    "service",
    "servers",
    "capacity",
    "discipline",
    "delay",
)
"""Every other key of a source or station gets its controls from its schema entry."""


class ParameterPanel(QWidget):
    """The controls that edit a document, above a summary of the model's stability and load.

    With several classes or stations, the controls edit the chosen one.
    """

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._document_scope = document, DocumentScope(document)
        self._station_scope = DocumentScope(document, "stations")
        self._class_scope = DocumentScope(document, "stations", "classes")
        self.named_numbers = NamedNumbersEditor(document)
        self.parts = PartChooser(document)
        self.external_arrivals = self._make_check_box(
            "Some come from outside", self._on_external_arrivals_clicked
        )
        self.arrival = DistributionEditor(self._class_scope, "arrival")
        self.population = self._make_count_field("population", "sources", "Population")
        self.population.setToolTip(
            "With a finite population, the arrival distribution is each customer's idle time"
        )
        self.service = DistributionEditor(self._class_scope, "service")
        self.routing = RoutingEditor(document)
        self.servers = self._make_count_field("servers", SCHEMA["servers"].caption, "Servers")
        self.buffer_given_as = Choice(
            "Buffer given as", {"waiting": "waiting_room", "K in all": "capacity"}
        )
        self.buffer_given_as.activated.connect(self._on_buffer_key_chosen)
        self.buffer = self._make_count_field("waiting_room", self.buffer_given_as, "Buffer")
        self.buffer_summary = label(role=MUTED, wrap=True)
        self.discipline = Choice("Discipline", {})
        self.discipline.activated.connect(self._on_discipline_chosen)
        self.discipline_error = label(role=ALERT, wrap=True)
        scopes = {Station: self._station_scope, Source: self._class_scope}
        self.optional = {
            key: OptionalTimeEditor(scope, entry, self.service)
            if key in DISTRIBUTION_KEYS
            else (FlagEditor if entry.kind == "flag" else ValueEditor)(scope, entry)
            for component, scope in scopes.items()
            for key, entry in keys_of(component).items()
            if key not in _KEYS_WITH_OWN_CONTROLS
        }
        self.split = push_button("Split into classes")
        self.split.clicked.connect(lambda: document.edit(with_classes(document.table)))
        self.time_unit = Choice("Time unit", {"none": None} | {unit: unit for unit in SECONDS_IN})
        self.time_unit.setToolTip(
            "The unit of the results, and of numbers typed without one.\n"
            "Changing it does not change the model.\n"
            f"{CALENDAR_NOTE.capitalize()}."
        )
        self.time_unit.activated.connect(self._on_time_unit_chosen)
        self.title = Field("title", "title", "Title")
        self.title.edited.connect(lambda key, text: self._document_scope.set(key, text or None))
        self.add = QToolButton(autoRaise=True)
        self.add.setText("Add…")
        self.add.setAccessibleName("Add a parameter, or customers at the start")
        self.add.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.add.setMenu(menu := QMenu(self.add))
        self.add_parameter = menu.addAction("Parameter, for formulas", self._add_parameter)
        self.add_start = menu.addAction("Customers present at the start", self._add_start)
        self.notes = label(role=MUTED, wrap=True)
        self.load = label(wrap=True)
        self.verdict = label(wrap=True, bold=True)
        self._lay_out()
        document.changed.connect(self._refresh)
        document.part_chosen.connect(self._refresh)
        self._refresh()

    def _lay_out(self) -> None:
        form = self._form = ScrollingColumn()
        column = form.column
        column.setContentsMargins(10, 0, 2, 0)
        column.setSpacing(4)
        column.addWidget(self.named_numbers)
        column.addWidget(self.parts)
        queueing = [self.discipline, self.discipline_error, *self.optional.values()]
        for heading, widgets in (
            ("Arrivals", [self.external_arrivals, self.arrival, self.population]),
            ("Service", [self.service]),
            (
                "Servers and buffer",
                [self.servers, self.buffer, self.buffer_summary, *queueing, self.split],
            ),
        ):
            for widget in (label(heading, bold=True), *widgets):
                column.addWidget(widget)
            column.addSpacing(8)
            if heading == "Service":
                column.addWidget(self.routing)
        column.addWidget(captioned_row("time unit", self.time_unit))
        column.addWidget(self.title)
        column.addWidget(self.add, alignment=Qt.AlignmentFlag.AlignLeft)
        column.addStretch(1)
        summary = QVBoxLayout()
        summary.setContentsMargins(10, 4, 4, 0)
        summary.setSpacing(2)
        summary.addWidget(self.verdict)
        summary.addWidget(self.load)
        summary.addWidget(self.notes)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(form, 1)
        layout.addLayout(summary)
        self.setFixedWidth(panel_width(self))

    def _make_check_box(self, text: str, on_click: Callable[[bool], None]) -> QCheckBox:
        """Return a check box that calls `on_click` with its new state."""
        check = check_box(text)
        check.clicked.connect(on_click)
        return check

    def _make_count_field(self, key: str, caption: str | QWidget, name: str) -> Field:
        """Return a field for a count, with buttons for fewer, more and unlimited."""
        fewer, more = IconButton("minus", f"{name}: fewer"), IconButton("plus", f"{name}: more")
        unlimited = QToolButton(autoRaise=True)
        unlimited.setText("∞")
        unlimited.setAccessibleName(f"{name}: unlimited")
        unlimited.setToolTip(unlimited.accessibleName())
        field = Field(key, caption, name, fewer, more, unlimited)
        field.edited.connect(self._set_count)
        field.edit.stepped.connect(partial(self._step_count, field))
        fewer.clicked.connect(lambda: self._step_count(field, -1))
        more.clicked.connect(lambda: self._step_count(field, 1))
        unlimited.clicked.connect(lambda: self._set_count(field.key, "∞"))
        for button in (fewer, more, unlimited):
            button.setFixedWidth(self.fontMetrics().height() + 8)
        return field

    def _add_parameter(self) -> None:
        self.named_numbers.start_adding()
        self._scroll_to(self.named_numbers.new_name)

    def _add_start(self) -> None:
        """Add the key `start` with no customers, and focus its field."""
        if "start" not in self._document_scope.table:
            self._document_scope.set("start", "0", is_own_step=True)
        field = self.optional["start"].fields[0]
        field.edit.setFocus()
        field.edit.selectAll()
        self._scroll_to(field)

    def _scroll_to(self, field: Field) -> None:
        """Bring a field into view, once the layout has made room for it."""
        QTimer.singleShot(0, field, lambda: self._form.ensureWidgetVisible(field))

    def _set_count(self, key: str, text: str) -> None:
        """Set a count to the typed text. Emptying the buffer or the population removes its key."""
        optional = key in ("capacity", "waiting_room", "population")
        self._station_scope.set(key, None if optional and not text else text)

    def _step_count(self, field: Field, by: int) -> None:
        """Change a count by `by`, but not to less than its minimum.

        A step down from unlimited gives a finite count, and a step up from it does nothing. If the
        document is invalid and the text is not a count, either step gives the minimum.
        """
        queue, text = self._station_scope.queue, field.edit.text().strip()
        servers = (queue.servers if queue else None) or 1
        least = servers if field.key == "capacity" else int(SCHEMA[field.key].least)
        if queue:
            count = getattr(queue, field.key)
        elif text.isdecimal() and len(text) < 10:
            count = int(text)
        else:
            count = least - by
        if count is None and by > 0:
            return
        first_finite = _FIRST_FINITE_COUNT + least * (field is not self.population)
        self._set_count(field.key, str(first_finite if count is None else max(count + by, least)))

    @property
    def _service_mean(self) -> float:
        """The mean service time, or its last valid value while the document is invalid."""
        return (
            self._station_scope.queue.service.mean
            if self._station_scope.queue
            else self.service.mean
        )

    def _on_external_arrivals_clicked(self, enabled: bool) -> None:
        """Add or remove a station's external arrivals.

        They start at a tenth of the service rate.
        """
        arrival = {"distribution": "exponential", "rate": f"{0.1 / self._service_mean:.2g}"}
        self._station_scope.edit_in_result_units(
            with_value(self._station_scope.table, "arrival", arrival if enabled else None)
        )

    def _on_discipline_chosen(self) -> None:
        """Apply the chosen discipline.

        If it needs classes and there are none, the customers are split into two classes, which
        drops any population.
        """
        name, table = str(self.discipline.value), self._station_scope.table
        if DISCIPLINES[name].by_class and "classes" not in table:
            table = with_classes(table)
        self._station_scope.edit_in_result_units(with_discipline(table, name, self._service_mean))

    def _on_buffer_key_chosen(self) -> None:
        """Express the same buffer in the chosen way: as waiting places or as a capacity."""
        key, queue = str(self.buffer_given_as.value), self._station_scope.queue
        limited = queue is not None and queue.capacity is not None
        text = str(getattr(queue, key)) if limited else self.buffer.edit.text()
        self.buffer.key = key
        if text:
            self._station_scope.edit(with_value(self._station_scope.table, key, text))

    def _on_time_unit_chosen(self) -> None:
        """Switch to the chosen unit, and rewrite the numbers so that the model stays the same."""
        unit = cast(str | None, self.time_unit.value)
        self._document_scope.edit(with_time_unit(self._document_scope.table, unit))

    def _refresh(self) -> None:
        """Show the document in every control.

        An error is shown beside its field, or in the summary if no visible field is concerned.
        """
        document_table, table, kind = (
            self._document_scope.table,
            self._station_scope.table,
            parts_key_of(self._document_scope.table),
        )
        scenario, editors = self._document.scenario, (self.arrival, self.service)
        for each in (self.named_numbers, self.parts, *editors, self.routing):
            each.refresh()
        self.external_arrivals.setVisible(kind == "stations")
        self.external_arrivals.setChecked("arrival" in table)
        for widget in (self.population, self.split):
            widget.setVisible(not kind)
        self.add_start.setEnabled(not kind)
        self.population.show_value(table.get("population", ""), placeholder="∞")
        self.servers.show_value(table.get("servers", 1))
        self.buffer.key = next(
            (k for k in ("capacity", "waiting_room") if k in table), self.buffer.key
        )
        self.buffer_given_as.show_value(self.buffer.key)
        self.buffer.show_value(table.get(self.buffer.key, ""), placeholder="∞")
        self._refresh_discipline(kind)
        self.time_unit.show_value(document_table.get("time_unit"))
        self.title.show_value(document_table.get("title", ""), placeholder="optional")
        count_fields = [self.population, self.servers, self.buffer]
        for field in count_fields:
            field.show_error(self._station_scope.error_for(field.key))
        fields = [
            *count_fields,
            self.parts.priority,
            self.parts.weight,
            *(f for x in (self.named_numbers, *editors, *self.optional.values()) for f in x.fields),
        ]
        error_is_shown = any(
            field.error_label.text() and field.isVisibleTo(self) for field in fields
        )
        error_is_shown = (
            error_is_shown or self.routing.has_error or bool(self.discipline_error.text())
        )
        self.buffer_summary.setText(
            capacity_text(queue) if (queue := self._station_scope.queue) else " "
        )
        self.load.setText(
            load_text(scenario.system, "\n")
            if scenario
            else ""
            if error_is_shown
            else str(self._document.error)
        )
        notes = scenario.system.reading_notes if scenario else ()
        self.notes.setText(" ".join(f"{note.capitalize()}." for note in notes))
        self.notes.setVisible(bool(notes))
        self.verdict.setText(_stability_text(scenario and scenario.system))
        is_normal = scenario and (scenario.stable or _is_job_list(scenario.system))
        self.verdict.setForegroundRole(NORMAL if is_normal else ALERT)

    def _refresh_discipline(self, kind: str) -> None:
        """Show the discipline, and the optional keys that matter under it.

        `kind` is "classes", "stations" or "". Stations are offered no discipline that needs
        classes.
        """
        table, discipline = self._station_scope.table, DISCIPLINES["fcfs"]
        with suppress(InputError):
            discipline = read_discipline(table.get("discipline", "fcfs"))
        offered = [each for each in DISCIPLINES.values() if kind != "stations" or not each.by_class]
        self.discipline.show_options({each.title: each.name for each in offered}, discipline.name)
        self.discipline.setToolTip(discipline.description)
        self.discipline_error.setText(self._station_scope.error_for("discipline"))
        self.discipline_error.setVisible(bool(self.discipline_error.text()))
        for editor in self.optional.values():
            editor.refresh(discipline, in_network=kind == "stations")


def _is_job_list(system: System) -> bool:
    """Return whether the system is a fixed list of jobs, as in an exercise in scheduling."""
    return not system.is_random and replay_length(system) > 0


def _stability_text(system: System | None) -> str:
    """Return a short statement on the system's stability. None stands for an invalid document."""
    if system is None:
        return "A field needs fixing"
    if "once" in system.features:
        return "A table of customers"
    if not system.has_known_load:
        return "Stability is not known"
    if isinstance(system, Network) and system.overloaded:
        return f"Overloaded at {system.overloaded[0].name}: no steady state"
    if isinstance(system, Network) and system.possibly_overloaded:
        return f"May be overloaded at {system.possibly_overloaded[0].name}"
    if not system.stable and _is_job_list(system):
        return f"A list of {replay_length(system):,}; overloaded if repeated"
    if not system.stable:
        return "Overloaded: no steady state"
    if system.bottleneck.slack > 0 or (isinstance(system, Queue) and system.queue_is_unlimited):
        return "Stable"
    if system.can_lose:
        return "Stable, since some are lost"
    if system.can_abandon:
        return "Stable, since some abandon"
    return "Stable: the population is finite" if system.population else "Stable"
