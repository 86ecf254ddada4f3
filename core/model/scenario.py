"""A scenario: one queue, validated once and frozen."""

import copy
import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from numbers import Integral
from types import MappingProxyType
from typing import Any

from . import files
from .distributions import Distribution, family_of, read_distribution
from .errors import InputError, in_field, quoted, suggestion
from .limits import MAX_CAPACITY, MAX_POPULATION, MAX_SERVERS
from .numbers import is_unlimited, read_count, split_list
from .tables import Table, folded, parameters_of, refuse_unknown
from .units import Clock, read_time_unit

FORMAT = 1
SOURCES = ("arrival", "service")
TIMES = (*SOURCES, "patience")
"""The keys that hold a distribution; patience is optional."""
KEYS = ("format", "title", "time_unit", "servers", "capacity", "waiting_room", "population")
KEYS += ("discipline", *TIMES)

# Part of the format, but beyond the simulator: refused by name, so that none is ever ignored.
_UNSUPPORTED_KEYS = {
    "classes": "customer classes",
    "stations": "networks",
    "quantum": "round robin",
}
_DISCIPLINES = ("fcfs", "lcfs", "siro", "lcfs-pr", "ps", "rr", "sjf", "srpt")
_DISCIPLINES += ("priority", "priority-pr", "gps", "wfq")

# A load this near 1 is 1 with a rounding error, as from a rate of 0.3333333333333333.
_ROUNDING = Fraction(1, 10**15)


@dataclass(frozen=True)
class Scenario:
    """A first-come first-served G/G/m/K queue. Make one with `from_dict` or `load`.

    `servers`, `capacity` and `population` are None where unlimited, and `patience` where nobody
    gives up. With a population, `arrival` is the idle time of one source. Times are in `time_unit`.
    """

    arrival: Distribution
    service: Distribution
    servers: int | None
    capacity: int | None
    population: int | None
    patience: Distribution | None
    time_unit: str | None
    title: str
    _written: Table = field(compare=False, repr=False)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Scenario":
        """Raises InputError, a ValueError that names the field, the value and the mend."""
        table = folded(data)
        _check_keys(table)
        with in_field("time_unit"):
            clock = Clock(read_time_unit(table["time_unit"]) if "time_unit" in table else None)
        # Service goes first: with no unit declared, results are in the unit of its times.
        with in_field("service"):
            service = read_distribution(table["service"], clock, over_a_link=True)
        with in_field("arrival"):
            arrival = read_distribution(table["arrival"], clock)
        with in_field("patience"):
            patience = read_distribution(table["patience"], clock) if "patience" in table else None
        servers = _read_limit(table, "servers", 1, MAX_SERVERS) if "servers" in table else 1
        population = _read_limit(table, "population", 1, MAX_POPULATION)
        capacity = _read_capacity(table, servers)
        title = table.get("title", "")
        if not isinstance(title, str):
            raise InputError(f"{quoted(title)} must be text; put it in quotes", "title")
        written = _as_written(table)
        return cls(
            arrival, service, servers, capacity, population, patience, clock.unit, title, written
        )

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Scenario":
        table = files.read_toml(path)
        try:
            return cls.from_dict(table)
        except InputError as error:
            raise InputError(f"{error.reason} (in {os.fspath(path)})", error.field) from None

    def to_dict(self) -> Table:
        """The scenario as it was written, units included, ready for TOML or JSON."""
        return copy.deepcopy(self._written)

    def typed(self, source: str) -> Mapping[str, Any]:
        """The table of one of the `TIMES` as it was written."""
        return MappingProxyType(self._written[source])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a TOML file, all or nothing. Comments in a file already there are kept."""
        files.write_toml(path, self._written)

    @property
    def notation(self) -> str:
        """Kendall's: the capacity K is fourth, the population fifth, and patience follows a +."""
        places = [self.arrival.symbol, self.service.symbol, self.servers or "∞"]
        places += [self.capacity or self.population, self.population]
        patience = f"+{self.patience.symbol}" if self.patience else ""
        return "/".join(str(place) for place in places if place is not None) + patience

    @property
    def arrival_rate(self) -> float:
        """With a population, that of one idle source."""
        return float(1 / self.arrival.exact_mean)

    @property
    def service_rate(self) -> float:
        """Of one server."""
        return float(1 / self.service.exact_mean)

    @property
    def waiting_room(self) -> int | None:
        if self.servers is None:
            return 0
        return None if self.capacity is None else self.capacity - self.servers

    @property
    def most_present(self) -> int | None:
        return min(filter(None, (self.capacity, self.population)), default=None)

    @property
    def can_wait(self) -> bool:
        return self.servers is not None and (self.most_present or math.inf) > self.servers

    @property
    def can_lose(self) -> bool:
        return self.capacity is not None and self.capacity < (self.population or math.inf)

    @property
    def can_abandon(self) -> bool:
        return self.patience is not None and self.can_wait

    @property
    def queue_is_unlimited(self) -> bool:
        """Whether only the servers hold it back."""
        return self.can_wait and self.most_present is None and self.patience is None

    @property
    def is_plain(self) -> bool:
        """G/G/m/K, with endless sources and nobody who gives up."""
        return self.population is None and not self.can_abandon

    @property
    def has_poisson_arrivals(self) -> bool:
        return self.arrival.is_exponential and self.population is None

    @property
    def times(self) -> dict[str, Distribution]:
        """The distributions that play a part, by their keys."""
        times = {"arrival": self.arrival, "service": self.service}
        return times | ({"patience": self.patience} if self.patience and self.can_wait else {})

    @property
    def is_markovian(self) -> bool:
        """Whether the number present is a birth-death chain."""
        return all(each.is_exponential for each in self.times.values())

    @cached_property
    def _erlangs(self) -> Fraction:
        erlangs = (self.population or 1) * self.service.exact_mean / self.arrival.exact_mean
        if self.servers and abs(erlangs / self.servers - 1) < _ROUNDING:
            return Fraction(self.servers)
        return erlangs

    @property
    def offered_load(self) -> float:
        """λ / μ, in erlangs; with a population, Nλ / μ, as if every source were idle."""
        return float(self._erlangs)

    @property
    def server_load(self) -> float:
        """ρ, the offered load per server."""
        return float(self._erlangs / self.servers) if self.servers else 0.0

    @property
    def slack(self) -> float:
        """1 − ρ, without the cancellation of subtracting floats."""
        return float(1 - self._erlangs / self.servers) if self.servers else 1.0

    @property
    def is_random(self) -> bool:
        return any(each.is_random for each in self.times.values())

    @property
    def stable(self) -> bool:
        """Whether it has a steady state. At ρ = 1 only a queue without randomness keeps up."""
        keeps_up = self.slack > 0 or (self.slack == 0 and not self.is_random)
        return keeps_up or not self.queue_is_unlimited

    @property
    def growth_rate(self) -> float:
        """λ − mμ, at which an overloaded queue grows; 0 for a stable one."""
        return 0.0 if self.stable else abs(self.slack) * (self.servers or 0) * self.service_rate


