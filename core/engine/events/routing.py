"""Where a customer goes next, and blocking after service.

A station's `expected` customers are on their way to it at this instant, and have a place kept for
them. Those who find no place wait in a list from `first_held` to `last_held`, which is linked by
their `next_held`, and keep their servers meanwhile.
"""

from typing import Any

from ..compiling import kernel_helper
from .counters import next_variate, set_timer
from .records import (
    ARRIVAL,
    AT_RANDOM,
    BLOCKED,
    FINISH,
    IN_TURN,
    NONE,
    RELEASED,
    RETURNING,
    KernelArrays,
)


@kernel_helper
def stop_of(arrays: KernelArrays, job: Any) -> Any:
    """Return the `STOP` record of a job's class at its station."""
    return arrays.stops[arrays.sources[job.source].first_stop + job.station]


@kernel_helper
def choose_station(arrays: KernelArrays, index: int, leaving: int) -> int:
    """Return the station that follows the stop at `index`, or NONE if no route is taken.

    `leaving` is the station whose count still includes the customer, or else NONE.
    """
    stop, uniform = arrays.stops[index], 0.0
    if stop.routing_stream != NONE:
        uniform = next_variate(
            arrays.state[0], arrays.variates, arrays.cursors, stop.routing_stream
        )
    if stop.dispatch == AT_RANDOM:
        for route in range(stop.first_route, stop.end_route):
            if uniform < arrays.routes[route].cumulative_probability:
                return arrays.routes[route].station
        return NONE
    total = arrays.routes[stop.end_route - 1].cumulative_probability
    if uniform >= total:
        return NONE
    if stop.dispatch == IN_TURN:
        route = stop.first_route + stop.turn
        stop.turn = (stop.turn + 1) % (stop.end_route - stop.first_route)
        return arrays.routes[route].station
    # One variate breaks every tie, since what is left of it after a choice is uniform again.
    uniform, chosen, fewest, ties = uniform / total, NONE, 0, 0
    for route in range(stop.first_route, stop.end_route):
        to = arrays.routes[route].station
        present = _places_taken(arrays, arrays.stations[to]) - (to == leaving)
        if chosen == NONE or present < fewest:
            chosen, fewest, ties = to, present, 1
        elif present == fewest:
            ties += 1
            if uniform * ties < 1:
                chosen, uniform = to, uniform * ties
            else:
                uniform = (uniform * ties - 1) / (ties - 1)
    return chosen


@kernel_helper
def _places_taken(arrays: KernelArrays, station: Any) -> int:
    return arrays.counters[station.counters_index].present + station.expected


@kernel_helper
def would_block(arrays: KernelArrays, station: Any) -> bool:
    """Return whether a station blocks, and has no place that is free and not kept for somebody."""
    return station.blocks == 1 and _places_taken(arrays, station) >= station.capacity


@kernel_helper
def hold(arrays: KernelArrays, j: int, to: int) -> None:
    """Make job `j` wait for a place at the station with the index `to`."""
    target, arrays.jobs[j].next_held = arrays.stations[to], NONE
    if target.first_held == NONE:
        target.first_held = j
    else:
        arrays.jobs[target.last_held].next_held = j
    target.last_held = j


@kernel_helper
def block(arrays: KernelArrays, j: int) -> None:
    """Make a served job keep its server until its next station has a place, and note a deadlock."""
    s, job, stations = arrays.state[0], arrays.jobs[j], arrays.stations
    job.phase = BLOCKED
    _count_blocked(arrays, job, 1)
    hold(arrays, j, job.next_station)
    if s.has_blocking_loop and _is_stuck(arrays, stations[job.station]) and _find_deadlock(arrays):
        s.is_deadlocked = s.array_exhausted = 1


@kernel_helper
def _count_blocked(arrays: KernelArrays, job: Any, change: int) -> None:
    """Change the number of blocked servers at a job's station, for its class there too."""
    now, own = arrays.state[0].clock, stop_of(arrays, job).counters_index
    for index in (arrays.stations[job.station].counters_index, own):
        if index != NONE:
            counters = arrays.counters[index]
            counters.blocked_area += counters.blocked * (now - counters.blocked_since)
            counters.blocked, counters.blocked_since = counters.blocked + change, now


@kernel_helper
def release(arrays: KernelArrays, station: Any) -> None:
    """Give a station's free place, if it has one, to the job that has waited longest for it."""
    if station.first_held == NONE or would_block(arrays, station):
        return
    s, j = arrays.state[0], station.first_held
    job = arrays.jobs[j]
    station.first_held, station.expected, job.is_expected = job.next_held, station.expected + 1, 1
    if job.phase == BLOCKED:
        _count_blocked(arrays, job, -1)
        job.phase = RELEASED
    else:
        job.phase = RETURNING
    set_timer(s, arrays.nodes, j, s.clock, FINISH if job.phase == RELEASED else ARRIVAL)


@kernel_helper
def _is_stuck(arrays: KernelArrays, station: Any) -> bool:
    """Return whether all of a station's servers are blocked, and nobody is about to abandon it."""
    counters = arrays.counters[station.counters_index]
    may_abandon = station.patience_stream != NONE and station.capacity > station.servers
    return counters.blocked == station.servers and not may_abandon


@kernel_helper
def _find_deadlock(arrays: KernelArrays) -> bool:
    """Mark the stations that are stuck and wait only for each other, and return whether any are."""
    stations, jobs = arrays.stations, arrays.jobs
    for station in stations:
        station.in_deadlock = _is_stuck(arrays, station)
    has_changed = True
    while has_changed:
        has_changed = False
        for station in stations:
            j = NONE if station.in_deadlock else station.first_held
            while j != NONE:
                if jobs[j].phase == BLOCKED and stations[jobs[j].station].in_deadlock:
                    stations[jobs[j].station].in_deadlock, has_changed = 0, True
                j = jobs[j].next_held
    found = False
    for station in stations:
        found |= station.in_deadlock == 1
    return found
