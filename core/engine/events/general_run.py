"""One run of the general kernel: feeds it its variates and gives it room."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.limits import MAX_PRESENT
from ...model import Network, System
from ...model.tally import Counts, Customers, Tally
from ..scene import Scene, logged_since
from ..streams import in_ticks
from . import loop, records
from .layout import Layout
from .records import NEVER, NONE, World
from .watching import scene_of

_FIRST_ROOM = 64
_FIRST_BLOCK = 256
_VARIATES = 2**17
_MOST_SHARING = 32
_HORIZON = 2.0**18
"""In the layout's `scale`: how far the clock runs before its origin moves up."""
_NUDGE = 2.0**-26
"""Likewise. At the horizon it is 256 times the clock's rounding."""
_FIELDS = records.LEDGER.names or ()

Sink = Callable[[Customers], None] | None


class GeneralRun:
    """Works like a `Station`, but a customer's times count when they leave.

    It starts with `present` customers, who arrive at time 0 and count as arrivals.
    """

    def __init__(
        self,
        system: System,
        seed: int,
        replication: int = 0,
        *,
        watched: bool = False,
        in_detail: bool = False,
        present: int = 0,
        block: int = _VARIATES,
    ) -> None:
        layout = Layout(system, seed, replication)
        self._system = system
        self._streams, self.unit = layout.streams, layout.unit
        self._block = max(block // min(len(self._streams), _MOST_SHARING), 2)
        self._has_slots = any(queue.rule.may_idle for queue in system.queues)
        self._of_stations = set() if self._has_slots else {*layout.stations["ledger"].tolist()}
        ledgers = np.zeros(layout.ledgers, records.LEDGER)
        ledgers["room"] = _FIRST_ROOM
        ledgers["offset"] = (_FIRST_ROOM + 1) * np.arange(len(ledgers))
        width = min(_FIRST_BLOCK, self._block)
        self._world = World(
            np.zeros(1, records.STATE),
            np.zeros(0, records.JOB),
            np.zeros(0, records.NODE),
            layout.stations,
            layout.sources,
            layout.routes,
            ledgers,
            np.zeros(((_FIRST_ROOM + 1) * len(ledgers), 2)),
            np.empty((len(self._streams), width)),
            np.full(len(self._streams), width, np.int64),
            np.empty((3, 4096)),
            np.zeros(records.LOG_LENGTH if watched else 0, records.ENTRY),
        )
        state = self._state
        state["free"] = state["pending"] = NONE
        detail = (
            records.IN_DETAIL if in_detail else records.WATCHED if watched else records.UNWATCHED
        )
        state["horizon"], state["detail"] = _HORIZON * layout.scale, detail
        state["nudge"] = _NUDGE * layout.scale * layout.has_rounded_ties
        self.overflowed = False
        self._begin(present, (system.population or present + 1) - present)
        self._take_care()

    @property
    def _state(self) -> Any:
        return self._world.state[0]

    @property
    def arrivals(self) -> int:
        return int(self._state["arrivals"])

    @property
    def completions(self) -> int:
        """The number of served customers who have left the system since `clear_tally`."""
        return int(self._world.ledgers[0]["departures"])

    @property
    def events(self) -> int:
        return int(self._state["events"])

    @property
    def logged(self) -> int:
        return int(self._state["logged"])

    @property
    def present(self) -> int:
        return int(self._world.ledgers[0]["present"])

    @property
    def time(self) -> float:
        return float(self._state["origin"] + self._state["clock"]) * self.unit

    def advance(
        self, arrivals: int, until: float = math.inf, events: int | None = None, sink: Sink = None
    ) -> None:
        state, until = self._state, in_ticks(until, self.unit)
        reason = loop.NEEDS_CARE
        while reason == loop.NEEDS_CARE and not self.overflowed:
            reason = loop.advance(self._world, arrivals, until, NEVER if events is None else events)
            if sink:
                waits, services, found = self._world.outcomes
                went, came = slice(state["went"]), slice(state["came"])
                sink(Customers(waits[went], services[went], found[came], self.unit))
            state["went"] = state["came"] = 0
            if state["needs_care"]:
                self._take_care()

    def idle_until(self, time: float) -> None:
        state = self._state
        state["clock"] = max(in_ticks(time, self.unit) - state["origin"], state["clock"])

    def tally(self) -> Tally:
        return self._tally_of(0, tuple(map(self._tally_of, range(1, len(self._world.ledgers)))))

    def last_tally(self, sink: Sink) -> Tally:
        """That of a run which ends here. Nobody more comes, and those present are seen out."""
        before = self.tally()
        self.close()
        self.advance(NEVER, sink=sink)
        tally, system = _with_customers_of(before, self.tally()), self._system
        if system.stable or not isinstance(system, Network):
            return tally
        # The backlog of an overloaded station is no part of the steady state of a stable one.
        parts = zip(system.parts, before.parts, tally.parts, strict=True)
        return replace(
            tally, parts=tuple(x if system.has_steady_state(name) else y for name, x, y in parts)
        )

    def close(self) -> None:
        """Nobody more comes from outside."""
        self._state["closed"] = 1

    def clear_tally(self) -> None:
        world = self._world
        self._close_books()
        for ledger in world.ledgers:
            world.shares[_seen(ledger)] = 0
        for name in records.SINCE_TALLY:
            world.ledgers[name] = 0
        world.ledgers["lowest"] = world.ledgers["highest"] = world.ledgers["present"]

    def scene(self) -> Scene:
        return scene_of(self._world, self._system, self.unit)

    def entries(self, first: int) -> Any:
        """The log from its entry `first` on, which must be one of the latest."""
        log = self._world.log
        if self.logged - first > len(log):
            raise InputError(f"over {len(log):,} services begin at one instant, too many to record")
        return logged_since(log, first, self.logged)

    def _tally_of(self, index: int, parts: tuple[Tally, ...] = ()) -> Tally:
        """It leaves the books as they are, so that looking changes no rounding."""
        ledger = dict(zip(_FIELDS, self._world.ledgers[index].item(), strict=True))
        unit = self.unit
        time_at, found = self._world.shares[_seen(ledger)].T.copy()
        elapsed = self._state["clock"] - ledger["clock"]
        time_at[ledger["present"] - ledger["lowest"]] += elapsed
        work = ledger["work"] + elapsed * (ledger["backlog"] - 0.5 * ledger["busy"] * elapsed)
        areas = float(ledger["service"]) * unit, float(ledger["wait"]) * unit
        return Tally(
            lowest=int(ledger["lowest"]),
            time_at=np.maximum(time_at, 0) * unit,
            found=found,
            departures=int(ledger["departures"]),
            wait=float(ledger["wait"]) * unit,
            service=float(ledger["service"]) * unit,
            work=float(work) * unit**2,
            counts=Counts(*(int(ledger[name]) for name in Counts._fields)),
            areas=None if index in self._of_stations else areas,
            parts=parts,
        )

    def _close_books(self) -> None:
        ledgers = self._world.ledgers
        ledgers["backlog"] -= ledgers["busy"] * (self._state["clock"] - ledgers["clock"])
        ledgers["clock"] = self._state["clock"]

    def _begin(self, present: int, each: int) -> None:
        """Set the first timers, with `each` of every source. In order, a list is a heap."""
        sources = self._world.sources
        times = np.zeros(present + each * len(sources))
        for source, gaps in zip(sources, times[present:].reshape(len(sources), -1), strict=True):
            self._streams[source["gap_stream"]].fill(gaps)
        count = len(times)
        self._grow_jobs(count + _FIRST_ROOM)
        first = int(self._has_slots)  # the clock of fixed slots
        self._world.jobs["phase"][:first] = records.CLOCK
        jobs, timers = self._world.jobs[first:][:count], self._world.nodes[2 * first :: 2][:count]
        jobs["phase"] = np.where(np.arange(count) < present, records.PLACED, records.COMING)
        jobs["source"][present:] = np.repeat(np.arange(len(sources)), each)
        jobs["station"] = sources["station"][jobs["source"]]
        order = np.argsort(times, kind="stable")
        timers["key"], timers["next"] = times + records.ARRIVAL * self._state["nudge"], NONE
        timers["tie"] = (records.ARRIVAL << records.RANK_SHIFT) + np.arange(count)
        nodes = 2 * (first + order)
        timers["child"][order] = np.append(nodes[1:], NONE)
        timers["previous"][order[1:]] = nodes[:-1]
        state = self._state
        state["calendar"], state["used"], state["sequence"] = nodes[0], first + count, count

    def _take_care(self) -> None:
        """Refill the streams that have run dry, and enlarge the arrays that are full."""
        world, state = self._world, self._state
        state["needs_care"] = 0
        width = world.variates.shape[1]
        if width < self._block and self.events > 4 * width and (world.cursors == width).any():
            self._widen_streams(min(8 * width, self._block))
        world = self._world
        for stream in np.flatnonzero(world.cursors == world.variates.shape[1]):
            self._streams[stream].fill(world.variates[stream])
            world.cursors[stream] = 0
        self.overflowed = self.present >= MAX_PRESENT
        try:
            if state["used"] == len(world.jobs) and not self.overflowed:
                self._grow_jobs(len(world.jobs) + min(len(world.jobs), MAX_PRESENT // 4))
            if (world.ledgers["present"] == world.ledgers["room"]).any() and not self.overflowed:
                self._grow_shares()
        except MemoryError:
            self.overflowed = True

    def _widen_streams(self, width: int) -> None:
        """Short runs get short blocks. What is unused moves to the end of the longer one."""
        world = self._world
        more = width - world.variates.shape[1]
        self._world = world._replace(variates=np.pad(world.variates, ((0, 0), (more, 0))))
        world.cursors[:] += more

    def _grow_jobs(self, count: int) -> None:
        world = self._world
        jobs, nodes = np.zeros(count, records.JOB), np.zeros(2 * count, records.NODE)
        jobs[: len(world.jobs)], nodes[: len(world.nodes)] = world.jobs, world.nodes
        self._world = world._replace(jobs=jobs, nodes=nodes)

    def _grow_shares(self) -> None:
        ledgers = self._world.ledgers.copy()
        blocks = np.split(self._world.shares, ledgers["offset"][1:])
        for index in np.flatnonzero(ledgers["present"] == ledgers["room"]):
            more = min(ledgers["room"][index], MAX_PRESENT - ledgers["room"][index])
            blocks[index] = np.pad(blocks[index], ((0, more), (0, 0)))
            ledgers["room"][index] += more
        ledgers["offset"][1:] = np.cumsum(ledgers["room"] + 1)[:-1]
        self._world = self._world._replace(shares=np.concatenate(blocks), ledgers=ledgers)


def _seen(ledger: Any) -> slice:
    return slice(ledger["offset"] + ledger["lowest"], ledger["offset"] + ledger["highest"] + 1)


def _with_customers_of(before: Tally, after: Tally) -> Tally:
    """The times and fates of all customers, but only the time, and what it saw, of `before`."""
    time_at = np.zeros(len(after.time_at))
    time_at[before.lowest - after.lowest :][: len(before.time_at)] = before.time_at
    parts = tuple(map(_with_customers_of, before.parts, after.parts))
    kept = {name: getattr(before, name) for name in ("work", "departures", "areas")}
    return replace(after, time_at=time_at, parts=parts, **kept)
