"""Servers that differ in speed, fail, follow a total rate by state, set up or take vacations.

Such a station's `remaining` times are work, which a server does at its speed. With a rate by state
all who are in service share one speed, so the station's `work_done` is the work that each has
received, a job's key in the heap `preemptible` is the `work_done` at which it ends, and only the
first job has a timer.
"""

from typing import Any

from ..compiling import kernel_helper
from .counters import cancel_timer, new_job, next_variate, set_timer, value_by_state
from .heaps import push, remove
from .records import (
    FINISH,
    NONE,
    OFF,
    QUANTUM_END,
    READY,
    SERVER_TIMER,
    SETUP,
    VACATION,
    KernelArrays,
)

_ROUNDING = 1e-9
"""A server whose working time ends within this fraction of a service finishes that service."""


@kernel_helper
def begin_work(arrays: KernelArrays, station: Any, j: int) -> None:
    """Begin job `j`'s service at a station whose speed varies. Distinct servers are chosen here."""
    s, job = arrays.state[0], arrays.jobs[j]
    if station.first_server != NONE:
        index = station.first_server
        while station.server_mask >> arrays.servers[index].next_choice & 1:
            index += 1
        job.server = arrays.servers[index].next_choice
        station.server_mask |= 1 << job.server
        arrays.servers[station.first_server + job.server].since = s.clock
    if station.service_table == NONE:
        speed = arrays.servers[station.first_server + job.server].speed
        _set_work_timer(arrays, station, j, job.remaining / speed)
    else:
        _advance_work(arrays, station)
        s.sequence += 1
        key = station.work_done + job.remaining
        station.preemptible = push(arrays.nodes, station.preemptible, 2 * j + 1, key, s.sequence)


@kernel_helper
def end_work(arrays: KernelArrays, station: Any, j: int) -> None:
    """End a service that `begin_work` began, and make the job's size the time that it took."""
    s, job = arrays.state[0], arrays.jobs[j]
    job.size = max(s.clock - job.arrived - job.waited, 0.0)
    if station.first_server != NONE:
        _wear(arrays.servers[station.first_server + job.server], s.clock)
    if station.service_table != NONE:
        station.work_done, station.work_updated = arrays.nodes[2 * j + 1].key, s.clock
        station.preemptible = remove(arrays.nodes, station.preemptible, 2 * j + 1)
        station.timed_job = NONE
        if station.preemptible == NONE:
            station.work_done = 0.0


@kernel_helper
def follow_service_rate(arrays: KernelArrays, station: Any) -> None:
    """Share the total rate for the number present among those in service, and move the timer."""
    if station.busy == 0 or _is_broken(arrays, station):
        return
    s, present = arrays.state[0], arrays.counters[station.counters_index].present
    _advance_work(arrays, station)
    station.speed = value_by_state(arrays, station.service_table, present) / station.busy
    if station.timed_job != NONE:
        cancel_timer(s, arrays.nodes, station.timed_job)
    station.timed_job = station.preemptible >> 1
    owed = max(arrays.nodes[station.preemptible].key - station.work_done, 0.0)
    _set_work_timer(arrays, station, station.timed_job, owed / station.speed)


@kernel_helper
def fail_or_resume(arrays: KernelArrays, station: Any, j: int) -> None:
    """Break down the server of job `j`, or at the end of its repair resume the service."""
    s, job = arrays.state[0], arrays.jobs[j]
    server = arrays.servers[station.first_server + job.server]
    if station.service_table != NONE:
        _advance_work(arrays, station)
    stream = station.up_stream if server.is_broken else station.repair_stream
    time = next_variate(s, arrays.variates, arrays.cursors, stream)
    server.since, server.is_broken = s.clock, 1 - server.is_broken
    if server.is_broken:
        job.remaining -= server.up_left * server.speed
        set_timer(s, arrays.nodes, j, s.clock + time, QUANTUM_END)
        return
    server.up_left, station.timed_job = time, NONE
    if station.service_table == NONE:
        _set_work_timer(arrays, station, j, job.remaining / server.speed)


@kernel_helper
def update_absence(arrays: KernelArrays, station: Any, index: int) -> None:
    """Send away a server that finds nobody, and set up one that is off and has a customer.

    `index` is that of the station. Once a closed run is empty, no further vacation begins.
    """
    s, is_empty = arrays.state[0], arrays.counters[station.counters_index].present == 0
    if station.absence == READY and is_empty:
        is_over = s.closed and arrays.counters[0].present == 0
        stream = NONE if is_over else station.vacation_stream
        station.absence = OFF if stream == NONE else VACATION
    elif station.absence == OFF and not is_empty:
        stream = station.setup_stream
        station.absence = READY if stream == NONE else SETUP
    else:
        return
    station.absent_since = s.clock
    if stream != NONE:
        j = new_job(s, arrays.jobs)
        arrays.jobs[j].phase, arrays.jobs[j].station = SERVER_TIMER, index
        length = next_variate(s, arrays.variates, arrays.cursors, stream)
        set_timer(s, arrays.nodes, j, s.clock + length, FINISH)


@kernel_helper
def end_absence(arrays: KernelArrays, station: Any) -> None:
    """End a setup or a vacation. `update_absence` then decides what the server does next."""
    has_customers = arrays.counters[station.counters_index].present > 0
    station.absence = OFF if station.absence == VACATION and has_customers else READY


@kernel_helper
def _set_work_timer(arrays: KernelArrays, station: Any, j: int, duration: float) -> None:
    """Set job `j`'s timer for the end of its service, or for a failure that comes first."""
    s, rank = arrays.state[0], FINISH
    if station.up_stream != NONE:
        server = arrays.servers[station.first_server + arrays.jobs[j].server]
        _wear(server, s.clock)
        if server.up_left < duration * (1 - _ROUNDING):
            duration, rank = server.up_left, QUANTUM_END
    set_timer(s, arrays.nodes, j, s.clock + duration, rank)


@kernel_helper
def _wear(server: Any, now: float) -> None:
    """Take the time that a server has just worked off its time to failure."""
    server.up_left, server.since = max(server.up_left - (now - server.since), 0.0), now


@kernel_helper
def _is_broken(arrays: KernelArrays, station: Any) -> bool:
    """Return whether the one server of a station with a rate by state is under repair."""
    return station.up_stream != NONE and arrays.servers[station.first_server].is_broken == 1


@kernel_helper
def _advance_work(arrays: KernelArrays, station: Any) -> None:
    """Bring the `work_done` of a station with a rate by state up to the clock."""
    now = arrays.state[0].clock
    if station.preemptible != NONE and not _is_broken(arrays, station):
        station.work_done += (now - station.work_updated) * station.speed
    station.work_updated = now
