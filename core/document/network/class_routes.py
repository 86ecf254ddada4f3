"""Reading where one class of a network enters, how it is served, and where it goes."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...base.errors import InputError, in_field, quote, suggestion
from ...base.limits import MAX_STEPS
from ...base.numbers import read_number
from ...base.tables import Table, normalize_key, normalize_keys
from ...base.units import UnitConverter
from ...model import Distribution
from ...model.components import Route, Source
from ...model.distributions.phase_type import Exponential
from ...model.job_classes import Entry, JobClass, Routing, Stop, routes_for_visits
from ..schema import SCHEMA


class TypedStop(NamedTuple):
    """What a document says about one class at one station, each part of it valid by itself."""

    field: str
    """The table that holds it, for messages, such as "stations.cpu.classes.batch"."""
    service: Distribution | None = None
    visits: Fraction | None = None
    demand: Fraction | None = None
    routing: Routing | None = None

    def over(self, default: "TypedStop") -> "TypedStop":
        """Return a class's own values, with those that it leaves open from the station's."""
        timed = self if self.service or self.demand is not None else default
        has_path = self.routing is not None or (self.visits, self.demand) != (None, None)
        path = self if has_path else default
        return TypedStop(self.field, timed.service, path.visits, timed.demand, path.routing)


def within(field: str) -> AbstractContextManager[Any]:
    """Return `in_field` for a field, or a context that does nothing for the top of the file."""
    return in_field(field) if field else nullcontext()


def read_exactly(key: str, table: Table, converter: UnitConverter) -> Fraction | None:
    """Return a table's valid number or time under a key of the schema, or None if it has none."""
    if key not in table:
        return None
    SCHEMA[key].read(table[key], converter)
    return converter.read(SCHEMA[key].kind, table[key])


def read_routing(table: Table, key: str, names: Sequence[str]) -> Routing | None:
    """Return the routes under `key` with the table's `dispatch`, or None if the key is missing.

    The key holds probabilities by station name, or one name. Routes of probability 0 are dropped,
    and a sum within 1e-9 of 1 is scaled to exactly 1.
    """
    rule = normalize_key(table.get("dispatch", "random"))
    dispatch = SCHEMA["dispatch"].read(rule.replace("_", "-"))
    if key not in table:
        if dispatch != "random":
            raise InputError(f'this chooses among routes; add them as "{key}"', "dispatch")
        return None
    is_name = key == "enters" and isinstance(table[key], str | int)
    with in_field(key):
        routes = _read_routes({table[key]: 1} if is_name else table[key], names)
    if dispatch == "random" or len(routes) < 2:
        return Routing(routes)
    each = sum(route.probability for route in routes) / Fraction(len(routes))
    return Routing(tuple(Route(route.to, each) for route in routes), dispatch)


def _read_routes(typed: Mapping[Any, Any], names: Sequence[str]) -> tuple[Route, ...]:
    indices = {normalize_key(name): index for index, name in enumerate(names)}
    routes: dict[int, Fraction] = {}
    for key, value in normalize_keys(typed).items():
        if key not in indices:
            raise InputError(f"there is no station {quote(key)}; {suggestion(key, names)}")
        with in_field(names[indices[key]]):
            if not 0 <= (probability := read_number(value)) <= 1:
                raise InputError(f"{quote(value)} must be from 0 to 1, as in 0.7 or 70%")
        routes[indices[key]] = probability
    total = sum(routes.values(), Fraction(0))
    if total > 1 + Fraction(1, 10**9):
        reason = f"these probabilities add up to {float(total):.10g}; they must not exceed 1"
        raise InputError(reason)
    scale = total if abs(total - 1) < 1e-9 else 1  # so that thirds typed as decimals add up to 1
    return tuple(Route(to, p / scale) for to, p in sorted(routes.items()) if p)


def with_stops(
    job_class: JobClass,
    source: Source | None,
    entry: Routing | None,
    typed: Sequence[TypedStop],
    names: Sequence[str],
    unit: str | None,
) -> JobClass:
    """Return a class with its stops, and with the entry of its `source` or of its cycles.

    `job_class` has only the entries of the stations' own arrivals so far. A class with neither
    routes nor visits makes one visit to each station that has a service time for it.
    """
    counted = next((x for x in typed if x.visits is not None or x.demand is not None), None)
    routed = next((x for x in typed if x.routing and x.routing.routes), None)
    if counted:
        key = f"{counted.field}.{'visits' if counted.demand is None else 'demand'}"
        if routed or (entry and len(entry.routes) > 1):
            where = f"{routed.field} has a routing" if routed else "the arrivals are split"
            reason = f"this is in place of routes, and {where}; keep the routes or the visits"
            raise InputError(reason, key)
        if job_class.entries:
            reason = "this does not go with arrivals at a station; move them to the top of the file"
            raise InputError(reason, key)
    if counted or not (routed or entry or job_class.entries):
        entry, stops = _stops_by_visits(typed, unit)
        return _with_entry(replace(job_class, stops=stops), source, entry)
    if source or job_class.is_closed:
        first = next((i for i, x in enumerate(typed) if x.service), 0)
        job_class = _with_entry(job_class, source, entry or Routing((Route(first, Fraction(1)),)))
    job_class = replace(job_class, stops=_stops_by_routes(job_class, typed))
    job_class = _with_cycle_ends(job_class, typed, names)
    _check_exits(job_class, typed, names)
    return job_class


