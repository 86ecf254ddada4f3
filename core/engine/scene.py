"""A queue or a network at one instant, as much of it as a picture can show."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

import numpy as np

from ..model import Floats

SHOWN = 64
"""A scene names at most this many servers, waiting customers and coming events."""

Happening = Literal["arrival", "departure", "loss", "abandonment", "interruption", "slot", "exit"]


@dataclass(frozen=True)
class Visit:
    """A customer in service. Customers are numbered from 1 in order of arrival, servers from 0.

    `start` is when the service would have begun had it never been interrupted.
    """

    customer: int
    server: int
    start: float
    end: float


@dataclass(frozen=True)
class Event:
    """In a network, `outside` says that an arrival comes from there or a departure goes there."""

    time: float
    kind: Happening
    customer: int
    server: int | None = None
    station: int = 0
    toward: int | None = None
    outside: bool = True


class Occupancy(NamedTuple):
    present: int
    busy: int
    gone: int
    """Turned away or given up, so far."""


@dataclass(frozen=True)
class Scene:
    arrivals: int
    lost: int
    busy: int
    waiting: int
    visits: tuple[Visit, ...]
    queue: tuple[int, ...]
    """The first waiting customers, next to be served first; under sharing, the first present."""
    recent: tuple[Event, ...]
    coming: tuple[Event, ...]
    """Arrivals, and the ends of services and of patience, soonest first."""
    path_times: Floats
    path_counts: Floats
    """The latest events' times, and the number present after each."""
    gave_up: int = 0
    classes: Mapping[int, int] = field(default_factory=dict)
    """The place of the class of each customer who is named."""
    stations: tuple[Occupancy, ...] = ()

    @property
    def present(self) -> int:
        return self.busy + self.waiting

    @property
    def served(self) -> int:
        return self.arrivals - self.lost - self.gave_up - self.present


def logged_since(log: Any, first: int, count: int) -> Any:
    """The entries from number `first` on that a ring still holds, of `count` written in all."""
    return log.take(np.arange(max(first, count - len(log)), count) % len(log))
