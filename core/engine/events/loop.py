"""The event loop: customers arrive, are admitted or lost, leave a station, and move on or exit."""

from typing import Any

from ..compiling import kernel_helper, large_kernel
from .counters import (
    count_arrival,
    count_leaving,
    count_loss,
    free_job,
    log_event,
    next_variate,
    set_timer,
    value_by_state,
)
from .disciplines import assign_servers, end_quantum, end_slot, enqueue, is_shared, remove_job
from .heaps import remove
from .records import (
    ABANDONED,
    ARRIVAL,
    ARRIVED,
    COMING,
    DEPARTED,
    EXITED,
    FAILED,
    FCFS,
    HELD,
    INITIAL,
    LOST,
    MOVING,
    NONE,
    QUANTUM_END,
    QUANTUM_ENDED,
    RANK_SHIFT,
    READY,
    RELEASED,
    REPAIRED,
    RETURNING,
    SERVER_TIMER,
    SERVING,
    SETUP,
    SETUP_ENDED,
    SLOT_ENDED,
    SLOT_TIMER,
    VACATION_ENDED,
    WAITING,
    KernelArrays,
)
from .routing import block, choose_station, release, stop_of, would_block
from .servers import end_absence, fail_or_resume, update_absence
from .sources import count_entry, count_exit, enter, follow_arrival_rates, recycle_job

ARRAY_EXHAUSTED, ARRIVALS_DONE, TIME_REACHED, EVENTS_DONE, NOTHING_LEFT = range(5)
"""The reasons why `advance` stops."""


@large_kernel
def advance(arrays: KernelArrays, last_arrival: int, until: float, last_event: int) -> int:
    """Simulate events until a limit is reached, and return the reason for stopping.

    The limits are `last_arrival` arrivals or `last_event` events since the start, a next event past
    `until`, an exhausted stream or array, and an empty calendar. Where the order matters, a
    station chooses whom to serve only after all the arrivals of that instant.
    """
    s, nodes = arrays.state[0], arrays.nodes
    while True:
        due = s.calendar
        rank = nodes[due].tie >> RANK_SHIFT if due != NONE else QUANTUM_END
        time = max(nodes[due].key - rank * s.rank_offset, s.clock)
        if s.pending != NONE and (rank > ARRIVAL or time > s.clock + s.rank_offset):
            station = arrays.stations[s.pending]
            s.pending, station.is_pending = station.next_pending, 0
            assign_servers(arrays, station)
            continue
        if s.array_exhausted:
            return ARRAY_EXHAUSTED
        if s.arrivals >= last_arrival:
            return ARRIVALS_DONE
        if due == NONE:
            return NOTHING_LEFT
        if s.origin + time > until:
            return TIME_REACHED
        if s.events >= last_event:
            return EVENTS_DONE
        s.clock, s.calendar = time, remove(nodes, due, due)
        if s.clock > s.rebase_time and 8 * (s.events - s.last_rebase) >= s.jobs_used:
            _rebase(arrays)
        s.events += 1
        s.unlogged = 0
        _handle_event(arrays, due >> 1, rank)


@kernel_helper
def _handle_event(arrays: KernelArrays, j: int, rank: int) -> None:
    """Carry out the event of job `j`'s timer, and have the job's station choose whom to serve."""
    s, job = arrays.state[0], arrays.jobs[j]
    if job.phase == MOVING and job.next_station == NONE:
        count_exit(arrays, job, 0.0, True, False)
        log_event(arrays, EXITED, job)
        recycle_job(arrays, j)
        return
    if job.phase == COMING and s.closed:
        arrays.sources[job.source].rate_table = NONE
        free_job(s, arrays.jobs, j)
        return
    if job.phase == MOVING:
        job.station = job.next_station
    elif job.phase == COMING and not enter(arrays, j):
        return
    station_index, station = job.station, arrays.stations[job.station]
    if job.phase == COMING or job.phase == MOVING or job.phase in (INITIAL, RETURNING):
        _arrive(arrays, station, j)
    elif job.phase == SLOT_TIMER:
        _note_unlogged(s, SLOT_ENDED, 0, station_index)
        end_slot(arrays, station)
    elif job.phase == SERVER_TIMER:
        kind = SETUP_ENDED if station.absence == SETUP else VACATION_ENDED
        _note_unlogged(s, kind, 0, station_index)
        free_job(s, arrays.jobs, j)
        end_absence(arrays, station)
    elif rank != QUANTUM_END:
        if job.phase == WAITING or _may_move_on(arrays, station, j):
            _leave(arrays, station, j)
    elif station.up_stream == NONE:
        _note_unlogged(s, QUANTUM_ENDED, job.number, station_index)
        end_quantum(arrays, station, j)
    else:
        is_broken = arrays.servers[station.first_server + job.server].is_broken
        _note_unlogged(s, REPAIRED if is_broken else FAILED, job.number, station_index)
        fail_or_resume(arrays, station, j)
    if station.takes_breaks:
        update_absence(arrays, station, station_index)
    if station.end_source:
        follow_arrival_rates(arrays, station)
    if station.discipline == FCFS or is_shared(station):
        assign_servers(arrays, station)
    elif not station.is_pending:
        station.next_pending, station.is_pending, s.pending = s.pending, 1, station_index


@kernel_helper
def _note_unlogged(s: Any, kind: int, customer: int, station: int) -> None:
    s.unlogged, s.unlogged_customer, s.unlogged_station = kind, customer, station


