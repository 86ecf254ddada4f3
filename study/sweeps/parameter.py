"""A parameter that can be varied, and how one value of it changes a scenario."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import Literal

from ...core import Scenario
from ...core.base.parameters import Kind
from ...core.base.tables import Table
from ...core.base.units import unit_for
from ...core.document.distributions import stretched
from ...core.document.editing import with_discipline, with_value
from ...core.document.schema import REQUIRED_TIMES, SCHEMA, TIMES
from ...core.model import Distribution, Queue
from ...core.model.components import Key
from ...core.model.network import Network
from .shapes import reshaped

Setting = Fraction | float | str
"""A number in the scenario's units, infinity, a distribution's letter, or a discipline."""


@dataclass(frozen=True)
class SweepParameter:
    """`role` says what it turns, and `part` of which class or station, if not of all."""

    role: str
    label: str
    kind: Kind | Literal["discipline"]
    example: str
    """Values to start from, as typed."""
    part: str = ""

    @property
    def name(self) -> str:
        return f"{self.part}.{self.role}" if self.part else self.role

    @property
    def is_numeric(self) -> bool:
        return self.kind not in ("distribution", "discipline")

    @property
    def short(self) -> str:
        """For a legend: its symbol, where its label has one."""
        symbol = next(
            (word for word in self.label.split()[bool(self.part) :] if len(word) == 1), ""
        )
        return f"{symbol} [{self.part}]" if symbol and self.part else symbol or self.label

    @property
    def few(self) -> str:
        """Fewer values than `example`, for a family of curves."""
        if not self.is_numeric:
            return self.example
        first, last = (float(end) for end in self.example.split(":")[:2])
        middle = (first + last) // 2 if self.kind == "count" else (first + last) / 2
        return f"{first:.7g}, {middle:.7g}, {last:.7g}"

    @property
    def stage(self) -> int:
        """Shapes are set first, then speeds, and last the load, which depends on all of them."""
        return 2 if "load" in self.role else int(self.role.endswith(("-rate", "-time")))

    def unit(self, time_unit: str | None) -> str:
        return unit_for(self.kind, time_unit)

    @property
    def entry(self) -> Key | None:
        """The schema entry, if the parameter is a number that has a key of its own."""
        entry = SCHEMA.get(self.role.replace("-", "_"))
        return entry if entry and entry.is_numeric else None

    def queue_of(self, scenario: Scenario) -> Queue:
        """Return the queue of the parameter's station. Without one, that is the bottleneck."""
        system = scenario.system
        return system.parts[self.part] if self.part else system.bottleneck

    def table_of(self, scenario: Scenario) -> Table:
        """Return the part of the scenario's document that describes `queue_of`."""
        table = scenario.to_dict()
        in_network = self.part and scenario.stations
        return table["stations"][scenario.system.index_of(self.part)] if in_network else table

    def turn(self, scenario: Scenario, value: Setting) -> Table:
        """The table of `scenario` with this parameter at `value`."""
        table = scenario.to_dict() | {"time_unit": scenario.time_unit}
        source, _, key = self.role.partition("-")
        if self.kind == "discipline":
            return with_discipline(table, str(value), scenario.service.mean)
        if self.kind == "distribution" or self.stage:
            source = ("service" if self.part else "arrival") if self.stage == 2 else source
            for field, distribution in times_of(scenario, self.part, source):
                if self.stage:
                    changed = stretched(
                        distribution, self._stretch(scenario, source, Fraction(value))
                    )
                else:
                    changed = reshaped(distribution, str(value))
                table = with_value(table, field, changed)
            return table
        queue, owner = self.queue_of(scenario), _owner(scenario, self.part)
        if key == "scv" and value == 0:
            field, distribution = next(times_of(scenario, self.part, source))
            return with_value(table, field, reshaped(distribution, "D"))
        if self.role == "servers" and queue.servers and queue.waiting_room == 0:
            table = with_value(table, f"{owner}waiting_room", 0)  # a loss system stays one
        return with_value(
            table,
            owner + (f"{source}.{key}" if source in TIMES else self.role.replace("-", "_")),
            value,
        )

    def _stretch(self, scenario: Scenario, source: str, value: Fraction) -> Fraction:
        """By how much the times must be multiplied."""
        if self.stage == 1:
            own = (
                next(times_of(scenario, self.part, source))[1]
                if self.part
                else overall_time(scenario, source)
            )
            return (1 / value if self.kind == "rate" else value) / own.exact_mean
        if isinstance(network := scenario.system, Network):
            loads = network.offered_loads
            if not self.part:
                return loads[network.bottleneck_node.name] / value
            return (
                value
                * (next(iter(loads.values())) if self.role == "relative-load" else 1)
                / loads[self.part]
            )
        erlangs = (
            (scenario.population or 1) * scenario.service.exact_mean / scenario.arrival.exact_mean
        )
        return erlangs / (value * ((scenario.servers or 1) if self.role == "load" else 1))


def _owner(scenario: Scenario, part: str) -> str:
    """The start of the fields of a class or station."""
    key = "stations" if scenario.stations else "classes"
    return f"{key}.{scenario.system.index_of(part)}." if part else ""


def overall_time(scenario: Scenario, key: str) -> Distribution:
    """Return the distribution of a time over all classes, or of all arrivals from outside."""
    system = scenario.system
    return system.arrival if key == "arrival" else getattr(system.bottleneck.station, key)


def times_of(scenario: Scenario, part: str, source: str) -> Iterator[tuple[str, Distribution]]:
    """The fields and distributions of one kind, of one part or of all."""
    if scenario.stations:
        found = {
            s.name: s.outside if source == "arrival" else getattr(s.queue.station, source)
            for s in scenario.stations
        }
    elif scenario.classes and source in REQUIRED_TIMES:
        found = {each.name: getattr(each, source) for each in scenario.classes}
    else:
        found = {"": None if part else overall_time(scenario, source)}
    for name, distribution in found.items():
        if distribution and part in ("", name):
            yield _owner(scenario, name) + source, distribution


def is_finite(value: Setting) -> bool:
    return not (isinstance(value, float) and math.isinf(value))
