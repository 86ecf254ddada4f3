"""What happens to each customer in one pass through a table."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple

PassEventKind = Literal["arrival", "departure", "loss", "abandonment", "end of turn"]


@dataclass(frozen=True)
class CustomerRow:
    """What happens to one customer. Times count from 0, in the scenario's time unit."""

    number: int
    """The place in the order of arrival, from 1. Those present at the start come first."""
    part: str
    """The customer's class, or "" if there are no classes."""
    arrival: Fraction
    service: Fraction
    """The service time in the table, whether or not the customer receives it."""
    found: int
    """The number present just before the arrival."""
    fate: Literal["served", "lost", "abandoned"]
    start: Fraction | None
    """When the service first began, or None if it never did."""
    departure: Fraction
    """When the customer left. A lost customer leaves on arrival."""
    server: int | None
    """The server, from 1, who finished the service. It is None if none did, and under sharing."""
    idle_before: Fraction | None = None
    """How long the server had been idle before it took the customer, or None without a server."""

    @property
    def time_in_system(self) -> Fraction:
        """The time from arrival to departure."""
        return self.departure - self.arrival

    @property
    def wait(self) -> Fraction:
        """The time in the system that was not service, interruptions included."""
        return self.time_in_system - (self.service if self.fate == "served" else 0)


class ComingEvent(NamedTuple):
    """An event that is scheduled, for the customer with this number."""

    time: Fraction
    kind: PassEventKind
    customer: int


class PassEvent(NamedTuple):
    """One event, with the numbers present and waiting, and the first coming events, after it."""

    time: Fraction
    kind: PassEventKind
    customer: int
    present: int
    waiting: int
    coming: tuple[ComingEvent, ...]


@dataclass(frozen=True)
class OnePass:
    """The customers of a table, from time 0 until the last of them has left."""

    customers: tuple[CustomerRow, ...]
    servers: int | None = 1
    time_at: Mapping[str, Mapping[int, Fraction]] = field(default_factory=dict)
    """The time with n present, for each n that lasts: of the queue under "", and of each class."""
    waits: Mapping[str, Fraction] = field(default_factory=dict)
    """The sum of the waits: of the queue under "", and of each class."""
    with_wait: int = 0
    """The number of customers whose wait is above 0."""
    workload_area: Fraction = Fraction(0)
    """The area under the service time that is still owed to those present."""
    events: tuple[PassEvent, ...] = ()
    """The events in order. A long table has only its first ones."""

    @property
    def duration(self) -> Fraction:
        """The time of the last departure."""
        return sum(self.time_at[""].values(), Fraction(0))

    @property
    def max_present(self) -> int:
        """The largest number present that lasts for any time."""
        return max(self.time_at[""])

    @property
    def max_waiting(self) -> int:
        """The largest number waiting that lasts for any time."""
        return max(self.max_present - self.servers, 0) if self.servers else 0

    @property
    def idle_time(self) -> Fraction | None:
        """The idle time of all servers together, or None if they are unlimited."""
        if not (servers := self.servers):
            return None
        return sum((max(servers - n, 0) * t for n, t in self.time_at[""].items()), Fraction(0))
