"""Who is served when. A discipline is an order of the waiting jobs, and a rule for preemption.

Under sharing (PS and GPS), a station's `virtual_time` is the service that one unit of weight has
received, and a job's key is the virtual time at which it ends. Under random order, a job's key is
the virtual time plus an exponential variate. The exponential has no memory, so each waiting job is
equally likely to have the least key.
"""

from typing import Any

import numpy as np

from ..compiling import kernel_helper
from .counters import (
    advance_counters,
    cancel_timer,
    log_event,
    next_variate,
    set_timer,
    value_by_state,
)
from .heaps import push, remove
from .records import (
    EARLY_PATIENCE,
    FCFS,
    FINISH,
    GPS,
    INTERRUPTED,
    LATE_PATIENCE,
    LCFS,
    LCFS_PR,
    MAX_NUMBERED_SERVERS,
    NONE,
    PRIORITY,
    PRIORITY_PR,
    PS,
    QUANTUM_END,
    READY,
    RR,
    RR_SLOTS,
    SERVING,
    SIRO,
    SIZE_PRIORITY,
    SIZE_PRIORITY_PR,
    SJF,
    SRPT,
    STARTED,
    UNWATCHED,
    WAITING,
    WFQ,
    KernelArrays,
)
from .servers import begin_work, end_work, follow_service_rate

_ROUNDING = 1e-9
"""A remaining service below this fraction of a quantum counts as finished."""


@kernel_helper
def enqueue(arrays: KernelArrays, station: Any, j: int, patience: float) -> None:
    """Add an admitted job to the waiting heap, and start the timer of its patience.

    The job must not yet be counted as present.
    """
    s, nodes, job = arrays.state[0], arrays.nodes, arrays.jobs[j]
    source, rule = arrays.sources[job.source], station.discipline
    s.sequence += 1
    key, tie = 0.0, s.sequence
    if rule in (LCFS, LCFS_PR):
        tie = -tie
    elif rule in (SJF, SRPT):
        key = job.size
    elif rule in (PRIORITY, PRIORITY_PR):
        key = source.priority
    elif rule in (SIZE_PRIORITY, SIZE_PRIORITY_PR):
        key = _rank_by_size(arrays, station, job.size)
    elif rule == SIRO:
        key = station.virtual_time + next_variate(
            s, arrays.variates, arrays.cursors, station.random_order_stream
        )
    elif rule == PS:
        _advance_virtual_time(arrays, station)
        key = station.virtual_time + job.size
        if station.service_table != NONE:
            job.waited = -station.work_done
    elif rule in (GPS, WFQ):
        _advance_virtual_time(arrays, station)
        key = source.finish_tag = (
            max(station.virtual_time, source.finish_tag) + job.size / source.weight
        )
    job.phase = SERVING if is_shared(station) else WAITING
    if rule == RR_SLOTS:
        source.waiting = push(nodes, source.waiting, 2 * j + 1, key, tie)
    else:
        station.waiting = push(nodes, station.waiting, 2 * j + 1, key, tie)
    if station.patience_stream != NONE:
        set_timer(
            s, nodes, j, s.clock + patience, EARLY_PATIENCE if rule == FCFS else LATE_PATIENCE
        )


@kernel_helper
def _rank_by_size(arrays: KernelArrays, station: Any, size: float) -> float:
    """Return the number of a station's cutoffs that lie below a service time."""
    table, rank = arrays.tables[station.cutoff_table], 0
    while rank <= table.last and arrays.table_values[table.offset + rank] < size:
        rank += 1
    return float(rank)


@kernel_helper
def is_shared(station: Any) -> bool:
    """Return whether a station serves its jobs all at once, by PS or GPS."""
    return station.discipline == PS or station.discipline == GPS


@kernel_helper
def remove_job(arrays: KernelArrays, station: Any, j: int) -> None:
    """Remove a job whose service or patience has ended, and complete its waiting time.

    The job must still be counted as present.
    """
    s, nodes, job = arrays.state[0], arrays.nodes, arrays.jobs[j]
    if is_shared(station):
        if station.service_table != NONE:  # `waited` has held minus the `work_done` at arrival
            _advance_virtual_time(arrays, station)
            job.size = min(max(job.waited + station.work_done, 0.0), s.clock - job.arrived)
        station.virtual_time, station.virtual_updated = (
            max(station.virtual_time, nodes[2 * j + 1].key),
            s.clock,
        )
        station.waiting, station.timed_job = remove(nodes, station.waiting, 2 * j + 1), NONE
        extra_time = s.clock - job.arrived - job.size
        job.waited = extra_time if extra_time > 4e-15 * (s.clock + job.size) else 0.0
    elif job.phase == SERVING:
        if station.speed_varies:
            end_work(arrays, station, j)
        _free_server(arrays, station, j)
    else:
        job.waited += s.clock - job.since
        if station.discipline == RR_SLOTS:
            source = arrays.sources[job.source]
            source.waiting = remove(nodes, source.waiting, 2 * j + 1)
        else:
            station.waiting = remove(nodes, station.waiting, 2 * j + 1)
    if arrays.counters[station.counters_index].present == 1 and station.virtual_time:
        station.virtual_time = station.work_done = 0.0
        if station.discipline == GPS or station.discipline == WFQ:
            for source in arrays.sources:
                source.finish_tag = 0.0


