"""A parameter that can be varied, and how one value of it changes a scenario."""

import math
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction
from typing import Literal

from ...core import Scenario
from ...core.base.parameters import Kind
from ...core.base.tables import Table
from ...core.base.units import unit_for
from ...core.document.editing import with_discipline, with_value
from ...core.document.named_numbers import parameter_text
from ...core.document.network.locations import locate_parts
from ...core.document.schema import BY_FIELD, SCHEMA
from ...core.document.variability import VARIABILITY, own_form
from ...core.model import GeneralNetwork, Queue
from ...core.model.components import Key
from ...core.model.network import Network
from .shapes import with_shape
from .times import distribution_of, field_prefix, time_distributions, with_times_scaled

ParameterValue = Fraction | float | str
"""A number in the scenario's units, infinity, a distribution's letter, or the name of a rule."""


class SweepStage(IntEnum):
    """The order in which parameters are applied. The load depends on those before it."""

    NAMED = -1
    """One of the scenario's own parameters. The later stages may replace the formulas in it."""
    SHAPE = 0
    """The shape of a distribution, and any other key such as the servers."""
    SCALE = 1
    """A rate, a mean time, or a factor on a rate by state."""
    LOAD = 2
    SPREAD = 3
    """A standard deviation or a variance, which scaling the times afterwards would change."""


