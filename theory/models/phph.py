"""PH/PH/m and PH/PH/m/K, whose times are phase-type, by the matrix-analytic method.

Patience must be exponential, and so must the idle times of a population. From the top down, each
level is folded into the one below it (linear level reduction), which gives the matrices Rₙ in xₙ₊₁
= xₙ·Rₙ. With an unlimited buffer the top is level m, into which logarithmic reduction folds the
rest.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.base.formatting import plural
from ...core.model import Floats, Queue
from ...core.model.features import CLASSIC_FCFS_QUEUE, handles
from ...core.model.fluid import typical_present
from ..builder import SolutionBuilder
from ..numerics.guards import MAX_LEVELS, UNDERFLOW, Declined, check_limit, flush_underflow
from ..numerics.state_distribution import GeometricTail, StateDistribution
from ..numerics.transforms import phases_of
from ..solution import Solution
from ..writing.terms import Named, stated_formula
from .birth_death import state_steps
from .from_states import distributions_of, general_arrival_step, general_pi_step, write_metrics
from .phase_levels import Levels
from .phase_waits import Found, phase_waits
from .waiting_times import Tails, matrix_waits

MAX_LEVEL_SIZE = 600
"""The most states in one level."""
MAX_ENTRIES = 10_000_000
"""The most entries in the matrices of all the levels together."""
_TRUNCATION = 1e-20
"""A chain is truncated at a level whose probability is below this fraction of P(N ≥ m)."""


@dataclass(frozen=True)
class _StationaryLevels:
    """The distributions over time and at arrivals, the mean arrival rate, and the time tails."""

    pi: StateDistribution
    pi_arrival: StateDistribution
    arrival_rate: float
    tails: Tails


@handles(CLASSIC_FCFS_QUEUE)
def solve(queue: Queue) -> Solution | None:
    """Return the exact solution, or None unless the times are phase-type.

    Servers must be limited, and any patience or idle time exponential. Raises Declined if the chain
    is too large or its result is unreliable.
    """
    arrival, service = phases_of(queue.arrival), phases_of(queue.service)
    m, patience = queue.servers, queue.times.get("patience")
    if m is None or arrival is None or service is None:
        return None
    if (patience and not patience.is_exponential) or (queue.population and len(arrival.start) > 1):
        return None
    levels = Levels(queue, m, arrival, service)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            steady = (
                _solve_infinite(levels)
                if queue.queue_is_unlimited
                else _solve_finite(queue, levels)
            )
    except (np.linalg.LinAlgError, FloatingPointError):
        raise Declined("rounding errors would spoil its result at these parameters") from None
    pi, pi_arrival = steady.pi, steady.pi_arrival
    builder = SolutionBuilder(queue, "matrix-analytic")
    builder.explanation += [
        f"Times between arrivals have {plural(len(arrival.start), 'exponential phase')} and "
        f"services {len(service.start)}. With the phase of the coming arrival, and the number of "
        "servers in each phase, the number present becomes a Markov chain. Its levels, one for "
        f"each n, have up to {plural(levels.size(min(m, queue.most_present or m)), 'state')}.",
        "Each level is folded into the one below it, from the top down, which gives the "
        "matrices Rₙ.",
    ]
    if queue.queue_is_unlimited:
        builder.explanation.append(
            "From m on they are all the least solution of A₀ + R·A₁ + R²·A₂ = 0, for the rates A₀ "
            "up, A₁ within and A₂ down a level."
        )
    builder.verify(
        "the rate at which customers come in, against that at which they leave",
        *_balance_identities(queue, m, steady),
    )
    meaning = "row vector of the probabilities of the states of level n"
    row = Named(
        ("xₙ", r"\mathbf{x}_n"),
        meaning,
        stated_formula("xₙ₋₁·Rₙ₋₁", r"\mathbf{x}_{n-1}\,R_{n-1}"),
        general=True,
    )
    state = state_steps(general_pi_step("", stated_formula("#1·1", r"#1\,\mathbf{1}", row)), pi.at)
    arriving = stated_formula("#1·t / #2", r"#1\,\mathbf{t} / #2", row, builder.given.lam)
    arrival_state = state_steps(
        general_arrival_step("; t has the arrival rate in each state", arriving), pi_arrival.at
    )
    write_metrics(
        builder, pi, state, None if len(arrival.start) == 1 else (pi_arrival, arrival_state)
    )
    return builder.solution(distributions_of(builder, pi, state, pi_arrival, steady.tails))


def _balance_identities(queue: Queue, m: int, steady: _StationaryLevels) -> list[tuple[Any, Any]]:
    """Return pairs of rates that must be equal if the steady state is right."""
    pi, service = steady.pi, queue.service
    admitted = steady.pi_arrival.between(0, queue.capacity if queue.can_lose else None)
    abandonment = pi.excess_moments(m)[0] / queue.patience.mean if queue.patience else 0
    sides: list[tuple[Any, Any]] = [
        (steady.arrival_rate * admitted, pi.mean_busy(m) / service.mean + abandonment)
    ]
    if not queue.population:
        sides.append((steady.arrival_rate, queue.arrival_rate))
    if queue.queue_is_unlimited:  # the idle servers reveal an error in a long queue
        sides.append((np.arange(m, 0, -1) @ pi.head[:m], m * queue.slack))
    return sides


def initial_top_level(queue: Queue) -> int:
    """Return the highest level to solve at first. A chain with patience may need more later."""
    servers = queue.servers or 1
    if queue.queue_is_unlimited:
        return servers
    if queue.can_lose:
        return queue.most_present or servers
    present = max(typical_present(queue), servers)
    return math.ceil(min(present + 12 * math.sqrt(present) + 40, queue.most_present or 1e18))


def _solve_finite(queue: Queue, levels: Levels) -> _StationaryLevels:
    """Solve a chain that is finite, or that is truncated because patience keeps its queue short."""
    top = initial_top_level(queue)
    while True:
        _check_size(levels, top)
        rows = _reduce_levels(levels, top, levels.within(top) + _lost_arrival_rates(levels, top))
        pi = np.array([row.sum() for row in rows])
        if (
            top == queue.most_present
            or pi[-1] < _TRUNCATION * pi[levels.servers :].sum() + UNDERFLOW
        ):
            break
        top = min(2 * top, queue.most_present or 2 * top)
    arrival_flows = np.array([row @ levels.arrival_rates(n) for n, row in enumerate(rows)])
    floor = 0 if top == queue.most_present else 1e9 * pi[-1]
    pi = np.pad(pi, (0, (queue.most_present or top) - top))
    admitting = rows[:-1] if top == queue.most_present else rows
    tails = phase_waits(queue, lambda: _found_by_admitted(levels, admitting, floor))
    return _StationaryLevels(
        StateDistribution(flush_underflow(pi), floor=floor),
        StateDistribution(flush_underflow(arrival_flows / arrival_flows.sum())),
        arrival_flows.sum(),
        tails,
    )


def _found_by_admitted(levels: Levels, rows: list[Floats], floor: float) -> Found:
    """Return what admitted arrivals find, from the `rows` of the levels that admit them."""
    m = levels.servers
    flows = [row * levels.arrival_rates(n) for n, row in enumerate(rows)]
    total = sum(flow.sum() for flow in flows)
    busy = np.reshape(flows[m:], (len(flows) - m, len(levels.arriving), -1)).sum(axis=1)
    free = sum(flow.sum() for flow in flows[:m])
    return Found(free / total, busy / total, levels.service, m, floor)


def _lost_arrival_rates(levels: Levels, top: int) -> Floats:
    """Return the rates of arrivals at a full system, which only restart the arrival phase."""
    restart = np.outer(levels.arriving, levels.arrival.start)
    return np.kron(restart, np.eye(levels.size(top) // len(restart)))


def _solve_infinite(levels: Levels) -> _StationaryLevels:
    """Solve a chain with an unlimited queue, which is matrix-geometric from level m on."""
    m = levels.servers
    _check_size(levels, m)
    up, within, down = levels.up(m), levels.within(m), levels.down(m + 1)
    censored = within + up @ _first_passage(up, within, down)
    times_in_level = _time_before_leaving(censored, down)
    ratio, identity = up @ times_in_level, np.eye(len(up))
    totals = np.maximum(np.linalg.inv(identity - ratio), 0)
    *rows, last = _reduce_levels(levels, m, censored)
    total = sum(row.sum() for row in rows) + (last @ totals).sum()
    rows, last = [row / total for row in rows], last / total
    arrival_flows = np.array([row @ levels.arrival_rates(n) for n, row in enumerate(rows)])
    rate = float(arrival_flows.sum() + last @ totals @ levels.arrival_rates(m))
    pi = StateDistribution(
        flush_underflow(np.array([row.sum() for row in rows])),
        GeometricTail(last, ratio, totals, np.ones(len(up))),
    )
    pi_arrival = StateDistribution(
        flush_underflow(arrival_flows / rate),
        GeometricTail(last, ratio, totals, levels.arrival_rates(m) / rate),
    )
    # Seen at arrivals the tail is geometric too, in the servers' phases alone (Sengupta, 1989).
    server_identity = np.eye(len(levels.handing_over))
    arrives = np.kron(levels.arriving[:, None], server_identity)
    seen_ratio = np.kron(levels.arrival.start, server_identity) @ times_in_level @ arrives
    generator = levels.server_rates(m).within + seen_ratio @ levels.handing_over
    description = (
        "D₀ + R·D₁, for the busy servers' rates D₁ with a departure and D₀ without, and the "
        "ratio R of what arrivals find; w has the phases met by those who wait"
    )
    tails = matrix_waits(last @ totals @ arrives / rate, generator, levels.service, description)
    return _StationaryLevels(pi, pi_arrival, rate, tails)


def _check_size(levels: Levels, top: int) -> None:
    """Raise Declined if the chain up to level `top` is too large to solve."""
    check_limit(top, MAX_LEVELS, "levels")
    check_limit(levels.size(top), MAX_LEVEL_SIZE, "states in one level")
    below = min(top, levels.servers)
    entries = sum(levels.size(n) ** 2 for n in range(below)) + (top - below) * levels.size(top) ** 2
    check_limit(entries, MAX_ENTRIES, "matrix entries")


def _reduce_levels(levels: Levels, top: int, censored: Floats) -> list[Floats]:
    """Return the probabilities of the states, with a row for each level up to `top`.

    `censored` has the rates within level `top`, including those by way of the levels above it.
    """
    ratios = []
    for n in range(top, 0, -1):
        checkpoint()
        down = levels.down(n)
        ratios.append(levels.up(n - 1) @ _time_before_leaving(censored, down))
        censored = levels.within(n - 1) + ratios[-1] @ down
    row, rows, logs = _stationary(censored), [], [0.0]
    for ratio in reversed(ratios):
        rows.append(row)
        row = row @ ratio
        total = max(float(row.sum()), 1e-300)
        row = row / total
        logs.append(logs[-1] + math.log(total))
    scales = np.exp(np.array(logs) - max(logs))
    return [row * scale for row, scale in zip([*rows, row], scales / scales.sum(), strict=True)]


def _time_before_leaving(censored: Floats, down: Floats) -> Floats:
    """Return the mean time spent in each state of a level before the level below is reached.

    There is a row for each starting state. `censored` is as in `_reduce_levels`. The diagonal is
    rebuilt as the sum of the rates out, since it would otherwise cancel.
    """
    leaving = -censored
    np.fill_diagonal(leaving, 0)
    np.fill_diagonal(leaving, down.sum(axis=1) - leaving.sum(axis=1))
    return np.maximum(np.linalg.inv(leaving.T).T, 0)


def _stationary(rates: Floats) -> Floats:
    """Return the stationary distribution of a chain with these rates.

    It uses the elimination of Grassmann, Taksar and Heyman, which never subtracts.
    """
    rates, pi = rates.copy(), np.ones(len(rates))
    for k in range(len(rates) - 1, 0, -1):
        rates[:k, k] /= rates[k, :k].sum()
        rates[:k, :k] += np.outer(rates[:k, k], rates[k, :k])
    for k in range(1, len(rates)):
        pi[k] = pi[:k] @ rates[:k, k]
    return pi / pi.sum()


def _first_passage(up: Floats, within: Floats, down: Floats) -> Floats:
    """Return G, the probabilities of the state in which the level below is first reached.

    It uses logarithmic reduction. The eigenvalue 1 of G is shifted to 0 first, which keeps the
    digits near ρ = 1.
    """
    identity, shift = np.eye(len(up)), np.full(up.shape, 1 / len(up))
    inverse = np.linalg.inv(-within - up @ shift)
    rise, fall = inverse @ up, inverse @ (down - down @ shift)
    passage, path = fall, rise
    for _ in range(64):
        checkpoint()
        inverse = np.linalg.inv(identity - rise @ fall - fall @ rise)
        rise, fall = inverse @ (rise @ rise), inverse @ (fall @ fall)
        passage, path = passage + (more := path @ fall), path @ rise
        if np.abs(more).max() < 1e-17:
            return np.maximum(passage + shift, 0)
    raise Declined("its iteration does not converge at these parameters")
