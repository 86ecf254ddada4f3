"""The best that a visit to each station can be, from which the asymptotic bounds follow."""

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