@dataclass(frozen=True)
class SweepParameter:
    """A parameter that a sweep or a search can vary.

    `base_name` says what it changes, as in "load" or "service-rate". `part` is the class or station
    that it belongs to, or is empty if it applies to the system overall.
    """

    base_name: str
    label: str
    kind: Kind | Literal["discipline", "dispatch"]
    example: str
    """A range or a list of values to start from, as it would be typed."""
    part: str = ""
    is_named: bool = False
    """Whether it is one of the scenario's own `parameters`, whose name is then the `base_name`."""
    is_spread: bool = False
    """Whether it is a standard deviation or a variance that leaves the mean as it is."""
    field: str = ""
    """The key that it sets in the table of its part, where that does not follow from the name."""
    item: int | None = None
    """The index of the one item that it sets, if that key holds a list."""

    @property
    def name(self) -> str:
        """The name that users type, such as "load" or "q2.servers"."""
        return f"{self.part}.{self.base_name}" if self.part else self.base_name

    @property
    def is_numeric(self) -> bool:
        """Whether the values are numbers, and not distributions, disciplines or dispatch rules."""
        return self.kind not in ("distribution", "discipline", "dispatch")

    @property
    def is_jobs(self) -> bool:
        """Whether it is the number of jobs of a network's closed class."""
        return self.base_name == "jobs" and not self.is_named

    @property
    def short_label(self) -> str:
        """The label for a legend: the first one-character word of `label`, or else all of it.

        That word is normally a symbol. The part follows it, as in "μ [q2]".
        """
        words = self.label.removeprefix(f"{self.part}: ").partition(" ratio to ")[0].split()
        symbol = next((word for word in words if len(word) == 1 and not word.isdigit()), "")
        return f"{symbol} [{self.part}]" if symbol and self.part else symbol or self.label

    @property
    def family_example(self) -> str:
        """Values to start a family of curves from. Of a range, they are the ends and the middle."""
        if not self.is_numeric:
            return self.example
        first, last = (float(end) for end in self.example.split(":")[:2])
        middle = (first + last) // 2 if self.kind == "count" else (first + last) / 2
        return f"{first:.7g}, {middle:.7g}, {last:.7g}"

    @property
    def stage(self) -> SweepStage:
        """When the parameter is applied, if a point sets two parameters."""
        if self.is_named or self.is_spread:
            return SweepStage.NAMED if self.is_named else SweepStage.SPREAD
        if "load" in self.base_name:
            return SweepStage.LOAD
        is_scale = self.base_name.endswith(("-rate", "-time", "-factor"))
        return SweepStage.SCALE if is_scale else SweepStage.SHAPE

    @property
    def time_key(self) -> str:
        """The key of the distribution that the parameter changes, or else an empty string."""
        if self.stage == SweepStage.LOAD:
            return "service" if self.part else "arrival"
        entry = BY_FIELD.get(self.base_name.partition("-")[0])
        return entry.key if entry and entry.kind == "distribution" and not self.is_named else ""

    @property
    def scales_times(self) -> bool:
        """Whether the parameter is set by multiplying all times of a distribution by a factor."""
        return self.stage in (SweepStage.SCALE, SweepStage.LOAD)

    def unit(self, time_unit: str | None) -> str:
        """Return the unit of the parameter's values, such as "/min", or an empty string."""
        return unit_for(self.kind, time_unit)

    @property
    def entry(self) -> Key | None:
        """The schema entry, if the parameter is a number that has a key of its own."""
        entry = SCHEMA.get(self.base_name.replace("-", "_"))
        return entry if entry and entry.is_numeric and not self.is_named else None

    def queue_of(self, scenario: Scenario) -> Queue:
        """Return the queue of the parameter's class or station, or else of the bottleneck.

        In a `GeneralNetwork` its arrivals and its service time are only stand-ins.
        """
        own = scenario.system.parts.get(self.part)
        return own if isinstance(own, Queue) else scenario.system.bottleneck

    def table_of(self, scenario: Scenario) -> Table:
        """Return the table of the parameter's part of a network, or else the whole document."""
        table = scenario.to_dict()
        return locate_parts(table)[self.part].table if scenario.stations else table

    def document_with(self, scenario: Scenario, value: ParameterValue) -> Table:
        """Return the document of the scenario with this parameter set to `value`.

        A rate, a mean time or a load scales whole distributions, their standard deviations too: the
        overall load scales the arrivals, and a station's load its service. A variability of 0 makes
        the time deterministic. A queue without waiting places still has none when its servers
        change. A value that is out of range raises an InputError when the scenario is built.
        """
        document = scenario.to_dict() | {"time_unit": scenario.time_unit}
        time_key, shape_key = self.time_key, self.base_name.partition("-")[2]
        if self.is_named:
            typed = parameter_text(Fraction(value), self.kind, scenario.time_unit)
            return with_value(document, f"parameters.{self.base_name}", typed)
        if self.kind == "discipline":
            return with_discipline(document, str(value), scenario.service.mean)
        if self.scales_times:
            if time_key == "arrival" and not scenario.arrival_rate:  # 0 cannot be scaled
                scenario = scenario.replace(arrival_rate=1)
            factor = self._scale_factor(scenario, time_key, Fraction(value))
            return with_times_scaled(scenario, self.part, time_key, factor)
        if self.kind == "distribution":
            for field, distribution in time_distributions(scenario, self.part, time_key):
                document = with_value(document, field, with_shape(distribution, str(value)))
            return document
        queue, prefix = self.queue_of(scenario), field_prefix(scenario, self.part)
        if self.item is not None:
            items = list(self.table_of(scenario)[self.field])
            items[self.item] = value
            return with_value(document, prefix + self.field, items)
        if shape_key in VARIABILITY and value == 0:
            field, distribution = next(time_distributions(scenario, self.part, time_key))
            if own_form(type(distribution)) == "scv":
                return with_value(document, field, with_shape(distribution, "D"))
        if self.base_name == "servers" and queue.servers and queue.waiting_room == 0:
            document = with_value(document, f"{prefix}waiting_room", 0)  # it remains a loss system
        key = f"{time_key}.{shape_key}" if time_key else self.base_name.replace("-", "_")
        return with_value(document, prefix + (self.field or key), value)

    def _scale_factor(self, scenario: Scenario, key: str, value: Fraction) -> Fraction:
        """Return the factor on the times under `key` that gives the parameter this value."""
        if self.base_name.endswith("-factor"):
            return 1 / value
        if self.stage == SweepStage.SCALE:
            mean = distribution_of(scenario, self.part, key).exact_mean
            return (1 / value if self.kind == "rate" else value) / mean
        if isinstance(network := scenario.system, Network):
            loads = network.lossless_server_loads
            if not self.part and isinstance(network, GeneralNetwork):
                return max(loads[each.name] for each in network.stations if each.servers) / value
            if not self.part:
                return loads[network.bottleneck_node.name] / value
            return (
                value
                * (next(iter(loads.values())) if self.base_name == "relative-load" else 1)
                / loads[self.part]
            )
        queue = self.queue_of(scenario)
        speed = (queue.station.total_speed or 1) if self.base_name == "load" else 1
        return queue.exact_offered_load / (value * speed)


def range_around(value: float) -> str:
    """Return the range from half of a value to twice the value, as it would be typed."""
    return f"{value / 2:.3g}:{value * 2:.3g}"


def is_finite(value: ParameterValue) -> bool:
    """Return whether a value is anything other than infinity. Text counts as finite."""
    return not (isinstance(value, float) and math.isinf(value))