@kernel_helper
def assign_servers(arrays: KernelArrays, station: Any) -> None:
    """Start and preempt services at a station as its discipline demands."""
    s, nodes, rule = arrays.state[0], arrays.nodes, station.discipline
    counters = arrays.counters[station.counters_index]
    if is_shared(station):
        _set_sharing_timer(arrays, station)
    elif rule == RR_SLOTS:
        _serve_slot(arrays, station)
    elif station.absence == READY:
        while station.waiting != NONE:
            first = station.waiting
            if station.busy == station.servers:
                if not (
                    LCFS_PR <= rule <= PRIORITY_PR
                    and _should_preempt(s, nodes, rule, first, station.preemptible)
                ):
                    break
                _preempt(arrays, station, station.preemptible >> 1)
            station.waiting = remove(nodes, station.waiting, first)
            if rule == SIRO:
                station.virtual_time = nodes[first].key
            _start_service(arrays, station, first >> 1)
        if station.service_table != NONE:
            follow_service_rate(arrays, station)
    advance_counters(counters, arrays.histograms, s.clock)
    counters.busy = station.busy


@kernel_helper
def end_quantum(arrays: KernelArrays, station: Any, j: int) -> None:
    """Send a job whose round-robin quantum has ended to the back of the queue."""
    s, job = arrays.state[0], arrays.jobs[j]
    job.remaining -= station.quantum
    _suspend(arrays, station, j)
    s.sequence += 1
    station.waiting = push(arrays.nodes, station.waiting, 2 * j + 1, 0.0, s.sequence)


@kernel_helper
def end_slot(arrays: KernelArrays, station: Any) -> None:
    """End the current slot. An unfinished job returns to the front of its class's queue."""
    s, nodes, j = arrays.state[0], arrays.nodes, station.timed_job
    # Rounding can make the timer fire slightly early. The slot would then restart for ever.
    station.slot_timer_set, station.slot_end = 0, min(station.slot_end, s.clock)
    if station.busy == 0:
        return
    job = arrays.jobs[j]
    job.remaining = nodes[2 * j].key - s.clock
    cancel_timer(s, nodes, j)
    if job.remaining <= _ROUNDING * station.quantum:
        set_timer(s, nodes, j, s.clock, FINISH)
        return
    _suspend(arrays, station, j)
    source = arrays.sources[job.source]
    source.waiting = push(nodes, source.waiting, 2 * j + 1, 0.0, nodes[2 * j + 1].tie)


@kernel_helper
def _should_preempt(s: Any, nodes: Any, rule: int, waiting: int, served: int) -> bool:
    """Return whether the job of heap node `waiting` should interrupt that of node `served`."""
    if rule == SRPT:
        return nodes[waiting].key < nodes[served - 1].key - s.clock
    if rule == LCFS_PR:
        return nodes[waiting].tie < -nodes[served].tie
    return nodes[waiting].key < -nodes[served].key


@kernel_helper
def _start_service(arrays: KernelArrays, station: Any, j: int) -> None:
    """Start or resume job `j`'s service, and set the timer for its end or its quantum's."""
    s, nodes, job, rule = arrays.state[0], arrays.nodes, arrays.jobs[j], station.discipline
    if station.patience_stream != NONE and not job.has_started:
        cancel_timer(s, nodes, j)
    job.waited += s.clock - job.since
    job.since, job.phase, job.has_started = s.clock, SERVING, 1
    station.busy += 1
    if station.speed_varies:
        begin_work(arrays, station, j)
    elif rule == RR and job.remaining > station.quantum * (1 + _ROUNDING):
        set_timer(s, nodes, j, s.clock + station.quantum, QUANTUM_END)
    else:
        set_timer(s, nodes, j, s.clock + job.remaining, FINISH)
    if LCFS_PR <= rule <= PRIORITY_PR:
        node = nodes[2 * j + 1]
        key = s.origin + s.clock + job.remaining if rule == SRPT else node.key
        station.preemptible = push(nodes, station.preemptible, 2 * j + 1, -key, -node.tie)
    if s.log_level != UNWATCHED:
        if station.first_server == NONE:
            server = 0
            while server < MAX_NUMBERED_SERVERS and station.server_mask >> server & 1:
                server += 1
            job.server = server if server < MAX_NUMBERED_SERVERS else NONE
            station.server_mask |= (server < MAX_NUMBERED_SERVERS) << server
        log_event(arrays, STARTED, job)