def _check_keys(table: Table) -> None:
    with in_field("format"):
        version = read_count(table.get("format", FORMAT), 1, 10**6)
        if version > FORMAT:
            raise InputError(f"{version} needs a newer Queuescope; this one reads format {FORMAT}")
    for key, feature in _UNSUPPORTED_KEYS.items():
        if key in table:
            raise InputError(f"this version of Queuescope does not model {feature}; remove it", key)
    refuse_unknown(table, KEYS, "a scenario")
    discipline = str(table.get("discipline", "fcfs")).strip().lower()
    if discipline not in ("fcfs", "fifo"):
        reason = (
            'is not modelled by this version of Queuescope; use "fcfs"'
            if discipline in _DISCIPLINES
            else f"is not known; {suggestion(discipline, ['fcfs'])}"
        )
        raise InputError(f"{quoted(table['discipline'])} {reason}", "discipline")
    for key in SOURCES:
        if key not in table:
            raise InputError(f"this is missing; add an [{key}] table with a distribution", key)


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
        mend = (
            f"raise it to {servers + capacity:,} if {capacity:,} is the number of waiting places"
            if servers
            else f"set servers to {capacity:,}"
        )
        raise InputError(
            f"{capacity:,} is fewer than the {f'{servers:,}' if servers else 'unlimited'} servers, "
            f"but K counts those in service too; {mend}",
            "capacity",
        )
    return capacity


def _as_written(table: Table) -> Table:
    """A valid table in plain types, in the order of a file."""
    written: Table = {"format": FORMAT}
    for key in KEYS[1:]:
        if key in TIMES and key in table:
            source = folded(table[key])
            family = family_of(source)
            lists = [key for key, parameter in parameters_of(family).items() if parameter.is_list]
            written[key] = {"distribution": family.name} | {
                name: [*map(_plain, split_list(value))] if name in lists else _plain(value)
                for name, value in source.items()
                if name != "distribution"
            }
        elif key in table:
            written[key] = table[key] if key == "title" else _plain(table[key])
    return written


def _plain(value: Any) -> str | int | float:
    """A number where that says the same as the text; otherwise the text."""
    if is_unlimited(value):
        return "inf"
    if isinstance(value, float):
        return float(value)
    if not isinstance(value, str | Fraction | Integral):
        return float(value)
    text = str(value).strip()
    if re.fullmatch(r"[0-9]{1,18}", text):
        return int(text)
    return float(text) if re.fullmatch(r"[0-9]*\.[0-9]+", text) and len(text) <= 16 else text
