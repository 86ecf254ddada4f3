"""Transitions under construction, which the rules of a model change many at a time."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.model import Distribution, Floats
from ..numerics.guards import Declined
from ..numerics.transforms import phases_of

States = NDArray[np.int32]
"""A row for each state, and a column for each of its numbers."""
Indices = NDArray[np.signedinteger[Any]]


@dataclass
class Moves:
    """Transitions, each with the index of the state that it leaves, a rate, and where it leads.

    A method that returns moves returns a copy, whose `states` the caller may change.
    """

    origins: Indices
    rates: Floats
    states: States

    def __len__(self) -> int:
        return len(self.origins)

    def where(self, chosen: Any) -> "Moves":
        """Return the moves that a mask or a list of indices selects."""
        return Moves(self.origins[chosen], self.rates[chosen], self.states[chosen])

    def times(self, factors: Floats | float) -> "Moves":
        """Return the moves with their rates multiplied, without those whose rate is then 0."""
        rates = self.rates * factors
        return Moves(self.origins, rates, self.states).where(rates > 0)

    def split(self, weights: Any) -> tuple["Moves", Indices, Indices]:
        """Return a move for each weight above 0, with its rate multiplied by that weight.

        `weights` has a row for each move, or one row for all. The row and the column of each new
        move's weight are returned too.
        """
        if weights.ndim == 1:
            weights = np.broadcast_to(weights, (len(self), len(weights)))
        rows, options = np.nonzero(weights)
        moves = self.where(rows)
        moves.rates *= weights[rows, options]
        return moves, rows, options

    def add(self, columns: Indices, amount: int) -> None:
        """Add an amount to one column of each move's state."""
        self.states[np.arange(len(self)), columns] += amount

    def joined(self, others: Iterable["Moves"]) -> "Moves":
        """Return these moves followed by some others."""
        parts = [self, *others]
        return Moves(
            np.concatenate([each.origins for each in parts]),
            np.concatenate([each.rates for each in parts]),
            np.concatenate([each.states for each in parts]),
        )

    def merged(self) -> "Moves":
        """Return one move, with the sum of their rates, for all that have the same two ends."""
        keys = keys_of(np.column_stack([self.states, self.origins]))
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
        rates = np.bincount(inverse, self.rates).astype(float)
        return Moves(self.origins[first], rates, self.states[first])


def change_phase(moves: Moves, counts: slice, rates: Floats) -> Moves:
    """Return the moves in which one of those counted in some columns goes to another column."""
    moves, _, before = moves.split(moves.states[:, counts] * rates.any(axis=1))
    moves, rows, after = moves.split(rates[before])
    moves.add(counts.start + before[rows], -1)
    moves.add(counts.start + after, 1)
    return moves


def keys_of(states: Any) -> NDArray[np.int64]:
    """Return a 64-bit hash of each row."""
    return np.einsum("ij,j->i", states, _multipliers(states.shape[1]))


@cache
def _multipliers(count: int) -> NDArray[np.int64]:
    return np.random.default_rng(0).integers(-(2**63), 2**63, count)


class StateLayout:
    """Hands out the columns of a state."""

    def __init__(self) -> None:
        self.count = 0

    def take(self, count: int) -> slice:
        """Return so many new columns."""
        self.count += count
        return slice(self.count - count, self.count)

    def take_one(self) -> int:
        """Return a new column."""
        return self.take(1).start


class PhaseTimer(NamedTuple):
    """A phase-type time: the chance of starting in each phase, and the rates out of each."""

    start: Floats
    changes: Floats
    """The rates from phase to phase."""
    ends: Floats
    """The rate at which the time ends in each phase."""

    @classmethod
    def of(cls, distribution: Distribution, what: str) -> "PhaseTimer":
        """Return the timer of a distribution, or raise Declined. `what` names the time."""
        phases = None if distribution.only_two_moments_known else phases_of(distribution)
        if phases is None:
            raise Declined(f"the {what} is neither exponential nor made of up to 100 phases")
        start, generator = phases.start, phases.generator
        return cls(start, np.maximum(generator, 0), np.maximum(-generator.sum(axis=1), 0))

    @property
    def size(self) -> int:
        """The number of phases."""
        return len(self.start)

    @property
    def outflows(self) -> Floats:
        """The rate at which each phase is left."""
        return self.ends + self.changes.sum(axis=1)

    @property
    def remaining(self) -> Floats:
        """The mean time that is left in each phase."""
        return np.linalg.solve(np.diag(self.outflows) - self.changes, np.ones(self.size))
