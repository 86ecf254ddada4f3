"""Short trial paths that tell whether a run has seen enough of a chain.

A run cannot show what it has missed. So paths are started in the states that it seldom or never
entered, and are followed back to where it spent its time. A long way back means that the run is too
short, or that a detour which it happened to miss would have moved its estimates.
"""

import math
from typing import NamedTuple

import numpy as np

from ...base.cancellation import checkpoint
from ...base.graphs import as_graph
from ...engine.chain_paths import ChainPath, ChainTally, JumpNumbers, JumpTable, Mask
from ...engine.streams import generator
from ...model import Floats
from ...stats.chain_estimates import Detours

_SELDOM = 10
"""A transition is seldom made if a run should make it fewer times than this."""
_MAX_STARTS = 64
"""The most starts of each kind: the likeliest detours, and states from all over the chain."""
_MIN_PROBES = 32
_PROBE_STREAMS = 2**34


class Probes(NamedTuple):
    """The time of the trial paths in each state, with a row for each start, and their weights.

    `is_complete` is false if a path was given up. A weight is the number of detours by which the
    run may be off.
    """

    times: Floats
    weights: Floats
    is_complete: bool

    @property
    def longest(self) -> float:
        """The longest mean time that the way back took from any start."""
        return float(self.times.sum(axis=1).max(initial=0)) if self.is_complete else math.inf

    def detours(self, observed: float | Floats) -> Detours:
        """Return the detours as shares of what was `observed`, in all or for each state."""
        return Detours(self.weights[:, None] * self.times / observed)


def probe(
    table: JumpTable, tally: ChainTally, states: Mask, stops: Mask, jumps: float, seed: int
) -> Probes:
    """Follow trial paths from some of the `states` to the `stops`, each for up to `jumps` jumps."""
    weights = detour_weights(table, tally, stops)
    candidates = np.flatnonzero(states & ~stops)
    likeliest = candidates[np.argsort(-weights[candidates], kind="stable")[:_MAX_STARTS]]
    slowest = candidates[np.argsort(-table.holds[candidates], kind="stable")[:4]]
    spread = np.linspace(0, len(candidates) - 1, min(len(candidates), _MAX_STARTS)).astype(int)
    starts = np.unique(np.concatenate([likeliest, slowest, candidates[spread]]))
    numbers = JumpNumbers(table, generator(seed, _PROBE_STREAMS, 0))
    times, repeats = (
        np.zeros((len(starts), table.count)),
        math.ceil(_MIN_PROBES / max(len(starts), 1)),
    )
    for row, start in zip(times, starts.tolist(), strict=True):
        checkpoint()
        for _ in range(repeats):
            path = ChainPath(table, numbers, start)
            path.advance(jumps, stops=stops)
            row += path.tally.time_at / repeats
            if not stops[path.state]:
                return Probes(times, weights[starts], False)
    return Probes(times, weights[starts], True)


def detour_weights(table: JumpTable, tally: ChainTally, stops: Mask) -> Floats:
    """Return for each state by how many entries, over seldom made transitions, a run may be off.

    That is the expected number of such entries if it is under 1, and else its square root. A state
    that the run never came near gets the expected number of the likeliest way to it.
    """
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    expected = tally.time_at[table.sources] * table.rates
    is_seldom = (expected < _SELDOM) & (table.sources != table.targets)
    entries = np.bincount(table.targets, expected * is_seldom, table.count)
    unseen = (tally.time_at == 0) & ~stops
    if (origins := np.flatnonzero(unseen & (entries > 0))).size:
        onward, root = unseen[table.sources], np.full(len(origins), table.count)
        sources = np.append(table.sources[onward], root).astype(np.int32)
        targets = np.append(table.targets[onward], origins).astype(np.int32)
        chances = np.append(table.probabilities[onward], np.minimum(entries[origins], 1))
        graph = csr_array((1e-9 - np.log(chances), (sources, targets)), (table.count + 1,) * 2)
        entries = np.maximum(
            entries, np.exp(-dijkstra(as_graph(graph), indices=table.count)[:-1]) * unseen
        )
    return np.minimum(entries, np.sqrt(entries))
