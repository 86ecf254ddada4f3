"""Blocking after service: which stations can hold up which, and where that can end in deadlock.

A served customer whose next station blocks and is full keeps their server until a place is free.
Those who wait for one station get its places in the order in which they finished.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .components import Station
from .job_classes import JobClass


def blocking_moves(
    stations: Sequence[Station], classes: Sequence[JobClass], most_present: Sequence[float]
) -> NDArray[np.bool_]:
    """Return a matrix whose entry [i, j] says whether station j can block a customer at station i.

    `most_present` has the most customers who could be at each station without its capacity. A
    customer who returns to the same station at once keeps their place, and is not blocked.
    """
    moves = np.zeros((len(stations),) * 2, bool)
    for each in classes:
        moves |= each.routing_matrix > 0
        if each.returns_at_once:
            ends = [bool(stop and stop.routing.exit_probability) for stop in each.stops]
            moves |= np.outer(ends, each.entry_fractions > 0)
    np.fill_diagonal(moves, np.diag(moves) & [station.delay > 0 for station in stations])
    return moves & [
        station.when_full == "block" and (station.capacity or np.inf) < most
        for station, most in zip(stations, most_present, strict=True)
    ]


def deadlock_loop(
    stations: Sequence[Station], classes: Sequence[JobClass], moves: NDArray[np.bool_]
) -> list[int]:
    """Return the stations of a loop that can fill up for good, in order, or else an empty list.

    That takes enough customers to fill every place of the loop. A station whose waiting customers
    abandon always gets a free place again. With several classes the answer errs towards deadlock.
    """
    stays_full = [not (x.patience and x.capacity != x.servers) for x in stations]
    if not (moves := moves & stays_full).any():
        return []
    places = np.where(moves, [float(station.capacity or 0) for station in stations], np.inf)
    first_step = np.tile(np.arange(len(stations)), (len(stations), 1))
    for via in range(len(stations)):  # Floyd and Warshall's shortest paths
        detour = places[:, via, None] + places[via]
        first_step = np.where(detour < places, first_step[:, via, None], first_step)
        places = np.minimum(places, detour)
    start = int(np.argmin(np.diag(places)))
    customers = sum(each.jobs or np.inf for each in classes)
    if np.isinf(places[start, start]) or places[start, start] > customers:
        return []
    loop = [start]
    while (following := int(first_step[loop[-1], start])) != start:
        loop.append(following)
    return loop
