"""The kernel of a first-come first-served G/G/m/K station. It holds no randomness.

Under this discipline a customer's whole future is fixed on arrival: they take the server that
comes free first. So the station is two collections of departure times:

- `tree`, whose leaves are the times at which the servers run out of assigned customers, infinite
  for an idle one. A node has the earlier of its two children's, and `owners` says whose it is;
- `ring`, the earlier departures, in order, and then an infinite one. Each hands its server to a
  waiting customer, so the ring is as long as the queue.

A departure goes before an arrival at the same instant. Times count from `origin`, which moves up
when the station is empty and the clock is past `far`, so that it keeps its digits in any run.
"""

from typing import Any

import numpy as np

from .compiling import at, choose, helper, kernel

STATE = np.dtype(
    [
        *[(name, "f8") for name in ("origin", "clock", "last_arrival", "backlog", "far")],
        *[(name, "i8") for name in ("servers", "capacity", "present", "head", "tail", "cursor")],
        *[(name, "i8") for name in ("arrivals", "lost", "events")],
        # Since the last tally:
        *[(name, "f8") for name in ("wait", "service", "work")],
        *[(name, "i8") for name in ("departures", "lowest", "highest")],
        # If a watched station counts on leaving: the times of those who have left since the last
        # tally, and how many of them have not been handed over yet.
        *[(name, "f8") for name in ("wait_of_leavers", "service_of_leavers")],
        *[(name, "i8") for name in ("counts_on_leaving", "leavers")],
    ]
)

# Kept for a watched station only. Their times count from the start of the run.
_TIMES = [("wait", "f8"), ("service", "f8")]
DESK = np.dtype([("customer", "i8"), ("start", "f8"), *_TIMES])
TICKET = np.dtype([("customer", "i8"), ("server", "i8"), *_TIMES])
EVENT = np.dtype([("time", "f8"), ("present", "i8"), ("kind", "i8"), ("customer", "i8")])
ARRIVED, DEPARTED, TURNED_AWAY = range(3)
LOG_LENGTH = 4096

BLOCK_USED, TIME_REACHED, EVENTS_DONE, OUT_OF_ROOM = range(4)

Array = Any


