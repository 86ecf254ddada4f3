"""Random paths of a listed Markov chain. This shares no code with the theory of chains."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.graphs import as_graph
from ..model import Chain, Floats

Mask = NDArray[np.bool_]
Indices = NDArray[np.int64]

_FIRST_BLOCK, _LARGEST_BLOCK = 1024, 32_768


class JumpTable:
    """A chain's transitions as arrays, in order of their sources, and what leads where."""

    def __init__(self, count: int, jumps: Any, *, is_discrete: bool) -> None:
        """Make a table of `count` states. Each jump is a source, a target and a rate."""
        self.count, self.is_discrete = count, is_discrete
        sources, targets, self.rates = np.array(jumps, float).reshape(-1, 3).T.copy()
        self.sources, self.targets = sources.astype(np.int64), targets.astype(np.int64)
        self.first = np.searchsorted(self.sources, np.arange(count + 1)).astype(np.int64)
        outflows = np.bincount(self.sources, self.rates, count)
        self.is_dead_end: Mask = outflows == 0
        self.holds = np.full(count, math.inf)
        self.holds[outflows > 0] = 1 if is_discrete else 1 / outflows[outflows > 0]
        self.probabilities = self.rates / outflows[self.sources]
        rows = np.split(self.probabilities, self.first[1:-1])
        self.cumulative = np.concatenate([*map(np.cumsum, rows)])

    @classmethod
    def of(cls, chain: Chain) -> "JumpTable":
        """Return the table of a chain."""
        return cls(len(chain.states), chain.transitions, is_discrete=chain.is_discrete)

    @property
    def arrays(self) -> tuple[Indices, Indices, Floats, Floats]:
        """The first arguments of each kernel."""
        return self.first, self.targets, self.cumulative, self.holds

    @cached_property
    def labels(self) -> Indices:
        """For each state, a number that it shares with those that it can reach and return from."""
        from scipy.sparse.csgraph import connected_components

        return connected_components(self.graph(), connection="strong")[1].astype(np.int64)

    @cached_property
    def is_closed(self) -> Mask:
        """The states whose class is never left."""
        own, other = self.labels[self.sources], self.labels[self.targets]
        return ~np.isin(self.labels, own[own != other])

    @cached_property
    def is_absorbing(self) -> Mask:
        """The states that are never left."""
        return self.is_closed & (np.bincount(self.labels)[self.labels] == 1)

    def without_loops(self) -> "JumpTable":
        """Return the chain in continuous time that has only the transitions between two states."""
        jumps = np.column_stack([self.sources, self.targets, self.rates])
        return JumpTable(self.count, jumps[self.sources != self.targets], is_discrete=False)

    def closed_labels(self, start: int) -> Indices:
        """Return the labels of the closed classes in which a path from a state may end."""
        return np.unique(self.labels[self.is_closed & self.reachable(self.only(start))])

    def only(self, state: int) -> Mask:
        """Return the mask of a single state."""
        return np.arange(self.count) == state

    def reachable(self, states: Mask, stops: Mask | None = None, *, backward: bool = False) -> Mask:
        """Return where paths from some states lead, or else where paths to them come from.

        No path goes on from one of the `stops`.
        """
        from scipy.sparse.csgraph import dijkstra

        if not states.any():
            return states
        graph, origins = self.graph(stops), np.flatnonzero(states)
        graph = graph.T.tocsr() if backward else graph
        return np.isfinite(
            dijkstra(as_graph(graph), indices=origins, unweighted=True, min_only=True)
        )

    def graph(self, stops: Mask | None = None) -> Any:
        """Return the transitions that do not leave a stop, as a sparse matrix of ones."""
        from scipy.sparse import csr_array

        kept = np.ones(len(self.rates), bool) if stops is None else ~stops[self.sources]
        pairs = self.sources[kept].astype(np.int32), self.targets[kept].astype(np.int32)
        return csr_array((np.ones(kept.sum()), pairs), (self.count, self.count))


class ChainTally(NamedTuple):
    """The time spent in each state, and the number of times that each transition was made."""

    time_at: Floats
    counts: Floats

    @classmethod
    def empty(cls, table: JumpTable) -> "ChainTally":
        """Return a tally of nothing."""
        return cls(np.zeros(table.count), np.zeros(len(table.rates)))


