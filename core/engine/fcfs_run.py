"""One run of one station: feeds the kernel its variates and gives it room."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..base.limits import MAX_PRESENT
from ..model import Floats, Queue
from ..model.tally import Customers, Tally
from . import fcfs
from .scene import SHOWN, Event, Scene, Visit, logged_since
from .streams import ARRIVALS, SERVICES, Stream, common_tick, generator, in_ticks

_BLOCK, _WATCHED_BLOCK = 32_768, 262_144
"""A watched run may wait for the GIL at every block while the window paints, so it has fewer."""
_NEVER = 2**62
_FIRST_ROOM = 256
_FAR = 256
"""In mean service times."""
_REBASE_AFTER = 262_144
_KINDS: dict[int, Any] = {
    fcfs.ARRIVED: "arrival",
    fcfs.DEPARTED: "departure",
    fcfs.TURNED_AWAY: "loss",
}


class FcfsRun:
    """Starts empty at time 0. What it does depends on the seed and the replication alone, not on
    the block size or on how `advance` is called. Only a `watched` one can give a `scene`.
    """

    def __init__(
        self,
        queue: Queue,
        seed: int,
        replication: int = 0,
        *,
        watched: bool = False,
        block: int | None = None,
    ) -> None:
        tick = common_tick(queue)
        self._unit = tick or 1.0
        self._streams = (
            Stream(queue.arrival, generator(seed, replication, ARRIVALS), tick),
            Stream(queue.service, generator(seed, replication, SERVICES), tick),
        )
        self._block = block or (_WATCHED_BLOCK if watched else _BLOCK)
        self._gaps = self._services = self._waits = self._finds = np.empty(0)
        self._states: Any = np.zeros(1, fcfs.STATE)
        self._state["servers"] = queue.servers or _NEVER
        self._state["capacity"] = queue.capacity or _NEVER
        self._state["far"] = _FAR * queue.service.mean / self._unit
        self._tree = self._time_at = self._found = np.empty(0)
        self._ring = np.full(1, np.inf)
        self._owners = self._idle = np.empty(0, np.int32)
        self._watch: Any = None
        if watched:
            kinds = (fcfs.DESK, fcfs.TICKET)
            log = np.zeros(fcfs.LOG_LENGTH, fcfs.EVENT)
            self._watch = (*(np.zeros(1, kind) for kind in kinds), log, np.empty((2, self._block)))
        self._next_rebase = _REBASE_AFTER
        self.overflowed = False
        """Whether it has stopped for good, at the limit on customers present."""
        self._make_room(min(_FIRST_ROOM, MAX_PRESENT))

    @property
    def _state(self) -> Any:
        return self._states[0]

    @property
    def counts_on_leaving(self) -> bool:
        """Whether a customer's times count when they leave, rather than in advance on arrival.

        Only a watched station can do that.
        """
        return bool(self._state["counts_on_leaving"])

    @counts_on_leaving.setter
    def counts_on_leaving(self, wanted: bool) -> None:
        self._state["counts_on_leaving"] = wanted

    @property
    def arrivals(self) -> int:
        return int(self._state["arrivals"])

    @property
    def completions(self) -> int:
        """The number of served customers who have left the system since `clear_tally`."""
        return int(self._state["departures"])

    @property
    def events(self) -> int:
        return int(self._state["events"])

    @property
    def present(self) -> int:
        return int(self._state["present"])

    @property
    def _busy(self) -> int:
        return min(self.present, int(self._state["servers"]))

    @property
    def time(self) -> float:
        """That of the latest event, or of `idle_until`."""
        return float(self._state["origin"] + self._state["clock"]) * self._unit

    def advance(
        self,
        arrivals: int,
        until: float = math.inf,
        events: int | None = None,
        sink: Callable[[Customers], None] | None = None,
    ) -> None:
        """Run until there have been `arrivals` arrivals or `events` events in all, or the next
        event is later than `until`. `sink` gets the customers as their times count.
        """
        state = self._state
        until, arrived = in_ticks(until, self._unit), self.arrivals
        while not self.overflowed and arrived < arrivals:
            self._refill(arrivals - arrived)
            first = int(state["cursor"])
            stop = min(len(self._gaps), first + min(arrivals, self._next_rebase) - arrived)
            reason = fcfs.advance(
                self._states,
                self._gaps,
                self._services,
                self._waits,
                self._finds,
                self._tree,
                self._owners,
                self._idle,
                self._ring,
                self._time_at,
                self._found,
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
                        self._watch[3][0, : state["leavers"]],
                        self._watch[3][1, : state["leavers"]],
                    )
                sink(Customers(*times, self._finds[used], self._unit))
            state["leavers"] = 0
            if arrived == self._next_rebase:
                self._rebase()
            if reason == fcfs.OUT_OF_ROOM:
                self.overflowed = self.present >= MAX_PRESENT
                try:
                    if not self.overflowed:
                        self._make_room(min(2 * self.present, MAX_PRESENT))
                except MemoryError:
                    self.overflowed = True
            elif reason != fcfs.BLOCK_USED:
                return

    def idle_until(self, time: float) -> None:
        """Count the time from the latest event to `time`, before which nothing else happens."""
        state = self._state
        elapsed = max(in_ticks(time, self._unit) - state["origin"] - state["clock"], 0.0)
        self._time_at[self.present] += elapsed
        state["work"] += elapsed * (state["backlog"] - 0.5 * self._busy * elapsed)
        state["backlog"] -= self._busy * elapsed
        state["clock"] += elapsed

    def tally(self) -> Tally:
        """What has happened since `clear_tally`."""
        state = self._state
        seen = slice(int(state["lowest"]), int(state["highest"]) + 1)
        suffix = "_of_leavers" if self.counts_on_leaving else ""
        tally = Tally(
            lowest=seen.start,
            time_at=np.maximum(self._time_at[seen], 0) * self._unit,
            found=self._found[seen].copy(),
            departures=int(state["departures"]),
            wait=float(state[f"wait{suffix}"]) * self._unit,
            service=float(state[f"service{suffix}"]) * self._unit,
            work=float(state["work"]) * self._unit**2,
        )
        if not self.counts_on_leaving:
            return tally
        counts = tally.counts_from_states(int(state["servers"]), int(state["capacity"]))
        return replace(tally, counts=counts._replace(left=tally.departures))

    def last_tally(self, sink: Callable[[Customers], None] | None) -> Tally:
        """That of a run which ends here. Everybody's times were counted when they came."""
        return self.tally()

    def clear_tally(self) -> None:
        state = self._state
        seen = slice(int(state["lowest"]), int(state["highest"]) + 1)
        self._time_at[seen] = self._found[seen] = 0
        for name in (
            "departures",
            "wait",
            "service",
            "work",
            "wait_of_leavers",
            "service_of_leavers",
        ):
            state[name] = 0
        state["lowest"] = state["highest"] = self.present

    def scene(self) -> Scene:
        self._refill(SHOWN)
        state, unit = self._state, self._unit
        desks, tickets, log, _ = self._watch
        busy, waiting = self._busy, self.present - self._busy
        serving = np.flatnonzero(np.isfinite(self._tree[len(self._tree) // 2 :]))

        def visit(server: int) -> Visit:
            customer, start, _, service = desks[server].item()
            return Visit(customer, server, start * unit, (start + service) * unit)

        ends = desks["start"][serving] + desks["service"][serving]
        soonest = serving[np.argpartition(ends, SHOWN)[:SHOWN]] if busy > SHOWN else serving
        coming = [
            Event(v.end, "departure", v.customer, v.server) for v in map(visit, soonest.tolist())
        ]
        arrival = state["origin"] + (state["last_arrival"] + self._gaps[state["cursor"]])
        coming.append(Event(float(arrival) * unit, "arrival", self.arrivals + 1))
        places = (state["head"] + np.arange(min(waiting, SHOWN))) % len(tickets)
        latest = logged_since(log, 0, self.events)
        start = [0.0] if self.events <= len(log) else []
        return Scene(
            arrivals=self.arrivals,
            lost=int(state["lost"]),
            busy=busy,
            waiting=waiting,
            visits=tuple(map(visit, serving[serving < SHOWN].tolist())),
            queue=tuple(tickets["customer"][places].tolist()),
            recent=tuple(
                Event(time * unit, _KINDS[kind], customer)
                for time, _, kind, customer in latest[-SHOWN:].tolist()
            ),
            coming=tuple(sorted(coming, key=lambda event: event.time)),
            path_times=np.concatenate([start, latest["time"] * unit]),
            path_counts=np.concatenate([start, latest["present"]]),
        )

    def _refill(self, wanted: int) -> None:
        """Draw the next block if this one is used up. Short runs get short blocks."""
        state = self._state
        if state["cursor"] < len(self._gaps):
            return
        size = min(self._block, max(wanted, int(state["arrivals"]), 1024))
        if size != len(self._gaps):
            self._gaps, self._services, self._waits, self._finds = np.empty((4, size))
        self._streams[0].fill(self._gaps)
        self._streams[1].fill(self._services)
        state["cursor"] = 0

    def _rebase(self) -> None:
        """Move the origin up to now, for a station that is seldom or never empty."""
        state = self._state
        now = float(state["clock"])
        self._tree -= now
        self._ring -= now
        state["origin"] += now
        state["clock"] = state["last_arrival"] = 0
        self._next_rebase += _REBASE_AFTER + len(self._ring)

    def _make_room(self, room: int) -> None:
        """For so many present. If memory runs out, nothing has changed."""
        state, tree, idle, watch = self._state, (self._tree, self._owners), self._idle, self._watch
        head, desks = int(state["head"]), min(room, int(state["servers"]))
        ring = _grown(self._ring, room - desks + 1, head)
        shares = _grown(self._time_at, room + 1), _grown(self._found, room + 1)
        if desks > len(idle):
            idle = np.append(idle, np.arange(len(idle), desks, dtype=np.int32))
            tree = _tree_of(self._tree[len(self._tree) // 2 :], desks)
        if watch:
            watch = _grown(watch[0], desks), _grown(watch[1], len(ring), head), *watch[2:]
        state["head"], state["tail"] = 0, self.present - self._busy
        self._ring, self._idle, self._watch = ring, idle, watch
        (self._time_at, self._found), (self._tree, self._owners) = shares, tree


def _tree_of(times: Floats, servers: int) -> tuple[Floats, Any]:
    """Node i has the children 2i and 2i + 1. A small tree is complete, so its paths are equally
    long.
    """
    leaves = 1 << (servers - 1).bit_length() if servers < 2**16 else servers
    tree, owners = np.full(2 * leaves, np.inf), np.zeros(2 * leaves, np.int32)
    tree[leaves:][: len(times)], owners[leaves:] = times, np.arange(leaves)
    end = leaves
    while end > 1:
        start = (end + 1) // 2
        left = np.arange(2 * start, 2 * end, 2)
        earlier = left + (tree[left + 1] < tree[left])
        tree[start:end], owners[start:end], end = tree[earlier], owners[earlier], start
    return tree, owners


def _grown(old: Any, size: int, head: int = 0) -> Any:
    """A longer copy, turned so that `head` comes first."""
    new = np.zeros(size, old.dtype)
    new[: len(old) - head] = old[head:]
    new[len(old) - head : len(old)] = old[:head]
    return new
