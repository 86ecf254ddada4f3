"""Reads a `Handover` from the general kernel's arrays, and writes one into them."""

from typing import Any

import numpy as np

from ...model import Floats, Queue, System
from ..handover import ARRIVAL, SHORTEST, Handover, blank_customers, numbered_servers, waited
from . import records
from .layout import Layout
from .records import NONE, KernelArrays


def handover_of(arrays: KernelArrays, system: System, time: float) -> Handover:
    """Return the state at `time`, before which no event may be due. Times are in the run's unit."""
    state = arrays.state[0]
    now, jobs = time - state["origin"], arrays.jobs[: state["jobs_used"]]
    due = np.maximum(arrays.nodes["key"][: 2 * len(jobs) : 2] - now, 0)

    def described(indices: Any) -> Any:
        customers = blank_customers(len(indices))
        for name in ("number", "station", "next_station", "waited_before"):
            customers[name] = jobs[name][indices]
        for name in ("entered", "arrived", "since"):
            customers[name] = np.minimum(jobs[name][indices] - now, 0)
        customers["class"] = jobs["source"][indices] * bool(system.classes)
        return customers

    here = np.flatnonzero(np.isin(jobs["phase"], (records.WAITING, records.SERVING)))
    customers = described(here)
    station, serving = customers["station"], jobs["phase"][here] == records.SERVING
    remaining = jobs["remaining"][here] + serving * customers["since"]
    for index, queue in enumerate(system.queues):
        if queue.rule.shares:
            own = station == index
            remaining[own], serving[own] = _owed_under_sharing(arrays, index, here[own], now), False
    customers["remaining"] = np.maximum(remaining, 0)
    customers["served"] = np.maximum(jobs["size"][here] - remaining, 0)
    customers["in_service"] = serving
    customers["server"] = np.where(serving, jobs["server"][here], NONE)
    impatient = (arrays.stations["patience_stream"] != NONE)[station]
    customers["patience"] = np.where(
        impatient & (jobs["has_started"][here] == 0), due[here], np.nan
    )

    moving, drawn = (np.flatnonzero(jobs["phase"] == x) for x in (records.MOVING, records.COMING))
    travelling, coming = described(moving), np.zeros(len(drawn), ARRIVAL)
    travelling["remaining"] = due[moving]
    coming["due"], coming["source"] = due[drawn], jobs["source"][drawn]
    lost, abandoned = (
        tuple(arrays.counters[x].tolist()) for x in ("total_lost", "total_abandoned")
    )
    return Handover(time, int(state["arrivals"]), lost, abandoned, customers, travelling, coming)


def _owed_under_sharing(arrays: KernelArrays, index: int, jobs: Any, now: float) -> Floats:
    """Return the service that is still owed to the `jobs` of the PS or GPS station at `index`."""
    station, sources = arrays.stations[index], arrays.sources
    if not len(jobs):
        return np.zeros(0)
    weights, rate = 1.0, min(station["servers"] / len(jobs), 1)
    if station["discipline"] == records.GPS:
        classes = arrays.jobs["source"][jobs]
        weights, rate = sources["weight"][classes], 1 / sources["weight"][np.unique(classes)].sum()
    virtual_time = station["virtual_time"] + (now - station["virtual_updated"]) * rate
    owed = (arrays.nodes["key"][2 * jobs + 1] - virtual_time) * weights
    return np.minimum(owed, arrays.jobs["remaining"][jobs])


