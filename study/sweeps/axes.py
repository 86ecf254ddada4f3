"""Reads the values of a swept parameter, typed as 0.25:0.95:0.1, 10,25,50 or 0.1:10:log."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...core import InputError, Scenario
from ...core.base.errors import quote
from ...core.base.numbers import is_unlimited, read_count, split_number
from ...core.base.units import SECONDS_IN, TIME_POWERS, UnitConverter
from ...core.document.distributions import read_distribution
from ...core.document.schema import SCHEMA
from ...core.model.disciplines import read_discipline
from .available import find_sweep_parameter
from .parameter import ParameterValue, SweepParameter, is_finite
from .shapes import shape_label, shape_table

MAX_POINTS = 2000
"""The most points in a sweep, over all its curves."""
_DEFAULT_RANGE_SIZE = 10
"""The number of values in FROM:TO:log, and the number of steps in a continuous FROM:TO."""

AxisInput = str | tuple[str, str | Iterable[object]]
"""Either "NAME=VALUES", or a pair of a name and its values."""


@dataclass(frozen=True)
class SweepAxis:
    """The values of one parameter, in the order typed. They are held in the scenario's unit."""

    parameter: SweepParameter
    values: tuple[ParameterValue, ...]
    log: bool = False
    """Whether the values were typed as a logarithmic range."""
    unit: str = ""
    """The unit in which the values were typed and are shown, such as "/h"."""
    factor: Fraction = Fraction(1)
    """Converts a value from the scenario's unit to that unit."""

    def as_typed(self, value: float | Fraction) -> float:
        """Convert a number from the scenario's unit to the unit that was typed."""
        return float(value) if self.factor == 1 else float(f"{float(value * self.factor):.14g}")

    def label(self, value: ParameterValue) -> str:
        """Return a value as text for a legend, in the unit that was typed."""
        if self.parameter.kind == "dispatch":
            return str(value).replace("-", " ")
        if isinstance(value, str):
            return value.upper() if self.parameter.kind == "discipline" else shape_label(value)
        number = f"{self.as_typed(value):.10g}" if is_finite(value) else "∞"
        return f"{number} {self.unit}".rstrip()

    def json_value(self, value: ParameterValue) -> float | int | str:
        """Return a value as JSON and CSV hold it: a number in the scenario's unit, or text."""
        if self.parameter.kind in ("discipline", "dispatch"):
            return str(value)
        if isinstance(value, str) or not is_finite(value):
            return self.label(value).replace("∞", "inf")
        return int(value) if self.parameter.kind == "count" else float(value)


def read_axis(typed: AxisInput, scenario: Scenario) -> SweepAxis:
    """Return the axis for "NAME=VALUES", or for a pair of a name and its values.

    The jobs of a network need no values, and then run well past the knee. Nor does its dispatch.
    """
    if isinstance(typed, str):
        name, equals, values = typed.rpartition("=")
        if not equals and typed.strip().lower().rpartition(".")[2] in ("jobs", "dispatch"):
            name, values = typed, find_sweep_parameter(typed, scenario).example
        elif not equals:
            raise InputError(f"{quote(typed)} must be NAME=VALUES, as in load=0.25:0.95:0.1")
    else:
        name, values = typed
    parameter = find_sweep_parameter(name, scenario)
    if isinstance(values, str) and ":" in values and parameter.is_numeric:
        return _read_range(parameter, values, scenario)
    items = list_items(values)
    _check_count(len(items))
    validated = tuple(_read_value(parameter, item, scenario) for item in items)
    return SweepAxis(parameter, validated, False, *_typed_unit(parameter, items, scenario))


def list_items(values: str | Iterable[object]) -> list[object]:
    """Split a typed list into its items.

    Commas separate the items. If there is a semicolon, semicolons do, and commas are decimal. An
    "and" may stand before the last number. An item with a leading zero, as in "1,000", raises an
    InputError.
    """
    if not isinstance(values, str):
        return list(values)
    separator = ";" if ";" in values else ","
    pieces = re.sub(r"(?<=[0-9,;]) and (?=[0-9.]+\s*$)", separator, values).split(separator)
    items = [item.strip() for item in pieces if item.strip()]
    if any(re.match(r"0[0-9]", item) for item in items):
        raise InputError(
            f"in {quote(values)} commas separate the values; write no thousands separator, and "
            "use ; between numbers with decimal commas"
        )
    return list(items)