@kernel_helper
def _free_server(arrays: KernelArrays, station: Any, j: int) -> None:
    station.busy -= 1
    if LCFS_PR <= station.discipline <= PRIORITY_PR:
        station.preemptible = remove(arrays.nodes, station.preemptible, 2 * j + 1)
    if arrays.jobs[j].server != NONE:
        station.server_mask &= ~(1 << arrays.jobs[j].server)


@kernel_helper
def _suspend(arrays: KernelArrays, station: Any, j: int) -> None:
    """Stop job `j`'s service and mark it as waiting. The caller puts it in a heap."""
    s, job = arrays.state[0], arrays.jobs[j]
    _free_server(arrays, station, j)
    log_event(arrays, INTERRUPTED, job)
    job.phase, job.since, job.server = WAITING, s.clock, NONE


@kernel_helper
def _preempt(arrays: KernelArrays, station: Any, j: int) -> None:
    """Interrupt job `j`'s service, and put it back in the waiting heap."""
    s, nodes, job = arrays.state[0], arrays.nodes, arrays.jobs[j]
    job.remaining = nodes[2 * j].key - s.clock
    cancel_timer(s, nodes, j)
    _suspend(arrays, station, j)
    key = job.remaining if station.discipline == SRPT else -nodes[2 * j + 1].key
    station.waiting = push(nodes, station.waiting, 2 * j + 1, key, -nodes[2 * j + 1].tie)


@kernel_helper
def _advance_virtual_time(arrays: KernelArrays, station: Any) -> None:
    """Bring a station's virtual time up to the clock.

    WFQ follows the GPS that it imitates, in which a class drops out when its work is done.
    """
    now, present = arrays.state[0].clock, arrays.counters[station.counters_index].present
    elapsed, station.virtual_updated = now - station.virtual_updated, now
    if station.discipline == PS:
        if present and station.service_table == NONE:
            station.virtual_time += elapsed * min(station.servers / present, 1.0)
        elif present:
            station.virtual_time += elapsed * station.speed
            station.work_done += elapsed * min(station.servers / present, 1.0)
        return
    while elapsed > 0:
        weight, nearest = _active_weight(arrays, station)
        if weight == 0:
            return
        step = min((nearest - station.virtual_time) * weight, elapsed)
        station.virtual_time = nearest if step < elapsed else station.virtual_time + step / weight
        elapsed -= step


@kernel_helper
def _active_weight(arrays: KernelArrays, station: Any) -> tuple[float, float]:
    """Return the total weight of the classes with work, and the earliest of their finish tags."""
    weight, nearest = 0.0, np.inf
    for source in arrays.sources:
        if source.finish_tag > station.virtual_time:
            weight, nearest = weight + source.weight, min(nearest, source.finish_tag)
    return weight, nearest


@kernel_helper
def _set_sharing_timer(arrays: KernelArrays, station: Any) -> None:
    """Move a PS or GPS station's one timer to the job that will finish first.

    This also updates the station's virtual time and its number of busy servers.
    """
    s, nodes = arrays.state[0], arrays.nodes
    present = arrays.counters[station.counters_index].present
    _advance_virtual_time(arrays, station)  # a lost arrival has not advanced it
    if station.timed_job != NONE:
        cancel_timer(s, nodes, station.timed_job)
    station.timed_job, station.busy = station.waiting >> 1, min(present, station.servers)
    if present:
        is_ps = station.discipline == PS
        slowdown = present / station.busy if is_ps else _active_weight(arrays, station)[0]
        if station.service_table != NONE:
            station.speed = value_by_state(arrays, station.service_table, present) / present
            slowdown = 1 / station.speed
        owed = max(nodes[station.waiting].key - station.virtual_time, 0.0)
        set_timer(s, nodes, station.timed_job, s.clock + owed * slowdown, FINISH)


@kernel_helper
def _serve_slot(arrays: KernelArrays, station: Any) -> None:
    """Find the current slot, and start the next job of its class if the server is free.

    The slots cycle from time 0, but their timer, which is job 0, is set only while a customer is
    present. A source's weight is the length of its slot.
    """
    s, nodes, sources = arrays.state[0], arrays.nodes, arrays.sources
    if arrays.counters[station.counters_index].present == 0:
        if station.slot_timer_set:
            cancel_timer(s, nodes, 0)
        station.slot_timer_set = 0
        return
    if not station.slot_timer_set:
        cycle = 0.0
        for source in sources:
            cycle += source.weight
        station.slot_end += max(np.floor((s.clock - station.slot_end) / cycle), 0.0) * cycle
        for _ in range(2 * len(sources)):  # bounded, since a slot may be lost in rounding
            if station.slot_end <= s.clock:
                station.slot = (station.slot + 1) % len(sources)
                station.slot_end += sources[station.slot].weight
        station.slot_timer_set = 1
        set_timer(s, nodes, 0, max(station.slot_end, s.clock), QUANTUM_END)
    source = sources[station.slot]
    if station.busy == 0 and source.waiting != NONE:
        station.timed_job = source.waiting >> 1
        source.waiting = remove(nodes, source.waiting, source.waiting)
        _start_service(arrays, station, station.timed_job)
