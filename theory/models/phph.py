"""PH/PH/m and PH/PH/m/K by matrix-analytic methods; also with exponential patience or sources.

From the top down, each level is folded into the one below it, which gives the matrices Rₙ in
xₙ₊₁ = xₙ·Rₙ. With unlimited room the top is level m, into which logarithmic reduction folds the
rest.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.base.formatting import counted
from ...core.model import Floats, Queue
from ...core.model.features import CLASSIC_FCFS_QUEUE, handles
from ...core.model.fluid import typical_present
from ..builder import SolutionBuilder
from ..numerics.guards import MAX_LEVELS, UNDERFLOW, Declined, flushed, within_limit
from ..numerics.shares import GeometricTail, Shares
from ..numerics.transforms import phases_of
from ..solution import Solution
from ..writing.terms import Named, phrase
from .birth_death import by_rule
from .from_states import arrival_rule, distributions_of, time_rule, write_metrics
from .phase_levels import Levels
from .waiting_times import Tails, matrix_waits

MAX_LEVEL_SIZE = 600
MAX_ENTRIES = 10_000_000
_CUT = 1e-20
"""A chain that impatience keeps finite is cut where its levels have less than this."""


@dataclass(frozen=True)
class _Solved:
    pi: Shares
    found: Shares
    arrival_rate: float
    tails: Tails


@handles(CLASSIC_FCFS_QUEUE)
def solve(queue: Queue) -> Solution | None:
    arrival, service = phases_of(queue.arrival), phases_of(queue.service)
    m, patience = queue.servers, queue.times.get("patience")
    if m is None or arrival is None or service is None:
        return None
    if (patience and not patience.is_exponential) or (queue.population and len(arrival.start) > 1):
        return None
    levels = Levels(queue, m, arrival, service)
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            solved = _unlimited(levels) if queue.queue_is_unlimited else _limited(queue, levels)
    except (np.linalg.LinAlgError, FloatingPointError):
        raise Declined("rounding errors would spoil its result at these parameters") from None
    pi, found = solved.pi, solved.found
    builder = SolutionBuilder(queue, "matrix-analytic")
    builder.explanation += [
        f"Times between arrivals have {counted(len(arrival.start), 'exponential phase')} and "
        f"services {len(service.start)}. With the phase of the coming arrival, and the number of "
        "servers in each phase, the number present becomes a Markov chain. Its levels, one for "
        f"each n, have up to {counted(levels.size(min(m, queue.most_present or m)), 'state')}.",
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
        *_sides(queue, m, solved),
    )
    meaning = "row of the shares of time in the states of level n"
    row = Named(
        ("xₙ", r"\mathbf{x}_n"),
        meaning,
        phrase("xₙ₋₁·Rₙ₋₁", r"\mathbf{x}_{n-1}\,R_{n-1}"),
        general=True,
    )
    state = by_rule(time_rule("", phrase("#1·1", r"#1\,\mathbf{1}", row)), pi.at)
    arriving = phrase("#1·t / #2", r"#1\,\mathbf{t} / #2", row, builder.given.lam)
    finds = by_rule(arrival_rule("; t has the arrival rate in each state", arriving), found.at)
    write_metrics(builder, pi, state, None if len(arrival.start) == 1 else (found, finds))
    return builder.solution(distributions_of(builder, pi, state, found, solved.tails))


def _sides(queue: Queue, m: int, solved: _Solved) -> list[tuple[Any, Any]]:
    pi, service = solved.pi, queue.service
    admitted = solved.found.between(0, queue.capacity if queue.can_lose else None)
    leaving = pi.excess(m)[0] / queue.patience.mean if queue.patience else 0
    sides: list[tuple[Any, Any]] = [
        (solved.arrival_rate * admitted, pi.busy(m) / service.mean + leaving)
    ]
    if not queue.population:
        sides.append((solved.arrival_rate, queue.arrival_rate))
    if queue.queue_is_unlimited:  # this one feels an error in a long queue
        sides.append((np.arange(m, 0, -1) @ pi.head[:m], m * queue.slack))
    return sides


def first_top(queue: Queue) -> int:
    """Return the highest level that is worked out. A chain with impatience may need more later."""
    servers = queue.servers or 1
    if queue.queue_is_unlimited:
        return servers
    if queue.can_lose:
        return queue.most_present or servers
    present = max(typical_present(queue), servers)
    return math.ceil(min(present + 12 * math.sqrt(present) + 40, queue.most_present or 1e18))


def _limited(queue: Queue, levels: Levels) -> _Solved:
    top = first_top(queue)
    while True:
        _afford(levels, top)
        rows = _fold(levels, top, levels.within(top) + _turned_away(levels, top))
        pi = np.array([row.sum() for row in rows])
        if top == queue.most_present or pi[-1] < _CUT * pi[levels.servers :].sum() + UNDERFLOW:
            break
        top = min(2 * top, queue.most_present or 2 * top)
    asking = np.array([row @ levels.arrival_rates(n) for n, row in enumerate(rows)])
    floor = 0 if top == queue.most_present else 1e9 * pi[-1]
    pi = np.pad(pi, (0, (queue.most_present or top) - top))
    return _Solved(
        Shares(flushed(pi), floor=floor), Shares(flushed(asking / asking.sum())), asking.sum(), {}
    )


def _turned_away(levels: Levels, top: int) -> Floats:
    """An arrival at a full system only starts the next gap."""
    restart = np.outer(levels.arriving, levels.arrival.start)
    return np.kron(restart, np.eye(levels.size(top) // len(restart)))


def _unlimited(levels: Levels) -> _Solved:
    m = levels.servers
    _afford(levels, m)
    up, within, down = levels.up(m), levels.within(m), levels.down(m + 1)
    normalize_keys = within + up @ _first_passage(up, within, down)
    stay = _time_before_leaving(normalize_keys, down)
    ratio, identity = up @ stay, np.eye(len(up))
    totals = np.maximum(np.linalg.inv(identity - ratio), 0)
    *rows, last = _fold(levels, m, normalize_keys)
    total = sum(row.sum() for row in rows) + (last @ totals).sum()
    rows, last = [row / total for row in rows], last / total
    asking = np.array([row @ levels.arrival_rates(n) for n, row in enumerate(rows)])
    rate = float(asking.sum() + last @ totals @ levels.arrival_rates(m))
    pi = Shares(
        flushed(np.array([row.sum() for row in rows])),
        GeometricTail(last, ratio, totals, np.ones(len(up))),
    )
    found = Shares(
        flushed(asking / rate), GeometricTail(last, ratio, totals, levels.arrival_rates(m) / rate)
    )
    # Seen at arrivals the tail is geometric too, in the servers' phases alone (Sengupta, 1989).
    each = np.eye(len(levels.handing_over))
    arrives = np.kron(levels.arriving[:, None], each)
    seen_ratio = np.kron(levels.arrival.start, each) @ stay @ arrives
    generator = levels.moves(m).within + seen_ratio @ levels.handing_over
    how = (
        "D₀ + R·D₁, for the busy servers' rates D₁ with a departure and D₀ without, and the "
        "ratio R of what arrivals find; w has the phases met by those who wait"
    )
    tails = matrix_waits(last @ totals @ arrives / rate, generator, levels.service, how)
    return _Solved(pi, found, rate, tails)


def _afford(levels: Levels, top: int) -> None:
    within_limit(top, MAX_LEVELS, "levels")
    within_limit(levels.size(top), MAX_LEVEL_SIZE, "states in one level")
    below = min(top, levels.servers)
    entries = sum(levels.size(n) ** 2 for n in range(below)) + (top - below) * levels.size(top) ** 2
    within_limit(entries, MAX_ENTRIES, "matrix entries")


def _fold(levels: Levels, top: int, normalize_keys: Floats) -> list[Floats]:
    """The shares of the states up to level `top`, whose rates include the excursions above it."""
    ratios = []
    for n in range(top, 0, -1):
        checkpoint()
        down = levels.down(n)
        ratios.append(levels.up(n - 1) @ _time_before_leaving(normalize_keys, down))
        normalize_keys = levels.within(n - 1) + ratios[-1] @ down
    row, rows, logs = _stationary(normalize_keys), [], [0.0]
    for ratio in reversed(ratios):
        rows.append(row)
        row = row @ ratio
        total = max(float(row.sum()), 1e-300)
        row = row / total
        logs.append(logs[-1] + math.log(total))
    scales = np.exp(np.array(logs) - max(logs))
    return [row * scale for row, scale in zip([*rows, row], scales / scales.sum(), strict=True)]


def _time_before_leaving(normalize_keys: Floats, down: Floats) -> Floats:
    """In each state of a level, from each, before the level below is reached.

    The diagonal is rebuilt as the sum of the rates out, since it would otherwise cancel.
    """
    leaving = -normalize_keys
    np.fill_diagonal(leaving, 0)
    np.fill_diagonal(leaving, down.sum(axis=1) - leaving.sum(axis=1))
    return np.maximum(np.linalg.inv(leaving.T).T, 0)


def _stationary(rates: Floats) -> Floats:
    """By the elimination of Grassmann, Taksar and Heyman, which never subtracts."""
    rates, shares = rates.copy(), np.ones(len(rates))
    for k in range(len(rates) - 1, 0, -1):
        rates[:k, k] /= rates[k, :k].sum()
        rates[:k, :k] += np.outer(rates[:k, k], rates[k, :k])
    for k in range(1, len(rates)):
        shares[k] = shares[:k] @ rates[:k, k]
    return shares / shares.sum()


def _first_passage(up: Floats, within: Floats, down: Floats) -> Floats:
    """G, the state in which the level below is first reached, by logarithmic reduction.

    Its eigenvalue 1 is shifted to 0 first, which keeps the digits near ρ = 1.
    """
    identity, shift = np.eye(len(up)), np.full(up.shape, 1 / len(up))
    stay = np.linalg.inv(-within - up @ shift)
    rise, fall = stay @ up, stay @ (down - down @ shift)
    passage, path = fall, rise
    for _ in range(64):
        checkpoint()
        stay = np.linalg.inv(identity - rise @ fall - fall @ rise)
        rise, fall = stay @ (rise @ rise), stay @ (fall @ fall)
        passage, path = passage + (more := path @ fall), path @ rise
        if np.abs(more).max() < 1e-17:
            return np.maximum(passage + shift, 0)
    raise Declined("its iteration does not settle at these parameters")
