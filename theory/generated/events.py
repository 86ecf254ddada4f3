"""All that can happen in a model: arrivals, the stations' own events, and routing between them."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats, System
from ...core.model.components import Source
from ...core.model.features import (
    CLASSIC_FCFS_QUEUE,
    STATION_FEATURES,
    disciplines,
    unhandled_text,
)
from ..markov.solver import Mask
from ..numerics.guards import Declined
from .lines import DrawnLine
from .moves import Indices, Moves, PhaseTimer, StateLayout, States, change_phase
from .stations import StationRules

HANDLED = (
    CLASSIC_FCFS_QUEUE
    | STATION_FEATURES
    | disciplines("lcfs", "siro", "lcfs-pr", "ps", "rr", "priority", "priority-pr", "gps")
    | {"quantum", "stations", "routing", "no arrivals"}
)
"""The features for which a chain is generated."""
_MAX_WORK = 12_000_000
"""The limit on the arrivals that are worked out. A step for a batch counts as 4,000 more."""


class Truncation(NamedTuple):
    """Which states are kept: those in which the stations' costs add up to at most the budget.

    A cost is about minus the logarithm of the probability of so many customers or more. A station's
    costs end at the most that it may hold, and are all 0 if it is not truncated.
    """

    costs: Sequence[Floats]
    budget: float = 0.0

    def most_at(self, station: int, present: Indices) -> Indices:
        """Return the most that a station may hold, given the number at each station."""
        own = self.costs[station]
        if not own[-1]:
            return np.full(len(present), len(own) - 1)
        pairs = enumerate(self.costs)
        others = (x.take(present[:, i], mode="clip") for i, x in pairs if i != station)
        return np.searchsorted(own, self.budget - sum(others, np.zeros(len(present))), "right") - 1


class ArrivalRecord(NamedTuple):
    """Arrivals of one class at one station, by the state before the event that brings them."""

    station: int
    customer_class: int
    is_from_outside: bool
    origins: Indices
    rates: Floats
    found: Indices
    """The number that each finds at the station."""
    found_in_all: Indices
    joining: Floats
    """The probability of joining."""
    is_delayed: Mask
    is_cut: Mask
    """Whether the truncation drops a customer who joins."""


class ArrivalStream(NamedTuple):
    """A source. Unless its times are exponential, the state counts its timers by phase."""

    source: Source
    customer_class: int
    timer: PhaseTimer
    counts: slice | None


class ModelRules:
    """The layout of a model's states. Making one raises Declined if the model has no chain."""

    closed: Collection[int] = ()
    """The indices of the closed classes of a network."""

    def __init__(self, system: System, *, holds_order: bool = False) -> None:
        """With `holds_order`, the class of every waiting customer is part of the state."""
        if others := unhandled_text(system, HANDLED):
            raise Declined(f"no chain is generated for a model with {others}")
        if system.classes and system.stations[0].service_by_state:
            raise Declined("its classes share a service rate that depends on the state")
        columns, self.system = StateLayout(), system
        self.stations = [
            StationRules(x, system.classes, columns, holds_order) for x in system.stations
        ]
        self.streams: list[ArrivalStream] = []
        for index, source in enumerate(system.streams):
            timer = PhaseTimer.of(source.arrival, "time between arrivals")
            counts = columns.take(timer.size) if timer.size > 1 else None
            self.streams.append(ArrivalStream(source, index * bool(system.classes), timer, counts))
        self.width = columns.count

    @property
    def open_stations(self) -> list[int]:
        """The indices of the stations to which others than closed jobs come."""
        return list(range(len(self.stations)))

    def states_by_present(self, index: int, most: int) -> Floats:
        """Return about how many states such a station has with 0, 1, … `most` others present."""
        return self.stations[index].states_by_present(most)

    @property
    def other_states(self) -> float:
        """About how many states the closed classes and the turns of any round robin have."""
        return 1.0

    @property
    def draws_classes(self) -> bool:
        """Whether a state leaves the classes of some waiting customers open."""
        return any(isinstance(line, DrawnLine) for line in self.stations[0].lines)

    @property
    def class_names(self) -> list[str]:
        """The names of the classes, of which there may be none."""
        return [each.name for each in self.system.classes]

    def exit_probabilities(self, index: int) -> Floats | float:
        """Return the probability of leaving after a service at a station, by class or for all."""
        return float(1 - sum(route.probability for route in self.system.stations[index].routing))

    def present(self, states: States) -> Indices:
        """Return the number present at each station."""
        return states[:, [each.present for each in self.stations]]

    def natural_limits(self, start: int = 0) -> list[float]:
        """Return the most that each station can hold, which is infinite for an unlimited queue."""
        system = self.system
        if "no arrivals" in system.features:
            return [start]
        if "stations" not in system.features:
            return [max(system.most_present or math.inf, start)]
        limits = []
        for index, each in enumerate(system.stations):
            is_fed = any(route.to == index for x in system.stations for route in x.routing)
            own = math.inf if is_fed else system.queues[index].most_present or math.inf
            limits.append(min(each.capacity or math.inf, (each.join and each.join.end) or own, own))
        return limits


