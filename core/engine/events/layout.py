"""Translates a system into the general kernel's stations, sources, routes and random streams."""

import math
from fractions import Fraction
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from ...model import Distribution, Floats, GeneralNetwork, Network, Queue, System
from ...model.batches import BatchSize
from ...model.by_state import ByState
from ...model.distributions.continuous import Uniform
from ...model.distributions.phase_type import Exponential
from ...model.finite_runs import table_arrivals
from ...model.fluid import typical_rate
from ...model.job_classes import Routing
from ..streams import (
    ARRIVALS,
    BATCH_SIZES,
    JOINING,
    PATIENCE,
    RANDOM_ORDER,
    REPAIRS,
    ROUTING,
    SERVICES,
    SETUPS,
    STREAMS_PER_OWNER,
    UP_TIMES,
    VACATIONS,
    Stream,
    common_tick,
    generator,
    in_ticks,
)
from . import records
from .records import NEVER, NONE

_DISPATCH = {
    "random": records.AT_RANDOM,
    "round-robin": records.IN_TURN,
    "shortest-queue": records.TO_SHORTEST,
}


class _Table(NamedTuple):
    """A function of the number present at a station, which the kernel reads times `factor`."""

    values: ByState
    factor: float
    station: int


class Layout:
    """The station, source, stop and route records of a system, and the streams that feed them.

    Times are in multiples of `unit`, which is the system's common tick if it has one.
    """

    def __init__(self, system: System, seed: int, replication: int) -> None:
        self._seed, self._replication = seed, replication
        self.tick = common_tick(system)
        self.unit = self.tick or 1.0
        self.streams: list[Stream] = []
        self._system = system
        self._tables: list[_Table | Floats] = []
        self.servers = np.zeros(0, records.SERVER)
        queues = system.queues
        self.counters_count = 1 + len(system.parts)
        self.stations = _blank_records(len(queues), records.STATION)
        self.stations["slot"] = NONE
        means = [*(each.mean for each in system.sampled_times.values()), *system.timer_lengths]
        means += [x.service.mean / max(x.speeds) for x in system.stations if x.speeds]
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
        self._stops: list[tuple[int, ...]] = []
        self._routes: list[tuple[float, int]] = []
        self._route_ranges: dict[int, tuple[Routing, int, int]] = {}
        self.keeps_places = self.has_blocking_loop = False
        if isinstance(system, GeneralNetwork):
            self.sources = self._class_sources(system)
            self.stations["blocks"] = [each.when_full == "block" for each in system.stations]
            self.keeps_places = (
                system.blocking.any() or "dispatch shortest-queue" in system.features
            )
            self.has_blocking_loop = system.has_blocking_loop
        else:
            self.sources = self._sources(system)
        self.stops = np.array(self._stops, records.STOP)
        self.routes = np.array(self._routes, records.ROUTE)

    def _add_queue(self, index: int, queue: Queue) -> None:
        """Fill in the record of the station at `index`, and add its streams."""
        station = self.stations[index]
        station["servers"], station["capacity"] = queue.servers or NEVER, queue.capacity or NEVER
        station["discipline"] = getattr(records, queue.discipline.upper().replace("-", "_"))
        station["quantum"] = self._in_units(queue.quantum or 0)
        station["patience_stream"] = self._add_stream(queue.times.get("patience"), index, PATIENCE)
        station["delay"] = self._in_units(self._system.stations[index].delay)
        if cutoffs := queue.station.cutoffs:
            station["cutoff_table"] = len(self._tables)
            self._tables.append(
                np.array([in_ticks(x, self.tick) if self.tick else x for x in cutoffs])
            )
        if queue.discipline == "siro":
            station["random_order_stream"] = self._add_stream(
                Exponential(Fraction(1)), index, RANDOM_ORDER
            )

        self._add_server_features(index, queue)

    def _add_server_features(self, index: int, queue: Queue) -> None:
        """Add a station's balking, rate by state, speeds, failures, setups and vacations."""
        row, station = self.stations[index], queue.station
        if station.join:
            row["join_stream"] = self._add_stream(Uniform(0, 1), index, JOINING)
            row["join_table"] = self._add_table(station.join, 1.0, index)
        row["service_table"] = self._add_table(station.service_by_state, queue.service.mean, index)
        row["speed_varies"] = queue.has_varying_speed
        row["up_stream"] = self._add_stream(station.up, index, UP_TIMES)
        row["repair_stream"] = self._add_stream(station.repair, index, REPAIRS)
        row["setup_stream"] = self._add_stream(station.setup, index, SETUPS)
        row["vacation_stream"] = self._add_stream(station.vacation, index, VACATIONS)
        if station.setup or station.vacation:
            row["takes_breaks"] = 1
            row["absence"] = records.VACATION if station.vacation else records.OFF
        if station.speeds or station.up:
            servers = np.zeros(station.servers or 1, records.SERVER)
            servers["speed"], up_times = station.speeds or 1, np.full(len(servers), np.inf)
            servers["next_choice"] = np.argsort(-servers["speed"], kind="stable")
            if station.up:
                self.streams[row["up_stream"]].fill(up_times)
            servers["up_left"], row["first_server"] = up_times, len(self.servers)
            self.servers = np.append(self.servers, servers)

    def _add_table(self, values: ByState | None, factor: float, station: int) -> int:
        """Add a function of the number at a station and return its index, or NONE for None."""
        if values is None:
            return NONE
        self._tables.append(_Table(values, factor, station))
        return len(self._tables) - 1

    def tables(self, counters: Any) -> tuple[Any, Floats]:
        """Return the `TABLE` records and their values, for all states that the counters can hold.

        A table ends where its station is full, since a formula need not be valid beyond that.
        """
        blocks, system = [], self._system
        for table in self._tables:
            if not isinstance(table, _Table):  # cutoffs
                blocks.append(table)
                continue
            values, factor, station = table
            last = counters["max_present"][self.stations["counters_index"][station]]
            last = len(values.values) if values.values else last
            limit = system.most_present or system.stations[station].capacity
            if isinstance(system, GeneralNetwork):
                limit = system.queues[station].most_present
            blocks.append(values.over(np.arange(min(last, limit or last) + 1)) * factor)
        tables, lengths = np.zeros(len(blocks), records.TABLE), np.array([*map(len, blocks)], int)
        tables["offset"], tables["last"] = np.cumsum(lengths) - lengths, lengths - 1
        return tables, np.concatenate([np.zeros(0), *blocks])

    def _add_stop(
        self, service: Distribution | None, routing: Routing, owner: int, counters: int = NONE
    ) -> int:
        """Add a `STOP` record with its routes and streams, and return its index."""
        if id(routing) not in self._route_ranges:  # many stops may share one long list of routes
            first, limits = len(self._routes), accumulate(p for _, p in routing.routes)
            self._routes += zip(map(float, limits), (to for to, _ in routing.routes), strict=True)
            self._route_ranges[id(routing)] = routing, first, len(self._routes)
        is_random = any(probability < 1 for _, probability in routing.routes[:1])
        self._stops.append(
            (
                self._add_stream(service, owner, SERVICES),
                counters,
                self._add_stream(Uniform(0, 1), owner, ROUTING) if is_random else NONE,
                *self._route_ranges[id(routing)][1:],
                _DISPATCH[routing.dispatch],
                0,
            )
        )
        return len(self._stops) - 1

    def _class_sources(self, network: GeneralNetwork) -> Any:
        """Return a `SOURCE` record for each entry of each class, and add stops and streams."""
        entries = [(each, entry) for each in network.job_classes for entry in each.entries]
        rows, first_stops = _blank_records(len(entries), records.SOURCE), {}

        def counters_of(name: str, *within: str) -> int:
            return network.index_of(".".join((*within, name))) + 1 if name else NONE

        for each in network.job_classes:
            first_stops[each.name] = len(self._stops)
            for station, stop in zip(network.stations, each.stops, strict=True):
                if stop:
                    counters = counters_of(each.name, station.name)
                    self._add_stop(stop.service, stop.routing, len(self._stops), counters)
                else:
                    self._add_stop(None, Routing(), 0)
        for index, (row, (each, (source, routing))) in enumerate(zip(rows, entries, strict=True)):
            arrival, batch = (source.arrival, source.batch) if source else (each.think_time, None)
            row["arrival_stream"] = self._add_stream(arrival, index, ARRIVALS)
            row["batch_stream"] = self._add_stream(batch, index, BATCH_SIZES)
            row["entry"] = self._add_stop(None, routing, len(self._stops))
            row["station"], row["first_stop"] = routing.routes[0].to, first_stops[each.name]
            row["population"], row["is_closed"] = each.jobs or 0, each.is_closed
            row["class_counters"], row["priority"] = counters_of(each.name), each.priority
        return rows

    def _sources(self, system: System) -> Any:
        """Return a `SOURCE` record for each class, or else each source, and add their streams."""
        sources = system.streams
        rows = _blank_records(len(sources), records.SOURCE)
        rows["counters_index"] = 0 if system.parts else NONE
        for index, station in enumerate(() if system.classes else system.stations):
            self._add_stop(station.service, Routing(station.routing), index)
        lengths = [None] * len(sources)
        if isinstance(system, Queue) and system.once:
            lengths = table_arrivals(system)
        for index, (row, source) in enumerate(zip(rows, sources, strict=True)):
            owner = index if system.classes else source.station
            row["arrival_stream"] = self._add_stream(
                source.arrival, owner, ARRIVALS, lengths[index]
            )
            row["station"], row["population"] = source.station, source.population or 0
            row["batch_stream"] = self._add_stream(source.batch, owner, BATCH_SIZES)
            if rates := source.arrival_by_state:
                row["rate_table"] = self._add_table(rates, source.arrival.mean, source.station)
                row["rate"], station = 1, self.stations[source.station]
                station["first_source"] = 0 if system.classes else index
                station["end_source"] = index + 1
        for index, (row, each) in enumerate(zip(rows, system.classes, strict=False)):
            row["first_stop"] = self._add_stop(each.service, Routing(), index)
            row["counters_index"], row["priority"] = index + 1, each.priority
            slotted = system.queues[each.source.station].rule.may_idle
            row["weight"] = self._in_units(system.timer_lengths[index]) if slotted else each.weight
        return rows

    def _in_units(self, time: float) -> float:
        """Convert a fixed time to multiples of `unit`."""
        return round(time / self.tick) if self.tick else time

    def _add_stream(
        self,
        distribution: Distribution | BatchSize | None,
        owner: int,
        kind: int,
        length: int | None = None,
    ) -> int:
        """Add a stream and return its index, or return NONE if there is no distribution.

        `owner` is the index of its class or station, and `kind` is one such as `SERVICES`. A
        stream of arrivals ends after `length` of them, if that is given.
        """
        if distribution is None:
            return NONE
        rng = generator(self._seed, self._replication, owner * STREAMS_PER_OWNER + kind)
        tick = None if kind in (RANDOM_ORDER, ROUTING, BATCH_SIZES, JOINING) else self.tick
        self.streams.append(Stream(distribution, rng, tick, length))
        return len(self.streams) - 1


def _blank_records(count: int, kind: np.dtype[Any]) -> Any:
    """Return records of zeros in which every optional index is NONE."""
    rows = np.zeros(count, kind)
    for name in kind.names or ():
        is_index = name.endswith(("_stream", "_table"))
        is_index |= name in ("waiting", "preemptible", "timed_job", "first_server", "first_held")
        if is_index or name in ("entry", "class_counters"):
            rows[name] = NONE
    return rows
