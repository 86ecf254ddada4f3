"""The best that a visit to each station can be, from which the asymptotic bounds follow."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .general_network import GeneralNetwork


class BestVisit(NamedTuple):
    """Limits on the mean times of a station, whatever the number of jobs up to the network's."""

    stay: Fraction
    """The least time that a visit takes, without any delay after it. It is usually S."""
    gap: Fraction
    """The least time between completions. It is usually S/m, and 0 for unlimited servers."""


def best_visit(network: GeneralNetwork, index: int) -> BestVisit:
    """Return the limits of a station of a network that `has_bounds`."""
    station = network.stations[index]
    factor, mean = station.repair_factor, station.service.exact_mean
    if rates := station.service_by_state:
        present = np.arange(1.0, min(network.jobs, station.capacity or network.jobs) + 1)
        totals = rates.over(present)
        stay, gap = Fraction((present / totals).min()), 1 / Fraction(totals.max())
        return BestVisit(stay * factor, gap * factor)
    fastest, total = Fraction(repr(max(station.speeds or [1]))), station.total_speed
    return BestVisit(mean * factor / fastest, mean * factor / total if total else Fraction(0))


def station_loads(network: GeneralNetwork, metrics: Mapping[str, float]) -> dict[str, float]:
    """Return numbers in proportion to the loads of the stations that can saturate.

    They come from the demands where those suffice, and else from the values in `metrics`. The
    result is empty if any is unknown.
    """
    loads = {}
    for index, station in enumerate(network.stations):
        name, rates = station.name, station.service_by_state
        if not (station.servers or rates):
            continue
        if network.has_bounds:
            loads[name] = network.job_classes[0].visits[index] * best_visit(network, index).gap
        elif network.has_one_load and all(map(network.has_exact_rate, range(len(network.nodes)))):
            loads[name] = network.queues[index].server_load
        elif (value := metrics.get(f"{name}.{'throughput' if rates else 'utilization'}")) is None:
            return {}
        else:
            loads[name] = value / rates.greatest if rates else value
    return {name: float(load) for name, load in loads.items()}


def highest(loads: Mapping[str, float]) -> tuple[str, ...]:
    """Return the names whose load is the highest but for rounding errors, unless that is 0."""
    most = max(loads.values(), default=0)
    return tuple(name for name, load in loads.items() if load >= most * (1 - 1e-12) > 0)
