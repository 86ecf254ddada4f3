"""The stream of customers that reaches each station of a network, as far as it is known.

Whether a station is stable depends on its own load and, at a load of exactly 1, on whether anything
random happens at the station or before it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .base_system import Wording
from .components import Route
from .distributions import Distribution, Floats
from .distributions.mixtures import Merged
from .distributions.phase_type import Exponential
from .features import STATE_DEPENDENT, STATION_FEATURES
from .queue import Queue
from .traffic import rate_as_fraction, reachability

_MIN_SCV = 1e-6
"""The scv that stands for nearly regular arrivals."""


@dataclass(frozen=True)
class Node:
    """A station of a network, together with the arrivals that reach it.

    Attributes
    ----------
    name : str
        The name, which comes before a dot in the keys of the station's metrics.
    outside : Distribution or None
        The interarrival time of the customers who enter the network here, if any do.
    delay : float
        The fixed time that a customer spends on the way from this station.
    """

    name: str
    queue: Queue
    """The station as a single queue, with the arrival rate that reaches it."""
    outside: Distribution | None
    routing: tuple[Route, ...]
    """Where customers go after service. Customers who take no route leave the network."""
    delay: float
    input_is_known: bool = True
    """Whether `queue` has the station's true arrival process.

    If not, only the rate of its arrivals is right, and whether they are random.
    """

    def __repr__(self) -> str:
        queue = self.queue
        return (
            f"<Station {self.name}: arrival rate {queue.customer_rate:.4g}, "
            f"mean service {queue.service.mean:.4g}, servers {queue.servers or '∞'}>"
        )


def with_inputs(
    stations: Sequence[Node], routing_matrix: Floats, rates: Floats, served: Floats
) -> list[Node]:
    """Return the stations with the arrivals that reach them, given their arrival `rates`.

    `served` is the fraction of its arrivals that each station serves. Where the true arrival
    process is unknown, a Poisson or nearly regular stream of the same rate stands in for it, and
    `input_is_known` is false.
    """
    inflows = (rates * served) @ routing_matrix
    nodes = [
        _with_inflow(station, rate, inflow) if is_fed else station
        for station, rate, inflow, is_fed in zip(
            stations, rates.tolist(), inflows.tolist(), routing_matrix.sum(axis=0), strict=True
        )
    ]
    only_sender = {
        index: int(senders[0])
        for index, station in enumerate(nodes)
        if len(senders := np.flatnonzero(routing_matrix[:, index])) == 1 and not station.outside
    }
    # A station with one sender is reached after that sender, so a stream can pass down a line.
    order = [index for index in range(len(nodes)) if index not in only_sender]
    for sender in order:
        for index in (to for to, _ in nodes[sender].routing if only_sender.get(to) == sender):
            departures = _interdeparture_time(nodes[sender])
            if departures and math.isclose(departures.mean * rates[index], 1, rel_tol=1e-12):
                nodes[index] = _with_arrivals(nodes[index], departures, known=True)
            order.append(index)
    for index in _critical_with_regular_arrivals(nodes, routing_matrix):
        regular = Merged(nodes[index].queue.arrival.exact_mean, _MIN_SCV, random=False)
        nodes[index] = _with_arrivals(nodes[index], regular, known=False)
    return nodes


def feeders_of(routing_matrix: Floats, saturated: Sequence[bool]) -> NDArray[np.bool_]:
    """Return a matrix whose entry [i, j] says whether station i affects the arrivals at station j.

    A `saturated` station always has customers waiting, so it hides the stations before it.
    """
    return reachability(routing_matrix * ~np.array(saturated))


def _with_inflow(station: Node, rate: float, inflow: float) -> Node:
    """Return a station that others feed, with exponential arrivals one by one at the same rate.

    `rate` is the mean rate of all its arrivals, and `inflow` that of those from other stations.
    """
    source = station.queue.source
    if not source.arrival_by_state:
        return _with_arrivals(station, Exponential(1 / rate_as_fraction(rate)), known=False)
    by_state = source.arrival_by_state.transformed(source.mean_batch, rate_as_fraction(inflow))
    node = _with_arrivals(station, Exponential(1 / Fraction(by_state.at(0))), known=False)
    return replace(node, queue=node.queue.replace(arrival_by_state=by_state))


def _with_arrivals(station: Node, interarrival: Distribution, *, known: bool) -> Node:
    """Return a station with this interarrival time, which is its true one if `known`."""
    wording = {**station.queue.wording, "arrival": Wording(as_rate=True)}
    queue = station.queue.replace(arrival=interarrival, batch=None, wording=wording)
    return replace(station, queue=queue, input_is_known=known)


def _interdeparture_time(station: Node) -> Distribution | None:
    """Return the distribution of the times between departures, if it is known."""
    queue = station.queue
    if queue.features & STATION_FEATURES or (not station.input_is_known and queue.slack >= 0):
        return None
    if queue.stable:  # a fixed service for which nobody waits only shifts the stream in time
        return queue.arrival if queue.service.scv == 0 and queue.never_waits else None
    if queue.favours_some_services:
        return None
    if queue.service.is_exponential:
        return Exponential(queue.service.exact_mean / (queue.servers or 1))
    return queue.service if queue.servers == 1 else None


def _critical_with_regular_arrivals(stations: Sequence[Node], routing_matrix: Floats) -> list[int]:
    """Return the indices of the stations with a load of exactly 1 and nearly regular arrivals.

    Arrivals are nearly regular if they stay within a bounded time of a fixed schedule.
    """
    critical = [
        i
        for i, s in enumerate(stations)
        if s.queue.slack == 0 and not (s.input_is_known or s.queue.features & STATE_DEPENDENT)
    ]
    if not critical:
        return []
    saturated = [_is_always_busy(station.queue) for station in stations]
    random_input = np.array([bool(s.outside and s.outside.is_random) for s in stations])
    random_input |= [
        bool(s.queue.features & STATION_FEATURES and s.queue.is_random) for s in stations
    ]
    random_input |= ((routing_matrix > 0) & (routing_matrix < 1)).any(axis=0)
    random_delay = np.array([_has_unbounded_random_delay(station.queue) for station in stations])
    irregular = (random_input & ~np.array(saturated)) | random_delay
    irregular |= feeders_of(routing_matrix, saturated)[irregular].any(axis=0)
    return [
        i
        for i in critical
        if not (random_input[i] or (irregular & (routing_matrix[:, i] > 0)).any())
    ]


def _is_always_busy(queue: Queue) -> bool:
    """Return whether a station's queue is unlimited, with ρ ≥ 1, and is served at the rate mμ."""
    is_plain = queue.has_state_independent_rates and not queue.favours_some_services
    return is_plain and queue.queue_is_unlimited and queue.slack <= 0


def _has_unbounded_random_delay(queue: Queue) -> bool:
    """Return whether a station can delay punctual arrivals by any amount.

    It cannot if even its longest service keeps up with the arrival rate.
    """
    if queue.features & STATION_FEATURES and queue.is_random:
        return True
    longest = queue.service.longest
    if math.isfinite(longest) and longest * queue.arrival_rate <= (queue.servers or math.inf):
        return False
    return queue.service.is_random or bool(queue.patience and queue.patience.is_random)
