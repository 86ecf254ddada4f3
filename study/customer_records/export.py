"""Writes a CSV row for each customer of one run, while the run is in progress."""

import heapq
import os
from collections import defaultdict, deque
from collections.abc import Iterator
from itertools import chain
from typing import Any

from ...core import InputError, Scenario
from ...core.base.files import stream_csv
from ...core.base.formatting import with_unit
from ...core.base.limits import MAX_PRESENT
from ...core.base.numbers import Typed
from ...core.engine.scene import Deadlock
from ...core.model import GeneralNetwork
from ...core.model.features import (
    CLASSIC,
    NETWORK_FEATURES,
    SIZE_PRIORITY,
    STATION_FEATURES,
    require,
)
from ...core.model.finite_runs import has_finite_run, start_of, table_length
from ...core.runs.logs import event_log
from ...core.runs.settings import SEED, SETTINGS
from ...core.runs.warmup import replay_length
from ...core.runs.worker_pool import Progress, ignore_progress

_DEFAULT_CUSTOMERS = 10_000
COLUMNS = (
    "customer",
    "class",
    "station",
    "arrival",
    "start",
    "departure",
    "service",
    "server",
    "fate",
)
_TIME_COLUMNS = ("arrival", "start", "departure", "service")
_ARRIVAL, _START, _DEPARTURE, _SERVICE, _SERVER, _FATE = map(
    COLUMNS.index, ("arrival", "start", "departure", "service", "server", "fate")
)
_MAX_BUFFERED_ROWS = 100_000
"""About how many finished rows may wait for an earlier customer before they are written."""


def save_records(
    scenario: Scenario,
    path: str | os.PathLike[str],
    customers: Typed | None = None,
    *,
    seed: Typed = 1,
    progress: Progress | None = None,
) -> int:
    """Simulate the first customers from time 0, and write a CSV row for each.

    The columns are customer, class, station, arrival, start, departure, service, server and fate.
    In a network there is a row for each visit to a station. The run is the first replication that
    `simulate` makes with the same seed, unless the scenario has a `start`: the customers present
    at time 0 then come first.

    Each cycle of a closed network counts as a customer. One who is blocked departs only on moving
    on. A deadlock ends the run early: the fate of those caught in it is "deadlock", and that of the
    others who are still there is "present".

    With unequal servers, failures or a service rate by state, `service` is the time that the
    customer spent in service, repairs included, and is empty for one who was not served.

    Parameters
    ----------
    scenario : Scenario
        The model to simulate.
    path : str or path
        The file to write.
    customers : int or str, optional
        The number of arrivals. The default is 10,000, or the length of a trace that is replayed. A
        table (`once`) and a queue without arrivals have a row for each of their customers.
    seed : int or str, default 1
        The same seed gives the same records.
    progress : callable, optional
        Called with the customers so far and their total. An exception raised in it stops the run.

    Returns
    -------
    int
        The number of customers, which is less than asked for after a deadlock.

    Raises
    ------
    InputError
        If a setting is invalid, or the run reaches the limit on the number of customers present.

    Examples
    --------
    >>> from queuescope.study import example, save_records
    >>> save_records(example("mm1").scenario, "customers.csv", 100)
    100
    """
    handled = (
        CLASSIC | SIZE_PRIORITY | STATION_FEATURES | NETWORK_FEATURES | {"once", "no arrivals"}
    )
    require(scenario.system, handled, "the export of records")
    count = read_customer_count(scenario, customers)
    arrived: list[float] = []

    def note_progress(done: float, total: float) -> None:
        arrived[:] = [done]
        (progress or ignore_progress)(done, total)

    rows = _customer_rows(scenario, SEED.read(seed), count, note_progress)
    header = [
        with_unit(name, scenario.time_unit) if name in _TIME_COLUMNS else name for name in COLUMNS
    ]
    stream_csv(
        path, chain([header], rows), plain="".join([*scenario.system.parts, *header]).isascii()
    )
    can_deadlock = isinstance(scenario.system, GeneralNetwork) and scenario.system.deadlock_loop
    return min(int(arrived[0]), count) if can_deadlock else count


