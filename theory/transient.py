"""A birth-death chain over time, from a given state: π(t) = π(0)·exp(Qt). It needs no steady state.

An endless chain is cut at a state that keeps whatever reaches it, and is cut higher until that is
nothing. A short chain takes the matrix exponential of one step; a long one, uniformisation.
"""

import math

import numpy as np

from ..core.base.cancellation import checkpoint
from ..core.model import Floats, Queue
from ..core.model.fluid import typical_present
from .models.general_chain import rates
from .numerics.guards import MAX_LEVELS, checked, within_limit

_MOST_DENSE = 600
_MAX_STEPS = 300_000
_MAX_PRODUCTS = 1e9
_ESCAPED = 1e-12


def states_over_time(queue: Queue, start: int, until: float, steps: int) -> Floats:
    """A row of π_n for each of `steps` + 1 even times from 0 to `until`. Raises Declined."""
    offered = queue.offered_load * queue.service_rate
    growth = max(offered - (queue.servers or math.inf) * queue.service_rate, 0) * until
    likely = max(
        start,
        min(typical_present(queue), start + growth + offered * min(until, queue.service.mean)),
    )
    top = math.ceil(likely + 10 * math.sqrt(likely) + 60)
    while True:
        top = min(top, queue.most_present or top)
        within_limit(top, MAX_LEVELS, "levels")
        births, deaths = rates(queue, top)
        whole = top == queue.most_present
        deaths[-1] *= whole
        pi = _run(np.append(births, 0), np.append(0, deaths), start, until / steps, steps)
        if whole or pi[-1, -1] < _ESCAPED:
            checked((pi[-1].sum(), 1))
            return pi
        top = min(2 * top, max(top + 1, MAX_LEVELS))


def _run(births: Floats, deaths: Floats, start: int, step: float, steps: int) -> Floats:
    from scipy.linalg import expm
    from scipy.special import gammaln, xlogy

    pi = np.zeros((steps + 1, len(births)))
    pi[0, start] = 1
    if len(births) <= _MOST_DENSE:
        generator = np.diag(births[:-1], 1) + np.diag(deaths[1:], -1) - np.diag(births + deaths)
        within_limit((births + deaths).max() * step * steps, 1e12, "transitions")
        leap = np.maximum(expm(generator * step), 0)
        leap /= leap.sum(axis=1, keepdims=True) if np.allclose(leap.sum(axis=1), 1, 0, 1e-6) else 1
        for row in range(steps):
            pi[row + 1] = pi[row] @ leap
        return pi
    fastest = float((births + deaths).max())
    mean = fastest * step
    ticks = mean + 8 * math.sqrt(mean) + 15
    within_limit(ticks * steps, min(_MAX_STEPS, _MAX_PRODUCTS / len(births)), "steps")
    k = np.arange(math.ceil(ticks))
    chances = np.exp(xlogy(k, mean) - mean - gammaln(k + 1))
    up, down = births[:-1] / fastest, deaths[1:] / fastest
    stay = 1 - (births + deaths) / fastest
    for row in range(steps):
        checkpoint()
        now = np.where(pi[row] < 1e-40, 0, pi[row])
        for chance in chances:
            pi[row + 1] += chance * now
            now, before = now * stay, now
            now[1:] += before[:-1] * up
            now[:-1] += before[1:] * down
    return pi
