"""All that can happen in a network with classes, closed jobs, blocking or dispatch.

One event can move several customers at one instant. A departure lets the first of those who wait
for the place leave their own station, and so on. They then arrive in the order in which they left.
Where the order of service matters, a station chooses whom to serve only after all those arrivals.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .class_rules import Held, NetworkRules, RouteChoice
from .events import ArrivalRecord, ArrivalStream, EventMaker, Truncation
from .moves import Indices, Moves
from .stations import StationRules

_WORK_OF_A_ROUND = 4000
"""What a round of the search counts as, besides its arrivals. Closed jobs take one for each job."""


class _Transfer(NamedTuple):
    """A customer who is about to arrive at a station."""

    customer_class: int
    to: int
    is_entry: bool
    """Whether the customer comes from outside, or begins a cycle."""


class NetworkEvents(EventMaker):
    """Works out the moves of a `GeneralNetwork`."""

    def __init__(
        self, rules: NetworkRules, truncation: Truncation, watched: int | None = None
    ) -> None:
        super().__init__(rules, truncation, watched)
        self._network, self._classes = rules, rules.network.job_classes

    def first_states(self, present: int) -> Moves:
        """Return the states at time 0, when every job begins to think or else begins a cycle."""
        rules, moves = self._network, super().first_states(0)
        for index, column in rules.thinking.items():
            moves.states[:, column] = self._classes[index].jobs
        self._spend(2000 * len(order := rules.start_order))
        for index in order:
            placed = []
            for chosen, to in self._choose(moves, rules.cycles[index]):
                assert to is not None
                free, full = self._by_room(chosen, to)
                placed += [self._enter(free, index, to), self._hold(full, to, Held(index, None))]
            moves = placed[0].joined(placed[1:]).merged()
            self._spend(len(moves))
        for station in (each for each in rules.stations if not _is_prompt(each)):
            for _ in range(int(min(station.servers, len(order)))):
                moves = station.start_a_service(moves).merged()
        return moves

    def moves_from(self, moves: Moves) -> Iterator[Moves]:
        rules = self._network
        self._spend(_WORK_OF_A_ROUND)
        for stream in rules.streams:
            yield from self._from_outside(moves, stream)
        for index, column in rules.thinking.items():
            rate = float(1 / self._classes[index].think_mean)
            begun = moves.times(moves.states[:, column] * rate)
            begun.states[:, column] -= 1
            for chosen, to in self._choose(begun, rules.cycles[index]):
                assert to is not None
                yield self._arrive_in_order(chosen, [_Transfer(index, to, True)], [])
        for index, station in enumerate(rules.stations):
            yield from station.inner_changes(moves)
            for left, classes in station.abandonments(moves):
                for own, of_class in _by_value(left, classes):
                    yield from self._depart(self._exit(of_class, own), index, [], [])
            for group, (done, classes) in enumerate(station.completions(moves)):
                self.completions[index].append((done.origins, done.rates, classes))
                for own, of_class in _by_value(done, classes):
                    yield from self._after_service(of_class, own, index, group)

    def _arrive(self, moves: Moves, index: int, stream: ArrivalStream | None) -> Iterator[Moves]:
        """Yield the moves after a customer or a batch has come from outside, one by one."""
        assert stream
        rules, batch = self._network, stream.source.batch
        choice = rules.entries[[each is stream for each in rules.streams].index(True)]
        if len(choice.routing.routes) == 1:
            yield from super()._arrive(moves, index, stream)
            return
        sizes = np.array(batch.values if batch else [1])
        chances = np.array(batch.probabilities if batch else [1], float)
        for member in range(1, sizes[chances > 0].max() + 1):
            self._spend(4000 * (member > 1))
            come = [
                self._arrive_in_order(chosen, [_Transfer(stream.customer_class, to, True)], [])
                for chosen, to in self._choose(moves, choice)
                if to is not None
            ]
            if not come:
                return
            moves = come[0].joined(come[1:])
            moves = moves.merged() if batch else moves
            yield moves.times(chances[sizes == member].sum() / chances[sizes >= member].sum())
            moves = moves.times(chances[sizes > member].sum() / chances[sizes >= member].sum())

    def _choose(self, moves: Moves, choice: RouteChoice) -> Iterator[tuple[Moves, int | None]]:
        """Yield the moves for each next station that is chosen, and for None if there is none."""
        routing, targets = choice.routing, [route.to for route in choice.routing.routes]
        if not len(moves):
            return
        if leaving := routing.exit_probability:
            yield moves.times(float(leaving)), None
        weights = np.array([float(route.probability) for route in routing.routes])
        if choice.turn is not None:
            weights = float(1 - leaving) * (moves.states[:, [choice.turn]] == range(len(targets)))
        elif routing.dispatch == "shortest-queue":
            present = self._rules.present(moves.states)[:, targets]
            is_shortest = present == present.min(axis=1, keepdims=True)
            weights = float(1 - leaving) * is_shortest / is_shortest.sum(axis=1, keepdims=True)
        for route, to in enumerate(targets):
            if len(chosen := moves.times(weights[..., route])):
                if choice.turn is not None:
                    chosen.states[:, choice.turn] = (route + 1) % len(targets)
                yield chosen, to

    def _after_service(self, moves: Moves, own: int, index: int, group: int) -> Iterator[Moves]:
        """Yield the moves in which a served customer of the class `own` moves on or is blocked."""
        rules, station = self._network, self._rules.stations[index]
        onward: list[tuple[Moves, _Transfer]] = []
        for chosen, to in self._choose(moves, rules.onward[own, index]):
            if to is not None:
                onward.append((chosen, _Transfer(own, to, False)))
            elif self._classes[own].returns_at_once:
                again = self._choose(chosen, rules.cycles[own])
                onward += [
                    (x, _Transfer(own, first, True)) for x, first in again if first is not None
                ]
            else:
                yield from self._depart(self._exit(chosen, own), index, [], [])
        for chosen, transfer in onward:
            if transfer.to == index:  # the customer keeps the place
                yield self._arrive_in_order(self._free_server(chosen, index), [transfer], [index])
                continue
            free, full = self._by_room(chosen, transfer.to)
            yield from self._depart(free, index, [transfer], [])
            if len(full):
                full.states[:, [station.present, station.groups[group].blocked.start + own]] += 1
                yield self._hold(full, transfer.to, Held(own, index, group, transfer.is_entry))

    def _by_room(self, moves: Moves, index: int) -> tuple[Moves, Moves]:
        """Return the moves in which a station would not block a customer, and the others."""
        station = self._rules.stations[index]
        if index not in self._network.held_lines:
            return moves, moves.where(slice(0))
        is_full = moves.states[:, station.present] == station.station.capacity
        return moves.where(~is_full), moves.where(is_full)

    def _hold(self, moves: Moves, index: int, held: Held) -> Moves:
        """Put a customer behind those who wait for a place at a station, and return the moves."""
        if len(moves):
            mark = self._network.held[index].index(held)
            self._network.held_lines[index].push(moves, np.full(len(moves), mark))
        return moves

    def _exit(self, moves: Moves, own: int) -> Moves:
        """Let a customer leave the network or begin to think, and return the moves."""
        if own in self._network.thinking:
            moves.states[:, self._network.thinking[own]] += 1
        return moves

    def _free_server(self, moves: Moves, index: int) -> Moves:
        """Return the moves after a station's immediate reaction to a departure."""
        station = self._rules.stations[index]
        return (
            station.carry_on(moves) if station.rule.name == "fcfs" else station.rest_if_empty(moves)
        )

    def _depart(
        self, moves: Moves, index: int, transfers: Sequence[_Transfer], left: Sequence[int]
    ) -> Iterator[Moves]:
        """Yield the moves that follow when a customer has left a station, and its place is free.

        `transfers` has those who are on their way at this instant, and `left` the stations before.
        """
        if not len(moves):
            return
        moves, left = self._free_server(moves, index), [*left, index]
        if line := self._network.held_lines.get(index):
            is_wanted = line.length(moves.states) > 0
            for mark, released in _by_value(*line.pop(moves.where(is_wanted))):
                held = self._network.held[index][mark]
                more = [*transfers, _Transfer(held.customer_class, index, held.begins_cycle)]
                if held.station is None:
                    yield self._arrive_in_order(released, more, left)
                    continue
                station = self._rules.stations[held.station]
                column = station.groups[held.group].blocked.start + held.customer_class
                released.states[:, [station.present, column]] -= 1
                yield from self._depart(released, held.station, more, left)
            moves = moves.where(~is_wanted)
        yield self._arrive_in_order(moves, transfers, left)

    def _arrive_in_order(
        self, moves: Moves, transfers: Sequence[_Transfer], left: Sequence[int]
    ) -> Moves:
        """Return the moves after some arrivals, and the stations' choice of whom to serve."""
        if not len(moves):
            return moves
        for number, transfer in enumerate(transfers, 1):
            on_their_way = sum(not each.is_entry for each in transfers[number:])
            moves = self._admit_or_lose(moves, transfer, on_their_way)
        for station in (self._rules.stations[i] for i in (*left, *(x.to for x in transfers))):
            moves = moves if station.rule.name == "fcfs" else station.start_a_service(moves)
        return moves

    def _admit_or_lose(self, moves: Moves, transfer: _Transfer, on_their_way: int) -> Moves:
        """Record an arrival, and return the moves after it. A closed job is never cut off."""
        own, index, _ = transfer
        self._spend(len(moves))
        station, present = self._rules.stations[index], self._rules.present(moves.states)
        joining = station.chance_of_joining(moves.states)
        is_cut = (present[:, index] >= self._truncation.most_at(index, present)) & (joining > 0)
        is_cut &= own not in self._rules.closed
        self.arrivals.append(
            ArrivalRecord(
                index,
                own,
                transfer.is_entry,
                moves.origins,
                moves.rates,
                present[:, index].copy(),
                present.sum(axis=1) + on_their_way,
                joining,
                station.delays_arrival(moves.states),
                is_cut,
            )
        )
        enters = joining * ~is_cut
        joined = self._enter(moves.times(enters), own, index)
        if index == self._watched:
            self.admissions.append(joined.times(1))
        return joined.joined([self._exit(moves.times(1 - enters), own)])

    def _enter(self, moves: Moves, own: int, index: int) -> Moves:
        """Return the moves with a customer admitted, and served if no later arrival can matter."""
        station = self._rules.stations[index]
        return station.admit(moves, own) if _is_prompt(station) else station.enqueue(moves, own)


def _is_prompt(station: StationRules) -> bool:
    """Return whether serving an arrival at once is the same as waiting for those of the instant."""
    return station.rule.name == "fcfs" or station.rule.interrupts


def _by_value(moves: Moves, values: Indices) -> Iterator[tuple[int, Moves]]:
    """Yield each value that some move has, with a copy of the moves that have it."""
    for value in np.flatnonzero(np.bincount(values)).tolist():
        yield value, moves.where(values == value)