@kernel_helper
def _arrive(arrays: KernelArrays, station: Any, j: int) -> None:
    """Admit job `j` to a station or lose it. The job comes from outside or from another station.

    This draws the job's service time and patience. An arrival from outside also schedules its
    source's next arrival, unless the population is finite.
    """
    s, job, variates, cursors = arrays.state[0], arrays.jobs[j], arrays.variates, arrays.cursors
    source, stop = arrays.sources[job.source], stop_of(arrays, job)
    counters = arrays.counters[station.counters_index]
    station.expected, job.is_expected = station.expected - job.is_expected, 0
    from_outside = job.phase != MOVING
    # Drawn for lost customers too, so that two models with one seed see the same customers.
    job.size = job.remaining = next_variate(s, variates, cursors, stop.service_stream)
    impatient = station.patience_stream != NONE
    patience = next_variate(s, variates, cursors, station.patience_stream) if impatient else 0.0
    job.arrived, job.since, job.waited, job.has_started, job.server = s.clock, s.clock, 0.0, 0, NONE
    admitted, delayed = counters.present < station.capacity, counters.present >= station.servers
    delayed |= station.absence != READY
    admitted &= not would_block(arrays, station)
    if station.join_stream != NONE and job.phase != INITIAL:
        uniform = next_variate(s, variates, cursors, station.join_stream)
        admitted &= uniform < value_by_state(arrays, station.join_table, counters.present)
    if from_outside:
        count_entry(arrays, job, admitted, delayed)
    if stop.counters_index != NONE:
        count_arrival(s, arrays.counters[stop.counters_index], arrays.histograms, admitted, delayed)
    if admitted:
        enqueue(arrays, station, j, patience)
    count_arrival(s, counters, arrays.histograms, admitted, delayed)
    if admitted:
        counters.workload += job.size
        log_event(arrays, ARRIVED, job)
        return
    if not from_outside:
        count_loss(arrays.counters[source.counters_index])
        if source.class_counters != NONE:
            count_loss(arrays.counters[source.class_counters])
        count_exit(arrays, job, 0.0, False, False)
    log_event(arrays, LOST, job)
    recycle_job(arrays, j)


@kernel_helper
def _may_move_on(arrays: KernelArrays, station: Any, j: int) -> bool:
    """Choose the next station of a served job, and return whether it can go there now.

    The time for which a released job was blocked becomes part of its service time.
    """
    s, job = arrays.state[0], arrays.jobs[j]
    if job.phase == RELEASED:
        job.phase, job.size = SERVING, s.clock - job.since
        return True
    source = arrays.sources[job.source]
    to = choose_station(arrays, source.first_stop + job.station, job.station)
    job.next_station, job.ends_cycle = to, 0
    if not s.keeps_places or station.delay:
        return True
    if to == NONE and source.arrival_stream == NONE and not s.closed:
        to = job.next_station = choose_station(arrays, source.entry, job.station)
        job.ends_cycle = to != NONE
    if to == NONE:
        return True
    if to != job.station and would_block(arrays, arrays.stations[to]):
        _note_unlogged(s, HELD, job.number, job.station)
        block(arrays, j)
        return False
    arrays.stations[to].expected += 1
    job.is_expected = 1
    return True


@kernel_helper
def _leave(arrays: KernelArrays, station: Any, j: int) -> None:
    """Take job `j` from its station at the end of its service or patience, and send it on."""
    s, job, counters = arrays.state[0], arrays.jobs[j], arrays.counters[station.counters_index]
    served, own = job.phase == SERVING, stop_of(arrays, job).counters_index
    remove_job(arrays, station, j)
    service = job.size if served else 0.0
    for index in (station.counters_index, own):
        if index != NONE:
            count_leaving(
                arrays.counters[index],
                arrays.histograms,
                s.clock,
                job.waited,
                service,
                served,
                not served,
            )
    if counters.present and not served:
        counters.workload -= job.size
    job.waited_before += job.waited
    returns_to = job.next_station if served and job.ends_cycle else NONE
    if returns_to != NONE or not served:
        job.next_station = NONE
    exits = job.next_station == NONE and not (served and station.delay)
    if exits:
        count_exit(arrays, job, service, served, not served)
    log_event(arrays, DEPARTED if served else ABANDONED, job)
    if returns_to != NONE:
        job.phase, job.station = RETURNING, returns_to
        set_timer(s, arrays.nodes, j, s.clock, ARRIVAL)
    elif exits:
        recycle_job(arrays, j)
    else:
        job.phase = MOVING
        set_timer(s, arrays.nodes, j, s.clock + station.delay, ARRIVAL)
    release(arrays, station)


@kernel_helper
def _rebase(arrays: KernelArrays) -> None:
    """Move the time origin up to the clock, and shift every stored time to match."""
    s = arrays.state[0]
    now = s.clock
    for j in range(s.jobs_used):
        job = arrays.jobs[j]
        job.entered, job.arrived, job.since = job.entered - now, job.arrived - now, job.since - now
        arrays.nodes[2 * j].key -= now
    for station in arrays.stations:
        station.virtual_updated -= now
        station.slot_end -= now
        station.work_updated -= now
        station.absent_since -= now
    for server in arrays.servers:
        server.since -= now
    for counters in arrays.counters:
        counters.clock -= now
        counters.blocked_since -= now
    s.origin, s.clock, s.last_rebase = s.origin + now, 0.0, s.events
