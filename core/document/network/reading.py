"""Reading a document with [[stations]] into a network."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from ...base.errors import InputError, in_field, quote, suggestion
from ...base.limits import MAX_CLASSES, MAX_STATIONS
from ...base.tables import Table, normalize_key, normalize_keys, refuse_unknown, value_at
from ...base.units import UnitConverter
from ...model import GeneralNetwork, Network
from ...model.base_system import Wording
from ...model.components import Route, Source, Station
from ...model.distributions.mixtures import merge_streams
from ...model.distributions.phase_type import Exponential
from ...model.job_classes import Entry, JobClass, Routing
from ..combinations import check_arrival_rates, check_combination, check_station_rates
from ..part_tables import part_tables
from ..schema import (
    JOB_CLASS_KEYS,
    NETWORK_KEYS,
    SCHEMA,
    SOURCE_KEYS,
    STATION_KEYS,
    STOP_KEYS,
    keys_of,
)
from ..stations import read_service, read_station, read_values
from ..wording import wording_of_times
from .class_routes import TypedStop, read_exactly, read_routing, with_stops, within
from .rules import check_network, network_notes

NOBODY_COMES = "nobody ever gets here"
"""How the error about a station without customers begins. Sweeps recognise it by this."""


class _Item(NamedTuple):
    """The table of a class or station. The one class of a network without any is the document."""

    field: str
    name: str
    table: Table


def read_network(table: Table, converter: UnitConverter) -> Network:
    """Return the network of a document: a plain `Network` if that can describe it."""
    for key in table:
        if key not in NETWORK_KEYS:
            fix = "move it into a station" if key in STATION_KEYS else "networks have none"
            fix = 'a closed network has "jobs"' if key == "population" else fix
            raise InputError(f"this does not go with [[stations]]; {fix}", key)
    items = [_Item(*each) for each in part_tables(table, "stations", MAX_STATIONS)]
    names, class_items = [item.name for item in items], _class_items(table)
    typed, own_entries, wording = [], [], {}
    for index, item in enumerate(items):
        with in_field(item.field):
            refuse_unknown(item.table, STATION_KEYS, "a station")
            typed.append(_read_stops(item, class_items, names, converter, wording))
            own_entries += _own_entry(item, index, table, converter)
    classes = []
    for index, item in enumerate(class_items):
        with within(item.field):
            job_class, source, entry = _read_class(item, index, own_entries, names, converter)
        stops = [row[index] for row in typed]
        classes.append(with_stops(job_class, source, entry, stops, names, converter.unit))
        wording |= wording_of_times(item.table, converter, f"{item.name}." if item.name else "")
    stations = tuple(_read_stations(items, classes, converter))
    for item in items:
        wording |= wording_of_times(item.table, converter, f"{item.name}.")
    if plain := _as_plain_network(stations, classes, converter.unit, wording):
        return plain
    sources = tuple(source for each in classes for source in each.sources)
    network = GeneralNetwork(
        sources, stations, (), converter.unit, wording, job_classes=tuple(classes)
    )
    check_network(network)
    return replace(network, reading_notes=tuple(network_notes(network)))


def _class_items(table: Table) -> list[_Item]:
    if "classes" not in table:
        return [_Item("", "", table)]
    for key in ("jobs", "think_time", "arrival", "routing", "dispatch"):
        if key in table:
            fix = 'give each class its "enters"' if key == "routing" else "move it into a class"
            raise InputError(f"this does not go with [[classes]]; {fix}", key)
    return [_Item(*each) for each in part_tables(table, "classes", MAX_CLASSES)]


def _read_stops(
    station: _Item,
    classes: Sequence[_Item],
    names: Sequence[str],
    converter: UnitConverter,
    wording: dict[str, Wording],
) -> list[TypedStop]:
    """Return what a station says about each class, and add the classes' own times to `wording`."""
    default = _read_stop(station.field, station.table, names, converter)
    with in_field("classes"):
        own = normalize_keys(station.table.get("classes", {}))
        known = [each.name for each in classes if each.name]
        for key in own.keys() - {*map(normalize_key, known)}:
            fix = suggestion(key, known) if known else "add [[classes]] at the top of the file"
            raise InputError(f"there is no class {quote(key)}; {fix}")
    if not (default.service or default.demand is not None or own):
        raise InputError("this is missing; add a [service] table with a distribution", "service")
    stops = []
    for each in classes:
        field = f"classes.{each.name}"
        if (typed := own.get(normalize_key(each.name))) is None:
            has_no_time = each.name and not (default.service or default.demand)
            own_field = f"{station.field}.{field}"  # where a missing service time is reported
            stops.append(default._replace(field=own_field) if has_no_time else default)
            continue
        with in_field(field):
            refuse_unknown(typed := normalize_keys(typed), STOP_KEYS, "a class at a station")
            has_rates = (value_at(x, "service.by_state") for x in (typed, station.table))
            if typed.keys() & {"service", "demand"} and any(x is not None for x in has_rates):
                reason = "a service rate by state is the station's total, and is for all classes"
                raise InputError(reason, "service")
            stop = _read_stop(f"{station.field}.{field}", typed, names, converter)
        stops.append(stop.over(default))
        wording |= wording_of_times(typed, converter, f"{station.name}.{each.name}.")
    return stops


