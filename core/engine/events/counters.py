"""The kernel's bookkeeping: timers, variates, ledgers and the log."""

from typing import Any

from ..compiling import helper
from .heaps import push, remove
from .records import IN_DETAIL, LOG_LENGTH, RANK_SHIFT, STARTED, UNWATCHED, World


@helper
def set_timer(s: Any, nodes: Any, job: int, time: float, rank: int) -> None:
    s.sequence += 1
    key, tie = time + rank * s.nudge, (rank << RANK_SHIFT) + s.sequence
    s.calendar = push(nodes, s.calendar, 2 * job, key, tie)


@helper
def cancel_timer(s: Any, nodes: Any, job: int) -> None:
    s.calendar = remove(nodes, s.calendar, 2 * job)


@helper
def draw(s: Any, variates: Any, cursors: Any, stream: int) -> float:
    """One event takes at most one variate from a stream, so none runs dry within it."""
    place = cursors[stream]
    cursors[stream] = place + 1
    if place + 1 == variates.shape[1]:
        s.needs_care = 1
    return variates[stream, place]


@helper
def bring_up_to(ledger: Any, shares: Any, now: float) -> None:
    elapsed = now - ledger.clock
    shares[ledger.offset + ledger.present, 0] += elapsed
    ledger.work += elapsed * (ledger.backlog - 0.5 * ledger.busy * elapsed)
    ledger.backlog -= ledger.busy * elapsed
    ledger.clock = now


@helper
def count_arrival(s: Any, ledger: Any, shares: Any, admitted: bool, delayed: bool) -> None:
    bring_up_to(ledger, shares, s.clock)
    shares[ledger.offset + ledger.present, 1] += 1
    ledger.all_arrivals += 1
    if admitted:
        ledger.present += 1
        ledger.delayed += delayed
        ledger.highest = max(ledger.highest, ledger.present)
        if ledger.present == ledger.room:
            s.needs_care = 1
    else:
        count_loss(ledger)


@helper
def count_loss(ledger: Any) -> None:
    ledger.lost += 1
    ledger.all_lost += 1


@helper
def count_leaving(
    ledger: Any, shares: Any, now: float, wait: float, service: float, served: bool, gave_up: bool
) -> None:
    bring_up_to(ledger, shares, now)
    ledger.present -= 1
    ledger.lowest = min(ledger.lowest, ledger.present)
    ledger.left += 1
    ledger.wait += wait
    ledger.service += service
    ledger.departures += served
    ledger.abandoned += gave_up
    ledger.all_abandoned += gave_up
    if ledger.present == 0:
        ledger.backlog = 0.0


@helper
def note(world: World, kind: int, job: Any) -> None:
    s = world.state[0]
    if s.detail == UNWATCHED or (kind >= STARTED and s.detail != IN_DETAIL):
        return
    entry = world.log[s.logged & (LOG_LENGTH - 1)]
    here = world.ledgers[world.stations[job.station].ledger]
    entry.time, entry.kind, entry.customer = s.origin + s.clock, kind, job.number
    entry.station = job.station
    entry.source = job.source
    entry.seat = job.seat
    entry.size = job.size
    entry.bound_for = job.bound_for
    entry.present, entry.at_station = world.ledgers[0].present, here.present
    entry.backlog = here.backlog - here.busy * (s.clock - here.clock)
    s.logged += 1
