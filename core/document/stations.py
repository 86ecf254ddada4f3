"""Reading one source and one station from their table."""

from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

from ..base.errors import InputError, in_field, quote
from ..base.formatting import list_text, plural
from ..base.limits import MAX_CAPACITY, MAX_CUTOFFS
from ..base.numbers import Calculated, split_number
from ..base.tables import Table, normalize_keys, refuse_unknown, value_at
from ..base.units import ERLANGS, UnitConverter, unit_for
from ..model import Distribution
from ..model.components import Key, Source, Station
from ..model.disciplines import DISCIPLINES
from ..model.distributions.never import Never
from ..model.distributions.phase_type import Exponential
from .distributions import family_of, has_rate_0, read_distribution
from .schema import (
    BY_STATE_KEYS,
    SCHEMA,
    WAITING_ROOM,
    inner_keys,
    keys_of,
)
from .station_values import read_batch, read_by_state

CHANGE_THE_LOAD = ("arrival.batch", "failures", "service.by_state")
"""The keys with which the arrivals cannot be given as a load in erlangs."""


def read_values(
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

    typed = {key: value_at(table, key) if "." in key else table.get(key) for key in keys}
    return {SCHEMA[key].field: read(SCHEMA[key], x) for key, x in typed.items() if x is not None}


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


def read_source_and_service(
    table: Table, converter: UnitConverter, *, may_be_never: bool = False
) -> tuple[Source, Distribution]:
    """Return the source and the service time of a single queue or of one class.

    The service time is read first, because without a declared unit the results are in its unit.
    """
    _require(table, "arrival")
    service = read_service(table, converter)
    table = table | {"arrival": _with_rate_for_load(table, service, converter)}
    values = read_values(keys_of(Source), table, converter, may_be_never=may_be_never)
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


def read_service(table: Table, converter: UnitConverter) -> Distribution:
    _require(table, "service")
    return read_values(["service"], table, converter)["service"]


def _require(table: Table, key: str) -> None:
    """Raise an InputError if the distribution under `key` is missing."""
    if key not in table:
        raise InputError(f"this is missing; add an [{key}] table with a distribution", key)


def read_station(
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
    station = Station(name, service, **read_values(keys, table, converter))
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
    if rule.has_cutoffs:
        _check_cutoffs(station.cutoffs)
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


def _check_cutoffs(cutoffs: tuple[float, ...] | None) -> None:
    """Raise an InputError unless there are cutoffs, and each is longer than the one before."""
    if not cutoffs:
        reason = "this is missing; give the longest service time that has priority"
        raise InputError(reason, "cutoffs")
    if len(cutoffs) > MAX_CUTOFFS:
        reason = f'there are more than {MAX_CUTOFFS}; give fewer, or use "sjf"'
        raise InputError(reason, "cutoffs")
    if any(later <= earlier for earlier, later in pairwise(cutoffs)):
        raise InputError("each must be longer than the one before; put them in order", "cutoffs")


def _check_discipline(station: Station, has_classes: bool) -> None:
    """Raise an InputError if the discipline does not fit the classes, servers or patience."""
    rule, problem = DISCIPLINES[station.discipline], ""
    if rule.by_class and not has_classes:
        problem = "chooses among [[classes]], and there are none"
    elif rule.one_server and station.servers != 1:
        problem = "has no standard meaning with several servers; use one"
    elif station.patience and not rule.allows_patience:
        problem = "has no standard meaning for customers who abandon"
    if problem:
        raise InputError(f'"{rule.name}" {problem}', "discipline")