def _read_stop(
    field: str, table: Table, names: Sequence[str], converter: UnitConverter
) -> TypedStop:
    if "demand" in table and "service" in table:
        raise InputError("service is given too; keep one (demand = visits × service)", "demand")
    return TypedStop(
        field,
        read_service(table, converter) if "service" in table else None,
        read_exactly("visits", table, converter),
        read_exactly("demand", table, converter),
        read_routing(table, "routing", names),
    )


def _own_entry(station: _Item, index: int, table: Table, converter: UnitConverter) -> list[Entry]:
    """Return the entry of the arrivals that a station has of its own, if it has any."""
    if "arrival" not in station.table:
        if unused := [key for key in SOURCE_KEYS if key in station.table]:
            raise InputError("this is for arrivals from outside, and there are none", unused[0])
        return []
    if "classes" in table:
        raise InputError('each class has its own arrivals and "enters"; move this there', "arrival")
    if "jobs" in table:
        fix = "remove this, or make it a mixed network with an open and a closed class"
        raise InputError(f"nobody arrives at a closed network; {fix}", "arrival")
    source = Source(index, **read_values(keys_of(Source), station.table, converter))
    return [Entry(source, Routing((Route(index, Fraction(1)),)))]


def _read_class(
    item: _Item,
    index: int,
    own_entries: Sequence[Entry],
    names: Sequence[str],
    converter: UnitConverter,
) -> tuple[JobClass, Source | None, Routing | None]:
    """Return a class without its stops, any source, and where that or a cycle enters."""
    table, key = item.table, "enters" if item.name else "routing"
    if item.name:
        if "service" in table:
            fix = f"give it at each station, as classes.{item.name}.service"
            raise InputError(f"in a network this differs by station; {fix}", "service")
        refuse_unknown(table, JOB_CLASS_KEYS, "a class of a network")
    if "jobs" in table and "arrival" in table:
        reason = "jobs is given too; keep jobs for a closed network, or arrivals for an open one"
        raise InputError(reason, "arrival")
    if not (table.keys() & {"jobs", "arrival"}):
        if item.name:
            raise InputError("this is missing; give the class its jobs, or its arrivals", "jobs")
        if not own_entries:
            fix = "give at least one station an arrival table, or set jobs for a closed network"
            raise InputError(f"nobody enters; {fix}", "stations")
        if key in table:
            raise InputError("this is for the arrivals at the top, and there are none", key)
    if "think_time" in table and "jobs" not in table:
        raise InputError("this is for a closed network; give its jobs too", "think_time")
    source = None
    if "arrival" in table:
        source = Source(0, **read_values(keys_of(Source), table, converter))
    entry = read_routing(table, key, names)
    if entry and entry.routes and entry.exit_probability:
        total = float(1 - entry.exit_probability)
        raise InputError(f"these probabilities add up to {total:.10g}; they must add up to 1", key)
    think = read_exactly("think_time", table, converter)
    job_class = JobClass(
        item.name,
        tuple(own_entries),
        (),
        SCHEMA["jobs"].read(table["jobs"]) if "jobs" in table else None,
        Exponential(think).mark_unit(converter.unit) if think else None,
        SCHEMA["priority"].read(table.get("priority", index + 1)),
    )
    return job_class, source, entry if entry and entry.routes else None


