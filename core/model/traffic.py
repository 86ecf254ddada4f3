"""How customers flow through a network: which stations they can reach, and at what rates."""

from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from .distributions import Floats
from .queue import Queue

_MAX_WAITING = 5000
"""The queue length at which the chain that estimates a served fraction is cut off."""
_MAX_ITERATIONS = 300


def reachability(routing_matrix: Floats) -> NDArray[np.bool_]:
    """Return a matrix whose entry [i, j] says whether one or more moves lead from i to j."""
    reach = routing_matrix > 0
    while (wider := reach | (reach.astype(float) @ reach > 0)).sum() > reach.sum():
        reach = wider
    return reach


def solve_traffic_equations(outside: Floats, routing_matrix: Floats, served: Floats) -> Floats:
    """Solve the traffic equations for the arrival rate at each station.

    Each station passes on only the fraction `served` of its arrivals.
    """
    return np.linalg.solve(
        np.eye(len(routing_matrix)) - (served[:, None] * routing_matrix).T, outside
    )


def solve_flows(
    outside: Floats,
    routing_matrix: Floats,
    queues: Sequence[Queue],
    known: Mapping[int, float],
    *,
    estimate_losses: bool,
) -> tuple[Floats, Floats]:
    """Return each station's arrival rate, and the fraction of its arrivals that it serves.

    A fixed-point iteration keeps each station from passing on more than it can serve, which gives
    an upper bound on the rates. With `estimate_losses`, a station also loses customers as it would
    if all its times were exponential, which gives an estimate. `known` has the served fractions
    that are known exactly, by station index.
    """
    served = np.ones(len(queues))
    max_rates = np.array([_max_throughput(queue, as_estimate=estimate_losses) for queue in queues])
    for _ in range(_MAX_ITERATIONS):
        rates = solve_traffic_equations(outside, routing_matrix, served)
        previous, served = served, np.minimum(max_rates / np.maximum(rates, 1e-300), 1)
        for index, queue in enumerate(queues):
            if index in known:
                served[index] = known[index]
            elif estimate_losses and queue.leaves_some_unserved:
                served[index] = min(
                    _markovian_served_fraction(queue, float(rates[index])), served[index]
                )
        if np.allclose(served, previous, 1e-12, 0):
            break
    return solve_traffic_equations(outside, routing_matrix, served), served


def rate_as_fraction(rate: float) -> Fraction:
    """Return a rate as a simple fraction if only rounding differs, so that a load of 1 stays 1."""
    near = Fraction(rate).limit_denominator(10**5)
    return near if abs(near - rate) < 1e-13 * rate else Fraction(f"{rate:.15g}")


def _max_throughput(queue: Queue, *, as_estimate: bool) -> float:
    """Return mμ, the most customers that a station serves per unit of time.

    Where the discipline can serve short jobs and leave long ones, mμ is no bound. The result is
    then infinite, unless `as_estimate`.
    """
    may_skip_jobs = queue.queue_is_unlimited or queue.can_abandon
    if not as_estimate and may_skip_jobs and queue.favours_some_services:
        return np.inf
    return (queue.servers or np.inf) * queue.service_rate


def _markovian_served_fraction(queue: Queue, rate: float) -> float:
    """Return the fraction of its arrivals that a station would serve with exponential times.

    `rate` is the arrival rate.
    """
    servers, patience = queue.servers or 1, queue.times.get("patience")
    n = np.arange(1, min(queue.capacity or 10**9, servers + _MAX_WAITING) + 1)
    serving = np.minimum(n, servers) * queue.service_rate
    leaving = serving + (np.maximum(n - servers, 0) / patience.mean if patience else 0)
    logs = np.append(0, np.cumsum(np.log(max(rate, 1e-300) / leaving)))
    weights = np.exp(logs - logs.max())
    return float(np.sum(weights[1:] * serving) / weights.sum()) / max(rate, 1e-300)
