"""M/M/m with unequal servers and a long or unlimited buffer, where the fastest free one is taken.

With fewer than m present, the state must say which servers are busy. The queue only ever leaves and
enters those states through the one with m present, so they have the proportions of the same station
without waiting places. That gives a mean service rate for each n, and so a birth-death chain.
"""

import math
from collections import Counter
from itertools import product

import numpy as np

from ...core.model import Floats, Queue
from ...core.model.features import CLASSIC_FCFS_QUEUE, handles
from ..builder import SolutionBuilder
from ..numerics.guards import Declined, check_limit
from ..solution import Solution
from ..writing.terms import Named, Number, Term, stated_formula, with_subscript
from .chain_rates import ChainRates
from .general_chain import solve_with_rates

_SHORT_BUFFER = 8
"""With up to this many waiting places, the balance equations of the whole chain are preferred."""
_MAX_BUSY_SETS = 512


@handles(CLASSIC_FCFS_QUEUE, "speeds", "join", "arrival.by_state")
def solve(queue: Queue) -> Solution | None:
    """Return the exact solution, or None unless the queue fits and its times are exponential."""
    speeds, servers = queue.station.speeds, queue.servers or 0
    if not speeds or (queue.most_present or math.inf) <= servers + _SHORT_BUFFER:
        return None
    if not all(each.is_exponential for each in queue.times.values()):
        return None
    builder = SolutionBuilder(queue, "birth-death chain of unequal servers")
    given = builder.given
    builder.explanation.append(
        "With fewer than m present, the service rate depends on which servers are busy. Their "
        "balance equations give its mean for each n, and with those means the number present has "
        "the steady state of a birth-death chain."
    )
    meaning = "service rate while all servers are busy"
    all_busy = Named(("μₘ", r"\mu_m"), meaning, given.total_speed * given.mu, dimension="rate")
    formulas = (
        [_of_two(builder, all_busy)] if servers == 2 and queue.has_state_independent_rates else []
    )
    words = "the mean over the sets of busy servers"
    formulas = formulas or [
        stated_formula(words, rf"\text{{{words}}}").with_value(rate) for rate in _mean_rates(queue)
    ]
    partly_busy = [
        Named(
            with_subscript(("μ", r"\mu"), n),
            f"mean service rate with {n} present",
            x,
            dimension="rate",
        )
        for n, x in enumerate(formulas, 1)
    ]
    return solve_with_rates(builder, ChainRates(queue, given, partly_busy, all_busy))


def _of_two(builder: SolutionBuilder, both: Named) -> Term:
    """Return the mean service rate of two servers while one customer is present."""
    lam, mu = builder.given.lam, builder.given.mu
    fast, slow = (
        Named(
            (f"μ[{x}]", rf"\mu_\text{{{x}}}"),
            f"rate of the {x} server",
            Number(speed) * mu,
            dimension="rate",
        )
        for x, speed in zip(
            ("fast", "slow"), sorted(builder.queue.station.speeds or (), reverse=True), strict=True
        )
    )
    meaning = "time with only the fast server busy, over the time with only the slow one"
    odds = Named(("f", "f"), meaning, slow * (lam + both) / (fast * lam))
    return (odds * fast + slow) / (odds + 1)


def _mean_rates(queue: Queue) -> Floats:
    """Return the mean service rate with 1, 2, … m − 1 present, or raise Declined.

    A state has the number of busy servers of each speed.
    """
    speeds, counts = zip(*sorted(Counter(queue.station.speeds).items(), reverse=True), strict=True)
    check_limit(math.prod(count + 1 for count in counts), _MAX_BUSY_SETS, "sets of busy servers")
    states = sorted(product(*(range(count + 1) for count in counts)), key=sum)
    index, busy = {state: i for i, state in enumerate(states)}, np.array(states)
    present, by_speed = busy.sum(axis=1), busy * np.array(speeds) * queue.service_rate
    joining, rates = queue.state_rates.joining(present.astype(float)), np.zeros((len(states),) * 2)
    for i, state in enumerate(states):
        free = [kind for kind, count in enumerate(counts) if state[kind] < count]
        moves = [(kind, -1, by_speed[i, kind]) for kind in np.flatnonzero(state)]
        for kind, change, rate in moves + [(kind, 1, joining[i]) for kind in free[:1]]:
            rates[i, index[*state[:kind], state[kind] + change, *state[kind + 1 :]]] = rate
    weights = _stationary_weights(rates)
    with np.errstate(all="ignore"):
        means = np.bincount(present, weights * by_speed.sum(axis=1)) / np.bincount(present, weights)
    if not np.isfinite(means).all():
        raise Declined("rounding errors would spoil its result at these parameters")
    return means[1:-1]


def _stationary_weights(rates: Floats) -> Floats:
    """Return a chain's steady state up to a factor, by GTH elimination, which never subtracts."""
    weights = np.ones(len(rates))
    with np.errstate(all="ignore"):
        for k in range(len(rates) - 1, 0, -1):
            rates[:k, k] /= rates[k, :k].sum()
            rates[:k, :k] += np.outer(rates[:k, k], rates[k, :k])
        for k in range(1, len(rates)):
            weights[k] = weights[:k] @ rates[:k, k]
    return weights
