"""The panel on the left: every key of a scenario, and the load that they add up to."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import cast

from PySide6.QtWidgets import QCheckBox, QToolButton, QVBoxLayout, QWidget

from ...core import InputError, Scenario
from ...core.base.units import SECONDS_IN
from ...core.document.editing import with_discipline, with_value
from ...core.document.restructuring import kind_of, with_classes
from ...core.document.unit_change import with_time_unit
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
from .parts import PartChooser, RoutingEditor
from .scope import Scope

_FIRST_ROOM = 10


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
        self.servers = self._counter("servers", "servers m", "Servers")
        self.room_counts = Choice(
            "Buffer given as", {"waiting": "waiting_room", "K in all": "capacity"}
        )
        self.room_counts.activated.connect(self._recount_room)
        self.room = self._counter("waiting_room", self.room_counts, "Buffer")
        self.readings = label(role=MUTED, wrap=True)
        self.discipline = Choice("Discipline", {})
        self.discipline.activated.connect(self._choose_discipline)
        self.discipline_problem = label(role=ALARMED, wrap=True)
        self.quantum = Field("quantum", "quantum", "Quantum")
        self.quantum.edited.connect(self._type)
        self.impatient = self._check("Those who wait may give up", self._choose_patience)
        self.patience = DistributionEditor(self._queue, "patience")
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
        order = [
            self.discipline,
            self.discipline_problem,
            self.quantum,
            self.impatient,
            self.patience,
        ]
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
        least = {"servers": 1, "waiting_room": 0, "capacity": servers, "population": 1}[field.key]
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

    def _choose_patience(self, impatient: bool) -> None:
        """At first as long as a service."""
        patience = {"distribution": "exponential", "mean": f"{self._service_mean:.3g}"}
        self._queue.edit_with_computed(
            with_value(self._queue.table, "patience", patience if impatient else None)
        )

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
        scenario, editors = self._document.scenario, (self.arrival, self.service, self.patience)
        for each in (self.parts, *editors, self.routing):
            each.refresh()
        self.outside.setVisible(kind == "stations")
        self.outside.setChecked("arrival" in table)
        self.impatient.setChecked("patience" in table)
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
        own = [self.population, self.servers, self.room, self.quantum]
        for field in own:
            field.show_problem(self._queue.problem(field.key))
        fields = [
            *own,
            self.parts.priority,
            self.parts.weight,
            *(f for x in editors for f in x.fields),
        ]
        placed = any(field.problem.text() and field.isVisibleTo(self) for field in fields)
        placed = placed or self.routing.has_problem or bool(self.discipline_problem.text())
        self.readings.setText(room_text(queue) if (queue := self._queue.queue) else " ")
        self.load.setText(
            load_text(scenario, "\n") if scenario else "" if placed else str(self._document.error)
        )
        self.verdict.setText(_verdict(scenario))
        calm = scenario and (scenario.stable or _is_a_list(scenario))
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
        self.quantum.setVisible(rule.has_quantum)
        self.quantum.show_value(table.get("quantum", ""), self._queue.time_unit or "")


def _is_a_list(scenario: Scenario) -> bool:
    """Of jobs, as in an exercise in scheduling."""
    return not scenario.is_random and replay_length(scenario) > 0


def _verdict(scenario: Scenario | None) -> str:
    if scenario is None:
        return "A field needs mending"
    if isinstance(scenario, Network) and scenario.overloaded:
        return f"Overloaded at {scenario.overloaded[0].name}: no steady state"
    if isinstance(scenario, Network) and scenario.doubtful:
        return f"May be overloaded at {scenario.doubtful[0].name}"
    if not scenario.stable and _is_a_list(scenario):
        return f"A list of {replay_length(scenario):,}; overloaded if repeated"
    if not scenario.stable:
        return "Overloaded: no steady state"
    if scenario.slack > 0 or (scenario.queue_is_unlimited and not scenario.stations):
        return "Stable"
    if scenario.can_lose:
        return "Stable, by turning some away"
    if scenario.can_abandon:
        return "Stable, since some give up"
    return "Stable: the sources are finite" if scenario.population else "Stable"
