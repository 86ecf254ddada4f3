"""One run of the FCFS kernel: supplies its variates, grows its arrays and reads its results."""

import math
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.limits import MAX_PRESENT
from ..model import Floats, Queue
from ..model.tally import Customers, Tally
from . import fcfs
from .handover import ARRIVAL, SHORTEST, Handover, blank_customers, numbered_servers, waited
from .scene import MAX_SHOWN, MAX_WAITING_SHOWN, Event, Scene, ServiceInProgress, read_ring_log
from .streams import ARRIVALS, SERVICES, Stream, common_tick, generator, in_ticks

_BLOCK, _WATCHED_BLOCK = 32_768, 262_144
"""The most customers whose times are drawn at once, in a plain run and in a watched one.

A watched run may wait for the GIL at every block while the window paints, so its blocks are larger.
"""
_NEVER = 2**62
"""A count that no run reaches, which stands for no limit."""
_INITIAL_MAX_PRESENT = 256
_REBASE_TIME = 256
"""In mean service times: how far the clock runs before an empty station moves its origin up."""
_REBASE_AFTER = 262_144
"""The arrivals after which the origin moves up even if the station is not empty."""
_EVENT_KINDS: dict[int, Any] = {
    fcfs.ARRIVED: "arrival",
    fcfs.DEPARTED: "departure",
    fcfs.LOST: "loss",
}


