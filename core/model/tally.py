"""What a stretch of a run saw: the engine writes it and the statistics read it."""

from dataclasses import dataclass

from .distributions import Floats


@dataclass(frozen=True)
class Tally:
    """`time_at[i]` and `found[i]` are about the state with `lowest + i` customers present.

    A customer's wait and service count in the stretch in which they arrive.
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
