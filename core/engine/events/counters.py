"""The general kernel's bookkeeping: jobs, timers, variates, counters and the log."""

from typing import Any

from ..compiling import kernel_helper
from .heaps import push, remove
from .records import (
    FREE,
    IN_DETAIL,
    LOG_LENGTH,
    LOST,
    NONE,
    RANK_SHIFT,
    STARTED,
    UNWATCHED,
    KernelArrays,
)


@kernel_helper
def new_job(s: Any, jobs: Any) -> int:
    """Return the index of an unused job. Free jobs form a list, linked by their `station`.

    One event takes at most two, so the array is enlarged while one is still unused.
    """
    j = s.first_free
    if j == NONE:
        j, s.jobs_used = s.jobs_used, s.jobs_used + 1
        s.array_exhausted |= s.jobs_used + 1 >= len(jobs)
    else:
        s.first_free = jobs[j].station
    return j


@kernel_helper
def free_job(s: Any, jobs: Any, j: int) -> None:
    """Put a job on the list of unused ones."""
    jobs[j].phase, jobs[j].station, s.first_free = FREE, s.first_free, j


@kernel_helper
def value_by_state(arrays: KernelArrays, table: int, present: int) -> float:
    """Return a table's value for a number present."""
    return arrays.table_values[
        arrays.tables[table].offset + min(present, arrays.tables[table].last)
    ]


@kernel_helper
def set_timer(s: Any, nodes: Any, job: int, time: float, rank: int) -> None:
    """Put a job's next event on the calendar. The `rank` orders events at the same time."""
    s.sequence += 1
    key, tie = time + rank * s.rank_offset, (rank << RANK_SHIFT) + s.sequence
    s.calendar = push(nodes, s.calendar, 2 * job, key, tie)


@kernel_helper
def cancel_timer(s: Any, nodes: Any, job: int) -> None:
    """Take a job's next event off the calendar."""
    s.calendar = remove(nodes, s.calendar, 2 * job)


@kernel_helper
def next_variate(s: Any, variates: Any, cursors: Any, stream: int) -> float:
    """Return a stream's next variate, and ask for a refill if that was the last.

    One event takes at most one variate from a stream, so no stream runs out within an event.
    """
    cursor = cursors[stream]
    cursors[stream] = cursor + 1
    if cursor + 1 == variates.shape[1]:
        s.array_exhausted = 1
    return variates[stream, cursor]


@kernel_helper
def advance_counters(counters: Any, histograms: Any, now: float) -> None:
    """Bring the counters up to `now`: the time in this state, the workload and its area."""
    elapsed = now - counters.clock
    histograms[counters.offset + counters.present, 0] += elapsed
    counters.workload_area += elapsed * (counters.workload - 0.5 * counters.busy * elapsed)
    counters.workload -= counters.busy * elapsed
    counters.clock = now


@kernel_helper
def count_arrival(s: Any, counters: Any, histograms: Any, admitted: bool, delayed: bool) -> None:
    """Count an arrival, who is lost unless `admitted`, and finds no free server if `delayed`.

    An admitted customer is added to the number present.
    """
    advance_counters(counters, histograms, s.clock)
    histograms[counters.offset + counters.present, 1] += 1
    counters.total_arrivals += 1
    if admitted:
        counters.busy_periods += counters.present == 0
        counters.present += 1
        counters.delayed += delayed
        counters.highest = max(counters.highest, counters.present)
        if counters.present == counters.max_present:
            s.array_exhausted = 1
    else:
        count_loss(counters)


@kernel_helper
def count_loss(counters: Any) -> None:
    """Count a lost customer."""
    counters.lost += 1
    counters.total_lost += 1


@kernel_helper
def count_leaving(
    counters: Any,
    histograms: Any,
    now: float,
    wait: float,
    service: float,
    served: bool,
    abandoned: bool,
) -> None:
    """Take a customer off the number present, and add their times to the totals.

    A customer who is lost inside a network is neither `served` nor `abandoned`.
    """
    advance_counters(counters, histograms, now)
    counters.present -= 1
    counters.lowest = min(counters.lowest, counters.present)
    counters.left += 1
    counters.wait += wait
    counters.service += service
    counters.departures += served
    counters.abandoned += abandoned
    counters.total_abandoned += abandoned
    if counters.present == 0:
        counters.workload = 0.0


@kernel_helper
def log_event(arrays: KernelArrays, kind: int, job: Any) -> None:
    """Write an event of a job to the log, if the log level includes its kind."""
    s = arrays.state[0]
    if s.log_level == UNWATCHED or (kind >= STARTED and s.log_level != IN_DETAIL):
        return
    entry = arrays.log[s.log_count & (LOG_LENGTH - 1)]
    counters = arrays.counters[arrays.stations[job.station].counters_index]
    entry.time, entry.kind, entry.customer = s.origin + s.clock, kind, job.number
    entry.station = job.station
    entry.source = job.source
    entry.server = job.server
    entry.size = job.size
    entry.balked = kind == LOST and counters.present < arrays.stations[job.station].capacity
    entry.next_station = job.next_station
    entry.present, entry.at_station = arrays.counters[0].present, counters.present
    entry.workload = counters.workload - counters.busy * (s.clock - counters.clock)
    s.log_count += 1