@kernel
def advance(
    state: Array,
    gaps: Array,
    services: Array,
    waits: Array,
    finds: Array,
    tree: Array,
    owners: Array,
    idle: Array,
    ring: Array,
    time_at: Array,
    found: Array,
    watch: tuple[Array, Array, Array, Array] | None,
    stop: int,
    until: float,
    last_event: int,
) -> int:
    """Run until customer `stop` of the block is next, the next event is past `until`, or
    `last_event` events have happened in all. Returns why it stopped. There must be a customer left.

    Each customer's wait goes into `waits`, as -1 if they were turned away, and the number they
    find into `finds`. `idle[n]` is the server for an arrival who finds n present. `watch` holds who
    is at each server, a ticket beside each ring entry, the latest events, and room for the waits
    and services of those who leave.
    """
    s = state[0]
    origin, clock, backlog, servers, capacity = s.origin, s.clock, s.backlog, s.servers, s.capacity
    present, head, tail, cursor, events = s.present, s.head, s.tail, s.cursor, s.events
    wait_sum, service_sum, work, lowest, highest = s.wait, s.service, s.work, s.lowest, s.highest
    numbered, room, last_place = s.arrivals - cursor + 1, len(time_at) - 1, len(ring) - 1
    first, server, on_leaving = tree[1], owners[1], s.counts_on_leaving != 0
    arrival, departure = s.last_arrival + gaps[cursor], min(ring[head], first)
    # Read one ahead, so that a wrongly guessed branch is found out sooner.
    last = len(gaps) - 1
    next_gap = gaps[min(cursor + 1, last)]
    while True:
        now = min(arrival, departure)
        if origin + now > until:
            reason = TIME_REACHED
            break
        if events >= last_event:
            reason = EVENTS_DONE
            break
        elapsed = now - clock
        done = min(present, servers) * elapsed
        time_at[at(present)] += elapsed
        work += elapsed * (backlog - 0.5 * done)
        backlog -= done
        clock = now
        events += 1

        if departure <= arrival:
            present -= 1
            lowest = min(lowest, present)
            if present >= servers:
                if watch is not None:
                    ticket = watch[1][at(head)]
                    desk = watch[0][at(ticket.server)]
                    _log(watch[2], events, origin + now, present, DEPARTED, desk.customer)
                    if on_leaving:
                        _count_leaving(s, watch[3], desk)
                    _seat(desk, ticket.customer, origin + now, ticket.wait, ticket.service)
                head = choose(head == last_place, 0, head + 1)
                departure = min(ring[at(head)], first)
            else:
                if watch is not None:
                    desk = watch[0][at(server)]
                    _log(watch[2], events, origin + now, present, DEPARTED, desk.customer)
                    if on_leaving:
                        _count_leaving(s, watch[3], desk)
                idle[at(present)] = server
                first, server = _book(tree, owners, server, np.inf)
                departure = first
                backlog *= present > 0
            if watch is not None and on_leaving and s.leavers == watch[3].shape[1]:
                reason = BLOCK_USED
                break
            continue

        found[at(present)] += 1
        finds[at(cursor)] = present
        service, customer, kind = services[at(cursor)], numbered + cursor, ARRIVED
        if present == capacity:
            kind, waits[at(cursor)] = TURNED_AWAY, -1.0
            s.lost += 1
        else:
            backlog += service
            service_sum += service
            if present >= servers:
                if watch is not None:
                    ticket = watch[1][at(tail)]
                    ticket.customer, ticket.server = customer, server
                    ticket.wait, ticket.service = first - now, service
                ring[at(tail)] = first
                tail = choose(tail == last_place, 0, tail + 1)
                ring[at(tail)] = np.inf
                waits[at(cursor)] = first - now
                wait_sum += first - now
                first, server = _book(tree, owners, server, first + service)
            else:
                if (present == 0) & (now > s.far):
                    origin += now
                    now = clock = 0.0
                if watch is not None:
                    _seat(watch[0][at(idle[at(present)])], customer, origin + now, 0.0, service)
                waits[at(cursor)] = 0.0
                first, server = _book(tree, owners, idle[at(present)], now + service)
                departure = first
            present += 1
            highest = max(highest, present)
        if watch is not None:
            _log(watch[2], events, origin + now, present, kind, customer)
        s.last_arrival = now
        cursor += 1
        if cursor == stop or present == room:
            reason = OUT_OF_ROOM if present == room else BLOCK_USED
            break
        arrival, next_gap = now + next_gap, gaps[at(min(cursor + 1, last))]

    tree[1], owners[1] = first, server
    s.departures += events - s.events - (cursor - s.cursor)
    s.origin, s.clock, s.backlog = origin, clock, backlog
    s.present, s.head, s.tail, s.cursor, s.events = present, head, tail, cursor, events
    s.wait, s.service, s.work = wait_sum, service_sum, work
    s.lowest, s.highest, s.arrivals = lowest, highest, numbered + cursor - 1
    return reason


@helper
def _book(tree: Array, owners: Array, server: int, time: float) -> tuple[float, int]:
    """Set when a server comes free. Returns the root, which is left to the caller to store.

    The path up is known beforehand, so that unlike in a heap no branch depends on the times.
    """
    place = (len(tree) >> 1) + server
    while place > 1:
        tree[at(place)], owners[at(place)] = time, server
        other = tree[at(place ^ 1)]
        server = choose(other < time, owners[at(place ^ 1)], server)
        time = min(time, other)
        place >>= 1
    return time, server


@helper
def _seat(desk: Any, customer: int, start: float, wait: float, service: float) -> None:
    desk.customer, desk.start, desk.wait, desk.service = customer, start, wait, service


@helper
def _count_leaving(s: Any, times: Array, desk: Any) -> None:
    s.wait_of_leavers += desk.wait
    s.service_of_leavers += desk.service
    times[0, at(s.leavers)], times[1, at(s.leavers)] = desk.wait, desk.service
    s.leavers += 1


@helper
def _log(log: Array, events: int, time: float, present: int, kind: int, customer: int) -> None:
    entry = log[at((events - 1) & (LOG_LENGTH - 1))]
    entry.time, entry.present, entry.kind, entry.customer = time, present, kind, customer
