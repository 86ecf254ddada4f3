"""GI/M/m and GI/M/m/K, from the chain of what arrivals find.

Between two arrivals the servers only finish. Counted by a Poisson clock of rate mμ, each tick is a
departure while all are busy, and with n < m busy it is one with the chance n/m.
"""

import math
from functools import partial

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.model import Floats, Queue
from ...core.model.features import G_G_M_K, handles
from ..builder import SolutionBuilder
from ..numerics.guards import MAX_LEVELS, flushed, within_limit
from ..numerics.level_crossing import cross_levels
from ..numerics.shares import GeometricTail, Shares
from ..numerics.transforms import ArrivalCounts, Transforms, settled
from ..solution import Solution
from ..writing.terms import INDEX, Call, Term, phrase
from .birth_death import by_rule
from .from_states import arrival_rule, distributions_of, time_rule, write_metrics
from .gim1 import arrival_root, sigma_step
from .waiting_times import erlang_waits, exponential_wait

MAX_SERVERS = 500
_MAX_TICKS = 100_000


@handles(G_G_M_K, "classes")
def solve(queue: Queue) -> Solution | None:
    m, top = queue.servers, queue.capacity
    if m is None or not (queue.service.is_exponential and queue.arrival.independent):
        return None
    within_limit(m, MAX_SERVERS, "servers")
    within_limit(top or 0, MAX_LEVELS, "levels")
    result = flushed(settled(queue.arrival, partial(_chain, queue, m)))
    (sigma, gap, empty), seen = result[:3], result[3:]
    later = queue.offered_load * seen / np.minimum(np.arange(1, len(seen) + 1), m)
    if top:
        found, pi = Shares(seen), Shares(np.append(empty, later[:-1]))
    else:
        found = Shares(seen, GeometricTail.scalar(seen[-1] * sigma, sigma, gap))
        pi = Shares(np.append(empty, later[:-1]), GeometricTail.scalar(later[-1], sigma, gap))
    builder = SolutionBuilder(queue, "embedded chain")
    builder.explanation += [
        "The number that an arrival finds is a Markov chain, since the servers have no memory. It "
        "steps up by one at most, and does so from n as often as it steps down past n + 1; that "
        "gives each aₙ from those above it."
        + (" From m − 1 on they fall by the ratio σ." if not top else ""),
        "Over time the queue rises from n − 1 to n as often as it falls back, which gives πₙ.",
    ]
    builder.verify(
        "π₀, worked out from the time between arrivals, against 1 − Σπₙ",
        (pi.head.sum() + (0 if top else later[-1] / gap), 1),
    )
    given = builder.given
    ratio = None if top else sigma_step(builder, given.m * given.mu, result[:2])
    finds = by_rule(arrival_rule(_STEP, _balance(ratio)), found.at)
    crossing = phrase(
        "#1·aₙ₋₁ / (min(n, #2)·#3)",
        r"\frac{#1\,a_{n-1}}{\min(n, #2)\,#3}",
        given.lam,
        given.m,
        given.mu,
        finds(INDEX),
    )
    state = by_rule(time_rule(", for n from 1", crossing), pi.at)
    rest = Call("1 − Σ[n ≥ 1] #1", r"1 - \sum_{n \ge 1} #1", state(INDEX))
    builder.write("p0", rest.valued(empty))
    write_metrics(builder, pi, state, (found, finds))
    if ratio:
        draining = given.m * given.mu * (1 - ratio).valued(gap)
        tails = exponential_wait(builder["p_wait"], draining, given)
    else:
        tails = erlang_waits(seen, finds(INDEX), builder["p_loss"], given, given.top)
    return builder.solution(distributions_of(builder, pi, state, found, tails))


_STEP = "; p(i, n) is the chance that an arrival finds n if the one before found i"


def _balance(ratio: Term | None) -> Term:
    text, latex = "Σ[i ≥ n − 1] aᵢ·p(i, n)", r"\sum_{i \ge n-1} a_i\,p(i, n)"
    if ratio is None:
        return phrase(text, latex)
    return phrase(
        f"{text}, which from n = m on is #1·aₙ₋₁",
        rf"{latex},\ \text{{which from}}\ n = m\ \text{{on is}}\ #1\,a_{{n-1}}",
        ratio,
    )


def _chain(queue: Queue, m: int, gaps: Transforms) -> Floats:
    """σ, 1 − σ, π₀, and what arrivals find: up to K, or with unlimited room up to m − 1."""
    top, speed = queue.capacity, m * queue.service_rate
    to_empty = math.ceil(m * (math.log(m) + 42))  # ticks, all but surely
    sigma, gap = (0.0, 1.0) if top else arrival_root(queue, gaps)
    depth = top - m + 1 if top else math.ceil(50 / gap)
    ticks = _ticks(gaps, speed, to_empty + depth)
    if top:
        above = cross_levels(gaps.laplace(speed), ticks.more_than, depth + 1)[::-1]
        queues = np.append(above[:-2], above[-2:].sum())
    else:
        above, queues = np.ones(1), sigma ** np.arange(min(depth, len(ticks.exactly)))
    # The second of each pair is about the time from an arrival to a random moment before the next.
    per_gap = speed * queue.arrival.mean
    chances = np.array([ticks.exactly, ticks.more_than / per_gap])
    more = np.array([ticks.more_than, ticks.excess[1:] / per_gap])
    rows = _after_all_busy(m, chances, more, np.ones(1), to_empty)
    inflow = _after_all_busy(m, chances, more, queues, to_empty)
    found = np.append(np.zeros(m - 1), above)
    for n in range(m - 2, -1, -1):
        # Those still in service out of n + 1 are those out of n + 2, less one picked at random.
        kept = np.arange(n + 2)
        rows = (rows[:, :-1] * (n + 2 - kept) + rows[:, 1:] * (kept + 1)) / (n + 2)
        down, up = inflow[0, : n + 1].sum(), gaps.laplace((n + 1) * queue.service_rate)
        if down > up * 1e50:
            found, inflow = found * (up / down), inflow * (up / down)
            found[n] = 1
        else:
            found[n] = down / up if down else 0
        inflow[:, : n + 2] += found[n] * rows
    total = found.sum() + (0 if top else found[-1] * sigma / gap)
    return np.concatenate([[sigma, gap, inflow[1, 0] / total], found / total])


def _ticks(gaps: Transforms, speed: float, wanted: int) -> ArrivalCounts:
    """During one gap: up to `wanted`, or to where no more can be."""
    count = 256
    while (ticks := gaps.poisson(speed, min(count, wanted))).more_than[-1] > 1e-290:
        if count >= wanted:
            break
        count *= 8
        within_limit(min(count, wanted), _MAX_TICKS, "terms")
    return ticks


def _after_all_busy(m: int, chances: Floats, more: Floats, queues: Floats, steps: int) -> Floats:
    """The weight of ending with 0 … m present, from m + d present with the weight `queues[d]`."""
    steps = min(steps, chances.shape[1])
    chances, more = (
        np.pad(x, ((0, 0), (0, len(queues))))[:, : steps + len(queues)] for x in (chances, more)
    )
    left_over = np.array([np.correlate(row, queues)[:steps] for row in chances])
    ends, leaving = np.zeros((2, m + 1)), np.arange(m + 1) / m
    ends[:, 0] = more[:, steps - 1 : -1] @ queues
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
