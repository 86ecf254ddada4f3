"""One run of the general kernel: supplies its variates, grows its arrays and reads its results."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ...base.errors import InputError
from ...base.limits import MAX_PRESENT
from ...model import Floats, Network, System
from ...model.finite_runs import is_table
from ...model.tally import Customers, Tally
from ..handover import Handover
from ..scene import Deadlock, Scene, read_ring_log
from ..streams import in_ticks
from . import loop, records
from .carrying import Readmission, handover_of
from .layout import Layout
from .records import NEVER, NONE, KernelArrays
from .scene_builder import deadlock_of, scene_of
from .tallies import combine_tallies, tally_of, used_rows

_INITIAL_SIZE = 64
"""The customers for whom the jobs and each histogram have room at first."""
_INITIAL_BLOCK = 256
"""The variates that each stream draws at once, early in a run."""
_VARIATES = 2**17
"""The streams divide a block of this many variates among them."""
_MAX_BLOCK_DIVISOR = 32
"""With more streams than this, each stream's block gets no shorter."""
_REBASE_TIME = 2.0**18
"""How far the clock runs before its origin moves up, in multiples of the layout's `scale`."""
_RANK_OFFSET = 2.0**-26
"""The shift of a timer for each rank, in multiples of `scale`.

It is 256 times the clock's rounding error at `_REBASE_TIME`.
"""

Sink = Callable[[Customers], None] | None


