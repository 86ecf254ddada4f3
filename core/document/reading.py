"""Reading a document into the system that it describes: one queue, its classes, or a network."""

import math
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ..base.errors import InputError, in_field, quote, suggestion
from ..base.formatting import list_text, plural
from ..base.limits import MAX_CAPACITY, MAX_CLASSES, MAX_STATIONS, MAX_STEPS
from ..base.numbers import Calculated, read_count, read_number, split_number
from ..base.tables import Table, normalize_key, normalize_keys, refuse_unknown, value_at
from ..base.units import ERLANGS, UnitConverter, read_time_unit, unit_for
from ..model import Chain, Distribution, Model, Network, Queue, System
from ..model.components import CustomerClass, Key, Route, Source, Station
from ..model.disciplines import DISCIPLINES
from ..model.distributions.mixtures import merge_streams, mix_services
from ..model.distributions.never import Never
from ..model.distributions.phase_type import Exponential
from ..model.features import features_of
from ..model.finite_runs import check_finite_run
from ..model.system import FOR_QUEUES_ONLY
from .chains import read_chain
from .combinations import check_arrival_rates, check_combination, check_station_rates
from .distributions import family_of, has_rate_0, read_distribution
from .named_numbers import named_numbers, read_amounts
from .numeric_fields import with_formulas_calculated
from .restructuring import default_name
from .schema import (
    BY_STATE_KEYS,
    CLASS_KEYS,
    NETWORK_KEYS,
    NEWEST_FORMAT,
    REQUIRED_DISTRIBUTIONS,
    SCHEMA,
    SOURCE_KEYS,
    STATION_KEYS,
    TOP_LEVEL_KEYS,
    WAITING_ROOM,
    inner_keys,
    keys_of,
)
from .station_values import read_batch, read_by_state
from .wording import reading_notes, wording_of_times

CHANGE_THE_LOAD = ("arrival.batch", "failures", "service.by_state")
"""The keys with which the arrivals cannot be given as a load in erlangs."""
_NAME = re.compile(r"[^,;:<>\x00-\x1f\x7f]{1,40}")


def read_system(document: Mapping[str, Any]) -> System:
    """Return the queue or network that a document describes, or raise an InputError."""
    if isinstance(model := read_model(document), Chain):
        raise InputError(FOR_QUEUES_ONLY)
    return model


def read_model(document: Mapping[str, Any]) -> Model:
    """Return the model that a document describes, or raise an InputError that names the field."""
    table = normalize_keys(document)
    with in_field("format"):
        version = read_count(table.get("format", 1), 1, 10**6)
        if version > NEWEST_FORMAT:
            raise InputError(
                f"{version} needs a newer Queuescope; this one reads format {NEWEST_FORMAT}"
            )
    refuse_unknown(table, TOP_LEVEL_KEYS, "a scenario")
    with in_field("time_unit"):
        converter = UnitConverter(
            read_time_unit(table["time_unit"]) if "time_unit" in table else None
        )
    title = table.get("title", "")
    if not isinstance(title, str):
        raise InputError(f"{quote(title)} must be text; put it in quotes", "title")
    amounts = read_amounts(table)
    read = read_chain if "chain" in table else _read_network if "stations" in table else _read_queue
    system = read(with_formulas_calculated(table, amounts), converter)
    parameters, notes = named_numbers(amounts, converter), reading_notes(table, system)
    if parameters or notes:
        notes += system.reading_notes
        system = replace(system, parameters=tuple(parameters), reading_notes=notes)
    if not isinstance(system, Chain):
        check_finite_run(system)
        _check_cost(system)
    return system


def _check_cost(system: System) -> None:
    """Raise an InputError if a customer would take too many steps to simulate."""
    if system.cost_per_customer <= MAX_STEPS:
        return
    past_limit = f"which is past the limit of {MAX_STEPS:,}"
    for station, queue in zip(system.stations, system.queues, strict=True):
        for key, count in queue.interruptions_per_customer.items():
            if count > MAX_STEPS / 2:
                reason = (
                    f"there would be about {count:,.0f} of these for each customer; lengthen it"
                )
                raise InputError(reason, f"stations.{station.name}.{key}" if station.name else key)
    reason = f"a customer would need about {system.cost_per_customer:,.0f} visits or slices"
    if isinstance(system, Network):
        raise InputError(f"{reason}, {past_limit}; let more leave", "stations")
    raise InputError(f'{reason}, {past_limit}; lengthen it, or use "ps"', "quantum")


