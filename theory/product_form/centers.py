"""A product-form network as all that its steady state depends on: demands, and rates by state.

A center is a station, the links between the stations, or the thinking. With n customers present it
works α(n) times as fast as with one, and the weight of that state is yⁿ / (α(1) ⋯ α(n)), where y
is the sum of the classes' throughputs times their demands.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.model import Floats, GeneralNetwork
from ...core.model.by_state import SAMPLED_STATES, ByState
from ..numerics.guards import Declined, check_limit

MAX_CELLS = 4_000_000
"""The most entries of a table of probabilities."""
_SATURATED = "the open classes would keep a station busy all the time"


class Count(NamedTuple):
    """The distribution of a number present, as a mixture of components.

    A component is one value, or a tail of values that all keep every server busy. Whatever is
    linear in such a tail can therefore be evaluated at the `means`.
    """

    probabilities: Floats
    means: Floats
    variances: Floats

    @classmethod
    def listed(cls, probabilities: Floats) -> "Count":
        """Return the distribution with these probabilities of 0, 1, 2 and so on."""
        size = len(probabilities)
        return cls(probabilities, np.arange(float(size)), np.zeros(size))

    def expect(self, values: Floats) -> float:
        """Return the mean of a quantity that has one of the `values` in each component."""
        return float(self.probabilities @ values)

    def excess(self, over: float = 0) -> tuple[float, float]:
        """Return the mean and the variance of max(n − over, 0)."""
        values = np.maximum(self.means - over, 0)
        mean = self.expect(values)
        return mean, self.expect((values - mean) ** 2 + self.variances * (self.means >= over))


@dataclass(frozen=True, eq=False)
class Center:
    """One factor of the product form."""

    demands: Floats
    """The demand of each closed class, in the time that a lone customer needs."""
    loads: Floats
    """The arrival rate of each open class times its demand."""
    rates: Floats
    """α(1), α(2) and so on, of which the last repeats. It is empty where α(n) = n."""
    most: int
    """The most jobs of closed classes that can be present."""

    @property
    def is_delay(self) -> bool:
        """Whether everyone present is served at the speed of a lone customer."""
        return not len(self.rates)

    @cached_property
    def open_load(self) -> float:
        return float(self.loads.sum())

    def rate_with(self, present: Floats) -> Floats:
        """Return α for each of these numbers present, which are at least 1."""
        if self.is_delay:
            return present
        return self.rates[np.minimum(present, len(self.rates)).astype(int) - 1]

    @cached_property
    def _open_part(self) -> "OpenPart":
        return OpenPart(self.rates, self.open_load, self.most)

    @cached_property
    def closed_rates(self) -> Floats:
        """The `rates` by the number of closed jobs, with the open classes summed out."""
        return self._open_part.rates if self.open_load and not self.is_delay else self.rates

    def rates_without(self, load: float, most: int) -> Floats:
        """Return the rates for up to `most` other customers, with this open load summed out."""
        return OpenPart(self.rates, load, most).rates if load and len(self.rates) else self.rates

    def count(self, closed: Floats) -> Count:
        """Return the distribution of all who are present, from that of the closed jobs."""
        if not self.open_load:
            return Count.listed(closed)
        if self.is_delay:
            return Count(closed, np.arange(len(closed)) + self.open_load, self._poisson(closed))
        return self._open_part.count(closed)

    def open_count(self, closed: Floats) -> Count:
        """Return the moments of the open customers' number, with a component for each k."""
        if self.is_delay:
            return Count(closed, self._poisson(closed), self._poisson(closed))
        return Count(closed, *self._open_part.moments())

    def none_of(self, closed: Floats, absent: Floats) -> Floats:
        """Return, for each k, the probability of k closed jobs and no customer of some classes.

        `absent` is 1 for each of those open classes, and 0 for the others.
        """
        if self.is_delay or not self.open_load:
            return closed * math.exp(-float(self.loads @ absent))
        others = OpenPart(self.rates, float(self.loads @ (1 - absent)), self.most)
        return closed * np.exp(others.log_weights() - self._open_part.log_weights())

    def _poisson(self, closed: Floats) -> Floats:
        return np.full(len(closed), self.open_load)


