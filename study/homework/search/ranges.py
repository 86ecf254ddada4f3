"""The range of values that a search covers: as it was typed, or as far as the scenario is valid."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ....core import InputError, Scenario
from ....core.base.errors import quote
from ....core.document.shorthand import is_in_erlangs
from ....core.model.questions import Question
from ...sweeps.available import find_sweep_parameter
from ...sweeps.axes import read_axis
from ...sweeps.parameter import SweepParameter, is_finite
from .candidates import candidate_values, scenario_at
from .messages import SEARCH_GOALS

_EVEN_POINTS = 21
"""The evenly spaced values that are tried in a range whose two ends are known."""


@dataclass(frozen=True)
class SearchRange:
    """A parameter, and the values that a search tries first.

    Without `values`, the search chooses them by what the parameter does to the load.
    """

    parameter: SweepParameter
    values: tuple[float, ...] = ()
    is_list: bool = False
    """Whether only the `values` count, and none between them."""
    is_typed: bool = False

    def candidates(self, scenario: Scenario, question: Question) -> list[float]:
        """Return the values to try, beginning at the cheap end of the range if it has one."""
        if not self.values:
            return candidate_values(scenario, self.parameter, question)
        cheap_end = SEARCH_GOALS.get(self.parameter.base_name, ("",))[0]
        falls = cheap_end.startswith(("greatest", "longest")) and not self.parameter.is_named
        return sorted(self.values, reverse=falls)


def read_range(typed: str, scenario: Scenario) -> SearchRange:
    """Return the range for "NAME", "NAME=FROM:TO", "NAME=FROM:TO:STEP" or "NAME=A,B,C"."""
    name, equals, values = typed.rpartition("=")
    parameter = find_sweep_parameter(name if equals else typed, scenario)
    if not parameter.is_numeric:
        raise InputError(f"{quote(typed)} is not a number; compare its values in a sweep")
    is_usual = parameter.base_name in SEARCH_GOALS and not parameter.is_named
    # The usual candidates go by the load, which is fixed if it is 0 or was given in erlangs.
    has_fixed_load = (
        is_in_erlangs(scenario.to_dict().get("arrival")) and "service" in parameter.name
    )
    if not equals and is_usual and scenario.arrival_rate and not has_fixed_load:
        return SearchRange(parameter)
    if not equals:
        return _widest_range(parameter, scenario)
    listed = [float(x) for x in read_axis(typed, scenario).values if is_finite(x)]
    is_list = values.count(":") != 1
    if not is_list and _is_whole(parameter, scenario):
        parameter = replace(parameter, kind="count")
        listed = _whole_numbers(listed[0], listed[-1])
    elif not is_list:
        listed = _evenly(listed[0], listed[-1])
    numbers = [int(x) if parameter.kind == "count" else x for x in listed]
    if not (valid := [x for x in numbers if _is_valid(scenario, parameter, x)]):
        scenario_at(scenario, parameter, numbers[0] if numbers else math.inf)
        raise InputError(f"{quote(values)} has no finite value; give a range such as 1:10")
    return SearchRange(parameter, tuple(valid), is_list, is_typed=True)


def _widest_range(parameter: SweepParameter, scenario: Scenario) -> SearchRange:
    """Return the valid values from 0 to a thousand times the parameter's present size."""
    size = _present_value(parameter, scenario)
    if _is_whole(parameter, scenario):
        counted = replace(parameter, kind="count")
        numbers = _whole_numbers(0, 1000 * max(size, 1))
        return SearchRange(counted, tuple(x for x in numbers if _is_valid(scenario, counted, x)))
    steps = [0.0, *(_short((abs(size) or 1) * 10 ** (power / 4)) for power in range(-12, 13))]
    tried = sorted({size, *steps, *(-x for x in steps if size < 0)})
    is_valid = [_is_valid(scenario, parameter, x) for x in tried]
    first = last = tried.index(size)
    while first and is_valid[first - 1]:
        first -= 1
    while last + 1 < len(tried) and is_valid[last + 1]:
        last += 1
    values = tried[first : last + 1]
    for inside, outside in ((first, first - 1), (last, last + 1)):
        if 0 <= outside < len(tried) and tried[outside]:
            values.append(_last_valid(scenario, parameter, tried[inside], tried[outside]))
    if last + 1 < len(tried):
        values += [
            x for x in _evenly(min(values), max(values)) if _is_valid(scenario, parameter, x)
        ]
    return SearchRange(parameter, tuple(sorted(set(values))))


def _present_value(parameter: SweepParameter, scenario: Scenario) -> float:
    """Return a named parameter's value, or else a value in the parameter's example range."""
    named = {each.name: float(each.value) for each in scenario.system.parameters}
    if parameter.is_named:
        return named[parameter.base_name]
    low, high = map(float, parameter.example.split(":")[:2])
    return _short(math.sqrt(low * high) or high) if parameter.kind != "count" else low


def _is_whole(parameter: SweepParameter, scenario: Scenario) -> bool:
    """Return whether the parameter is a count, or is named and stands where only a count can."""
    if not parameter.is_named:
        return parameter.kind == "count"
    value = _present_value(parameter, scenario)
    nearby = (value + 2**-20 * sign for sign in (1, -1))
    return value.is_integer() and not any(_is_valid(scenario, parameter, x) for x in nearby)


def _whole_numbers(low: float, high: float) -> list[float]:
    """Return whole numbers from `low` to `high`: the first 32, and then ever fewer."""
    first, last = math.ceil(low), math.floor(high)
    offsets = {*range(32), *(round(32 * 1.5**power) for power in range(40))}
    return sorted({last, *(first + offset for offset in offsets if first + offset < last)})


def _evenly(low: float, high: float) -> list[float]:
    return sorted({low, high, *map(_short, np.linspace(low, high, _EVEN_POINTS)[1:-1].tolist())})


def _last_valid(
    scenario: Scenario, parameter: SweepParameter, valid: float, invalid: float
) -> float:
    """Return the value nearest to `invalid` at which the scenario is valid, to six digits."""
    while (middle := _short((valid + invalid) / 2)) not in (valid, invalid):
        valid, invalid = (
            (middle, invalid) if _is_valid(scenario, parameter, middle) else (valid, middle)
        )
    return valid


def _is_valid(scenario: Scenario, parameter: SweepParameter, value: float) -> bool:
    try:
        scenario_at(scenario, parameter, value)
    except InputError:
        return False
    return True


def _short(value: float) -> float:
    return float(f"{value:.6g}")
