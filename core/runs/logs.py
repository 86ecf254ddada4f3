"""Every event of one run of the general kernel, a stretch at a time."""

from collections.abc import Iterator
from typing import Any

from ..engine.dispatch import start_general_run
from ..model import System

_EVENTS = 1024
"""With its starts and stops, a stretch of so many events fits the log."""


def logged(
    system: System, seed: int, customers: int, *, in_detail: bool, closing: bool = False
) -> Iterator[Any]:
    """Arrays of the log's entries, with times in the scenario's unit, up to the last arrival; or
    if `closing`, until all have left. The run is that of the first replication.
    """
    from ..engine.events.records import NEVER

    run = start_general_run(system, seed, watched=True, in_detail=in_detail)
    for last in (customers, NEVER)[: 1 + closing]:
        while True:
            first, stop = run.logged, run.events + _EVENTS
            run.advance(last, events=stop)
            entries = run.entries(first)
            for field in ("time", "backlog", "size"):
                entries[field] *= run.unit
            yield entries
            if run.events < stop:
                break
        run.close()
