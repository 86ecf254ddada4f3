"""The metrics of a network that combine the sums of several of its parts."""

from collections.abc import Callable

import numpy as np

from ..model import Floats, GeneralNetwork, System
from ..model.bounds import best_visit
from .sum_columns import Sums, columns_of


def _per_customer(total: Callable[[Sums], Floats]) -> Callable[[Floats, System, str], Floats]:
    """Return the estimator of a station's total for each customer or cycle of its class."""

    def estimate(rows: Floats, system: System, part: str) -> Floats:
        owner = columns_of(rows, system, system.split_part(part)[1])
        return total(columns_of(rows, system, part)) / owner.left

    return estimate


def _share_of_waiting(rows: Floats, system: System, part: str) -> Floats:
    waits = (columns_of(rows, system, station.name).wait for station in system.stations)
    return columns_of(rows, system, part).wait / np.sum(list(waits), axis=0)


_visits = _per_customer(lambda sums: sums.left)
_demand = _per_customer(lambda sums: sums.service - sums.blocked)


def _asymptotes(rows: Floats, network: System) -> tuple[Floats, Floats, int, float]:
    """Return a cycle's least time and the least time between cycles, as measured, with N and Z."""
    assert isinstance(network, GeneralNetwork)
    stays, gaps = [], []
    for index, station in enumerate(network.stations):
        measured = visits = _visits(rows, network, station.name)
        if not network.queues[index].has_varying_speed:
            measured = _demand(rows, network, station.name) / station.service.mean
        best = best_visit(network, index)
        stays.append(measured * float(best.stay) + visits * station.delay)
        gaps.append(measured * float(best.gap))
    think = float(network.job_classes[0].think_mean)
    return np.sum(stays, axis=0), np.max(gaps, axis=0), network.jobs, think


def _bound(
    formula: Callable[[Floats, Floats, int, float], Floats],
) -> Callable[[Floats, System, str], Floats]:
    return lambda rows, system, _: formula(*_asymptotes(rows, system))


NETWORK_ESTIMATORS: dict[str, Callable[[Floats, System, str], Floats]] = {
    "Lq_share": _share_of_waiting,
    "visits": _visits,
    "demand": _demand,
    "residence": _per_customer(lambda sums: sums.wait + sums.service),
    "throughput_bound": _bound(lambda d, gap, n, z: np.minimum(n / (d + z), 1 / gap)),
    "W_bound": _bound(lambda d, gap, n, z: np.maximum(d, n * gap - z)),
    "knee": _bound(lambda d, gap, _, z: (d + z) / gap),
}
"""Each such metric as a function of rows of sums, of their system, and of the part."""
