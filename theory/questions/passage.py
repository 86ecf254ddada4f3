"""First passages of the number present: the mean time to reach some states, and which comes first.

In a birth-death chain the number moves by one at a time, so only the nearest state of the target
on each side of the start matters. The recursions used here never subtract.
"""

import math

import numpy as np

from ...core.model import Queue
from ...core.model.features import G_G_M_K, STATE_DEPENDENT
from ...core.model.fluid import typical_present
from ...core.model.questions import Statistic
from ...core.model.questions.expressions import Expression
from ..models.general_chain import birth_death_rates, weights_of
from ..numerics.guards import Declined, check_limit
from ..solution import Solution
from ..writing.terms import MAX_WRITTEN_OUT, Named, Number, Term, total, with_subscript
from .counts import Ranges, ranges_of
from .steps import Undefined, in_words

_MAX_STATES = 200_000
_METHOD = "first-step analysis"


def solve(solution: Solution, statistic: Statistic) -> tuple[Term, str]:
    """Return the mean time to an event, or the chance that it comes first; or raise Declined."""
    queue, start = solution.system, statistic.start
    if not isinstance(queue, Queue) or any(each.part for each in statistic.variables):
        raise Declined("it follows only the total number at a single queue")
    most = queue.most_present or math.inf if queue.arrival_rate else start

    def states(event: Expression | None) -> Ranges:
        return ranges_of([event], queue.servers or math.inf, most) if event else []

    wanted, rival = states(statistic.subject), states(statistic.given)
    below, above = _nearest(wanted + rival, start)
    if statistic.operator == "before":
        return _probability_first(queue, start, below, above, wanted, rival), _METHOD
    if start in (below, above):
        return in_words("0, since this holds at the start").with_value(0), _METHOD
    if below is None and above is None:
        raise Undefined("that event never happens")
    if queue.is_birth_death:
        return _mean_time(solution, start, below, above), _METHOD
    is_mg1 = queue.features <= G_G_M_K and queue.servers == 1 and queue.queue_is_unlimited
    is_mg1 = is_mg1 and queue.has_poisson_arrivals and queue.service.independent
    if not (is_mg1 and below is not None and above is None):
        raise Declined("the number present is no birth-death chain")
    given = solution.givens
    if queue.slack <= 0:
        return in_words("∞, since #1 ≥ 1", given.rho).with_value(math.inf), "busy periods"
    return (start - below) * given.mean_service / given.slack, "busy periods"


def _nearest(ranges: Ranges, start: int) -> tuple[int | None, int | None]:
    """Return the nearest state of some ranges at or below the start, and at or above it."""
    below = [int(min(last, start)) for first, last in ranges if first <= start]
    above = [max(first, start) for first, last in ranges if last >= start]
    return max(below, default=None), min(above, default=None)


def _rates(queue: Queue, top: int) -> tuple[list[float], list[float]]:
    """Return the birth and death rates in each state from 0 to `top`, with no birth there."""
    check_limit(top, _MAX_STATES, "states")
    births, deaths = birth_death_rates(queue, top)
    return np.append(births, 0).tolist(), np.append(0, deaths).tolist()


def _mean_time(solution: Solution, start: int, below: int | None, above: int | None) -> Term:
    """Return the mean time from `start` until the number is `below` or `above`; None is neither."""
    queue = solution.queue
    if below is None:
        assert above is not None
        return _time_up(queue, start, above)
    if above is None:
        return _time_down(solution, start, below)
    births, deaths = _rates(queue, above)
    # From n, the mean time until n + 1 or `below`, and the chances of those two ends.
    moves, time, falls = [], 0.0, 1.0
    for n in range(below + 1, above):
        leaving = births[n] + deaths[n] * falls
        time, falls = (1 + deaths[n] * time) / leaving, deaths[n] * falls / leaving
        moves.append((time, births[n] / leaving))
    mean = 0.0
    for time, rises in reversed(moves[start - below - 1 :]):
        mean = time + rises * mean
    words = (
        "T(#1), where T(n) = (1 + λ(n)·T(n+1) + μ(n)·T(n−1)) / (λ(n) + μ(n)) and T(#2) = T(#3) = 0"
    )
    return in_words(words, start, below, above).with_value(_finite(mean))


