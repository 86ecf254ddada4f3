"""Every event of one run of the general kernel, a stretch at a time."""

from collections.abc import Iterator
from typing import Any

from ..model import Scenario

_EVENTS = 1024
"""With its starts and stops, a stretch of so many events fits the log."""


def logged(
    scenario: Scenario, seed: int, customers: int, *, in_detail: bool, closing: bool = False
) -> Iterator[Any]:
    """Arrays of the log's entries, with times in the scenario's unit, up to the last arrival; or
    if `closing`, until all have left. The run is that of the first replication.
    """
    from ..engine.events.general_run import GeneralRun
    from ..engine.events.records import NEVER

    system = GeneralRun(scenario, seed, watched=True, in_detail=in_detail)
    for last in (customers, NEVER)[: 1 + closing]:
        while True:
            first, stop = system.logged, system.events + _EVENTS
            system.advance(last, events=stop)
            entries = system.entries(first)
            for field in ("time", "backlog", "size"):
                entries[field] *= system.unit
            yield entries
            if system.events < stop:
                break
        system.close()
