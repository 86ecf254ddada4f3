"""How customers enter the system and leave it, and when each source sends its next one."""

from typing import Any

import numpy as np

from ..compiling import kernel_helper
from .counters import (
    cancel_timer,
    count_arrival,
    count_leaving,
    free_job,
    new_job,
    next_variate,
    set_timer,
    value_by_state,
)
from .records import (
    ARRIVAL,
    COMING,
    NONE,
    NOT_PLACED,
    KernelArrays,
)
from .routing import choose_station, hold, would_block


@kernel_helper
def enter(arrays: KernelArrays, j: int) -> bool:
    """Choose the first station of a job from outside or from thinking; return whether it arrives.

    It does not if it visits no station, or if a class that never thinks has no place for it yet.
    """
    job = arrays.jobs[j]
    source = arrays.sources[job.source]
    if source.entry == NONE:
        return True
    first = choose_station(arrays, source.entry, NONE)
    if first == NONE:
        count_entry(arrays, job, True, False)
        count_exit(arrays, job, 0.0, True, False)
        recycle_job(arrays, j)
        return False
    job.station = first
    if source.arrival_stream == NONE and would_block(arrays, arrays.stations[first]):
        job.phase = NOT_PLACED
        hold(arrays, j, first)
        return False
    return True


@kernel_helper
def count_entry(arrays: KernelArrays, job: Any, admitted: bool, delayed: bool) -> None:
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
def count_exit(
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
def recycle_job(arrays: KernelArrays, j: int) -> None:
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
def follow_arrival_rates(arrays: KernelArrays, station: Any) -> None:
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
