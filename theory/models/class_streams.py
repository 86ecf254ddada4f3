"""The streams of an open network with classes or dispatch: which are known, and the others' scv.

Quasi-reversible stations (see `stations.py`) with Poisson arrivals and random routes pass each
class on as a Poisson stream of its own. The scv of any other stream is carried through services,
splits and merges as in `stream_variability.py`, where one of k routes taken in turn has c²/k.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...core.model import Floats, GeneralNetwork, Queue
from ...core.model.components import Source
from ...core.model.distributions.continuous import MAX_SCV
from ...core.model.distributions.phase_type import Exponential
from ...core.model.job_classes import Routing
from ...core.model.product_form import failed_at_station
from ...core.model.traffic import rate_as_fraction, reachability, solve_traffic_equations
from ..writing.terms import Named, Number, Term
from . import split_streams, stream_variability


class Inflow(NamedTuple):
    """One route of one class into a station, from a source or else from the station `sender`."""

    customer_class: int
    source: Source | None
    sender: int
    routing: Routing
    probability: Fraction

    @property
    def turns(self) -> int:
        """The number of routes that take turns, or 1."""
        return len(self.routing.routes) if self.routing.dispatch == "round-robin" else 1

    @property
    def is_poisson(self) -> bool:
        """Whether the route is random, and any source is Poisson."""
        is_plain = not self.source or (self.source.arrival.is_exponential and not self.source.batch)
        return is_plain and self.routing.dispatch == "random"


class ClassStreams:
    """The flow of each class to each station. Losses are estimates until `set_served` is called."""

    def __init__(self, network: GeneralNetwork) -> None:
        self.network, count = network, len(network.stations)
        self.inflows: list[list[Inflow]] = [[] for _ in range(count)]
        for own, each in enumerate(network.job_classes):
            starts = [(source, -1, routing) for source, routing in each.entries]
            starts += [(None, i, stop.routing) for i, stop in enumerate(each.stops) if stop]
            for source, sender, routing in starts:
                for to, probability in routing.routes:
                    self.inflows[to].append(Inflow(own, source, sender, routing, probability))
        reach = reachability(np.sum([x.routing_matrix for x in network.job_classes], axis=0))
        self.feeders: list[list[int]] = [np.flatnonzero(column).tolist() for column in reach.T]
        """For each station, those from which customers reach it, or affect those who do."""
        self.loses = [
            lost or queue.can_abandon
            for lost, queue in zip(network.turns_away, network.queues, strict=True)
        ]
        estimates = np.where(self.loses, network.served_fractions, 1.0)
        self.served = np.tile(estimates, (len(network.job_classes), 1))
        """By class and station, the fraction of the arrivals that is served."""
        self._is_estimated = list(self.loses)

    @cached_property
    def rates(self) -> Floats:
        """The arrival rate of each class at each station."""
        return np.array(
            [
                solve_traffic_equations(
                    float(each.arrival_rate) * each.entry_fractions, each.routing_matrix, served
                )
                for each, served in zip(self.network.job_classes, self.served, strict=True)
            ]
        )

    def set_served(self, index: int, served: dict[int, float], *, is_exact: bool) -> None:
        """Record the fraction of each class that a station serves."""
        self.served[list(served), index] = list(served.values())
        self._is_estimated[index] = not is_exact
        vars(self).pop("rates", None)

    def has_rate(self, index: int) -> bool:
        """Return whether the rates at a station are known, at least as estimates."""
        return self.network.has_exact_rate(index) or self.is_independent(index)

    def has_exact_rate(self, index: int) -> bool:
        """Return whether the rates at a station rest on no estimate."""
        is_estimated = any(self._is_estimated[each] for each in self.feeders[index])
        return self.network.has_exact_rate(index) or (
            self.is_independent(index) and not is_estimated
        )

    def is_independent(self, index: int) -> bool:
        """Return whether a station and its feeders keep up, and never look at another's queue."""
        network = self.network
        return all(
            network.stations[each].name in network.stable_parts
            and not network.blocking[each].any()
            and all(x.routing.dispatch != "shortest-queue" for x in self.inflows[each])
            for each in (index, *self.feeders[index])
        )

    def poisson_sources(self, index: int) -> dict[int, Source]:
        """Return Poisson arrivals at the rate of each class that comes to a station."""
        return {
            own: Source(0, Exponential(1 / rate_as_fraction(rate)))
            for own, rate in enumerate(self.rates[:, index].tolist())
            if self.network.job_classes[own].stops[index] and rate > 0
        }

    def known_sources(self, index: int) -> dict[int, Source] | None:
        """Return each class's arrivals at a station, if all of them are known and independent."""
        network = self.network
        involved = (each for i in (index, *self.feeders[index]) for each in self.inflows[i])
        if not self.is_independent(index) or any(
            network.job_classes[each.customer_class].has_assumed_routes for each in involved
        ):
            return None
        if not all(map(self._passes_on_poisson, self.feeders[index])):
            return None
        sources = self.poisson_sources(index)
        for own in sources:
            inflows = [each for each in self.inflows[index] if each.customer_class == own]
            if not all(each.is_poisson for each in inflows):
                if len(inflows) > 1 or not (source := _split(inflows[0], sources[own])):
                    return None
                sources[own] = source
        return sources

    def _passes_on_poisson(self, index: int) -> bool:
        is_poisson = all(each.is_poisson for each in self.inflows[index])
        return is_poisson and not any(failed_at_station(self.network, index))

    def rate_of(self, inflow: Inflow) -> float:
        """Return the rate of the customers who take a route."""
        if inflow.source:
            return float(inflow.source.customer_rate * inflow.probability)
        cell = inflow.customer_class, inflow.sender
        return float(self.rates[cell] * self.served[cell] * inflow.probability)


