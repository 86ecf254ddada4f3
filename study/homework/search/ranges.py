"""The range of values that a search covers: as it was typed, or as far as the scenario is valid."""

import math
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise

import numpy as np

from ....core import InputError, Scenario
from ....core.base.errors import quote
from ....core.base.numbers import split_number
from ....core.document.shorthand import is_in_erlangs
from ....core.model import GeneralNetwork, Queue
from ....core.model.features import STATE_DEPENDENT
from ....core.model.questions import Question
from ....theory.unknown_shape import is_settled
from ...sweeps.available import canonical_name, find_sweep_parameter, sweep_parameters
from ...sweeps.axes import read_axis
from ...sweeps.parameter import SweepParameter, is_finite
from .candidates import candidate_values, is_valid, outer_candidates, scenario_at
from .measuring import Measurer
from .messages import SEARCH_GOALS
from .narrowing import last_holding, least_near
from .network_counts import network_counts

_EVEN_POINTS = 21
"""The evenly spaced values that are tried in a range whose two ends are known."""
_OUTER_DECADES = 9
"""The powers of ten by which a search may go beyond a range that was not typed."""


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

    def outer(self, scenario: Scenario, candidates: list[float]) -> tuple[list[float], list[float]]:
        """Return further values beyond the first candidate, and further values beyond the last.

        Each list leads outward, and may hold values that are not valid. A typed range has none.
        """
        if not self.values:
            return outer_candidates(scenario, self.parameter, candidates)

        def beyond(end: float, other: float) -> list[float]:
            grows = (end - other) * end > 0
            if self.is_typed or not end or not (grows or self.parameter.kind != "count"):
                return []
            powers = range(1, _OUTER_DECADES + 1)
            return [end * 10**n if grows else _short(end / 10**n) for n in powers]

        return beyond(candidates[0], candidates[-1]), beyond(candidates[-1], candidates[0])

    def with_stable_edges(self, measurer: Measurer, questions: list[Question]) -> "SearchRange":
        """Return the range with the last stable values before overload added to its `values`.

        A range that was not typed is first widened to where the stability changes. If no value is
        stable, one is sought where the load is least. An edge is left out unless theory answers the
        questions there, since no simulation could.
        """
        if self.is_list or not self.values:
            return self
        is_count, values = self.parameter.kind == "count", sorted(self.values)

        @cache
        def load(value: float) -> float:
            """Return the bottleneck's load, or 0 if the system is stable."""
            if not measurer.is_allowed(value):
                return math.inf
            model = measurer.scenario_at(value)
            return 0 if model.stable else max(1, *map(_load_when_long, model.system.queues))

        ends = values[0], values[-1]
        for end, outer in zip(ends, self.outer(measurer.scenario, values), strict=True):
            valid = [x for x in outer if load(x) < math.inf]
            changes = (i for i, x in enumerate(valid, 1) if bool(load(x)) != bool(load(end)))
            values = sorted({*values, *valid[: next(changes, 0)]})
        if all(map(load, values)):
            index = values.index(min(values, key=load))
            lightest = least_near(values, index, load, is_count=is_count, digits=6)
            if load(lightest):
                return self
            above = min((x for x in values if x > lightest), default=lightest)
            edge = last_holding(lightest, above, lambda x: not load(x), is_count=is_count, digits=6)
            middle = (lightest + edge) / 2
            values = sorted({*values, round(middle) if is_count else _short(middle)})
        for pair in list(pairwise(values)):
            stable, other = sorted(pair, key=load)
            if load(other) and not load(stable):
                edge = last_holding(
                    stable, other, lambda x: not load(x), is_count=is_count, digits=9
                )
                if all(is_settled(measurer.theory(each, edge)) for each in questions):
                    values.append(edge)
        return replace(self, values=tuple(sorted(set(values))))


def _load_when_long(queue: Queue) -> float:
    """Return the load per server while the queue is very long, as a finite number."""
    if not queue.features & STATE_DEPENDENT:
        return queue.server_load
    return 0 if queue.stable else min(1e300, queue.state_rates.load_of_long_queue())


