"""Translates a system into the general kernel's stations, sources, routes and random streams."""

import math
from fractions import Fraction
from itertools import accumulate
from typing import Any

import numpy as np

from ...model import Distribution, Network, Queue, System
from ...model.distributions.continuous import Uniform
from ...model.distributions.phase_type import Exponential
from ...model.finite_runs import table_arrivals
from ...model.fluid import typical_rate
from ..adapting import sources_of
from ..streams import (
    ARRIVALS,
    PATIENCE,
    RANDOM_ORDER,
    ROUTING,
    SERVICES,
    STREAMS_PER_OWNER,
    Stream,
    common_tick,
    generator,
)
from . import records
from .records import NEVER, NONE


class Layout:
    """The station, source and route records of a system, and the streams that feed them.

    Times are in multiples of `unit`, which is the system's common tick if it has one.
    """

    def __init__(self, system: System, seed: int, replication: int) -> None:
        self._seed, self._replication = seed, replication
        self.tick = common_tick(system)
        self.unit = self.tick or 1.0
        self.streams: list[Stream] = []
        queues = system.queues
        self.counters_count = 1 + len(system.parts)
        self.stations = _blank_records(len(queues), records.STATION)
        self.stations["slot"] = NONE
        means = [*(each.mean for each in system.sampled_times.values()), *system.timer_lengths]
        shortest = min(*means, 1 / typical_rate(system)) / self.unit
        self.scale = 2.0 ** math.floor(math.log2(shortest))
        """About the shortest time that matters, rounded down to a power of two."""
        discrete = sum(bool(each.atoms()) for each in system.sampled_times.values())
        fixed = discrete + len(system.timer_lengths)
        has_sharing = any(queue.rule.shares for queue in queues)
        self.has_rounded_ties = fixed > 1 and (has_sharing or not self.tick)
        """Whether events can coincide at times that floats do not hold exactly."""
        for index, queue in enumerate(queues):
            self._add_queue(index, queue)
        if isinstance(system, Network):
            self.stations["counters_index"] = np.arange(1, len(queues) + 1)
        self.routes = self._routes(system)
        self.sources = self._sources(system)

    def _add_queue(self, index: int, queue: Queue) -> None:
        """Fill in the record of the station at `index`, and add its streams."""
        station = self.stations[index]
        station["servers"], station["capacity"] = queue.servers or NEVER, queue.capacity or NEVER
        station["discipline"] = getattr(records, queue.discipline.upper().replace("-", "_"))
        station["quantum"] = self._in_units(queue.quantum or 0)
        station["patience_stream"] = self._add_stream(queue.times.get("patience"), index, PATIENCE)
        if not queue.classes:
            station["service_stream"] = self._add_stream(queue.service, index, SERVICES)
        if queue.discipline == "siro":
            station["random_order_stream"] = self._add_stream(
                Exponential(Fraction(1)), index, RANDOM_ORDER
            )

    def _routes(self, system: System) -> Any:
        """Return the records of all routes, and set each station's delay and range of routes.

        This also adds a random stream for each station whose routing is random.
        """
        routes = []
        for index, station in enumerate(system.stations):
            row = self.stations[index]
            row["delay"], row["first_route"] = self._in_units(station.delay), len(routes)
            limits = accumulate(probability for _, probability in station.routing)
            routes += [
                (float(limit), to) for limit, (to, _) in zip(limits, station.routing, strict=True)
            ]
            row["end_route"] = len(routes)
            if any(probability < 1 for _, probability in station.routing):
                row["routing_stream"] = self._add_stream(Uniform(0, 1), index, ROUTING)
        return np.array(routes, records.ROUTE)

    def _sources(self, system: System) -> Any:
        """Return a `SOURCE` record for each class, or else each source, and add their streams."""
        sources = sources_of(system)
        rows = _blank_records(len(sources), records.SOURCE)
        rows["counters_index"] = 0 if system.parts else NONE
        lengths = [None] * len(sources)
        if isinstance(system, Queue) and system.once:
            lengths = table_arrivals(system)
        for index, (row, source) in enumerate(zip(rows, sources, strict=True)):
            owner = index if system.classes else source.station
            row["arrival_stream"] = self._add_stream(
                source.arrival, owner, ARRIVALS, lengths[index]
            )
            row["station"], row["population"] = source.station, source.population or 0
        for index, (row, each) in enumerate(zip(rows, system.classes, strict=False)):
            row["service_stream"] = self._add_stream(each.service, index, SERVICES)
            row["counters_index"], row["priority"] = index + 1, each.priority
            slotted = system.queues[each.source.station].rule.may_idle
            row["weight"] = self._in_units(system.timer_lengths[index]) if slotted else each.weight
        return rows

    def _in_units(self, time: float) -> float:
        """Convert a fixed time to multiples of `unit`."""
        return round(time / self.tick) if self.tick else time

    def _add_stream(
        self, distribution: Distribution | None, owner: int, kind: int, length: int | None = None
    ) -> int:
        """Add a stream and return its index, or return NONE if there is no distribution.

        `owner` is the index of its class or station, and `kind` is one such as `SERVICES`. A
        stream of arrivals ends after `length` of them, if that is given.
        """
        if distribution is None:
            return NONE
        rng = generator(self._seed, self._replication, owner * STREAMS_PER_OWNER + kind)
        tick = None if kind in (RANDOM_ORDER, ROUTING) else self.tick
        self.streams.append(Stream(distribution, rng, tick, length))
        return len(self.streams) - 1


def _blank_records(count: int, kind: np.dtype[Any]) -> Any:
    """Return records of zeros in which every heap, stream and timed job is NONE."""
    rows = np.zeros(count, kind)
    for name in kind.names or ():
        if name in ("waiting", "preemptible", "timed_job") or name.endswith("_stream"):
            rows[name] = NONE
    return rows