def _time_up(queue: Queue, start: int, goal: int) -> Term:
    """Return the mean time from `start` up to `goal`, as the sum of the times for each step up."""
    births, deaths = _rates(queue, goal)
    if goal > MAX_WRITTEN_OUT + 6:
        time = mean = 0.0
        for n in range(goal):
            time = (1 + deaths[n] * time) / births[n]
            mean += time * (n >= start)
        words = "the sum of u(n) for n from #1 to #2, where u(n) = (1 + μ(n)·u(n−1)) / λ(n)"
        return in_words(words, start, goal - 1).with_value(_finite(mean))
    steps: list[Term] = []
    for n in range(goal):
        work = 1 + Number(deaths[n]) * steps[-1] if n else Number(1)
        meaning = f"mean time from {n} up to {n + 1}"
        note = "(1 + death rate × the time before) / birth rate" if n == 1 else ""
        names, time = with_subscript(("u", "u"), n), work / Number(births[n])
        steps.append(Named(names, meaning, time, dimension="time", note=note))
    result = total(steps[start:])
    _finite(result.value)
    return result


def _time_down(solution: Solution, start: int, goal: int) -> Term:
    """Return the mean time from `start` down to `goal`, as the sum over the steps down."""
    queue, given = solution.queue, solution.givens
    by_state = queue.features & STATE_DEPENDENT
    if not queue.arrival_rate or queue.most_present:
        top, time = (queue.most_present or start) if queue.arrival_rate else start, 0.0
    elif by_state and not queue.stable:
        return in_words("∞, since the queue has no steady state").with_value(math.inf)
    elif by_state:
        top, time = start + len(weights_of(queue, first=start).values), 0.0
    elif not queue.queue_is_unlimited:  # the death rate grows, so a chain past its peak will do
        likely = max(typical_present(queue), start)
        top, time = math.ceil(min(2 * likely + 20 * math.sqrt(likely) + 200, 1e18)), 0.0
    elif queue.slack <= 0:
        return in_words("∞, since #1 ≥ 1", given.rho).with_value(math.inf)
    else:
        servers = queue.servers or 1
        drift = (given.m * given.mu if servers > 1 else given.mu) - given.lam
        drift = drift.with_value(servers * queue.service_rate * queue.slack)
        if goal + 1 >= servers:
            return (start - goal) / drift
        top, time = max(start, servers), 1 / drift.value
    births, deaths = _rates(queue, top)
    births[top], mean, lost = queue.arrival_rate * bool(time), 0.0, 1.0
    for n in range(top, goal, -1):
        time = (1 + births[n] * time) / deaths[n]
        mean += time * (n <= start)
        lost *= min(births[n] / deaths[n], 1) if start < n < top else 1
    is_checked = by_state or queue.most_present or queue.queue_is_unlimited
    if lost > 1e-12 and queue.arrival_rate and not is_checked:
        raise Declined("the chain is too long")
    words = "the sum of d(n) for n from #1 to #2, where d(n) = (1 + λ(n)·d(n+1)) / μ(n)"
    return in_words(words, goal + 1, start).with_value(_finite(mean))


def _finite(mean: float) -> float:
    if not math.isfinite(mean):
        raise Declined("the time is too long for a number to hold")
    return mean


def _probability_first(
    queue: Queue, start: int, below: int | None, above: int | None, wanted: Ranges, rival: Ranges
) -> Term:
    """Return the probability that the number is in the `wanted` states strictly before the `rival`.

    `below` and `above` are the nearest states of either kind.
    """

    def wins(n: int | None) -> bool:
        inside = [any(a <= (n or 0) <= b for a, b in ranges) for ranges in (wanted, rival)]
        return n is not None and inside[0] and not inside[1]

    if start in (below, above):
        return in_words("what holds at the start").with_value(wins(start))
    if not queue.is_birth_death:
        raise Declined("the number present is no birth-death chain")
    if below is not None and above is None and not queue.stable and wins(below):
        raise Declined("the number may grow for ever")
    if below is None or above is None:
        return in_words("the only state of the two that can come first").with_value(
            wins(below) or wins(above)
        )
    births, deaths = _rates(queue, above)
    ratios = np.log(deaths[below + 1 : above]) - np.log(births[below + 1 : above])
    weights = np.append(0, np.cumsum(ratios))
    weights = np.exp(weights - weights.max())
    shares = weights[: start - below].sum() * wins(above) + weights[start - below :].sum() * wins(
        below
    )
    first, last = (below, start - 1) if wins(above) else (start, above - 1)
    words = (
        "the sum of r(n) for n from #1 to #2, over that from #3 to #4, where r(#3) = 1 and "
        "r(n) = r(n−1)·μ(n) / λ(n)"
    )
    words = words if wins(above) != wins(below) else "the same outcome on both sides of the start"
    return in_words(words, first, last, below, above - 1).with_value(shares / weights.sum())
