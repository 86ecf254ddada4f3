"""A sweep before it runs: its axes and each point's scenario and settings, validated once."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from ...core import InputError, Scenario
from ...core.base.errors import in_field, quote
from ...core.base.limits import MAX_CUSTOMERS
from ...core.base.numbers import read_count
from ...core.document.schema import DISTRIBUTION_KEYS, SCHEMA
from ...core.document.variability import VARIABILITY
from ...core.model import GeneralNetwork
from ...core.model.metrics import Metric, Symbols
from ...core.model.product_form import failed_conditions
from ...core.model.system import FOR_QUEUES_ONLY
from ...core.runs.experiment import first_length, read_run_settings
from ...core.runs.settings import Settings, read_run_time
from .axes import MAX_POINTS, AxisInput, SweepAxis, list_items, read_axis
from .formulas import read_metrics
from .parameter import ParameterValue, is_finite
from .unused_stations import without_unused_stations

_CURVE_POINTS = 80
"""The number of evenly spaced values at which a curve of theory is solved."""
_TIMES = [SCHEMA[key].field for key in DISTRIBUTION_KEYS]
_EQUIVALENT_PARAMETERS = (
    {"load", "offered-load", "arrival-rate", "arrival-time"},
    *({f"{key}-rate", f"{key}-time"} for key in _TIMES),
    *({f"{key}-{form}" for form in VARIABILITY} for key in _TIMES),
    {"capacity", "waiting-room"},
    {"demand", "service-rate", "service-time", "service-factor"},
)
"""Groups of parameters that set the same quantity, so that a sweep can use only one of each."""


@dataclass(frozen=True)
class GridPoint:
    """One combination of values, with its scenario and run settings.

    If the combination is invalid, as when K < m, both are None and `problem` says why.
    """

    value: ParameterValue
    family: ParameterValue | None
    scenario: Scenario | None
    settings: Settings | None
    problem: str = ""


@dataclass(frozen=True)
class Grid:
    """The points of a sweep: each value of `vary` for each value of `family`, curve by curve."""

    base: Scenario
    vary: SweepAxis
    family: SweepAxis | None
    points: tuple[GridPoint, ...]
    simulate: bool
    lengths: tuple[float, ...]
    """Shorter run lengths to report as well. They use the start of each point's replications."""
    subsets: tuple[int, ...]
    """Smaller numbers of replications to report as well. They use each point's first ones."""
    questions: tuple[Metric, ...] = ()
    """The questions, such as a cost formula, that are answered at each point."""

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
        questions: str | Iterable[str] = (),
        symbols: Symbols = "LW",
        **run_settings: Any,
    ) -> "Grid":
        """Build the grid from a sweep's typed settings.

        Raises InputError if a setting is invalid or unknown, or if every point is invalid.
        """
        with in_field("vary"):
            vary_axis = read_axis(vary, scenario)
            if not vary_axis.parameter.is_numeric or not all(map(is_finite, vary_axis.values)):
                raise InputError("this needs finite numbers; other values can make a family")
        with in_field("family"):
            family_axis = None if family is None else read_axis(family, scenario)
            _check_pair(vary_axis, family_axis)
        settings = read_run_settings(scenario, **run_settings)
        if scenario.chain and (lengths or subsets):
            raise InputError(FOR_QUEUES_ONLY, "lengths" if lengths else "subsets")
        with in_field("lengths"):
            shorter = _read_lengths(lengths or (), scenario, settings)
        with in_field("subsets"):
            most = settings.replications_of(scenario.system) if subsets else 0
            fewer = sorted({read_count(count, 2, most) for count in list_items(subsets or ())})
        with in_field("questions"):
            asked = tuple(read_metrics(questions, scenario, symbols))
        grid = cls(scenario, vary_axis, family_axis, (), simulate, shorter, tuple(fewer), asked)
        points = tuple(
            grid._grid_point(value, family_value, run_settings)
            for family_value in grid.family_values
            for value in vary_axis.values
        )
        if not any(point.scenario for point in points):
            raise InputError(points[0].problem, "vary")
        return replace(grid, points=points)

    @property
    def family_values(self) -> tuple[ParameterValue | None, ...]:
        """The value of the family for each curve. Without a family there is one curve, for None."""
        return self.family.values if self.family else (None,)

    def scenario_at(self, value: ParameterValue, family_value: ParameterValue | None) -> Scenario:
        """Return the scenario at a value of the swept parameter and a value of the family.

        A station to which nobody comes there is left out. Raises InputError if that scenario is
        invalid.
        """
        changes = [(self.vary.parameter, value)]
        if self.family and family_value is not None:
            changes.insert(0, (self.family.parameter, family_value))
        scenario = self.base
        names = {parameter.name for parameter, _ in changes}
        if "servers" in names and names & {"capacity", "waiting-room"}:
            # The servers are set first, and the old capacity must not contradict them.
            unlimited = {"capacity": None, "waiting_room": None}
            scenario = Scenario.from_dict(scenario.to_dict() | unlimited)
        is_relative = any(parameter.base_name == "relative-load" for parameter, _ in changes)
        read = Scenario.from_dict if is_relative else without_unused_stations
        for parameter, new_value in sorted(
            changes, key=lambda change: (change[0].stage, change[0].base_name != "servers")
        ):
            if parameter.part and parameter.part not in scenario.system.parts:
                continue  # its station has just been left out
            scenario = read(parameter.document_with(scenario, new_value))
        return scenario

    def curve_values(self, curve: int = 0) -> list[Fraction]:
        """Return the swept values and more values between them, for a smooth curve of theory.

        There are no more if that `curve` is of networks that may each need a large Markov chain.
        """
        count = len(self.vary.values)
        models = (x.scenario.model for x in self.points[curve * count :][:count] if x.scenario)
        if any(isinstance(x, GeneralNetwork) and failed_conditions(x) for x in models):
            return sorted({Fraction(value) for value in self.vary.values})
        values = sorted(float(value) for value in self.vary.values)
        low, high = values[0], values[-1]
        more = [] if self.vary.log else np.linspace(low, high, _CURVE_POINTS).tolist()
        if low > 0 and (self.vary.log or high > 15 * low):  # it may be shown on a log axis
            more += np.geomspace(low, high, _CURVE_POINTS - len(more) // 2).tolist()
        texts = (f"{x:.0f}" if self.vary.parameter.kind == "count" else f"{x:.12g}" for x in more)
        return sorted({*map(Fraction, texts), *(Fraction(value) for value in self.vary.values)})

    def _grid_point(
        self,
        value: ParameterValue,
        family_value: ParameterValue | None,
        run_settings: dict[str, Any],
    ) -> GridPoint:
        """Return the point for these values, with a `problem` if they are invalid together."""
        try:
            scenario = self.scenario_at(value, family_value)
            settings = replace(
                read_run_settings(scenario, **run_settings), extra_slice_ends=self.lengths
            )
        except InputError as error:
            return GridPoint(value, family_value, None, None, str(error))
        return GridPoint(value, family_value, scenario, settings)


def _check_pair(vary: SweepAxis, family: SweepAxis | None) -> None:
    """Raise an InputError if the two axes set the same quantity, or make too many points."""
    if family is None:
        return
    names = {vary.parameter.base_name, family.parameter.base_name}
    sets_shape = family.parameter.kind == "distribution" and not vary.parameter.scales_times
    if vary.parameter.part == family.parameter.part and (
        len(names) == 1
        or any(names <= same for same in _EQUIVALENT_PARAMETERS)
        or (sets_shape and vary.parameter.time_key == family.parameter.time_key)
    ):
        raise InputError(
            f"{family.parameter.name} and {vary.parameter.name} set the same thing; change one"
        )
    if (count := len(vary.values) * len(family.values)) > MAX_POINTS:
        raise InputError(f"{count:,} points in all are past the limit of {MAX_POINTS:,}")


def _read_lengths(typed: Any, scenario: Scenario, settings: Settings) -> tuple[float, ...]:
    """Return the shorter run lengths in ascending order, in the unit of the run's own length.

    Raises InputError if one is longer than the run, or if the run length is not fixed.
    """
    lengths = set()
    for item in list_items(typed):
        if settings.precision or settings.doubling:
            raise InputError(
                "these need a run of fixed length; give customers, completions or a time"
            )
        length = (
            read_run_time(item, scenario.system)
            if settings.time
            else read_count(item, 1, MAX_CUSTOMERS)
        )
        if length > first_length(scenario.system, settings):
            raise InputError(f"{quote(item)} is longer than the run; shorten it")
        lengths.add(length)
    return tuple(sorted(lengths))
