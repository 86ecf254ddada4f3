"""Rough flows and queue lengths of a network with classes, which size runs and warm-ups.

They are never shown as results. Closed classes follow Schweitzer's approximation, with a station of
m servers taken as one fast server and a delay (Seidmann), at the speed that the open classes leave.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .components import Station
from .distributions import Floats
from .job_classes import JobClass, Routing

_ITERATIONS = 80
_LEAST_SPARE = 0.01
"""The fraction of a station that closed classes are taken to get even in an overload."""


class RoughFlows(NamedTuple):
    """Arrays with a row for each class and a column for each station, unless they say otherwise."""

    visits: Floats
    throughputs: Floats
    """The customers or cycles of each class per unit of time."""
    open_loads: Floats
    """The load per server that the open classes put on each station, if nobody is lost."""
    loads: Floats
    """The same for all classes."""
    waiting: Floats
    """The customers at each station besides those who would be there without any waiting."""

    @property
    def rates(self) -> Floats:
        """The arrival rate of each class at each station."""
        return self.throughputs[:, None] * self.visits


def parallel_speed(station: Station, most_present: float) -> float:
    """Return the most work that a station does per unit of time, in units of one plain server."""
    if rates := station.service_by_state:
        if math.isinf(most_present):
            return rates.greatest * station.service.mean
        return float(rates.over(np.arange(1.0, most_present + 1)).max()) * station.service.mean
    return float(station.total_speed or math.inf)


def rough_flows(
    stations: Sequence[Station], classes: Sequence[JobClass], most_present: Sequence[float]
) -> RoughFlows:
    """Return the rough flows, given the most customers who can be at each station."""
    speeds = np.array([*map(parallel_speed, stations, most_present)])
    means = np.array([[stop.service.mean if stop else 0 for stop in x.stops] for x in classes])
    means = means * [float(station.repair_factor) for station in stations]
    visits = np.array(
        [_visits(each, speeds, own) for each, own in zip(classes, means, strict=True)]
    )
    demands, throughputs = visits * means, np.array([float(x.arrival_rate) for x in classes])
    open_loads = throughputs @ demands / speeds
    spare, waiting = np.maximum(1 - open_loads, _LEAST_SPARE), np.zeros(len(stations))
    if closed := [index for index, each in enumerate(classes) if each.is_closed]:
        throughputs[closed], waiting = _schweitzer(
            [classes[index] for index in closed],
            demands[closed] / speeds / spare,
            (demands[closed] * np.maximum(1 - 1 / speeds, 0)).sum(axis=1),
        )
    waiting = (waiting + 1) / spare - 1
    return RoughFlows(visits, throughputs, open_loads, throughputs @ demands / speeds, waiting)


def _visits(job_class: JobClass, speeds: Floats, means: Floats) -> Floats:
    """Return a class's visits, with the shortest queues taken in proportion to their rates."""
    if all(each.dispatch != "shortest-queue" for each in job_class.routings):
        return np.array(job_class.visits, float)

    def probabilities(routing: Routing) -> list[float]:
        if routing.dispatch != "shortest-queue":
            return [float(route.probability) for route in routing.routes]
        targets = [route.to for route in routing.routes]
        rates = np.minimum(speeds[targets], 1e6) / means[targets]
        return (rates / rates.sum() * float(1 - routing.exit_probability)).tolist()

    return job_class.visits_with(probabilities)


def _schweitzer(
    classes: Sequence[JobClass], demands: Floats, delays: Floats
) -> tuple[Floats, Floats]:
    """Return the throughput of each closed class, and the jobs at each single-server station."""
    jobs = np.array([[each.jobs] for each in classes], float)
    away = (delays + [float(each.think_mean) for each in classes])[:, None]
    times = demands
    for _ in range(_ITERATIONS):
        present = jobs * times / (away + times.sum(axis=1, keepdims=True))
        times = demands * (1 + present.sum(axis=0) - present / jobs)
    throughputs = jobs / (away + times.sum(axis=1, keepdims=True))
    return throughputs[:, 0], (throughputs * times).sum(axis=0)
