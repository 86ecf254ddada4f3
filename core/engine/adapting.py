"""What becomes of a run's customers and of its drawn times when the model changes.

- Nobody is sent away. While more are present than a new capacity allows, arrivals are lost. While
  more are present than a new population has members, those who leave do not return.
- But a closed class that gets fewer jobs loses those that think, and then its latest ones.
- If servers are removed, the latest arrivals in service go back to wait, and later resume.
- What is left of a service, setup, vacation, working time or repair that has begun, and of the time
  to the next arrival, is stretched by the ratio of the new mean to the old. For exponential times
  that is exactly the new distribution.
- The services and the patience of those who wait are stretched likewise if the distribution has
  kept its shape, and are otherwise drawn again.

A time is drawn again as seldom as possible. Fixed times would never run out if each step of a
dragged slider began them again.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..base.time_units import SECONDS_IN
from ..model import Distribution, Floats, GeneralNetwork, System
from .handover import ARRIVAL, Handover


def unit_ratio(old: System, new: System) -> float:
    """Return the factor that converts a time of `old` to the time unit of `new`."""
    if old.time_unit and new.time_unit:
        return float(SECONDS_IN[old.time_unit] / SECONDS_IN[new.time_unit])
    return 1.0


def adapt(state: Handover, old: System, new: System, rng: np.random.Generator) -> Handover:
    """Return the state of a run of `old` as one of `new`, with the same classes or stations."""
    ratio = unit_ratio(old, new)
    state = _without_surplus_jobs(state.scaled(ratio), new)
    customers = state.customers
    begun = customers["in_service"] | (customers["served"] > 0)
    for (own, before), (_, after) in zip(
        *(_services(x, customers) for x in (old, new)), strict=True
    ):
        customers["remaining"][own] *= after.mean / (before.mean * ratio)
        if not same_shape(before, after):
            _draw_where(own & ~begun, customers["remaining"], after, rng)
    for index, (before, after) in enumerate(zip(old.queues, new.queues, strict=True)):
        own, left = customers["station"] == index, customers["patience"]
        was, patience = before.times.get("patience"), after.times.get("patience")
        if patience:
            keeps = was and same_shape(was, patience)
            left[own] *= patience.mean / (was.mean * ratio) if was and keeps else np.nan
            _draw_where(own & ~begun & np.isnan(left), left, patience, rng)
        running = np.flatnonzero(own & customers["in_service"])
        running = running[np.argsort(customers["arrived"][running], kind="stable")]
        stopped = running[after.servers or len(running) :]
        customers["in_service"][stopped], customers["server"][stopped] = False, -1
        customers["since"][stopped] = 0
    customers["patience"][begun] = math.inf
    longer = [b.delay - a.delay * ratio for a, b in zip(old.stations, new.stations, strict=True)]
    left = state.travelling["remaining"]
    left[:] = np.maximum(left + np.take(longer, state.travelling["station"]), 0)
    coming, servers = _coming_arrivals(state, old, new, rng), _server_states(state, old, new)
    return replace(state, coming=coming, servers=servers)


class _Entrance(NamedTuple):
    """One of the general kernel's sources. Its `key` identifies it in a changed system."""

    key: int
    interarrival: Distribution | None
    """None for a closed class without a think time."""
    population: int | None


def _streams(system: System) -> list[_Entrance]:
    if isinstance(system, GeneralNetwork):
        entries = [(each, source) for each in system.job_classes for source, _ in each.entries]
        return [
            _Entrance(index, source.arrival if source else each.think_time, each.jobs)
            for index, (each, source) in enumerate(entries)
        ]
    return [
        _Entrance(index if system.classes else source.station, source.arrival, source.population)
        for index, source in enumerate(system.streams)
    ]


def _services(system: System, customers: Any) -> Iterator[tuple[Any, Distribution]]:
    """Yield each service time of a system, with a mask of the customers who have it."""
    if not isinstance(system, GeneralNetwork):
        owners = customers["class" if system.classes else "station"]
        for index, each in enumerate(system.classes or system.stations):
            yield owners == index, each.service
        return
    for source, each in enumerate(x for x in system.job_classes for _ in x.entries):
        for station, stop in enumerate(each.stops):
            if stop:
                yield (
                    (customers["class"] == source) & (customers["station"] == station),
                    stop.service,
                )


def _without_surplus_jobs(state: Handover, system: System) -> Handover:
    """Return the state without the latest jobs of each closed class that has too many present."""
    customers, travelling = state.customers, state.travelling
    for index, _, jobs in _streams(system) if isinstance(system, GeneralNetwork) else ():
        everyone = np.append(customers, travelling)
        numbers = np.sort(everyone["number"][everyone["class"] == index])
        if jobs and len(numbers) > jobs:
            customers, travelling = (
                each[~np.isin(each["number"], numbers[jobs:])] for each in (customers, travelling)
            )
    return replace(state, customers=customers, travelling=travelling)


def _server_states(state: Handover, old: System, new: System) -> Any:
    """Return the states of the servers that `new` still has, stretched to its mean times."""
    servers, ratio, kept = state.servers, unit_ratio(old, new), []
    for index, (station, server, kind, _, _) in enumerate(servers.tolist()):
        before, after = (getattr(each.stations[station], kind) for each in (old, new))
        if after and server < (new.stations[station].servers or math.inf):
            servers["left"][index] *= after.mean / (before.mean * ratio)
            kept.append(index)
    return servers[np.array(kept, int)]


def same_shape(old: Distribution, new: Distribution) -> bool:
    """Return whether two distributions differ in nothing but their scale, by their moments."""
    if old.is_exponential or new.is_exponential:
        return old.is_exponential and new.is_exponential
    return (
        type(old) is type(new)
        and all(
            math.isclose(old.moment(k) / old.mean**k, new.moment(k) / new.mean**k, rel_tol=1e-9)
            for k in (2, 3)
        )
        and math.isclose(*(x.survival(np.array([1.001 * x.mean]))[0] for x in (old, new)))
    )


def _coming_arrivals(state: Handover, old: System, new: System, rng: np.random.Generator) -> Any:
    """Return the next arrival of each source of `new`, or of each idle member of its population."""
    earlier = {stream.key: (index, stream) for index, stream in enumerate(_streams(old))}
    classes = np.append(state.customers["class"], state.travelling["class"])
    blocks = [np.zeros(0, ARRIVAL)]
    for index, (key, interarrival, population) in enumerate(_streams(new)):
        if interarrival and math.isinf(interarrival.mean):
            continue
        count = max(population - np.count_nonzero(classes == index), 0) if population else 1
        block = np.zeros(count, ARRIVAL)
        block["due"], block["source"] = np.nan if interarrival else 0, index
        was, before = earlier.get(key, (0, _Entrance(key, None, None)))
        if interarrival and before.interarrival and bool(before.population) == bool(population):
            kept = rng.permutation(state.coming["due"][state.coming["source"] == was])[:count]
            stretch = interarrival.mean / (before.interarrival.mean * unit_ratio(old, new))
            block["due"][: len(kept)] = kept * stretch
        if interarrival:
            _draw_where(np.isnan(block["due"]), block["due"], interarrival, rng)
        blocks.append(block)
    return np.concatenate(blocks)


def _draw_where(
    mask: Any, times: Floats, distribution: Distribution, rng: np.random.Generator
) -> None:
    """Overwrite the `times` that `mask` selects with new draws."""
    if count := np.count_nonzero(mask):
        drawn = np.empty(count)
        distribution.fill(drawn, rng, 0)
        times[mask] = drawn
