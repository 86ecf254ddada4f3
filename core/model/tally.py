"""The measurements of one slice of a run, which the engine writes and the statistics read."""

from dataclasses import dataclass
from typing import NamedTuple

from .distributions import Floats

TIME_BINS = 64 * 64
"""The number of bins for customers' times, over 64 doublings around the mean service time."""
SAME_TIME = 1e-9
"""Two times whose relative difference is less than this differ only by rounding."""


class Counts(NamedTuple):
    """Counts of customers that cannot always be derived from the arrival histogram."""

    left: int
    """The customers whose waiting and service times are in the tally."""
    lost: int
    delayed: int
    """The admitted customers who had to wait."""
    abandoned: int


@dataclass(frozen=True)
class Tally:
    """The counts and areas of one slice of a run.

    Entry i of `time_at` and of `found` is for the state with `lowest + i` customers present. A
    customer's waiting and service times count in the slice in which the customer arrives or, if the
    tally has `counts`, in the slice in which the customer leaves.
    """

    lowest: int
    time_at: Floats
    """The time spent in each state."""
    found: Floats
    """The arrival histogram: how many arrivals found each state, lost arrivals included."""
    departures: int
    """The completed services. Customers who abandon do not count."""
    wait: float
    """The sum of the waiting times."""
    service: float
    """The sum of the service times."""
    work: float
    """The integral of the workload over time."""
    counts: Counts | None = None
    """The counts, or None if `counts_from_states` gives them."""
    areas: tuple[float, float] | None = None
    """The integrals over time of the number in service and of the number waiting.

    They are given only where the number present does not determine those two numbers, and are taken
    as the total service and waiting times of the customers who left.
    """
    blocked: float = 0.0
    """The integral over time of the number of blocked servers."""
    busy_periods: int | None = None
    """The admitted customers who found nobody, or None if every arrival who did was admitted."""
    parts: tuple["Tally", ...] = ()
    """The tally of each class or station."""

    def counts_from_states(self, servers: int | None, capacity: int | None) -> Counts:
        """Return the counts that follow from the arrival histogram if nobody abandons."""
        histogram = self.found
        lost = int(histogram[max(capacity - self.lowest, 0) :].sum()) if capacity else 0
        all_busy = max(servers - self.lowest, 0) if servers else len(histogram)
        return Counts(int(histogram.sum()) - lost, lost, int(histogram[all_busy:].sum()) - lost, 0)


@dataclass(frozen=True)
class Customers:
    """The times of a block of customers. The engine owns the arrays, and soon overwrites them."""

    waits: Floats
    """The waiting times. A lost customer has a negative one."""
    services: Floats
    found: Floats
    """The number present before each arrival, in order of arrival.

    These arrivals need not be the customers of `waits` and `services`.
    """
    unit: float
    """The unit of `waits` and `services`, measured in the scenario's time unit."""
