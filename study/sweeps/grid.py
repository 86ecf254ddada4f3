"""A sweep before it runs: its axes and each point's scenario and settings, validated once."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from ...core import InputError, Scenario
from ...core.base.errors import in_field, quoted
from ...core.base.limits import MAX_CUSTOMERS
from ...core.base.numbers import read_count
from ...core.document.schema import TIMES
from ...core.runs.experiment import first_length
from ...core.runs.settings import Settings, read_run_time, read_settings
from .axes import MAX_POINTS, AxisInput, SweepAxis, list_items, read_axis
from .parameter import Setting, is_finite

_CURVE_POINTS = 80
_SAME_THING = (
    {"load", "offered-load", "arrival-rate", "arrival-time"},
    *({f"{key}-rate", f"{key}-time"} for key in TIMES),
    {"capacity", "waiting-room"},
)


@dataclass(frozen=True)
class GridPoint:
    """One combination of values. One that makes no queue, as K < m, has a `problem` instead."""

    value: Setting
    family: Setting | None
    scenario: Scenario | None
    settings: Settings | None
    problem: str = ""


@dataclass(frozen=True)
class Grid:
    base: Scenario
    vary: SweepAxis
    family: SweepAxis | None
    spots: tuple[GridPoint, ...]
    simulate: bool
    lengths: tuple[float, ...]
    """Shorter runs to report too: prefixes of each point's replications."""
    subsets: tuple[int, ...]
    """Fewer replications to report too: the first of each point's."""

    @classmethod
    def read(
        cls,
        scenario: Scenario,
        vary: AxisInput,
        family: AxisInput | None = None,
        *,
        simulate: bool = True,
        lengths: Any = None,
        subsets: Any = None,
        **options: Any,
    ) -> "Grid":
        with in_field("vary"):
            along = read_axis(vary, scenario)
            if not along.parameter.is_numeric or not all(map(is_finite, along.values)):
                raise InputError("this needs finite numbers; other values can make a family")
        with in_field("family"):
            across = None if family is None else read_axis(family, scenario)
            _check_pair(along, across)
        settings = read_settings(scenario.system, **options)
        with in_field("lengths"):
            shorter = _read_lengths(lengths or (), scenario, settings)
        with in_field("subsets"):
            most = settings.replications_of(scenario.system)
            fewer = sorted({read_count(count, 2, most) for count in list_items(subsets or ())})
        grid = cls(scenario, along, across, (), simulate, shorter, tuple(fewer))
        spots = tuple(
            grid._spot(value, member, options) for member in grid.members for value in along.values
        )
        if not any(spot.scenario for spot in spots):
            raise InputError(spots[0].problem, "vary")
        return replace(grid, spots=spots)

    @property
    def members(self) -> tuple[Setting | None, ...]:
        """One for each curve."""
        return self.family.values if self.family else (None,)

    def scenario_at(self, value: Setting, member: Setting | None) -> Scenario:
        turns = [(self.vary.parameter, value)]
        if self.family and member is not None:
            turns.insert(0, (self.family.parameter, member))
        scenario = self.base
        names = {parameter.name for parameter, _ in turns}
        if "servers" in names and names & {"capacity", "waiting-room"}:
            # Both are replaced, and on the way the old buffer must not contradict the new servers.
            free = {"capacity": None, "waiting_room": None}
            scenario = Scenario.from_dict(scenario.to_dict() | free)
        for parameter, setting in sorted(
            turns, key=lambda turn: (turn[0].stage, turn[0].role != "servers")
        ):
            scenario = Scenario.from_dict(parameter.turn(scenario, setting))
        return scenario

    def curve_values(self) -> list[Setting]:
        """The swept values and more between them, for smooth lines of theory."""
        values = sorted(float(value) for value in self.vary.values)
        low, high = values[0], values[-1]
        more = [] if self.vary.log else np.linspace(low, high, _CURVE_POINTS).tolist()
        if low > 0 and (self.vary.log or high > 15 * low):  # it may be shown on a log axis
            more += np.geomspace(low, high, _CURVE_POINTS - len(more) // 2).tolist()
        texts = (f"{x:.0f}" if self.vary.parameter.kind == "count" else f"{x:.12g}" for x in more)
        return sorted({*map(Fraction, texts), *(Fraction(value) for value in self.vary.values)})

    def _spot(self, value: Setting, member: Setting | None, options: dict[str, Any]) -> GridPoint:
        try:
            scenario = self.scenario_at(value, member)
            settings = replace(read_settings(scenario.system, **options), checkpoints=self.lengths)
        except InputError as error:
            return GridPoint(value, member, None, None, str(error))
        return GridPoint(value, member, scenario, settings)


def _check_pair(vary: SweepAxis, family: SweepAxis | None) -> None:
    if family is None:
        return
    names = {vary.parameter.role, family.parameter.role}
    reshaped = family.parameter.kind == "distribution" and vary.parameter.stage == 0
    if vary.parameter.part == family.parameter.part and (
        len(names) == 1
        or any(names <= same for same in _SAME_THING)
        or (reshaped and vary.parameter.role.startswith(family.parameter.role))
    ):
        raise InputError(
            f"{family.parameter.name} and {vary.parameter.name} set the same thing; change one"
        )
    if (count := len(vary.values) * len(family.values)) > MAX_POINTS:
        raise InputError(f"{count:,} points in all are past the limit of {MAX_POINTS:,}")


def _read_lengths(typed: Any, scenario: Scenario, settings: Settings) -> tuple[float, ...]:
    lengths = set()
    for item in list_items(typed):
        if settings.precision or settings.doubling:
            raise InputError("these need a run of fixed length; give customers or a time")
        length = (
            read_run_time(item, scenario.system)
            if settings.time
            else read_count(item, 1, MAX_CUSTOMERS)
        )
        if length > first_length(scenario.system, settings):
            raise InputError(f"{quoted(item)} is longer than the run; shorten it")
        lengths.add(length)
    return tuple(sorted(lengths))