def item_field(key: str, index: int, item: object) -> str:
    """Return the field that messages give for a class or station, such as "stations.lab".

    `key` is "classes" or "stations". An invalid name is replaced by the number, counted from 1.
    """
    name = (
        str(item.get("name", default_name(key, index))).strip() if isinstance(item, Mapping) else ""
    )
    return f"{key}.{name if _NAME.fullmatch(name) else index + 1}"


def read_name(typed: object, taken: list[str]) -> str:
    """Return the valid name of a class or station, which must differ from those `taken`."""
    name = str(typed).strip()
    if not isinstance(typed, str | int) or not _NAME.fullmatch(name):
        raise InputError(f"{quote(typed)} must be 1 to 40 characters, and none of , ; : < >")
    if normalize_key(name) in map(normalize_key, taken):
        raise InputError(f"{quote(name)} is used twice; change one")
    return name


def _read_queue(table: Table, converter: UnitConverter) -> Queue:
    if "classes" not in table:
        source, service = _read_source_and_service(table, converter, may_be_never=True)
        station = _read_station(table, converter, "", service)
        check_combination(station, [source])
        check_arrival_rates(source, station)
        queue = Queue((source,), (station,), (), converter.unit, wording_of_times(table, converter))
        if station.start > (queue.most_present or station.start):
            reason = f"at most {queue.most_present:,} can be present; lower it"
            raise InputError(reason, "start")
        check_station_rates(station, queue.most_present or math.inf)
        return queue
    for key in dict.fromkeys((*REQUIRED_DISTRIBUTIONS, *SOURCE_KEYS)):
        if key in table:
            fix = "move it into each class" if key in CLASS_KEYS else "remove one of the two"
            raise InputError(f"this does not go with [[classes]]; {fix}", key)
    classes = tuple(_read_classes(table, converter))
    interarrivals = [each.arrival for each in classes]
    sources = [each.source for each in classes]
    service = mix_services(
        [each.service for each in classes],
        [each.customer_rate for each in sources],
        at_random=all(x.arrival.is_exponential and not any(features_of(x)) for x in sources),
    )
    station = _read_station(table, converter, "", service, has_classes=True)
    check_combination(station, sources)
    wording = wording_of_times(table, converter)
    for (field, name, item), source in zip(
        _items(table, "classes", MAX_CLASSES), sources, strict=True
    ):
        wording |= wording_of_times(item, converter, f"{name}.")
        with in_field(field):
            check_arrival_rates(source, station)
    merged = Source(0, merge_streams(interarrivals))
    queue = Queue((merged,), (station,), classes, converter.unit, wording)
    check_station_rates(station, queue.most_present or math.inf)
    return queue


def _read_classes(table: Table, converter: UnitConverter) -> Iterator[CustomerClass]:
    """Yield each class. By default its priority is its position from 1, and its weight is 1."""
    for index, (field, name, item) in enumerate(_items(table, "classes", MAX_CLASSES)):
        with in_field(field):
            refuse_unknown(item, CLASS_KEYS, "a class")
            if value_at(item, "service.by_state") is not None:
                reason = "this is the total rate of a station, and does not go with [[classes]]"
                raise InputError(reason, "service.by_state")
            source, service = _read_source_and_service(item, converter)
            values = _read_values(keys_of(CustomerClass), item, converter)
        defaults: Table = {"priority": index + 1, "weight": 1.0}
        yield CustomerClass(name, source, service, **defaults | values)


def _read_network(table: Table, converter: UnitConverter) -> Network:
    for key in table:
        if key not in NETWORK_KEYS:
            fix = "move it into a station" if key in STATION_KEYS else "networks have none"
            raise InputError(f"this does not go with [[stations]]; {fix}", key)
    items = list(_items(table, "stations", MAX_STATIONS))
    names, sources, stations, wording = [name for _, name, _ in items], [], [], {}
    for index, (field, name, item) in enumerate(items):
        with in_field(field):
            refuse_unknown(item, STATION_KEYS, "a station")
            service = _read_service(item, converter)
            if "arrival" in item:
                sources.append(Source(index, **_read_values(keys_of(Source), item, converter)))
            elif unused := [key for key in SOURCE_KEYS if key in item]:
                raise InputError("this is for arrivals from outside, and there are none", unused[0])
            station = _read_station(item, converter, name, service)
            check_combination(station, own := [x for x in sources if x.station == index])
            check_station_rates(station, station.capacity or math.inf)
            for source in own:
                check_arrival_rates(source, station)
            with in_field("routing"):
                routing = _read_routing(item.get("routing", {}), names)
        stations.append(replace(station, routing=routing))
        wording |= wording_of_times(item, converter, f"{name}.")
    network = Network(tuple(sources), tuple(stations), (), converter.unit, wording)
    network.check_routes()
    return network


