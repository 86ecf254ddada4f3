"""The arrays that the general kernel works on, and their records. An index of −1 stands for none.

Times count from `origin`, which moves up now and then so that the clock keeps its precision.
"""

from typing import Any, NamedTuple

import numpy as np

NONE = -1
NEVER = 2**62
"""A count that no run reaches, which stands for no limit."""


def _record(floats: str, counts: str, indices: str = "") -> np.dtype[Any]:
    """Return a record type with the named float64, int64 and int32 fields."""
    kinds = {"f8": floats, "i8": counts, "i4": indices}
    fields = [(name, kind) for kind, names in kinds.items() for name in names.split()]
    return np.dtype(fields, align=True)


STATE = _record(
    "origin clock rebase_time rank_offset",
    "arrivals events sequence last_rebase log_count new_arrivals new_exits unlogged_customer",
    "calendar first_free jobs_used pending log_level closed array_exhausted unlogged "
    "unlogged_station keeps_places has_blocking_loop is_deadlocked",
)
"""The state of the run as a whole.

- `rank_offset`: where fixed times can make ties, a timer's key is its time plus this times its
  rank, so that rounding does not decide the ties.
- `sequence` numbers the timers and the waiting jobs, to break ties.
- `last_rebase` is the number of events at which the origin last moved up.
- `new_arrivals` and `new_exits` count the entries of `outcomes` that have yet to be collected.
- `unlogged` is the kind of the latest event if that has no entry in the log, and otherwise 0.
  `unlogged_customer` and `unlogged_station` say whom and where it concerned.
- `calendar` is the root of the heap of timers.
- `pending` starts a list of the stations that have yet to choose whom to serve.
- `keeps_places` says that blocking or the choice of the shortest queue counts those on their way.
- `has_blocking_loop` says that stations can block each other, so that the run `is_deadlocked`.
- `closed` stops arrivals from outside.
- `array_exhausted` asks the caller to refill, enlarge or empty an array.
"""

QUANTUM_ENDED, SLOT_ENDED, FAILED, REPAIRED, SETUP_ENDED, VACATION_ENDED, HELD = range(1, 8)
"""The kinds of event that change no number present, and so have no entry in the log."""

JOB = _record(
    "entered arrived since size remaining waited waited_before",
    "number",
    "source station next_station phase has_started server next_held is_expected ends_cycle",
)
"""One customer, who `entered` the system and `arrived` at the current station at those times.

`since` is when the job last began to wait or to be served, and `remaining` is the part of its
service time, `size`, that was still owed then. It has `waited` at this station, and
`waited_before` at the stations that it has left. It `is_expected` if its next station keeps a place
for it. If its move `ends_cycle`, that station is the first of its next cycle.
"""
FREE, INITIAL, COMING, MOVING, WAITING, SERVING, SLOT_TIMER, SERVER_TIMER = range(8)
BLOCKED, RELEASED, RETURNING, NOT_PLACED = range(8, 12)
"""The phases of a job.

An INITIAL job is present at time 0, a COMING one has yet to arrive from outside, and a MOVING one
is in the delay after a station. The SLOT_TIMER is no customer: it ends the slots of `rr-slots`.
Nor is a SERVER_TIMER, which ends a setup or a vacation.

A BLOCKED job has been served and waits for a place at its next station, and a RELEASED one has just
got it. A RETURNING job begins a cycle at a station that keeps a place for it. A job of a closed
class is NOT_PLACED if its first station was full at time 0.
"""

NODE = _record("key", "tie", "child next previous")
"""A heap node. Job j has two: 2j for the calendar, and 2j + 1 for a heap of its station."""

# Timers at one instant fire in the order of these ranks, and within a rank in the order in which
# they were set. QUANTUM_END is also the rank of the end of a slot, of a failure and of the end of
# a repair. FINISH is also that of the end of a setup or a vacation.
FINISH, EARLY_PATIENCE, ARRIVAL, QUANTUM_END, LATE_PATIENCE = range(5)
RANK_SHIFT = 58
"""A timer's `tie` has its rank above this many bits, and its sequence number below."""

STATION = _record(
    "quantum delay virtual_time virtual_updated slot_end work_done work_updated speed absent_since",
    "servers capacity busy server_mask",
    "discipline counters_index waiting preemptible timed_job slot slot_timer_set next_pending "
    "is_pending patience_stream random_order_stream join_stream join_table service_table "
    "speed_varies first_server up_stream repair_stream setup_stream vacation_stream takes_breaks "
    "absence first_source end_source blocks expected first_held last_held in_deadlock "
    "cutoff_table",
)
"""One station.

- `waiting` is the heap of the waiting jobs, or under sharing of all jobs, with the next on top.
- `preemptible` is the heap of the jobs in service, with the first to be preempted on top.
- `timed_job` is the one job that has a timer, under sharing or fixed slots.
- `server_mask` has a bit for each busy server, in a watched run or if the servers are distinct.
- `first_server` is the first of its `SERVER` records, if its servers differ in speed or can fail.
- `cutoff_table` has the rising service times that separate the ranks of priority by size.
- `takes_breaks` says that it has setups or vacations, and `absence` what its server is doing.
- The sources from `first_source` up to `end_source` include those whose rate follows its state.
- `blocks`, `expected`, `first_held`, `last_held` and `in_deadlock` are explained in `routing.py`.
- `speed_varies`, `work_done`, `work_updated` and `speed` are explained in `servers.py`. Under
  sharing, `work_done` is the time for which each job present has had a server.
"""
READY, OFF, SETUP, VACATION = range(4)

