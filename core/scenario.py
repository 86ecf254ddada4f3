"""A scenario, validated once and frozen."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal

from .base import files
from .base.errors import InputError
from .base.tables import Table, copied
from .model.class_loads import CustomerClass, competing_load, meets_randomness
from .model.disciplines import DISCIPLINES, Discipline
from .model.distributions import Distribution

if TYPE_CHECKING:
    from .model.nodes import Node

FORMAT = 1
SOURCES = ("arrival", "service")
TIMES = (*SOURCES, "patience")
"""The keys that hold a distribution; patience is optional."""

# A load this near 1 is 1 with a rounding error, as from a rate of 0.3333333333333333.
_ROUNDING = Fraction(1, 10**15)


_OF_A_CLASS = frozenset({"L", "Lq", "W", "Wq", "p_wait", "p_loss", "p_abandon", "p0", "var_L"})
_OF_A_CLASS |= {"utilization", "busy_servers", "throughput", "lambda_W", "Wq_waiting"}


@dataclass(frozen=True)
class Scenario:
    """A G/G/m/K queue, or with `stations` a network of them. Make one with `from_dict` or `load`.

    `servers`, `capacity` and `population` are None where unlimited, and `patience` where nobody
    gives up. With a population, `arrival` is the idle time of one source. With `classes`,
    `arrival` and `service` are those of all together. Times are in `time_unit`.
    """

    arrival: Distribution
    service: Distribution
    servers: int | None
    capacity: int | None = None
    population: int | None = None
    patience: Distribution | None = None
    time_unit: str | None = None
    title: str = ""
    _written: Table = field(default_factory=dict, compare=False, repr=False)
    discipline: str = "fcfs"
    quantum: float | None = None
    classes: tuple[CustomerClass, ...] = ()
    stations: tuple["Node", ...] = ()
    role: Literal["whole", "class", "station"] = "whole"
    """Another than the first is one of a scenario's `parts`."""

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Scenario":
        """Raises InputError, a ValueError that names the field, the value and the mend."""
        from .document.reading import read_scenario

        return read_scenario(data)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Scenario":
        table = files.read_toml(path)
        try:
            return cls.from_dict(table)
        except InputError as error:
            raise InputError(f"{error.reason} (in {os.fspath(path)})", error.field) from None

    def to_dict(self) -> Table:
        """The scenario as it was written, units included, ready for TOML or JSON."""
        return copied(self._written)

    def typed(self, source: str) -> Mapping[str, Any]:
        """The table of one of the `TIMES` as it was written."""
        return MappingProxyType(self._written.get(source, {}))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a TOML file, all or nothing. Comments in a file already there are kept."""
        files.write_toml(path, self._written)

    @property
    def notation(self) -> str:
        """Kendall's: the capacity K is fourth, the population fifth, and patience follows a +."""
        places = [self.arrival.symbol, self.service.symbol, self.servers or "∞"]
        places += [self.capacity or self.population, self.population]
        patience = f"+{self.patience.symbol}" if self.patience else ""
        kendall = "/".join(str(place) for place in places if place is not None) + patience
        return kendall if self.discipline == "fcfs" else f"{kendall} {self.discipline.upper()}"

    @property
    def rule(self) -> Discipline:
        return DISCIPLINES[self.discipline]

    @cached_property
    def parts(self) -> Mapping[str, "Scenario"]:
        """Its classes or stations by name, each as the queue that its metrics are about."""
        return {each.name: replace(self, role="class") for each in self.classes}

    @property
    def queues(self) -> list["Scenario"]:
        """Its stations, each by itself; or itself alone."""
        return [station.queue for station in self.stations] or [self]

    def index_of(self, part: str) -> int:
        """Of a class or station, from 0."""
        return list(self.parts).index(part)

    def measures(self, key: str) -> bool:
        """Whether a metric has a meaning here."""
        if key == "Lq_share":
            return self.role == "station"
        if self.rule.may_idle and key in ("p_wait", "var_Lq"):
            return False
        if key == "Wq_waiting" and self.rule.interrupts:
            return False
        return self.role != "class" or key in _OF_A_CLASS

    @cached_property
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
        if self.rule.may_idle:
            return True
        return self.servers is not None and (self.most_present or math.inf) > self.servers

    @property
    def can_lose(self) -> bool:
        return self.capacity is not None and self.capacity < (self.population or math.inf)

    @property
    def can_abandon(self) -> bool:
        return self.patience is not None and self.can_wait

    @property
    def sheds(self) -> bool:
        """Whether some who come are never served."""
        return self.can_lose or self.can_abandon

    @property
    def queue_is_unlimited(self) -> bool:
        """Whether only the servers hold it back."""
        return self.can_wait and self.most_present is None and self.patience is None

    @property
    def is_plain(self) -> bool:
        """G/G/m/K, with endless sources and nobody who gives up."""
        return self.population is None and not self.can_abandon

    @property
    def is_scheduled(self) -> bool:
        """Whether it has classes, or another discipline than first come, first served."""
        return bool(self.classes) or self.discipline != "fcfs"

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
        rule = self.rule
        if rule.sees_sizes or rule.may_idle or (rule.interrupts and self.can_abandon):
            return False
        return all(each.is_exponential for each in self.times.values())

    @cached_property
    def drawn(self) -> dict[str, Distribution]:
        """Every distribution that a run draws from, by a name for messages."""
        if not self.classes:
            return self.times
        own = {f"{c.name} {key}": getattr(c, key) for c in self.classes for key in SOURCES}
        return own | {key: each for key, each in self.times.items() if key not in SOURCES}

    @property
    def fixed_times(self) -> list[float]:
        """The lengths of its quanta, slots and delays."""
        if self.quantum and self.rule.may_idle:
            return [self.quantum * each.weight for each in self.classes]
        return [self.quantum] if self.quantum else []

    @cached_property
    def steps_per_customer(self) -> float:
        """About how many visits and slices a customer brings, which is what a run costs."""
        turns = self.service.mean / min(self.fixed_times) if self.quantum else 0
        return 1 + turns * max(len(self.classes) * self.rule.may_idle, 1)

    @cached_property
    def class_loads(self) -> dict[str, Fraction]:
        """For each class, the load per server that the servers must carry to keep up with it."""
        return {
            each.name: competing_load(each, self.classes, self.rule) / self.servers
            for each in self.classes
            if self.servers
        }

    @cached_property
    def _paced_classes(self) -> frozenset[str]:
        """The classes that keep up with a load of exactly 1, because nothing random delays them."""
        return frozenset(
            each.name
            for each in self.classes
            if abs(self.class_loads.get(each.name, 0) - 1) < _ROUNDING
            and not meets_randomness(each, self.classes, self.rule)
        )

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

    @cached_property
    def slack(self) -> float:
        """1 − ρ, without the cancellation of subtracting floats; with fixed slots, the least."""
        if self.rule.may_idle:
            loads = (x for name, x in self.class_loads.items() if name not in self._paced_classes)
            return float(1 - max(loads, default=1))
        return float(1 - self._erlangs / self.servers) if self.servers else 1.0

    @cached_property
    def is_random(self) -> bool:
        return self._times_vary or (self.discipline == "siro" and self.can_wait)

    @property
    def _times_vary(self) -> bool:
        return any(each.is_random for each in self.drawn.values())

    @property
    def stable(self) -> bool:
        """Whether it has a steady state. At ρ = 1 only a queue without randomness keeps up."""
        keeps_up = self.slack > 0 or (self.slack == 0 and not self._times_vary)
        return keeps_up or not self.queue_is_unlimited

    @cached_property
    def stable_parts(self) -> tuple[str, ...]:
        """The classes or stations that have a steady state, even if the whole system has none."""
        if self.stable:
            return tuple(self.parts)
        paced, loads = self._paced_classes, self.class_loads
        return tuple(name for name in self.parts if loads[name] <= 1 - _ROUNDING or name in paced)

    def settles(self, part: str = "") -> bool:
        """Return whether the system has a steady state, or at least this class or station has."""
        return self.stable or part in self.stable_parts

    @property
    def never_waits(self) -> bool:
        """Whether even the longest service ends before its server is needed again."""
        if self.servers is None:
            return True
        if self.population or self.rule.may_idle:
            return False
        return self.service.longest <= self.servers * self.arrival.shortest * (1 + 1e-15)

    @property
    def favours_some_services(self) -> bool:
        """Whether the discipline picks or interrupts services so that, in a queue that grows, they
        end at another rate than mμ.
        """
        rule = self.rule
        selects = rule.interrupts or bool(rule.by_class)
        if rule.sees_sizes:
            return self.service.scv > 0
        return rule.may_idle or (selects and not self.service.is_exponential)

    @property
    def growth_rate(self) -> float:
        """λ − mμ, at which an overloaded queue grows; 0 for a stable one, and where the rate
        depends on the discipline.
        """
        if self.stable or self.favours_some_services:
            return 0.0
        return abs(self.slack) * (self.servers or 0) * self.service_rate
