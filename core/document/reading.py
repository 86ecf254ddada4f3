"""Reading a document into the system that it describes: one queue, its classes, or a network."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ..base.errors import InputError, in_field, quote
from ..base.limits import MAX_CLASSES, MAX_STEPS
from ..base.numbers import read_count
from ..base.tables import Table, normalize_keys, refuse_unknown, value_at
from ..base.units import UnitConverter, read_time_unit
from ..model import Chain, Model, Network, Queue, System
from ..model.components import CustomerClass, Source
from ..model.distributions.mixtures import merge_streams, mix_services
from ..model.features import features_of
from ..model.finite_runs import check_finite_run
from .chains import read_chain
from .combinations import check_arrival_rates, check_combination, check_station_rates
from .named_numbers import named_numbers, read_amounts
from .network.reading import read_network
from .numeric_fields import with_formulas_calculated
from .part_tables import part_tables
from .schema import (
    CLASS_KEYS,
    NEWEST_FORMAT,
    ONLY_IN_NETWORKS,
    REQUIRED_DISTRIBUTIONS,
    SOURCE_KEYS,
    TOP_LEVEL_KEYS,
    keys_of,
)
from .stations import read_source_and_service, read_station, read_values
from .wording import reading_notes, wording_of_times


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
    read = read_chain if "chain" in table else read_network if "stations" in table else _read_queue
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


def _read_queue(table: Table, converter: UnitConverter) -> Queue:
    for key in (key for key in ONLY_IN_NETWORKS if key in table):
        fix = 'for one queue, use "population"' if key == "jobs" else "remove it"
        raise InputError(f"this is for a network; add [[stations]], or {fix}", key)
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
        part_tables(table, "classes", MAX_CLASSES), sources, strict=True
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
    for index, (field, name, item) in enumerate(part_tables(table, "classes", MAX_CLASSES)):
        with in_field(field):
            refuse_unknown(item, CLASS_KEYS, "a class")
            if value_at(item, "service.by_state") is not None:
                reason = "this is the total rate of a station, and does not go with [[classes]]"
                raise InputError(reason, "service.by_state")
            source, service = read_source_and_service(item, converter)
            values = read_values(keys_of(CustomerClass), item, converter)
        defaults: Table = {"priority": index + 1, "weight": 1.0}
        yield CustomerClass(name, source, service, **defaults | values)
