"""What a stretch of a run saw: the engine writes it and the statistics read it."""

from dataclasses import dataclass
from typing import NamedTuple

from .distributions import Floats

TIME_BINS = 64 * 64
"""Waits are binned over 64 octaves around the mean service time."""


class Counts(NamedTuple):
    """What the states found do not tell. `left` are those whose times are in the tally."""

    left: int
    lost: int
    delayed: int
    abandoned: int


@dataclass(frozen=True)
class Tally:
    """`time_at[i]` and `found[i]` are about the state with `lowest + i` customers present.

    A customer's wait and service count in the stretch in which they arrive, or if there are
    `counts`, in that in which they leave.
    """

    lowest: int
    time_at: Floats
    found: Floats
    """How many arrivals found each state, those turned away included."""
    departures: int
    wait: float
    service: float
    work: float
    """The integral over time of the unfinished work."""
    counts: Counts | None = None


@dataclass(frozen=True)
class Customers:
    """Some customers. The arrays are the engine's own, and soon overwritten."""

    waits: Floats
    """Negative for one who was turned away."""
    services: Floats
    found: Floats
    """How many were present before each arrival, in their order; these may be other customers."""
    unit: float
    """Of the waits and services, in the scenario's time unit."""