def _read_values(
    keys: Collection[str], table: Table, converter: UnitConverter, *, may_be_never: bool = False
) -> Table:
    """Return the values that the table has for these keys, validated, by their fields' names.

    `may_be_never` allows an arrival rate of 0.
    """

    def read(entry: Key, typed: Any) -> Any:
        if entry.kind not in ("distribution", "batch") and entry.key not in BY_STATE_KEYS:
            return entry.read(typed, converter)
        with in_field(entry.key):
            if entry.kind == "batch":
                return read_batch(typed)
            if entry.kind == "distribution":
                return _read_time(entry.key, typed, converter, may_be_never=may_be_never)
            kind = entry.kind.removesuffix(" by state")
            return read_by_state(typed, converter, kind, int(entry.least))

    typed = {SCHEMA[key]: value_at(table, key) for key in keys}
    return {entry.field: read(entry, x) for entry, x in typed.items() if x is not None}


def _read_time(
    key: str, typed: object, converter: UnitConverter, *, may_be_never: bool
) -> Distribution:
    """Return the distribution under `key`. With rates by state, it is that of the first state."""
    inner, whole = inner_keys(key), normalize_keys(typed)
    table = {name: value for name, value in whole.items() if name not in inner}
    if "by_state" in whole and "by_state" in inner:
        if family_of(table) is not Exponential:
            raise InputError('rates by state need the distribution "exponential"', "by_state")
        for other in table.keys() - {"distribution"}:
            raise InputError("by_state is given too; keep one of the two", other)
        with in_field("by_state"):
            rates = read_by_state(
                whole["by_state"], converter, "rate", int(inner["by_state"].least)
            )
        first = Fraction(rates.at(rates.first)) or Fraction(1)  # a rate of 0 is refused later
        return Exponential(1 / first).mark_unit(converter.unit)
    if key == "arrival" and has_rate_0(table, converter):
        if not may_be_never:
            fix = "give more than 0, or remove the class or the station's arrivals"
            raise InputError(f"0 is only for a single queue without classes; {fix}", "rate")
        return Never().mark_unit(converter.unit)
    return read_distribution(table, converter, over_a_link=key == "service")


def _read_source_and_service(
    table: Table, converter: UnitConverter, *, may_be_never: bool = False
) -> tuple[Source, Distribution]:
    """Return the source and the service time of a single queue or of one class.

    The service time is read first, because without a declared unit the results are in its unit.
    """
    _require(table, "arrival")
    service = _read_service(table, converter)
    table = table | {"arrival": _with_rate_for_load(table, service, converter)}
    values = _read_values(keys_of(Source), table, converter, may_be_never=may_be_never)
    return Source(0, **values), service


def _with_rate_for_load(table: Table, service: Distribution, converter: UnitConverter) -> Table:
    """Return the table of the arrivals, with the rate that an offered load in erlangs implies.

    With a population, the load is that of all sources while they are idle.
    """
    with in_field("arrival"):
        arrival = normalize_keys(table["arrival"])
        with in_field("rate"):
            load, unit = split_number(arrival.get("rate", 1))
            if not ERLANGS.fullmatch(unit):
                return arrival
            if load < 0:
                raise InputError(f"{quote(arrival['rate'])} must be 0 or more")
    sources = SCHEMA["population"].read(table.get("population", 1)) or 1
    if any(value_at(table, key) is not None for key in CHANGE_THE_LOAD):
        reason = "a load in erlangs does not go with batches, failures or a service rate by state"
        raise InputError(f"{reason}; give the arrival rate", "arrival.rate")
    rate = load / (sources * service.exact_mean)
    return arrival | {
        "rate": Calculated(str(arrival["rate"]), rate, unit_for("rate", converter.unit))
    }


def _read_service(table: Table, converter: UnitConverter) -> Distribution:
    _require(table, "service")
    return _read_values(["service"], table, converter)["service"]


