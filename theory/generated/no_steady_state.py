"""Networks whose loads allow a steady state, but which deadlock or are held up too much."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from ...core.base.formatting import list_text, number_text
from ...core.base.units import unit_for
from ...core.model import GeneralNetwork
from ..builder import SolutionBuilder
from ..numerics.guards import Declined
from ..solution import Solution
from .deadlock import can_deadlock, time_to_deadlock
from .saturation import saturation


def without_steady_state(known: Solution) -> Solution | None:
    """Return a solution whose note says why there is no steady state, or None if there may be one.

    After an overload, it keeps the `known` values of the parts that certainly keep up.
    """
    network = known.system
    assert isinstance(network, GeneralNetwork)
    if (deadlocks := can_deadlock(network)) is not False:
        empty = SolutionBuilder(network, "").solution()
        return replace(empty, notes=(_deadlock_note(network),), can_deadlock=bool(deadlocks))
    if not (network.stable and (notes := dict(_overload_notes(network)))):
        return None
    network = replace(network, known_overloaded=tuple(notes))
    kept = {
        key: value
        for key, value in known.metrics.items()
        if key.rpartition(".")[0] in network.stable_parts
    }
    of_stations = [x for x in known.notes if x.partition(": ")[0] in network.stable_parts]
    return replace(known, system=network, metrics=kept, notes=(*notes.values(), *of_stations))


def _overload_notes(network: GeneralNetwork) -> Iterator[tuple[str, str]]:
    """Yield each station in doubt that does not keep up, with a note that says so."""
    for name in (node.name for node in network.possibly_overloaded):
        if (rates := saturation(network, network.index_of(name))) and not rates.keeps_up:
            served, arriving = (_text(x, "rate", network) for x in (rates.served, rates.arriving))
            whom = "open customers" if network.closed_classes else "customers"
            note = (
                f"No steady state: {name} does not keep up. The Markov chain shows that with a "
                f"long queue it passes on {whom} at a rate of {served}, while they arrive at "
                f"{arriving}. Lower the load, or limit its buffer."
            )
            yield name, note


def _deadlock_note(network: GeneralNetwork) -> str:
    loop = list_text(network.deadlock_loop)
    fix = "More waiting places, or fewer jobs, avoid that." if not network.open_classes else ""
    fix = fix or "An unlimited buffer in the loop, or no blocking there, avoids that."
    if not can_deadlock(network):
        return (
            f"Theory gives no steady state: blocking in the loop through {loop} may end in a "
            f"deadlock, in which none of their customers moves again. {fix}"
        )
    when = ""
    with suppress(Declined):
        if math.isfinite(time := time_to_deadlock(network)):
            when = f" The mean time from the start to a deadlock is {_text(time, 'time', network)}."
    return (
        f"No steady state: blocking in the loop through {loop} can end in a deadlock, in which "
        f"none of their customers moves again.{when} {fix}"
    )


def _text(value: float, dimension: str, network: GeneralNetwork) -> str:
    return f"{number_text(value)} {unit_for(dimension, network.time_unit)}".rstrip()
