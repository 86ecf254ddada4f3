"""A system of one station: its Kendall notation, its load and its stability."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

from ..base.formatting import list_text
from .base_system import BaseSystem
from .class_loads import competing_load, is_delayed_by_randomness
from .components import Source, Station
from .disciplines import DISCIPLINES, Discipline
from .distributions import Distribution
from .distributions.phase_type import Exponential
from .features import (
    CLASSIC_QUEUE,
    FEATURE_WORDS,
    SIZE_PRIORITY,
    STATE_DEPENDENT,
    STATION_FEATURES,
    Features,
)
from .state_rates import CustomerStream, RoughChain, StateRates

# A load this close to 1 differs from 1 only by rounding, as with a rate of 0.3333333333333333.
_ROUNDING = Fraction(1, 10**15)

# The metrics that each class has of its own.
_CLASS_METRICS = frozenset({"L", "Lq", "W", "Wq", "p_wait", "p_loss", "p_abandon", "p0", "var_L"})
_CLASS_METRICS |= {"utilization", "busy_servers", "throughput", "lambda_W", "Wq_waiting"}

_NETWORK_METRICS = frozenset({"Lq_share", "visits", "demand", "residence", "blocked"})
_NETWORK_METRICS |= {"throughput_bound", "W_bound", "knee"}


@dataclass(frozen=True)
class Queue(BaseSystem):
    """One station and the one source that feeds it."""

    LOAD_HANDLES = CLASSIC_QUEUE | STATION_FEATURES | SIZE_PRIORITY | {"no arrivals", "once"}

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
        is_known = declared <= self.LOAD_HANDLES
        return declared - {"patience"} if is_known and not self.can_wait else declared

    @property
    def notation(self) -> str:
        """The Kendall notation A/S/m/K/N+P, followed by the discipline unless that is `fcfs`.

        K is the capacity, N the population and P the patience. M(n) has a rate by state, and M[X]
        has batches. What Kendall notation has no place for follows in words.
        """
        declared = self._declared_features()
        arrival = self.arrival.symbol + "(n)" * ("arrival.by_state" in declared)
        service = self.service.symbol + "(n)" * ("service.by_state" in declared)
        symbols = [arrival + "[X]" * ("batch" in declared), service, self.servers or "∞"]
        symbols += [self.capacity or self.population, self.population]
        patience = f"+{self.patience.symbol}" if self.patience else ""
        kendall = "/".join(str(symbol) for symbol in symbols if symbol is not None) + patience
        kendall += "" if self.discipline == "fcfs" else f" {self.discipline.upper()}"
        words = [word for feature, word in FEATURE_WORDS.items() if feature in declared]
        return f"{kendall} with {list_text(words)}" if words else kendall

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

    def split_part(self, part: str) -> tuple[str, str]:
        return "", part

    def has_metric(self, key: str, part: str = "") -> bool:
        if key in _NETWORK_METRICS or (self.rule.may_idle and key in ("p_wait", "var_Lq")):
            return False
        if key == "Wq_waiting" and self.rule.interrupts:
            return False
        if (key == "var_Lq" and self.may_idle) or (key == "workload" and self.has_varying_speed):
            return False
        return not part or key in _CLASS_METRICS

    @property
    def may_idle(self) -> bool:
        """Whether a server can be away while customers wait, so that N does not fix Nq."""
        return self.rule.may_idle or bool(self.station.setup or self.station.vacation)

    @property
    def has_varying_speed(self) -> bool:
        """Whether the time that a service takes is not yet known when its customer arrives."""
        station = self.station
        return bool(station.service_by_state or station.speeds or station.up)

    @property
    def has_state_independent_rates(self) -> bool:
        """Whether there is no finite population, abandonment, balking or rate by state."""
        return not (self.population or self.can_abandon or self.features & STATE_DEPENDENT)

    @cached_property
    def state_rates(self) -> StateRates:
        """The mean rates at which customers come and go while n are present."""
        streams = tuple(CustomerStream(each.source, each.service.mean) for each in self.classes)
        return StateRates(
            self.station, streams or (CustomerStream(self.source, self.service.mean),)
        )

    @cached_property
    def rough_chain(self) -> RoughChain:
        """The birth-death chain with the `state_rates`, which is cut short in an overload."""
        rates = self.state_rates
        return rates.birth_death_chain() if self.stable else rates.birth_death_chain(1000)

    @cached_property
    def _keeps_up_in_every_state(self) -> bool | None:
        """Whether a queue whose rates depend on the state is stable, or None if that is unknown."""
        if not self.state_rates.are_comparable(self.most_present):
            return None
        if self.most_present:
            return True
        return self.state_rates.keeps_up(is_exponential=self.is_birth_death)

    @property
    def has_known_load(self) -> bool:
        if not self.features <= self.LOAD_HANDLES:
            return False
        return not self.features & STATE_DEPENDENT or self._keeps_up_in_every_state is not None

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
        join = self.station.join
        limits = self.capacity, self._limit_of_sources, join and join.end
        return min(filter(None, limits), default=None)

    @cached_property
    def _limit_of_sources(self) -> int | None:
        """The number present at which every source has stopped, or None if one never does."""
        limit = max(each.stops_at for each in self.streams)
        return None if math.isinf(limit) else int(limit)

    @property
    def can_wait(self) -> bool:
        if self.may_idle:
            return True
        return self.servers is not None and (self.most_present or math.inf) > self.servers

    @property
    def can_lose(self) -> bool:
        if self.station.join:
            return True
        return self.capacity is not None and self.capacity < (self._limit_of_sources or math.inf)

    @property
    def can_abandon(self) -> bool:
        return self.patience is not None and self.can_wait

    @property
    def queue_is_unlimited(self) -> bool:
        return self.can_wait and self.most_present is None and self.patience is None

    @property
    def times(self) -> dict[str, Distribution]:
        """The distributions that have an effect, by the names of their fields, such as "setup"."""
        times = {"arrival": self.arrival, "service": self.service}
        times |= {"patience": self.patience} if self.patience and self.can_wait else {}
        optional = {
            key: getattr(self.station, key) for key in ("setup", "vacation", "up", "repair")
        }
        return times | {key: each for key, each in optional.items() if each}

    @property
    def is_markovian(self) -> bool:
        """Whether the number present is a birth-death chain whose rates come from λ, μ and θ."""
        return self.is_birth_death and not self.features & STATE_DEPENDENT

    @property
    def is_birth_death(self) -> bool:
        """Whether the number present is a birth-death chain, with the rates of `state_rates`."""
        rule = self.rule
        if not self.features <= CLASSIC_QUEUE | STATE_DEPENDENT | {"no arrivals"}:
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
        steps = 1 + turns * max(len(self.classes) * self.rule.may_idle, 1)
        return steps + sum(self.interruptions_per_customer.values())

    @property
    def interruptions_per_customer(self) -> dict[str, float]:
        """About how many failures and vacations there are for each customer, by their keys."""
        station, counts = self.station, {}
        if station.up:
            slowest = min(station.speeds or [1])
            counts["failures.up"] = self.service.mean / slowest / station.up.mean
        if station.vacation:
            counts["vacation"] = 1 / self.customer_rate / station.vacation.mean
        return counts

    @cached_property
    def competing_loads(self) -> dict[str, Fraction]:
        """For each class, its own load plus the load that is not served after it, per server.

        The result is empty if the servers are unlimited.
        """
        factor, speed = self.station.repair_factor, self.station.total_speed
        return {
            each.name: competing_load(each, self.classes, self.station) * factor / speed
            for each in self.classes
            if speed
        }

    @cached_property
    def _stable_critical_classes(self) -> frozenset[str]:
        """The classes that keep up with a load of exactly 1, because nothing random delays them."""
        return frozenset(
            each.name
            for each in self.classes
            if abs(self.competing_loads.get(each.name, 0) - 1) < _ROUNDING
            and not any(self.times[x].is_random for x in ("up", "repair") if x in self.times)
            and not is_delayed_by_randomness(each, self.classes, self.station)
        )

    @cached_property
    def exact_offered_load(self) -> Fraction:
        """The `offered_load` as a fraction, which makes ρ 1 if it differs only by rounding."""
        rate, station = self.arrival.exact_rate, self.station
        if "batch" in self.features:
            rate = sum((each.customer_rate for each in self.streams), Fraction(0))
        erlangs, speed = (
            (self.population or 1) * self.service.exact_mean * rate,
            station.total_speed,
        )
        erlangs = erlangs * station.repair_factor if station.up else erlangs
        return speed if speed and abs(erlangs / speed - 1) < _ROUNDING else erlangs

    @property
    def offered_load(self) -> float:
        """The work that arrives per unit of time, repairs included, in erlangs: usually λ / μ.

        With a population it is Nλ / μ, as if every source were idle. Rates by state count as they
        are in an empty queue.
        """
        return float(self.exact_offered_load)

    @cached_property
    def exact_server_load(self) -> Fraction:
        """The `server_load` as a fraction."""
        speed = self.station.total_speed
        return self.exact_offered_load / speed if speed else Fraction(0)

    @property
    def server_load(self) -> float:
        """ρ, the offered load per server of speed 1; 0 if the servers are unlimited."""
        return float(self.exact_server_load)

    @property
    def max_throughput(self) -> float:
        """The rate of completions while every server is busy, which is usually mμ."""
        station = self.station
        if station.service_by_state:
            return station.service_by_state.greatest / float(station.repair_factor)
        return (
            float(station.total_speed or math.inf)
            / float(station.repair_factor)
            * self.service_rate
        )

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
        return float(1 - self.exact_server_load)

    @cached_property
    def is_random(self) -> bool:
        return self._times_vary or (self.discipline == "siro" and self.can_wait)

    @property
    def _times_vary(self) -> bool:
        """Whether any time is random, or the size of a batch, or the decision to join."""
        batches = (each.batch for each in self.streams if each.batch)
        return self.balks_at_random or any(
            each.is_random for each in (*self.sampled_times.values(), *batches)
        )

    @property
    def balks_at_random(self) -> bool:
        """Whether the probability of joining is other than 0 or 1 in some state."""
        return bool(self.station.join and self.station.join.has_fractions)

    @property
    def stable(self) -> bool:
        """Whether the queue has a steady state.

        A capacity, a population or patience always gives it one. Otherwise it needs ρ < 1, or ρ = 1
        with no random times. A table comes to an end, so it counts as stable at any load. Where
        rates depend on the state, the load of a very long queue decides.
        """
        if self.features & STATE_DEPENDENT:
            return self._keeps_up_in_every_state is not False
        keeps_up = self.slack > 0 or (self.slack == 0 and not self._times_vary)
        return keeps_up or not self.queue_is_unlimited or self.once

    @cached_property
    def stable_parts(self) -> tuple[str, ...]:
        if self.stable:
            return tuple(self.parts)
        if self.features & STATE_DEPENDENT:
            return self._classes_that_keep_up_in_a_long_queue()
        critical, loads = self._stable_critical_classes, self.competing_loads
        return tuple(
            name for name in self.parts if loads[name] <= 1 - _ROUNDING or name in critical
        )

    def _classes_that_keep_up_in_a_long_queue(self) -> tuple[str, ...]:
        """Return the stable classes of an overloaded queue whose rates depend on the state."""
        rates, speed = self.state_rates, self.station.total_speed
        if not speed or self.can_abandon or not self.classes:
            return ()
        classes = []
        for each, stream in zip(self.classes, rates.streams, strict=True):
            rate = Fraction(rates._replace(streams=(stream,)).joining_a_long_queue() + 1e-200)
            classes.append(replace(each, source=Source(0, Exponential(1 / rate))))
        limit = speed / self.station.repair_factor * (1 - 1000 * _ROUNDING)
        return tuple(x.name for x in classes if competing_load(x, classes, self.station) < limit)

    @property
    def never_waits(self) -> bool:
        """Whether even the longest service ends before its server is needed again.

        It is always true for unlimited servers, and otherwise false with a population, fixed slots
        or any of the `STATION_FEATURES`.
        """
        if self.servers is None:
            return True
        if self.population or self.rule.may_idle or self.features & STATION_FEATURES:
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

        The rate is given as 0 for a stable queue, and where the formula does not hold. Rates by
        state count as they are in a very long queue.
        """
        is_known = self.features <= CLASSIC_QUEUE | STATION_FEATURES | SIZE_PRIORITY
        if self.stable or self.favours_some_services or not is_known:
            return 0.0
        if self.features & STATE_DEPENDENT:
            return 0.0 if self.can_abandon else self.state_rates.growth_of_long_queue()
        return abs(self.slack) * self.max_throughput
