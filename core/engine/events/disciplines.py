"""Who is served when. A discipline is an order of the waiting line, and a rule for interrupting.

Under sharing, `virtual` is the service that one unit of weight has had, and a job's key is the
virtual time at which it ends. Under random order every job has an exponential lot on such a clock:
having no memory, the least of them is equally likely to be anybody's.
"""

from typing import Any

import numpy as np

from ..compiling import helper
from .counters import bring_up_to, cancel_timer, draw, note, set_timer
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
    NONE,
    PRIORITY,
    PRIORITY_PR,
    PS,
    RR,
    RR_SLOTS,
    SEATS,
    SERVING,
    SIRO,
    SJF,
    SLICE,
    SRPT,
    STARTED,
    UNWATCHED,
    WAITING,
    WFQ,
    World,
)

_ROUNDING = 1e-9
"""Of a quantum: so little service is finished, and not kept for another turn."""


@helper
def join(world: World, station: Any, j: int, patience: float) -> None:
    """Put a job that has been let in, but not yet counted, in the line."""
    s, nodes, job = world.state[0], world.nodes, world.jobs[j]
    source, rule = world.sources[job.source], station.discipline
    s.sequence += 1
    key, tie = 0.0, s.sequence
    if rule in (LCFS, LCFS_PR):
        tie = -tie
    elif rule in (SJF, SRPT):
        key = job.size
    elif rule in (PRIORITY, PRIORITY_PR):
        key = source.priority
    elif rule == SIRO:
        key = station.virtual + draw(s, world.variates, world.cursors, station.lottery_stream)
    elif rule == PS:
        _run_virtual_clock(world, station)
        key = station.virtual + job.size
    elif rule in (GPS, WFQ):
        _run_virtual_clock(world, station)
        key = source.last_tag = max(station.virtual, source.last_tag) + job.size / source.weight
    job.phase = SERVING if is_shared(station) else WAITING
    if rule == RR_SLOTS:
        source.line = push(nodes, source.line, 2 * j + 1, key, tie)
    else:
        station.line = push(nodes, station.line, 2 * j + 1, key, tie)
    if station.patience_stream != NONE:
        set_timer(
            s, nodes, j, s.clock + patience, EARLY_PATIENCE if rule == FCFS else LATE_PATIENCE
        )


@helper
def is_shared(station: Any) -> bool:
    return station.discipline == PS or station.discipline == GPS


@helper
def withdraw(world: World, station: Any, j: int) -> None:
    """Take away a job whose service or patience has ended, before it is counted as gone."""
    s, nodes, job = world.state[0], world.nodes, world.jobs[j]
    if is_shared(station):
        station.virtual, station.updated = max(station.virtual, nodes[2 * j + 1].key), s.clock
        station.line, station.timed = remove(nodes, station.line, 2 * j + 1), NONE
        slowed = s.clock - job.arrived - job.size
        job.waited = slowed if slowed > 4e-15 * (s.clock + job.size) else 0.0
    elif job.phase == SERVING:
        _vacate(world, station, j)
    else:
        job.waited += s.clock - job.since
        if station.discipline == RR_SLOTS:
            source = world.sources[job.source]
            source.line = remove(nodes, source.line, 2 * j + 1)
        else:
            station.line = remove(nodes, station.line, 2 * j + 1)
    if world.ledgers[station.ledger].present == 1 and station.virtual:
        station.virtual = 0.0
        if station.discipline == GPS or station.discipline == WFQ:
            for source in world.sources:
                source.last_tag = 0.0


@helper
def choose(world: World, station: Any) -> None:
    """Start, and interrupt, whoever the discipline says."""
    s, nodes, rule = world.state[0], world.nodes, station.discipline
    ledger = world.ledgers[station.ledger]
    if is_shared(station):
        _time_first_to_end(world, station)
    elif rule == RR_SLOTS:
        _serve_slot(world, station)
    else:
        while station.line != NONE:
            first = station.line
            if station.busy == station.servers:
                if station.serving == NONE or not _outranks(s, nodes, rule, first, station.serving):
                    break
                _interrupt(world, station, station.serving >> 1)
            station.line = remove(nodes, station.line, first)
            if rule == SIRO:
                station.virtual = nodes[first].key
            _start(world, station, first >> 1)
    bring_up_to(ledger, world.shares, s.clock)
    ledger.busy = station.busy


@helper
def end_slice(world: World, station: Any, j: int) -> None:
    """Under round robin, send the job to the back."""
    s, job = world.state[0], world.jobs[j]
    job.left -= station.quantum
    _send_back(world, station, j)
    s.sequence += 1
    station.line = push(world.nodes, station.line, 2 * j + 1, 0.0, s.sequence)


@helper
def end_slot(world: World, station: Any) -> None:
    s, nodes, j = world.state[0], world.nodes, station.timed
    # Rounding can make the timer fire a hair early. The slot would then be started again for ever.
    station.ticking, station.slot_end = 0, min(station.slot_end, s.clock)
    if station.busy == 0:
        return
    job = world.jobs[j]
    job.left = nodes[2 * j].key - s.clock
    cancel_timer(s, nodes, j)
    if job.left <= _ROUNDING * station.quantum:
        set_timer(s, nodes, j, s.clock, FINISH)
        return
    _send_back(world, station, j)
    source = world.sources[job.source]
    source.line = push(nodes, source.line, 2 * j + 1, 0.0, nodes[2 * j + 1].tie)