def _require(table: Table, key: str) -> None:
    """Raise an InputError if the distribution under `key` is missing."""
    if key not in table:
        raise InputError(f"this is missing; add an [{key}] table with a distribution", key)


def _read_station(
    table: Table,
    converter: UnitConverter,
    name: str,
    service: Distribution,
    *,
    has_classes: bool = False,
) -> Station:
    """Return the station that a table describes, without its routing.

    `waiting_room` becomes a capacity. An InputError is raised if the keys do not fit together.
    """
    if "waiting_room" in table and "capacity" in table:
        reason = "capacity is given too; keep one (capacity = servers + waiting_room)"
        raise InputError(reason, "waiting_room")
    rule = DISCIPLINES[SCHEMA["discipline"].read(table.get("discipline", "fcfs"))]
    keys = [key for key, entry in keys_of(Station).items() if entry.matters_under(rule)]
    keys.remove("service")
    with in_field("failures"):
        refuse_unknown(
            normalize_keys(table.get("failures", {})), inner_keys("failures"), "failures"
        )
    station = Station(name, service, **_read_values(keys, table, converter))
    if speeds := station.speeds:
        if "servers" in table and station.servers != len(speeds):
            reason = f"there are {plural(len(speeds), 'speed')}, one for each server; remove this"
            raise InputError(reason, "servers")
        station = replace(station, servers=len(speeds))
    if "waiting_room" in table:
        servers = station.servers
        waiting_room = replace(WAITING_ROOM, most=MAX_CAPACITY - (servers or 0)).read(
            table["waiting_room"]
        )
        station = replace(
            station,
            capacity=None if waiting_room is None or not servers else servers + waiting_room,
        )
    _check_capacity(station)
    if station.start and has_classes:
        raise InputError("with classes the start must be empty; remove it", "start")
    _check_discipline(station, has_classes)
    if rule.has_quantum and "quantum" not in table:
        raise InputError("this is missing; give the length of one turn", "quantum")
    for key in (key for key in keys_of(Station) if key in table and key not in (*keys, "service")):
        users = list_text([f'"{each.name}"' for each in DISCIPLINES.values() if key in each.keys])
        raise InputError(f"this is for the disciplines {users}; remove it", key)
    return station


def _check_capacity(station: Station) -> None:
    """Raise an InputError if the capacity is less than the number of servers."""
    servers, capacity = station.servers, station.capacity
    if capacity is not None and (servers is None or capacity < servers):
        fix = (
            f"raise it to {servers + capacity:,} if {capacity:,} is the number of waiting places"
            if servers
            else f"set servers to {capacity:,}"
        )
        raise InputError(
            f"{capacity:,} is fewer than the {f'{servers:,}' if servers else 'unlimited'} servers, "
            f"but K counts the customers in service too; {fix}",
            "capacity",
        )


def _check_discipline(station: Station, has_classes: bool) -> None:
    """Raise an InputError if the discipline does not fit the classes, servers or patience."""
    rule, problem = DISCIPLINES[station.discipline], ""
    if rule.by_class and not has_classes:
        problem = "chooses among the [[classes]] of one queue, and there are none"
    elif rule.one_server and station.servers != 1:
        problem = "has no standard meaning with several servers; use one"
    elif station.patience and not rule.allows_patience:
        problem = "has no standard meaning for customers who abandon"
    if problem:
        raise InputError(f'"{rule.name}" {problem}', "discipline")


def _read_routing(typed: object, names: list[str]) -> tuple[Route, ...]:
    """Return the routes that a table of probabilities by station name describes.

    Routes of probability 0 are dropped, and a sum within 1e-9 of 1 is scaled to exactly 1.
    """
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


def _items(table: Table, key: str, most: int) -> Iterator[tuple[str, str, Table]]:
    """Yield the field for messages, the valid name and the table of each class or station.

    `key` is "classes" or "stations". More than `most` of them raise an InputError.
    """
    items, names = table[key], []
    if not isinstance(items, list | tuple) or not items:
        raise InputError(f"this must be a list of one or more tables, each headed [[{key}]]", key)
    if len(items) > most:
        raise InputError(f"{len(items):,} {key} are past the limit of {most}", key)
    for index, item in enumerate(items):
        with in_field(field := item_field(key, index, item)):
            item = normalize_keys(item)
            with in_field("name"):
                names.append(read_name(item.get("name", default_name(key, index)), names))
        yield field, names[-1], item
