"""The arrays that the kernel works on. An index of −1 stands for none.

Times count from `origin`, which moves up now and then so that the clock keeps its digits.
"""

from typing import Any, NamedTuple

import numpy as np

NONE = -1
NEVER = 2**62


def _record(floats: str, counts: str, indices: str = "") -> np.dtype[Any]:
    kinds = {"f8": floats, "i8": counts, "i4": indices}
    fields = [(name, kind) for kind, names in kinds.items() for name in names.split()]
    return np.dtype(fields, align=True)


STATE = _record(
    "origin clock horizon nudge",
    "arrivals events sequence rebased logged came went interrupted",
    "calendar free used pending detail closed needs_care",
)
"""`pending` starts a list of the stations that have yet to choose whom to serve. `interrupted`
is the customer whose slice the latest event ended, or NONE if it ended a slot, and otherwise 0.

Where fixed times can make ties, a timer's key is its time plus `nudge` times its rank, so that
rounding does not decide them.
"""

JOB = _record(
    "entered arrived since size left waited waited_before",
    "number",
    "source station bound_for phase begun seat",
)
"""`since` is when it last began to wait or to be served; `left` is the service still owed then."""
FREE, PLACED, COMING, MOVING, WAITING, SERVING, CLOCK = range(7)
"""A job is PLACED if it is one of those who are there at the start."""

NODE = _record("key", "tie", "child next previous")
"""Job j has two: 2j for the calendar, and 2j + 1 for a heap of its station."""

# At one instant timers go by these ranks, and within a rank in the order in which they were set.
FINISH, EARLY_PATIENCE, ARRIVAL, SLICE, LATE_PATIENCE = range(5)
RANK_SHIFT = 58

STATION = _record(
    "quantum delay virtual updated slot_end",
    "servers capacity busy seats",
    "discipline ledger line serving timed slot ticking next_pending is_pending "
    "service_stream patience_stream lottery_stream routing_stream first_route end_route",
)
"""`line` has those waiting, next first; `serving`, those who can be preempted, first to go first.
"""
FCFS, LCFS, SIRO, SJF, PRIORITY, WFQ, RR, LCFS_PR, SRPT, PRIORITY_PR, PS, GPS, RR_SLOTS = range(13)

SOURCE = _record(
    "priority weight last_tag", "", "station gap_stream service_stream ledger finite line"
)
"""A class of customers, or the way into a network at one station."""

ROUTE = _record("up_to", "", "station")

LEDGER = _record(
    "clock backlog work wait service",
    "offset room present busy lowest highest departures left lost delayed abandoned "
    "all_arrivals all_lost all_abandoned",
)
"""What is counted of a station, a class or a whole network. The first is about everybody."""
SINCE_TALLY = ("work", "wait", "service", "departures", "left", "lost", "delayed", "abandoned")

ENTRY = _record(
    "time backlog size", "customer present at_station", "kind station bound_for source seat"
)
ARRIVED, DEPARTED, TURNED_AWAY, GAVE_UP, WENT_OUT, STARTED, INTERRUPTED = range(7)
LOG_LENGTH = 8192
UNWATCHED, WATCHED, IN_DETAIL = range(3)
"""The log has every change of the number present, and in detail every start and stop too."""
SEATS = 62
"""Of a watched station, so many servers are told apart."""


class World(NamedTuple):
    state: Any
    jobs: Any
    nodes: Any
    stations: Any
    sources: Any
    routes: Any
    ledgers: Any
    shares: Any
    """For each ledger from its `offset` on, the time in each state and the arrivals who found it.
    """
    variates: Any
    """A row for each stream, used from its `cursors` to its end."""
    cursors: Any
    outcomes: Any
    """Rows of the waits and services of those who went, and of the number that arrivals found."""
    log: Any
