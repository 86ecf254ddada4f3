"""Choosing, adding and naming a class or station; and what is a class's or a station's own."""

from PySide6.QtWidgets import QHBoxLayout, QVBoxLayout, QWidget

from ...core import InputError
from ...core.base.limits import MAX_CLASSES, MAX_STATIONS
from ...core.base.tables import normalize_key
from ...core.document.editing import with_discipline
from ...core.document.reading import read_name
from ...core.document.restructuring import (
    kind_of,
    names_of,
    with_part_added,
    with_part_removed,
    with_part_renamed,
    with_route,
)
from ...core.document.schema import SCHEMA
from ...core.model.disciplines import DISCIPLINES
from ..widgets.icons import IconButton
from ..widgets.labels import ALARMED, MUTED, label
from .document import Document
from .fields import Choice, Field
from .scope import Scope

_ALL_ROUTES_UP_TO = 6


class PartChooser(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._scope = document, Scope(document, "classes", "stations")
        self.heading = label(bold=True)
        self.choice = Choice("Class or station to edit", {})
        self.choice.activated.connect(document.choose_part)
        self.add = IconButton("plus", "Add one")
        self.remove = IconButton("minus", "Remove this one")
        self.add.clicked.connect(self._add)
        self.remove.clicked.connect(self._remove)
        self.name = Field("name", "name", "Name of the class or station")
        # Not as it is typed: half a name could be another station's, and take over its routes.
        self.name.edit.editingFinished.connect(self._rename)
        self.priority = Field("priority", "priority", "Priority; 1 goes first")
        self.weight = Field("weight", "weight", "Weight")
        row = QHBoxLayout()
        row.setSpacing(3)
        for widget in (self.heading, self.choice, self.remove, self.add):
            row.addWidget(widget, widget is self.choice)
        column = _column(self)
        column.addLayout(row)
        for field in (self.name, self.priority, self.weight):
            column.addWidget(field)
        for field in (self.priority, self.weight):
            field.setToolTip(SCHEMA[field.key].help)
            field.edited.connect(lambda key, text: self._scope.set(key, text or None))

    def refresh(self) -> None:
        table, place = self._document.table, self._document.part
        kind, names = kind_of(table), names_of(table)
        self.setVisible(bool(kind))
        if not kind:
            return
        self.heading.setText("Class" if kind == "classes" else "Station")
        self.choice.show_options({name: place for place, name in enumerate(names)}, place)
        self.remove.setEnabled(len(names) > 1)
        self.add.setEnabled(len(names) < (MAX_CLASSES if kind == "classes" else MAX_STATIONS))
        self.name.show_value(names[place])
        self.name.show_problem("")
        rule = DISCIPLINES.get(str(table.get("discipline")).lower())
        for field, usual in ((self.priority, place + 1), (self.weight, 1)):
            problem = self._scope.problem(field.key)
            field.setVisible(bool(problem or (rule and rule.by_class == field.key)))
            field.show_value(self._scope.table.get(field.key, ""), placeholder=str(usual))
            field.show_problem(problem)

    def _add(self) -> None:
        self._document.edit(with_part_added(self._document.table, self._document.part))
        self._document.choose_part(len(names_of(self._document.table)) - 1)

    def _remove(self) -> None:
        table = with_part_removed(self._document.table, self._document.part)
        rule = DISCIPLINES.get(str(table.get("discipline")).lower())
        if rule and rule.by_class and "classes" not in table:
            table = with_discipline(table, "fcfs", 1)
        self._document.edit(table)

    def _rename(self) -> None:
        table, place = self._document.table, self._document.part
        names = names_of(table)
        if not names or self.name.edit.text() == names[place]:
            return
        try:
            name = read_name(self.name.edit.text(), names[:place] + names[place + 1 :])
            self._document.edit(with_part_renamed(table, place, name))
        except InputError as error:
            self.name.show_problem(error.reason)


class RoutingEditor(QWidget):
    """A share for each station; in a large network, for those that have one."""

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, self._scope = document, Scope(document, "stations")
        self.shares: dict[str, Field] = {}
        self._opened = ""
        self.more = Choice("Route to another station", {})
        self.more.activated.connect(self._open_route)
        self.problem, self.rest = label(role=ALARMED, wrap=True), label(role=MUTED, wrap=True)
        self.delay = Field("delay", "delay", "Delay after service")
        self.delay.setToolTip(SCHEMA["delay"].help)
        self.delay.edited.connect(lambda key, text: self._scope.set(key, text or None))
        self._column = _column(self)
        for widget in (
            label("Then on to", bold=True),
            self.more,
            self.problem,
            self.rest,
            self.delay,
        ):
            self._column.addWidget(widget)

    @property
    def has_problem(self) -> bool:
        fields = (*self.shares.values(), self.delay)
        return not self.isHidden() and any(
            x.text() for x in (self.problem, *(f.problem for f in fields))
        )

    def refresh(self) -> None:
        table, scenario = self._document.table, self._document.scenario
        self.setVisible("stations" in table)
        if "stations" not in table:
            return
        names, own = names_of(table), self._scope.table
        typed = {normalize_key(name): share for name, share in own.get("routing", {}).items()}
        few = len(names) <= _ALL_ROUTES_UP_TO
        shown = [n for n in names if few or normalize_key(n) in typed or n == self._opened]
        if shown != list(self.shares):
            self._lay_out(shown)
        for name, field in self.shares.items():
            field.show_value(typed.get(normalize_key(name), ""), placeholder="share")
            field.show_problem(self._scope.problem(field.key))
        self.more.setVisible(not few)
        self.more.show_options(
            {"another station…": ""} | {n: n for n in names if n not in shown}, ""
        )
        self.problem.setText(self._scope.problem("routing"))
        self.problem.setVisible(bool(self.problem.text()))
        leaving = scenario and 1 - sum(x for _, x in scenario.stations[self._document.part].routing)
        self.rest.setText(
            " " if leaving is None else f"{float(100 * leaving):.6g}% leave the network"
        )
        self.delay.show_value(own.get("delay", ""), self._scope.time_unit or "", "none")
        self.delay.show_problem(self._scope.problem("delay"))

    def _lay_out(self, names: list[str]) -> None:
        for name in self.shares.keys() - set(names):
            self.shares[name].hide()
            self.shares[name].deleteLater()
        old, self.shares = self.shares, {}
        for place, name in enumerate(names, start=1):
            if (field := old.get(name)) is None:
                field = Field(f"routing.{name}", name, f"Share that goes to {name}")
                field.edited.connect(self._type)
            self.shares[name] = field
            self._column.insertWidget(place, field)

    def _type(self, key: str, text: str) -> None:
        self._opened, place = key.partition(".")[2], self._document.part
        self._document.edit(
            with_route(self._document.table, place, self._opened, text), f"{place}.{key}"
        )

    def _open_route(self) -> None:
        self._opened = str(self.more.value)
        self.refresh()
        if self._opened:
            self.shares[self._opened].edit.setFocus()


def _column(widget: QWidget) -> QVBoxLayout:
    column = QVBoxLayout(widget)
    column.setContentsMargins(0, 0, 0, 8)
    column.setSpacing(4)
    return column
