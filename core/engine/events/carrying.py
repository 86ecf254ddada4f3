"""Reads a `Handover` from the general kernel's arrays, and writes one into them."""

from typing import Any

import numpy as np

from ...model import Floats, GeneralNetwork, Queue, System
from ...model.components import Source
from ..handover import (
    ARRIVAL,
    SERVER_STATE,
    SHORTEST,
    Handover,
    blank_customers,
    numbered_servers,
    waited,
)
from . import records
from .layout import Layout
from .records import NONE, KernelArrays
from .server_states import absences_of, progress_of

_HOLDING_A_SERVER = records.SERVING, records.BLOCKED, records.RELEASED
"""A blocked customer is handed over as one whose service ends at once, and so chooses again."""


def handover_of(arrays: KernelArrays, system: System, time: float) -> Handover:
    """Return the state at `time`, before which no event may be due. Times are in the run's unit."""
    state = arrays.state[0]
    now, jobs = time - state["origin"], arrays.jobs[: state["jobs_used"]]
    due = np.maximum(arrays.nodes["key"][: 2 * len(jobs) : 2] - now, 0)

    has_classes = bool(system.classes) or isinstance(system, GeneralNetwork)

    def described(indices: Any) -> Any:
        customers = blank_customers(len(indices))
        for name in ("number", "station", "next_station", "waited_before"):
            customers[name] = jobs[name][indices]
        for name in ("entered", "arrived", "since"):
            customers[name] = np.minimum(jobs[name][indices] - now, 0)
        customers["class"] = jobs["source"][indices] * has_classes
        return customers

    here = np.flatnonzero(np.isin(jobs["phase"], (records.WAITING, *_HOLDING_A_SERVER)))
    customers = described(here)
    station, serving = customers["station"], jobs["phase"][here] != records.WAITING
    remaining = jobs["remaining"][here] + serving * customers["since"]
    served = jobs["size"][here] - remaining
    for index, queue in enumerate(system.queues):
        own = station == index
        if queue.rule.shares:
            remaining[own], serving[own] = _owed_under_sharing(arrays, index, here[own], now), False
            served[own] = jobs["size"][here[own]] - remaining[own]
        if queue.has_varying_speed and queue.rule.shares:
            served[own] = jobs["waited"][here[own]] + _time_with_a_server(arrays, index, now)
        elif queue.has_varying_speed:
            working = own & serving
            since, owed, speed, is_broken = progress_of(arrays, here[working])
            remaining[working] = owed - (now - since) * speed * ~is_broken
            served[working] = -customers["arrived"][working] - jobs["waited"][here[working]]
    customers["remaining"], customers["served"] = np.maximum(remaining, 0), np.maximum(served, 0)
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
    sources = arrays.sources[coming["source"]]
    by_state = jobs["remaining"][drawn] - (now - jobs["since"][drawn]) * sources["rate"]
    coming["due"] = np.where(sources["rate_table"] == NONE, coming["due"], np.maximum(by_state, 0))
    lost, abandoned = (
        tuple(arrays.counters[x].tolist()) for x in ("total_lost", "total_abandoned")
    )
    servers, arrivals = _server_states(arrays, customers, now), int(state["arrivals"])
    return Handover(time, arrivals, lost, abandoned, customers, travelling, coming, servers)


def _server_states(arrays: KernelArrays, customers: Any, now: float) -> Any:
    """Return a `SERVER_STATE` record for each server that is away, or that can fail."""
    absences = (each for each in absences_of(arrays, -now, 1.0) if each.kind != "off")
    rows = [(x.station, x.server, x.kind, x.start, max(x.end, 0)) for x in absences]
    for index in np.flatnonzero(arrays.stations["up_stream"] != NONE).tolist():
        station, busy = arrays.stations[index], customers["server"][customers["station"] == index]
        servers = arrays.servers[station["first_server"] :][: station["servers"]]
        for number, server in enumerate(servers):
            left = server["up_left"] - (now - server["since"]) * (number in busy)
            rows += [] if server["is_broken"] else [(index, number, "up", 0, max(left, 0))]
    return np.array(rows, SERVER_STATE)


