"""Single queues that resemble the stations of a network with classes.

A stand-in has rough arrivals and a mixture of the classes' service times. It sizes runs and helps
to decide stability, and is never shown as a result.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from .components import Route, Source, Station
from .distributions import Floats
from .distributions.mixtures import mix_services
from .distributions.phase_type import Exponential
from .job_classes import JobClass
from .nodes import Node
from .queue import Queue
from .rough_flows import RoughFlows, rough_flows
from .traffic import rate_as_fraction

_CLOSED_SHARE = 0.9
"""The most of a mixed station's spare time that its stand-in gives to the closed classes."""


@dataclass(frozen=True)
class StandIns:
    """The rough flows of a network, and a stand-in for each of its stations."""

    stations: Sequence[Station]
    classes: Sequence[JobClass]
    most_at: Sequence[float]
    """The most customers who could be at each station if it had no capacity."""
    time_unit: str | None

    @cached_property
    def rough(self) -> RoughFlows:
        return rough_flows(self.stations, self.classes, self.most_at)

    @cached_property
    def routing_matrix(self) -> Floats:
        """The routing matrices of the classes, weighted by their rough flows at each station."""
        rates = self.rough.rates
        pairs = zip(rates, self.classes, strict=True)
        flows = sum(own[:, None] * each.routing_matrix for own, each in pairs)
        return flows / rates.sum(axis=0)[:, None]

    @cached_property
    def open_queues(self) -> list[Queue]:
        """Each station with all that the open classes offer it, or else with the closed ones."""
        rates = self.rough.rates
        of_open = rates * [[not each.is_closed] for each in self.classes]
        return [
            self._queue_at(index, (of_open if math.isinf(most) else rates)[:, index])
            for index, most in enumerate(self.most_at)
        ]

    def nodes(self, arrival_rates: Floats) -> tuple[Node, ...]:
        """Return each station with its stand-in, and with the routes of all classes together.

        `arrival_rates` are the rates that reach the stations, after the losses on the way.
        """
        lossless, nodes = self.rough.rates.sum(axis=0), []
        open_classes = [each for each in self.classes if not each.is_closed]
        for index, station in enumerate(self.stations):
            row = self.routing_matrix[index]
            routes = tuple(Route(int(to), rate_as_fraction(row[to])) for to in np.flatnonzero(row))
            rate = sum(each.arrival_rate * each.entry_fractions[index] for each in open_classes)
            outside = Exponential(1 / rate_as_fraction(float(rate))) if rate else None
            rates = self.rough.rates[:, index] * (arrival_rates[index] / lossless[index])
            queue = self._stand_in(index, rates)
            nodes.append(Node(station.name, queue, outside, routes, station.delay, False))
        return tuple(nodes)

    def _stand_in(self, index: int, rates: Floats) -> Queue:
        """Return a queue that resembles a station. Closed classes alone become its population."""
        rough, most = self.rough, self.most_at[index]
        if math.isfinite(most):
            away = max(most - rough.waiting[index], min(1, most / 2)) / rates.sum()
            source = Source(0, Exponential(Fraction(away)), population=int(most))
            return self._queue_at(index, rates, source)
        is_closed = np.array([each.is_closed for each in self.classes])
        if (extra := rough.loads[index] - rough.open_loads[index]) > 0 and is_closed.any():
            spare = max(1 - rough.open_loads[index], 0)
            rates = np.where(is_closed, min(_CLOSED_SHARE * spare / extra, 1), 1) * rates
        return self._queue_at(index, rates)

    def _queue_at(self, index: int, rates: Floats, source: Source | None = None) -> Queue:
        """Return a station by itself, with Poisson arrivals of each class at these rates."""
        pairs = zip(self.classes, rates.tolist(), strict=True)
        flows = [(x.stops[index], rate_as_fraction(rate)) for x, rate in pairs if rate > 0]
        services, weights = [stop.service for stop, _ in flows if stop], [x for _, x in flows]
        service = mix_services(services, weights, at_random=True)
        station = replace(self.stations[index], name="", delay=0.0, when_full="lose")
        source = source or Source(0, Exponential(1 / sum(weights, Fraction(0))))
        return Queue((source,), (replace(station, service=service),), time_unit=self.time_unit)
