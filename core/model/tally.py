"""What a stretch of a run saw: the engine writes it and the statistics read it."""

from dataclasses import dataclass
from typing import NamedTuple

from .distributions import Floats

TIME_BINS = 64 * 64
"""Waits are binned over 64 octaves around the mean service time."""
SAME_TIME = 1e-9
"""Two times within this share of each other differ by rounding alone."""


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
    areas: tuple[float, float] | None = None
    """Where the number present does not say how many are served and how many wait: the integrals
    of those two, taken as the services and waits of those who left.
    """
    parts: tuple["Tally", ...] = ()
    """Of each class or station."""

    def counts_from_states(self, servers: int | None, capacity: int | None) -> Counts:
        """Return the counts that follow from the states that arrivals found, if nobody gives up."""
        found = self.found
        lost = int(found[-1]) if self.lowest + len(found) - 1 == capacity else 0
        all_busy = max(servers - self.lowest, 0) if servers else len(found)
        return Counts(int(found.sum()) - lost, lost, int(found[all_busy:].sum()) - lost, 0)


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
