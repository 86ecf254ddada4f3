"""The kernel of a first-come first-served G/G/m/K station. It holds no randomness.

Under this discipline a customer's whole future is fixed on arrival: they take the server that
comes free first. So the station is two collections of departure times:

- `heap`, for each busy server, the time at which it runs out of assigned customers;
- `ring`, the earlier departures, in order. Each hands its server to a waiting customer, so the
  ring is as long as the queue.

A departure goes before an arrival at the same instant. Times count from `origin`, which moves up
whenever the station is empty, so that the clock keeps its digits however long the run.
"""

from typing import Any

import numpy as np

from .compiling import inlined, kernel

STATE = np.dtype(
    [
        *[(name, "f8") for name in ("origin", "clock", "last_arrival", "backlog")],
        *[(name, "i8") for name in ("servers", "capacity", "busy", "waiting", "head", "cursor")],
        *[(name, "i8") for name in ("arrivals", "lost", "events")],
        # Since the last tally:
        *[(name, "f8") for name in ("wait", "service", "work")],
        *[(name, "i8") for name in ("departures", "lowest", "highest")],
    ]
)

# Kept for a watched station only. Their times count from the start of the run.
DESK = np.dtype([("customer", "i8"), ("start", "f8"), ("end", "f8")])
TICKET = np.dtype([("customer", "i8"), ("end", "f8"), ("server", "i8")])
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
    heap: Array,
    ring: Array,
    time_at: Array,
    found: Array,
    watch: tuple[Array, Array, Array, Array] | None,
    stop: int,
    until: float,
    last_event: int,
) -> int:
    """Run until customer `stop` of the block is next, the next event is past `until`, or
    `last_event` events have happened in all. Returns why it stopped.

    Each customer's wait goes into `waits`, as -1 if they were turned away, and the number they
    find into `finds`. `watch` holds the server of each heap entry (the idle servers follow the busy
    ones), who is at each server, a ticket beside each ring entry, and the latest events.
    """
    s = state[0]
    origin, clock, last_arrival, backlog = s.origin, s.clock, s.last_arrival, s.backlog
    servers, capacity, busy, waiting = s.servers, s.capacity, s.busy, s.waiting
    head, cursor, events, departures = s.head, s.cursor, s.events, s.departures
    wait_sum, service_sum, work, lowest, highest = s.wait, s.service, s.work, s.lowest, s.highest
    numbered = s.arrivals - cursor + 1
    room = len(ring)
    reason = BLOCK_USED
    while cursor < stop:
        present = busy + waiting
        arrival = last_arrival + gaps[cursor]
        departure = ring[head] if waiting else heap[0] if busy else np.inf
        now = min(arrival, departure)
        if origin + now > until:
            reason = TIME_REACHED
            break
        if events >= last_event:
            reason = EVENTS_DONE
            break
        if present == room and arrival < departure:
            reason = OUT_OF_ROOM
            break
        elapsed = now - clock
        time_at[present] += elapsed
        work += elapsed * (backlog - 0.5 * busy * elapsed)
        backlog -= busy * elapsed
        clock = now
        kind, customer = ARRIVED, numbered + cursor

        if departure <= arrival:
            kind = DEPARTED
            departures += 1
            lowest = min(lowest, present - 1)
            if waiting:
                if watch is not None:
                    ticket = watch[2][head]
                    customer = watch[1][ticket.server].customer
                    _seat(watch[1][ticket.server], ticket.customer, origin + now, ticket.end)
                waiting -= 1
                head = head + 1 if head + 1 < room else 0
            else:
                busy -= 1
                if watch is not None:
                    tags = watch[0]
                    customer = watch[1][tags[0]].customer
                    tags[0], tags[busy] = tags[busy], tags[0]
                if busy:
                    _sift_down(heap, busy, heap[busy], watch)
                else:
                    backlog = 0.0
        else:
            found[present] += 1
            finds[cursor] = present
            service = services[cursor]
            if present == capacity:
                kind = TURNED_AWAY
                s.lost += 1
                waits[cursor] = -1.0
            else:
                highest = max(highest, present + 1)
                backlog += service
                service_sum += service
                if busy < servers:
                    if busy == 0:
                        origin += now
                        now = clock = 0.0
                    if watch is not None:
                        start = origin + now
                        _seat(watch[1][watch[0][busy]], customer, start, start + service)
                    _sift_up(heap, busy, now + service, watch)
                    busy += 1
                    waits[cursor] = 0.0
                else:
                    start = heap[0]
                    tail = head + waiting if head + waiting < room else head + waiting - room
                    ring[tail] = start
                    if watch is not None:
                        ticket = watch[2][tail]
                        ticket.customer, ticket.server = customer, watch[0][0]
                        ticket.end = origin + start + service
                    _sift_down(heap, busy, start + service, watch)
                    waiting += 1
                    wait_sum += start - now
                    waits[cursor] = start - now
            last_arrival = now
            cursor += 1

        if watch is not None:
            entry = watch[3][events & (LOG_LENGTH - 1)]
            entry.time, entry.present = origin + now, busy + waiting
            entry.kind, entry.customer = kind, customer
        events += 1

    s.origin, s.clock, s.last_arrival, s.backlog = origin, clock, last_arrival, backlog
    s.busy, s.waiting, s.head, s.cursor, s.events = busy, waiting, head, cursor, events
    s.wait, s.service, s.work, s.departures = wait_sum, service_sum, work, departures
    s.lowest, s.highest, s.arrivals = lowest, highest, numbered + cursor - 1
    return reason


@inlined
def _seat(desk: Any, customer: int, start: float, end: float) -> None:
    desk.customer, desk.start, desk.end = customer, start, end


@inlined
def _sift_up(heap: Array, place: int, time: float, watch: Any) -> None:
    """Put `time` at `place`, the new end of the heap, and let it rise."""
    while place and time < heap[(place - 1) >> 1]:
        parent = (place - 1) >> 1
        heap[place] = heap[parent]
        if watch is not None:
            watch[0][place], watch[0][parent] = watch[0][parent], watch[0][place]
        place = parent
    heap[place] = time


@inlined
def _sift_down(heap: Array, size: int, time: float, watch: Any) -> None:
    """Put `time` in place of the top of the heap, and let it sink."""
    place, child = 0, 1
    while child < size:
        child += heap[min(child + 1, size - 1)] < heap[child]
        if time <= heap[child]:
            break
        heap[place] = heap[child]
        if watch is not None:
            watch[0][place], watch[0][child] = watch[0][child], watch[0][place]
        place, child = child, 2 * child + 1
    heap[place] = time
