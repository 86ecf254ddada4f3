"""The general kernel's arrays, read as a scene."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ...model import Queue, System
from ..scene import SHOWN, Event, Happening, Occupancy, Scene, Visit, logged_since
from . import records
from .records import NONE, World

_DONE: dict[int, Happening] = {
    records.ARRIVED: "arrival",
    records.DEPARTED: "departure",
    records.TURNED_AWAY: "loss",
    records.GAVE_UP: "abandonment",
    records.WENT_OUT: "exit",
}
_DUE: dict[int, Happening] = {
    records.COMING: "arrival",
    records.MOVING: "arrival",
    records.SERVING: "departure",
    records.WAITING: "abandonment",
    records.CLOCK: "slot",
}


def scene_of(world: World, system: System, unit: float) -> Scene:
    state, ledger = world.state[0], world.ledgers[0]
    jobs, origin = world.jobs[: state["used"]], float(state["origin"])
    places, logged = world.nodes[1 : 2 * len(jobs) : 2], int(state["logged"])
    serving, busy = jobs["phase"] == records.SERVING, int(world.stations["busy"].sum())

    def visit(j: int) -> Visit:
        job = jobs[j]
        end = origin + float(job["since"] + job["left"])
        return Visit(int(job["number"]), int(job["seat"]), (end - job["size"]) * unit, end * unit)

    seated, lined = [], []
    if isinstance(system, Queue):
        seated = np.flatnonzero(serving & (jobs["seat"] != NONE)).tolist()
        in_line = serving if system.rule.shares else jobs["phase"] == records.WAITING
        # Under random order the line would give away who is next.
        by_arrival = system.discipline in ("siro", "ps", "gps")
        lined = _first(places["key"] * (not by_arrival), places["tie"], in_line).tolist()
    latest = logged_since(world.log, 0, logged)
    start = [0.0] if logged <= len(world.log) else []
    recent = [_done(entry, unit) for entry in latest[-SHOWN:].tolist()]
    if turn := int(state["interrupted"]):
        now = (origin + float(state["clock"])) * unit
        recent.append(Event(now, "slot" if turn == NONE else "interruption", max(turn, 0)))
    named = jobs[seated + lined]
    return Scene(
        arrivals=int(state["arrivals"]),
        lost=int(ledger["all_lost"]),
        gave_up=int(ledger["all_abandoned"]),
        busy=busy,
        waiting=int(ledger["present"]) - busy,
        visits=tuple(sorted(map(visit, seated), key=lambda each: each.server)),
        queue=tuple(jobs["number"][lined].tolist()),
        recent=tuple(recent),
        coming=tuple(_coming(world, jobs, unit)),
        path_times=np.concatenate([start, latest["time"] * unit]),
        path_counts=np.concatenate([start, latest["present"]]),
        classes=dict(named[["number", "source"]].tolist()) if system.classes else {},
        stations=tuple(
            Occupancy(
                int(own["present"]), int(own["busy"]), int(own["all_lost"] + own["all_abandoned"])
            )
            for own in world.ledgers[1 : 1 + len(system.stations)]
            if not isinstance(system, Queue)
        ),
    )


def _done(values: tuple[Any, ...], unit: float) -> Event:
    entry = dict(zip(records.ENTRY.names or (), values, strict=True))
    toward = None if entry["bound_for"] == NONE else entry["bound_for"]
    kind = _DONE[entry["kind"]]
    return Event(
        entry["time"] * unit,
        kind,
        entry["customer"],
        None,
        entry["station"],
        toward,
        toward is None,
    )


def _coming(world: World, jobs: Any, unit: float) -> Iterator[Event]:
    state, stations, phases = world.state[0], world.stations, jobs["phase"]
    timers = world.nodes[: 2 * len(jobs) : 2]
    at = np.where(phases == records.FREE, 0, jobs["station"])
    shared = np.isin(stations["discipline"], (records.PS, records.GPS))[at]
    timed = (phases == records.COMING) | (phases == records.MOVING)
    timed |= (phases == records.SERVING) & (
        ~shared | (stations["timed"][at] == np.arange(len(jobs)))
    )
    timed |= (
        (phases == records.WAITING)
        & (stations["patience_stream"] != NONE)[at]
        & (jobs["begun"] == 0)
    )
    timed |= (phases == records.CLOCK) & (stations["ticking"][0] == 1)
    arrivals = int(state["arrivals"])
    for j in _first(timers["key"], timers["tie"], timed):
        job, kind = jobs[j], _DUE[phases[j]]
        station, outside = int(job["station"]), bool(phases[j] == records.COMING)
        arrivals += outside
        if phases[j] == records.MOVING:
            kind, station = (
                ("exit", station) if job["bound_for"] == NONE else (kind, int(job["bound_for"]))
            )
        elif kind == "departure" and timers["tie"][j] >> records.RANK_SHIFT == records.SLICE:
            kind = "interruption"
        seat = int(job["seat"]) if phases[j] == records.SERVING else None
        time = float(state["origin"] + timers["key"][j]) * unit
        yield Event(
            time, kind, arrivals if outside else int(job["number"]), seat, station, None, outside
        )


def _first(keys: Any, ties: Any, among: Any) -> Any:
    """The first few of some jobs, in the order of a heap."""
    chosen = np.flatnonzero(among)
    if len(chosen) > SHOWN:
        cut = np.partition(keys[chosen], SHOWN)[SHOWN]
        tied = chosen[keys[chosen] == cut]
        tied = tied[np.argpartition(ties[tied], min(SHOWN, len(tied) - 1))[:SHOWN]]
        chosen = np.append(chosen[keys[chosen] < cut], tied)
    return chosen[np.lexsort((ties[chosen], keys[chosen]))][:SHOWN]
