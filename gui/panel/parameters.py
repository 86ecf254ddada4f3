"""The panel on the left: every key of a scenario, and the load that they add up to."""

from functools import partial

from PySide6.QtWidgets import QCheckBox, QToolButton, QVBoxLayout, QWidget

from ...core import Scenario
from ...core.model.editing import with_value
from ...core.model.formatting import load_text, room_text
from ...core.model.units import SECONDS_IN
from ..document import Document
from ..icons import IconButton
from ..labels import ALARMED, MUTED, NORMAL, label
from ..layouts import ScrollingColumn
from .distribution_editor import DistributionEditor
from .fields import Choice, Field, captioned, panel_width

_FIRST_ROOM = 10


class ParameterPanel(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self.arrival = DistributionEditor(document, "arrival")
        self.service = DistributionEditor(document, "service")
        self.impatient = QCheckBox("Those who wait may give up")
        self.impatient.setAccessibleName("Those who wait may give up")
        self.impatient.clicked.connect(self._choose_patience)
        self.patience = DistributionEditor(document, "patience")
        self.population = self._counter("population", "sources", "Population")
        self.population.setToolTip(
            "With a finite number, the distribution is that of one source's idle time"
        )
        self.servers = self._counter("servers", "servers m", "Servers")
        self.room_counts = Choice(
            "Buffer given as", {"waiting": "waiting_room", "K in all": "capacity"}
        )
        self.room_counts.activated.connect(self._recount_room)
        self.room = self._counter("waiting_room", self.room_counts, "Buffer")
        self.readings = label(role=MUTED, wrap=True)
        self.time_unit = Choice("Time unit", {"none": None} | {unit: unit for unit in SECONDS_IN})
        self.time_unit.setToolTip("The unit of numbers typed without one, and of the results")
        self.time_unit.activated.connect(self._choose_unit)
        self.title = Field("title", "title", "Title")
        self.title.edited.connect(self._type)
        self.load = label(wrap=True)
        self.verdict = label(wrap=True, bold=True)
        self._lay_out()
        document.changed.connect(self._refresh)
        self._refresh()

    def _lay_out(self) -> None:
        form = ScrollingColumn()
        column = form.column
        column.setContentsMargins(10, 0, 2, 0)
        column.setSpacing(4)
        for heading, widgets in (
            ("Arrivals", [self.arrival, self.population]),
            ("Service", [self.service]),
            (
                "Servers and buffer",
                [self.servers, self.room, self.readings, self.impatient, self.patience],
            ),
        ):
            for widget in (label(heading, bold=True), *widgets):
                column.addWidget(widget)
            column.addSpacing(8)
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
        optional = key in ("title", "capacity", "waiting_room", "population")
        value = None if optional and not text else text
        self._document.edit(with_value(self._document.table, key, value), key)

    def _step(self, field: Field, by: int) -> None:
        scenario, text = self._document.scenario, field.edit.text().strip()
        servers = (scenario.servers if scenario else None) or 1
        least = {"servers": 1, "waiting_room": 0, "capacity": servers, "population": 1}[field.key]
        if scenario:
            count = getattr(scenario, field.key)
        elif text.isdecimal() and len(text) < 10:
            count = int(text)
        else:
            count = least - by
        if count is None and by > 0:
            return
        first = _FIRST_ROOM + least * (field is not self.population)
        self._type(field.key, str(first if count is None else max(count + by, least)))

    def _choose_patience(self, impatient: bool) -> None:
        """At first as long as a service."""
        scenario = self._document.scenario
        mean = f"{scenario.service.mean:.3g}" if scenario else "1"
        patience = {"distribution": "exponential", "mean": mean} if impatient else None
        self._document.edit(with_value(self._document.table, "patience", patience))

    def _recount_room(self) -> None:
        """The same buffer, counted the other way."""
        key, scenario = str(self.room_counts.value), self._document.scenario
        limited = scenario is not None and scenario.capacity is not None
        text = str(getattr(scenario, key)) if limited else self.room.edit.text()
        self.room.key = key
        if text:
            self._document.edit(with_value(self._document.table, key, text))

    def _choose_unit(self) -> None:
        self._document.edit(with_value(self._document.table, "time_unit", self.time_unit.value))

    def _refresh(self) -> None:
        table, scenario, error = self._document.table, self._document.scenario, self._document.error
        editors = self.arrival, self.service, self.patience
        for editor in editors:
            editor.refresh()
        self.impatient.setChecked("patience" in table)
        self.population.show_value(table.get("population", ""), placeholder="∞")
        self.servers.show_value(table.get("servers", 1))
        self.room.key = next((k for k in ("capacity", "waiting_room") if k in table), self.room.key)
        self.room_counts.show_value(self.room.key)
        self.room.show_value(table.get(self.room.key, ""), placeholder="∞")
        self.time_unit.show_value(table.get("time_unit"))
        self.title.show_value(table.get("title", ""), placeholder="optional")
        fields = [field for editor in editors for field in editor.fields]
        fields += [self.population, self.servers, self.room, self.title]
        for field in fields:
            field.show_problem(error.reason if error and error.field == field.key else "")
        placed = error is not None and error.field in [field.key for field in fields]
        self.readings.setText(room_text(scenario) if scenario else " ")
        self.load.setText(load_text(scenario, "\n") if scenario else "" if placed else str(error))
        self.verdict.setText(_verdict(scenario))
        self.verdict.setForegroundRole(NORMAL if scenario and scenario.stable else ALARMED)


def _verdict(scenario: Scenario | None) -> str:
    if scenario is None:
        return "A field needs mending"
    if not scenario.stable:
        return "Overloaded: no steady state"
    if scenario.slack > 0 or scenario.queue_is_unlimited:
        return "Stable"
    if scenario.can_lose:
        return "Stable, by turning some away"
    return (
        "Stable, since some give up" if scenario.can_abandon else "Stable: the sources are finite"
    )