def _with_entry(job_class: JobClass, source: Source | None, routing: Routing) -> JobClass:
    source = source and replace(source, station=routing.routes[0].to)
    return replace(job_class, entries=(Entry(source, routing), *job_class.entries))


def _missing_service(stop: TypedStop) -> InputError:
    reason = "this is missing; add a [service] table with a distribution"
    return InputError(reason, f"{stop.field}.service")


def _stops_by_visits(
    typed: Sequence[TypedStop], unit: str | None
) -> tuple[Routing, tuple[Stop | None, ...]]:
    """Return the entry and the stops of a class that has visits or demands in place of routes."""
    visits, services = [], []
    for stop in typed:
        count = Fraction(bool(stop.service or stop.demand)) if stop.visits is None else stop.visits
        if stop.demand == 0:
            count = Fraction(0)
        service = stop.service
        if stop.demand and count:
            service = Exponential(stop.demand / count).mark_unit(unit)
        if count and not service:
            raise _missing_service(stop)
        visits.append(count)
        services.append(service)
    if not any(visits):
        reason = "no station is visited; give one a service time and visits, or a demand"
        raise InputError(reason, typed[0].field)
    if sum(visits) > MAX_STEPS:
        raise InputError(f"the visits add up to over {MAX_STEPS:,}, which is the limit", "stations")
    entry, routings = routes_for_visits(visits)
    return entry, tuple(
        Stop(service, routing, count, stop.demand) if count else None
        for stop, service, routing, count in zip(typed, services, routings, visits, strict=True)
    )


def _stops_by_routes(job_class: JobClass, typed: Sequence[TypedStop]) -> tuple[Stop | None, ...]:
    """Return a stop for each station that the routes reach from the class's entries."""
    stops: list[Stop | None] = [None] * len(typed)
    reached = [route.to for entry in job_class.entries for route in entry.routing.routes]
    for index in reached:
        if stops[index] is None:
            if not (service := typed[index].service):
                raise _missing_service(typed[index])
            stops[index] = Stop(service, routing := typed[index].routing or Routing())
            reached += [route.to for route in routing.routes]
    return tuple(stops)


def _with_cycle_ends(
    job_class: JobClass, typed: Sequence[TypedStop], names: Sequence[str]
) -> JobClass:
    """Return a closed class whose routes all add up to 1 with its returns as the ends of cycles."""
    stops = job_class.stops
    if not job_class.is_closed or any(stop and stop.routing.exit_probability for stop in stops):
        return job_class
    (first, _), *others = job_class.entries[0].routing.routes
    if others:
        reason = "no cycle ever ends; let the routes of some station add up to less than 1"
        raise InputError(reason, f"{typed[first].field}.routing")

    def without_return(stop: Stop | None, field: str) -> Stop | None:
        routes = tuple(route for route in stop.routing.routes if route.to != first) if stop else ()
        if stop is None or routes == stop.routing.routes:
            return stop
        if stop.routing.dispatch != "random":
            reason = (
                f"a cycle ends on returning to {names[first]}, which must not be one of these "
                "choices; put another station first"
            )
            raise InputError(reason, f"{field}.dispatch")
        return replace(stop, routing=Routing(routes))

    fields = [each.field for each in typed]
    return replace(job_class, stops=tuple(map(without_return, stops, fields)))


def _check_exits(job_class: JobClass, typed: Sequence[TypedStop], names: Sequence[str]) -> None:
    """Raise an InputError unless a class can always leave or end its cycle soon enough."""
    reach = job_class.reach | np.eye(len(names), dtype=bool)
    exits = np.array([not stop or stop.routing.exit_probability > 0 for stop in job_class.stops])
    if len(trapped := np.flatnonzero(~reach[:, exits].any(axis=1))):
        loop = min((np.flatnonzero(reach[index]) for index in trapped), key=len)
        through = ", ".join(names[int(index)] for index in loop[:8])
        if len(loop) > 8:
            through += ", …"
        fix = "let the routes of one of these stations add up to less than 1"
        if job_class.is_closed:
            first = names[job_class.entries[0].routing.routes[0].to]
            fix = f"add a route from one of these stations to {first}"
        reason = f"nobody ever leaves the loop through {through}; {fix}"
        raise InputError(reason, f"{typed[loop[-1]].field}.routing")
    try:
        visits = np.abs(job_class.visits_with(lambda x: [float(p) for _, p in x.routes])).sum()
    except np.linalg.LinAlgError:
        visits = np.inf
    if not visits <= MAX_STEPS:
        reason = f"a customer would make over {MAX_STEPS:,} visits, which is the limit"
        raise InputError(f"{reason}; let more leave", "stations")