class GeneralRun:
    """A run of any system. It works like `FcfsRun`, but a customer's times count when they leave.

    The run starts with `present` customers, who arrive at time 0 and count as arrivals. A `watched`
    run keeps a log, which `in_detail` extends to every start and preemption of a service. A run
    with a `handover` carries on from that state instead.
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
        handover: Handover | None = None,
        block: int = _VARIATES,
    ) -> None:
        layout = Layout(system, seed, replication)
        self._system = system
        self._layout, self._streams, self.unit = layout, layout.streams, layout.unit
        self._block = max(block // min(len(self._streams), _MAX_BLOCK_DIVISOR), 2)
        self._has_slots = any(queue.rule.may_idle for queue in system.queues)
        indices = zip(layout.stations["counters_index"].tolist(), system.queues, strict=True)
        self._station_counters = {index for index, queue in indices if not queue.may_idle}
        all_counters = np.zeros(layout.counters_count, records.COUNTERS)
        all_counters["max_present"] = _INITIAL_SIZE
        on_the_way = np.append(0, layout.sources["class_counters"]).clip(0)
        all_counters["max_present"][on_the_way] += len(handover.travelling) if handover else 0
        rows = np.cumsum(all_counters["max_present"] + 1)
        all_counters["offset"][1:] = rows[:-1]
        width = min(_INITIAL_BLOCK, self._block)
        self._arrays = KernelArrays(
            np.zeros(1, records.STATE),
            np.zeros(0, records.JOB),
            np.zeros(0, records.NODE),
            layout.stations,
            layout.sources,
            layout.stops,
            layout.routes,
            layout.servers,
            *layout.tables(all_counters),
            all_counters,
            np.zeros((rows[-1], 2)),
            np.empty((len(self._streams), width)),
            np.full(len(self._streams), width, np.int64),
            np.empty((3, 4096)),
            np.zeros(records.LOG_LENGTH if watched or in_detail else 0, records.LOG_ENTRY),
        )
        state = self._state
        state["first_free"] = state["pending"] = NONE
        log_level = (
            records.IN_DETAIL if in_detail else records.WATCHED if watched else records.UNWATCHED
        )
        state["rebase_time"], state["log_level"] = _REBASE_TIME * layout.scale, log_level
        state["rank_offset"] = _RANK_OFFSET * layout.scale * layout.has_rounded_ties
        state["keeps_places"] = layout.keeps_places
        state["has_blocking_loop"] = layout.has_blocking_loop
        self.overflowed = False
        """Whether the run has stopped for good: at a limit on its size, or in a `deadlock`."""
        if handover:
            self._take_over(Readmission(handover, system, layout), len(handover.customers))
        else:
            self._schedule_first_arrivals(present)
            self._refill_and_grow()

    @property
    def _state(self) -> Any:
        return self._arrays.state[0]

    @property
    def arrivals(self) -> int:
        """The number of arrivals from outside so far, lost ones included."""
        return int(self._state["arrivals"])

    @property
    def completions(self) -> int:
        """The number of served customers who have left the system since `clear_tally`."""
        return int(self._arrays.counters[0]["departures"])

    @property
    def events(self) -> int:
        """The number of timers that have fired so far."""
        return int(self._state["events"])

    @property
    def log_count(self) -> int:
        """The number of entries that have been written to the log so far."""
        return int(self._state["log_count"])

    @property
    def present(self) -> int:
        """The number of customers in the system."""
        return int(self._arrays.counters[0]["present"])

    @property
    def is_over(self) -> bool:
        """Whether no event is left, because arrivals have ended and everyone has gone."""
        return bool(self._state["calendar"] == self._state["pending"] == NONE)

    @property
    def deadlock(self) -> Deadlock | None:
        """The deadlock in which the run has stopped, if it has."""
        return deadlock_of(self._arrays, self.unit)

    @property
    def time(self) -> float:
        """The time of the latest event, or the later time given to `idle_until`."""
        return float(self._state["origin"] + self._state["clock"]) * self.unit

    def advance(
        self, arrivals: int, until: float = math.inf, events: int | None = None, sink: Sink = None
    ) -> None:
        """Run until there have been `arrivals` arrivals or `events` events since the start.

        The run also stops if the next event is later than `until`, if no event is left, or if it
        overflows. `sink` is called with each block of customers who have left.
        """
        state, until = self._state, in_ticks(until, self.unit)
        reason = loop.ARRAY_EXHAUSTED
        while reason == loop.ARRAY_EXHAUSTED and not self.overflowed:
            reason = loop.advance(
                self._arrays, arrivals, until, NEVER if events is None else events
            )
            if sink:
                waits, services, present_at_arrival = self._arrays.outcomes
                exits, arrived = slice(state["new_exits"]), slice(state["new_arrivals"])
                sink(
                    Customers(waits[exits], services[exits], present_at_arrival[arrived], self.unit)
                )
            state["new_exits"] = state["new_arrivals"] = 0
            if state["array_exhausted"]:
                self._refill_and_grow()

    def idle_until(self, time: float) -> None:
        """Move the clock from the latest event to `time`. No event may be due before then."""
        state = self._state
        state["clock"] = max(in_ticks(time, self.unit) - state["origin"], state["clock"])

    def tally(self) -> Tally:
        """Return the counts and areas since `clear_tally`, of the system and of each part."""
        overall, *parts = (
            tally_of(
                self._arrays, index, self.unit, needs_areas=index not in self._station_counters
            )
            for index in range(len(self._arrays.counters))
        )
        return replace(overall, parts=tuple(parts)) if parts else overall

    def finish_and_tally(self, sink: Sink) -> Tally:
        """Return the tally of a run that ends here.

        Arrivals stop, and the run goes on until the customers present have left, so that their
        times count. The time averages cover only the time up to this call.

        A stable station of an overloaded network keeps its tally as of this call. A table runs to
        its end, and its time averages cover all of that.
        """
        if is_table(self._system):
            self.advance(NEVER, sink=sink)
            return self.tally()
        before = self.tally()
        self.close()
        self.advance(NEVER, sink=sink)
        tally, system = combine_tallies(before, self.tally()), self._system
        if system.stable or not isinstance(system, Network):
            return tally
        # The backlog of an overloaded station is no part of the steady state of a stable one.
        parts = zip(system.parts, before.parts, tally.parts, strict=True)
        return replace(
            tally,
            parts=tuple(
                early if system.has_steady_state(name) else final for name, early, final in parts
            ),
        )

    def ignore_deadlock(self) -> None:
        """Let the run go on after a deadlock, in which the customers then stay for good."""
        self._state["has_blocking_loop"] = 0

    def close(self) -> None:
        """Stop all further arrivals from outside."""
        self._state["closed"] = 1

    def clear_tally(self) -> None:
        """Start a new tally from the current state."""
        arrays = self._arrays
        self._advance_workloads()
        for counters in arrays.counters:
            arrays.histograms[used_rows(counters)] = 0
        for name in records.SINCE_TALLY:
            arrays.counters[name] = 0
        arrays.counters["lowest"] = arrays.counters["highest"] = arrays.counters["present"]

    def scene(self) -> Scene:
        """Return the current state for a picture. The run must be watched."""
        return scene_of(self._arrays, self._system, self.unit)

    def handover(self, time: float) -> Handover:
        """Return the state at `time`, for another run. No event may be due before then."""
        return handover_of(self._arrays, self._system, time / self.unit).scaled(self.unit)

    def entries(self, first: int) -> Any:
        """Return the log from entry number `first` on, with times in multiples of `unit`.

        An InputError is raised if some of those entries have been overwritten.
        """
        log = self._arrays.log
        if self.log_count - first > len(log):
            raise InputError(f"over {len(log):,} services begin at one instant, too many to record")
        return read_ring_log(log, first, self.log_count)

    def _advance_workloads(self) -> None:
        """Bring the workload and the clock of all counters up to the run's clock."""
        all_counters = self._arrays.counters
        all_counters["workload"] -= all_counters["busy"] * (
            self._state["clock"] - all_counters["clock"]
        )
        all_counters["clock"] = all_counters["blocked_since"] = self._state["clock"]

    def _take_over(self, readmission: Readmission, count: int) -> None:
        """Admit the `count` customers of a handover, and start the tally after that."""
        self._set_first_timers(*readmission.first_jobs())
        readmission.prepare(self._arrays)
        self._refill_and_grow()
        self.advance(count)
        if self.overflowed:
            raise MemoryError
        readmission.finish(self._arrays, int(self._has_slots))
        self.clear_tally()

    def _schedule_first_arrivals(self, present: int) -> None:
        """Set the timers of `present` initial customers, and of the first from each source.

        All idle members of a population get a timer, but an arrival after an infinite time gets
        none. A server with vacations returns from one at time 0, just after the initial customers.
        """
        sources, stations = self._arrays.sources, self._arrays.stations
        counts = np.where(sources["population"] > 0, sources["population"] - present, 1)
        times = np.zeros(present + counts.sum())
        blocks = np.split(times[present:], np.cumsum(counts)[:-1])
        for stream, interarrivals in zip(sources["arrival_stream"], blocks, strict=True):
            if stream != NONE:
                self._streams[stream].fill(interarrivals)
        comes = np.isfinite(times)
        owners = np.repeat(np.arange(len(sources)), counts)[comes[present:]]
        jobs = np.zeros(present + len(owners), records.JOB)
        jobs["phase"] = np.where(np.arange(len(jobs)) < present, records.INITIAL, records.COMING)
        jobs["source"][present:] = owners
        jobs["station"] = sources["station"][jobs["source"]]
        returns = np.zeros(
            np.count_nonzero(away := stations["vacation_stream"] != NONE), records.JOB
        )
        returns["phase"], returns["station"] = records.SERVER_TIMER, np.flatnonzero(away)
        times = np.insert(times[comes], present, np.zeros(len(returns)))
        self._set_first_timers(times, np.insert(jobs, present, returns))

    def _set_first_timers(self, times: Floats, jobs: Any) -> None:
        """Store the first jobs, each with a timer for its arrival at one of the `times`.

        The timers are linked in order of time, since a sorted list is a valid heap.
        """
        count = len(times)
        self._grow_jobs(count + _INITIAL_SIZE)
        first = int(self._has_slots)  # job 0 is the timer of fixed slots
        self._arrays.jobs["phase"][:first] = records.SLOT_TIMER
        self._arrays.jobs[first:][:count] = jobs
        coming = np.flatnonzero(jobs["phase"] == records.COMING)
        self._arrays.jobs["remaining"][first + coming] = times[coming]
        self._arrays.sources["coming"][jobs["source"][coming]] = first + coming
        timers = self._arrays.nodes[2 * first :: 2][:count]
        order = np.argsort(times, kind="stable")
        timers["key"], timers["next"] = times + records.ARRIVAL * self._state["rank_offset"], NONE
        timers["tie"] = (records.ARRIVAL << records.RANK_SHIFT) + np.arange(count)
        nodes = 2 * (first + order)
        timers["child"][order] = np.append(nodes[1:], NONE)
        timers["previous"][order[1:]] = nodes[:-1]
        state = self._state
        state["calendar"] = nodes[0] if count else NONE
        state["jobs_used"], state["sequence"] = first + count, count

    def _refill_and_grow(self) -> None:
        """Refill the streams that are used up, and enlarge the arrays that are full.

        This sets `overflowed` at the limit on customers present, or if memory runs out.
        """
        arrays, state = self._arrays, self._state
        state["array_exhausted"] = 0
        width = arrays.variates.shape[1]
        if width < self._block and self.events > 4 * width and (arrays.cursors == width).any():
            self._widen_streams(min(8 * width, self._block))
        arrays = self._arrays
        for stream in np.flatnonzero(arrays.cursors == arrays.variates.shape[1]):
            self._streams[stream].fill(arrays.variates[stream])
            arrays.cursors[stream] = 0
        self.overflowed = self.present >= MAX_PRESENT or bool(state["is_deadlocked"])
        try:
            if state["jobs_used"] + 1 >= len(arrays.jobs) and not self.overflowed:
                self._grow_jobs(len(arrays.jobs) + min(len(arrays.jobs), MAX_PRESENT // 4))
            is_full = arrays.counters["present"] == arrays.counters["max_present"]
            if is_full.any() and not self.overflowed:
                self._grow_histograms()
        except MemoryError:
            self.overflowed = True

    def _widen_streams(self, width: int) -> None:
        """Lengthen each stream's block to `width`, with its unused variates at the end.

        Blocks start short, so that a short run draws few variates.
        """
        arrays = self._arrays
        more = width - arrays.variates.shape[1]
        self._arrays = arrays._replace(variates=np.pad(arrays.variates, ((0, 0), (more, 0))))
        arrays.cursors[:] += more

    def _grow_jobs(self, count: int) -> None:
        """Enlarge the arrays of jobs and of their heap nodes to hold `count` jobs."""
        arrays = self._arrays
        jobs, nodes = np.zeros(count, records.JOB), np.zeros(2 * count, records.NODE)
        jobs[: len(arrays.jobs)], nodes[: len(arrays.nodes)] = arrays.jobs, arrays.nodes
        self._arrays = arrays._replace(jobs=jobs, nodes=nodes)

    def _grow_histograms(self) -> None:
        """Double each histogram that is full, up to the limit on customers present."""
        all_counters = self._arrays.counters.copy()
        blocks = np.split(self._arrays.histograms, all_counters["offset"][1:])
        for index in np.flatnonzero(all_counters["present"] == all_counters["max_present"]):
            size = all_counters["max_present"][index]
            more = min(size, MAX_PRESENT - size)
            blocks[index] = np.pad(blocks[index], ((0, more), (0, 0)))
            all_counters["max_present"][index] += more
        all_counters["offset"][1:] = np.cumsum(all_counters["max_present"] + 1)[:-1]
        tables, values = self._layout.tables(all_counters)
        self._arrays = self._arrays._replace(
            histograms=np.concatenate(blocks),
            counters=all_counters,
            tables=tables,
            table_values=values,
        )
