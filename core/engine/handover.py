"""The state of a run at one instant, in a form from which either kernel can carry on.

A new run admits the customers through its own kernel, as if they had all just arrived with the
service that they are still owed. The kernel so builds its own queues under its own discipline. The
run then gives the customers back their numbers and their past.
"""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..model import Floats, System

CUSTOMER = np.dtype(
    [
        ("number", "i8"),
        *[(name, "f8") for name in ("entered", "arrived", "since", "served", "waited_before")],
        *[(name, "f8") for name in ("remaining", "patience")],
        *[(name, "i4") for name in ("class", "station", "next_station", "server")],
        ("in_service", "?"),
    ],
    align=True,
)
"""One customer. The instants count from the handover, so those of the past are negative.

The customer `entered` the system, `arrived` at the station, and has been waiting or `in_service`
without a break `since` then or later. They have been `served` for some time, and are owed the
`remaining` time. `patience` is how much longer they will wait, or NaN if that has not been drawn.
Under sharing nobody is `in_service`. `server` is −1 for a customer without a numbered server.
"""
ARRIVAL = np.dtype([("due", "f8"), ("source", "i4")], align=True)
"""An arrival from outside that has been drawn. `source` is an index into the system's `streams`.

With a rate by state, `due` is the time that is left at the rate of the empty station.
"""

SERVER_STATE = np.dtype(
    [("station", "i4"), ("server", "i4"), ("kind", "U8"), ("since", "f8"), ("left", "f8")]
)
"""What a server has been doing `since` an instant, and how much of that time is `left`.

The `kind` is the key of that time: "setup", "vacation", "repair", or "up" for the working time.
"""

SHORTEST = 1e-300
"""Stands for a time of 0 while customers are admitted, so that nobody leaves meanwhile."""
_INSTANTS = ("entered", "arrived", "since")
_TIMES = (*_INSTANTS, "served", "waited_before", "remaining", "patience")
_ROUNDING = 1e-6
"""Two times that differ by less than this fraction of a tick, or of themselves, are the same."""


@dataclass(frozen=True, eq=False)
class Handover:
    """The clock, the counts, the customers present and the arrivals that are due."""

    time: float
    arrivals: int
    lost: tuple[int, ...]
    """The total so far of the system, and then of each class or station. So is `abandoned`."""
    abandoned: tuple[int, ...]
    customers: Any
    """A `CUSTOMER` record for everyone at a station."""
    travelling: Any
    """A `CUSTOMER` record for everyone in the delay after a station, with the time `remaining`."""
    coming: Any
    """An `ARRIVAL` record for each source, or for each idle member of a population."""
    servers: Any = field(default_factory=lambda: np.zeros(0, SERVER_STATE))
    """A `SERVER_STATE` record for each server that is away, or that can fail."""

    @property
    def present(self) -> int:
        """The number of customers in the system."""
        return len(self.customers) + len(self.travelling)

    def scaled(self, factor: float) -> "Handover":
        """Return a copy with every time multiplied by `factor`."""
        customers, travelling = self.customers.copy(), self.travelling.copy()
        coming, servers = self.coming.copy(), self.servers.copy()
        if factor != 1:
            servers["since"] *= factor
            servers["left"] *= factor
            coming["due"] *= factor
            for name in _TIMES:
                customers[name] *= factor
                travelling[name] *= factor
        return replace(
            self,
            time=self.time * factor,
            customers=customers,
            travelling=travelling,
            coming=coming,
            servers=servers,
        )

    def in_ticks(self, tick: float | None, system: System) -> "Handover":
        """Return the state in a system's ticks, with every coming event at a whole number of them.

        Otherwise a queue that never empties would stay out of step with its arrivals for good, and
        would never see the ties that its model has. The clock goes back by less than a tick, to be
        in step with the next arrival. Sharing has no such steps.
        """
        if not tick:
            return self
        state = self.scaled(1 / tick)
        if any(queue.rule.shares for queue in system.queues):
            return state
        customers, running = state.customers, state.customers["in_service"]
        due = np.append(state.coming["due"], customers["remaining"][running])
        due = due[due > 0] if due.any() else due
        lag = max((_ROUNDING - due[0]) % 1 - _ROUNDING, 0) if len(due) else 0.0
        for name in _INSTANTS:
            customers[name] = np.minimum(customers[name] + lag, 0)
        customers["served"] = np.maximum(customers["served"] - lag * running, 0)
        owed = running & (customers["remaining"] > 0)  # a blocked customer is owed nothing
        customers["remaining"] = np.maximum(np.rint(customers["remaining"] + lag * owed), owed)
        timers = state.coming["due"], state.travelling["remaining"], state.servers["left"]
        for times in (*timers, customers["patience"]):
            times[:] = np.maximum(np.rint(times + lag), lag > _ROUNDING)
        time = state.time - lag
        return replace(state, time=round(time) if abs(time - round(time)) < _ROUNDING else time)


def blank_customers(count: int) -> Any:
    """Return `CUSTOMER` records of zeros, without a server or a drawn patience."""
    customers = np.zeros(count, CUSTOMER)
    customers["server"], customers["patience"] = -1, np.nan
    return customers


def waited(customers: Any) -> Floats:
    """Return how long each customer has waited at their station."""
    time = -customers["arrived"] - customers["served"]
    return np.where(time > _ROUNDING * customers["served"], time, 0.0)


def numbered_servers(previous: Any, count: int) -> Any:
    """Return an order of the servers 0 to `count` − 1, for customers who had `previous` servers.

    The first entries are for those customers, each of whom keeps their server if it still exists.
    """
    order, previous = np.full(count, -1, np.int32), previous[:count]
    order[: len(previous)] = np.where(previous < count, previous, -1)
    is_free = np.ones(count, bool)
    is_free[order[order >= 0]] = False
    order[order < 0] = np.flatnonzero(is_free)
    return order
