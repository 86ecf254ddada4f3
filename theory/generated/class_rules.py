"""The layout of the states of a network with classes, closed jobs, blocking or dispatch.

Besides the stations' own columns, a state has the number of each class's jobs that think, the next
route of each round robin, and for each station the order of those who wait for a place there.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.model import Floats, GeneralNetwork, System
from ...core.model.components import CustomerClass, Source
from ...core.model.features import NETWORK_FEATURES, unhandled_text
from ...core.model.job_classes import JobClass, Routing
from ..markov.solver import Mask
from ..numerics.guards import Declined, check_limit
from .events import HANDLED, ArrivalStream, ModelRules
from .lines import OrderedLine, multisets, ordered_line
from .moves import PhaseTimer, StateLayout, States
from .stations import StationRules

_MAX_COLUMNS = 2000
_MAX_ORDERED = 150
"""The most customers of a line with closed jobs whose order the state holds."""


class RouteChoice(NamedTuple):
    """A routing of one class."""

    routing: Routing
    turn: int | None
    """The column with the next route of a round robin."""


class Held(NamedTuple):
    """A customer who waits for a place at a station."""

    customer_class: int
    station: int | None
    """Where the customer keeps a server. It is None for a job that found no place at time 0."""
    group: int = 0
    """The index of that server's group."""
    begins_cycle: bool = True


def rules_of(system: System, *, holds_order: bool = False) -> ModelRules:
    """Return the layout of any model's states, or raise Declined if the model has no chain."""
    if isinstance(system, GeneralNetwork):
        return NetworkRules(system)
    return ModelRules(system, holds_order=holds_order)