def read_range(typed: str, scenario: Scenario) -> SearchRange:
    """Return the range for "NAME", "NAME=FROM:TO", "NAME=FROM:TO:STEP" or "NAME=A,B,C"."""
    name, equals, values = typed.rpartition("=")
    if canonical_name(typed) in map(canonical_name, sweep_parameters(scenario)):
        equals = ""  # the sign belongs to the name of a class or station
    parameter = find_sweep_parameter(name if equals else typed, scenario)
    if not parameter.is_numeric:
        raise InputError(f"{quote(typed)} is not a number; compare its values in a sweep")
    if not equals and isinstance(scenario.model, GeneralNetwork):  # no load leads the way
        return _range_in_network(parameter, scenario, scenario.model)
    is_usual = parameter.base_name in SEARCH_GOALS and not parameter.is_named
    # The usual candidates go by the load, which is fixed if it is 0 or was given in erlangs.
    has_fixed_load = (
        is_in_erlangs(scenario.to_dict().get("arrival")) and "service" in parameter.name
    )
    # Where rates depend on the state, the load does not say which values are stable.
    is_usual &= parameter.kind == "count" or not scenario.model.features & STATE_DEPENDENT
    if not equals and is_usual and scenario.arrival_rate and not has_fixed_load:
        return SearchRange(parameter)
    if not equals:
        return _widest_range(parameter, scenario)
    is_list = values.count(":") != 1
    first, _, last = values.partition(":")
    if not is_list and parameter.scales_times and not split_number(first)[0]:
        highest = float(read_axis((name, [last]), scenario).values[0])
        listed = [_short(highest / 10**_OUTER_DECADES), highest]  # 0 itself cannot be scaled
    else:
        listed = [float(x) for x in read_axis(typed, scenario).values if is_finite(x)]
    if not is_list and _is_whole(parameter, scenario):
        parameter = replace(parameter, kind="count")
        listed = _whole_numbers(listed[0], listed[-1])
    elif not is_list:
        listed = _evenly(listed[0], listed[-1])
    numbers = [int(x) if parameter.kind == "count" else x for x in listed]
    if not (valid := [x for x in numbers if is_valid(scenario, parameter, x)]):
        scenario_at(scenario, parameter, numbers[0] if numbers else math.inf)
        raise InputError(f"{quote(values)} has no finite value; give a range such as 1:10")
    return SearchRange(parameter, tuple(valid), is_list, is_typed=True)


def _range_in_network(
    parameter: SweepParameter, scenario: Scenario, network: GeneralNetwork
) -> SearchRange:
    """Return the valid ones of a count's `network_counts`, or else the widest range."""
    if parameter.kind != "count" or parameter.is_named:
        return _widest_range(parameter, scenario)
    counts, holds = network_counts(network, parameter), partial(is_valid, scenario, parameter)
    values = {x for x in counts if holds(x)}
    for pair in pairwise(counts):
        inside, outside = sorted(pair, key=values.__contains__, reverse=True)
        if inside in values and outside not in values:
            values.add(int(last_holding(inside, outside, holds, is_count=True, digits=0)))
    if not values:
        scenario_at(scenario, parameter, counts[0])
    return SearchRange(parameter, tuple(sorted(values)))


def _widest_range(parameter: SweepParameter, scenario: Scenario) -> SearchRange:
    """Return the valid values from 0 to a thousand times the parameter's present size."""
    size = _present_value(parameter, scenario)
    if _is_whole(parameter, scenario):
        counted = replace(parameter, kind="count")
        numbers = _whole_numbers(0, 1000 * max(size, 1))
        return SearchRange(counted, tuple(x for x in numbers if is_valid(scenario, counted, x)))
    steps = [0.0, *(_short((abs(size) or 1) * 10 ** (power / 4)) for power in range(-12, 13))]
    tried = sorted({size, *steps, *(-x for x in steps if size < 0)})
    allowed = [is_valid(scenario, parameter, x) for x in tried]
    first = last = tried.index(size)
    while first and allowed[first - 1]:
        first -= 1
    while last + 1 < len(tried) and allowed[last + 1]:
        last += 1
    values = tried[first : last + 1]
    for inside, outside in ((first, first - 1), (last, last + 1)):
        if 0 <= outside < len(tried) and tried[outside]:
            holds = partial(is_valid, scenario, parameter)
            values.append(
                last_holding(tried[inside], tried[outside], holds, is_count=False, digits=6)
            )
    if last + 1 < len(tried):
        values += [x for x in _evenly(min(values), max(values)) if is_valid(scenario, parameter, x)]
    return SearchRange(parameter, tuple(sorted(set(values))))


def _present_value(parameter: SweepParameter, scenario: Scenario) -> float:
    """Return a named parameter's value, or else a value in the parameter's example range."""
    named = {each.name: float(each.value) for each in scenario.model.parameters}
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
    return value.is_integer() and not any(is_valid(scenario, parameter, x) for x in nearby)


def _whole_numbers(low: float, high: float) -> list[float]:
    """Return whole numbers from `low` to `high`: the first 32, and then ever fewer."""
    first, last = math.ceil(low), math.floor(high)
    offsets = {*range(32), *(round(32 * 1.5**power) for power in range(40))}
    return sorted({last, *(first + offset for offset in offsets if first + offset < last)})


def _evenly(low: float, high: float) -> list[float]:
    return sorted({low, high, *map(_short, np.linspace(low, high, _EVEN_POINTS)[1:-1].tolist())})


def _short(value: float) -> float:
    return float(f"{value:.6g}")
