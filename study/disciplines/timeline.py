"""Who is served when, and the workload, for the first few customers from an empty start."""

import math
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from ...core.model import Floats, Queue
from ...core.runs.logs import event_log

_MAX_SPANS = 3000


@dataclass(frozen=True)
class Span:
    """A period in which one customer is served at a constant rate.

    All servers together are drawn as a band from 0 to 1. The customer has the part of that band
    from `low` to `high`.
    """

    customer: int
    start: float
    end: float
    low: float
    high: float


@dataclass(frozen=True)
class TimelineCustomer:
    """One customer of a timeline. `size` is the service time; a lost customer has no departure."""

    customer: int
    arrival: float
    size: float
    departure: float | None
    class_index: int


@dataclass(frozen=True, eq=False)
class Timeline:
    """The customers, their periods of service, and the workload.

    The `workload` is given at `times`, and is linear between them. A time occurs twice, with the
    workload before and after its event. It is empty for a model that has no workload.
    """

    jobs: tuple[TimelineCustomer, ...]
    spans: tuple[Span, ...]
    times: Floats
    workload: Floats


def timeline_of(queue: Queue, seed: int, customers: int) -> Timeline:
    """Simulate this many arrivals from an empty start until all have left, and return the timeline.

    Only the first `_MAX_SPANS` periods of service are kept.
    """
    from ...core.engine.events import records

    entries = np.concatenate(list(event_log(queue, seed, customers, in_detail=True, closing=True)))
    kinds = entries["kind"]
    departures = dict(
        entries[np.isin(kinds, (records.DEPARTED, records.ABANDONED))][
            ["customer", "time"]
        ].tolist()
    )
    arrivals = entries[np.isin(kinds, (records.ARRIVED, records.LOST))]
    fields = arrivals[["customer", "time", "size", "source"]]
    jobs = tuple(
        TimelineCustomer(customer, time, size, departures.get(customer), class_index)
        for customer, time, size, class_index in fields.tolist()
    )
    spans = _sharing_spans(queue, jobs) if queue.rule.shares else _server_spans(queue, entries)
    jumps = entries["size"] * ((kinds == records.ARRIVED) * 1.0 - (kinds == records.ABANDONED))
    workload = np.maximum(
        np.column_stack([entries["workload"] - jumps, entries["workload"]]).ravel(), 0
    )
    return Timeline(
        jobs,
        tuple(spans[:_MAX_SPANS]),
        np.append(0, np.repeat(entries["time"], 2)),
        np.append(0, workload) if queue.has_metric("workload") else np.empty(0),
    )


def _server_spans(queue: Queue, entries: Any) -> list[Span]:
    """Return the spans of a discipline that gives a customer a whole server, from the event log."""
    from ...core.engine.events import records

    servers = min(queue.servers or math.inf, max(int(entries["server"].max()) + 1, 1))
    spans: list[Span] = []
    starts: dict[int, float] = {}
    for kind, customer, time, server in entries[["kind", "customer", "time", "server"]].tolist():
        if kind == records.STARTED:
            starts[customer] = time
        elif customer in starts and server >= 0:
            spans.append(
                Span(customer, starts.pop(customer), time, server / servers, (server + 1) / servers)
            )
    return spans


def _sharing_spans(queue: Queue, jobs: tuple[TimelineCustomer, ...]) -> list[Span]:
    """Return the spans under processor sharing, which change at every arrival and departure.

    Under weighted sharing (`gps`) only the first customer of each class is served.
    """
    admitted = [(job, job.departure) for job in jobs if job.departure is not None]
    spans: list[Span] = []
    for start, end in pairwise(
        sorted({time for job, departure in admitted for time in (job.arrival, departure)})
    ):
        present = [job for job, departure in admitted if job.arrival <= start < departure]
        weights = [1.0] * len(present)
        if queue.discipline == "gps":
            present = sorted(
                {job.class_index: job for job in reversed(present)}.values(),
                key=lambda job: job.class_index,
            )
            weights = [queue.classes[job.class_index].weight for job in present]
        total = (
            max(sum(weights), min(queue.servers or len(jobs), len(jobs)))
            if queue.discipline == "ps"
            else sum(weights)
        )
        edges = pairwise(accumulate((weight / total for weight in weights), initial=0.0))
        spans += [
            Span(job.customer, start, end, *ends) for job, ends in zip(present, edges, strict=True)
        ]
    return spans
