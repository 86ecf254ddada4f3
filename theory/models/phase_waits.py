"""The waiting time and the time in system of PH/PH/m/K, as times until a Markov chain is absorbed.

Customers are served first come, first served, and any patience is exponential. A waiting customer's
state is the number waiting ahead and the servers' occupancy. Later arrivals do not matter. The
chain is uniformised: it moves at the ticks of a Poisson clock, so every term of a tail is positive.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Self

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats, Queue
from ..numerics.guards import UNDERFLOW, TailTooSmall, check_limit
from ..numerics.transforms import Phases
from ..writing.terms import Named, Term, stated_formula
from .phase_levels import server_rates
from .waiting_times import Tails, phase_type_tail

_MAX_TICKS = 200_000
"""The most ticks that are followed."""
_MAX_OPERATIONS = 1e10
"""The most multiplications in all the ticks together."""
MAX_DENSE_STATES = 200
"""A chain of at most this many states uses the matrix exponential in place of many ticks."""
_MANY_TICKS = 2000
_TRUNCATION = 1e-30
"""The longest queues are left out as far as they hold under this fraction of those who wait."""


@dataclass(frozen=True)
class Found:
    """What admitted arrivals find."""

    free: float
    """The fraction who find a free server."""
    busy: Floats
    """The fraction who find j waiting, in row j, with a column for each occupancy."""
    service: Phases
    servers: int
    floor: float = 0.0
    """The least tail probability that is reliable, if the queue was truncated."""

    @classmethod
    def of_exponential_service(cls, queue: Queue, weights: Floats) -> Self:
        """Return what is found where service is exponential, from a weight for each n present."""
        m, found = queue.servers or 1, weights / weights.sum()
        service = Phases(np.ones(1), np.array([[-queue.service_rate]]))
        return cls(float(found[:m].sum()), found[m:, None], service, m)


def phase_waits(queue: Queue, found: Callable[[], Found]) -> Tails:
    """Return P(Wq > t) and P(W > t) as functions of t. `found` is called at their first use.

    Each function raises Declined if the chain is too large, or if t lies too far in the tail.
    """
    if not queue.can_wait:
        return {}
    chain = cache(lambda: _TaggedChain(found(), 1 / queue.patience.mean if queue.patience else 0.0))

    def tail(t: Term, *, with_service: bool) -> Term:
        name, latex = ("T′", "T'") if with_service else ("T", "T")
        meaning = (
            "rates between a customer's states, which are the number waiting ahead and the "
            "servers' phases"
            + (", and then the phases of the customer's own service" if with_service else "")
            + ("; anybody who waits may abandon" if queue.patience else "")
            + "; w has the states in which admitted arrivals start"
        )
        definition = stated_formula("a matrix", r"\text{a matrix}")
        matrix = Named((name, latex), meaning, definition, general=True)
        formula = stated_formula("w·exp(#1·#2)·1", r"\mathbf{w}\,e^{#1\,#2}\,\mathbf{1}", matrix, t)
        return formula.with_value(chain().tail(t.value, with_service))

    return {
        "wait_tail": partial(tail, with_service=False),
        "sojourn_tail": partial(tail, with_service=True),
    }


class _TaggedChain:
    """The states of one admitted customer until departure. `theta` is the rate of abandoning."""

    def __init__(self, found: Found, theta: float) -> None:
        servers, self._theta = server_rates(found.servers, found.service), theta
        busy = found.busy if len(found.busy) else np.zeros((1, len(servers.within)))
        left = np.cumsum(busy.sum(axis=1)[::-1])[::-1]
        count = max(int(np.count_nonzero(left > _TRUNCATION * left[0])), 1)
        self._floor = max(found.floor, 1e7 * float(left[count:].max(initial=0)))
        self._service, self._within = found.service, servers.within
        self._handing_over = servers.finishing @ servers.starting
        self._start = busy[:count], found.free * self._service.start
        fastest_wait = -self._within.diagonal().min() + count * theta
        self._rate = float(max(fastest_wait, -self._service.generator.diagonal().min()))
        self._progress = self._start, np.zeros((2, 0))
        self._dense = cache(self._dense_chain)

    def tail(self, time: float, with_service: bool) -> float:
        """Return P(W > time) if `with_service`, and else P(Wq > time)."""
        from scipy.special import gammaln, xlogy

        mean = min(self._rate * time, 1e300)
        waiting, serving = self._start
        if mean > _MANY_TICKS and waiting.size + serving.size <= MAX_DENSE_STATES:
            probability = phase_type_tail(self._dense(with_service), time)
        else:
            # What is left never rises, so the ticks beyond this count add under 1e-15 of the sum.
            left = self._left_after_ticks(math.ceil(mean + 8 * math.sqrt(mean) + 20))
            ticks = np.arange(left.shape[1])
            chances = np.exp(xlogy(ticks, mean) - mean - gammaln(ticks + 1))
            probability = min(float(chances @ left[int(with_service)]), 1)
        if probability < self._floor:
            raise TailTooSmall(2 * self._floor)
        return probability if probability >= UNDERFLOW else 0.0

    def _left_after_ticks(self, count: int) -> Floats:
        """Return the probabilities of waiting and of being present after 0 … `count` − 1 ticks.

        The two rows end early if the rest underflow. They are kept, and extended on demand.
        """
        (waiting, serving), left = self._progress
        if count <= left.shape[1] or not (waiting.any() or serving.any()):
            return left[:, :count]
        check_limit(count, _MAX_TICKS, "steps")
        check_limit(count * waiting.size * (waiting.shape[1] + 10), _MAX_OPERATIONS, "operations")
        stay = np.eye(len(self._within)) + self._within / self._rate
        advance = self._handing_over / self._rate
        serve = np.eye(len(serving)) + self._service.generator / self._rate
        begin = np.outer(advance.sum(axis=1), self._service.start)
        abandon = np.arange(len(waiting) + 1.0)[:, None] * (self._theta / self._rate)
        more = np.empty((2, count - left.shape[1]))
        for tick in range(more.shape[1]):
            if tick % 64 == 0:
                checkpoint()
                waiting, serving = (np.where(x < 1e-300, 0, x) for x in (waiting, serving))
            more[:, tick] = waiting.sum(), serving.sum()
            after = waiting @ stay
            after[:-1] += waiting[1:] @ advance
            if self._theta:  # with j ahead, j + 1 may abandon, and j of them bring the turn nearer
                after -= abandon[1:] * waiting
                after[:-1] += abandon[1:-1] * waiting[1:]
            waiting, serving = after, serving @ serve + waiting[0] @ begin
        left = np.hstack([left, more.cumsum(axis=0)])
        self._progress = (waiting, serving), left
        return left

    def _dense_chain(self, with_service: bool) -> Phases:
        """Return the time in system if `with_service`, and else the wait, as a phase-type time."""
        waiting, serving = self._start
        count, size = waiting.shape
        ahead = np.arange(count, dtype=float)
        abandoning = self._theta * (np.diag(ahead[1:], -1) - np.diag(ahead + 1))
        rates = np.kron(np.eye(count), self._within) + np.kron(abandoning, np.eye(size))
        rates += np.kron(np.eye(count, k=-1), self._handing_over)
        if not with_service:
            return Phases(waiting.ravel(), rates)
        begin = np.zeros((waiting.size, len(serving)))
        begin[:size] = np.outer(self._handing_over.sum(axis=1), self._service.start)
        both = np.block([[rates, begin], [np.zeros(begin.T.shape), self._service.generator]])
        return Phases(np.append(waiting, serving), both)