def _read_value(parameter: SweepParameter, typed: object, scenario: Scenario) -> ParameterValue:
    """Return one typed value of the parameter, validated and in the scenario's unit."""
    if parameter.kind == "discipline":
        return read_discipline(typed).name
    if parameter.kind == "dispatch":
        return SCHEMA["dispatch"].read(re.sub("[_ ]+", "-", str(typed).strip()))
    if parameter.kind == "distribution":
        read_distribution(shape_table(str(typed)), UnitConverter())
        return str(typed).strip()
    entry = parameter.entry
    if entry and entry.unlimited and is_unlimited(typed):
        return math.inf
    if parameter.kind == "count":
        return Fraction(read_count(typed, int(entry.least) if entry else 1, 10**9))
    converter = UnitConverter.of(scenario.time_unit)
    undeclared = scenario.time_unit and "time_unit" not in scenario.to_dict()
    if undeclared and parameter.kind in TIME_POWERS and not split_number(typed)[1]:
        raise InputError(f"{quote(typed)} needs a unit, since the model's numbers have units")
    number = converter.read(parameter.kind, typed)
    if (number < 0 and not parameter.is_named) or (number == 0 and parameter.scales_times):
        raise InputError(f"{quote(typed)} must be more than 0")
    return number


def _typed_unit(
    parameter: SweepParameter, items: Iterable[object], scenario: Scenario
) -> tuple[str, Fraction]:
    """Return the unit of the first item that has one, and the factor from the scenario's to it.

    If no item has a unit, these are the scenario's unit and 1.
    """
    scenario_unit, converter = scenario.time_unit, UnitConverter()
    if scenario_unit and parameter.kind in ("time", "rate"):
        for item in items:
            if split_number(item)[1]:
                (converter.time if parameter.kind == "time" else converter.rate)(item)
                break
    if not (scenario_unit and converter.unit):
        return parameter.unit(scenario_unit), Fraction(1)
    ratio = SECONDS_IN[scenario_unit] / SECONDS_IN[converter.unit]
    return parameter.unit(converter.unit), ratio if parameter.kind == "time" else 1 / ratio


def _read_range(parameter: SweepParameter, typed: str, scenario: Scenario) -> SweepAxis:
    """Return the axis for FROM:TO, FROM:TO:STEP or FROM:TO:log.

    FROM:TO has steps of 1 for a whole number, and otherwise ten steps. "log20" asks for 20 values.
    The arithmetic is exact, so that rounding never drops the last value and a load of 1 is 1.
    """
    parts = [part.strip() for part in typed.split(":")]
    if len(parts) > 3:
        raise InputError(f"{quote(typed)} must be FROM:TO, FROM:TO:STEP or FROM:TO:log")
    first, last = (_read_value(parameter, part, scenario) for part in parts[:2])
    if not (isinstance(first, Fraction) and isinstance(last, Fraction) and first <= last):
        raise InputError(f"{quote(typed)} must rise from one finite number to another")
    unit, factor = _typed_unit(parameter, parts[:2], scenario)
    if len(parts) == 3 and (log := re.fullmatch(r"log ?([0-9]*)", parts[2].lower())):
        if first == 0:
            raise InputError(f"{quote(typed)} is a log range, which cannot start at 0")
        count = read_count(log[1] or _DEFAULT_RANGE_SIZE, 2, MAX_POINTS)
        inner = np.geomspace(float(first * factor), float(last * factor), count)[1:-1]
        texts = (f"{x:.0f}" if parameter.kind == "count" else f"{x:.4g}" for x in inner)
        between = [x for text in texts if first < (x := Fraction(text) / factor) < last]
        return SweepAxis(
            parameter, tuple(dict.fromkeys([first, *between, last])), True, unit, factor
        )
    if len(parts) == 3:
        step = Fraction(
            _read_value(parameter, parts[2], scenario) if not is_unlimited(parts[2]) else 0
        )
    else:
        step = (
            Fraction(1)
            if parameter.kind == "count"
            else (last - first) / _DEFAULT_RANGE_SIZE or Fraction(1)
        )
    if step == 0:
        raise InputError(f"the step of {quote(typed)} must be finite and more than 0")
    count = math.floor((last - first) / step) + 1
    _check_count(count)
    return SweepAxis(parameter, tuple(first + i * step for i in range(count)), False, unit, factor)


def _check_count(count: int) -> None:
    """Raise an InputError if an axis has no values, or too many."""
    if not count:
        raise InputError("there are no values; give a range such as 1:5, or a list such as 1,2,5")
    if count > MAX_POINTS:
        raise InputError(f"{count:,} values are past the limit of {MAX_POINTS:,} points")
