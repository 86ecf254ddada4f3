"""Finds every state that a model can reach, and the rates between them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats
from ..markov.linear import Rates
from ..markov.solver import MarkovSolver
from ..numerics.guards import check_limit
from .class_events import NetworkEvents
from .class_rules import NetworkRules
from .events import ArrivalRecord, EventMaker, ModelRules, Truncation
from .lines import multisets
from .moves import Indices, Moves, States, keys_of

MAX_STATES = 150_000
MAX_TRANSITIONS = 2_000_000
_MAX_NUMBERS = 20_000_000
"""The limit on the states times the numbers that describe one."""
_CHUNK = 400_000
"""The moves are worked out for about this many numbers at a time, between checkpoints."""
_COST_STEPS = 200
"""States are counted with their costs rounded to this many parts of the budget."""


@dataclass(frozen=True, eq=False)
class GeneratedChain:
    """A model's states, in order of the number present, and what happens in each."""

    rules: ModelRules
    truncation: Truncation
    states: States
    solver: MarkovSolver
    start: Floats
    """The probability of each state at time 0."""
    arrivals: list[ArrivalRecord]
    completions: list[Floats]
    """For each station, the rate at which services end, by state and class."""

    @cached_property
    def pi(self) -> Floats:
        """The long-run fraction of time in each state. Reading it may raise Declined."""
        return self.solver.long_run(self.start)

    @cached_property
    def least_probability(self) -> float:
        """The least of `pi` over the states that are not left for good."""
        return float(self.pi[np.concatenate(self.solver.closed_classes)].min())

    @cached_property
    def cut_rates(self) -> Floats:
        """The rate at which the truncation drops customers in each state."""
        rates = [x.rates * x.joining * x.is_cut for x in self.arrivals]
        origins = [x.origins for x in self.arrivals]
        return self.by_state(origins, rates)

    def by_state(self, origins: list[Indices], rates: Sequence[Floats]) -> Floats:
        """Return the sum of some rates for each state."""
        if not origins:
            return np.zeros(len(self.states))
        sums = np.bincount(np.concatenate(origins), np.concatenate(rates), len(self.states))
        return sums.astype(float)


def estimate_states(rules: ModelRules, truncation: Truncation) -> float:
    """Return about how many states a chain will have, without making any."""
    by_cost, step = np.ones(1), truncation.budget / _COST_STEPS or 1
    for index in rules.open_stations:
        costs = truncation.costs[index]
        most = int(np.searchsorted(costs, truncation.budget, "right")) - 1
        counts = rules.states_by_present(index, most)
        for stream in rules.streams:
            if stream.counts and (population := stream.source.population):
                counts = counts * multisets(population - np.arange(most + 1.0), stream.timer.size)
        own = np.bincount(np.round(costs[: most + 1] / step).astype(int), counts)
        by_cost = np.minimum(np.convolve(by_cost, own)[: _COST_STEPS + 1], 1e18)
    phases = [x.timer.size for x in rules.streams if not x.source.population]
    return float(by_cost.sum() * np.prod(phases, dtype=float) * rules.other_states)


def _ends_of_batches(rules: ModelRules, truncation: Truncation) -> float:
    """Return about how many states a batch can lead to from one state."""
    ends = 0.0
    for source in (each.source for each in rules.streams):
        if batch := source.batch:
            most = np.searchsorted(truncation.costs[source.station], truncation.budget, "right")
            has_gaps = batch.values and not rules.stations[source.station].station.join
            ends += min(len(batch.values) if has_gaps else batch.largest, float(most) / 2)
    return ends


def check_size(rules: ModelRules, truncation: Truncation, limit: int = MAX_STATES) -> None:
    """Raise Declined if a chain is expected to have too many states or transitions."""
    check_limit(count := estimate_states(rules, truncation), limit, "states")
    check_limit(count * _ends_of_batches(rules, truncation), MAX_TRANSITIONS, "transitions")


def events_of(rules: ModelRules, truncation: Truncation, watched: int | None = None) -> EventMaker:
    """Return the maker of a model's events."""
    if isinstance(rules, NetworkRules):
        return NetworkEvents(rules, truncation, watched)
    return EventMaker(rules, truncation, watched)


