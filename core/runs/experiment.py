"""Replications of one scenario: to a length, to a precision, or doubled until they settle."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace

from ..base.formatting import percent_text
from ..base.numbers import Typed
from ..model import System
from ..scenario import Scenario
from ..stats.caveats import shortest_honest_run
from .fixed_length import OVERFLOWED, run_fixed
from .replication import turn_of
from .result import Round, Simulation
from .settings import (
    DEFAULT_CUSTOMERS,
    DEFAULT_REPLICATIONS,
    Settings,
    expected_arrivals,
    read_settings,
)
from .warmup import choose_warmup, replay_length
from .worker_pool import Progress, WorkerPool, ignore_progress, worker_pool

BUDGET = 2_000_000_000
"""A run that lengthens itself gives up at this many customers over all replications, or in the
general kernel at as many as take the same time.
"""

OVERSHOOT = 2.5
"""A run to a precision is this many times the length that its trial predicts."""

_TRIAL_STREAMS = 2**33
_WATCHED = ("L", "W")


def simulate(
    scenario: Scenario,
    *,
    customers: Typed | None = None,
    completions: Typed | None = None,
    time: Typed | None = None,
    precision: Typed | None = None,
    doubling: Typed | None = None,
    replications: Typed | None = None,
    warmup: Typed | None = None,
    sampling: str | None = None,
    observer_rate: Typed | None = None,
    distributions: bool = False,
    confidence: Typed = 0.95,
    seed: Typed = 1,
    workers: Typed | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Estimate every metric of `scenario`, with confidence intervals.

    Each replication discards `warmup` arrivals and then measures `customers` arrivals or a span of
    `time`. With `doubling`, that length is doubled until L and W move by less than this share;
    with `precision`, it is chosen so that their half-widths are within this share. One
    replication gets its intervals from batch means. The result depends on `seed`, and never on
    `workers` or `executor`.
    """
    settings = read_settings(
        scenario.system,
        customers=customers,
        completions=completions,
        time=time,
        precision=precision,
        doubling=doubling,
        replications=replications,
        warmup=warmup,
        sampling=sampling,
        observer_rate=observer_rate,
        distributions=distributions,
        confidence=confidence,
        seed=seed,
    )
    with worker_pool(workers, executor) as pool:
        return run_experiment(scenario, settings, pool, progress or ignore_progress)


def first_length(system: System, settings: Settings) -> float:
    """Return the length of each replication's first try, in the settings' `length_unit`."""
    if settings.precision and _can_settle(system):
        count = settings.replications_of(system)
        honest = max(shortest_honest_run(key, system, batched=count == 1) for key in _WATCHED)
        # A tail so long that no run within the budget could see it gets its caveat instead.
        honest = (
            honest
            if honest <= turn_of(system, BUDGET) / 10
            else DEFAULT_CUSTOMERS * DEFAULT_REPLICATIONS
        )
        return math.ceil(max(honest / count, 1000))
    given = settings.time or settings.completions or settings.customers
    return given or replay_length(system) or DEFAULT_CUSTOMERS


def run_experiment(
    scenario: Scenario, settings: Settings, pool: WorkerPool, progress: Progress
) -> Simulation:
    system = scenario.system
    length, count = first_length(system, settings), settings.replications_of(system)
    arrivals = expected_arrivals(length, settings.length_unit, system)
    warmup = choose_warmup(
        system, settings, arrivals, pool, lambda _: progress(0, count * arrivals)
    )

    def run(length: float, first_stream: int = 0) -> Simulation:
        these = replace(settings, first_stream=first_stream)
        return run_fixed(scenario, these, warmup, length, pool, progress)

    if not (settings.precision or settings.doubling):
        return run(length)
    if not _can_settle(system):
        return _warned(
            run(length), "This queue's estimates never settle, so the run had one length."
        )
    longest = max(length * turn_of(system, BUDGET) // (count * arrivals), length)
    if settings.doubling:
        return _until(run, length, longest, settings.doubling, _movement, lambda now, _: 2 * now)
    precision = settings.precision or 0

    def predicted(length: float, reached: float) -> float:
        growth = min(max(OVERSHOOT * (reached / precision) ** 2, 1), 1e4)
        return min(math.ceil(length * growth), int(longest))

    # The trial has random numbers of its own. A run that chose its own length would stop early
    # just when it had missed the long queues, and be both too low and too sure of it.
    trial = _round(length, run(length, _TRIAL_STREAMS))
    return _until(run, predicted(length, _widest([trial])), longest, precision, _widest, predicted)


def _until(
    run: Callable[[float], Simulation],
    length: float,
    longest: float,
    target: float,
    measure: Callable[[list[Round]], float],
    next_length: Callable[[float, float], float],
) -> Simulation:
    """Lengthen until `measure` is within `target`. Each round repeats the last and goes further."""
    rounds: list[Round] = []
    while True:
        result = run(length)
        rounds.append(_round(length, result))
        result = replace(result, rounds=tuple(rounds))
        if (reached := measure(rounds)) <= target:
            return result
        if length >= longest or OVERFLOWED in result.incidents:
            reason = f"{percent_text(target)} was not reached within {result.customers:,} customers"
            return _warned(result, f"The aim of {reason}; the intervals show what was.")
        length = next_length(length, reached)


def _round(length: float, result: Simulation) -> Round:
    return Round(length, {key: result.metrics[key] for key in _WATCHED if key in result.metrics})


def _widest(rounds: list[Round]) -> float:
    widths = [found.relative_half_width for found in rounds[-1].metrics.values()]
    return max(width or 0.0 for width in widths) if len(widths) == len(_WATCHED) else math.inf


def _movement(rounds: list[Round]) -> float:
    return rounds[-1].moved_from(rounds[-2]) if len(rounds) > 1 else math.inf


def _can_settle(system: System) -> bool:
    return system.stable and all(
        math.isfinite(each.variance) for each in system.sampled_times.values()
    )


def _warned(result: Simulation, warning: str) -> Simulation:
    return replace(result, incidents=(*result.incidents, warning))
