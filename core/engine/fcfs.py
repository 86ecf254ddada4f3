"""The kernel of a first-come first-served G/G/m/K station. It holds no randomness.

Under this discipline a customer's whole future is fixed on arrival: they take the server that comes
free first. So the station is two collections of departure times:

- `tree` is a tournament tree. Its leaves are the times at which the servers run out of assigned
  customers, infinite for an idle server. Each node has the earlier of its two children's times,
  and `tree_servers` has the server to which that time belongs.
- `ring` is a ring buffer of the earlier departures, in order, followed by an infinite one. Each of
  these hands its server to a waiting customer, so the ring is as long as the queue.

A departure goes before an arrival at the same instant. Times count from `origin`, which moves up
when the station is empty and the clock is past `rebase_time`, so that the clock keeps its precision
in a run of any length.
"""

from typing import Any

import numpy as np

from .compiling import kernel, kernel_helper, select, unsigned

STATE = np.dtype(
    [
        *[(name, "f8") for name in ("origin", "clock", "last_arrival", "workload", "rebase_time")],
        *[(name, "i8") for name in ("servers", "capacity", "present", "head", "tail", "cursor")],
        *[(name, "i8") for name in ("arrivals", "lost", "events")],
        # Since the last tally:
        *[(name, "f8") for name in ("wait", "service", "workload_area")],
        *[(name, "i8") for name in ("departures", "lowest", "highest")],
        # With `counts_on_leaving`: the total times of the customers who have left since the last
        # tally, and the number of departed customers whose times the caller has yet to collect.
        *[(name, "f8") for name in ("departed_wait", "departed_service")],
        *[(name, "i8") for name in ("counts_on_leaving", "departed_count")],
    ]
)

# Only a watched run keeps these records. Their times count from the start of the run.
_TIMES = [("wait", "f8"), ("service", "f8")]
IN_SERVICE = np.dtype([("customer", "i8"), ("start", "f8"), *_TIMES])
QUEUED = np.dtype([("customer", "i8"), ("server", "i8"), *_TIMES])
EVENT = np.dtype([("time", "f8"), ("present", "i8"), ("kind", "i8"), ("customer", "i8")])
ARRIVED, DEPARTED, LOST = range(3)
LOG_LENGTH = 4096
"""The number of latest events that the log keeps. It must be a power of two."""

BLOCK_USED, TIME_REACHED, EVENTS_DONE, ARRAYS_FULL = range(4)
"""The reasons why `advance` stops."""

Array = Any


