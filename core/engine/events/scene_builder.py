"""Builds a `Scene` from the general kernel's arrays."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...model import GeneralNetwork, Queue, System
from ..scene import (
    MAX_SHOWN,
    MAX_WAITING_SHOWN,
    Deadlock,
    Event,
    EventKind,
    Occupancy,
    Scene,
    ServiceInProgress,
    read_ring_log,
)
from . import records
from .records import NONE, KernelArrays
from .server_states import absences_of, progress_of

_KIND_OF_ENTRY: dict[int, EventKind] = {
    records.ARRIVED: "arrival",
    records.DEPARTED: "departure",
    records.LOST: "loss",
    records.ABANDONED: "abandonment",
    records.EXITED: "exit",
}
_KIND_OF_TIMER: dict[int, EventKind] = {
    records.COMING: "arrival",
    records.MOVING: "arrival",
    records.SERVING: "departure",
    records.WAITING: "abandonment",
    records.SLOT_TIMER: "slot",
    records.SERVER_TIMER: "setup",
    records.RELEASED: "departure",
    records.RETURNING: "arrival",
}
_KIND_OF_UNLOGGED: dict[int, EventKind] = {
    records.QUANTUM_ENDED: "interruption",
    records.SLOT_ENDED: "slot",
    records.FAILED: "failure",
    records.REPAIRED: "repair",
    records.SETUP_ENDED: "setup",
    records.VACATION_ENDED: "vacation",
    records.HELD: "blocking",
}


def scene_of(arrays: KernelArrays, system: System, unit: float) -> Scene:
    """Return the scene of a run that is watched, but not in detail.

    The arrays' times are in multiples of `unit`, and the scene's are in the system's time unit.
    """
    state, totals = arrays.state[0], arrays.counters[0]
    jobs, origin = arrays.jobs[: state["jobs_used"]], float(state["origin"])
    station_nodes, log_count = arrays.nodes[1 : 2 * len(jobs) : 2], int(state["log_count"])
    serving, busy = jobs["phase"] == records.SERVING, int(arrays.stations["busy"].sum())

    in_service, queued = [], []
    if isinstance(system, Queue):
        in_service = np.flatnonzero(serving & (jobs["server"] != NONE)).tolist()
        is_queued = serving if system.rule.shares else jobs["phase"] == records.WAITING
        # Under random order the order of the heap would give away who is next.
        by_arrival = system.discipline in ("siro", "ps", "gps")
        keys = station_nodes["key"] * (not by_arrival)
        queued = _first_jobs(keys, station_nodes["tie"], is_queued, MAX_WAITING_SHOWN).tolist()
    latest = read_ring_log(arrays.log, 0, log_count)
    start = [0.0] if log_count <= len(arrays.log) else []
    recent = [_past_event(entry, unit) for entry in latest[-MAX_SHOWN:].tolist()]
    if kind := _KIND_OF_UNLOGGED.get(int(state["unlogged"])):
        now, customer = (origin + float(state["clock"])) * unit, int(state["unlogged_customer"])
        servers = jobs["server"][serving & (jobs["number"] == customer)].tolist()
        server = servers[0] if servers and kind in ("failure", "repair") else None
        recent.append(Event(now, kind, customer, server, int(state["unlogged_station"])))
    listed = jobs[in_service + queued]
    arrived = (origin + listed["arrived"]) * unit
    return Scene(
        arrivals=int(state["arrivals"]),
        lost=int(totals["total_lost"]),
        abandoned=int(totals["total_abandoned"]),
        busy=busy,
        waiting=int(totals["present"]) - busy,
        in_service=_services(arrays, np.array(in_service, int), unit),
        queue=tuple(jobs["number"][queued].tolist()),
        recent=tuple(recent),
        coming=tuple(_coming_events(arrays, jobs, unit)),
        path_times=np.concatenate([start, latest["time"] * unit]),
        path_counts=np.concatenate([start, latest["present"]]),
        classes=dict(listed[["number", "source"]].tolist()) if system.classes else {},
        arrived_at=dict(zip(listed["number"].tolist(), arrived.tolist(), strict=True)),
        absences=tuple(absences_of(arrays, origin, unit)),
        stations=() if isinstance(system, Queue) else tuple(_occupancies(arrays, system)),
        thinking=_thinking(arrays, jobs) if "jobs" in system.features else (),
        deadlock=deadlock_of(arrays, unit),
        station_path=(latest["time"] * unit, latest["station"], latest["at_station"]),
    )


def deadlock_of(arrays: KernelArrays, unit: float) -> Deadlock | None:
    """Return the deadlock in which a run has stopped, or None."""
    if not (state := arrays.state[0])["is_deadlocked"]:
        return None
    stations = np.flatnonzero(arrays.stations["in_deadlock"]).tolist()
    return Deadlock(float(state["origin"] + state["clock"]) * unit, tuple(stations))


def _occupancies(arrays: KernelArrays, network: System) -> Iterator[Occupancy]:
    """Yield the numbers at each station of a network."""
    count, by_class = len(network.stations), np.zeros((0, len(network.stations)), int)
    if isinstance(network, GeneralNetwork) and network.job_classes[0].name:
        indices = arrays.stops["counters_index"][: count * len(network.job_classes)]
        by_class = (arrays.counters["present"][indices] * (indices != NONE)).reshape(-1, count)
    for counters, own in zip(arrays.counters[1 : 1 + count], by_class.T.tolist(), strict=True):
        gone = int(counters["total_lost"] + counters["total_abandoned"])
        present, busy, blocked = (int(counters[key]) for key in ("present", "busy", "blocked"))
        yield Occupancy(present, busy, gone, blocked, tuple(own))


def _thinking(arrays: KernelArrays, jobs: Any) -> tuple[int, ...]:
    """Return the number of each class's jobs that are thinking."""
    sources = arrays.sources
    coming = np.bincount(jobs["source"][jobs["phase"] == records.COMING], minlength=len(sources))
    return tuple((coming * sources["is_closed"] * (sources["arrival_stream"] != NONE)).tolist())


