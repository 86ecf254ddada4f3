"""The event loop: customers arrive, are admitted or lost, leave a station, and move on or exit."""

from typing import Any

import numpy as np

from ..compiling import kernel_helper, large_kernel
from .counters import (
    cancel_timer,
    count_arrival,
    count_leaving,
    count_loss,
    free_job,
    log_event,
    new_job,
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
    NOT_PLACED,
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
from .routing import block, choose_station, hold, release, stop_of, would_block
from .servers import end_absence, fail_or_resume, update_absence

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
        _count_exit(arrays, job, 0.0, True, False)
        log_event(arrays, EXITED, job)
        _recycle_job(arrays, j)
        return
    if job.phase == COMING and s.closed:
        arrays.sources[job.source].rate_table = NONE
        free_job(s, arrays.jobs, j)
        return
    if job.phase == MOVING:
        job.station = job.next_station
    elif job.phase == COMING and not _enter(arrays, j):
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
        _follow_arrival_rates(arrays, station)
    if station.discipline == FCFS or is_shared(station):
        assign_servers(arrays, station)
    elif not station.is_pending:
        station.next_pending, station.is_pending, s.pending = s.pending, 1, station_index


@kernel_helper
def _note_unlogged(s: Any, kind: int, customer: int, station: int) -> None:
    s.unlogged, s.unlogged_customer, s.unlogged_station = kind, customer, station


@kernel_helper
def _follow_arrival_rates(arrays: KernelArrays, station: Any) -> None:
    """Move the next arrival of each source whose rate has changed with the number present."""
    s, present = arrays.state[0], arrays.counters[station.counters_index].present
    for source in arrays.sources[station.first_source : station.end_source]:
        if source.rate_table == NONE:
            continue
        rate, job = value_by_state(arrays, source.rate_table, present), arrays.jobs[source.coming]
        if rate != source.rate and not source.batch_left:
            job.remaining = max(job.remaining - (s.clock - job.since) * source.rate, 1e-300)
            job.since = s.clock
            cancel_timer(s, arrays.nodes, source.coming)
            set_timer(s, arrays.nodes, source.coming, s.clock + job.remaining / rate, ARRIVAL)
        source.rate = rate


@kernel_helper
def _enter(arrays: KernelArrays, j: int) -> bool:
    """Choose the first station of a job from outside or from thinking; return whether it arrives.

    It does not if it visits no station, or if a class that never thinks has no place for it yet.
    """
    job = arrays.jobs[j]
    source = arrays.sources[job.source]
    if source.entry == NONE:
        return True
    first = choose_station(arrays, source.entry, NONE)
    if first == NONE:
        _count_entry(arrays, job, True, False)
        _count_exit(arrays, job, 0.0, True, False)
        _recycle_job(arrays, j)
        return False
    job.station = first
    if source.arrival_stream == NONE and would_block(arrays, arrays.stations[first]):
        job.phase = NOT_PLACED
        hold(arrays, j, first)
        return False
    return True


@kernel_helper
def _count_entry(arrays: KernelArrays, job: Any, admitted: bool, delayed: bool) -> None:
    """Count a customer into their class and the system, and schedule their source's next one."""
    s, source = arrays.state[0], arrays.sources[job.source]
    s.arrivals += 1
    job.number, job.entered, job.waited_before = s.arrivals, s.clock, 0.0
    job.next_station = NONE
    arrays.outcomes[2, s.new_arrivals] = arrays.counters[0].present
    s.new_arrivals += 1
    s.array_exhausted |= s.new_arrivals == arrays.outcomes.shape[1]
    if job.phase == COMING and not source.population:
        _schedule_arrival(arrays, new_job(s, arrays.jobs), job.source)
    for index in (source.counters_index, source.class_counters):
        if index != NONE:
            count_arrival(s, arrays.counters[index], arrays.histograms, admitted, delayed)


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
        _count_entry(arrays, job, admitted, delayed)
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
        _count_exit(arrays, job, 0.0, False, False)
    log_event(arrays, LOST, job)
    _recycle_job(arrays, j)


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
        _count_exit(arrays, job, service, served, not served)
    log_event(arrays, DEPARTED if served else ABANDONED, job)
    if returns_to != NONE:
        job.phase, job.station = RETURNING, returns_to
        set_timer(s, arrays.nodes, j, s.clock, ARRIVAL)
    elif exits:
        _recycle_job(arrays, j)
    else:
        job.phase = MOVING
        set_timer(s, arrays.nodes, j, s.clock + station.delay, ARRIVAL)
    release(arrays, station)


@kernel_helper
def _count_exit(
    arrays: KernelArrays, job: Any, service: float, served: bool, abandoned: bool
) -> None:
    """Count a customer out of their class or network, and add their times to `outcomes`.

    In a network `service` is ignored: all the time not spent waiting counts, delays included.
    """
    s, source = arrays.state[0], arrays.sources[job.source]
    if source.counters_index == 0:
        service = max(s.clock - job.entered - job.waited_before, 0.0)
    for index in (source.counters_index, source.class_counters):
        if index != NONE:
            counters = arrays.counters[index]
            count_leaving(
                counters, arrays.histograms, s.clock, job.waited_before, service, served, abandoned
            )
    arrays.outcomes[0, s.new_exits], arrays.outcomes[1, s.new_exits] = job.waited_before, service
    s.new_exits += 1
    s.array_exhausted |= s.new_exits == arrays.outcomes.shape[1]


@kernel_helper
def _recycle_job(arrays: KernelArrays, j: int) -> None:
    """Free a job that has left, or with a finite population schedule its return.

    A run that has taken over more customers than its population has members frees the surplus.
    """
    source = arrays.sources[arrays.jobs[j].source]
    if source.is_closed or arrays.counters[0].present < source.population:
        _schedule_arrival(arrays, j, arrays.jobs[j].source)
    else:
        free_job(arrays.state[0], arrays.jobs, j)


@kernel_helper
def _schedule_arrival(arrays: KernelArrays, j: int, index: int) -> None:
    """Make job `j` the next arrival of the source at `index`, whose last has just come or left.

    It comes at once if that one's batch has more members, and else after an interarrival time. An
    infinite time means that the source has no more arrivals, and frees the job.
    """
    s, job, source = arrays.state[0], arrays.jobs[j], arrays.sources[index]
    job.phase, job.source, job.station = COMING, index, source.station
    if source.batch_stream != NONE:
        if not source.batch_left:
            source.batch_left = next_variate(
                s, arrays.variates, arrays.cursors, source.batch_stream
            )
        source.batch_left -= 1
    interarrival = 0.0
    if not source.batch_left and source.arrival_stream != NONE:
        interarrival = next_variate(s, arrays.variates, arrays.cursors, source.arrival_stream)
        if interarrival == np.inf:
            free_job(s, arrays.jobs, j)
            return
    if source.rate_table != NONE:
        source.coming, job.remaining, job.since = j, interarrival, s.clock
        interarrival = interarrival / source.rate if interarrival else 0.0
    set_timer(s, arrays.nodes, j, s.clock + interarrival, ARRIVAL)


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