@kernel
def advance(
    state: Array,
    interarrivals: Array,
    services: Array,
    waits: Array,
    present_at_arrival: Array,
    tree: Array,
    tree_servers: Array,
    idle: Array,
    ring: Array,
    time_at: Array,
    arrivals_at: Array,
    watch: tuple[Array, Array, Array, Array] | None,
    stop: int,
    until: float,
    last_event: int,
) -> int:
    """Simulate events until a limit is reached, and return the reason for stopping.

    The limits are that customer `stop` of the block is next, that the next event is past `until`,
    that `last_event` events have happened in all, and that an array is full. The block of
    `interarrivals` and `services` must have at least one customer left.

    For each customer, `waits` gets the waiting time, or -1 for a loss, and `present_at_arrival`
    gets the number already there. `time_at[n]` adds up the time with n present, and
    `arrivals_at[n]` counts the arrivals who find n present. `idle[n]` is the server that such an
    arrival takes.

    `watch` is None unless the run is watched. It holds an `IN_SERVICE` record for each server, a
    `QUEUED` record beside each entry of the ring, the log of the latest events, and an array for
    the waits and services of departed customers.
    """
    s = state[0]
    origin, clock, workload = s.origin, s.clock, s.workload
    servers, capacity = s.servers, s.capacity
    present, head, tail, cursor, events = s.present, s.head, s.tail, s.cursor, s.events
    wait_sum, service_sum, workload_area = s.wait, s.service, s.workload_area
    lowest, highest = s.lowest, s.highest
    first_customer, max_present, ring_end = s.arrivals - cursor + 1, len(time_at) - 1, len(ring) - 1
    first_free, server, on_leaving = tree[1], tree_servers[1], s.counts_on_leaving != 0
    arrival, departure = s.last_arrival + interarrivals[cursor], min(ring[head], first_free)
    # Read one ahead, so that a mispredicted branch is detected sooner.
    last = len(interarrivals) - 1
    next_interarrival = interarrivals[min(cursor + 1, last)]
    while True:
        now = min(arrival, departure)
        if origin + now > until:
            reason = TIME_REACHED
            break
        if events >= last_event:
            reason = EVENTS_DONE
            break
        elapsed = now - clock
        work_done = min(present, servers) * elapsed
        time_at[unsigned(present)] += elapsed
        workload_area += elapsed * (workload - 0.5 * work_done)
        workload -= work_done
        clock = now
        events += 1

        if departure <= arrival:
            present -= 1
            lowest = min(lowest, present)
            if present >= servers:
                if watch is not None:
                    queued = watch[1][unsigned(head)]
                    in_service = watch[0][unsigned(queued.server)]
                    _log(watch[2], events, origin + now, present, DEPARTED, in_service.customer)
                    if on_leaving:
                        _count_leaving(s, watch[3], in_service)
                    _start_service(
                        in_service, queued.customer, origin + now, queued.wait, queued.service
                    )
                head = select(head == ring_end, 0, head + 1)
                departure = min(ring[unsigned(head)], first_free)
            else:
                if watch is not None:
                    in_service = watch[0][unsigned(server)]
                    _log(watch[2], events, origin + now, present, DEPARTED, in_service.customer)
                    if on_leaving:
                        _count_leaving(s, watch[3], in_service)
                idle[unsigned(present)] = server
                first_free, server = _set_free_time(tree, tree_servers, server, np.inf)
                departure = first_free
                workload *= present > 0
            if watch is not None and on_leaving and s.departed_count == watch[3].shape[1]:
                reason = BLOCK_USED
                break
            continue

        arrivals_at[unsigned(present)] += 1
        present_at_arrival[unsigned(cursor)] = present
        service, customer, kind = services[unsigned(cursor)], first_customer + cursor, ARRIVED
        if present >= capacity:
            kind, waits[unsigned(cursor)] = LOST, -1.0
            s.lost += 1
        else:
            workload += service
            service_sum += service
            if present >= servers:
                if watch is not None:
                    queued = watch[1][unsigned(tail)]
                    queued.customer, queued.server = customer, server
                    queued.wait, queued.service = first_free - now, service
                ring[unsigned(tail)] = first_free
                tail = select(tail == ring_end, 0, tail + 1)
                ring[unsigned(tail)] = np.inf
                waits[unsigned(cursor)] = first_free - now
                wait_sum += first_free - now
                first_free, server = _set_free_time(
                    tree, tree_servers, server, first_free + service
                )
            else:
                if (present == 0) & (now > s.rebase_time):
                    origin += now
                    now = clock = 0.0
                if watch is not None:
                    _start_service(
                        watch[0][unsigned(idle[unsigned(present)])],
                        customer,
                        origin + now,
                        0.0,
                        service,
                    )
                waits[unsigned(cursor)] = 0.0
                first_free, server = _set_free_time(
                    tree, tree_servers, idle[unsigned(present)], now + service
                )
                departure = first_free
            present += 1
            highest = max(highest, present)
        if watch is not None:
            _log(watch[2], events, origin + now, present, kind, customer)
        s.last_arrival = now
        cursor += 1
        if cursor == stop or present == max_present:
            reason = ARRAYS_FULL if present == max_present else BLOCK_USED
            break
        arrival, next_interarrival = (
            now + next_interarrival,
            interarrivals[unsigned(min(cursor + 1, last))],
        )

    tree[1], tree_servers[1] = first_free, server
    s.departures += events - s.events - (cursor - s.cursor)
    s.origin, s.clock, s.workload = origin, clock, workload
    s.present, s.head, s.tail, s.cursor, s.events = present, head, tail, cursor, events
    s.wait, s.service, s.workload_area = wait_sum, service_sum, workload_area
    s.lowest, s.highest, s.arrivals = lowest, highest, first_customer + cursor - 1
    return reason


@kernel_helper
def _set_free_time(tree: Array, tree_servers: Array, server: int, time: float) -> tuple[float, int]:
    """Set the time at which a server comes free, and return the earliest such time and its server.

    The result is the tree's root, which the caller must store. The path up is known beforehand, so
    that unlike in a heap no branch depends on the times.
    """
    node = (len(tree) >> 1) + server
    while node > 1:
        tree[unsigned(node)], tree_servers[unsigned(node)] = time, server
        other = tree[unsigned(node ^ 1)]
        server = select(other < time, tree_servers[unsigned(node ^ 1)], server)
        time = min(time, other)
        node >>= 1
    return time, server


@kernel_helper
def _start_service(
    in_service: Any, customer: int, start: float, wait: float, service: float
) -> None:
    """Write a customer into a server's `IN_SERVICE` record, which only a watched run keeps."""
    in_service.customer, in_service.start, in_service.wait, in_service.service = (
        customer,
        start,
        wait,
        service,
    )


@kernel_helper
def _count_leaving(s: Any, times: Array, in_service: Any) -> None:
    """Add a departing customer's wait and service to the totals, and append them to `times`."""
    s.departed_wait += in_service.wait
    s.departed_service += in_service.service
    times[0, unsigned(s.departed_count)], times[1, unsigned(s.departed_count)] = (
        in_service.wait,
        in_service.service,
    )
    s.departed_count += 1


@kernel_helper
def _log(log: Array, events: int, time: float, present: int, kind: int, customer: int) -> None:
    """Write event number `events` to the log, over the oldest entry."""
    entry = log[unsigned((events - 1) & (LOG_LENGTH - 1))]
    entry.time, entry.present, entry.kind, entry.customer = time, present, kind, customer