def _services(arrays: KernelArrays, indices: Any, unit: float) -> tuple[ServiceInProgress, ...]:
    """Return the services of the jobs at these indices, in the order of their servers."""
    jobs, (since, owed, speed, _) = arrays.jobs[indices], progress_of(arrays, indices)
    ends = arrays.state[0]["origin"] + (since + owed / speed)
    columns = jobs["number"], jobs["server"], (ends - jobs["size"] / speed) * unit, ends * unit
    services = map(ServiceInProgress, *(column.tolist() for column in columns))
    return tuple(sorted(services, key=lambda each: each.server))


def _past_event(values: tuple[Any, ...], unit: float) -> Event:
    """Return the event that the values of one log entry describe."""
    entry = dict(zip(records.LOG_ENTRY.names or (), values, strict=True))
    next_station = None if entry["next_station"] == NONE else entry["next_station"]
    kind = "balk" if entry["balked"] else _KIND_OF_ENTRY[entry["kind"]]
    return Event(
        entry["time"] * unit,
        kind,
        entry["customer"],
        None,
        entry["station"],
        next_station,
        next_station is None,
        entry["source"],
    )


def _coming_events(arrays: KernelArrays, jobs: Any, unit: float) -> Iterator[Event]:
    """Yield the first few events on the calendar, soonest first."""
    state, stations, phases = arrays.state[0], arrays.stations, jobs["phase"]
    timers = arrays.nodes[: 2 * len(jobs) : 2]
    station_of = np.where(phases == records.FREE, 0, jobs["station"])
    shared = np.isin(stations["discipline"], (records.PS, records.GPS))[station_of]
    shared |= (stations["service_table"] != NONE)[station_of]
    has_timer = np.isin(phases, (records.COMING, records.MOVING, records.SERVER_TIMER))
    has_timer |= (phases == records.RELEASED) | (phases == records.RETURNING)
    has_timer |= (phases == records.SERVING) & (
        ~shared | (stations["timed_job"][station_of] == np.arange(len(jobs)))
    )
    has_timer |= (
        (phases == records.WAITING)
        & (stations["patience_stream"] != NONE)[station_of]
        & (jobs["has_started"] == 0)
    )
    has_timer |= (phases == records.SLOT_TIMER) & (stations["slot_timer_set"][0] == 1)
    has_timer &= np.isfinite(timers["key"])
    arrivals = int(state["arrivals"])
    for j in _first_jobs(timers["key"], timers["tie"], has_timer, MAX_SHOWN):
        job, kind = jobs[j], _KIND_OF_TIMER[phases[j]]
        station, outside = int(job["station"]), phases[j] in (records.COMING, records.RETURNING)
        arrivals += outside
        if phases[j] == records.MOVING:
            kind, station = (
                ("exit", station)
                if job["next_station"] == NONE
                else (kind, int(job["next_station"]))
            )
        elif kind == "departure" and timers["tie"][j] >> records.RANK_SHIFT == records.QUANTUM_END:
            kind = "interruption"
            if stations["up_stream"][station] != NONE:
                is_broken = arrays.servers["is_broken"][
                    stations["first_server"][station] + job["server"]
                ]
                kind = "repair" if is_broken else "failure"
        elif kind == "setup" and stations["absence"][station] == records.VACATION:
            kind = "vacation"
        server = int(job["server"]) if phases[j] == records.SERVING else None
        time = float(state["origin"] + timers["key"][j]) * unit
        customer = int(job["number"]) * (kind not in ("setup", "vacation"))
        customer = arrivals if outside else customer
        yield Event(time, kind, customer, server, station, None, outside, int(job["source"]))


def _first_jobs(keys: Any, ties: Any, among: Any, count: int) -> Any:
    """Return the indices of the first `count` jobs in the mask `among`, by key and then tie."""
    chosen = np.flatnonzero(among)
    if len(chosen) > count:
        cut = np.partition(keys[chosen], count)[count]
        tied = chosen[keys[chosen] == cut]
        tied = tied[np.argpartition(ties[tied], min(count, len(tied) - 1))[:count]]
        chosen = np.append(chosen[keys[chosen] < cut], tied)
    return chosen[np.lexsort((ties[chosen], keys[chosen]))][:count]
