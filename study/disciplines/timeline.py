"""Who is served when, and the unfinished work, for the first few customers from an empty start."""

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from ...core.model import Floats, Queue
from ...core.runs.logs import logged

_MOST_SPANS = 3000


@dataclass(frozen=True)
class Span:
    """A stretch of service. All the servers together are the band from 0 to 1, of which it has the
    part from `low` to `high`.
    """

    customer: int
    start: float
    end: float
    low: float
    high: float


@dataclass(frozen=True)
class TimelineCustomer:
    """`departure` is None for one who was turned away."""

    customer: int
    arrival: float
    size: float
    departure: float | None
    of_class: int


@dataclass(frozen=True, eq=False)
class Timeline:
    """The workload runs straight from each of its points to the next."""

    jobs: tuple[TimelineCustomer, ...]
    spans: tuple[Span, ...]
    times: Floats
    workload: Floats


def timeline_of(queue: Queue, seed: int, customers: int) -> Timeline:
    """Nobody comes after those."""
    from ...core.engine.events import records

    entries = np.concatenate(list(logged(queue, seed, customers, in_detail=True, closing=True)))
    kinds = entries["kind"]
    left = dict(
        entries[np.isin(kinds, (records.DEPARTED, records.GAVE_UP))][["customer", "time"]].tolist()
    )
    came = entries[np.isin(kinds, (records.ARRIVED, records.TURNED_AWAY))]
    jobs = tuple(
        TimelineCustomer(customer, time, size, left.get(customer), source)
        for customer, time, size, source in came[["customer", "time", "size", "source"]].tolist()
    )
    spans = _shared(queue, jobs) if queue.rule.shares else _seated(queue, entries)
    jumps = entries["size"] * ((kinds == records.ARRIVED) * 1.0 - (kinds == records.GAVE_UP))
    workload = np.maximum(
        np.column_stack([entries["backlog"] - jumps, entries["backlog"]]).ravel(), 0
    )
    return Timeline(
        jobs,
        tuple(spans[:_MOST_SPANS]),
        np.append(0, np.repeat(entries["time"], 2)),
        np.append(0, workload),
    )


def _seated(queue: Queue, entries: Any) -> list[Span]:
    from ...core.engine.events import records

    seats = min(queue.servers or math.inf, max(int(entries["seat"].max()) + 1, 1))
    spans: list[Span] = []
    since: dict[int, float] = {}
    for kind, customer, time, seat in entries[["kind", "customer", "time", "seat"]].tolist():
        if kind == records.STARTED:
            since[customer] = time
        elif customer in since and seat >= 0:
            spans.append(
                Span(customer, since.pop(customer), time, seat / seats, (seat + 1) / seats)
            )
    return spans


def _shared(queue: Queue, jobs: tuple[TimelineCustomer, ...]) -> list[Span]:
    stays = [(job, job.departure) for job in jobs if job.departure is not None]
    spans: list[Span] = []
    for start, end in pairwise(
        sorted({time for job, gone in stays for time in (job.arrival, gone)})
    ):
        present = [job for job, gone in stays if job.arrival <= start < gone]
        weights = [1.0] * len(present)
        if queue.discipline == "gps":
            present = sorted(
                {job.of_class: job for job in reversed(present)}.values(),
                key=lambda job: job.of_class,
            )
            weights = [queue.classes[job.of_class].weight for job in present]
        whole = (
            max(sum(weights), min(queue.servers or len(jobs), len(jobs)))
            if queue.discipline == "ps"
            else sum(weights)
        )
        edges = pairwise(accumulate((weight / whole for weight in weights), initial=0.0))
        spans += [
            Span(job.customer, start, end, *ends) for job, ends in zip(present, edges, strict=True)
        ]
    return spans
