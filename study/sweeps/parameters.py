"""What a sweep can vary, and how one value changes a scenario."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

from ...core import InputError, Scenario
from ...core.model import Distribution, Table
from ...core.model.distributions import stretched
from ...core.model.editing import with_discipline, with_value
from ...core.model.errors import quoted, suggestion
from ...core.model.network import Network
from ...core.model.scenario import SOURCES, TIMES
from ...core.model.tables import parameters_of
from .shapes import reshaped

Setting = Fraction | float | str
"""A number in the scenario's units, infinity, a distribution's letter, or a discipline."""


@dataclass(frozen=True)
class Knob:
    """`role` says what it turns, and `part` of which class or station, if not of all."""

    role: str
    label: str
    kind: Literal["number", "count", "time", "rate", "distribution", "discipline"]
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
        return {"time": time_unit, "rate": f"/{time_unit}"}.get(self.kind, "") if time_unit else ""

    def queue_of(self, scenario: Scenario) -> Scenario:
        """The station that it belongs to, or else the scenario."""
        return scenario.parts[self.part] if self.part and scenario.stations else scenario

    def turn(self, scenario: Scenario, value: Setting) -> Table:
        """The table of `scenario` with this parameter at `value`."""
        table = scenario.to_dict() | {"time_unit": scenario.time_unit}
        source, _, key = self.role.partition("-")
        if self.kind == "discipline":
            return with_discipline(table, str(value), scenario.service.mean)
        if self.kind == "distribution" or self.stage:
            source = ("service" if self.part else "arrival") if self.stage == 2 else source
            for field, distribution in _times(scenario, self.part, source):
                if self.stage:
                    changed = stretched(
                        distribution, self._stretch(scenario, source, Fraction(value))
                    )
                else:
                    changed = reshaped(distribution, str(value))
                table = with_value(table, field, changed)
            return table
        queue, owner = self.queue_of(scenario), _owner(scenario, self.part)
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
                next(_times(scenario, self.part, source))[1]
                if self.part
                else getattr(scenario, source)
            )
            return (1 / value if self.kind == "rate" else value) / own.exact_mean
        if isinstance(scenario, Network):
            loads = scenario.offered_loads
            if not self.part:
                return loads[scenario.bottleneck.name] / value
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
    return f"{key}.{list(scenario.parts).index(part)}." if part else ""


def _times(scenario: Scenario, part: str, source: str) -> Iterator[tuple[str, Distribution]]:
    """The fields and distributions of one kind, of one part or of all."""
    if scenario.stations:
        found = {
            s.name: s.outside if source == "arrival" else getattr(s.queue, source)
            for s in scenario.stations
        }
    elif scenario.classes and source in SOURCES:
        found = {each.name: getattr(each, source) for each in scenario.classes}
    else:
        found = {"": None if part else getattr(scenario, source)}
    for name, distribution in found.items():
        if distribution and part in ("", name):
            yield _owner(scenario, name) + source, distribution


def knobs_of(scenario: Scenario) -> dict[str, Knob]:
    """The load moves the arrival rate, and a station's load its service rate. A rate or a time
    stretches its whole distribution.
    """
    knobs = [Knob("load", "load ρ", "number", "0.1:0.9:0.1")] if scenario.servers else []
    if not scenario.stations:
        knobs.append(
            Knob(
                "offered-load", "offered load a (erlangs)", "number", _around(scenario.offered_load)
            )
        )
        knobs += _of_a_queue(scenario)
        knobs.append(Knob("discipline", "discipline", "discipline", "fcfs, ps, srpt"))
    knobs += _of_times(scenario, "")
    for place, (part, queue) in enumerate(scenario.parts.items()):
        own = list(_of_times(scenario, part))
        if scenario.stations:
            own += [
                *_of_a_queue(queue),
                Knob("delay", "delay", "time", _around(queue.service.mean)),
            ]
            own += [Knob("load", "load ρ", "number", "0.1:0.9:0.1")] * bool(queue.servers)
            own += [Knob("relative-load", "load / first station's", "number", "0.25:1.25")] * bool(
                place
            )
        elif scenario.rule.by_class == "weight":
            own.append(Knob("weight", "weight", "number", "0.25:4:log"))
        knobs += [replace(knob, label=f"{part}: {knob.label}", part=part) for knob in own]
    return {knob.name: knob for knob in knobs}


def _around(value: float) -> str:
    return f"{value / 2:.3g}:{value * 2:.3g}"


def _of_a_queue(queue: Scenario) -> Iterator[Knob]:
    servers = queue.servers or 1
    yield Knob("servers", "servers m", "count", f"{servers}:{servers + 4}")
    if queue.servers:
        yield Knob("capacity", "capacity K", "count", f"{servers + 4}:{servers + 19}:5")
        yield Knob("waiting-room", "waiting places", "count", "0:5")
    if sources := queue.population:
        example = f"{math.ceil(sources / 2)}:{2 * sources}:{math.ceil(sources / 8)}"
        yield Knob("population", "population M", "count", example)
    if queue.quantum:
        yield Knob("quantum", "quantum", "time", _around(queue.quantum))


def _of_times(scenario: Scenario, part: str) -> Iterator[Knob]:
    for source, symbol, time in (
        ("arrival", "λ", "mean idle time" if scenario.population else "mean gap"),
        ("service", "μ", "mean service time"),
        ("patience", "θ", "mean patience"),
    ):
        if not (times := list(_times(scenario, part, source))):
            continue
        field, distribution = times[0]
        if part or source == "arrival" or not scenario.stations:
            mean = (distribution if part else getattr(scenario, source)).mean
            yield Knob(f"{source}-rate", f"{source} rate {symbol}", "rate", _around(1 / mean))
            yield Knob(f"{source}-time", time, "time", _around(mean))
        for key, parameter in parameters_of(type(distribution)).items():
            if not parameter.is_list and (part or field == source):
                value = getattr(distribution, parameter.field) or distribution.mean / 2
                example = "1:5" if parameter.kind == "count" else f"{value:.3g}:{2 * value:.3g}"
                yield Knob(
                    f"{source}-{key}", f"{source} {parameter.label}", parameter.kind, example
                )
        yield Knob(source, f"{source} distribution", "distribution", "M, E2, H2:4, D")


def plain_name(name: str) -> str:
    word = re.sub("[_. ]", "-", name.strip().lower()).replace("-mean", "-time")
    return {"rho": "load", "ρ": "load", "lambda": "arrival-rate", "mu": "service-rate"}.get(
        word, word
    )


def knob_named(name: str, scenario: Scenario) -> Knob:
    word, knobs = plain_name(name), knobs_of(scenario)
    for knob in knobs.values():
        if plain_name(knob.name) == word:
            return knob
    has = word.partition("-")[0] in TIMES or word in (
        "load",
        "capacity",
        "waiting-room",
        "population",
    )
    mend = (
        "use one of " + ", ".join(knobs) if has and not scenario.parts else suggestion(word, knobs)
    )
    raise InputError(f"{quoted(name)} is not a parameter of {scenario.notation}; {mend}")


def is_finite(value: Setting) -> bool:
    return not (isinstance(value, float) and math.isinf(value))
