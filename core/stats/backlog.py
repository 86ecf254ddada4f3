"""What one very long service does to an estimate, and whether a run has seen enough of them.

While a long service holds up a server, a backlog builds until the room is full, and afterwards it
drains. A few such episodes can carry much of a mean, a variance or a tail probability. A run that
has not met them is too low and too sure of itself, and nothing in its own figures shows that. So
their effect is worked out from the service distribution, with customers taken as a fluid, and held
against the standard error that the run reports.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..model import Distribution, Floats, Queue
from ..model.fluid import typical_rate
from .tails import weighted_values

LET_OTHERS_PASS = ("ps", "lcfs-pr", "rr", "srpt")
"""Under these disciplines a long service does not hold up everybody behind it."""

_MOST_BIAS = 0.3
"""In standard errors: the most that may lie in services that are not expected even once."""
_MOST_SKEW = 0.3
"""Of the estimate. At this skewness a 95% interval covers about 93% of the time."""
_LONG_SERVICE, _NEVER = 30, 1e-12
"""A distribution needs no check if a service of so many means has less than this chance."""


@dataclass(frozen=True, eq=False)
class Backlogs:
    """The backlog that a service builds in a queue, for each of the service times in `lengths`."""

    lengths: Floats
    weights: Floats
    """The chance of each length."""
    rate: float
    """The arrival rate."""
    growth: float
    """The rate at which the backlog grows during the service."""
    drain: float
    """The rate at which it shrinks afterwards."""
    room: float

    @classmethod
    def of(cls, queue: Queue) -> "Backlogs | None":
        """Return None where no service builds a backlog, or where the queue is long anyway."""
        service = queue.service
        if not queue.can_wait or queue.discipline in LET_OTHERS_PASS or not _can_be_long(service):
            return None
        servers, rate, speed = queue.servers or 1, typical_rate(queue), queue.service_rate
        growth, drain = rate - (servers - 1) * speed, servers * speed - rate
        if growth <= 0 or drain < 0 or not queue.stable:
            return None
        room = (queue.most_present or math.inf) - servers
        if patience := queue.times.get("patience"):
            room = min(room, growth * patience.mean)
        # Near a load of 1, chance empties a limited room sooner than the spare capacity does.
        drain = max(drain, rate / room)
        return cls(*weighted_values(service), rate, growth, drain, room) if drain else None

    def area(self, power: int) -> Floats:
        """Return the integral over time of the backlog raised to this power."""
        peak = self._peak
        sloping = peak ** (power + 1) / (power + 1) * (1 / self.growth + 1 / self.drain)
        return sloping + peak**power * (self.lengths - peak / self.growth)

    def time_above(self, count: float) -> Floats:
        """Return the time for which `count` or more customers wait."""
        rising = np.maximum(self.lengths - count / self.growth, 0) * (count <= self.room)
        return rising + np.maximum(self._peak - count, 0) / self.drain

    def turned_away(self) -> Floats:
        """Return the customers who are lost or give up, if half of the room was free before."""
        return np.maximum(self.growth * self.lengths - self.room / 2, 0)

    def waiting_over(self, time: float) -> Floats:
        """Return the customers who wait for longer than `time`."""
        served_meanwhile = self.rate - self.growth
        longest_wait = self.lengths * self.growth / max(served_meanwhile, self.growth)
        during_service = np.minimum(self.rate * np.maximum(longest_wait - time, 0), self.room)
        return during_service * (1 + self.rate / self.drain)

    def effects_on(self, key: str, duration: float, customers: float) -> Floats | None:
        """Return what one service of each length adds to a metric's estimate.

        The metric is an average over `duration` or over so many `customers`. The result is None for
        a metric that a service changes only in proportion to its length.
        """
        if key in ("L", "Lq", "L_arrival", "lambda_W"):
            return self.area(1) / duration
        if key in ("var_L", "var_Lq"):
            return self.area(2) / duration
        if key in ("W", "Wq", "Wq_waiting"):
            return self.area(1) / customers
        if key == "var_W":
            return self.area(2) / (self.rate * customers)
        return self.turned_away() / customers if key in ("p_loss", "p_abandon") else None

    def widening(self, duration: float, effects: Floats | None, error: float) -> float:
        """Return the share by which to widen an interval for the services that its run has missed.

        That is their effect over the standard `error`, or infinity if the interval cannot be
        trusted at all. The runs lasted for `duration` in all, and one service of each length adds
        its entry of `effects` to the estimate.
        """
        if effects is None:
            return 0.0
        expected = self.rate * duration * self.weights
        unseen = np.cumsum(expected[::-1])[::-1] < 1
        bias = float(np.sum(expected[unseen] * effects[unseen]))
        third_moment = np.sum(expected[~unseen] * effects[~unseen] ** 3)
        if bias > _MOST_BIAS * error or np.cbrt(third_moment / _MOST_SKEW) > error:
            return math.inf
        return bias / error if error else 0.0

    @property
    def _peak(self) -> Floats:
        return np.minimum(self.growth * self.lengths, self.room)


@lru_cache(maxsize=256)
def _can_be_long(service: Distribution) -> bool:
    return bool(service.share_over(np.array([_LONG_SERVICE * service.mean]))[0] > _NEVER)
