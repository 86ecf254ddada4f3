"""GI/M/m and GI/M/m/K, by the Markov chain embedded at arrivals.

Interarrival times must be independent and service exponential. Between two arrivals the number
present only falls. The departures are uniformised by a Poisson clock of rate mμ: each tick is a
departure while all servers are busy, and with n < m busy it is one with the probability n/m.
"""

import math
from functools import partial

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats, Queue
from ...core.model.features import G_G_M_K, handles
from ..builder import SolutionBuilder
from ..numerics.guards import MAX_LEVELS, check_limit, flush_underflow
from ..numerics.level_crossing import cross_levels
from ..numerics.state_distribution import GeometricTail, StateDistribution
from ..numerics.transforms import ArrivalCounts, Transforms, evaluate_precisely
from ..solution import Solution
from ..writing.terms import INDEX, Call, Term, stated_formula
from .birth_death import state_steps
from .from_states import distributions_of, general_arrival_step, general_pi_step, write_metrics
from .gim1 import sigma_step, solve_sigma
from .waiting_times import erlang_waits, exponential_wait

MAX_SERVERS = 500
"""The most servers for which this method is used."""
_MAX_TICKS = 100_000
"""The most terms in the distribution of the ticks during one interarrival time."""


@handles(G_G_M_K, "classes")
def solve(queue: Queue) -> Solution | None:
    """Return the exact solution, or None unless the queue is GI/M/m or GI/M/m/K."""
    m, top = queue.servers, queue.capacity
    if m is None or not (queue.service.is_exponential and queue.arrival.independent):
        return None
    check_limit(m, MAX_SERVERS, "servers")
    check_limit(top or 0, MAX_LEVELS, "levels")
    result = flush_underflow(evaluate_precisely(queue.arrival, partial(_solve_chain, queue, m)))
    (sigma, complement, empty), arrival_head = result[:3], result[3:]
    later = queue.offered_load * arrival_head / np.minimum(np.arange(1, len(arrival_head) + 1), m)
    if top:
        pi_arrival, pi = (
            StateDistribution(arrival_head),
            StateDistribution(np.append(empty, later[:-1])),
        )
    else:
        pi_arrival = StateDistribution(
            arrival_head, GeometricTail.scalar(arrival_head[-1] * sigma, sigma, complement)
        )
        pi = StateDistribution(
            np.append(empty, later[:-1]), GeometricTail.scalar(later[-1], sigma, complement)
        )
    builder = SolutionBuilder(queue, "embedded chain")
    builder.explanation += [
        "The number that an arrival finds is a Markov chain, since the servers have no memory. It "
        "steps up by one at most, and does so from n as often as it steps down past n + 1; that "
        "gives each aₙ from those above it."
        + (" From m − 1 on they fall by the ratio σ." if not top else ""),
        "Over time the queue rises from n − 1 to n as often as it falls back, which gives πₙ.",
    ]
    builder.verify(
        "π₀, computed from the time between arrivals, against 1 − Σπₙ",
        (pi.head.sum() + (0 if top else later[-1] / complement), 1),
    )
    given = builder.given
    ratio = None if top else sigma_step(builder, given.m * given.mu, result[:2])
    arrival_state = state_steps(
        general_arrival_step(_TRANSITION_REMARK, _balance_equation(ratio)), pi_arrival.at
    )
    crossing = stated_formula(
        "#1·aₙ₋₁ / (min(n, #2)·#3)",
        r"\frac{#1\,a_{n-1}}{\min(n, #2)\,#3}",
        given.lam,
        given.m,
        given.mu,
        arrival_state(INDEX),
    )
    state = state_steps(general_pi_step(", for n from 1", crossing), pi.at)
    rest = Call("1 − Σ[n ≥ 1] #1", r"1 - \sum_{n \ge 1} #1", state(INDEX))
    builder.write("p0", rest.with_value(empty))
    write_metrics(builder, pi, state, (pi_arrival, arrival_state))
    if ratio:
        decay_rate = given.m * given.mu * (1 - ratio).with_value(complement)
        tails = exponential_wait(builder["p_wait"], decay_rate, given)
    else:
        tails = erlang_waits(
            arrival_head, arrival_state(INDEX), builder["p_loss"], given, given.capacity
        )
    return builder.solution(distributions_of(builder, pi, state, pi_arrival, tails))


_TRANSITION_REMARK = (
    "; p(i, n) is the probability that an arrival finds n if the one before found i"
)


