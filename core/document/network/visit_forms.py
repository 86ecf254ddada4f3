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
from ...model.job_classes import JobClass, Routing, routes_for_visits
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
    entrances,
    fraction_text,
    is_counted,
    set_stops,
    shares_service,
    stop_of,
)

Form = Literal["routes", "visits", "demands"]
AmountText = Callable[[Fraction, str], str]
"""Returns the text to type for a value of a kind, such as "time", in the unit of the results."""


def form_of(table: Table, class_name: str) -> Form:
    """Return how a network's document gives the work of a class."""
    if any("demand" in stop_of(station, class_name) for station in table["stations"]):
        return "demands"
    return "visits" if is_counted(table, class_name) else "routes"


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
        typed = calculated(table, {key: stop[key] for key in TIME_KEYS if key in stop})
        if "demand" in typed:
            return UnitConverter.of(unit).read("time", typed["demand"])
        return read_service(typed, UnitConverter.of(unit)).exact_mean
    except InputError:
        return None


def visits_of(table: Table, class_name: str) -> tuple[Fraction, ...]:
    """Return the visits of a class to each station. Its arrivals must not be at the stations."""
    names, stops = part_names_of(table), [stop_of(x, class_name) for x in table["stations"]]
    holder, key = next((x, key) for name, x, key in entrances(table) if name == class_name)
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
    for name, holder, key in entrances(table):
        stops = [stop_of(station, name) for station in table["stations"]]
        by_class[name] = stops
        if (old := form_of(table, name)) == form:
            continue
        visits = visits_of(table, name)
        restated = []
        for stop, count in zip(stops, visits, strict=True):
            mean = mean_service(table, stop, unit)
            typed = {"visits": stop.get("visits", fraction_text(count))}
            if "demand" in stop and mean == 0:
                restated.append({"visits": "0"} if form == "visits" else {})
            elif "demand" in stop:
                time = _scaled(table, stop["demand"], mean, 1 / (count or 1), text_of)
                restated.append(typed | {"service": {"distribution": "exponential", "mean": time}})
            elif form == "demands" and value_at(stop, "service.by_state") is None:
                is_cut = mean is not None and family_of(stop["service"]) is Normal
                time = None if is_cut else value_at(stop, "service.mean")
                restated.append({"demand": _scaled(table, time, mean, count, text_of)})
            else:
                restated.append(typed | {k: stop[k] for k in TIME_KEYS if k in stop})
        if form == "routes":
            visits = [x if "service" in y else 0 * x for x, y in zip(visits, restated, strict=True)]
            holder[key], routings = _typed_routes(visits, part_names_of(table))
            for stop, routing in zip(restated, routings, strict=True):
                stop.pop("visits", None)
                stop |= {"routing": routing} if routing else {}
        elif old == "routes":
            holder.pop(key, None)
            holder.pop("dispatch", None)
        by_class[name] = restated
    for index, station in enumerate(table["stations"]):
        own = {name: stops[index] for name, stops in by_class.items()}
        set_stops(station, own, share=shares_service(station))
    return table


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


def _typed_routes(visits: Sequence[Fraction], names: Sequence[str]) -> tuple[Table, list[Table]]:
    """Return the routes of the entry and of each station that make these visits.

    If the first station has one visit more than all the others, it is their central server.
    """

    def typed(routing: Routing) -> Table:
        return {names[to]: fraction_text(p) for to, p in routing.routes}

    visited = [index for index, count in enumerate(visits) if count]
    if not visited:
        return {}, [{} for _ in names]
    hub, *others = visited
    if (spare := visits[hub] - 1 - sum(visits[index] for index in others)) < 0:
        entry, routings = routes_for_visits(visits)
        return typed(entry), [typed(x) if n else {} for x, n in zip(routings, visits, strict=True)]
    shares = {hub: spare} | {index: visits[index] for index in others}
    routings = [{names[hub]: "1"} if count else {} for count in visits]
    routings[hub] = {names[i]: fraction_text(x / visits[hub]) for i, x in shares.items() if x}
    return {names[hub]: "1"}, routings
