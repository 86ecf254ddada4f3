"""Making a network's document open or closed, and giving it one source or several classes.

`unit` is the time unit of the results, and `text_of` writes a value in it.
"""

from contextlib import suppress
from copy import deepcopy
from fractions import Fraction
from itertools import islice

from ...base.errors import InputError
from ...base.tables import Table, normalize_key
from ..named_numbers import typed_parameters
from ..restructuring import halved_arrivals, named_copy, part_names_of, unused_names
from ..schema import JOB_CLASS_KEYS, SCHEMA
from .typed_routes import (
    TIME_KEYS,
    as_number,
    entries_of,
    even_routes,
    fraction_text,
    has_visits,
    reroute,
    routes_of,
    set_stop,
    set_stops,
    stop_of,
    successor_of,
    time_of,
)
from .visit_forms import AmountText, calculated, mean_service, source_of, visits_of, with_form

_FIRST_LOAD = Fraction(7, 10)
"""The load that the classes' first arrival rates put on the busiest station."""


def has_arrivals_at_stations(table: Table) -> bool:
    """Return whether a network's document has neither jobs, nor one source, nor classes."""
    return not table.keys() & {"jobs", "arrival", "classes"}


def with_one_source(table: Table, unit: str | None, text_of: AmountText) -> Table:
    """Return a copy of a network's document with the arrivals of its stations at the top.

    Several streams become one Poisson stream of the same rate of customers, split at random.
    """
    table = named_copy(table)
    fed = [station for station in table["stations"] if "arrival" in station]
    if not fed and not has_arrivals_at_stations(table):
        return table
    first = table["stations"][0]["name"]
    streams = [(station, {station["name"]: 1}) for station in fed]
    if "arrival" in table:
        streams.append((table, routes_of(table) or {first: 1}))
    rates: dict[str, Fraction] = {}
    for holder, routes in streams:
        source = source_of(table, holder, unit)
        for name, share in routes.items():
            rate = (source.customer_rate if source else 1) * as_number(share)
            rates[name] = rates.get(name, Fraction(0)) + rate
    total = sum(rates.values(), Fraction(0)) or Fraction(1)
    arrival = {"distribution": "exponential", "rate": text_of(total, "rate")}
    arrival = streams[0][0]["arrival"] if len(streams) == 1 else arrival
    for station in fed:
        del station["arrival"]
    routing = {name: fraction_text(rate / total) for name, rate in rates.items()}
    return table | {"arrival": arrival, "routing": routing or {first: "1"}}


def with_arrivals_at_stations(table: Table, unit: str | None, text_of: AmountText) -> Table:
    """Return a copy of a network's document with routes, and arrivals where customers enter.

    Arrivals that were split among several stations become a Poisson stream at each.
    """
    table = with_form(as_open(table, 0, unit, text_of), "routes", unit, text_of)
    source, names = source_of(table, table, unit), part_names_of(table)
    if not any(station.get("routing") for station in table["stations"]) and not routes_of(table):
        for station, following in zip(table["stations"], names[1:], strict=False):
            station["routing"] = {following: "1"}
    routes = routes_of(table) or {names[0]: 1}
    shares = {normalize_key(name): x for name, x in _calculated_routes(table, routes).items() if x}
    arrival = table.pop("arrival")
    for station in table["stations"]:
        if share := shares.get(normalize_key(station["name"])):
            rate = text_of(share * (source.customer_rate if source else 1), "rate")
            poisson = {"distribution": "exponential", "rate": rate}
            station["arrival"] = arrival if len(shares) == 1 else poisson
    return {key: value for key, value in table.items() if key not in ("routing", "dispatch")}


def _calculated_routes(table: Table, routes: Table) -> dict[str, Fraction]:
    """Return the probability of each route, which is 0 where it cannot be read."""
    probabilities = dict.fromkeys(routes, Fraction(0))
    for name, typed in routes.items():
        with suppress(InputError):
            routing = calculated(table, {"routing": {name: typed}})["routing"]
            probabilities[name] = as_number(routing[name])
    return probabilities


