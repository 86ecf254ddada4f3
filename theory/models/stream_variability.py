"""The scv of the streams in a network, as in Whitt's Queueing Network Analyzer.

A service turns the arrivals' c²ₐ into the departures' c²d = 1 + (1 − ρ²)(c²ₐ − 1) + ρ²(c²ₛ − 1)/√m.
A share p of a stream has 1 + p(c²d − 1), and merged streams have the mean of their scvs, weighted
by rate. All of that is linear, so a network with loops takes one system of equations.
"""

import math
from collections.abc import Collection, Iterator

import numpy as np

from ...core.model import Distribution, Floats
from ...core.model.distributions.continuous import MAX_SCV
from ...core.model.network import Network
from ..writing.terms import Call, Named, Number, Term, subscripted, total

_ARRIVALS, _DEPARTURES = ("c²ₐ", "c_a^2"), ("c²d", "c_d^2")


def arrival_scvs(network: Network) -> Floats:
    """Return the scv of the times between arrivals at each station."""
    queues = network.queues
    rates = np.array([queue.arrival_rate for queue in queues])
    busy = _utilizations(network) ** 2
    own = np.array([(_scv(queue.service) - 1) / np.sqrt(queue.servers or 1) for queue in queues])
    outside = [(_scv(s.outside) - 1) / s.outside.mean if s.outside else 0 for s in network.nodes]
    weights = (network.routing_matrix**2 * (rates * network.served_fractions)[:, None]).T / rates[
        :, None
    ]
    excess = np.linalg.solve(
        np.eye(len(rates)) - weights * (1 - busy), outside / rates + weights @ (busy * own)
    )
    return np.maximum(1 + excess, 0)


def steps(network: Network, scvs: Floats, places: Collection[int]) -> Iterator[Named]:
    """Yield the working for the `arrival_scvs` at these stations and at their feeders.

    An scv may depend on itself through a loop, so each step names the others by symbol and value.
    """
    feeding = network.feeders[:, list(places)].sum(axis=1) > 0
    leaving = [
        _departure_scv(network, place, float(scvs[place]), utilization)
        for place, utilization in enumerate(_utilizations(network).tolist())
    ]
    for place in np.argsort(network.feeders.sum(axis=0), kind="stable").tolist():
        if (feeding[place] or place in places) and not network.saturated[place]:
            yield _arrival_scv(network, place, leaving, float(scvs[place]))
        if feeding[place]:
            yield leaving[place]


def _scv(times: Distribution) -> float:
    return min(times.scv, MAX_SCV)


def _utilizations(network: Network) -> Floats:
    return np.array([queue.server_load for queue in network.queues]) * network.served_fractions


def _symbol(names: tuple[str, str], place: int, value: float) -> Named:
    return Named(subscripted(names, place + 1), "", Number(value))


def _departure_scv(network: Network, place: int, arrival_scv: float, utilization: float) -> Named:
    station = network.nodes[place]
    servers = station.queue.servers
    arriving = _symbol(_ARRIVALS, place, arrival_scv)
    service = _symbol(("c²ₛ", "c_s^2"), place, _scv(station.queue.service))
    busy = _symbol(("U", "U"), place, utilization)
    if servers is None:
        scv: Term = arriving
    elif servers == 1:
        scv = busy**2 * service + (1 - busy**2) * arriving
    else:
        root = Call("sqrt(#1)", r"\sqrt{#1}", _symbol(("m", "m"), place, servers), apply=math.sqrt)
        scv = 1 + (1 - busy**2) * (arriving - 1) + busy**2 * (service - 1) / root
    meaning = f"scv of the times between departures from {station.name}, whose utilization is U"
    return Named(subscripted(_DEPARTURES, place + 1), meaning, scv)


def _arrival_scv(network: Network, place: int, leaving: list[Named], value: float) -> Named:
    station = network.nodes[place]
    streams: list[tuple[float, Term]] = []
    if station.outside:
        streams.append((1 / station.outside.mean, Number(_scv(station.outside))))
    for sender in np.flatnonzero(network.routing_matrix[:, place]).tolist():
        share = float(network.routing_matrix[sender, place])
        rate = network.nodes[sender].queue.arrival_rate * network.served_fractions[sender] * share
        scv = _symbol(_DEPARTURES, sender, leaving[sender].value)
        streams.append((float(rate), scv if share == 1 else 1 + Number(share) * (scv - 1)))
    note, merged = "", streams[0][1]
    if len(streams) > 1:
        whole = _symbol(("λ", r"\lambda"), place, station.queue.arrival_rate)
        merged = total(Number(rate) * scv for rate, scv in streams) / whole
        note = "the mean over its streams, weighted by their rates"
    meaning = f"scv of the times between arrivals at {station.name}"
    return Named(subscripted(_ARRIVALS, place + 1), meaning, merged.valued(value), note=note)