def _time_with_a_server(arrays: KernelArrays, index: int, now: float) -> float:
    """Return the `work_done` at `now` of a PS station with a rate by state."""
    station = arrays.stations[index]
    share = min(
        station["servers"] / max(arrays.counters["present"][station["counters_index"]], 1), 1
    )
    return station["work_done"] + (now - station["virtual_updated"]) * share


def _owed_under_sharing(arrays: KernelArrays, index: int, jobs: Any, now: float) -> Floats:
    """Return the service that is still owed to the `jobs` of the PS or GPS station at `index`."""
    station, sources = arrays.stations[index], arrays.sources
    if not len(jobs):
        return np.zeros(0)
    weights, rate = 1.0, min(station["servers"] / len(jobs), 1)
    if station["service_table"] != NONE:
        rate = station["speed"]
    if station["discipline"] == records.GPS:
        classes = arrays.jobs["source"][jobs]
        weights, rate = sources["weight"][classes], 1 / sources["weight"][np.unique(classes)].sum()
    virtual_time = station["virtual_time"] + (now - station["virtual_updated"]) * rate
    owed = (arrays.nodes["key"][2 * jobs + 1] - virtual_time) * weights
    return np.minimum(owed, arrays.jobs["remaining"][jobs])


def _relative_rate(source: Source, present: int) -> float:
    """Return a source's rate with so many present, divided by its rate with nobody present."""
    rates = source.arrival_by_state
    return float(rates.over([present])[0]) * source.arrival.mean if rates else 1.0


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
        # The work that is done meanwhile is not known where the speed varies, so it is kept tiny.
        fraction = np.where(layout.stations["speed_varies"], 2.0**-20, 1)[station]
        head_start = 1.0 if layout.tick else layout.scale * fraction
        lead = running * np.where(takes_turns, turn, holds_server * head_start)
        # Distinct servers are taken one by one, since a discipline would choose its own order.
        is_distinct = running & (layout.stations["first_server"] != NONE)[station]
        lead[is_distinct] *= 1 + np.arange(np.count_nonzero(is_distinct))
        came = np.where(takes_turns, customers["since"], customers["arrived"])
        order = np.lexsort((customers["number"], came, ~running & takes_turns, -lead))
        self._customers, self._lead = customers[order], lead[order]
        self._stations = layout.stations.copy()
        present = np.bincount(station, minlength=len(system.stations))
        self._rates = np.ones(len(layout.sources))
        if "arrival.by_state" in system.features:
            self._rates[:] = [_relative_rate(x, present[x.station]) for x in system.streams]
        self._choices = layout.servers["next_choice"].copy()

    def first_jobs(self) -> tuple[Floats, Any]:
        """Return the times of the run's first timers, and the `JOB` records that they belong to."""
        customers, travelling, coming = self._customers, self._state.travelling, self._state.coming
        jobs = np.zeros(len(customers) + len(travelling) + len(coming), records.JOB)
        admitted, moving, drawn = np.split(jobs, np.cumsum([len(customers), len(travelling)]))
        admitted["phase"], moving["phase"] = records.INITIAL, records.MOVING
        admitted["source"], admitted["station"] = customers["class"], customers["station"]
        for name in ("number", "station", "next_station", "entered", "waited_before"):
            moving[name] = travelling[name]
        moving["source"] = travelling["class"]
        drawn["phase"], drawn["source"] = records.COMING, coming["source"]
        drawn["station"] = self._layout.sources["station"][coming["source"]]
        absences = self._absences()
        returns = np.zeros(len(absences), records.JOB)
        returns["phase"], returns["station"] = records.SERVER_TIMER, absences["station"]
        by_state = self._layout.sources["rate_table"][coming["source"]] != NONE
        with np.errstate(divide="ignore"):
            due = np.maximum(coming["due"], SHORTEST * by_state) / self._rates[coming["source"]]
        times = -self._lead, travelling["remaining"], due, absences["left"]
        return np.concatenate(times), np.append(jobs, returns)

    def _absences(self) -> Any:
        """Return the setups and vacations that go on, and a return at once for any new vacation."""
        servers, customers = self._state.servers, self._customers
        rows = servers[np.isin(servers["kind"], ("setup", "vacation"))].tolist()
        settled = {row[0] for row in rows} | {
            *customers["station"][customers["in_service"]].tolist()
        }
        stations = enumerate(self._system.stations)
        rows += [(i, 0, "vacation", 0, 0) for i, x in stations if x.vacation and i not in settled]
        return np.array(rows, SERVER_STATE)

    def _prepare_servers(self, arrays: KernelArrays) -> None:
        """Put the servers in their states, and have those in service take their own servers again.

        A server under repair breaks down again at time 0, for the rest of its repair.
        """
        stations, customers, states = arrays.stations, self._customers, self._state.servers
        stations["absence"][customers["station"][customers["in_service"]]] = records.READY
        for station, _, kind, since, _ in self._absences().tolist():
            stations["absence"][station] = records.SETUP if kind == "setup" else records.VACATION
            stations["absent_since"][station] = since
        for index in np.flatnonzero(stations["first_server"] != NONE).tolist():
            row, working = (
                stations[index],
                customers["in_service"] & (customers["station"] == index),
            )
            servers = arrays.servers[row["first_server"] :][: row["servers"]]
            order = servers["next_choice"] = numbered_servers(
                customers["server"][working], len(servers)
            )
            own, repairs = states[states["station"] == index], []
            up = own[own["kind"] == "up"]
            servers["up_left"][up["server"]] = up["left"]
            for server, lead in zip(order.tolist(), self._lead[working].tolist(), strict=False):
                left = own["left"][(own["kind"] == "repair") & (own["server"] == server)].tolist()
                servers["up_left"][server] = lead + (0 if left else servers["up_left"][server])
                repairs += left
            if repairs:
                self._layout.streams[row["repair_stream"]].put_first(np.array(repairs))

    def prepare(self, arrays: KernelArrays) -> None:
        """Set the clock, lift the capacities, and put the customers' times into the streams."""
        layout, customers, state = self._layout, self._customers, arrays.state[0]
        stations, earliest = arrays.stations, -self._lead.max(initial=0)
        state["origin"], state["clock"] = self._state.time, earliest
        arrays.counters["clock"] = stations["virtual_updated"] = earliest
        arrays.counters["present"][0] = len(self._state.travelling)
        of_classes = arrays.sources["class_counters"][self._state.travelling["class"]]
        np.add.at(arrays.counters["present"], of_classes[of_classes != NONE], 1)
        stations["capacity"], stations["end_source"] = records.NEVER, 0
        self._prepare_servers(arrays)
        if self._system.queues[0].rule.may_idle:  # the slots go on cycling from time 0
            elapsed = round(self._state.time) if layout.tick else self._state.time
            stations["slot_end"] = -(elapsed % arrays.sources["weight"].sum())
        least = SHORTEST + 8 * state["rank_offset"]
        owed = np.maximum(customers["remaining"], least + 2.0**-30 * self._lead) + self._lead
        stops = arrays.sources["first_stop"][customers["class"]] + customers["station"]
        for index, stream in enumerate(arrays.stops["service_stream"].tolist()):
            if stream != NONE:
                layout.streams[stream].put_first(owed[stops == index])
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
        stations = arrays.stations[customers["station"]]
        is_shared = (stations["service_table"] != NONE) & (stations["discipline"] == records.PS)
        jobs["waited"][is_shared] = (customers["served"] - stations["work_done"])[is_shared]
        for name in ("capacity", "end_source"):
            arrays.stations[name] = self._stations[name]
        drawn = arrays.jobs[first + self._state.present :][: len(self._state.coming)]
        drawn["remaining"], arrays.sources["rate"] = self._state.coming["due"], self._rates
        arrays.servers["next_choice"] = self._choices
        if isinstance(system, Queue) and not len(arrays.servers):
            numbered = np.flatnonzero(jobs["server"] != NONE)
            count = min(system.servers or records.NEVER, records.MAX_NUMBERED_SERVERS)
            servers = numbered_servers(customers["server"][numbered], count)[: len(numbered)]
            jobs["server"][numbered] = servers
            arrays.stations["server_mask"] = sum(1 << server for server in servers.tolist())
        arrays.counters["total_lost"] = self._state.lost
        arrays.counters["total_abandoned"] = self._state.abandoned
        state["arrivals"], state["clock"] = self._state.arrivals, max(state["clock"], 0)
        state["events"] = state["log_count"] = 0
