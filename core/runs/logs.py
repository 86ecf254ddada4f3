"""The log of every event in one run of the general kernel, read in pieces."""

from collections.abc import Callable, Iterator
from typing import Any

from ..engine.dispatch import start_general_run
from ..engine.scene import Deadlock
from ..model import System

_EVENTS_PER_READ = 1024
"""This many events fit in the log, together with the starts and preemptions that they cause."""


def event_log(
    system: System,
    seed: int,
    customers: int,
    *,
    in_detail: bool,
    closing: bool = False,
    present: int = 0,
    on_deadlock: Callable[[Deadlock], None] = lambda deadlock: None,
) -> Iterator[Any]:
    """Yield arrays of the first replication's `LOG_ENTRY` records, in the system's time unit.

    The log ends at arrival number `customers`, or with `closing` when all of those customers have
    left. `in_detail` adds every start and preemption of a service. The first `present`
    customers are there at time 0. A deadlock ends the log early, and is passed to `on_deadlock`.
    """
    from ..engine.events.records import NEVER

    run = start_general_run(system, seed, watched=True, in_detail=in_detail, present=present)
    for last in (customers, NEVER)[: 1 + closing]:
        while True:
            first, stop = run.log_count, run.events + _EVENTS_PER_READ
            run.advance(last, events=stop)
            entries = run.entries(first)
            for field in ("time", "workload", "size"):
                entries[field] *= run.unit
            yield entries
            if run.events < stop:
                break
        run.close()
    if deadlock := run.deadlock:
        on_deadlock(deadlock)
