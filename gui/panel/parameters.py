"""The panel on the left: every key of a scenario, and the load that they add up to."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import cast

from PySide6.QtWidgets import QCheckBox, QToolButton, QVBoxLayout, QWidget

from ...core import InputError
from ...core.base.units import SECONDS_IN
from ...core.document.editing import with_discipline, with_value
from ...core.document.restructuring import kind_of, with_classes
from ...core.document.schema import SCHEMA, TIMES, keys_of
from ...core.document.unit_change import with_time_unit
from ...core.model import Queue, System
from ...core.model.components import Source, Station
from ...core.model.describing import load_text, room_text
from ...core.model.disciplines import DISCIPLINES, read_discipline
from ...core.model.network import Network
from ...core.runs.warmup import replay_length
from ..widgets.icons import IconButton
from ..widgets.labels import ALARMED, MUTED, NORMAL, check_box, label, push_button
from ..widgets.layouts import ScrollingColumn
from .distribution_editor import DistributionEditor
from .document import Document
from .fields import Choice, Field, captioned, panel_width
from .optional_keys import OptionalTimeEditor, ValueEditor
from .parts import PartChooser, RoutingEditor
from .scope import Scope

_FIRST_ROOM = 10
_WITH_OWN_CONTROLS = (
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
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._whole = document, Scope(document)
        self._queue = Scope(document, "stations")
        self._customers = Scope(document, "stations", "classes")
        self.parts = PartChooser(document)
        self.outside = self._check("Some come from outside", self._choose_outside)
        self.arrival = DistributionEditor(self._customers, "arrival")
        self.population = self._counter("population", "sources", "Population")
        self.population.setToolTip(
            "With a finite number, the distribution is one source's idle time"
        )
        self.service = DistributionEditor(self._customers, "service")
        self.routing = RoutingEditor(document)
        self.servers = self._counter("servers", SCHEMA["servers"].caption, "Servers")
        self.room_counts = Choice(
            "Buffer given as", {"waiting": "waiting_room", "K in all": "capacity"}
        )
        self.room_counts.activated.connect(self._recount_room)
        self.room = self._counter("waiting_room", self.room_counts, "Buffer")
        self.readings = label(role=MUTED, wrap=True)
        self.discipline = Choice("Discipline", {})
        self.discipline.activated.connect(self._choose_discipline)
        self.discipline_problem = label(role=ALARMED, wrap=True)
        self.optional = {
            key: OptionalTimeEditor(self._queue, entry, self.service)
            if key in TIMES
            else ValueEditor(self._queue, entry)
            for key, entry in (keys_of(Station) | keys_of(Source)).items()
            if key not in _WITH_OWN_CONTROLS
        }
        self.split = push_button("Split into classes")
        self.split.clicked.connect(lambda: document.edit(with_classes(document.table)))
        self.time_unit = Choice("Time unit", {"none": None} | {unit: unit for unit in SECONDS_IN})
        self.time_unit.setToolTip(
            "The unit of the results, and of numbers typed without one.\n"
            "Changing it does not change the model."
        )
        self.time_unit.activated.connect(self._choose_unit)
        self.title = Field("title", "title", "Title")
        self.title.edited.connect(lambda key, text: self._whole.set(key, text or None))
        self.load = label(wrap=True)
        self.verdict = label(wrap=True, bold=True)
        self._lay_out()
        document.changed.connect(self._refresh)
        document.part_chosen.connect(self._refresh)
        self._refresh()

    def _lay_out(self) -> None:
        form = ScrollingColumn()
        column = form.column
        column.setContentsMargins(10, 0, 2, 0)
        column.setSpacing(4)
        column.addWidget(self.parts)
        order = [self.discipline, self.discipline_problem, *self.optional.values()]
        for heading, widgets in (
            ("Arrivals", [self.outside, self.arrival, self.population]),
            ("Service", [self.service]),
            ("Servers and buffer", [self.servers, self.room, self.readings, *order, self.split]),
        ):
            for widget in (label(heading, bold=True), *widgets):
                column.addWidget(widget)
            column.addSpacing(8)
            if heading == "Service":
                column.addWidget(self.routing)
        column.addWidget(captioned("time unit", self.time_unit))
        column.addWidget(self.title)
        column.addStretch(1)
        summary = QVBoxLayout()
        summary.setContentsMargins(10, 4, 4, 0)
        summary.setSpacing(2)
        summary.addWidget(self.verdict)
        summary.addWidget(self.load)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(form, 1)
        layout.addLayout(summary)
        self.setFixedWidth(panel_width(self))

    def _check(self, text: str, choose: Callable[[bool], None]) -> QCheckBox:
        check = check_box(text)
        check.clicked.connect(choose)
        return check

    def _counter(self, key: str, caption: str | QWidget, name: str) -> Field:
        fewer, more = IconButton("minus", f"{name}: fewer"), IconButton("plus", f"{name}: more")
        endless = QToolButton(autoRaise=True)
        endless.setText("∞")
        endless.setAccessibleName(f"{name}: unlimited")
        endless.setToolTip(endless.accessibleName())
        field = Field(key, caption, name, fewer, more, endless)
        field.edited.connect(self._type)
        field.edit.stepped.connect(partial(self._step, field))
        fewer.clicked.connect(lambda: self._step(field, -1))
        more.clicked.connect(lambda: self._step(field, 1))
        endless.clicked.connect(lambda: self._type(field.key, "∞"))
        for button in (fewer, more, endless):
            button.setFixedWidth(self.fontMetrics().height() + 8)
        return field

    def _type(self, key: str, text: str) -> None:
        optional = key in ("capacity", "waiting_room", "population")
        self._queue.set(key, None if optional and not text else text)

    def _step(self, field: Field, by: int) -> None:
        queue, text = self._queue.queue, field.edit.text().strip()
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
        first = _FIRST_ROOM + least * (field is not self.population)
        self._type(field.key, str(first if count is None else max(count + by, least)))

    @property
    def _service_mean(self) -> float:
        return self._queue.queue.service.mean if self._queue.queue else self.service.mean

    def _choose_outside(self, entering: bool) -> None:
        """At first a tenth of what a server can do."""
        arrival = {"distribution": "exponential", "rate": f"{0.1 / self._service_mean:.2g}"}
        self._queue.edit_with_computed(
            with_value(self._queue.table, "arrival", arrival if entering else None)
        )

    def _choose_discipline(self) -> None:
        """One that goes by class brings two classes with it."""
        name, table = str(self.discipline.value), self._queue.table
        if DISCIPLINES[name].by_class and "classes" not in table:
            table = with_classes(table)
        self._queue.edit_with_computed(with_discipline(table, name, self._service_mean))

    def _recount_room(self) -> None:
        """The same buffer, counted the other way."""
        key, queue = str(self.room_counts.value), self._queue.queue
        limited = queue is not None and queue.capacity is not None
        text = str(getattr(queue, key)) if limited else self.room.edit.text()
        self.room.key = key
        if text:
            self._queue.edit(with_value(self._queue.table, key, text))

    def _choose_unit(self) -> None:
        unit = cast(str | None, self.time_unit.value)
        self._whole.edit(with_time_unit(self._whole.table, unit))

    def _refresh(self) -> None:
        whole, table, kind = self._whole.table, self._queue.table, kind_of(self._whole.table)
        scenario, editors = self._document.scenario, (self.arrival, self.service)
        for each in (self.parts, *editors, self.routing):
            each.refresh()
        self.outside.setVisible(kind == "stations")
        self.outside.setChecked("arrival" in table)
        for widget in (self.population, self.split):
            widget.setVisible(not kind)
        self.population.show_value(table.get("population", ""), placeholder="∞")
        self.servers.show_value(table.get("servers", 1))
        self.room.key = next((k for k in ("capacity", "waiting_room") if k in table), self.room.key)
        self.room_counts.show_value(self.room.key)
        self.room.show_value(table.get(self.room.key, ""), placeholder="∞")
        self._refresh_discipline(kind)
        self.time_unit.show_value(whole.get("time_unit"))
        self.title.show_value(whole.get("title", ""), placeholder="optional")
        own = [self.population, self.servers, self.room]
        for field in own:
            field.show_problem(self._queue.problem(field.key))
        fields = [
            *own,
            self.parts.priority,
            self.parts.weight,
            *(f for x in (*editors, *self.optional.values()) for f in x.fields),
        ]
        placed = any(field.problem.text() and field.isVisibleTo(self) for field in fields)
        placed = placed or self.routing.has_problem or bool(self.discipline_problem.text())
        self.readings.setText(room_text(queue) if (queue := self._queue.queue) else " ")
        self.load.setText(
            load_text(scenario.system, "\n")
            if scenario
            else ""
            if placed
            else str(self._document.error)
        )
        self.verdict.setText(_verdict(scenario and scenario.system))
        calm = scenario and (scenario.stable or _is_a_list(scenario.system))
        self.verdict.setForegroundRole(NORMAL if calm else ALARMED)

    def _refresh_discipline(self, kind: str) -> None:
        table, rule = self._queue.table, DISCIPLINES["fcfs"]
        with suppress(InputError):
            rule = read_discipline(table.get("discipline", "fcfs"))
        rules = [each for each in DISCIPLINES.values() if kind != "stations" or not each.by_class]
        self.discipline.show_options({each.title: each.name for each in rules}, rule.name)
        self.discipline.setToolTip(rule.rule)
        self.discipline_problem.setText(self._queue.problem("discipline"))
        self.discipline_problem.setVisible(bool(self.discipline_problem.text()))
        for editor in self.optional.values():
            editor.refresh(rule, in_network=kind == "stations")


def _is_a_list(system: System) -> bool:
    """Return whether the system is a fixed list of jobs, as in an exercise in scheduling."""
    return not system.is_random and replay_length(system) > 0


def _verdict(system: System | None) -> str:
    if system is None:
        return "A field needs fixing"
    if not system.has_known_load:
        return "Stability is not known"
    if isinstance(system, Network) and system.overloaded:
        return f"Overloaded at {system.overloaded[0].name}: no steady state"
    if isinstance(system, Network) and system.doubtful:
        return f"May be overloaded at {system.doubtful[0].name}"
    if not system.stable and _is_a_list(system):
        return f"A list of {replay_length(system):,}; overloaded if repeated"
    if not system.stable:
        return "Overloaded: no steady state"
    if system.bottleneck.slack > 0 or (isinstance(system, Queue) and system.queue_is_unlimited):
        return "Stable"
    if system.can_lose:
        return "Stable, by turning some away"
    if system.can_abandon:
        return "Stable, since some abandon"
    return "Stable: the sources are finite" if system.population else "Stable"
