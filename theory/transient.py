"""The transient distribution of a birth-death chain from a given state: π(t) = π(0)·exp(Qt).

No steady state is needed. An infinite chain is truncated at an absorbing state, which is raised
until a negligible probability reaches it. A short chain uses the matrix exponential of one time
step, and a long one uses uniformisation, in which the chain moves at the ticks of a Poisson clock.
"""

import math

import numpy as np

from ..core.base.cancellation import checkpoint
from ..core.model import Floats, Queue
from ..core.model.features import STATE_DEPENDENT
from ..core.model.fluid import typical_present
from .models.general_chain import birth_death_rates
from .numerics.guards import MAX_LEVELS, check_identities, check_limit

_MAX_DENSE_STATES = 600
"""The most states for which the matrix exponential is used."""
_MAX_STEPS = 300_000
"""The most jumps of the uniformised chain, over the whole time."""
_MAX_PRODUCTS = 1e9
"""The limit on those jumps times the number of states."""
_MAX_SHORT_STEPS = 1500
"""The most states, and the most jumps, for which a single time is found without truncation."""
_MAX_ABSORBED = 1e-12
"""The most probability that may reach the state at which the chain is truncated."""


def states_over_time(queue: Queue, start: int, until: float, steps: int) -> Floats:
    """Return a row of π_n for each of `steps` + 1 evenly spaced times from 0 to `until`.

    `start` is the number present at time 0, and all the queue's times are taken as exponential.
    Raises Declined if the chain is too long or the result fails its check.
    """
    likely = max(start, _likely_present(queue, start, until))
    top = math.ceil(likely + 10 * math.sqrt(likely) + 60)
    while True:
        top = min(top, queue.most_present or top)
        check_limit(top, MAX_LEVELS, "levels")
        births, deaths = birth_death_rates(queue, top)
        is_complete = top == queue.most_present
        deaths[-1] *= is_complete
        pi = _propagate(np.append(births, 0), np.append(0, deaths), start, until / steps, steps)
        if is_complete or pi[-1, -1] < _MAX_ABSORBED:
            check_identities((pi[-1].sum(), 1))
            return pi
        top = min(2 * top, max(top + 1, MAX_LEVELS))


def states_at(queue: Queue, start: int, time: float) -> tuple[Floats, float]:
    """Return π_n at one time, and the least probability whose digits are all reliable.

    Over a short time nothing is truncated or subtracted, so even tiny probabilities are right. The
    arguments are as for `states_over_time`.
    """
    offered = queue.offered_load * queue.service_rate
    if queue.features & STATE_DEPENDENT:
        offered = float(birth_death_rates(queue, _MAX_SHORT_STEPS + 1)[0].max())
    reach = _ticks_needed(offered * time)
    top = min(start + reach * bool(queue.arrival_rate), queue.most_present or math.inf)
    if top <= _MAX_SHORT_STEPS:
        births, deaths = birth_death_rates(queue, max(int(top), 1))
        births, deaths = np.append(births, 0), np.append(0, deaths)
        ticks = _ticks_needed(float((births + deaths).max()) * time)
        if ticks <= _MAX_SHORT_STEPS:
            pi = np.zeros(len(births))
            pi[start] = 1
            return _uniformise(pi, births, deaths, time, ticks), 1e-60
    return states_over_time(queue, start, time, 1)[-1], 1e6 * _MAX_ABSORBED


def _likely_present(queue: Queue, start: int, until: float) -> float:
    """Return a first guess at how many are present by some time. It may be far too low."""
    if queue.features & STATE_DEPENDENT:
        return start
    offered = queue.offered_load * queue.service_rate
    growth = max(offered - (queue.servers or math.inf) * queue.service_rate, 0) * until
    return min(typical_present(queue), start + growth + offered * min(until, queue.service.mean))


def _ticks_needed(mean: float) -> int:
    """Return a count that a Poisson number of this mean exceeds with a chance below 1e-70."""
    return math.ceil(min(mean + 18 * math.sqrt(mean) + 60, 1e18))


def _propagate(births: Floats, deaths: Floats, start: int, step: float, steps: int) -> Floats:
    """Return π_n at time 0 and after each of `steps` time steps, for a finite chain."""
    from scipy.linalg import expm

    pi = np.zeros((steps + 1, len(births)))
    pi[0, start] = 1
    if len(births) <= _MAX_DENSE_STATES:
        generator = np.diag(births[:-1], 1) + np.diag(deaths[1:], -1) - np.diag(births + deaths)
        check_limit((births + deaths).max() * step * steps, 1e12, "transitions")
        transition = np.maximum(expm(generator * step), 0)
        transition /= (
            transition.sum(axis=1, keepdims=True)
            if np.allclose(transition.sum(axis=1), 1, 0, 1e-6)
            else 1
        )
        for row in range(steps):
            pi[row + 1] = pi[row] @ transition
        return pi
    mean = float((births + deaths).max()) * step
    ticks = mean + 8 * math.sqrt(mean) + 15
    check_limit(ticks * steps, min(_MAX_STEPS, _MAX_PRODUCTS / len(births)), "steps")
    for row in range(steps):
        checkpoint()
        before = np.where(pi[row] < 1e-40, 0, pi[row])
        pi[row + 1] = _uniformise(before, births, deaths, step, math.ceil(ticks))
    return pi


def _uniformise(now: Floats, births: Floats, deaths: Floats, time: float, ticks: int) -> Floats:
    """Return π_n a `time` after it is `now`, from the first `ticks` ticks of the Poisson clock."""
    from scipy.special import gammaln, xlogy

    fastest = float((births + deaths).max())
    k, mean = np.arange(ticks), fastest * time
    up, down = births[:-1] / fastest, deaths[1:] / fastest
    unchanged = 1 - (births + deaths) / fastest
    later = np.zeros(len(now))
    for weight in np.exp(xlogy(k, mean) - mean - gammaln(k + 1)):
        later += weight * now
        now, before = now * unchanged, now
        now[1:] += before[:-1] * up
        now[:-1] += before[1:] * down
    return later
