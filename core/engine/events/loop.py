"""The event loop: customers come, are let in or lost, leave a station, and go on or out."""

from typing import Any

from ..compiling import helper, large_kernel
from .counters import count_arrival, count_leaving, count_loss, draw, note, set_timer
from .disciplines import choose, end_slice, end_slot, is_shared, join, withdraw
from .heaps import remove
from .records import (
    ARRIVAL,
    ARRIVED,
    CLOCK,
    COMING,
    DEPARTED,
    FCFS,
    FREE,
    GAVE_UP,
    MOVING,
    NONE,
    PLACED,
    RANK_SHIFT,
    SERVING,
    SLICE,
    TURNED_AWAY,
    WENT_OUT,
    World,
)

NEEDS_CARE, ARRIVALS_DONE, TIME_REACHED, EVENTS_DONE, NOTHING_LEFT = range(5)


@large_kernel
def advance(world: World, last_arrival: int, until: float, last_event: int) -> int:
    """Run until there have been so many arrivals or events, the next event is past `until`, or a
    stream or an array is used up. Returns why it stopped.

    A station chooses whom to serve once everybody who comes at that instant is there.
    """
    s, nodes = world.state[0], world.nodes
    while True:
        due = s.calendar
        rank = nodes[due].tie >> RANK_SHIFT if due != NONE else SLICE
        time = max(nodes[due].key - rank * s.nudge, s.clock)
        if s.pending != NONE and (rank > ARRIVAL or time > s.clock + s.nudge):
            station = world.stations[s.pending]
            s.pending, station.is_pending = station.next_pending, 0
            choose(world, station)
            continue
        if s.needs_care:
            return NEEDS_CARE
        if s.arrivals >= last_arrival:
            return ARRIVALS_DONE
        if due == NONE:
            return NOTHING_LEFT
        if s.origin + time > until:
            return TIME_REACHED
        if s.events >= last_event:
            return EVENTS_DONE
        s.clock, s.calendar = time, remove(nodes, due, due)
        if s.clock > s.horizon and 8 * (s.events - s.rebased) >= s.used:
            _rebase(world)
        s.events += 1
        s.interrupted = 0
        _handle(world, due >> 1, rank)


@helper
def _handle(world: World, j: int, rank: int) -> None:
    s, job = world.state[0], world.jobs[j]
    if job.phase == MOVING and job.bound_for == NONE:
        _go_out(world, job, 0.0, True, False)
        note(world, WENT_OUT, job)
        _release(s, world.jobs, j)
        return
    if job.phase == COMING and s.closed:
        _release(s, world.jobs, j)
        return
    if job.phase == MOVING:
        job.station = job.bound_for
    place, station = job.station, world.stations[job.station]
    if job.phase == COMING or job.phase == MOVING or job.phase == PLACED:
        _arrive(world, station, j)
    elif job.phase == CLOCK:
        s.interrupted = NONE
        end_slot(world, station)
    elif rank == SLICE:
        s.interrupted = job.number
        end_slice(world, station, j)
    else:
        _leave(world, station, j)
    if station.discipline == FCFS or is_shared(station):
        choose(world, station)
    elif not station.is_pending:
        station.next_pending, station.is_pending, s.pending = s.pending, 1, place


@helper
def _arrive(world: World, station: Any, j: int) -> None:
    s, job, variates, cursors = world.state[0], world.jobs[j], world.variates, world.cursors
    source = world.sources[job.source]
    here = world.ledgers[station.ledger]
    from_outside = job.phase != MOVING
    # Drawn for those who are lost too, so that two models with one seed see the same customers.
    stream = station.service_stream if source.service_stream == NONE else source.service_stream
    job.size = job.left = draw(s, variates, cursors, stream)
    impatient = station.patience_stream != NONE
    patience = draw(s, variates, cursors, station.patience_stream) if impatient else 0.0
    job.arrived, job.since, job.waited, job.begun, job.seat = s.clock, s.clock, 0.0, 0, NONE
    admitted, delayed = here.present < station.capacity, here.present >= station.servers
    if from_outside:
        s.arrivals += 1
        job.number, job.entered, job.waited_before = s.arrivals, s.clock, 0.0
        job.bound_for = NONE
        world.outcomes[2, s.came] = world.ledgers[0].present
        s.came += 1
        s.needs_care |= s.came == world.outcomes.shape[1]
        if job.phase == COMING and not source.finite:
            _expect(world, _new_job(s, world.jobs), job.source)
        if source.ledger != NONE:
            count_arrival(s, world.ledgers[source.ledger], world.shares, admitted, delayed)
    if admitted:
        join(world, station, j, patience)
    count_arrival(s, here, world.shares, admitted, delayed)
    if admitted:
        here.backlog += job.size
        note(world, ARRIVED, job)
        return
    if not from_outside:
        count_loss(world.ledgers[source.ledger])
        _go_out(world, job, 0.0, False, False)
    note(world, TURNED_AWAY, job)
    _retire(world, j)


