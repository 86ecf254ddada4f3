"""A scenario as the kernel's stations and sources, and the streams that feed them."""

import math
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np

from ...model import Distribution, Network, Queue, System
from ...model.disciplines import DISCIPLINES
from ...model.distributions.continuous import Uniform
from ...model.distributions.phase_type import Exponential
from ...model.fluid import typical_rate
from ..streams import (
    ARRIVALS,
    KINDS,
    LOTS,
    PATIENCE,
    ROUTING,
    SERVICES,
    Stream,
    common_tick,
    generator,
)
from . import records
from .records import NEVER, NONE

_CODES = {name: getattr(records, name.upper().replace("-", "_")) for name in DISCIPLINES}


class Layout:
    """Times are in units of `unit`."""

    def __init__(self, system: System, seed: int, replication: int) -> None:
        self._seed, self._replication = seed, replication
        self._tick = common_tick(system)
        self.unit = self._tick or 1.0
        self.streams: list[Stream] = []
        queues = system.queues
        self.ledgers = 1 + len(system.parts)
        self.stations = _blank(len(queues), records.STATION)
        self.stations["slot"] = NONE
        means = [*(each.mean for each in system.sampled_times.values()), *system.fixed_times]
        shortest = min(*means, 1 / typical_rate(system)) / self.unit
        self.scale = 2.0 ** math.floor(math.log2(shortest))
        """About the shortest time that matters."""
        listed = sum(bool(each.atoms()) for each in system.sampled_times.values())
        fixed = listed + len(system.fixed_times)
        divides = any(queue.rule.shares for queue in queues)
        self.has_rounded_ties = fixed > 1 and (divides or not self._tick)
        for place, queue in enumerate(queues):
            self._add_queue(place, queue)
        if isinstance(system, Network):
            self.stations["ledger"] = np.arange(1, len(queues) + 1)
        self.routes = self._routes(system)
        self.sources = self._sources(system)

    def _add_queue(self, place: int, queue: Queue) -> None:
        station = self.stations[place]
        station["servers"], station["capacity"] = queue.servers or NEVER, queue.capacity or NEVER
        station["discipline"] = _CODES[queue.discipline]
        station["quantum"] = self._time(queue.quantum or 0)
        station["patience_stream"] = self._stream(queue.times.get("patience"), place, PATIENCE)
        if not queue.classes:
            station["service_stream"] = self._stream(queue.service, place, SERVICES)
        if queue.discipline == "siro":
            station["lottery_stream"] = self._stream(Exponential(Fraction(1)), place, LOTS)

    def _routes(self, system: System) -> Any:
        routes = []
        for place, station in enumerate(system.stations):
            row = self.stations[place]
            row["delay"], row["first_route"] = self._time(station.delay), len(routes)
            limits = accumulate(share for _, share in station.routing)
            routes += [
                (float(up_to), to) for up_to, (to, _) in zip(limits, station.routing, strict=True)
            ]
            row["end_route"] = len(routes)
            if any(share < 1 for _, share in station.routing):
                row["routing_stream"] = self._stream(Uniform(0, 1), place, ROUTING)
        return np.array(routes, records.ROUTE)

    def _sources(self, system: System) -> Any:
        """Return a row for the source of each class, or else for each source of the system."""
        sources = [each.source for each in system.classes] or system.sources
        rows = _blank(len(sources), records.SOURCE)
        rows["ledger"] = 0 if system.parts else NONE
        for index, (row, source) in enumerate(zip(rows, sources, strict=True)):
            owner = index if system.classes else source.station
            row["gap_stream"] = self._stream(source.arrival, owner, ARRIVALS)
            row["station"], row["finite"] = source.station, bool(source.population)
        for index, (row, each) in enumerate(zip(rows, system.classes, strict=False)):
            row["service_stream"] = self._stream(each.service, index, SERVICES)
            row["ledger"], row["priority"] = index + 1, each.priority
            slotted = system.queues[each.source.station].rule.may_idle
            row["weight"] = self._time(system.fixed_times[index]) if slotted else each.weight
        return rows

    def _time(self, time: float) -> float:
        return round(time / self._tick) if self._tick else time

    def _stream(self, distribution: Distribution | None, owner: int, kind: int) -> int:
        if distribution is None:
            return NONE
        rng = generator(self._seed, self._replication, owner * KINDS + kind)
        self.streams.append(
            Stream(distribution, rng, None if kind in (LOTS, ROUTING) else self._tick)
        )
        return len(self.streams) - 1


def _blank(count: int, kind: np.dtype[Any]) -> Any:
    rows = np.zeros(count, kind)
    for name in kind.names or ():
        if name in ("line", "serving", "timed") or name.endswith("_stream"):
            rows[name] = NONE
    return rows