class Readmission:
    """The steps that bring the customers of a `Handover` into a new run, which starts at its time.

    The customers arrive at time 0, in the order in which they came. Those whose service must not be
    interrupted arrive a little earlier and are owed that much more, so they hold the servers first.
    """

    def __init__(self, state: Handover, system: System, layout: Layout) -> None:
        self._system, self._layout = system, layout
        self._state = state = state.in_ticks(layout.tick, system)
        customers = state.customers
        station, running = customers["station"], customers["in_service"]
        takes_turns = (layout.stations["discipline"] == records.RR)[station]
        holds_server = np.array([not queue.rule.interrupts for queue in system.queues])[station]
        turn = np.minimum(-customers["since"], layout.stations["quantum"][station])
        turn = np.rint(turn) if layout.tick else turn
        head_start = 1.0 if layout.tick else layout.scale
        lead = running * np.where(takes_turns, turn, holds_server * head_start)
        came = np.where(takes_turns, customers["since"], customers["arrived"])
        order = np.lexsort((customers["number"], came, ~running & takes_turns, -lead))
        self._customers, self._lead = customers[order], lead[order]

    def first_jobs(self) -> tuple[Floats, Any]:
        """Return the times of the run's first timers, and the `JOB` records that they belong to."""
        customers, travelling, coming = self._customers, self._state.travelling, self._state.coming
        jobs = np.zeros(len(customers) + len(travelling) + len(coming), records.JOB)
        admitted, moving, drawn = np.split(jobs, np.cumsum([len(customers), len(travelling)]))
        admitted["phase"], moving["phase"] = records.INITIAL, records.MOVING
        admitted["source"], admitted["station"] = customers["class"], customers["station"]
        for name in ("number", "station", "next_station", "entered", "waited_before"):
            moving[name] = travelling[name]
        drawn["phase"], drawn["source"] = records.COMING, coming["source"]
        drawn["station"] = self._layout.sources["station"][coming["source"]]
        return np.concatenate([-self._lead, travelling["remaining"], coming["due"]]), jobs

    def prepare(self, arrays: KernelArrays) -> None:
        """Set the clock, lift the capacities, and put the customers' times into the streams."""
        layout, customers, state = self._layout, self._customers, arrays.state[0]
        stations, earliest = arrays.stations, -self._lead.max(initial=0)
        state["origin"], state["clock"] = self._state.time, earliest
        arrays.counters["clock"] = stations["virtual_updated"] = earliest
        arrays.counters["present"][0] = len(self._state.travelling)
        stations["capacity"] = records.NEVER
        if self._system.queues[0].rule.may_idle:  # the slots go on cycling from time 0
            elapsed = round(self._state.time) if layout.tick else self._state.time
            stations["slot_end"] = -(elapsed % arrays.sources["weight"].sum())
        least = SHORTEST + 8 * state["rank_offset"]
        owed = np.maximum(customers["remaining"], least + 2.0**-30 * self._lead) + self._lead
        by_class = bool(self._system.classes)
        owners = customers["class" if by_class else "station"]
        for index, row in enumerate(arrays.sources if by_class else stations):
            layout.streams[row["service_stream"]].put_first(owed[owners == index])
        for index, stream in enumerate(stations["patience_stream"].tolist()):
            if stream != NONE:
                left = customers["patience"][customers["station"] == index]
                layout.streams[stream].put_first(np.maximum(left, least))

    def finish(self, arrays: KernelArrays, first: int) -> None:
        """Give the admitted jobs, from index `first` on, their past, and the run its counts."""
        customers, state, system = self._customers, arrays.state[0], self._system
        jobs = arrays.jobs[first:][: len(customers)]
        for name in ("number", "entered", "arrived", "waited_before"):
            jobs[name] = customers[name]
        jobs["size"] = customers["served"] + customers["remaining"]
        waits = jobs["phase"] == records.WAITING
        jobs["since"][waits] = (customers["since"] * ~customers["in_service"])[waits]
        jobs["waited"] = np.maximum(waited(customers) + waits * jobs["since"], 0)
        if isinstance(system, Queue):
            numbered = np.flatnonzero(jobs["server"] != NONE)
            count = min(system.servers or records.NEVER, records.MAX_NUMBERED_SERVERS)
            servers = numbered_servers(customers["server"][numbered], count)[: len(numbered)]
            jobs["server"][numbered] = servers
            arrays.stations["server_mask"] = sum(1 << server for server in servers.tolist())
        arrays.stations["capacity"] = [queue.capacity or records.NEVER for queue in system.queues]
        arrays.counters["total_lost"] = self._state.lost
        arrays.counters["total_abandoned"] = self._state.abandoned
        state["arrivals"], state["clock"] = self._state.arrivals, max(state["clock"], 0)
        state["events"] = state["log_count"] = 0
