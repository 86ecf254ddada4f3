"""What one very long service does to an estimate, and whether a run has seen enough of them.

While a long service holds up a server, a backlog builds until the waiting places are full, and
afterwards it drains. A few such episodes can carry much of a mean, a variance or a tail
probability. A run that has not met them has too low an estimate and too narrow an interval, and
nothing in its own data shows that. So their effect is computed from the service distribution, with
customers treated as a fluid, and compared with the standard error that the run reports.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..model import Distribution, Floats, Queue
from ..model.fluid import follows_state_rates, typical_rate
from .tails import holding_time, weighted_values

LET_OTHERS_PASS = ("ps", "lcfs-pr", "rr", "srpt")
"""Under these disciplines a long service does not hold up everybody behind it."""

_MAX_BIAS = 0.3
"""The largest bias, in standard errors, from services that the run does not expect even once."""
_MAX_SKEWNESS = 0.3
"""The largest skewness of an estimate. At this value a 95% interval has about 93% coverage."""
_LONG_SERVICE, _NEGLIGIBLE = 30, 1e-12
"""Backlogs are ignored if P(service > `_LONG_SERVICE` × its mean) is at most `_NEGLIGIBLE`."""


@dataclass(frozen=True, eq=False)
class Backlogs:
    """The extra queue that one service builds up, for each of the possible `service_times`.

    Methods that return an array have one entry for each of those service times.
    """

    service_times: Floats
    weights: Floats
    """The probability of each service time."""
    rate: float
    """The arrival rate."""
    growth: float
    """The rate at which the backlog grows during the service."""
    drain: float
    """The rate at which the backlog shrinks after the service."""
    waiting_places: float
    """The largest backlog that the capacity, the population or the patience allows."""

    @classmethod
    def of(cls, queue: Queue) -> "Backlogs | None":
        """Return a queue's backlogs, or None where they need no check.

        That is where no service is long, others can pass it or the other servers keep up, and where
        the load is so high that the queue is long anyway.
        """
        service = holding_time(queue)
        others_pass = queue.discipline in LET_OTHERS_PASS and not queue.may_idle
        if not queue.can_wait or others_pass or not _can_be_long(service):
            return None
        servers, rate = queue.servers or 1, typical_rate(queue)
        service_rate = queue.max_throughput / servers
        growth, drain = rate - (servers - 1) * service_rate, servers * service_rate - rate
        if growth <= 0 or drain < 0 or not queue.stable:
            return None
        waiting_places = max((queue.most_present or math.inf) - servers, 1)
        if follows_state_rates(queue):  # the rates let the backlog grow only so far
            states = servers + np.arange(10_000.0)
            is_open = queue.state_rates.joining(states) > growth / 100
            waiting_places = min(waiting_places, math.inf if is_open[-1] else is_open.sum() + 1)
        if patience := queue.times.get("patience"):
            waiting_places = min(waiting_places, growth * patience.mean)
        # Near a load of 1, randomness empties a finite buffer sooner than the mean drift does.
        drain = max(drain, rate / waiting_places)
        return (
            cls(*weighted_values(service), rate, growth, drain, waiting_places) if drain else None
        )

    def area(self, power: int) -> Floats:
        """Return the integral over time of the backlog raised to this power."""
        peak = self._peak
        sloping = peak ** (power + 1) / (power + 1) * (1 / self.growth + 1 / self.drain)
        return sloping + peak**power * (self.service_times - peak / self.growth)

    def time_above(self, count: float) -> Floats:
        """Return the time for which `count` or more customers wait."""
        rising = np.maximum(self.service_times - count / self.growth, 0) * (
            count <= self.waiting_places
        )
        return rising + np.maximum(self._peak - count, 0) / self.drain

    def customers_lost(self) -> Floats:
        """Return how many are lost or abandon, if half the waiting places are free at the start."""
        return np.maximum(self.growth * self.service_times - self.waiting_places / 2, 0)

    def waiting_over(self, time: float) -> Floats:
        """Return how many customers wait for longer than `time`."""
        served_meanwhile = self.rate - self.growth
        longest_wait = self.service_times * self.growth / max(served_meanwhile, self.growth)
        during_service = np.minimum(
            self.rate * np.maximum(longest_wait - time, 0), self.waiting_places
        )
        return during_service * (1 + self.rate / self.drain)

    def effects_on(self, key: str, duration: float, customers: float) -> Floats | None:
        """Return what one service of each length adds to a metric's estimate.

        The metric is an average over `duration` or over that number of `customers`. The result is
        None for a metric that a service changes only in proportion to its length.
        """
        if key in ("L", "Lq", "L_arrival", "lambda_W"):
            return self.area(1) / duration
        if key in ("var_L", "var_Lq"):
            return self.area(2) / duration
        if key in ("W", "Wq", "Wq_waiting"):
            return self.area(1) / customers
        if key == "var_W":
            return self.area(2) / (self.rate * customers)
        return self.customers_lost() / customers if key in ("p_loss", "p_abandon") else None

    def widening(self, duration: float, effects: Floats | None, error: float) -> float:
        """Return the fraction by which to widen an interval for the services that its run missed.

        The fraction is their effect divided by the standard `error`, or infinity if the interval
        cannot be trusted at all. The runs lasted for `duration` in all, and one service of each
        length adds its entry of `effects` to the estimate.
        """
        if effects is None:
            return 0.0
        expected = self.rate * duration * self.weights
        unseen = np.cumsum(expected[::-1])[::-1] < 1
        bias = float(np.sum(expected[unseen] * effects[unseen]))
        third_moment = np.sum(expected[~unseen] * effects[~unseen] ** 3)
        if bias > _MAX_BIAS * error or np.cbrt(third_moment / _MAX_SKEWNESS) > error:
            return math.inf
        return bias / error if error else 0.0

    @property
    def _peak(self) -> Floats:
        """The largest backlog that each service builds."""
        return np.minimum(self.growth * self.service_times, self.waiting_places)


@lru_cache(maxsize=256)
def _can_be_long(service: Distribution) -> bool:
    """Return whether a service of many times the mean has more than a negligible probability."""
    return bool(service.survival(np.array([_LONG_SERVICE * service.mean]))[0] > _NEGLIGIBLE)