@helper
def _leave(world: World, station: Any, j: int) -> None:
    """At the end of a service, or of the customer's patience."""
    s, job, here = world.state[0], world.jobs[j], world.ledgers[station.ledger]
    served = job.phase == SERVING
    withdraw(world, station, j)
    service = job.size if served else 0.0
    count_leaving(here, world.shares, s.clock, job.waited, service, served, not served)
    if here.present and not served:
        here.backlog -= job.size
    job.waited_before += job.waited
    job.bound_for = _route(world, station) if served else NONE
    gone = job.bound_for == NONE and not (served and station.delay)
    if gone:
        _go_out(world, job, service, served, not served)
    note(world, DEPARTED if served else GAVE_UP, job)
    if gone:
        _retire(world, j)
    else:
        job.phase = MOVING
        set_timer(s, world.nodes, j, s.clock + station.delay, ARRIVAL)


@helper
def _route(world: World, station: Any) -> int:
    chance = 0.0
    if station.routing_stream != NONE:
        chance = draw(world.state[0], world.variates, world.cursors, station.routing_stream)
    for route in world.routes[station.first_route : station.end_route]:
        if chance < route.up_to:
            return route.station
    return NONE


@helper
def _go_out(world: World, job: Any, service: float, served: bool, gave_up: bool) -> None:
    """Count a customer out of their class or network, where a link's delay counts as service."""
    s, ledger = world.state[0], world.sources[job.source].ledger
    if ledger == 0:
        service = max(s.clock - job.entered - job.waited_before, 0.0)
    if ledger != NONE:
        whole = world.ledgers[ledger]
        count_leaving(whole, world.shares, s.clock, job.waited_before, service, served, gave_up)
    world.outcomes[0, s.went], world.outcomes[1, s.went] = job.waited_before, service
    s.went += 1
    s.needs_care |= s.went == world.outcomes.shape[1]


@helper
def _retire(world: World, j: int) -> None:
    source = world.jobs[j].source
    if world.sources[source].finite:
        _expect(world, j, source)
    else:
        _release(world.state[0], world.jobs, j)


@helper
def _expect(world: World, j: int, source: int) -> None:
    s, job = world.state[0], world.jobs[j]
    job.phase, job.source, job.station = COMING, source, world.sources[source].station
    gap = draw(s, world.variates, world.cursors, world.sources[source].gap_stream)
    set_timer(s, world.nodes, j, s.clock + gap, ARRIVAL)


@helper
def _new_job(s: Any, jobs: Any) -> int:
    """Free jobs are a list, linked by their `station`."""
    j = s.free
    if j == NONE:
        j, s.used = s.used, s.used + 1
        s.needs_care |= s.used == len(jobs)
    else:
        s.free = jobs[j].station
    return j


@helper
def _release(s: Any, jobs: Any, j: int) -> None:
    jobs[j].phase, jobs[j].station, s.free = FREE, s.free, j


@helper
def _rebase(world: World) -> None:
    s = world.state[0]
    now = s.clock
    for j in range(s.used):
        job = world.jobs[j]
        job.entered, job.arrived, job.since = job.entered - now, job.arrived - now, job.since - now
        world.nodes[2 * j].key -= now
    for station in world.stations:
        station.updated, station.slot_end = station.updated - now, station.slot_end - now
    for ledger in world.ledgers:
        ledger.clock -= now
    s.origin, s.clock, s.rebased = s.origin + now, 0.0, s.events