class FcfsRun:
    """A run of one first-come first-served G/G/m/K queue, which starts empty at time 0.

    A watched run may carry on from a `handover` instead.

    The sample path depends only on the seed and the replication, and not on the block size or on
    how `advance` is called. Only a `watched` run can give a `scene`.
    """

    deadlock = None
    """One queue cannot end in a deadlock."""

    def __init__(
        self,
        queue: Queue,
        seed: int,
        replication: int = 0,
        *,
        watched: bool = False,
        handover: Handover | None = None,
        block: int | None = None,
    ) -> None:
        tick = common_tick(queue)
        self._unit = tick or 1.0
        self._streams = (
            Stream(queue.arrival, generator(seed, replication, ARRIVALS), tick),
            Stream(queue.service, generator(seed, replication, SERVICES), tick),
        )
        self._block = block or (_WATCHED_BLOCK if watched else _BLOCK)
        self._interarrivals = self._services = self._waits = self._present_at_arrival = np.empty(0)
        self._states: Any = np.zeros(1, fcfs.STATE)
        self._state["servers"] = queue.servers or _NEVER
        self._state["capacity"] = queue.capacity or _NEVER
        self._state["rebase_time"] = _REBASE_TIME * queue.service.mean / self._unit
        self._tree = self._time_at = self._arrivals_at = np.empty(0)
        self._ring = np.full(1, np.inf)
        self._tree_servers = self._idle = np.empty(0, np.int32)
        self._watch: Any = None
        if watched:
            kinds = (fcfs.IN_SERVICE, fcfs.QUEUED)
            log = np.zeros(fcfs.LOG_LENGTH, fcfs.EVENT)
            self._watch = (*(np.zeros(1, kind) for kind in kinds), log, np.empty((2, self._block)))
        self._next_rebase = _REBASE_AFTER
        self.overflowed = False
        """Whether the run has stopped for good, at the limit on customers present or on memory."""
        self._has_arrivals = math.isfinite(queue.arrival.mean)
        self._earlier_arrivals = self._abandoned = 0
        present = handover.present if handover else 0
        self._grow_arrays(min(present + _INITIAL_MAX_PRESENT, MAX_PRESENT))
        if handover:
            self._take_over(handover.in_ticks(tick, queue))

    @property
    def _state(self) -> Any:
        return self._states[0]

    @property
    def counts_on_leaving(self) -> bool:
        """Whether a customer's times count when they leave, rather than in advance on arrival.

        Only a watched run can count them on leaving.
        """
        return bool(self._state["counts_on_leaving"])

    @counts_on_leaving.setter
    def counts_on_leaving(self, wanted: bool) -> None:
        self._state["counts_on_leaving"] = wanted

    @property
    def arrivals(self) -> int:
        """The number of arrivals so far, lost ones included."""
        return int(self._state["arrivals"])

    @property
    def completions(self) -> int:
        """The number of served customers who have left the system since `clear_tally`."""
        return int(self._state["departures"])

    @property
    def events(self) -> int:
        """The number of arrivals and departures so far."""
        return int(self._state["events"])

    @property
    def present(self) -> int:
        """The number of customers in service or waiting."""
        return int(self._state["present"])

    @property
    def is_over(self) -> bool:
        """Whether no event is left, because nobody arrives and everyone has gone."""
        return not (self._has_arrivals or self.present)

    @property
    def _busy(self) -> int:
        return min(self.present, int(self._state["servers"]))

    @property
    def time(self) -> float:
        """The time of the latest event, or the later time given to `idle_until`."""
        return float(self._state["origin"] + self._state["clock"]) * self._unit

    def advance(
        self,
        arrivals: int,
        until: float = math.inf,
        events: int | None = None,
        sink: Callable[[Customers], None] | None = None,
    ) -> None:
        """Run until there have been `arrivals` arrivals or `events` events since the start.

        The run also stops if the next event is later than `until`, or if it overflows. `sink` is
        called with each block of customers whose times have been counted.
        """
        state = self._state
        until, arrived = in_ticks(until, self._unit), self.arrivals
        if not self._has_arrivals:
            until = min(until, sys.float_info.max)
        while not self.overflowed and arrived < arrivals:
            self._refill(arrivals - arrived)
            first = int(state["cursor"])
            stop = min(len(self._interarrivals), first + min(arrivals, self._next_rebase) - arrived)
            reason = fcfs.advance(
                self._states,
                self._interarrivals,
                self._services,
                self._waits,
                self._present_at_arrival,
                self._tree,
                self._tree_servers,
                self._idle,
                self._ring,
                self._time_at,
                self._arrivals_at,
                self._watch,
                stop,
                until,
                _NEVER if events is None else events,
            )
            arrived = int(state["arrivals"])
            if sink:
                used = slice(first, int(state["cursor"]))
                times = self._waits[used], self._services[used]
                if self.counts_on_leaving:
                    times = (
                        self._watch[3][0, : state["departed_count"]],
                        self._watch[3][1, : state["departed_count"]],
                    )
                sink(Customers(*times, self._present_at_arrival[used], self._unit))
            state["departed_count"] = 0
            if arrived == self._next_rebase:
                self._rebase()
            if reason == fcfs.ARRAYS_FULL:
                self.overflowed = self.present >= MAX_PRESENT
                try:
                    if not self.overflowed:
                        self._grow_arrays(min(2 * self.present, MAX_PRESENT))
                except MemoryError:
                    self.overflowed = True
            elif reason != fcfs.BLOCK_USED:
                return

    def idle_until(self, time: float) -> None:
        """Move the clock from the latest event to `time`. No event may be due before then."""
        state = self._state
        elapsed = max(in_ticks(time, self._unit) - state["origin"] - state["clock"], 0.0)
        self._time_at[self.present] += elapsed
        state["workload_area"] += elapsed * (state["workload"] - 0.5 * self._busy * elapsed)
        state["workload"] -= self._busy * elapsed
        state["clock"] += elapsed

    def tally(self) -> Tally:
        """Return the counts and areas since `clear_tally`."""
        state = self._state
        seen = slice(int(state["lowest"]), int(state["highest"]) + 1)
        prefix = "departed_" if self.counts_on_leaving else ""
        tally = Tally(
            lowest=seen.start,
            time_at=np.maximum(self._time_at[seen], 0) * self._unit,
            found=self._arrivals_at[seen].copy(),
            departures=int(state["departures"]),
            wait=float(state[f"{prefix}wait"]) * self._unit,
            service=float(state[f"{prefix}service"]) * self._unit,
            work=float(state["workload_area"]) * self._unit**2,
        )
        if not self.counts_on_leaving:
            return tally
        counts = tally.counts_from_states(int(state["servers"]), int(state["capacity"]))
        return replace(tally, counts=counts._replace(left=tally.departures))

    def finish_and_tally(self, sink: Callable[[Customers], None] | None) -> Tally:
        """Return the tally of a run that ends here.

        The customers still present need not be served, since their times counted on arrival. `sink`
        is therefore unused.
        """
        return self.tally()

    def clear_tally(self) -> None:
        """Start a new tally from the current state."""
        state = self._state
        seen = slice(int(state["lowest"]), int(state["highest"]) + 1)
        self._time_at[seen] = self._arrivals_at[seen] = 0
        for name in (
            "departures",
            "wait",
            "service",
            "workload_area",
            "departed_wait",
            "departed_service",
        ):
            state[name] = 0
        state["lowest"] = state["highest"] = self.present

    def scene(self) -> Scene:
        """Return the current state for a picture. The run must be watched."""
        self._refill(MAX_SHOWN)
        state, unit = self._state, self._unit
        in_service, queued, log, _ = self._watch
        busy, waiting = self._busy, self.present - self._busy
        serving = np.flatnonzero(np.isfinite(self._tree[len(self._tree) // 2 :]))

        def service_at(server: int) -> ServiceInProgress:
            customer, start, _, service = in_service[server].item()
            return ServiceInProgress(customer, server, start * unit, (start + service) * unit)

        ends = in_service["start"][serving] + in_service["service"][serving]
        soonest = (
            serving[np.argpartition(ends, MAX_SHOWN)[:MAX_SHOWN]] if busy > MAX_SHOWN else serving
        )
        coming = [
            Event(v.end, "departure", v.customer, v.server)
            for v in map(service_at, soonest.tolist())
        ]
        arrival = state["origin"] + (state["last_arrival"] + self._interarrivals[state["cursor"]])
        if self._has_arrivals:
            coming.append(Event(float(arrival) * unit, "arrival", self.arrivals + 1))
        ring_indices = (state["head"] + np.arange(min(waiting, MAX_WAITING_SHOWN))) % len(queued)
        shown, first = serving[serving < MAX_SHOWN], queued[ring_indices]
        listed = np.append(in_service["customer"][shown], first["customer"])
        starts = np.append(in_service["start"][shown], state["origin"] + self._ring[ring_indices])
        arrived = (starts - np.append(in_service["wait"][shown], first["wait"])) * unit
        latest = read_ring_log(log, 0, self.events)
        start = [0.0] if self.events <= len(log) else []
        return Scene(
            arrivals=self.arrivals,
            lost=int(state["lost"]),
            abandoned=self._abandoned,
            busy=busy,
            waiting=waiting,
            in_service=tuple(map(service_at, shown.tolist())),
            queue=tuple(first["customer"].tolist()),
            recent=tuple(
                Event(time * unit, _EVENT_KINDS[kind], customer)
                for time, _, kind, customer in latest[-MAX_SHOWN:].tolist()
            ),
            coming=tuple(sorted(coming, key=lambda event: event.time)),
            path_times=np.concatenate([start, latest["time"] * unit]),
            path_counts=np.concatenate([start, latest["present"]]),
            arrived_at=dict(zip(listed.tolist(), arrived.tolist(), strict=True)),
        )

    def handover(self, time: float) -> Handover:
        """Return the state at `time`, for another run. No event may be due before then."""
        self._refill(1)
        state, now = self._state, time / self._unit
        serving = np.flatnonzero(np.isfinite(self._tree[len(self._tree) // 2 :]))
        places = (state["head"] + np.arange(self.present - self._busy)) % len(self._ring)
        in_service, queued = self._watch[0][serving], self._watch[1][places]
        customers = blank_customers(self.present)
        running, waiting = customers[: len(serving)], customers[len(serving) :]
        running["number"], waiting["number"] = in_service["customer"], queued["customer"]
        running["in_service"], running["server"] = True, serving
        running["served"] = np.maximum(now - in_service["start"], 0)
        running["since"] = -running["served"]
        running["arrived"] = running["since"] - in_service["wait"]
        running["remaining"] = np.maximum(in_service["service"] - running["served"], 0)
        starts = self._ring[places] + (state["origin"] - now)
        waiting["since"] = waiting["arrived"] = np.minimum(starts - queued["wait"], 0)
        waiting["remaining"] = queued["service"]
        customers["entered"] = customers["arrived"]
        due = state["origin"] - now + state["last_arrival"] + self._interarrivals[state["cursor"]]
        coming = np.array([(max(due, 0), 0)] * self._has_arrivals, ARRIVAL)
        counts = self.arrivals, (int(state["lost"]),), (self._abandoned,)
        return Handover(now, *counts, customers, blank_customers(0), coming).scaled(self._unit)

    def _take_over(self, handover: Handover) -> None:
        """Admit the customers of a handover that is in ticks, and start the tally after that."""
        state, customers, capacity = self._state, handover.customers, int(self._state["capacity"])
        customers = customers[np.lexsort((customers["number"], ~customers["in_service"]))]
        self._streams[0].put_first(np.append(np.zeros(len(customers)), handover.coming["due"]))
        self._streams[1].put_first(np.maximum(customers["remaining"], SHORTEST))
        self._idle = numbered_servers(customers["server"], len(self._idle))
        state["origin"], state["capacity"] = handover.time, _NEVER
        self.advance(len(customers))
        running, waiting = customers[: self._busy], customers[self._busy :]
        servers, (in_service, queued) = self._idle[: self._busy], self._watch[:2]
        in_service["customer"][servers] = running["number"]
        in_service["wait"][servers] = waited(running)
        in_service["start"][servers] -= running["served"]
        in_service["service"][servers] += running["served"]
        queued["customer"][: len(waiting)] = waiting["number"]
        queued["wait"][: len(waiting)] -= waiting["arrived"]
        state["capacity"], state["events"] = capacity, 0
        state["arrivals"] = self._earlier_arrivals = handover.arrivals
        state["lost"], self._abandoned = handover.lost[0], handover.abandoned[0]
        self._next_rebase = handover.arrivals + _REBASE_AFTER
        self.clear_tally()

    def _refill(self, wanted: int) -> None:
        """Draw the next block of interarrival and service times if this one is used up.

        The block grows with the arrivals so far or `wanted`, so a short run draws few variates.
        """
        state = self._state
        if state["cursor"] < len(self._interarrivals):
            return
        size = min(self._block, max(wanted, self.arrivals - self._earlier_arrivals, 1024))
        if size != len(self._interarrivals):
            self._interarrivals, self._services, self._waits, self._present_at_arrival = np.empty(
                (4, size)
            )
        self._streams[0].fill(self._interarrivals)
        self._streams[1].fill(self._services)
        state["cursor"] = 0

    def _rebase(self) -> None:
        """Move the time origin up to the clock, for a station that is seldom or never empty."""
        state = self._state
        now = float(state["clock"])
        self._tree -= now
        self._ring -= now
        state["origin"] += now
        state["clock"] = state["last_arrival"] = 0
        self._next_rebase += _REBASE_AFTER + len(self._ring)

    def _grow_arrays(self, max_present: int) -> None:
        """Enlarge the arrays to hold `max_present` customers. A MemoryError changes nothing."""
        state, tree, idle, watch = (
            self._state,
            (self._tree, self._tree_servers),
            self._idle,
            self._watch,
        )
        head, servers = int(state["head"]), min(max_present, int(state["servers"]))
        ring = _enlarged_copy(self._ring, max_present - servers + 1, head)
        histograms = (
            _enlarged_copy(self._time_at, max_present + 1),
            _enlarged_copy(self._arrivals_at, max_present + 1),
        )
        if servers > len(idle):
            idle = np.append(idle, np.arange(len(idle), servers, dtype=np.int32))
            tree = _build_tree(self._tree[len(self._tree) // 2 :], servers)
        if watch:
            watch = (
                _enlarged_copy(watch[0], servers),
                _enlarged_copy(watch[1], len(ring), head),
                *watch[2:],
            )
        state["head"], state["tail"] = 0, self.present - self._busy
        self._ring, self._idle, self._watch = ring, idle, watch
        (self._time_at, self._arrivals_at), (self._tree, self._tree_servers) = histograms, tree


def _build_tree(times: Floats, servers: int) -> tuple[Floats, Any]:
    """Return a tournament tree over the servers' free times, and the server at each node.

    Node i has the children 2i and 2i + 1. A small tree is complete, so its paths are equally long.
    """
    leaves = 1 << (servers - 1).bit_length() if servers < 2**16 else servers
    tree, tree_servers = np.full(2 * leaves, np.inf), np.zeros(2 * leaves, np.int32)
    tree[leaves:][: len(times)], tree_servers[leaves:] = times, np.arange(leaves)
    end = leaves
    while end > 1:
        start = (end + 1) // 2
        left = np.arange(2 * start, 2 * end, 2)
        earlier = left + (tree[left + 1] < tree[left])
        tree[start:end], tree_servers[start:end], end = tree[earlier], tree_servers[earlier], start
    return tree, tree_servers


def _enlarged_copy(old: Any, size: int, head: int = 0) -> Any:
    """Return a copy padded with zeros to `size`, rotated so that index `head` comes first."""
    new = np.zeros(size, old.dtype)
    new[: len(old) - head] = old[head:]
    new[len(old) - head : len(old)] = old[:head]
    return new
