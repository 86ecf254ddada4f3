"""How customers flow through a network: which stations they can reach, and at what rates."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .distributions import Floats
from .features import STATE_DEPENDENT
from .queue import Queue
from .state_rates import StateRates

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
    outside = outside.copy()
    for index, queue in enumerate(queues):
        if queue.source.arrival_by_state and not estimate_losses:
            outside[index] = _greatest_outside_rate(queue)
    for _ in range(_MAX_ITERATIONS):
        rates = solve_traffic_equations(outside, routing_matrix, served)
        inflows, previous = (rates * served) @ routing_matrix, np.append(served, outside)
        served = np.minimum(max_rates / np.maximum(rates, 1e-300), 1)
        for index, queue in enumerate(queues):
            if estimate_losses and queue.source.arrival_by_state:
                outside[index], completions = _mean_rates(queue, float(inflows[index]))
                served[index] = min(completions / (outside[index] + inflows[index]), 1)
            elif index in known:
                served[index] = known[index]
            elif estimate_losses and queue.leaves_some_unserved:
                rate = max(float(rates[index]), 1e-300)
                served[index] = min(_mean_rates(queue, rate)[1] / rate, served[index])
        if np.allclose(np.append(served, outside), previous, 1e-12, 0):
            break
    return solve_traffic_equations(outside, routing_matrix, served), served


def long_queue_load(queue: Queue, rate: float) -> float:
    """Return the load of a station while its queue is very long, or 0 if that cannot be.

    `rate` is an upper bound on its arrival rate, from `solve_flows`.
    """
    if not queue.features & STATE_DEPENDENT:
        return queue.queue_is_unlimited * rate / queue.max_throughput
    if queue.source.arrival_by_state:
        rate = max(rate - _greatest_outside_rate(queue), 0)
    return _with_inflow(queue, rate).load_of_long_queue()


@lru_cache(maxsize=1024)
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
    return queue.max_throughput


def _greatest_outside_rate(queue: Queue) -> float:
    """Return the greatest rate of customers from a source whose rate depends on the state."""
    rates = queue.source.arrival_by_state
    return rates.greatest * float(queue.source.mean_batch) if rates else 0.0


def _with_inflow(queue: Queue, inflow: float) -> StateRates:
    """Return a station's rates if `inflow` is all that arrives besides any rate by state."""
    own = queue.state_rates
    return own._replace(streams=own.streams * bool(queue.source.arrival_by_state), inflow=inflow)


def _mean_rates(queue: Queue, inflow: float) -> tuple[float, float]:
    """Return a station's rate from a source by state, and of completions, if all is exponential."""
    chain = _with_inflow(queue, inflow).birth_death_chain((queue.servers or 1) + _MAX_WAITING + 1)
    return chain.outside_rate, chain.throughput