def read_customer_count(scenario: Scenario, typed: Typed | None) -> int:
    """Return the validated number of customers to export, or the default if `typed` is None."""
    system, start = scenario.system, start_of(scenario.system)
    if has_finite_run(system):
        if not (count := table_length(system) or start):
            raise InputError("nobody arrives, and nobody is present at time 0; raise it", "start")
        if typed is not None and SETTINGS["customers"].read(typed) != count:
            reason = f"this model has exactly {count:,}, and all are written; remove this"
            raise InputError(reason, "customers")
        return count
    default = max(replay_length(system) or _DEFAULT_CUSTOMERS, start)
    count = SETTINGS["customers"].read(default if typed is None else typed)
    if count < start:
        raise InputError(f"{start:,} are present at the start; give at least that", "customers")
    return count


def _customer_rows(
    scenario: Scenario, seed: int, customers: int, progress: Progress
) -> Iterator[list[Any]]:
    """Yield the row of each visit, in order of arrival.

    A finished row is buffered until all earlier customers have left. To bound the buffer, a
    customer who is overtaken by very many others is written out of order.
    """
    from ...core.engine.events import records

    fates = {records.DEPARTED: "served", records.LOST: "lost", records.ABANDONED: "gave up"}
    classes, stations = (
        [each.name for each in items] for items in (scenario.classes, scenario.stations)
    )
    is_shared = [queue.rule.shares for queue in scenario.system.queues]
    speed_varies = [queue.has_varying_speed for queue in scenario.system.queues]
    has_speeds = [bool(station.speeds) for station in scenario.system.stations]
    present: dict[int, list[Any]] = {}
    buffered: deque[list[Any]] = deque()
    servers: dict[int, _ServerNumbers] = defaultdict(_ServerNumbers)
    last_departure: dict[int, float] = {}  # of each class, under weighted sharing
    arrivals = 0
    system = scenario.system
    deadlocks: list[Deadlock] = []
    log = event_log(
        system,
        seed,
        customers,
        in_detail=True,
        closing=True,
        present=start_of(system),
        on_deadlock=deadlocks.append,
    )
    for entries in log:
        fields = entries[
            ["kind", "customer", "time", "size", "station", "source", "server", "balked"]
        ]
        for kind, customer, time, size, station, source, server, balked in fields.tolist():
            if kind in (records.ARRIVED, records.LOST) and customer <= customers:
                names = classes[source] if classes else "", stations[station] if stations else ""
                buffered.append([customer, *names, time, None, None, size, None, ""])
                present[customer], arrivals = buffered[-1], max(arrivals, customer)
            if (row := present.get(customer)) is None:
                continue
            if kind == records.STARTED:
                row[_START] = time if row[_START] is None else row[_START]
                lowest_free = servers[station].take()
                row[_SERVER] = server + 1 if has_speeds[station] else lowest_free
            elif kind in (records.INTERRUPTED, records.DEPARTED) and not is_shared[station]:
                servers[station].release(row[_SERVER])
            elif kind == records.DEPARTED:
                row[_START] = max(row[_ARRIVAL], last_departure.get(source, 0))
                last_departure |= {source: time} if scenario.discipline == "gps" else {}
            if kind in fates:
                row[_DEPARTURE], row[_FATE] = time, "balked" if balked else fates[kind]
                if speed_varies[station]:
                    row[_SERVICE] = size if kind == records.DEPARTED else None
                del present[customer]
        while buffered and buffered[0][_FATE]:
            yield buffered.popleft()
        if len(buffered) > _MAX_BUFFERED_ROWS + 2 * len(present):
            yield from (row for row in buffered if row[_FATE])
            buffered = deque(row for row in buffered if not row[_FATE])
        progress(arrivals, customers)
    if deadlocks:
        caught = [stations[index] for index in deadlocks[0].stations]
        for row in present.values():
            row[_FATE] = "deadlock" if row[COLUMNS.index("station")] in caught else "present"
        yield from buffered
    elif present:
        reason = f"the run reaches the limit of {MAX_PRESENT:,} customers present; ask for fewer"
        raise InputError(reason, "customers")


class _ServerNumbers:
    """Numbers the servers of one station from 1."""

    def __init__(self) -> None:
        self._free: list[int] = []
        self._count = 0

    def take(self) -> int:
        """Return the lowest number of a free server, and mark that server as busy."""
        if self._free:
            return heapq.heappop(self._free)
        self._count += 1
        return self._count

    def release(self, server: int) -> None:
        """Mark a server as free."""
        heapq.heappush(self._free, server)
