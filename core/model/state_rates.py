"""The mean rates at which a queue gains and loses customers while n are present.

They decide whether a queue whose rates depend on the state is stable. They also define a
birth-death chain that resembles any queue, from which run lengths and the flows of a network are
estimated. No result is taken from that chain.
"""

import math
from typing import NamedTuple

import numpy as np

from .by_state import SAMPLED_STATES
from .components import Source, Station
from .distributions import Floats

_VERY_LONG, _LONG = 2.0**50, 2.0**20
"""Two queue lengths at which the load is examined."""
_WINDOW = np.arange(840.0)
"""The load is averaged over this many states, in case a formula repeats with a short period."""
_FAR_APART = np.geomspace(_VERY_LONG / 7, _VERY_LONG, 24).round()
"""Windows begin at these lengths, in case a formula repeats with a long period."""
_EXTREME = 1e69
"""A rate beyond this factor of 1 may rest on a formula's value that was kept within range."""
_MAX_STATES = 2**18
"""The length at which the birth-death chain is cut off."""


class CustomerStream(NamedTuple):
    """A source, and the mean service time of its customers at a server of speed 1."""

    source: Source
    mean_service: float


class StateRates(NamedTuple):
    """The rates of one station, which is fed by some streams and by other stations."""

    station: Station
    streams: tuple[CustomerStream, ...]
    inflow: float = 0.0
    """The rate of customers from other stations."""

    def from_outside(self, states: Floats) -> Floats:
        """Return the rate at which customers of the streams arrive, whether or not they join."""
        return sum((_arrival_rates(each.source, states) for each in self.streams), 0 * states)

    def joining(self, states: Floats) -> Floats:
        """Return the rate at which customers join the queue."""
        station = self.station
        rates = (self.from_outside(states) + self.inflow) * (
            states < (station.capacity or math.inf)
        )
        return rates * station.join.over(states) if station.join else rates

    def completions(self, states: Floats) -> Floats:
        """Return the rate at which services end. The fastest servers are taken to be in use."""
        station = self.station
        if station.service_by_state:
            return station.service_by_state.over(states) / float(station.repair_factor)
        busy = np.minimum(states, station.servers or math.inf)
        if station.speeds:
            busy = np.cumsum([0, *sorted(station.speeds, reverse=True)])[busy.astype(int)]
        return busy / (self._mean_services(states) * float(station.repair_factor))

    def leaving(self, states: Floats) -> Floats:
        """Return the rate at which customers leave, served or not."""
        station, rates = self.station, self.completions(states)
        if not (station.patience and station.servers):
            return rates
        return rates + np.maximum(states - station.servers, 0) / station.patience.mean

    def _mean_services(self, states: Floats) -> Floats | float:
        """Return the mean service time of those who arrive, which may differ by their class."""
        if len(self.streams) < 2:
            return self.station.service.mean
        rates = [_arrival_rates(each.source, states) + 1e-200 for each in self.streams]
        work = sum(x * each.mean_service for x, each in zip(rates, self.streams, strict=True))
        return work / sum(rates)

    def joining_a_long_queue(self) -> float:
        """Return the mean rate at which customers join a very long queue."""
        return float(self.joining(_VERY_LONG + _WINDOW).mean())

    def growth_of_long_queue(self) -> float:
        """Return the rate at which a very long queue grows, or 0 unless its rates have limits."""
        states = np.add.outer([_VERY_LONG / 1000, _VERY_LONG], _WINDOW).ravel()
        joining, leaving = self.joining(states), self.leaving(states)
        growth = joining - leaving
        settles = np.ptp(joining) + np.ptp(leaving) < 1e-5 * growth[-1]
        return float(growth[-1]) if settles and growth[-1] > 1e-9 * joining[-1] else 0.0

    def load_of_long_queue(self, length: float = _VERY_LONG) -> float:
        """Return the rate of joining divided by that of leaving, around a great queue length."""
        states = length + _WINDOW
        with np.errstate(divide="ignore"):
            return float(np.exp(np.log(self.joining(states) / self.leaving(states + 1)).mean()))

    def keeps_up(self, *, is_exponential: bool) -> bool | None:
        """Return whether a very long queue tends to shrink, or None if that cannot be told.

        Rates that keep rising and falling can be averaged only in a birth-death chain. So it is
        with Raabe's test, which decides where the load only approaches 1.
        """
        states, load = np.add.outer(_FAR_APART, _WINDOW), self.load_of_long_queue()
        joining, leaving = self.joining(states), self.leaving(states + 1)
        if joining.all() and any(map(_rises_and_falls, (joining, leaving))):
            if is_exponential:
                logs = np.log(joining / leaving).mean(axis=1)
                return True if logs.max() < -1e-9 else False if logs.min() > -1e-15 else None
            is_below = joining.max() < leaving.min()
            return bool(is_below) if is_below or joining.min() > leaving.max() else None
        if abs(load - 1) > 1e-14:
            earlier = self.load_of_long_queue(_VERY_LONG / 1000)
            may_pass_1 = 1e-9 < 1.01 * earlier < load < 1 or 1 < 1.01 * load < earlier < 1e9
            return None if may_pass_1 and abs(load - 1) > 0.01 else load < 1
        exponent = (1 / max(self.load_of_long_queue(_LONG), 1e-300) - 1) * (_LONG + _WINDOW.mean())
        return bool(exponent > 1.001) if is_exponential or exponent < 1e-6 else None

    def are_comparable(self, most: int | None) -> bool:
        """Return whether the ratio of the rates up and down is known with up to `most` present.

        It is not where both rates overflow, or where both underflow.
        """
        states = SAMPLED_STATES[(most or math.inf) > SAMPLED_STATES]
        rates = np.array([self.joining(states), self.leaving(states + 1)])
        is_tiny = (rates > 0) & (rates < 1 / _EXTREME)
        return not ((rates > _EXTREME).all(axis=0) | is_tiny.all(axis=0)).any()

    def birth_death_chain(self, most: int = _MAX_STATES) -> "RoughChain":
        """Return the chain with these rates, up to `most` present or until little is left."""
        count = min(256, most)
        while True:
            states = np.arange(float(count))
            with np.errstate(divide="ignore", invalid="ignore"):
                births = self.joining(states)
                logs = np.append(0, np.cumsum(np.log(births / self.leaving(states + 1))))
            closed = np.flatnonzero(births == 0)
            logs = logs[: closed[0] + 1] if closed.size else logs[:-1]
            is_falling = len(logs) == 1 or logs[-1] < min(logs.max() - 40, logs[-2])
            if closed.size or count == most or (is_falling and self._keeps_falling(count)):
                states, logs = states[: len(logs)], logs - logs.max()
                pi = np.exp(logs) / np.exp(logs).sum()
                means = (
                    pi @ x for x in (states, self.from_outside(states), self.completions(states))
                )
                return RoughChain(logs, births[: len(logs)], *map(float, means))
            count = min(4 * count, most)

    def _keeps_falling(self, first: int) -> bool:
        """Return whether customers leave faster than they join in the states from `first` on."""
        states = SAMPLED_STATES[first <= SAMPLED_STATES]
        return bool((self.joining(states) <= self.leaving(states + 1)).all())


class RoughChain(NamedTuple):
    """A birth-death chain that resembles a queue."""

    log_weights: Floats
    """The logarithm of π_n divided by the greatest π_n."""
    births: Floats
    mean_present: float
    outside_rate: float
    """The mean rate of customers from outside, whether or not they join."""
    throughput: float


def _rises_and_falls(rates: Floats) -> bool:
    """Return whether the rates of ever longer queues both rise and fall, by more than rounding."""
    ratios = rates.ravel()[1:] / rates.ravel()[:-1]
    return bool(ratios.min() < 1 - 1e-9 and ratios.max() > 1 + 1e-9)


def _arrival_rates(source: Source, states: Floats) -> Floats:
    """Return the rate at which a source's customers arrive."""
    if source.arrival_by_state:
        return source.arrival_by_state.over(states) * float(source.mean_batch)
    rates = np.full(states.shape, float(source.customer_rate))
    return rates * np.maximum(source.population - states, 0) if source.population else rates