class EventMaker:
    """Works out the moves out of states, and records the arrivals and completions among them."""

    def __init__(
        self, rules: ModelRules, truncation: Truncation, watched: int | None = None
    ) -> None:
        self._watched = watched
        self.admissions: list[Moves] = []
        """The moves up to each admission at the `watched` station."""
        self._rules, self._truncation, self._work = rules, truncation, 0
        self.arrivals: list[ArrivalRecord] = []
        self.completions: dict[int, list[tuple[Indices, Floats, Indices]]] = defaultdict(list)
        """For each station, the origins, the rates and the classes of the services that end."""

    def first_states(self, present: int) -> Moves:
        """Return the possible states at time 0, with their probabilities as rates."""
        rules = self._rules
        moves = Moves(np.zeros(1, int), np.ones(1), np.zeros((1, rules.width), np.int32))
        self._spend(1000 * present)
        for station in rules.stations:
            moves = station.at_time_0(moves, present)
        for stream in (each for each in rules.streams if each.counts):
            population = stream.source.population
            for _ in range(population - present if population else 1):
                moves = self._start_timer(moves, stream).merged()
                self._spend(1000 + len(moves))
        return moves

    def moves_from(self, moves: Moves) -> Iterator[Moves]:
        """Yield every transition out of some states, which come as moves of rate 1."""
        for stream in self._rules.streams:
            yield from self._from_outside(moves, stream)
        for index, station in enumerate(self._rules.stations):
            yield from station.inner_changes(moves)
            yield from (self._leave(left) for left, _ in station.abandonments(moves))
            for done, classes in station.completions(moves):
                self.completions[index].append((done.origins, done.rates, classes))
                yield from self._route(station.carry_on(done), station)

    def _route(self, moves: Moves, station: StationRules) -> Iterator[Moves]:
        """Yield the moves in which a customer who has been served goes on, or leaves."""
        routes = station.station.routing
        for to, probability in routes:
            yield from self._arrive(moves.times(float(probability)), to, None)
        if leaving := 1 - sum(route.probability for route in routes):
            yield self._leave(moves.times(float(leaving)))

    def _leave(self, moves: Moves) -> Moves:
        """Return the moves after a customer has left. A member of a population becomes idle."""
        stream = self._rules.streams[0]
        return self._start_timer(moves, stream) if stream.source.population else moves

    def _start_timer(self, moves: Moves, stream: ArrivalStream) -> Moves:
        if stream.counts:
            moves, _, phases = moves.split(stream.timer.start)
            moves.add(stream.counts.start + phases, 1)
        return moves

    def _from_outside(self, moves: Moves, stream: ArrivalStream) -> Iterator[Moves]:
        """Yield the moves in which a source's timer changes its phase, or ends."""
        source, timer = stream.source, stream.timer
        present = moves.states[:, self._rules.stations[source.station].present]
        if stream.counts:
            yield change_phase(moves, stream.counts, timer.changes)
            moves, _, phases = moves.split(moves.states[:, stream.counts] * timer.ends)
            moves.add(stream.counts.start + phases, -1)
            moves = moves if source.population else self._start_timer(moves, stream)
        elif source.arrival_by_state:
            moves = moves.times(source.arrival_by_state.over(present))
        else:
            idle = source.population - present if source.population else 1
            moves = moves.times(idle * timer.ends[0])
        yield from self._arrive(moves, source.station, stream)

    def _arrive(self, moves: Moves, index: int, stream: ArrivalStream | None) -> Iterator[Moves]:
        """Yield the moves after a customer or a batch has come, from a source or another station.

        Each round takes one member of a batch. For a geometric size, it takes all the members up to
        the next who joins.
        """
        station, batch = self._rules.stations[index], stream and stream.source.batch
        customer_class, member = stream.customer_class if stream else 0, 0
        sizes = np.array(batch.values if batch else [1])
        chances = np.array(batch.probabilities if batch else [1], float)
        while len(moves):
            self._spend(len(moves) + 4000 * bool(member))
            member += 1
            present = self._rules.present(moves.states)
            joining = station.chance_of_joining(moves.states)
            is_cut = (present[:, index] >= self._truncation.most_at(index, present)) & (joining > 0)
            enters = joining * ~is_cut
            if batch and batch.geometric_mean:
                ends, goes_on = float(1 / batch.mean), float(1 - 1 / batch.mean)
                arrivals = 1 / (ends + goes_on * enters)
                admitted, gone, balked = arrivals * enters, arrivals * (1 - enters) * ends, 0.0
            else:
                left = chances * (sizes >= member) / chances[sizes >= member].sum()
                ends, goes_on = left[sizes == member].sum(), left[sizes > member].sum()
                arrivals = np.where(enters > 0, 1, left @ (sizes - member + 1))
                admitted, gone, balked = enters, enters == 0, (1 - enters) * (enters > 0)
            self.arrivals.append(
                ArrivalRecord(
                    index,
                    customer_class,
                    stream is not None,
                    moves.origins,
                    moves.rates * arrivals,
                    present[:, index].copy(),
                    present.sum(axis=1),
                    joining,
                    station.delays_arrival(moves.states),
                    is_cut,
                )
            )
            yield self._leave(moves.times(gone + balked * ends))
            joined = station.admit(moves.times(admitted), customer_class)
            if index == self._watched:
                self.admissions.append(joined.times(1))
            if not goes_on:
                yield joined
                return
            yield joined.times(ends)
            moves = joined.joined([moves.times(balked)]).times(goes_on)
            moves = moves.merged() if len(moves) > len(enters) else moves

    def _spend(self, work: int) -> None:
        checkpoint()
        self._work += work
        if self._work > _MAX_WORK:
            raise Declined("it would have too many transitions")
