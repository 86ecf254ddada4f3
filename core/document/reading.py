"""From a table as typed to a scenario: one queue, its classes, or a network's stations."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ..base.errors import InputError, in_field, quoted, suggestion
from ..base.limits import (
    MAX_CAPACITY,
    MAX_CLASSES,
    MAX_POPULATION,
    MAX_SERVERS,
    MAX_STATIONS,
    MAX_STEPS,
)
from ..base.numbers import is_unlimited, read_count, read_number
from ..base.tables import Table, normalize_key, normalize_keys, refuse_unknown
from ..base.units import Clock, read_time_unit
from ..model.class_loads import CustomerClass
from ..model.disciplines import Discipline, read_discipline
from ..model.distributions import Distribution, read_distribution
from ..model.distributions.mixed import merged, mixed
from ..model.network import network_of
from ..model.nodes import Node
from ..scenario import FORMAT, SOURCES, Scenario
from .restructuring import usual_name
from .schema import CLASS_KEYS, KEYS, NETWORK_KEYS, STATION_KEYS
from .writing import as_written

_NAME = re.compile(r"[^,;:<>\x00-\x1f\x7f]{1,40}")


def read_scenario(data: Mapping[str, Any]) -> Scenario:
    table = normalize_keys(data)
    with in_field("format"):
        version = read_count(table.get("format", FORMAT), 1, 10**6)
        if version > FORMAT:
            raise InputError(f"{version} needs a newer Queuescope; this one reads format {FORMAT}")
    refuse_unknown(table, KEYS, "a scenario")
    with in_field("time_unit"):
        clock = Clock(read_time_unit(table["time_unit"]) if "time_unit" in table else None)
    title = table.get("title", "")
    if not isinstance(title, str):
        raise InputError(f"{quoted(title)} must be text; put it in quotes", "title")
    scenario = (_read_network if "stations" in table else _read_single)(table, clock)
    if scenario.steps_per_customer > MAX_STEPS:
        reason = (
            f"a customer would need about {scenario.steps_per_customer:,.0f} visits or slices, "
            f"which is past the limit of {MAX_STEPS:,}"
        )
        fix = "let more leave" if scenario.stations else 'lengthen it, or use "ps"'
        raise InputError(f"{reason}; {fix}", "stations" if scenario.stations else "quantum")
    return replace(scenario, title=title, time_unit=clock.unit, _written=as_written(table))


def item_field(key: str, index: int, item: object) -> str:
    """What messages call a class or a station: by its name, or else by its place."""
    name = (
        str(item.get("name", usual_name(key, index))).strip() if isinstance(item, Mapping) else ""
    )
    return f"{key}.{name if _NAME.fullmatch(name) else index + 1}"


def read_name(typed: object, taken: list[str]) -> str:
    name = str(typed).strip()
    if not isinstance(typed, str | int) or not _NAME.fullmatch(name):
        raise InputError(f"{quoted(typed)} must be 1 to 40 characters, and none of , ; : < >")
    if normalize_key(name) in map(normalize_key, taken):
        raise InputError(f"{quoted(name)} is used twice; change one")
    return name


def _read_single(table: Table, clock: Clock) -> Scenario:
    if "classes" not in table:
        return _read_queue(table, clock, *_read_times(table, clock))
    for key in (*SOURCES, "population"):
        if key in table:
            fix = "move it into each class" if key in SOURCES else "remove one of the two"
            raise InputError(f"this does not go with [[classes]]; {fix}", key)
    classes = []
    for index, (field, name, item) in enumerate(_items(table, "classes", MAX_CLASSES)):
        with in_field(field):
            refuse_unknown(item, CLASS_KEYS, "a class")
            arrival, service = _read_times(item, clock)
            with in_field("priority"):
                priority = read_count(item.get("priority", index + 1), 0, 10**6)
            with in_field("weight"):
                if not 1e-6 <= (weight := read_number(item.get("weight", 1))) <= 1e6:
                    raise InputError(f"{quoted(item['weight'])} must be from 0.000001 to 1000000")
        classes.append(CustomerClass(name, arrival, service, priority, float(weight)))
    gaps, services = [each.arrival for each in classes], [each.service for each in classes]
    return _read_queue(table, clock, merged(gaps), mixed(services, gaps), tuple(classes))


def _read_times(table: Table, clock: Clock) -> tuple[Distribution, Distribution]:
    """Service is read first: with no unit declared, results are in the unit of its times."""
    _require(table, "arrival")
    service = _read_service(table, clock)
    with in_field("arrival"):
        return read_distribution(table["arrival"], clock), service


def _read_service(table: Table, clock: Clock) -> Distribution:
    _require(table, "service")
    with in_field("service"):
        return read_distribution(table["service"], clock, over_a_link=True)


def _require(table: Table, key: str) -> None:
    if key not in table:
        raise InputError(f"this is missing; add an [{key}] table with a distribution", key)


def _read_queue(
    table: Table,
    clock: Clock,
    arrival: Distribution,
    service: Distribution,
    classes: tuple[CustomerClass, ...] = (),
) -> Scenario:
    with in_field("patience"):
        patience = read_distribution(table["patience"], clock) if "patience" in table else None
    servers = _read_limit(table, "servers", 1, MAX_SERVERS) if "servers" in table else 1
    capacity = _read_capacity(table, servers)
    population = _read_limit(table, "population", 1, MAX_POPULATION)
    with in_field("discipline"):
        rule = read_discipline(table.get("discipline", "fcfs"))
        _check_rule(rule, servers, bool(classes), bool(patience))
    with in_field("quantum"):
        quantum = _read_quantum(table, rule, clock)
    return Scenario(
        arrival,
        service,
        servers,
        capacity,
        population,
        patience,
        time_unit=clock.unit,
        discipline=rule.name,
        quantum=quantum,
        classes=classes,
    )


def _check_rule(rule: Discipline, servers: int | None, has_classes: bool, impatient: bool) -> None:
    if rule.by_class and not has_classes:
        raise InputError(
            f'"{rule.name}" chooses among the [[classes]] of one queue, and there are none'
        )
    if rule.one_server and servers != 1:
        raise InputError(f'"{rule.name}" has no standard meaning with several servers; use one')
    if impatient and not rule.allows_patience:
        raise InputError(f'"{rule.name}" has no standard meaning for customers who give up')


def _read_quantum(table: Table, rule: Discipline, clock: Clock) -> float | None:
    if not rule.has_quantum:
        if "quantum" in table:
            raise InputError('this is for the disciplines "rr" and "rr-slots"; remove it')
        return None
    if "quantum" not in table:
        raise InputError("this is missing; give the length of one turn")
    if (quantum := clock.time(table["quantum"])) <= 0:
        raise InputError(f"{quoted(table['quantum'])} must be more than 0")
    return float(quantum)


def _read_network(table: Table, clock: Clock) -> Scenario:
    for key in table:
        if key not in NETWORK_KEYS:
            fix = "move it into a station" if key in STATION_KEYS else "networks have none"
            raise InputError(f"this does not go with [[stations]]; {fix}", key)
    items = list(_items(table, "stations", MAX_STATIONS))
    names, stations = [name for _, name, _ in items], []
    for field, name, item in items:
        with in_field(field):
            refuse_unknown(item, STATION_KEYS, "a station")
            service = _read_service(item, clock)
            with in_field("arrival"):
                outside = read_distribution(item["arrival"], clock) if "arrival" in item else None
            queue = _read_queue(item, clock, outside or service, service)
            with in_field("delay"):
                if (delay := clock.time(item.get("delay", 0))) < 0:
                    raise InputError(f"{quoted(item['delay'])} must be 0 or more")
            with in_field("routing"):
                routing = _read_routing(item.get("routing", {}), names)
        queue = replace(queue, role="station", _written=as_written(item))
        stations.append(Node(name, queue, outside, routing, float(delay)))
    return network_of(stations, clock.unit)


def _read_routing(typed: object, names: list[str]) -> tuple[tuple[int, Fraction], ...]:
    places = {normalize_key(name): place for place, name in enumerate(names)}
    shares: dict[int, Fraction] = {}
    for key, value in normalize_keys(typed).items():
        if key not in places:
            raise InputError(f"there is no station {quoted(key)}; {suggestion(key, names)}")
        with in_field(names[places[key]]):
            if not 0 <= (share := read_number(value)) <= 1:
                raise InputError(f"{quoted(value)} must be from 0 to 1, as in 0.7 or 70%")
        shares[places[key]] = share
    total = sum(shares.values(), Fraction(0))
    if total > 1 + Fraction(1, 10**9):
        raise InputError(f"these shares add up to {float(total):.10g}; they must not pass 1")
    whole = total if abs(total - 1) < 1e-9 else 1  # thirds typed as decimals leave nobody out
    return tuple((place, share / whole) for place, share in sorted(shares.items()) if share)


def _items(table: Table, key: str, most: int) -> Iterator[tuple[str, str, Table]]:
    """The field, the name and the table of each class or station."""
    items, names = table[key], []
    if not isinstance(items, list | tuple) or not items:
        raise InputError(f"this must be a list of one or more tables, each headed [[{key}]]", key)
    if len(items) > most:
        raise InputError(f"{len(items):,} are past the limit of {most}", key)
    for index, item in enumerate(items):
        with in_field(field := item_field(key, index, item)):
            item = normalize_keys(item)
            with in_field("name"):
                names.append(read_name(item.get("name", usual_name(key, index)), names))
        yield field, names[-1], item


def _read_limit(table: Table, key: str, least: int, most: int) -> int | None:
    with in_field(key):
        unlimited = key not in table or is_unlimited(table[key])
        return None if unlimited else read_count(table[key], least, most)


def _read_capacity(table: Table, servers: int | None) -> int | None:
    if "waiting_room" in table:
        if "capacity" in table:
            reason = "capacity is given too; keep one (capacity = servers + waiting_room)"
            raise InputError(reason, "waiting_room")
        room = _read_limit(table, "waiting_room", 0, MAX_CAPACITY - (servers or 0))
        return None if room is None or servers is None else servers + room
    capacity = _read_limit(table, "capacity", 1, MAX_CAPACITY)
    if capacity is not None and (servers is None or capacity < servers):
        fix = (
            f"raise it to {servers + capacity:,} if {capacity:,} is the number of waiting places"
            if servers
            else f"set servers to {capacity:,}"
        )
        raise InputError(
            f"{capacity:,} is fewer than the {f'{servers:,}' if servers else 'unlimited'} servers, "
            f"but K counts those in service too; {fix}",
            "capacity",
        )
    return capacity