def generate(
    rules: ModelRules, truncation: Truncation, start: int = 0, limit: int = MAX_STATES
) -> GeneratedChain:
    """Return the chain from `start` customers at time 0, or raise Declined if it is too large."""
    limit = min(limit, _MAX_NUMBERS // rules.width)
    check_size(rules, truncation, limit)
    events = events_of(rules, truncation)
    first = events.first_states(start)
    return _in_order(
        rules, truncation, events, *explore(rules, truncation, first, events.moves_from, limit)
    )


def explore(
    rules: ModelRules,
    truncation: Truncation,
    first: Moves,
    moves_from: Callable[[Moves], Iterator[Moves]],
    limit: int = MAX_STATES,
) -> tuple[States, Rates, Floats]:
    """Return the states, the rates between them, and the probability of starting in each.

    The states include all that `moves_from` leads to from the `first`, and may include others.
    """
    from scipy.sparse import csr_array

    found = _FoundStates(rules, truncation, 2 * limit)
    first_indices = found.indices_of(first.states)
    origins, targets, count = [first.origins[:0]], [first.origins[:0]], 0
    rates = [first.rates[:0]]
    while moves := found.next_to_explore(max(_CHUNK // rules.width, 1)):
        for group in _in_groups(moves_from(moves)):
            check_limit(count := count + len(group), MAX_TRANSITIONS, "transitions or more")
            ends = found.indices_of(group.states)
            is_change = ends != group.origins
            origins.append(group.origins[is_change])
            targets.append(ends[is_change])
            rates.append(group.rates[is_change])
    checkpoint()
    pairs = np.concatenate(origins), np.concatenate(targets)
    matrix = csr_array((np.concatenate(rates), pairs), (found.count, found.count))
    start = np.bincount(first_indices, first.rates, found.count).astype(float)
    return found.states(), matrix, start


def _in_groups(parts: Iterator[Moves]) -> Iterator[Moves]:
    """Yield the same moves in fewer and larger groups."""
    held: list[Moves] = []
    size = 0
    for part in filter(len, parts):
        held.append(part)
        if (size := size + part.states.size) > 4 * _CHUNK:
            yield held[0].joined(held[1:])
            held, size = [], 0
    if held:
        yield held[0].joined(held[1:])


class _FoundStates:
    """The states that are known so far, each with an index.

    A search that only followed transitions would take a round for each place in a queue. So a state
    with one customer in some column brings along those with more. Any that prove to be unreachable
    are dropped at the end.
    """

    def __init__(self, rules: ModelRules, truncation: Truncation, limit: int) -> None:
        self._rules, self._truncation, self._limit = rules, truncation, limit
        self._keys, self._indices = np.zeros(0, np.int64), np.zeros(0, int)
        self._blocks: list[States] = []
        self._unexplored: States = np.zeros((0, rules.width), np.int32)
        self._not_extended = self._end = 0
        self.count = 0

    def states(self) -> States:
        """Return all the states, by index."""
        return np.concatenate(self._blocks)

    def indices_of(self, states: States) -> Indices:
        """Return the index of each state. Those that are new are added."""
        checkpoint()
        keys, first, inverse = np.unique(keys_of(states), return_index=True, return_inverse=True)
        places = np.searchsorted(self._keys, keys)
        is_new = places == len(self._keys)
        is_new[~is_new] = self._keys[places[~is_new]] != keys[~is_new]
        indices = self.count + np.cumsum(is_new) - 1
        indices[~is_new] = self._indices[places[~is_new]]
        if is_new.any():
            self.count += int(is_new.sum())
            check_limit(self.count, self._limit, "states or more")
            self._keys = np.insert(self._keys, places[is_new], keys[is_new])
            self._indices = np.insert(self._indices, places[is_new], indices[is_new])
            self._blocks.append(states[first[is_new]])
        return indices[inverse]

    def next_to_explore(self, most: int) -> Moves:
        """Return up to so many states that have not been returned before, as moves of rate 1."""
        if not len(self._unexplored) and self._not_extended < len(self._blocks):
            self._extend()
            self._unexplored = np.concatenate(self._blocks[self._not_extended :])
            self._not_extended, self._end = len(self._blocks), self.count
        states, first = self._unexplored[:most], self._end - len(self._unexplored)
        self._unexplored = self._unexplored[most:]
        return Moves(first + np.arange(len(states)), np.ones(len(states)), states)

    def _extend(self) -> None:
        """Add the states that differ from the newest only by more customers in one column."""
        rules = self._rules
        if any(each.counts and each.source.population for each in rules.streams):
            return
        for index, station in enumerate(rules.stations):
            for column, group in station.growing_columns(rules.closed):
                newest = self._blocks[self._not_extended :]
                states = np.concatenate([each[each[:, column] == 1] for each in newest])
                present = rules.present(states)
                room = self._truncation.most_at(index, present) - present[:, index]
                if group:
                    room = np.minimum(room, group.size - group.taken(states))
                room = np.maximum(room, 0).astype(int)
                if 0 < (total := int(room.sum())) <= self._limit:
                    more = np.repeat(states, room, axis=0)
                    added = np.arange(1, total + 1) - np.repeat(np.cumsum(room) - room, room)
                    more[:, [column, station.present]] += added[:, None]
                    self.indices_of(more)


def _in_order(
    rules: ModelRules,
    truncation: Truncation,
    events: EventMaker,
    states: States,
    matrix: Rates,
    start: Floats,
) -> GeneratedChain:
    """Return the chain of the states that can be reached, sorted by the number present."""
    checkpoint()
    count = len(states)
    kept = np.flatnonzero(MarkovSolver(matrix).reachable(start > 0))
    checkpoint()
    kept = kept[np.lexsort([*-states[kept].T[::-1], rules.present(states[kept]).sum(axis=1)])]
    new_index = np.full(count, -1)
    new_index[kept] = np.arange(len(kept))
    checkpoint()
    arrivals = []
    for record in events.arrivals:
        record = record._replace(origins=new_index[record.origins])
        is_kept = record.origins >= 0
        arrays: list[Any] = [each[is_kept] for each in record[3:]]
        arrivals.append(ArrivalRecord(*record[:3], *arrays))
    completions = []
    for index, station in enumerate(rules.stations):
        at, ends, classes = map(np.concatenate, zip(*events.completions[index], strict=True))
        width = len(station.services)
        sums = np.bincount(at * width + classes, ends, count * width).astype(float)
        completions.append(sums.reshape(count, width)[kept])
    solver = MarkovSolver(matrix[kept][:, kept])
    return GeneratedChain(
        rules, truncation, states[kept], solver, start[kept], arrivals, completions
    )
