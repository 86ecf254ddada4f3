"""A row for each customer of one run, written as it goes."""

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
from ...core.model.features import CLASSIC, require
from ...core.runs.logs import logged
from ...core.runs.settings import SEED, SETTINGS
from ...core.runs.warmup import replay_length
from ...core.runs.worker_pool import Progress, ignore_progress

USUAL_CUSTOMERS = 10_000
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
_TIMES = ("arrival", "start", "departure", "service")
_START, _DEPARTURE, _SERVER, _FATE = map(COLUMNS.index, ("start", "departure", "server", "fate"))
_MOST_HELD = 100_000


def save_records(
    scenario: Scenario,
    path: str | os.PathLike[str],
    customers: Typed | None = None,
    *,
    seed: Typed = 1,
    progress: Progress | None = None,
) -> int:
    """Write a CSV file of the first customers from an empty start, and return their number.

    In a network there is a row for each visit. The run is the first replication of that seed.
    """
    require(scenario.system, CLASSIC, "the export of records")
    count = read_customers(scenario, customers)
    rows = _rows(scenario, SEED.read(seed), count, progress or ignore_progress)
    header = [with_unit(name, scenario.time_unit) if name in _TIMES else name for name in COLUMNS]
    stream_csv(
        path, chain([header], rows), plain="".join([*scenario.system.parts, *header]).isascii()
    )
    return count


def read_customers(scenario: Scenario, typed: Typed | None) -> int:
    usual = replay_length(scenario.system) or USUAL_CUSTOMERS
    return SETTINGS["customers"].read(usual if typed is None else typed)


def _rows(scenario: Scenario, seed: int, customers: int, progress: Progress) -> Iterator[list[Any]]:
    """In order of arrival, but for a few who are overtaken by very many."""
    from ...core.engine.events import records

    fates = {records.DEPARTED: "served", records.TURNED_AWAY: "lost", records.GAVE_UP: "gave up"}
    classes, stations = (
        [each.name for each in items] for items in (scenario.classes, scenario.stations)
    )
    shared = [queue.rule.shares for queue in scenario.system.queues]
    present: dict[int, list[Any]] = {}
    held: deque[list[Any]] = deque()
    servers: dict[int, _Servers] = defaultdict(_Servers)
    latest: dict[int, float] = {}  # under weighted sharing, each class's last departure
    came = 0
    for entries in logged(scenario.system, seed, customers, in_detail=True, closing=True):
        fields = entries[["kind", "customer", "time", "size", "station", "source"]]
        for kind, customer, time, size, station, source in fields.tolist():
            if kind in (records.ARRIVED, records.TURNED_AWAY):
                names = classes[source] if classes else "", stations[station] if stations else ""
                held.append([customer, *names, time, None, None, size, None, ""])
                present[customer], came = held[-1], max(came, customer)
            if (row := present.get(customer)) is None:
                continue
            if kind == records.STARTED:
                row[_START] = time if row[_START] is None else row[_START]
                row[_SERVER] = servers[station].take()
            elif kind in (records.INTERRUPTED, records.DEPARTED) and not shared[station]:
                servers[station].give_back(row[_SERVER])
            elif kind == records.DEPARTED:
                row[_START] = max(row[_START - 1], latest.get(source, 0))
                latest |= {source: time} if scenario.discipline == "gps" else {}
            if kind in fates:
                row[_DEPARTURE], row[_FATE] = time, fates[kind]
                del present[customer]
        while held and held[0][_FATE]:
            yield held.popleft()
        if len(held) > _MOST_HELD + 2 * len(present):
            yield from (row for row in held if row[_FATE])
            held = deque(row for row in held if not row[_FATE])
        progress(came, customers)
    if present:
        raise InputError(
            f"the run reaches the limit of {MAX_PRESENT:,} present; ask for fewer", "customers"
        )


class _Servers:
    """Numbered from 1; the lowest that is free goes first."""

    def __init__(self) -> None:
        self._free: list[int] = []
        self._count = 0

    def take(self) -> int:
        if self._free:
            return heapq.heappop(self._free)
        self._count += 1
        return self._count

    def give_back(self, server: int) -> None:
        heapq.heappush(self._free, server)