def _split(inflow: Inflow, poisson: Source) -> Source | None:
    """Return the one stream of a class, or None if it is unknown. `poisson` has the same rate."""
    if inflow.source is None:
        whole = Exponential(poisson.arrival.exact_mean / inflow.turns)
    elif inflow.probability == 1:
        return replace(inflow.source, station=0)
    elif inflow.source.batch:
        return None
    else:
        whole = inflow.source.arrival
    if inflow.turns > 1:
        own = split_streams.in_turn(whole, inflow.turns)
    else:
        own = split_streams.at_random(whole, inflow.probability)
    return own and Source(0, own)


class Variability:
    """The scv of the arrivals at some stations, among which are all their feeders."""

    def __init__(self, streams: ClassStreams, queues: dict[int, Queue]) -> None:
        """`queues` has each of those stations, with Poisson arrivals at the present rates."""
        self._streams, self.queues = streams, queues
        self._leaving = (streams.rates * streams.served).sum(axis=0)
        rows = {index: row for row, index in enumerate(queues)}
        matrix, right = np.eye(len(rows)), np.zeros(len(rows))
        for index, row in rows.items():
            for rate, sender, scv, fraction, turns in self._merged(index):
                weight = rate / queues[index].customer_rate / turns
                if (
                    sender is not None
                ):  # the scv of the departures is linear in that of the arrivals
                    scv, at_1 = (self._departures(sender, each).value for each in (0, 1))
                    matrix[row, rows[sender]] -= weight * fraction * (at_1 - scv)
                right[row] += weight * (1 + fraction * (scv - 1))
        solved = np.maximum(np.linalg.solve(matrix, right), 0)
        self.scvs = dict(zip(rows, solved.tolist(), strict=True))

    def _merged(self, index: int) -> list[tuple[float, int | None, float, float, int]]:
        """Return the streams that a station merges. The classes on one random route are one stream.

        Each has its rate, its sender or else the scv of its source, the fraction of that whole
        stream which is taken at random, and the number of routes that share this in turn.
        """
        merged, at_random = [], dict[int, float]()
        for each in self._streams.inflows[index]:
            rate = self._streams.rate_of(each)
            if each.source:
                scv, fraction = min(each.source.arrival.scv, MAX_SCV), each.probability * each.turns
                merged.append((rate, None, scv, float(fraction), each.turns))
            elif each.turns > 1:
                fraction = rate * each.turns / self._leaving[each.sender]
                merged.append((rate, each.sender, 0.0, float(fraction), each.turns))
            else:
                at_random[each.sender] = at_random.get(each.sender, 0) + rate
        return merged + [(x, i, 0.0, float(x / self._leaving[i]), 1) for i, x in at_random.items()]

    def _departures(self, index: int, arrival_scv: float) -> Named:
        queue, name = self.queues[index], self._streams.network.stations[index].name
        busy = min(queue.server_load * self._leaving[index] / queue.customer_rate, 1)
        return stream_variability.departure_scv(queue, name, index, arrival_scv, float(busy))

    def steps(self, indices: Collection[int]) -> Iterator[Named]:
        """Yield the working for the scv at these stations and at their feeders."""
        feeding = {each for index in indices for each in self._streams.feeders[index]}
        departures = {index: self._departures(index, self.scvs[index]) for index in feeding}
        for index in (each for each in self.queues if each in feeding or each in indices):
            streams: list[tuple[float, Term]] = []
            for rate, sender, scv, fraction, turns in self._merged(index):
                term: Term = Number(scv)
                if sender is not None:
                    term = stream_variability.departure_symbol(sender, departures[sender].value)
                term = term if abs(fraction - 1) < 1e-12 else 1 + Number(fraction) * (term - 1)
                streams.append((rate, term / turns if turns > 1 else term))
            name = self._streams.network.stations[index].name
            rate = self.queues[index].customer_rate
            yield stream_variability.merged_scv(name, index, rate, streams, self.scvs[index])
            if index in feeding:
                yield departures[index]