@helper
def _outranks(s: Any, nodes: Any, rule: int, waiting: int, served: int) -> bool:
    if rule == SRPT:
        return nodes[waiting].key < nodes[served - 1].key - s.clock
    if rule == LCFS_PR:
        return nodes[waiting].tie < -nodes[served].tie
    return nodes[waiting].key < -nodes[served].key


@helper
def _start(world: World, station: Any, j: int) -> None:
    s, nodes, job, rule = world.state[0], world.nodes, world.jobs[j], station.discipline
    if station.patience_stream != NONE and not job.begun:
        cancel_timer(s, nodes, j)
    job.waited += s.clock - job.since
    job.since, job.phase, job.begun = s.clock, SERVING, 1
    station.busy += 1
    if rule == RR and job.left > station.quantum * (1 + _ROUNDING):
        set_timer(s, nodes, j, s.clock + station.quantum, SLICE)
    else:
        set_timer(s, nodes, j, s.clock + job.left, FINISH)
    if LCFS_PR <= rule <= PRIORITY_PR:
        node = nodes[2 * j + 1]
        key = s.origin + s.clock + job.left if rule == SRPT else node.key
        station.serving = push(nodes, station.serving, 2 * j + 1, -key, -node.tie)
    if s.detail != UNWATCHED:
        seat = 0
        while seat < SEATS and station.seats >> seat & 1:
            seat += 1
        job.seat = seat if seat < SEATS else NONE
        station.seats |= (seat < SEATS) << seat
        note(world, STARTED, job)


@helper
def _vacate(world: World, station: Any, j: int) -> None:
    station.busy -= 1
    if LCFS_PR <= station.discipline <= PRIORITY_PR:
        station.serving = remove(world.nodes, station.serving, 2 * j + 1)
    if world.jobs[j].seat != NONE:
        station.seats &= ~(1 << world.jobs[j].seat)


@helper
def _send_back(world: World, station: Any, j: int) -> None:
    s, job = world.state[0], world.jobs[j]
    _vacate(world, station, j)
    note(world, INTERRUPTED, job)
    job.phase, job.since, job.seat = WAITING, s.clock, NONE


@helper
def _interrupt(world: World, station: Any, j: int) -> None:
    s, nodes, job = world.state[0], world.nodes, world.jobs[j]
    job.left = nodes[2 * j].key - s.clock
    cancel_timer(s, nodes, j)
    _send_back(world, station, j)
    key = job.left if station.discipline == SRPT else -nodes[2 * j + 1].key
    station.line = push(nodes, station.line, 2 * j + 1, key, -nodes[2 * j + 1].tie)


@helper
def _run_virtual_clock(world: World, station: Any) -> None:
    """Up to now. Fair queueing follows the sharing that it imitates, whose classes drop out."""
    now, present = world.state[0].clock, world.ledgers[station.ledger].present
    elapsed, station.updated = now - station.updated, now
    if station.discipline == PS:
        if present:
            station.virtual += elapsed * min(station.servers / present, 1.0)
        return
    while elapsed > 0:
        weight, nearest = _backlogged(world, station)
        if weight == 0:
            return
        step = min((nearest - station.virtual) * weight, elapsed)
        station.virtual = nearest if step < elapsed else station.virtual + step / weight
        elapsed -= step


@helper
def _backlogged(world: World, station: Any) -> tuple[float, float]:
    """The weight of the classes that have work, and the virtual time when one first has none."""
    weight, nearest = 0.0, np.inf
    for source in world.sources:
        if source.last_tag > station.virtual:
            weight, nearest = weight + source.weight, min(nearest, source.last_tag)
    return weight, nearest


@helper
def _time_first_to_end(world: World, station: Any) -> None:
    s, nodes, present = world.state[0], world.nodes, world.ledgers[station.ledger].present
    _run_virtual_clock(world, station)  # an arrival who was turned away has not
    if station.timed != NONE:
        cancel_timer(s, nodes, station.timed)
    station.timed, station.busy = station.line >> 1, min(present, station.servers)
    if present:
        alone = station.discipline == PS
        slowness = present / station.busy if alone else _backlogged(world, station)[0]
        owed = max(nodes[station.line].key - station.virtual, 0.0)
        set_timer(s, nodes, station.timed, s.clock + owed * slowness, FINISH)


@helper
def _serve_slot(world: World, station: Any) -> None:
    """The slots turn from time 0, but their clock, the first job, is set only while it matters.

    A source's weight is the length of its slot.
    """
    s, nodes, sources = world.state[0], world.nodes, world.sources
    if world.ledgers[station.ledger].present == 0:
        if station.ticking:
            cancel_timer(s, nodes, 0)
        station.ticking = 0
        return
    if not station.ticking:
        cycle = 0.0
        for source in sources:
            cycle += source.weight
        station.slot_end += max(np.floor((s.clock - station.slot_end) / cycle), 0.0) * cycle
        for _ in range(2 * len(sources)):  # bounded, since a slot may be lost in rounding
            if station.slot_end <= s.clock:
                station.slot = (station.slot + 1) % len(sources)
                station.slot_end += sources[station.slot].weight
        station.ticking = 1
        set_timer(s, nodes, 0, max(station.slot_end, s.clock), SLICE)
    source = sources[station.slot]
    if station.busy == 0 and source.line != NONE:
        station.timed = source.line >> 1
        source.line = remove(nodes, source.line, source.line)
        _start(world, station, station.timed)
