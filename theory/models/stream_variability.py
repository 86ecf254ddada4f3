"""The scv of the streams in a network, as in Whitt's Queueing Network Analyzer.

A service turns the arrivals' c²ₐ into the departures' c²d = 1 + (1 − ρ²)(c²ₐ − 1) + ρ²(c²ₛ − 1)/√m.
A fraction p of a stream has 1 + p(c²d − 1), and merged streams have the mean of their scvs,
weighted by rate. All of that is linear, so a network with loops takes one system of equations.
"""

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from ...core.model import Distribution, Floats, Queue
from ...core.model.distributions.continuous import MAX_SCV
from ...core.model.network import Network
from ..writing.givens import Givens
from ..writing.terms import Call, Named, Number, Term, total, with_subscript

_ARRIVALS, _DEPARTURES = ("c²ₐ", "c_a^2"), ("c²d", "c_d^2")


def arrival_scvs(network: Network) -> Floats:
    """Return the scv of the times between arrivals at each station."""
    queues = network.queues
    rates = np.array([queue.customer_rate for queue in queues])
    busy = _utilizations(network) ** 2
    own = np.array([(_service_scv(queue) - 1) / np.sqrt(queue.servers or 1) for queue in queues])
    outside = [
        (_capped_scv(s.outside) - 1) / s.outside.mean if s.outside else 0 for s in network.nodes
    ]
    weights = (network.routing_matrix**2 * (rates * network.served_fractions)[:, None]).T / rates[
        :, None
    ]
    excess = np.linalg.solve(
        np.eye(len(rates)) - weights * (1 - busy), outside / rates + weights @ (busy * own)
    )
    return np.maximum(1 + excess, 0)


def steps(network: Network, scvs: Floats, indices: Collection[int]) -> Iterator[Named]:
    """Yield the working for the `arrival_scvs` at these stations and at their feeders.

    An scv may depend on itself through a loop, so each step names the others by symbol and value.
    """
    feeding = network.feeders[:, list(indices)].sum(axis=1) > 0
    busy = _utilizations(network)
    departure_scvs = [
        departure_scv(node.queue, node.name, index, float(scvs[index]), float(busy[index]))
        for index, node in enumerate(network.nodes)
    ]
    for index in np.argsort(network.feeders.sum(axis=0), kind="stable").tolist():
        if (feeding[index] or index in indices) and not network.saturated[index]:
            yield _arrival_scv(network, index, departure_scvs, float(scvs[index]))
        if feeding[index]:
            yield departure_scvs[index]


def _capped_scv(times: Distribution) -> float:
    """Return the scv, but at most `MAX_SCV`, so that an infinite one can enter the equations."""
    return min(times.scv, MAX_SCV)


def _service_scv(queue: Queue) -> float:
    """Return the scv of a station's service times, with any repairs, but at most `MAX_SCV`."""
    return min(
        Givens(queue).effective_scv.value if queue.station.up else queue.service.scv, MAX_SCV
    )


def _utilizations(network: Network) -> Floats:
    loads = np.array([queue.server_load for queue in network.queues])
    return np.minimum(loads * network.served_fractions, 1)


def _symbol(names: tuple[str, str], index: int, value: float) -> Named:
    """Return a bare symbol with a value, numbered for the station at `index`."""
    return Named(with_subscript(names, index + 1), "", Number(value))


def departure_symbol(index: int, value: float) -> Named:
    """Return the bare symbol for the scv of a station's departures."""
    return _symbol(_DEPARTURES, index, value)


def departure_scv(
    queue: Queue, name: str, index: int, arrival_scv: float, utilization: float
) -> Named:
    """Return the step for the scv of the departures from the station with this name and index."""
    servers = queue.servers
    arriving = _symbol(_ARRIVALS, index, arrival_scv)
    service = _symbol(("c²ₛ", "c_s^2"), index, _service_scv(queue))
    busy = _symbol(("U", "U"), index, utilization)
    if servers is None:
        scv: Term = arriving
    elif servers == 1:
        scv = busy**2 * service + (1 - busy**2) * arriving
    else:
        root = Call("sqrt(#1)", r"\sqrt{#1}", _symbol(("m", "m"), index, servers), apply=math.sqrt)
        scv = 1 + (1 - busy**2) * (arriving - 1) + busy**2 * (service - 1) / root
    meaning = f"scv of the times between departures from {name}, whose utilization is U"
    meaning += "; its c²ₛ includes the repairs" * bool(queue.station.up)
    return Named(with_subscript(_DEPARTURES, index + 1), meaning, scv)


def _arrival_scv(network: Network, index: int, departure_scvs: list[Named], value: float) -> Named:
    """Return the step for the scv of a station's arrivals, from the departures that it merges."""
    station = network.nodes[index]
    streams: list[tuple[float, Term]] = []
    if station.outside:
        streams.append((1 / station.outside.mean, Number(_capped_scv(station.outside))))
    for sender in np.flatnonzero(network.routing_matrix[:, index]).tolist():
        p = float(network.routing_matrix[sender, index])
        rate = network.nodes[sender].queue.arrival_rate * network.served_fractions[sender] * p
        scv = departure_symbol(sender, departure_scvs[sender].value)
        streams.append((float(rate), scv if p == 1 else 1 + Number(p) * (scv - 1)))
    return merged_scv(station.name, index, station.queue.arrival_rate, streams, value)


def merged_scv(
    name: str, index: int, arrival_rate: float, streams: Sequence[tuple[float, Term]], value: float
) -> Named:
    """Return the step for the scv of a station's arrivals, from each stream's rate and scv."""
    note, merged = "", streams[0][1]
    if len(streams) > 1:
        total_rate = _symbol(("λ", r"\lambda"), index, arrival_rate)
        merged = total(Number(rate) * scv for rate, scv in streams) / total_rate
        note = "the mean over its streams, weighted by their rates"
    meaning = f"scv of the times between arrivals at {name}"
    return Named(with_subscript(_ARRIVALS, index + 1), meaning, merged.with_value(value), note=note)
