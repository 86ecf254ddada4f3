"""Reads a `Tally` from the general kernel's counters."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...model.tally import Counts, Tally
from .records import COUNTERS, KernelArrays

_COUNTER_NAMES = COUNTERS.names or ()


def tally_of(arrays: KernelArrays, index: int, unit: float, *, needs_areas: bool) -> Tally:
    """Return the tally of the counters at `index`, with its `areas` if it needs them.

    The counters are not changed, so that taking a tally affects no later rounding.
    """
    counters = dict(zip(_COUNTER_NAMES, arrays.counters[index].item(), strict=True))
    time_at, arrivals_at = arrays.histograms[used_rows(counters)].T.copy()
    elapsed = arrays.state[0]["clock"] - counters["clock"]
    time_at[counters["present"] - counters["lowest"]] += elapsed
    work = counters["workload_area"] + elapsed * (
        counters["workload"] - 0.5 * counters["busy"] * elapsed
    )
    blocked = counters["blocked"] * (arrays.state[0]["clock"] - counters["blocked_since"])
    areas = float(counters["service"]) * unit, float(counters["wait"]) * unit
    return Tally(
        lowest=int(counters["lowest"]),
        time_at=np.maximum(time_at, 0) * unit,
        found=arrivals_at,
        departures=int(counters["departures"]),
        wait=float(counters["wait"]) * unit,
        service=float(counters["service"]) * unit,
        work=float(work) * unit**2,
        counts=Counts(*(int(counters[name]) for name in Counts._fields)),
        areas=areas if needs_areas else None,
        blocked=float(counters["blocked_area"] + blocked) * unit,
        busy_periods=int(counters["busy_periods"]),
    )


def used_rows(counters: Any) -> slice:
    """Return the rows of the histograms that these counters have used since the last tally."""
    return slice(
        counters["offset"] + counters["lowest"], counters["offset"] + counters["highest"] + 1
    )


def combine_tallies(before: Tally, after: Tally) -> Tally:
    """Return the tally `after`, with the time averages and the departures of the tally `before`."""
    time_at = np.zeros(len(after.time_at))
    time_at[before.lowest - after.lowest :][: len(before.time_at)] = before.time_at
    parts = tuple(map(combine_tallies, before.parts, after.parts))
    kept = {name: getattr(before, name) for name in ("work", "departures", "areas", "blocked")}
    return replace(after, time_at=time_at, parts=parts, **kept)
