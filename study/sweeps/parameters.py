"""What a sweep can vary, and how one value changes a scenario."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from ...core import InputError, Scenario
from ...core.model import Distribution, Table
from ...core.model.distributions import (
    Scaled,
    example_shape,
    family_of,
    read_distribution,
    stretched,
)
from ...core.model.editing import with_value
from ...core.model.errors import quoted, suggestion
from ...core.model.kendall import GENERAL, read_letter
from ...core.model.scenario import TIMES
from ...core.model.tables import parameters_of
from ...core.model.units import Clock

Setting = Fraction | float | str
"""A number in the scenario's units, infinity, or a distribution's letter."""


@dataclass(frozen=True)
class Knob:
    name: str
    label: str
    kind: Literal["number", "count", "time", "rate", "distribution"]
    example: str
    """Values to start from, as typed."""

    @property
    def short(self) -> str:
        """For a legend: its symbol, where its label has one."""
        return next((word for word in self.label.split() if len(word) == 1), self.label)

    @property
    def few(self) -> str:
        """Fewer values than `example`, for a family of curves."""
        if self.kind == "distribution":
            return self.example
        first, last = (float(end) for end in self.example.split(":")[:2])
        middle = (first + last) // 2 if self.kind == "count" else (first + last) / 2
        return f"{first:.7g}, {middle:.7g}, {last:.7g}"

    @property
    def stage(self) -> int:
        """Shapes are set first, then speeds, and last the load, which depends on all of them."""
        return 2 if "load" in self.name else int(self.name.endswith(("-rate", "-time")))

    def unit(self, time_unit: str | None) -> str:
        return {"time": time_unit, "rate": f"/{time_unit}"}.get(self.kind, "") if time_unit else ""

    def turn(self, scenario: Scenario, value: Setting) -> Table:
        """The table of `scenario` with this parameter at `value`."""
        table = scenario.to_dict() | {"time_unit": scenario.time_unit}
        source, _, key = self.name.partition("-")
        if self.kind == "distribution":
            return table | {source: _reshaped(getattr(scenario, source), str(value))}
        if self.name == "servers" and scenario.servers and scenario.waiting_room == 0:
            table = with_value(table, "waiting_room", 0)  # a loss system stays one
        if self.stage == 0:
            field = f"{source}.{key}" if source in TIMES else self.name.replace("-", "_")
            return with_value(table, field, value)
        number = Fraction(value)
        if self.stage == 2:
            erlangs = number * ((scenario.servers or 1) if self.name == "load" else 1)
            source, mean = (
                "arrival",
                (scenario.population or 1) * scenario.service.exact_mean / erlangs,
            )
        else:
            mean = 1 / number if self.kind == "rate" else number
        distribution = getattr(scenario, source)
        return table | {source: stretched(distribution, mean / distribution.exact_mean)}


def knobs_of(scenario: Scenario) -> dict[str, Knob]:
    """The load moves the arrival rate; a rate or time stretches its whole distribution."""
    servers = scenario.servers or 1

    def around(value: float) -> str:
        return f"{value / 2:.3g}:{value * 2:.3g}"

    knobs = [Knob("load", "load ρ", "number", "0.1:0.9:0.1")] if scenario.servers else []
    knobs += [
        Knob("offered-load", "offered load a (erlangs)", "number", around(scenario.offered_load)),
        Knob("servers", "servers m", "count", f"{servers}:{servers + 4}"),
    ]
    if scenario.servers:
        knobs.append(Knob("capacity", "capacity K", "count", f"{servers + 4}:{servers + 19}:5"))
        knobs.append(Knob("waiting-room", "waiting places", "count", "0:5"))
    if sources := scenario.population:
        example = f"{math.ceil(sources / 2)}:{2 * sources}:{math.ceil(sources / 8)}"
        knobs.append(Knob("population", "population M", "count", example))
    for source, symbol, time in (
        ("arrival", "λ", "mean idle time" if sources else "mean gap"),
        ("service", "μ", "mean service time"),
        ("patience", "θ", "mean patience"),
    ):
        distribution: Distribution | None = getattr(scenario, source)
        if distribution is None:
            continue
        mean = distribution.mean
        knobs.append(Knob(f"{source}-rate", f"{source} rate {symbol}", "rate", around(1 / mean)))
        knobs.append(Knob(f"{source}-time", time, "time", around(mean)))
        for key, parameter in parameters_of(type(distribution)).items():
            if not parameter.is_list:
                value = getattr(distribution, parameter.field) or mean / 2
                example = "1:5" if parameter.kind == "count" else f"{value:.3g}:{2 * value:.3g}"
                knobs.append(
                    Knob(f"{source}-{key}", f"{source} {parameter.label}", parameter.kind, example)
                )
        knobs.append(Knob(source, f"{source} distribution", "distribution", "M, E2, H2:4, D"))
    return {knob.name: knob for knob in knobs}


def plain_name(name: str) -> str:
    word = name.strip().lower().replace("_", "-").replace(".", "-").replace("-mean", "-time")
    return {"rho": "load", "ρ": "load", "lambda": "arrival-rate", "mu": "service-rate"}.get(
        word, word
    )


def knob_named(name: str, scenario: Scenario) -> Knob:
    word = plain_name(name)
    knobs = knobs_of(scenario)
    if word not in knobs:
        has = word.partition("-")[0] in TIMES or word in (
            "load",
            "capacity",
            "waiting-room",
            "population",
        )
        mend = "use one of " + ", ".join(knobs) if has else suggestion(word, knobs)
        raise InputError(f"{quoted(name)} is not a parameter of {scenario.notation}; {mend}")
    return knobs[word]


def shape_label(letter: str) -> str:
    """A distribution of a list, with the shape that it gets: "H2" is "H2 (scv 4)"."""
    name, table = letter.partition(":")[0].strip(), shape_table(letter)
    shown = [f"{key} {table[key]}" for key in ("scv", "shape") if key in table]
    shown += [f"k {table['k']}"] if "k" in table and not name[-1].isdigit() else []
    shown += ["±50%"] if "low" in table else ["sd 25%"] if "sd" in table else []
    name = name.upper() if len(name) < 4 or name[1:].isdigit() else name.lower()
    return f"{name} ({shown[0]})" if shown else name


def _reshaped(distribution: Distribution, letter: str) -> Table:
    """A distribution of another shape and the same mean."""
    made = read_distribution(shape_table(letter), Clock())
    return stretched(made, distribution.exact_mean / made.exact_mean)


def shape_table(letter: str) -> Table:
    """A distribution of mean 1 from a letter such as D, E2, H2:4 or pareto:2.5."""
    name, _, number = (part.strip() for part in letter.partition(":"))
    given = read_letter(name.lower())
    if given["distribution"] == GENERAL:
        given["distribution"] = "gamma"
    family = family_of(given)
    table: dict[str, Any] = example_shape(family, 1) | given
    if any(isinstance(value, list) for value in table.values()):
        raise InputError(f"{quoted(name)} needs a list of its own; put it in the scenario instead")
    if number:
        key = next((key for key in ("scv", "shape", "k") if key in table), None)
        if key is None:
            raise InputError(f"{quoted(name)} takes no number; remove {quoted(':' + number)}")
        table[key] = number
    return table | ({"mean": 1} if issubclass(family, Scaled) else {})


def is_finite(value: Setting) -> bool:
    return not (isinstance(value, float) and math.isinf(value))
