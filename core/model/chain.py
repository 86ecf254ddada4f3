"""A Markov chain that is listed state by state, which is the second kind of model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple, Never

from .base_system import NamedNumber
from .features import Features


class Jump(NamedTuple):
    """A transition between two states, which are given by their indices."""

    source: int
    target: int
    rate: Fraction
    """The rate, or in discrete time the probability. It is more than 0."""


class Reward(NamedTuple):
    """A named number for each state, such as a cost or a power."""

    name: str
    values: tuple[Fraction, ...]


@dataclass(frozen=True)
class Chain:
    """States, the transitions between them, and the state at time 0.

    In discrete time the probabilities out of each state, to itself included, add up to 1. In
    continuous time a transition from a state to itself is an event that changes nothing.
    """

    states: tuple[str, ...]
    transitions: tuple[Jump, ...]
    """At most one for each pair of states, in order of source and then of target."""
    is_discrete: bool = False
    rewards: tuple[Reward, ...] = ()
    start: int = 0
    time_unit: str | None = None
    parameters: tuple[NamedNumber, ...] = ()
    reading_notes: tuple[str, ...] = field(default=(), compare=False, repr=False)

    @property
    def features(self) -> Features:
        """The one feature "chain", which no code for queues declares."""
        return frozenset({"chain"})

    @property
    def notation(self) -> str:
        """A name such as "Chain of 4", with the number of states."""
        return f"{'Discrete chain' if self.is_discrete else 'Chain'} of {len(self.states):,}"

    @property
    def parts(self) -> Mapping[str, Never]:
        """Its classes and stations, of which a chain has none."""
        return {}

    def has_steady_state(self, part: str = "") -> bool:
        """Return True, since a finite chain always has long-run fractions of time."""
        return True

    @cached_property
    def indices(self) -> Mapping[str, int]:
        """The index of each state, by its name."""
        return {name: index for index, name in enumerate(self.states)}
