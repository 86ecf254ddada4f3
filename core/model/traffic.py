"""How customers flow through a network: who can reach whom, and at what rates."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .distributions import Floats
from .queue import Queue

_LONGEST_LINE = 5000
_MOST_ROUNDS = 300


def reach_of(routing_matrix: Floats) -> NDArray[np.bool_]:
    """Entry [i, j] says whether a customer can get from i to j in one move or more."""
    reach = routing_matrix > 0
    while (wider := reach | (reach.astype(float) @ reach > 0)).sum() > reach.sum():
        reach = wider
    return reach


def rates_of(outside: Floats, routing_matrix: Floats, passed: Floats) -> Floats:
    """The traffic equations, where each station passes on this share of its arrivals."""
    return np.linalg.solve(
        np.eye(len(routing_matrix)) - (passed[:, None] * routing_matrix).T, outside
    )


def settled_rates(
    outside: Floats,
    routing_matrix: Floats,
    queues: Sequence[Queue],
    known: Mapping[int, float],
    *,
    with_chance: bool,
) -> tuple[Floats, Floats]:
    """Arrival rates and the shares passed on, where no station passes on more than it can serve.

    That is an upper bound. `with_chance`, a station also sheds customers as it would if all its
    times were exponential, which is an estimate. `known` has the shares that need neither, by
    place.
    """
    passed = np.ones(len(queues))
    most = np.array([_most_served(queue, as_estimate=with_chance) for queue in queues])
    for _ in range(_MOST_ROUNDS):
        rates = rates_of(outside, routing_matrix, passed)
        before, passed = passed, np.minimum(most / np.maximum(rates, 1e-300), 1)
        for place, queue in enumerate(queues):
            if place in known:
                passed[place] = known[place]
            elif with_chance and (queue.loses_customers):
                passed[place] = min(_share_served(queue, float(rates[place])), passed[place])
        if np.allclose(passed, before, 1e-12, 0):
            break
    return rates_of(outside, routing_matrix, passed), passed


def tidy_rate(rate: float) -> Fraction:
    """Return the simple fraction that a rate is but for rounding, so that a load of 1 is 1."""
    near = Fraction(rate).limit_denominator(10**5)
    return near if abs(near - rate) < 1e-13 * rate else Fraction(f"{rate:.15g}")


def _most_served(queue: Queue, *, as_estimate: bool) -> float:
    """Return mμ, which is no bound where the short jobs are served and the long ones never are."""
    may_skip_jobs = queue.queue_is_unlimited or queue.can_abandon
    if not as_estimate and may_skip_jobs and queue.favours_some_services:
        return np.inf
    return (queue.servers or np.inf) * queue.service_rate


def _share_served(queue: Queue, rate: float) -> float:
    servers, patience = queue.servers or 1, queue.times.get("patience")
    n = np.arange(1, min(queue.capacity or 10**9, servers + _LONGEST_LINE) + 1)
    serving = np.minimum(n, servers) * queue.service_rate
    leaving = serving + (np.maximum(n - servers, 0) / patience.mean if patience else 0)
    logs = np.append(0, np.cumsum(np.log(max(rate, 1e-300) / leaving)))
    weights = np.exp(logs - logs.max())
    return float(np.sum(weights[1:] * serving) / weights.sum()) / max(rate, 1e-300)
