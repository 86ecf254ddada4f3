"""The state of a queue or a network at one instant, in as much detail as a picture can show."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from ..model import Floats

MAX_SHOWN = 64
"""A scene lists at most this many servers, latest events and coming events."""
MAX_WAITING_SHOWN = 400
"""A scene lists at most this many waiting customers."""

EventKind = Literal[
    "arrival", "departure", "loss", "abandonment", "interruption", "slot", "exit",
    "balk", "failure", "repair", "setup", "vacation", "blocking",
]  # fmt: skip
"""The kinds "repair", "setup" and "vacation" are the ends of those."""
AbsenceKind = Literal["off", "setup", "vacation", "repair"]


@dataclass(frozen=True)
class ServiceInProgress:
    """A customer in service. Customers are numbered from 1 in order of arrival, servers from 0.

    `start` and `end` are when it would begin and end if it always went at its present pace.
    """

    customer: int
    server: int
    start: float
    end: float


@dataclass(frozen=True)
class Absence:
    """A time in which a server does not work. One that is off has no `end`, which is infinite.

    The customer of a server under repair stays in service, with the progress made by `start`.
    """

    kind: AbsenceKind
    station: int
    server: int
    start: float
    end: float


@dataclass(frozen=True)
class Event:
    """Something that has happened to a customer, or is scheduled to happen.

    In a network, `next_station` is where a departing customer goes. `outside` says that an arrival
    comes from outside the network or begins a cycle, or that a departure leaves it or ends one.
    """

    time: float
    kind: EventKind
    customer: int
    server: int | None = None
    station: int = 0
    next_station: int | None = None
    outside: bool = True
    source: int = 0
    """The index of the customer's class, or without classes of their source."""


class Occupancy(NamedTuple):
    """The numbers of customers and of busy servers at one station of a network."""

    present: int
    busy: int
    lost_or_abandoned: int
    """The customers who have been lost or have abandoned at the station so far."""
    blocked: int = 0
    """The busy servers whose served customer waits for a place at another station."""
    by_class: tuple[int, ...] = ()
    """The number present of each class, in a network that has named ones."""


class Deadlock(NamedTuple):
    """The instant from which some stations wait only for each other, and their indices."""

    time: float
    stations: tuple[int, ...]


@dataclass(frozen=True)
class Scene:
    """Who is in service and who waits at one instant, with the latest and the next events.

    `arrivals`, `lost` and `abandoned` are totals since the start of the run.
    """

    arrivals: int
    lost: int
    busy: int
    waiting: int
    """The customers present minus the busy servers. In a network it includes those in delays."""
    in_service: tuple[ServiceInProgress, ...]
    queue: tuple[int, ...]
    """The first waiting customers in order of service, or under sharing the first ones present."""
    recent: tuple[Event, ...]
    coming: tuple[Event, ...]
    """The scheduled arrivals, and the ends of services and of patience, soonest first."""
    path_times: Floats
    path_counts: Floats
    """The number present after each of the latest events, whose times are `path_times`."""
    abandoned: int = 0
    classes: Mapping[int, int] = field(default_factory=dict)
    """The index of the class of each listed customer, by customer number."""
    stations: tuple[Occupancy, ...] = ()
    arrived_at: Mapping[int, float] = field(default_factory=dict)
    """The arrival time of each customer in `queue` and `in_service`, by customer number."""
    absences: tuple[Absence, ...] = ()
    """The servers, at any station, that are off, setting up, on vacation or under repair."""
    thinking: tuple[int, ...] = ()
    """For each class of a network with closed classes, its jobs that are between two cycles."""
    deadlock: Deadlock | None = None
    station_path: tuple[Floats, Floats, Floats] | None = None
    """The time and the station of each of the latest events, and the number there afterwards."""

    @property
    def present(self) -> int:
        """The number of customers in service or waiting."""
        return self.busy + self.waiting

    @property
    def served(self) -> int:
        """The number of customers who have been served and have left."""
        return self.arrivals - self.lost - self.abandoned - self.present

    def with_servers(self, servers: int) -> "Scene":
        """Return the scene of a queue with the customers of any further servers back in line."""
        busy = min(self.busy, servers)
        kept = tuple(each for each in self.in_service if each.server < servers)
        stopped = (each.customer for each in self.in_service if each.server >= servers)
        return replace(
            self,
            busy=busy,
            waiting=self.present - busy,
            in_service=kept,
            queue=(*sorted(stopped), *self.queue)[: self.present - busy],
        )


def read_ring_log(log: Any, first: int, count: int) -> Any:
    """Return the entries of a ring buffer from number `first` on, oldest first.

    `count` entries have been written in all. Those that have been overwritten are left out.
    """
    return log.take(np.arange(max(first, count - len(log)), count) % len(log))