SERVER = _record("speed up_left since", "", "is_broken next_choice")
"""One of a station's distinct servers.

It had `up_left` of working time before a failure at the instant `since`, when it last began to
work or broke down. A station's `next_choice` values list its servers, the fastest first.
"""

TABLE = _record("", "offset last")
"""Where a station's cutoffs lie, or a function of the number present, whose last value repeats."""

FCFS, LCFS, SIRO, SJF, PRIORITY, SIZE_PRIORITY, WFQ, RR = range(8)
LCFS_PR, SRPT, SIZE_PRIORITY_PR, PRIORITY_PR, PS, GPS, RR_SLOTS = range(8, 15)
"""The disciplines. Those from LCFS_PR to PRIORITY_PR preempt."""

SOURCE = _record(
    "priority weight finish_tag rate",
    "",
    "station arrival_stream counters_index population waiting batch_stream batch_left rate_table "
    "coming first_stop entry class_counters is_closed",
)
"""A class of customers, or the arrivals from outside at one station.

Under GPS and WFQ, `finish_tag` is the virtual time at which the class's latest job ends. Under
fixed slots each class has its own `waiting` heap. `population` is 0 if it is unlimited.
`batch_left` customers of the latest batch have yet to arrive. With a `rate_table`, the `remaining`
time of the job `coming` runs down at the `rate` for the present state.

Its stop at station i is `first_stop` + i. Its customers enter at `station`, or else where the stop
`entry` sends them. In a network, `counters_index` is the network's, and a class has its own
`class_counters`. A class that `is_closed` has its jobs as its population, and thinks for its
interarrival time, which is 0 without a stream.
"""

STOP = _record(
    "", "", "service_stream counters_index routing_stream first_route end_route dispatch turn"
)
"""The service and the routes of one class at one station, or only the routes of an entry."""

AT_RANDOM, IN_TURN, TO_SHORTEST = range(3)

ROUTE = _record("cumulative_probability", "", "station")

COUNTERS = _record(
    "clock workload workload_area wait service blocked_area blocked_since",
    "offset max_present present busy lowest highest departures left lost delayed abandoned "
    "busy_periods total_arrivals total_lost total_abandoned blocked",
)
"""The statistics of a station, a class or the system. The system's are at index 0.

They are up to date as of their own `clock`. `left` counts the admitted customers who have gone,
and `departures` those among them who were served. The histograms have rows for up to `max_present`
customers, of which `lowest` to `highest` have been used since the last tally.
"""
SINCE_TALLY = (
    "workload_area",
    "blocked_area",
    "wait",
    "service",
    "departures",
    "left",
    "lost",
    "delayed",
    "abandoned",
    "busy_periods",
)
"""The counters that each tally starts from 0."""

LOG_ENTRY = _record(
    "time workload size",
    "customer present at_station",
    "kind station next_station source server balked",
)
"""One event in the log, with the state just after it.

`present` is the number in the system. `at_station` and `workload` are the number and the unfinished
work at the event's station. A LOST customer who found room has `balked`.
"""
ARRIVED, DEPARTED, LOST, ABANDONED, EXITED, STARTED, INTERRUPTED = range(7)
"""The kinds of log entry. EXITED is leaving a network at the end of the last station's delay."""
LOG_LENGTH = 8192
"""The number of latest entries that the log keeps. It must be a power of two."""
UNWATCHED, WATCHED, IN_DETAIL = range(3)
"""The log levels: nothing, each change of the number present, or also each start and preemption."""
MAX_NUMBERED_SERVERS = 62
"""In a watched run, only this many of a station's servers get a number. The others are NONE."""


class KernelArrays(NamedTuple):
    """Every array that the general kernel reads or writes."""

    state: Any
    jobs: Any
    nodes: Any
    stations: Any
    sources: Any
    stops: Any
    routes: Any
    servers: Any
    tables: Any
    table_values: Any
    counters: Any
    histograms: Any
    """Row `offset + n` has the time with n present, and the arrivals who found n present."""
    variates: Any
    """A row for each stream. The variates from the stream's cursor on have yet to be used."""
    cursors: Any
    outcomes: Any
    """Three rows: the waits and the services of exits, and the number that each arrival found."""
    log: Any
