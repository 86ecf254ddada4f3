"""Reading a document into the system that it describes: one queue, its classes, or a network."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ..base.errors import InputError, in_field, quote, suggestion
from ..base.limits import MAX_CLASSES, MAX_STATIONS, MAX_STEPS
from ..base.numbers import read_count, read_number
from ..base.tables import Table, normalize_key, normalize_keys, refuse_unknown, value_at
from ..base.units import UnitConverter, read_time_unit
from ..model import Chain, Model, Network, Queue, System
from ..model.components import CustomerClass, Route, Source
from ..model.distributions.mixtures import merge_streams, mix_services
from ..model.features import features_of
from ..model.finite_runs import check_finite_run
from .chains import read_chain
from .combinations import check_arrival_rates, check_combination, check_station_rates
from .named_numbers import named_numbers, read_amounts
from .numeric_fields import with_formulas_calculated
from .restructuring import default_name
from .schema import (
    CLASS_KEYS,
    NETWORK_KEYS,
    NEWEST_FORMAT,
    REQUIRED_DISTRIBUTIONS,
    SOURCE_KEYS,
    STATION_KEYS,
    TOP_LEVEL_KEYS,
    keys_of,
)
from .stations import read_service, read_source_and_service, read_station, read_values
from .wording import reading_notes, wording_of_times

_NAME = re.compile(r"[^,;:<>\x00-\x1f\x7f]{1,40}")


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
        source, service = read_source_and_service(table, converter, may_be_never=True)
        station = read_station(table, converter, "", service)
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
    station = read_station(table, converter, "", service, has_classes=True)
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
            source, service = read_source_and_service(item, converter)
            values = read_values(keys_of(CustomerClass), item, converter)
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
            service = read_service(item, converter)
            if "arrival" in item:
                sources.append(Source(index, **read_values(keys_of(Source), item, converter)))
            elif unused := [key for key in SOURCE_KEYS if key in item]:
                raise InputError("this is for arrivals from outside, and there are none", unused[0])
            station = read_station(item, converter, name, service)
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
