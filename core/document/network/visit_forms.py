"""Restating a network's document with routes, with visits and service times, or with demands.

Each form gives the same visits and demands. The document may be invalid: a class whose visits
cannot be worked out then makes one to each of its stations.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Literal

from ...base.errors import InputError
from ...base.tables import Table, value_at
from ...base.units import UnitConverter
from ...model.components import Source
from ...model.distributions.continuous import Normal
from ...model.distributions.phase_type import Exponential
from ...model.job_classes import JobClass
from ..distributions import family_of
from ..field_formulas import is_formula
from ..named_numbers import read_amounts, typed_parameters
from ..numeric_fields import with_formulas_calculated
from ..restructuring import multiplied, named_copy, part_names_of
from ..schema import keys_of
from ..shorthand import without_shorthand
from ..stations import read_service, read_values
from .class_routes import TypedStop, read_routing, with_stops
from .typed_routes import (
    TIME_KEYS,
    as_number,
    as_typed,
    entries_of,
    fraction_text,
    has_visits,
    set_stops,
    shares_service,
    stop_of,
    time_of,
)
from .visits_as_routes import routes_with_visits

Form = Literal["routes", "visits", "demands"]
AmountText = Callable[[Fraction, str], str]
"""Returns the text to type for a value of a kind, such as "time", in the unit of the results."""


def form_of(table: Table, class_name: str) -> Form:
    """Return how a network's document gives the work of a class."""
    if any("demand" in stop_of(station, class_name) for station in table["stations"]):
        return "demands"
    return "visits" if has_visits(table, class_name) else "routes"


def calculated(table: Table, inner: Table) -> Table:
    """Return a table of a document without short forms or formulas, or raise an InputError."""
    return with_formulas_calculated(
        without_shorthand(inner), read_amounts(table, skip_invalid=True)
    )


def source_of(table: Table, holder: Table, unit: str | None) -> Source | None:
    """Return the source in one table of a document, or None if that has no valid arrivals."""
    if "arrival" not in holder:
        return None
    try:
        typed = calculated(table, {"arrival": holder["arrival"]})
        return Source(0, **read_values(keys_of(Source), typed, UnitConverter.of(unit)))
    except InputError:
        return None


def mean_service(table: Table, stop: Table, unit: str | None) -> Fraction | None:
    """Return a stop's mean service time or its demand, or None if that cannot be read."""
    try:
        typed = calculated(table, time_of(stop))
        if "demand" in typed:
            return UnitConverter.of(unit).read("time", typed["demand"])
        return read_service(typed, UnitConverter.of(unit)).exact_mean
    except InputError:
        return None


def visits_of(table: Table, class_name: str) -> tuple[Fraction, ...]:
    """Return the visits of a class to each station. Its arrivals must not be at the stations."""
    names, stops = part_names_of(table), [stop_of(x, class_name) for x in table["stations"]]
    holder, key = next((x, key) for name, x, key in entries_of(table) if name == class_name)
    any_time = Exponential(Fraction(1))
    try:
        typed = []
        for stop in stops:
            path = calculated(table, {k: x for k, x in stop.items() if k not in TIME_KEYS})
            visits = as_number(path["visits"]) if "visits" in path else None
            each = TypedStop("", any_time, visits, None, read_routing(path, "routing", names))
            if "demand" in stop:
                each = each._replace(visits=Fraction(1) if visits is None else visits)
            typed.append(each if stop.keys() & TIME_KEYS else each._replace(service=None))
        way_in = calculated(table, {k: holder[k] for k in (key, "dispatch") if k in holder})
        entry = read_routing(way_in, key, names)
        job_class = JobClass("", (), (), 1 if "jobs" in holder else None)
        source = None if job_class.is_closed else Source(0, any_time)
        entry = entry if entry and entry.routes else None
        return with_stops(job_class, source, entry, typed, names, None).visits
    except InputError:
        return tuple(Fraction(bool(stop.keys() & TIME_KEYS)) for stop in stops)


def with_form(table: Table, form: Form, unit: str | None, text_of: AmountText) -> Table:
    """Return a copy of a network's document with every class in this form.

    `unit` is that of the results. A demand is exponential, so other service times keep only their
    mean. Service rates by state have no demand, and stay beside their visits.
    """
    table = named_copy(table)
    by_class: dict[str, list[Table]] = {}
    for name, holder, key in entries_of(table):
        stops = by_class[name] = [stop_of(station, name) for station in table["stations"]]
        if (old := form_of(table, name)) == form:
            continue
        visits = visits_of(table, name)
        by_class[name] = [
            _restated(table, stop, count, form, mean_service(table, stop, unit), text_of)
            for stop, count in zip(stops, visits, strict=True)
        ]
        if form == "routes":
            holder[key] = _replace_visits_by_routes(part_names_of(table), by_class[name], visits)
        elif old == "routes":
            holder.pop(key, None)
            holder.pop("dispatch", None)
    for index, station in enumerate(table["stations"]):
        own = {name: stops[index] for name, stops in by_class.items()}
        set_stops(station, own, share=shares_service(station))
    return table


def _restated(
    table: Table,
    stop: Table,
    visits: Fraction,
    form: Form,
    mean: Fraction | None,
    text_of: AmountText,
) -> Table:
    """Return a stop with a demand, or else with visits and a service time, and without routes.

    `mean` is its `mean_service`.
    """
    typed = {"visits": stop.get("visits", fraction_text(visits))}
    if "demand" in stop and mean == 0:
        return {"visits": "0"} if form == "visits" else {}
    if "demand" in stop:
        time = _scaled(table, stop["demand"], mean, 1 / (visits or 1), text_of)
        return typed | {"service": {"distribution": "exponential", "mean": time}}
    if form == "demands" and value_at(stop, "service.by_state") is None:
        is_truncated = mean is not None and family_of(stop["service"]) is Normal
        time = None if is_truncated else value_at(stop, "service.mean")
        return {"demand": _scaled(table, time, mean, visits, text_of)}
    return typed | time_of(stop)


def _replace_visits_by_routes(
    names: Sequence[str], stops: Sequence[Table], visits: Sequence[Fraction]
) -> Table:
    """Give a class's stops the routes that make these visits, and return those of its entry."""
    stations = list(zip(names, stops, visits, strict=True))
    entry, rows = routes_with_visits({x: n for x, stop, n in stations if n and "service" in stop})
    for name, stop, _ in stations:
        stop.pop("visits", None)
        if routing := rows.get(name):
            stop["routing"] = as_typed(routing)
    return as_typed(entry)


def _scaled(
    table: Table, typed: object, value: Fraction | None, factor: Fraction | float, text: AmountText
) -> object:
    """Return a time, which is `typed` and has a `value` if that is known, times a factor."""
    names = typed_parameters(table)
    if factor == 0:
        return "0"
    if value is None or (typed is not None and factor == 1):
        return "" if typed is None else typed
    if is_formula(typed, names) and Fraction(f"{float(factor):g}") == factor:
        return multiplied(typed, float(factor), names)
    return text(value * Fraction(factor), "time")
