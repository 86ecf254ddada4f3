"""A network whose customers follow the routes of their class: closed, open or mixed.

It also has what a plain `Network` cannot describe: blocking, a source that feeds several stations
in turn or by their queues, and visits in place of routes.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..base.errors import InputError
from ..base.formatting import plural
from .blocking import blocking_moves, deadlock_loop
from .class_stability import Stability, stability_of
from .distributions import Distribution, Floats
from .distributions.mixtures import merge_streams
from .features import (
    CLASSIC,
    NETWORK_FEATURES,
    SIZE_PRIORITY,
    STATE_DEPENDENT,
    STATION_FEATURES,
    Features,
)
from .job_classes import JobClass, part_name
from .network import END_TO_END_METRICS, PER_CUSTOMER_METRICS, Network
from .nodes import Node
from .queue import Queue
from .rough_flows import RoughFlows
from .stand_ins import StandIns
from .traffic import reachability, solve_flows

BOUNDS = ("throughput_bound", "W_bound", "knee")
"""The metrics of the asymptotic bounds of a closed network."""

_OF_A_CLASS_AT_A_STATION = frozenset({"L", "Lq", "W", "Wq", "p_wait", "p_loss", "p_abandon", "p0"})
_OF_A_CLASS_AT_A_STATION |= {"var_L", "utilization", "busy_servers", "throughput", "lambda_W"}


@dataclass(frozen=True)
class GeneralNetwork(Network):
    """Stations, and the `job_classes` that say who enters, who is served how, and who goes where.

    Its `stations` have no routing, and their `service` is only that of some class. Its `sources`
    are those of the open classes, and its `classes` are empty, since those belong to a single
    queue. Its `queues` are stand-ins with rough arrivals, which size runs and are never results.

    The `parts` are the stations, then any named classes, and then each class at each station that
    it visits, as in "cpu.batch".
    """

    LOAD_HANDLES = CLASSIC | SIZE_PRIORITY | STATION_FEATURES | NETWORK_FEATURES

    job_classes: tuple[JobClass, ...] = field(kw_only=True)
    known_overloaded: tuple[str, ...] = field(default=(), kw_only=True, compare=False, repr=False)
    """The stations that theory has shown not to keep up, although their mean rates do not."""

    @cached_property
    def _features(self) -> Features:
        classes = self.job_classes
        uses = {
            "jobs": any(each.is_closed for each in classes),
            "think_time": any(each.think_time for each in classes),
            "network classes": bool(classes[0].name),
            "visits": any(stop and stop.visits for each in classes for stop in each.stops),
            "split arrivals": any(s and len(r.routes) > 1 for x in classes for s, r in x.entries),
        }
        rules = {f"dispatch {x.dispatch}" for each in classes for x in each.routings}
        used = {name for name in uses if uses[name]} | (rules - {"dispatch random"})
        return self._declared_features() | used | {"stations", "class routes"}

    @property
    def closed_classes(self) -> list[JobClass]:
        return [each for each in self.job_classes if each.is_closed]

    @property
    def open_classes(self) -> list[JobClass]:
        return [each for each in self.job_classes if not each.is_closed]

    @property
    def jobs(self) -> int:
        """The number of jobs of all closed classes."""
        return sum(each.jobs or 0 for each in self.job_classes)

    @property
    def has_assumed_routes(self) -> bool:
        """Whether some class has only visits, so that whatever depends on routes is not known."""
        return any(each.has_assumed_routes for each in self.job_classes)

    def classes_of(self, part: str) -> list[JobClass]:
        """Return the classes whose customers a part counts; for "", all of them."""
        station, name = self.split_part(part)
        index = self.index_of(station) if station else None
        classes = (each for each in self.job_classes if name in ("", each.name))
        return [each for each in classes if index is None or each.stops[index]]

    @cached_property
    def most_at(self) -> list[float]:
        """The most customers who could be at each station if it had no capacity."""
        return [
            sum(each.jobs or math.inf for each in self.job_classes if each.stops[index])
            for index in range(len(self.stations))
        ]

    def can_wait_at(self, index: int) -> bool:
        """Return whether more customers can come to a station than it has servers."""
        return (self.stations[index].servers or math.inf) < self.most_at[index]

    @cached_property
    def blocking(self) -> NDArray[np.bool_]:
        """Entry [i, j] says whether station j can block a served customer at station i."""
        return blocking_moves(self.stations, self.job_classes, self.most_at)

    @cached_property
    def has_blocking_loop(self) -> bool:
        """Whether some stations can block each other in a loop, with enough customers."""
        return bool(reachability(self.blocking.astype(float)).trace())

    @cached_property
    def deadlock_loop(self) -> tuple[str, ...]:
        """The stations of a loop that can end in deadlock, in order; empty if none can."""
        loop = deadlock_loop(self.stations, self.job_classes, self.blocking)
        return tuple(self.stations[index].name for index in loop)

    @cached_property
    def turns_away(self) -> list[bool]:
        """For each station, whether an arrival can be lost there or balk.

        A station that blocks loses only those who come from outside or from thinking.
        """
        entered = sum(x.entry_fractions * (not x.returns_at_once) for x in self.job_classes)
        return [
            bool(station.join)
            or ((station.capacity or math.inf) < most and (station.when_full == "lose" or x > 0))
            for station, most, x in zip(
                self.stations, self.most_at, np.array(entered).tolist(), strict=True
            )
        ]

    @cached_property
    def _stand_ins(self) -> StandIns:
        return StandIns(self.stations, self.job_classes, self.most_at, self.time_unit)

    @property
    def rough(self) -> RoughFlows:
        """Rough flows and queue lengths, which are never shown as results."""
        return self._stand_ins.rough

    @cached_property
    def routing_matrix(self) -> Floats:
        """The routing matrices of the classes, weighted by their rough flows at each station."""
        return self._stand_ins.routing_matrix

    @cached_property
    def outside_rates(self) -> Floats:
        """The rough rate at which customers enter, or jobs begin a cycle, at each station."""
        return self.rough.throughputs @ np.array([x.entry_fractions for x in self.job_classes])

    @cached_property
    def _lossless_rates(self) -> Floats:
        return self.rough.rates.sum(axis=0)

    @cached_property
    def _flows(self) -> tuple[Floats, Floats]:
        """The rough arrival rate at each station, and the fraction of those that it serves."""
        rates = self._lossless_rates
        if self.solved_flows or self.closed_classes or self._stability.has_exact_rate.all():
            served = np.minimum(1 / np.maximum(self.rough.open_loads, 1e-300), 1)
            return self.solved_flows or (rates, served)
        queues = [
            queue if turns_away else queue.replace(capacity=None)
            for queue, turns_away in zip(self._stand_ins.open_queues, self.turns_away, strict=True)
        ]
        return solve_flows(
            self.outside_rates, self.routing_matrix, queues, {}, estimate_losses=True
        )

    @cached_property
    def nodes(self) -> tuple[Node, ...]:
        """Each station with a stand-in for its arrivals, and the routes of all classes together."""
        self._require_reached(self._lossless_rates)
        return self._stand_ins.nodes(self._flows[0])

    @property
    def open_queues(self) -> list[Queue | None]:
        """The stand-in of each station without the closed classes, or None if it has only those."""
        queues = self._stand_ins.open_queues if self.closed_classes else self.queues
        return [
            x if math.isinf(most) else None for x, most in zip(queues, self.most_at, strict=True)
        ]

    @cached_property
    def _part_names(self) -> dict[str, tuple[str, str]]:
        """The station and the class of each part, either of which may be ""."""
        stations = [station.name for station in self.stations]
        classes = [each for each in self.job_classes if each.name]
        pairs = [(name, "") for name in stations] + [("", each.name) for each in classes]
        pairs += [(x, c.name) for i, x in enumerate(stations) for c in classes if c.stops[i]]
        return {part_name(*pair): pair for pair in pairs}

    @cached_property
    def _part_indices(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self._part_names)}

    def split_part(self, part: str) -> tuple[str, str]:
        return self._part_names[part] if part else ("", "")

    @property
    def parts(self) -> Mapping[str, "Queue | GeneralNetwork"]:  # pyright: ignore[reportIncompatibleMethodOverride]
        """The stand-in of its station for each part, and the network itself for a class."""
        return self._systems_by_part

    @cached_property
    def _systems_by_part(self) -> dict[str, "Queue | GeneralNetwork"]:
        queues, names = self._queues_by_name, self._part_names
        return {part: queues[station] if station else self for part, (station, _) in names.items()}

    @cached_property
    def bottleneck_node(self) -> Node:
        """The station with the highest load per server. With several classes that is a guess."""
        rough = self.rough
        loads = rough.open_loads if (rough.open_loads >= 1).any() else rough.loads
        return self.nodes[int(np.argmax(loads >= loads.max() * (1 - 1e-12)))]

    @cached_property
    def _stability(self) -> Stability:
        queues, is_open = self._stand_ins.open_queues, np.isinf(self.most_at)
        # Blocked customers can pile up at unlimited servers, although nobody waits there.
        piles_up = np.array([not (x.servers or x.capacity) for x in self.stations])
        piles_up &= self.blocking.any(axis=1)
        return stability_of(
            self.stations,
            self.job_classes,
            self.rough,
            is_unlimited=is_open & (piles_up | [queue.queue_is_unlimited for queue in queues]),
            keeps_up=np.array([queue.stable for queue in queues]),
            loses=np.array(self.turns_away) | [queue.can_abandon for queue in queues],
            blocking=self.blocking,
        )

    @cached_property
    def overloaded(self) -> list[Node]:
        """The stations that certainly do not keep up."""
        if self.known_overloaded:
            return [node for node in self.nodes if node.name in self.known_overloaded]
        marks = self._stability.overloaded
        if not self.is_random:  # a load of exactly 1 is then no overload
            marks = marks & (self.rough.open_loads > 1 + 1e-12)
        return [self.nodes[index] for index in np.flatnonzero(marks)]

    @cached_property
    def possibly_overloaded(self) -> list[Node]:
        """The stations whose mean rates leave it open whether they keep up."""
        marks = self._stability.in_doubt | self._stability.overloaded
        in_doubt = (self.nodes[index] for index in np.flatnonzero(marks))
        return [] if self.solved_flows else [x for x in in_doubt if x not in self.overloaded]

    @property
    def stable(self) -> bool:
        """Whether no overload is certain. One can be, even if it is in doubt at which station."""
        is_sure = self.is_random and self._stability.cannot_all_keep_up
        return not (self.overloaded or is_sure)

    @cached_property
    def stable_parts(self) -> tuple[str, ...]:
        """The parts that certainly have a steady state. An overload holds up closed jobs too."""
        others = {node.name for node in (*self.overloaded, *self.possibly_overloaded)}
        if others and self.closed_classes:
            return ()

        def is_stable(part: str) -> bool:
            if station := self.split_part(part)[0]:
                return station not in others
            return others.isdisjoint(
                self.stations[i].name for i in self.classes_of(part)[0].visited
            )

        return tuple(filter(is_stable, self.parts))

    def has_known_rate(self, index: int) -> bool:
        return self.has_exact_rate(index)

    def has_exact_rate(self, index: int) -> bool:
        """Return whether `arrival_rates` has a station's true rate, and not only a rough one."""
        if self.solved_flows:
            return True
        has_closed = any(each.stops[index] for each in self.closed_classes)
        return not has_closed and bool(self._stability.has_exact_rate[index])

    @property
    def has_known_load(self) -> bool:
        queues = self._stand_ins.open_queues
        is_known = not self.open_classes or all(queue.has_known_load for queue in queues)
        return self.features <= self.LOAD_HANDLES and is_known

    @property
    def has_one_load(self) -> bool:
        """Whether each station has a ρ. The flows of closed classes are results, and not given."""
        return super().has_one_load and not self.closed_classes

    @cached_property
    def lossless_server_loads(self) -> dict[str, Fraction]:
        return {
            station.name: queue.exact_server_load or queue.exact_offered_load
            for station, queue in zip(self.stations, self._stand_ins.open_queues, strict=True)
        }

    @cached_property
    def has_bounds(self) -> bool:
        """Whether this is one closed class with given visits, and some station can saturate."""
        may_differ = self.leaves_some_unserved or "dispatch shortest-queue" in self.features
        saturates = any(x.servers or x.service_by_state for x in self.stations)
        return len(self.job_classes) == 1 and bool(self.jobs) and saturates and not may_differ

    def fixed_number(self, part: str) -> int | None:
        classes = self.classes_of(part)
        stay = all(each.returns_at_once for each in classes)
        if station := self.split_part(part)[0]:
            index = self.index_of(station)
            stay &= all(each.visited == [index] for each in classes)
            stay &= not self.stations[index].delay
        return sum(each.jobs or 0 for each in classes) if stay else None

    def has_metric(self, key: str, part: str = "") -> bool:
        station, name = self.split_part(part)
        if not station:
            if key in BOUNDS:
                return not part and self.has_bounds
            if key in ("p0", "var_L", "L_arrival") and self.fixed_number(part):
                return False
            return key in END_TO_END_METRICS and not (part and key == "L_arrival")
        index = self.index_of(station)
        can_be_blocked = bool(self.blocking[index].any())
        if key in PER_CUSTOMER_METRICS:
            return True
        if key == "p_loss" and self.parts[station].can_lose:
            return self.turns_away[index]
        if name:
            return key in _OF_A_CLASS_AT_A_STATION and self.parts[station].has_metric(key)
        if key == "blocked":
            return can_be_blocked
        return super().has_metric(key, part) and not (key == "workload" and can_be_blocked)

    @property
    def notation(self) -> str:
        """A name such as "Closed network of 3", with the number of stations."""
        kind = "Mixed network" if self.open_classes else "Closed network"
        return f"{kind if self.jobs else 'Network'} of {len(self.stations)}"

    @cached_property
    def arrival(self) -> Distribution:
        """The time between arrivals of the open classes. Without any, it is an InputError."""
        if not self.sources:
            raise InputError(f"nobody arrives at a closed network of {plural(self.jobs, 'job')}")
        return merge_streams([source.arrival for source in self.sources])

    @cached_property
    def customer_rate(self) -> float:
        """The rate of customers from outside, plus the rough rate of the closed classes' cycles."""
        return float(self.rough.throughputs.sum())

    @property
    def population(self) -> None:
        return None

    @property
    def has_poisson_arrivals(self) -> bool:
        return not self.closed_classes and super().has_poisson_arrivals

    @property
    def most_present(self) -> int | None:
        """The number of jobs of a closed network, or else None."""
        return None if self.open_classes else self.jobs

    @property
    def can_lose(self) -> bool:
        return any(self.turns_away)

    @cached_property
    def sampled_times(self) -> dict[str, Distribution]:
        times: dict[str, Distribution | None] = {}
        for each in self.job_classes:
            times[f"{each.name} think".lstrip()] = each.think_time
            for source in each.sources:
                place = self.stations[source.station].name if len(each.sources) > 1 else ""
                times[f"{each.name or place} arrival".lstrip()] = source.arrival
        for index, node in enumerate(self.nodes):
            for each in self.job_classes:
                if stop := each.stops[index]:
                    times[f"{part_name(node.name, each.name)} service"] = stop.service
            own = {k: x for k, x in node.queue.times.items() if k not in ("arrival", "service")}
            times |= {f"{node.name} {key}": time for key, time in own.items()}
        return {name: time for name, time in times.items() if time}

    @cached_property
    def cost_per_customer(self) -> float:
        steps = [queue.cost_per_customer for queue in self._stand_ins.open_queues]
        return max(float(self._lossless_rates @ steps) / self.customer_rate, 1)

    @property
    def _has_random_routing(self) -> bool:
        return any(
            0 < x.exit_probability < 1 or (len(x.routes) > 1 and x.dispatch != "round-robin")
            for each in self.job_classes
            for x in each.routings
        )

    @property
    def growth_rate(self) -> float:
        """The growth of one open class in an overload that nothing else affects; otherwise 0."""
        is_plain = len(self.job_classes) == 1 and not (self.blocking.any() or self.known_overloaded)
        is_plain &= not any(x.queue.features & STATE_DEPENDENT for x in self.overloaded)
        return super().growth_rate if is_plain else 0.0
