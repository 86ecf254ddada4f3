"""Reads from the general kernel's arrays how far each service is, and which servers are away."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...model import Floats
from ..scene import Absence, AbsenceKind
from . import records
from .records import NONE, KernelArrays

ABSENCE_KINDS: dict[int, AbsenceKind] = {
    records.OFF: "off",
    records.SETUP: "setup",
    records.VACATION: "vacation",
}


def progress_of(arrays: KernelArrays, indices: Any) -> tuple[Floats, Floats, Floats, Any]:
    """Return how the services of some jobs go, which must be in service and not under sharing.

    For each there is an instant, the work that was owed then, the speed of the work, and whether
    the server has been under repair since that instant.
    """
    jobs = arrays.jobs[indices]
    stations = arrays.stations[jobs["station"]]
    since, owed, speed = jobs["since"].copy(), jobs["remaining"].copy(), np.ones(len(jobs))
    is_distinct, is_broken = stations["first_server"] != NONE, np.zeros(len(jobs), bool)
    servers = arrays.servers[(stations["first_server"] + jobs["server"])[is_distinct]]
    since[is_distinct], speed[is_distinct] = servers["since"], servers["speed"]
    is_broken[is_distinct] = servers["is_broken"]
    by_state = (stations["service_table"] != NONE) & (stations["discipline"] != records.PS)
    since[by_state], speed[by_state] = (stations[x][by_state] for x in ("work_updated", "speed"))
    owed[by_state] = (arrays.nodes["key"][2 * indices + 1] - stations["work_done"])[by_state]
    return since, owed, speed, is_broken


def absences_of(arrays: KernelArrays, origin: float, unit: float) -> Iterator[Absence]:
    """Yield each server that does not work, with `origin` added to its times and then in `unit`."""
    stations = arrays.stations
    if not (len(arrays.servers) or stations["absence"].any()):
        return
    jobs, due = arrays.jobs[: arrays.state[0]["jobs_used"]], arrays.nodes["key"][::2]
    timers = np.flatnonzero(jobs["phase"] == records.SERVER_TIMER)
    ends = dict(zip(jobs["station"][timers].tolist(), due[timers].tolist(), strict=True))
    for index in np.flatnonzero(stations["absence"]).tolist():
        kind, start = ABSENCE_KINDS[stations["absence"][index]], stations["absent_since"][index]
        times = (float(origin + x) * unit for x in (start, ends.get(index, math.inf)))
        yield Absence(kind, index, 0, *times)
    if not arrays.servers["is_broken"].any():
        return
    serving = np.flatnonzero(jobs["phase"] == records.SERVING)
    serving = serving[stations["up_stream"][jobs["station"][serving]] != NONE]
    since, _, _, is_broken = progress_of(arrays, serving)
    for j, start in zip(serving[is_broken].tolist(), since[is_broken].tolist(), strict=True):
        times = (float(origin + x) * unit for x in (start, due[j]))
        yield Absence("repair", int(jobs["station"][j]), int(jobs["server"][j]), *times)
