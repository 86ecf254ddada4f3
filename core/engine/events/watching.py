"""The general kernel's arrays, read as a scene."""

from typing import Any

import numpy as np

from ..scene import SHOWN, Event, Scene, Visit
from . import records
from .records import World

_DONE: dict[int, Any] = {
    records.ARRIVED: "arrival",
    records.DEPARTED: "departure",
    records.TURNED_AWAY: "loss",
    records.GAVE_UP: "abandonment",
}
_DUE: dict[int, Any] = {
    records.COMING: "arrival",
    records.SERVING: "departure",
    records.WAITING: "abandonment",
}


def scene_of(world: World, unit: float) -> Scene:
    state, ledger, station = world.state[0], world.ledgers[0], world.stations[0]
    jobs, origin = world.jobs[: state["used"]], float(state["origin"])
    timers, places = (world.nodes[first : 2 * len(jobs) : 2] for first in (0, 1))
    phases, logged = jobs["phase"], int(state["logged"])

    def visit(j: int) -> Visit:
        job = jobs[j]
        end = origin + float(job["since"] + job["left"])
        return Visit(int(job["number"]), int(job["seat"]), (end - job["size"]) * unit, end * unit)

    waiting = phases == records.WAITING
    timed = (phases == records.COMING) | (phases == records.SERVING)
    timed |= waiting & (station["patience_stream"] != records.NONE)
    coming, arrivals = [], int(state["arrivals"])
    for j in _first(timers, timed):
        arrivals += int(phases[j] == records.COMING)
        customer = arrivals if phases[j] == records.COMING else int(jobs["number"][j])
        seat = int(jobs["seat"][j]) if phases[j] == records.SERVING else None
        coming.append(Event((origin + timers["key"][j]) * unit, _DUE[phases[j]], customer, seat))
    latest = world.log[np.arange(max(logged - len(world.log), 0), logged) % len(world.log)]
    start = [0.0] * (logged <= len(world.log))
    seated = np.flatnonzero((phases == records.SERVING) & (jobs["seat"] != records.NONE))
    return Scene(
        arrivals=int(state["arrivals"]),
        lost=int(ledger["all_lost"]),
        gave_up=int(ledger["all_abandoned"]),
        busy=int(station["busy"]),
        waiting=int(ledger["present"] - station["busy"]),
        visits=tuple(sorted(map(visit, seated.tolist()), key=lambda each: each.server)),
        queue=tuple(jobs["number"][_first(places, waiting)].tolist()),
        recent=tuple(
            Event(float(each["time"]) * unit, _DONE[each["kind"]], int(each["customer"]))
            for each in latest[-SHOWN:]
        ),
        coming=tuple(coming),
        path_times=np.concatenate([start, latest["time"] * unit]),
        path_counts=np.concatenate([start, latest["present"]]),
    )


def _first(nodes: Any, among: Any) -> Any:
    """The first few of some jobs, in the order of their nodes."""
    chosen = np.flatnonzero(among)
    if len(chosen) > SHOWN:
        keys = nodes["key"][chosen]
        cut = np.partition(keys, SHOWN)[SHOWN]
        tied = chosen[keys == cut]
        tied = tied[np.argpartition(nodes["tie"][tied], min(SHOWN, len(tied) - 1))[:SHOWN]]
        chosen = np.append(chosen[keys < cut], tied)
    return chosen[np.lexsort((nodes["tie"][chosen], nodes["key"][chosen]))][:SHOWN]
