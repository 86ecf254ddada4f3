"""Compares the model of a live run with an edited one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import fields

import numpy as np

from ..base.formatting import number_text
from ..engine.adapting import same_shape, unit_ratio
from ..model import Distribution, GeneralNetwork, System
from ..model.by_state import SAMPLED_STATES, ByState
from ..model.components import Source, Station
from ..model.finite_runs import is_table, start_of
from ..model.job_classes import JobClass

_MAX_LISTED = 3
_OTHER_TIMES = ("setup", "vacation", "up", "repair")


def can_carry_on(old: System, new: System) -> bool:
    """Return whether the customers of a run of `old` have a meaning in `new`.

    That needs the same `start`, and the same classes or stations, of which one may have a new name.
    A table or a trace lists its customers from the first on, so it always starts again. So does a
    loop of stations that block, in which too many customers from before could end in a deadlock.
    Preemptive priority by size would rank a customer by only the service that is left.
    """
    if "discipline size-priority-pr" in new.features:
        return False
    if type(old) is not type(new) or len(old.parts) != len(new.parts):
        return False
    if isinstance(new, GeneralNetwork) and (new.has_blocking_loop or _paths(old) != _paths(new)):
        return False
    names = ([x for x in each.parts if not all(each.split_part(x))] for each in (old, new))
    renamed = sum(a != b for a, b in zip(*names, strict=True))
    is_replay = any(
        is_table(system) or not all(each.independent for each in system.sampled_times.values())
        for system in (old, new)
    )
    return renamed <= 1 and start_of(old) == start_of(new) and not is_replay


def _paths(network: System) -> list[object]:
    """Return where each class of a network with classes goes, and how it enters."""
    assert isinstance(network, GeneralNetwork)
    return [(x.name == "", x.is_closed, len(x.entries), x.visited) for x in network.job_classes]


def runs_alike(old: System, new: System) -> bool:
    """Return whether two systems differ in nothing that a run of them uses."""
    names = ("sources", "stations", "classes", "time_unit", "job_classes")
    is_alike = all(getattr(old, name, None) == getattr(new, name, None) for name in names)
    return type(old) is type(new) and is_alike


def change_text(old: System, new: System) -> str:
    """Return what differs between two systems that `can_carry_on`, such as "λ 4 → 6, m 2 → 3".

    The values are in the time unit of `new`. A change of that unit alone gives an empty text.
    """
    changes = list(_changes(old, new, unit_ratio(old, new)))
    return ", ".join(changes[:_MAX_LISTED]) + (", …" if len(changes) > _MAX_LISTED else "")


def _changes(old: System, new: System, ratio: float) -> Iterator[str]:
    """Yield a text for each value that differs, after the name of its class or station."""
    for a, b in zip(old.classes, new.classes, strict=True):
        changes = [
            *_of_sources(a.source, b.source, ratio),
            *_of_times("μ", "service", a.service, b.service, ratio),
            *_of_values("priority", a.priority, b.priority),
            *_of_values("weight", a.weight, b.weight),
        ]
        yield from (f"{b.name} {text}" for text in changes)
    if isinstance(old, GeneralNetwork) and isinstance(new, GeneralNetwork):
        for pair in zip(old.job_classes, new.job_classes, strict=True):
            changes = _of_job_classes(*pair, new.stations, ratio)
            yield from (f"{pair[1].name} {text}".lstrip() for text in changes)
    for index, (a, b) in enumerate(zip(old.stations, new.stations, strict=True)):
        changes = []
        if isinstance(new, GeneralNetwork):
            changes += _of_rates("μₙ", a.service_by_state, b.service_by_state, ratio=ratio)
        elif not new.classes:
            sources = [next((s for s in x.sources if s.station == index), None) for x in (old, new)]
            changes += _of_sources(sources[0], sources[1], ratio)
            if a.service_by_state or b.service_by_state:
                changes += _of_rates("μₙ", a.service_by_state, b.service_by_state, ratio=ratio)
            else:
                changes += _of_times("μ", "service", a.service, b.service, ratio)
        changes += _of_stations(a, b, ratio)
        yield from (f"{b.name} {text}".lstrip() for text in changes)


def _of_job_classes(
    old: JobClass, new: JobClass, stations: Sequence[Station], ratio: float
) -> Iterator[str]:
    """Yield the changes of a network's class, those at a station after the station's name."""
    yield from _of_values("jobs", old.jobs, new.jobs)
    yield from _of_values("Z", float(old.think_mean) * ratio, float(new.think_mean))
    yield from _of_values("priority", old.priority, new.priority)
    for a, b in zip(old.sources, new.sources, strict=True):
        yield from _of_sources(a, b, ratio)
    has_visits = False
    for station, a, b in zip(stations, old.stops, new.stops, strict=True):
        if not (a and b):
            continue
        changes = []
        if a.demand and b.demand:
            changes += _of_values("D", float(a.demand) * ratio, float(b.demand))
        elif not station.service_by_state:
            changes += _of_times("μ", "service", a.service, b.service, ratio)
        if a.visits and b.visits:
            has_visits = True
            changes += _of_values("V", float(a.visits), float(b.visits))
        yield from (f"{station.name} {text}" for text in changes)
    if old.routings != new.routings and not has_visits:
        yield "routing"


def _of_sources(old: Source | None, new: Source | None, ratio: float) -> Iterator[str]:
    rates = [each and each.arrival_by_state for each in (old, new)]
    if any(rates):
        yield from _of_rates("λₙ", *rates, ratio=ratio)
    else:
        yield from _of_times("λ", "arrivals", old and old.arrival, new and new.arrival, ratio)
    if old and new:
        yield from _of_values("population", old.population, new.population)
        if old.batch != new.batch:
            yield next(_of_values("batch", float(old.mean_batch), float(new.mean_batch)), "batches")


def _of_rates(
    name: str, old: ByState | None, new: ByState | None, *, ratio: float
) -> Iterator[str]:
    """Yield the name of a function of the state if it has changed, other than by its unit."""
    if old and new:
        if not np.allclose(old.over(SAMPLED_STATES) / ratio, new.over(SAMPLED_STATES), 1e-9, 0):
            yield name
    elif old or new:
        yield name


def _of_stations(old: Station, new: Station, ratio: float) -> Iterator[str]:
    """Yield the changes of everything about a station but its service times."""
    yield from _of_values("m", old.servers, new.servers)
    yield from _of_values("K", old.capacity, new.capacity)
    if old.when_full != new.when_full:
        yield f"{old.when_full} → {new.when_full}"
    yield from _of_times("θ", "patience", old.patience, new.patience, ratio)
    if old.discipline != new.discipline:
        yield f"{old.discipline.upper()} → {new.discipline.upper()}"
    elif old.quantum and new.quantum:
        yield from _of_values("quantum", old.quantum * ratio, new.quantum)
    yield from _of_values("delay", old.delay * ratio, new.delay)
    yield from _of_rates("balking", old.join, new.join, ratio=1)
    for key in _OTHER_TIMES:
        before, after = getattr(old, key), getattr(new, key)
        if before and after:
            yield from _of_values(key, before.mean * ratio, after.mean)
            yield from [] if same_shape(before, after) else [f"{key} times"]
        elif before or after:
            yield f"{key} time {'added' if after else 'removed'}"
    described = {"name", "service", "servers", "capacity", "patience", "join", "service_by_state"}
    described |= {"discipline", "quantum", "delay", "when_full", *_OTHER_TIMES}
    for name in (field.name for field in fields(Station) if field.name not in described):
        if getattr(old, name) != getattr(new, name):
            yield name


def _of_times(
    symbol: str, name: str, old: Distribution | None, new: Distribution | None, ratio: float
) -> Iterator[str]:
    """Yield the change of a distribution's rate, which has the `symbol`, and that of its shape."""
    yield from _of_values(symbol, 1 / old.mean / ratio if old else 0, 1 / new.mean if new else 0)
    if not (old and new and math.isfinite(old.mean + new.mean)) or same_shape(old, new):
        return
    if old.name != new.name:
        yield f"{name} {old.name} → {new.name}"
    else:
        yield next(_of_values(f"{name} scv", old.scv, new.scv), f"{name} times")


def _of_values(name: str, old: float | None, new: float | None) -> Iterator[str]:
    """Yield the change of a number if there is one, in as few digits as show it. None is ∞."""
    values = [math.inf if value is None else value for value in (old, new)]
    if not math.isclose(*values, rel_tol=1e-9):
        texts = ([_short_text(value, digits) for value in values] for digits in range(3, 12))
        yield f"{name} " + " → ".join(next(pair for pair in texts if pair[0] != pair[1]))


def _short_text(value: float, digits: int) -> str:
    """Return a number without trailing zeros."""
    number, e, exponent = number_text(value, digits).partition("e")
    return (number.rstrip("0").rstrip(".") if "." in number else number) + e + exponent