def as_closed(table: Table, index: int, unit: str | None, text_of: AmountText) -> Table:
    """Return a copy of a network's document in which the class at `index` has jobs.

    A cycle begins where its customers entered, and ends where they left.
    """
    table = with_one_source(table, unit, text_of)
    _, holder, key = entries_of(table)[index]
    holder.pop("arrival", None)
    holder.setdefault("jobs", f"{SCHEMA['jobs'].example:g}")
    has_routes = any(station.get("routing") for station in table["stations"])
    if key == "routing" and has_routes and [*routes_of(holder)] == part_names_of(table)[:1]:
        del holder[key]
        holder.pop("dispatch", None)
    return table


def as_open(table: Table, index: int, unit: str | None, text_of: AmountText) -> Table:
    """Return a copy of a network's document in which the class at `index` has one source.

    In place of jobs it gets Poisson arrivals with which every station keeps up. Its customers leave
    where its cycles ended.
    """
    table = with_one_source(table, unit, text_of)
    name, holder, key = entries_of(table)[index]
    if "arrival" in holder:
        return table
    stations, visits = table["stations"], visits_of(table, name)
    visited = [(x, count) for x, count in zip(stations, visits, strict=True) if count]
    loads = [Fraction(0)]
    for station, count in visited:
        stop = stop_of(station, name)
        work = (mean_service(table, stop, unit) or 0) * (1 if "demand" in stop else count)
        is_unlimited = "servers" in station and not as_number(station["servers"])
        loads.append(Fraction(0 if is_unlimited else work / as_number(station.get("servers", 1))))
    rate = _FIRST_LOAD / (max(loads) or 1) / len(table.get("classes", [table]))
    totals = (_calculated_routes(table, routes_of(stop_of(x, name))).values() for x, _ in visited)
    if visited and not has_visits(table, name) and all(sum(x) > 1 - 1e-9 for x in totals):
        first = next(iter(routes_of(holder, key)), visited[0][0]["name"])
        for station, _ in visited:
            stop = stop_of(station, name)
            reroute(stop, "routing", first, None, typed_parameters(table))
            set_stop(table, station, name, stop)
        holder[key] = {first: "1"}
    for closed_key in ("jobs", "think_time"):
        holder.pop(closed_key, None)
    text = text_of(Fraction(f"{float(rate):.2g}"), "rate")
    holder["arrival"] = {"distribution": "exponential", "rate": text}
    return table


def side_by_side(table: Table, index: int) -> Table:
    """Return a copy of a network's document in which a class enters evenly at its stations.

    `index` is that of the class. If it went through the stations in one line, it then visits just
    the one that it enters. Other routes stay.
    """
    table = named_copy(table)
    name, holder, key = entries_of(table)[index]
    served = [x for x in table["stations"] if stop_of(x, name).keys() & TIME_KEYS]
    stops = [stop_of(station, name) for station in served]
    if sum(successor_of(stop) is not None for stop in stops) >= len(stops) - 1 and all(
        successor_of(stop) or not routes_of(stop) for stop in stops
    ):
        for station, stop in zip(served, stops, strict=True):
            set_stop(table, station, name, time_of(stop))
    holder[key] = even_routes([station["name"] for station in served or table["stations"]])
    return table


def with_job_classes(table: Table, unit: str | None, text_of: AmountText) -> Table:
    """Return a copy of a network's document with its customers split into two like classes.

    Each gets half of the arrivals, as in `with_classes`, or of the jobs, but at least one. Each has
    its own service times, except where those are rates by state.
    """
    table = with_one_source(table, unit, text_of)
    own = {key: table.pop(key) for key in JOB_CLASS_KEYS if key in table}
    if "routing" in table:
        own["enters"] = table.pop("routing")
    if "arrival" in own:
        own["arrival"] = halved_arrivals(own["arrival"], typed_parameters(table))
    classes = [{"name": x} | deepcopy(own) for x in islice(unused_names(table, "classes"), 2)]
    if (jobs := as_number(own.get("jobs"))) >= 1 and jobs.denominator == 1:
        classes[0]["jobs"], classes[1]["jobs"] = str(jobs - jobs // 2), str(max(jobs // 2, 1))
    for station in table["stations"]:
        stop = stop_of(station, "")
        set_stops(station, {each["name"]: stop for each in classes})
    return table | {"classes": classes}