class NetworkRules(ModelRules):
    """The layout for a `GeneralNetwork`. The class of every waiting customer is in the state."""

    def __init__(self, network: GeneralNetwork, start_order: Sequence[int] = ()) -> None:
        """`start_order` has the classes of the jobs that begin a cycle at time 0, if not sorted."""
        if others := unhandled_text(network, HANDLED | NETWORK_FEATURES):
            raise Declined(f"no chain is generated for a model with {others}")
        if network.has_assumed_routes:
            raise Declined("visits do not say which routes the customers take")
        self.system = self.network = network
        self._start_order = start_order
        columns, classes = StateLayout(), network.job_classes
        self.closed = [index for index, each in enumerate(classes) if each.is_closed]
        self.stations = [self._station(i, classes, columns) for i in range(len(network.stations))]

        def choice(routing: Routing) -> RouteChoice:
            return RouteChoice(
                routing, columns.take_one() if routing.dispatch == "round-robin" else None
            )

        self.streams = []
        self.entries: list[RouteChoice] = []
        """Where the customers of each stream enter."""
        self.cycles: dict[int, RouteChoice] = {}
        """Where the cycles of each closed class begin."""
        for index, each in enumerate(classes):
            for source, routing in each.entries:
                if source is None:
                    self.cycles[index] = choice(routing)
                    continue
                if source.batch and source.batch.geometric_mean and len(routing.routes) > 1:
                    raise Declined("batches of a geometric size are split among stations")
                timer = PhaseTimer.of(source.arrival, "time between arrivals")
                counts = columns.take(timer.size) if timer.size > 1 else None
                self.streams.append(ArrivalStream(source, index, timer, counts))
                self.entries.append(choice(routing))
        self.onward = {
            (index, station): choice(stop.routing)
            for index, each in enumerate(classes)
            for station, stop in enumerate(each.stops)
            if stop
        }
        """Where a class goes after a station, by the indices of the two."""
        self.thinking = {i: columns.take_one() for i, x in enumerate(classes) if x.think_time}
        """The column with the number of a class's jobs that think."""
        self.held = [[*self._may_wait_for(index)] for index in range(len(self.stations))]
        """For each station, the meaning of each mark of its line in `held_lines`."""
        self.held_lines = {
            index: ordered_line(range(len(marks)), columns, min(network.jobs, _MAX_ORDERED))
            for index, marks in enumerate(self.held)
            if marks
        }
        self.width = columns.count
        check_limit(self.width, _MAX_COLUMNS, "numbers to describe one state")

    def _station(self, index: int, kept: Sequence[JobClass], columns: StateLayout) -> StationRules:
        """Return the rules of a station for those of the `kept` classes that come to it."""
        network, station = self.network, self.network.stations[index]
        if (most := network.most_at[index]) < (station.capacity or math.inf):
            station = replace(station, capacity=int(most))
        classes = [
            CustomerClass(x.name, Source(index, stop.service), stop.service, x.priority, 1.0)
            if (stop := x.stops[index])
            else None
            for x in kept
        ]
        can_be_blocked = bool(network.blocking[index].any())
        has_jobs = any(each.is_closed and each.stops[index] for each in kept)
        longest = min(station.capacity or _MAX_ORDERED, _MAX_ORDERED) * has_jobs
        return StationRules(
            station, classes, columns, True, can_be_blocked=can_be_blocked, longest_line=longest
        )

    def _may_wait_for(self, target: int) -> Iterator[Held]:
        """Yield each kind of customer who may have to wait for a place at a station."""
        station = self.network.stations[target]
        can_be_full = (station.capacity or math.inf) < self.network.most_at[target]
        if station.when_full != "block" or not can_be_full:
            return
        for index, each in enumerate(self.network.job_classes):
            returns = each.returns_at_once and each.entry_fractions[target] > 0
            if returns:
                yield Held(index, None)
            for origin in (i for i in each.visited if i != target):
                routing = self.onward[index, origin].routing
                for group in range(len(self.stations[origin].groups)):
                    if any(route.to == target for route in routing.routes):
                        yield Held(index, origin, group, begins_cycle=False)
                    if returns and routing.exit_probability:
                        yield Held(index, origin, group)

    @property
    def class_names(self) -> list[str]:
        return [each.name for each in self.network.job_classes if each.name]

    @property
    def start_order(self) -> Sequence[int]:
        """The classes of the jobs that begin a cycle at time 0, in the order in which they do."""
        classes = enumerate(self.network.job_classes)
        return self._start_order or [
            index for index, each in classes if each.returns_at_once for _ in range(each.jobs or 0)
        ]

    def exit_probabilities(self, index: int) -> Floats:
        stops = (each.stops[index] for each in self.network.job_classes)
        return np.array([float(stop.routing.exit_probability) if stop else 0 for stop in stops])

    def natural_limits(self, start: int = 0) -> list[float]:
        return [
            min(each.capacity or math.inf, (each.join and each.join.end) or most, most)
            for each, most in zip(self.network.stations, self.network.most_at, strict=True)
        ]

    @property
    def open_stations(self) -> list[int]:
        return [index for index, most in enumerate(self.network.most_at) if math.isinf(most)]

    def states_by_present(self, index: int, most: int) -> Floats:
        alone = self._station(index, self.network.open_classes, StateLayout())
        counts, classes = alone.states_by_present(most), self.network.job_classes
        for line in (x for x in self.stations[index].lines if isinstance(x, OrderedLine)):
            jobs = [classes[own].jobs for own in set(line.classes.tolist())]
            if not all(jobs):  # the closed jobs can be anywhere among the open customers
                kinds = 1 + sum(filter(None, jobs))
                counts = counts * np.maximum(multisets(np.arange(most + 1.0), kinds) / kinds, 1)
        return counts

    @cached_property
    def other_states(self) -> float:  # pyright: ignore[reportIncompatibleMethodOverride]
        choices = (*self.entries, *self.cycles.values(), *self.onward.values())
        logs = [math.log(len(each.routing.routes)) for each in choices if each.turn is not None]
        limits, classes = self.natural_limits(), self.network.job_classes
        typical = np.zeros((len(limits), len(classes)))
        for index in self.closed:
            each, jobs = classes[index], classes[index].jobs or 0
            rooms = [limits[i] for i in each.visited] + [jobs] * bool(each.think_time)
            logs.append(math.log(_placements(jobs, rooms)))
            typical[each.visited, index] = jobs / len(rooms)
        for station, numbers, limit in zip(self.stations, typical, limits, strict=True):
            if present := numbers.sum():
                logs.append(_log_details(station, numbers * min(limit / present, 1)))
        return math.exp(min(sum(logs), 42))

    def is_deadlocked(self, states: States) -> Mask:
        """Return whether some stations have all their servers blocked by each other, for good."""
        waits_for = [
            (held.station, target, count > 0)
            for target, line in self.held_lines.items()
            for held, count in zip(self.held[target], line.by_mark(states).T, strict=True)
            if held.station is not None
        ]
        is_stuck = np.zeros((len(self.stations), len(states)), bool)
        for row, each in zip(is_stuck, self.stations, strict=True):
            blocked = sum(states[:, group.blocked].sum(axis=1) for group in each.groups)
            row[:] = (blocked == each.servers) & (not each.can_abandon)
        for _ in self.stations:
            for station, target, is_waiting in waits_for:
                is_stuck[station] &= ~is_waiting | is_stuck[target]
        return is_stuck.any(axis=0)


def _placements(jobs: int, rooms: Sequence[float]) -> float:
    """Return the number of ways to put like jobs into places with so much room, up to 10¹⁸."""
    ways = 1.0 * (np.arange(jobs + 1) == 0)
    for room in rooms:
        ways, width = np.cumsum(ways), int(min(room, jobs)) + 1
        ways[width:] = ways[width:] - ways[:-width]
        if ways.max() > 1e18:
            return 1e18
    return max(float(ways[-1]), 1)


def _log_details(station: StationRules, numbers: Floats) -> float:
    """Return about the logarithm of a station's states with so many of each class present."""
    orders = 0.0
    for line in (each for each in station.lines if isinstance(each, OrderedLine)):
        own = numbers[np.unique(line.classes)] * max(1 - station.servers / 2 / numbers.sum(), 0)
        orders += math.lgamma(own.sum() + 1) - sum(math.lgamma(each + 1) for each in own)
    served = numbers.sum() if station.rule.shares else min(numbers.sum(), station.servers)
    phases = max(each.size for each in station.services) * station.conditions
    return orders + math.log(multisets(np.array([served]), phases)[0])
