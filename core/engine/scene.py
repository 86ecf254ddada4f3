"""A station at one instant, as much of it as a picture can show."""

from dataclasses import dataclass
from typing import Literal

from ..model import Floats

SHOWN = 64
"""A scene names at most this many servers, waiting customers and coming events."""


@dataclass(frozen=True)
class Visit:
    """A customer in service. Customers are numbered from 1 in order of arrival, servers from 0."""

    customer: int
    server: int
    start: float
    end: float


@dataclass(frozen=True)
class Event:
    time: float
    kind: Literal["arrival", "departure", "loss", "abandonment"]
    customer: int
    server: int | None = None


@dataclass(frozen=True)
class Scene:
    arrivals: int
    lost: int
    busy: int
    waiting: int
    visits: tuple[Visit, ...]
    queue: tuple[int, ...]
    """The first waiting customers, next to be served first."""
    recent: tuple[Event, ...]
    coming: tuple[Event, ...]
    """Arrivals, and the ends of services and of patience, soonest first."""
    path_times: Floats
    path_counts: Floats
    """The latest events' times, and the number present after each."""
    gave_up: int = 0

    @property
    def present(self) -> int:
        return self.busy + self.waiting

    @property
    def served(self) -> int:
        return self.arrivals - self.lost - self.gave_up - self.present