class JumpNumbers:
    """The random numbers of one replication, in a sequence that pauses do not change."""

    def __init__(self, table: JumpTable, rng: np.random.Generator) -> None:
        self._is_discrete, self._rng = table.is_discrete, rng
        self.uniforms, self.exponentials, self.used = np.empty(0), np.empty(0), 0

    def unused(self, most: float) -> tuple[Floats, Floats]:
        """Return the next uniform and unit exponential numbers: at least one, and up to `most`."""
        if self.used == len(self.uniforms):
            size = min(max(2 * self.used, _FIRST_BLOCK), _LARGEST_BLOCK)
            self.uniforms, self.used = self._rng.random(size), 0
            draw = np.ones if self._is_discrete else self._rng.standard_exponential
            self.exponentials = draw(size)
        end = int(min(self.used + max(most, 1), len(self.uniforms)))
        return self.uniforms[self.used : end], self.exponentials[self.used : end]


class ChainPath:
    """One path, which is the same to the bit however it is paused.

    `tally` has the stays that are over. `on_jumps` gets the times and the states of the new jumps.
    """

    def __init__(self, table: JumpTable, numbers: JumpNumbers, state: int) -> None:
        self.table, self._numbers = table, numbers
        self.state, self.entered_at, self.jumps = state, 0.0, 0
        self.tally = ChainTally.empty(table)
        self.on_jumps: Callable[[Floats, Floats], None] | None = None

    def advance(self, jumps: float, until: float = math.inf, stops: Mask | None = None) -> bool:
        """Go on until there are `jumps` in all, and return whether nothing else stopped the path.

        The path also stops before a jump after the time `until`, at `stops` and at a dead end.
        """
        from .chain_kernel import walk

        table = self.table
        stops = table.is_dead_end if stops is None else stops | table.is_dead_end
        while self.jumps < jumps:
            states, times = self._numbers.unused(jumps - self.jumps)
            place = self.state, self.entered_at, float(until)
            made, self.state, self.entered_at = walk(
                *table.arrays, stops, states, times, *place, *self.tally
            )
            self.jumps, self._numbers.used = self.jumps + made, self._numbers.used + made
            if self.on_jumps and made:
                self.on_jumps(times[:made], states[:made])
            if made < len(states):
                return False
        return True

    def next_jump(self) -> tuple[float, int] | None:
        """Return the time of the coming jump and the state that it enters; None at a dead end."""
        table, state = self.table, self.state
        if table.is_dead_end[state]:
            return None
        (uniform,), (exponential,) = self._numbers.unused(1)
        low, high = table.first[state : state + 2]
        chosen = low + np.searchsorted(table.cumulative[low : high - 1], uniform, side="right")
        return float(self.entered_at + table.holds[state] * exponential), int(table.targets[chosen])

    def take_tally(self) -> ChainTally:
        """Return the tally, and begin a new one."""
        tally, self.tally = self.tally, ChainTally.empty(self.table)
        return tally


class PathRule(NamedTuple):
    """Where and when a short path ends, and what it earns per unit of time and per transition."""

    stops: Mask
    horizon: float = math.inf
    state_rewards: Floats | None = None
    jump_rewards: Floats | None = None


class ShortPaths:
    """Independent paths, each from its state in `starts`. A path that begins at a stop moves on.

    `ends` has the state in which each one ended, and `totals` its rewards. Without a horizon, every
    dead end that a path can reach must be a stop.
    """

    def __init__(
        self, table: JumpTable, numbers: JumpNumbers, starts: Indices | Floats, rule: PathRule
    ) -> None:
        self._table, self._numbers, self._rule = table, numbers, rule
        self.ends, self.totals = starts.astype(np.int64), np.zeros(len(starts))
        self.tally = ChainTally.empty(table)
        self.finished = self.jumps = 0
        self._clock = 0.0

    def advance(self, jumps: float) -> bool:
        """Go on until about `jumps` are made in all, and return whether every path has ended."""
        from .chain_kernel import repeat_paths

        table, (stops, horizon, by_state, by_jump) = self._table, self._rule
        by_state = np.zeros(table.count) if by_state is None else by_state.astype(float)
        by_jump = np.zeros(len(table.rates)) if by_jump is None else by_jump.astype(float)
        while self.finished < len(self.ends) and self.jumps < jumps:
            numbers = self._numbers.unused(jumps - self.jumps)
            place = self.totals, self.ends, self.finished, self._clock
            used, self.finished, self._clock = repeat_paths(
                *table.arrays,
                stops,
                *numbers,
                float(horizon),
                by_state,
                by_jump,
                *place,
                *self.tally,
            )
            self.jumps, self._numbers.used = self.jumps + used, self._numbers.used + used
        return self.finished == len(self.ends)