def _balance_equation(ratio: Term | None) -> Term:
    """Return the equation for aₙ, the fraction of arrivals who find n customers.

    `ratio` is σ, or None for a finite buffer.
    """
    text, latex = "Σ[i ≥ n − 1] aᵢ·p(i, n)", r"\sum_{i \ge n-1} a_i\,p(i, n)"
    if ratio is None:
        return stated_formula(text, latex)
    return stated_formula(
        f"{text}, which from n = m on is #1·aₙ₋₁",
        rf"{latex},\ \text{{which from}}\ n = m\ \text{{on is}}\ #1\,a_{{n-1}}",
        ratio,
    )


def _solve_chain(queue: Queue, m: int, interarrival: Transforms) -> Floats:
    """Return σ, 1 − σ, π₀ and the distribution that arrivals find, in one array.

    The distribution goes up to K, or with an unlimited buffer up to m − 1. With a finite buffer
    there is no σ, and 0 takes its place.
    """
    top, total_rate = queue.capacity, m * queue.service_rate
    to_empty = math.ceil(m * (math.log(m) + 42))  # ticks, all but surely
    sigma, complement = (0.0, 1.0) if top else solve_sigma(queue, interarrival)
    depth = top - m + 1 if top else math.ceil(50 / complement)
    ticks = _tick_counts(interarrival, total_rate, to_empty + depth)
    if top:
        above = cross_levels(interarrival.laplace(total_rate), ticks.more_than, depth + 1)[::-1]
        queue_weights = np.append(above[:-2], above[-2:].sum())
    else:
        above, queue_weights = np.ones(1), sigma ** np.arange(min(depth, len(ticks.exactly)))
    # The second of each pair is about the time from an arrival to a random moment before the next.
    mean_ticks = total_rate * queue.arrival.mean
    probabilities = np.array([ticks.exactly, ticks.more_than / mean_ticks])
    more = np.array([ticks.more_than, ticks.excess[1:] / mean_ticks])
    rows = _after_all_busy(m, probabilities, more, np.ones(1), to_empty)
    inflow = _after_all_busy(m, probabilities, more, queue_weights, to_empty)
    weights = np.append(np.zeros(m - 1), above)
    for n in range(m - 2, -1, -1):
        # Those still in service out of n + 1 are those out of n + 2, less one picked at random.
        kept = np.arange(n + 2)
        rows = (rows[:, :-1] * (n + 2 - kept) + rows[:, 1:] * (kept + 1)) / (n + 2)
        down, up = inflow[0, : n + 1].sum(), interarrival.laplace((n + 1) * queue.service_rate)
        if down > up * 1e50:
            weights, inflow = weights * (up / down), inflow * (up / down)
            weights[n] = 1
        else:
            weights[n] = down / up if down else 0
        inflow[:, : n + 2] += weights[n] * rows
    total = weights.sum() + (0 if top else weights[-1] * sigma / complement)
    return np.concatenate([[sigma, complement, inflow[1, 0] / total], weights / total])


def _tick_counts(interarrival: Transforms, total_rate: float, wanted: int) -> ArrivalCounts:
    """Return the distribution of the ticks in one interarrival time.

    It has `wanted` terms, or fewer if the rest underflow. Raises Declined if that is too many.
    """
    count = 256
    while (ticks := interarrival.poisson_counts(total_rate, min(count, wanted))).more_than[
        -1
    ] > 1e-290:
        if count >= wanted:
            break
        count *= 8
        check_limit(min(count, wanted), _MAX_TICKS, "terms")
    return ticks


def _after_all_busy(
    m: int, probabilities: Floats, more: Floats, queue_weights: Floats, steps: int
) -> Floats:
    """Return the weights of 0 … m present after the ticks, from a start with all servers busy.

    The start has m + d present with the weight `queue_weights[d]`. Each row of `probabilities` is a
    distribution of the ticks, whose tail is in `more`, and gives one row of the result.
    """
    steps = min(steps, probabilities.shape[1])
    probabilities, more = (
        np.pad(x, ((0, 0), (0, len(queue_weights))))[:, : steps + len(queue_weights)]
        for x in (probabilities, more)
    )
    left_over = np.array([np.correlate(row, queue_weights)[:steps] for row in probabilities])
    ends, leaving = np.zeros((2, m + 1)), np.arange(m + 1) / m
    ends[:, 0] = more[:, steps - 1 : -1] @ queue_weights
    state, block = np.eye(1, m + 1, m)[0], np.empty((256, m + 1))
    for first in range(0, steps, 256):
        checkpoint()
        count = min(256, steps - first)
        for row in block[:count]:
            row[:], gone = state, state * leaving
            state -= gone
            state[:-1] += gone[1:]
        state[state < 1e-300] = 0
        ends += left_over[:, first : first + count] @ block[:count]
    return ends
