"""A system of one station: its Kendall notation, its load and its stability."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from .base_system import BaseSystem
from .class_loads import competing_load, is_delayed_by_randomness
from .components import Source, Station
from .disciplines import DISCIPLINES, Discipline
from .distributions import Distribution
from .features import CLASSIC_QUEUE, Features

# A load this close to 1 differs from 1 only by rounding, as with a rate of 0.3333333333333333.
_ROUNDING = Fraction(1, 10**15)

# The metrics that each class has of its own.
_CLASS_METRICS = frozenset({"L", "Lq", "W", "Wq", "p_wait", "p_loss", "p_abandon", "p0", "var_L"})
_CLASS_METRICS |= {"utilization", "busy_servers", "throughput", "lambda_W", "Wq_waiting"}


@dataclass(frozen=True)
class Queue(BaseSystem):
    """One station and the one source that feeds it."""

    LOAD_HANDLES = CLASSIC_QUEUE | {"no arrivals", "once"}

    def replace(self, **changes: Any) -> "Queue":
        """Return a queue with some fields of its source, of its station or of its own changed.

        Nothing is validated. Theory uses this for the simpler queues that it solves on the way.
        """

        def apply_changes(component: Any) -> Any:
            own = [field.name for field in fields(component) if field.name in changes]
            return replace(component, **{name: changes.pop(name) for name in own})

        source, station = apply_changes(self.source), apply_changes(self.station)
        return replace(self, sources=(source,), stations=(station,), **changes)

    @property
    def source(self) -> Source:
        return self.sources[0]

    @property
    def station(self) -> Station:
        return self.stations[0]

    @property
    def service(self) -> Distribution:
        return self.station.service

    @property
    def servers(self) -> int | None:
        """The number of servers, m, or None if they are unlimited."""
        return self.station.servers

    @property
    def capacity(self) -> int | None:
        """The most customers in service plus waiting, K, or None if that is unlimited."""
        return self.station.capacity

    @property
    def patience(self) -> Distribution | None:
        return self.station.patience

    @property
    def discipline(self) -> str:
        return self.station.discipline

    @property
    def quantum(self) -> float | None:
        return self.station.quantum

    @property
    def start(self) -> int:
        """The number of customers present at time 0, who have only just arrived."""
        return self.station.start

    @property
    def once(self) -> bool:
        """Whether the times are a table of customers, through which there is one pass."""
        return self.station.once

    @property
    def rule(self) -> Discipline:
        """The entry of its discipline in the table of disciplines."""
        return DISCIPLINES[self.discipline]

    @cached_property
    def _features(self) -> Features:
        """The features in use. Patience does not count where nobody can wait."""
        declared = self._declared_features()
        is_known = declared <= CLASSIC_QUEUE | {"no arrivals", "once"}
        return declared - {"patience"} if is_known and not self.can_wait else declared

    @property
    def notation(self) -> str:
        """The Kendall notation A/S/m/K/N+P, followed by the discipline unless that is `fcfs`.

        K is the capacity, N the population and P the patience.
        """
        symbols = [self.arrival.symbol, self.service.symbol, self.servers or "∞"]
        symbols += [self.capacity or self.population, self.population]
        patience = f"+{self.patience.symbol}" if self.patience else ""
        kendall = "/".join(str(symbol) for symbol in symbols if symbol is not None) + patience
        return kendall if self.discipline == "fcfs" else f"{kendall} {self.discipline.upper()}"

    @property
    def queues(self) -> Sequence["Queue"]:
        """The queue at each station, which here is only this one."""
        return (self,)

    @property
    def bottleneck(self) -> "Queue":
        """The queue with the highest load, which here is this one."""
        return self

    @property
    def parts(self) -> Mapping[str, "Queue"]:
        """This same queue under the name of each class; empty if there are no classes."""
        return {each.name: self for each in self.classes}

    def has_metric(self, key: str, part: str = "") -> bool:
        if key == "Lq_share" or (self.rule.may_idle and key in ("p_wait", "var_Lq")):
            return False
        if key == "Wq_waiting" and self.rule.interrupts:
            return False
        return not part or key in _CLASS_METRICS

    @property
    def has_state_independent_rates(self) -> bool:
        """Whether there is neither a finite population nor abandonment."""
        return self.population is None and not self.can_abandon

    @property
    def service_rate(self) -> float:
        """The service rate of one server, μ."""
        return float(1 / self.service.exact_mean)

    @property
    def waiting_room(self) -> int | None:
        """The waiting places, K − m; 0 for unlimited servers, or else None for unlimited K."""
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
    def queue_is_unlimited(self) -> bool:
        return self.can_wait and self.most_present is None and self.patience is None

    @property
    def times(self) -> dict[str, Distribution]:
        """The distributions under "arrival", "service" and, if anyone can abandon, "patience"."""
        times = {"arrival": self.arrival, "service": self.service}
        return times | ({"patience": self.patience} if self.patience and self.can_wait else {})

    @property
    def is_markovian(self) -> bool:
        """Whether the number present is a birth-death chain."""
        rule = self.rule
        if not self.features <= CLASSIC_QUEUE | {"no arrivals"}:
            return False
        if rule.sees_sizes or rule.may_idle or (rule.interrupts and self.can_abandon):
            return False
        return all(each.is_exponential for each in self.times.values())

    @cached_property
    def sampled_times(self) -> dict[str, Distribution]:
        if not self.classes:
            return self.times
        of_a_class = ("arrival", "service")
        own = {f"{c.name} {key}": getattr(c, key) for c in self.classes for key in of_a_class}
        return own | {key: each for key, each in self.times.items() if key not in of_a_class}

    @property
    def timer_lengths(self) -> list[float]:
        if self.quantum and self.rule.may_idle:
            return [self.quantum * each.weight for each in self.classes]
        return [self.quantum] if self.quantum else []

    @cached_property
    def cost_per_customer(self) -> float:
        turns = self.service.mean / min(self.timer_lengths) if self.quantum else 0
        return 1 + turns * max(len(self.classes) * self.rule.may_idle, 1)

    @cached_property
    def competing_loads(self) -> dict[str, Fraction]:
        """For each class, its own load plus the load that is not served after it, per server.

        The result is empty if the servers are unlimited.
        """
        return {
            each.name: competing_load(each, self.classes, self.rule) / self.servers
            for each in self.classes
            if self.servers
        }

    @cached_property
    def _stable_critical_classes(self) -> frozenset[str]:
        """The classes that keep up with a load of exactly 1, because nothing random delays them."""
        return frozenset(
            each.name
            for each in self.classes
            if abs(self.competing_loads.get(each.name, 0) - 1) < _ROUNDING
            and not is_delayed_by_randomness(each, self.classes, self.rule)
        )

    @cached_property
    def exact_offered_load(self) -> Fraction:
        """The `offered_load` as a fraction. It is m if ρ differs from 1 only by rounding."""
        erlangs = (self.population or 1) * self.service.exact_mean * self.arrival.exact_rate
        if self.servers and abs(erlangs / self.servers - 1) < _ROUNDING:
            return Fraction(self.servers)
        return erlangs

    @property
    def offered_load(self) -> float:
        """λ / μ, in erlangs; with a population, Nλ / μ, as if every source were idle."""
        return float(self.exact_offered_load)

    @property
    def server_load(self) -> float:
        """ρ, the offered load per server; 0 if the servers are unlimited."""
        return float(self.exact_offered_load / self.servers) if self.servers else 0.0

    @cached_property
    def slack(self) -> float:
        """1 − ρ, computed exactly before it is rounded; 1 if the servers are unlimited.

        Under `rr-slots`, it is 1 minus the highest of the `competing_loads`, leaving out the
        classes that are stable at a load of exactly 1.
        """
        if self.rule.may_idle:
            loads = (
                x
                for name, x in self.competing_loads.items()
                if name not in self._stable_critical_classes
            )
            return float(1 - max(loads, default=1))
        return float(1 - self.exact_offered_load / self.servers) if self.servers else 1.0

    @cached_property
    def is_random(self) -> bool:
        return self._times_vary or (self.discipline == "siro" and self.can_wait)

    @property
    def _times_vary(self) -> bool:
        """Whether any interarrival time, service time or patience is random."""
        return any(each.is_random for each in self.sampled_times.values())

    @property
    def stable(self) -> bool:
        """Whether the queue has a steady state.

        A capacity, a population or patience always gives it one. Otherwise it needs ρ < 1, or ρ = 1
        with no random times. A table comes to an end, so it counts as stable at any load.
        """
        keeps_up = self.slack > 0 or (self.slack == 0 and not self._times_vary)
        return keeps_up or not self.queue_is_unlimited or self.once

    @cached_property
    def stable_parts(self) -> tuple[str, ...]:
        if self.stable:
            return tuple(self.parts)
        critical, loads = self._stable_critical_classes, self.competing_loads
        return tuple(
            name for name in self.parts if loads[name] <= 1 - _ROUNDING or name in critical
        )

    @property
    def never_waits(self) -> bool:
        """Whether even the longest service ends before its server is needed again.

        It is always true for unlimited servers, and otherwise false with a population or fixed
        slots.
        """
        if self.servers is None:
            return True
        if self.population or self.rule.may_idle:
            return False
        return self.service.longest <= self.servers * self.arrival.shortest * (1 + 1e-15)

    @property
    def favours_some_services(self) -> bool:
        """Whether the discipline can make an overloaded queue serve at a rate other than mμ.

        That happens where it picks or interrupts services in a way that favours some service times,
        or leaves the server idle.
        """
        rule = self.rule
        selects = rule.interrupts or bool(rule.by_class)
        if rule.sees_sizes:
            return self.service.scv > 0
        return rule.may_idle or (selects and not self.service.is_exponential)

    @property
    def growth_rate(self) -> float:
        """The rate λ − mμ at which an overloaded queue grows.

        The rate is given as 0 for a stable queue, and where the formula does not hold.
        """
        if self.stable or self.favours_some_services or not self.features <= CLASSIC_QUEUE:
            return 0.0
        return abs(self.slack) * (self.servers or 0) * self.service_rate
