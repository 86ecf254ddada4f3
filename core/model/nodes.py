"""The stream of customers that reaches each station of a network, as far as it is known.

Whether a station is stable depends on its own load and, at a load of exactly 1, on whether anything
random happens at the station or before it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from .base_system import Wording
from .components import Route
from .distributions import Distribution, Floats
from .distributions.mixed import Merged
from .distributions.phase_type import Exponential
from .queue import Queue
from .traffic import reach_of, tidy_rate

_LEAST_SCV = 1e-6


@dataclass(frozen=True)
class Node:
    """A station of a network. `queue` is the station by itself, at the rate that reaches it."""

    name: str
    queue: Queue
    outside: Distribution | None
    routing: tuple[Route, ...]
    """The places of the stations that follow, and their shares; the rest leave."""
    delay: float
    input_is_known: bool = True
    """Whether the arrivals of `queue` are those that the station really gets. If they are not, only
    their rate is, and whether they are random.
    """


def with_inputs(stations: Sequence[Node], routing_matrix: Floats, rates: Floats) -> list[Node]:
    """Return the stations with the arrivals that reach them, given their arrival `rates`."""
    fed = [
        _fed(station, Exponential(1 / tidy_rate(rate)), known=False) if inflow else station
        for station, rate, inflow in zip(
            stations, rates.tolist(), routing_matrix.sum(axis=0), strict=True
        )
    ]
    sole = {
        place: int(senders[0])
        for place, station in enumerate(fed)
        if len(senders := np.flatnonzero(routing_matrix[:, place])) == 1 and not station.outside
    }
    # A station with one sender is reached after that sender, so a stream can pass down a line.
    order = [place for place in range(len(fed)) if place not in sole]
    for sender in order:
        for place in (place for place, _ in fed[sender].routing if sole.get(place) == sender):
            gaps = _departures(fed[sender])
            if gaps and math.isclose(gaps.mean * rates[place], 1, rel_tol=1e-12):
                fed[place] = _fed(fed[place], gaps, known=True)
            order.append(place)
    for place in _critical_and_regular(fed, routing_matrix):
        regular = Merged(fed[place].queue.arrival.exact_mean, _LEAST_SCV, random=False)
        fed[place] = _fed(fed[place], regular, known=False)
    return fed


def feeders_of(routing_matrix: Floats, saturated: Sequence[bool]) -> NDArray[np.bool_]:
    """Return a matrix whose entry [i, j] says whether station i affects the arrivals at station j.

    A `saturated` station always has customers waiting, so it hides the stations before it.
    """
    return reach_of(routing_matrix * ~np.array(saturated))


def _fed(station: Node, gaps: Distribution, *, known: bool) -> Node:
    wording = {**station.queue.wording, "arrival": Wording(as_rate=True)}
    queue = station.queue.replace(arrival=gaps, wording=wording)
    return replace(station, queue=queue, input_is_known=known)


def _departures(station: Node) -> Distribution | None:
    """Return the distribution of the times between departures, if it is known."""
    queue = station.queue
    if not station.input_is_known and queue.slack >= 0:
        return None
    if queue.stable:  # a fixed service for which nobody waits only shifts the stream in time
        return queue.arrival if queue.service.scv == 0 and queue.never_waits else None
    if queue.favours_some_services:
        return None
    if queue.service.is_exponential:
        return Exponential(queue.service.exact_mean / (queue.servers or 1))
    return queue.service if queue.servers == 1 else None


def _critical_and_regular(stations: Sequence[Node], routing_matrix: Floats) -> list[int]:
    """Return the places at a load of exactly 1 whose arrivals never stray far from a timetable."""
    critical = [i for i, s in enumerate(stations) if s.queue.slack == 0 and not s.input_is_known]
    if not critical:
        return []
    saturated = [_sets_the_pace(station.queue) for station in stations]
    entries = np.array([bool(s.outside and s.outside.is_random) for s in stations])
    entries |= ((routing_matrix > 0) & (routing_matrix < 1)).any(axis=0)
    delays = np.array([_has_unbounded_random_delay(station.queue) for station in stations])
    strays = (entries & ~np.array(saturated)) | delays
    strays |= feeders_of(routing_matrix, saturated)[strays].any(axis=0)
    return [i for i in critical if not (entries[i] or (strays & (routing_matrix[:, i] > 0)).any())]


def _sets_the_pace(queue: Queue) -> bool:
    """Return whether a station is busy all the time in the long run, whatever reaches it."""
    return queue.queue_is_unlimited and queue.slack <= 0 and not queue.favours_some_services


def _has_unbounded_random_delay(queue: Queue) -> bool:
    """Return whether a station can delay punctual arrivals by any amount.

    It cannot if even its longest service keeps up with the arrival rate.
    """
    longest = queue.service.longest
    if math.isfinite(longest) and longest * queue.arrival_rate <= (queue.servers or math.inf):
        return False
    return queue.service.is_random or bool(queue.patience and queue.patience.is_random)