def _read_stations(
    items: Sequence[_Item], classes: Sequence[JobClass], converter: UnitConverter
) -> Iterator[Station]:
    """Yield each station without its routing, and with the service time of its first class."""
    for index, (field, name, table) in enumerate(items):
        with in_field(field):
            stops = [stop for each in classes if (stop := each.stops[index])]
            if not stops:
                fix = "route some customers to it, or give it arrivals"
                if any(stop and stop.visits for each in classes for stop in each.stops):
                    fix = "give it visits or a demand above 0, or remove it"
                elif any(each.is_closed for each in classes):
                    fix = "route some jobs to it, or remove it"
                raise InputError(f"{NOBODY_COMES}; {fix}")
            has_classes = bool(classes[0].name)
            station = read_station(
                table, converter, name, stops[0].service, has_classes=has_classes
            )
            sources = [x for each in classes for x in each.sources if x.station == index]
            check_combination(station, sources)
            most = sum(each.jobs or math.inf for each in classes if each.stops[index])
            check_station_rates(station, min(station.capacity or math.inf, most))
            for source in sources:
                check_arrival_rates(source, station)
        yield station


def _as_plain_network(
    stations: Sequence[Station],
    classes: Sequence[JobClass],
    unit: str | None,
    wording: dict[str, Wording],
) -> Network | None:
    """Return one open class with random routes and no blocking as a `Network`, or else None.

    Poisson arrivals that are split at random are Poisson arrivals at each station.
    """
    only = classes[0]
    if only.name or only.is_closed or only.has_assumed_routes:
        return None
    if any(x.dispatch != "random" for x in only.routings):
        return None
    if any(station.when_full != "lose" for station in stations):
        return None
    shares: dict[int, list[Source]] = {}
    for source, routing in only.entries:
        assert source
        for to, probability in routing.routes:
            share = Source(to, Exponential(source.arrival.exact_mean / probability).mark_unit(unit))
            shares.setdefault(to, []).append(source if probability == 1 else share)
        if len(routing.routes) > 1 and not _is_poisson(source):
            return None
    if any(len(own) > 1 and not all(map(_is_poisson, own)) for own in shares.values()):
        return None
    sources = []
    for index, own in sorted(shares.items()):
        sources.append(replace(own[0], arrival=merge_streams([x.arrival for x in own])))
        is_given = len(own) == 1 and own[0] in only.sources
        split = tuple(
            (probability, source.customer_rate)
            for source, routing in only.entries
            for to, probability in routing.routes
            if source and to == index and probability < 1
        )
        share = Wording(True, "its share of the arrivals", shares=split)
        worded = wording.get("arrival") if is_given else share
        if worded and (not is_given or f"{stations[index].name}.arrival" not in wording):
            wording = wording | {f"{stations[index].name}.arrival": worded}
    routed = (
        replace(station, routing=stop.routing.routes)
        for station, stop in zip(stations, only.stops, strict=True)
        if stop
    )
    return Network(tuple(sources), tuple(routed), (), unit, wording)


def _is_poisson(source: Source) -> bool:
    return source.arrival.is_exponential and not (source.batch or source.arrival_by_state)