class OpenPart:
    """The open customers at a station, given that k closed jobs are there, for k up to `most`.

    The weight of j open customers is C(k + j, k)·aʲ / (α(1) ⋯ α(k + j)). From the c-th customer
    on, the rate is constant. If s of the jobs are behind that customer, the open customers behind
    it are negative binomial, so every sum over j has finitely many terms, all positive.
    """

    def __init__(self, rates: Floats, load: float, most: int) -> None:
        c, self._most, self._spare = len(rates), most, float(rates[-1]) - load
        if self._spare <= 0:
            raise Declined(_SATURATED)
        rows = min(most, c) + 1
        check_limit(rows * c, MAX_CELLS, "states at one station")
        k, n = np.arange(rows)[:, None], np.arange(c + 1)
        factorials, products = log_factorials(c), np.append(0, np.cumsum(np.log(rates)))
        self._odds = load / self._spare

        def arranged(present: NDArray[np.int_], jobs: NDArray[np.int_]) -> Floats:
            """Return the log weight of `jobs` closed jobs among `present` customers."""
            others = np.maximum(present - jobs, 0)
            powers = others * math.log(load) if load else np.where(others, -np.inf, 0)
            ways = factorials[present] - factorials[jobs] - factorials[others]
            return np.where(jobs <= present, ways + powers - products[present], -np.inf)

        ahead = n[:rows]
        behind = np.maximum(k - ahead, 0)
        tail = arranged(np.array(c), ahead) + math.log1p(self._odds)
        tail = np.where(ahead <= k, tail - behind * math.log(self._spare), -np.inf)
        logs = np.hstack([arranged(n[:c], k), tail])
        peak = logs.max(axis=1, keepdims=True)
        weights = np.exp(logs - peak)
        sums = weights.sum(axis=1, keepdims=True)
        self._logs = (peak + np.log(sums))[:, 0]
        self._head, self._tail = np.hsplit(weights / sums, [c])
        self._open_in_head = np.maximum(n[:c] - k, 0)
        self._open_in_tail = c - ahead + (behind + 1) * self._odds
        self._spread_in_tail = (behind + 1) * self._odds * (1 + self._odds)

    @property
    def rates(self) -> Floats:
        """The rates of a station without open classes at which the closed jobs fare the same."""
        rates = np.exp(-np.diff(self._logs))[: self._head.shape[1] - 1]
        return np.append(rates, self._spare)

    def log_weights(self) -> Floats:
        """Return the logarithm of the sum of the weights for each k."""
        return self._extended(self._logs, -math.log(self._spare))

    def moments(self) -> tuple[Floats, Floats]:
        """Return the mean and the variance of the number of open customers for each k."""
        return self._moments(self._head, self._tail)

    def count(self, closed: Floats) -> Count:
        """Return the distribution of all who are present, from that of the closed jobs."""
        in_tail, (rows, c) = self._tail.sum(axis=1), self._head.shape
        tail = self._tail / np.where(in_tail, in_tail, 1)[:, None]
        means, variances = self._moments(0 * self._head, tail)
        return Count(
            np.append(closed[:rows] @ self._head, closed * self._extended(in_tail, 0)),
            np.append(np.arange(c), np.maximum(means + np.arange(len(closed)), c)),
            np.append(np.zeros(c), variances),
        )

    def _moments(self, head: Floats, tail: Floats) -> tuple[Floats, Floats]:
        weights = np.hstack([head, tail])
        values = np.hstack([self._open_in_head, self._open_in_tail])
        means = (weights * values).sum(axis=1)
        variances = (weights * (values - means[:, None]) ** 2).sum(axis=1)
        variances += (tail * self._spread_in_tail).sum(axis=1)
        odds = self._odds
        return self._extended(means, odds), self._extended(variances, odds * (1 + odds))

    def _extended(self, values: Floats, step: float) -> Floats:
        """Return the values continued to k = `most`, each being `step` more than the one before."""
        return np.append(values, values[-1] + step * np.arange(1, self._most + 2 - len(values)))


def log_factorials(most: int) -> Floats:
    """Return ln n! for n from 0 to `most`."""
    return np.array([math.lgamma(n) for n in range(1, most + 2)])


def centers_of(network: GeneralNetwork, jobs: tuple[int, ...]) -> list[Center]:
    """Return a center for each station, then one for all links, and last one for the thinking.

    `jobs` has the population of each closed class. Raises Declined if a rate cannot be listed.
    """
    classes = network.job_classes
    is_closed = np.array([each.is_closed for each in classes])
    visits = np.array([each.visits for each in classes], float)
    demands = np.column_stack(
        [
            np.array([each.demands for each in classes], float),
            visits @ [station.delay for station in network.stations],
            [float(each.think_mean) for each in classes],
        ]
    )
    arrival_rates = np.array([float(each.arrival_rate) for each in network.open_classes])
    centers = []
    for index, column in enumerate(demands.T):
        closed, loads = column[is_closed], column[~is_closed] * arrival_rates
        most = sum(count for count, demand in zip(jobs, closed, strict=True) if demand)
        is_station = index < len(network.stations)
        rates = _rates_of(network, index, most, float(loads.sum())) if is_station else np.empty(0)
        centers.append(Center(closed, loads, rates, most))
    return centers


def _rates_of(network: GeneralNetwork, index: int, most: int, load: float) -> Floats:
    """Return the `Center.rates` of a station with up to `most` closed jobs and this open load."""
    station = network.stations[index]
    servers = station.servers
    if not (by_state := station.service_by_state):
        never_waits = servers is None or (servers >= most and not load)
        return np.empty(0) if never_waits or not servers else np.arange(1.0, servers + 1)
    length = _states_that_matter(by_state, most, load, station.service.mean) if load else most
    rates = by_state.over(np.arange(1, max(length, 1) + 1)) * station.service.mean
    if not rates.all():
        raise Declined(f"the service rate of {station.name} falls to 0")
    if not load and (np.diff(rates) < 0).any():
        return rates  # a geometric tail would be a poor guide to the scale of such weights
    changes = np.flatnonzero(np.diff(rates))
    length = max(changes[-1] + 2 if changes.size else 1, (servers or 1) if load else 1)
    return rates[np.minimum(np.arange(length), len(rates) - 1)]


def _states_that_matter(rates: ByState, most: int, load: float, mean: float) -> int:
    """Return a number present beyond which the rate is constant, or the weight is negligible."""
    if rates.formula is None:
        return len(rates.values)
    sampled = rates.over(SAMPLED_STATES) * mean
    if (sampled[1024:] == sampled[-1]).all():
        return 1024
    length = 2 * most + 64
    while True:
        check_limit(length, MAX_CELLS // 4, "states at one station")
        n = np.arange(most + 1.0, length + 1)
        logs = np.cumsum(np.log(load * n / (n - most) / np.maximum(rates.over(n) * mean, 1e-300)))
        later = sampled[length <= SAMPLED_STATES]
        if logs[-1] < max(logs.max(), 0) - 100 and (later * (1 - most / length) > load).all():
            return length
        length *= 2
