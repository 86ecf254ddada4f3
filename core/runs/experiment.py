"""Simulates a scenario for a fixed length, to a precision, or by doubling until it converges."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from ..base.errors import InputError
from ..base.formatting import percent_text
from ..base.numbers import Typed
from ..model import GeneralNetwork, System
from ..model.finite_runs import has_finite_run, is_table, never_has_customers, table_length
from ..scenario import Scenario
from ..stats.caveats import shortest_reliable_run
from .chains.result import read_chain_settings, simulate_chain
from .fixed_length import OVERFLOWED, empty_simulation, run_fixed
from .replication import equivalent_customers
from .result import Round, Simulation
from .settings import (
    DEFAULT_CUSTOMERS,
    DEFAULT_REPLICATIONS,
    Settings,
    check_simulation,
    expected_arrivals,
    read_settings,
)
from .warmup import WarmUp, choose_warmup, replay_length
from .worker_pool import Progress, WorkerPool, ignore_progress, worker_pool

BUDGET = 2_000_000_000
"""The customers, over all replications, at which a run stops lengthening itself.

The general kernel gets as many as it can simulate in the same time. The last round of a run by
doubling can be up to twice as long.
"""

OVERSHOOT = 2.5
"""A run to a precision is this many times as long as its trial run says is needed."""

_TRIAL_STREAMS = 2**33
"""The trial run's first replication index, far above that of any measured run or pilot."""
_TARGET_METRICS = ("L", "W")


def simulate(
    scenario: Scenario,
    *,
    customers: Typed | None = None,
    jumps: Typed | None = None,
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
    """Estimate every metric of a scenario by simulation, with confidence intervals.

    Each replication discards a warm-up and then measures for a length that at most one of
    `customers`, `completions`, `time` and `precision` sets. A setting may be a number, or text such
    as "8 h" or "5%". The result depends on `seed`, and never on `workers` or `executor`.

    A table (`once`) is run in one pass to its last departure, without a warm-up or intervals, and
    takes no length. Any other run starts empty, whatever the scenario's `start`.

    Parameters
    ----------
    scenario : Scenario
        The model to simulate.
    customers : int or str, optional
        The arrivals in each replication, after the warm-up. The default is 100,000, or for a
        replayed trace its length.
    jumps : int or str, optional
        For a Markov chain, the jumps in each replication after its warm-up, which by default is a
        tenth as long. The default is 100,000. Of the other settings a chain takes `time`,
        `replications`, `warmup`, `confidence` and `seed`.
    completions : int or str, optional
        The served customers who leave the system in each replication, after the warm-up. A
        replication ends at its last completion. In a plain first-come first-served G/G/m/K queue a
        wait is known on arrival, so the waits of all who arrived by then count.
    time : float or str, optional
        The simulated time of each replication, after the warm-up.
    precision : float or str, optional
        Choose the length so that the half-widths of L and W are within this fraction of their
        estimates.
    doubling : float or str, optional
        Double the length until L and W change by no more than this fraction. It cannot be
        combined with `precision`.
    replications : int or str, optional
        The number of independent runs. The default is 20, or 1 if nothing is random. A single run
        gets its intervals from batch means.
    warmup : int or str, optional
        The arrivals to discard from each replication, or a time with its unit. The default,
        "auto", applies MSER-5 to pilot runs, with a minimum of ten relaxation times.
    sampling : {"time", "arrivals", "observers"}, optional
        When the state is observed: continuously (the default), at arrivals, or by Poisson
        observers.
    observer_rate : float or str, optional
        The rate of the Poisson observers, which implies sampling by them. The default is five
        times the arrival rate.
    distributions : bool, default False
        Whether to gather the distributions of the waiting time and the time in system too.
    confidence : float or str, default 0.95
        The confidence level of the intervals.
    seed : int or str, default 1
        The seed of all random streams.
    workers : int or str, optional
        The number of replications that run at once. The default is one for each core.
    executor : concurrent.futures.Executor, optional
        The threads or processes to run on. By default the call starts threads of its own.
    progress : callable, optional
        Called as ``progress(done, total)`` with numbers of arrivals. An exception that it raises
        stops the run.

    Returns
    -------
    Simulation
        The estimates. Its `warnings` give any reasons not to trust them.

    Raises
    ------
    InputError
        If a setting is invalid or conflicts with another, if nobody arrives, or if the simulator
        does not handle a feature of the model.

    Examples
    --------
    >>> from queuescope import Scenario, simulate
    >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
    >>> result = simulate(queue, customers=20_000, replications=5, workers=1)
    >>> result.customers
    100000
    >>> round(result.metrics["utilization"].estimate, 1)
    0.5
    >>> simulate(queue, completions=1000, replications=2, workers=1).completions
    2000
    """
    typed = {
        "customers": customers,
        "completions": completions,
        "time": time,
        "precision": precision,
        "doubling": doubling,
        "replications": replications,
        "warmup": warmup,
        "sampling": sampling,
        "observer_rate": observer_rate,
        "distributions": distributions,
        "confidence": confidence,
        "seed": seed,
    }
    if not scenario.chain:
        check_simulation(scenario.system, typed)
    settings = read_run_settings(scenario, jumps=jumps, **typed)
    with worker_pool(workers, executor) as pool:
        return run_experiment(scenario, settings, pool, progress or ignore_progress)


def read_run_settings(scenario: Scenario, jumps: Typed | None = None, **typed: Any) -> Settings:
    """Return the settings of a run of any model, or raise an InputError."""
    if scenario.chain:
        return read_chain_settings(scenario.chain, jumps=jumps, **typed)
    if jumps is not None:
        raise InputError("this is for Markov chains; give a queue's run in customers", "jumps")
    return read_settings(scenario.system, **typed)


def first_length(system: System, settings: Settings) -> float:
    """Return the run length of each replication's first try, in the settings' `length_unit`.

    For a run to a precision, this is the trial run: about the shortest with reliable intervals.
    """
    if settings.precision and _can_converge(system):
        count = settings.replications_of(system)
        reliable = max(
            shortest_reliable_run(key, system, batched=count == 1) for key in _TARGET_METRICS
        )
        # A tail so long that no run within the budget could see it gets its caveat instead.
        reliable = (
            reliable
            if reliable <= equivalent_customers(system, BUDGET) / 10
            else DEFAULT_CUSTOMERS * DEFAULT_REPLICATIONS
        )
        return math.ceil(max(reliable / count, 1000))
    given = settings.time or settings.completions or settings.customers
    return given or replay_length(system) or default_customers(system)


def default_customers(system: System) -> int:
    """Return the default length of a replication, which is shorter if there are many visits."""
    if "class routes" not in system.features:
        return DEFAULT_CUSTOMERS
    lengths = (DEFAULT_CUSTOMERS // divisor for divisor in (1, 2, 5, 10, 20))
    fitting = (each for each in lengths if each * system.cost_per_customer <= 5 * DEFAULT_CUSTOMERS)
    return next(fitting, DEFAULT_CUSTOMERS // 50)


def run_experiment(
    scenario: Scenario, settings: Settings, pool: WorkerPool, progress: Progress
) -> Simulation:
    """Choose the warm-up, and run the replications for as long as validated settings demand.

    A table gets its one pass whatever the settings. A queue without arrivals gets no estimates.
    """
    if scenario.chain:
        return simulate_chain(scenario, settings, pool, progress)
    system = scenario.system
    if has_finite_run(system) and settings.extra_slice_ends:
        raise InputError("a run that comes to an end has no other lengths; remove them", "lengths")
    if never_has_customers(system):
        return empty_simulation(scenario, settings)
    if is_table(system):
        kept = {key: getattr(settings, key) for key in ("distributions", "confidence", "seed")}
        one_pass, length = Settings(replications=1, **kept), table_length(system)
        return run_fixed(scenario, one_pass, WarmUp(0, "none"), length, pool, progress)
    length, count = first_length(system, settings), settings.replications_of(system)
    arrivals = expected_arrivals(length, settings.length_unit, system)
    warmup = choose_warmup(
        system, settings, arrivals, pool, lambda _: progress(0, count * arrivals)
    )

    def run(length: float, first_replication: int = 0) -> Simulation:
        run_settings = replace(settings, first_replication=first_replication)
        return run_fixed(scenario, run_settings, warmup, length, pool, progress)

    if not (settings.precision or settings.doubling):
        return run(length)
    if not _can_converge(system):
        return _with_warning(
            run(length), "This model's estimates never converge, so the run was not lengthened."
        )
    longest = max(length * equivalent_customers(system, BUDGET) // (count * arrivals), length)
    if settings.doubling:
        return _lengthen_until(
            run, length, longest, settings.doubling, _latest_change, lambda last, _: 2 * last
        )
    precision = settings.precision or 0

    def predicted_length(length: float, reached: float) -> float:
        """Return the length that should turn the half-width `reached` into the precision."""
        growth = min(max(OVERSHOOT * (reached / precision) ** 2, 1), 1e4)
        return min(math.ceil(length * growth), int(longest))

    # The trial has random numbers of its own. A run that chose its own length would stop early
    # just when it had missed the long queues, and its estimate would be too low and its
    # interval too narrow.
    trial = _round_of(length, run(length, _TRIAL_STREAMS))
    return _lengthen_until(
        run,
        predicted_length(length, _largest_half_width([trial])),
        longest,
        precision,
        _largest_half_width,
        predicted_length,
    )


def _lengthen_until(
    run: Callable[[float], Simulation],
    length: float,
    longest: float,
    target: float,
    measure: Callable[[list[Round]], float],
    next_length: Callable[[float, float], float],
) -> Simulation:
    """Repeat a run at growing run lengths until the `measure` of its rounds is within `target`.

    Each round starts afresh with the same random numbers. The result gets a warning if the run
    reaches the `longest` run length or overflows first.
    """
    rounds: list[Round] = []
    while True:
        result = run(length)
        rounds.append(_round_of(length, result))
        result = replace(result, rounds=tuple(rounds))
        if (reached := measure(rounds)) <= target:
            return result
        if length >= longest or OVERFLOWED in result.incidents:
            reason = f"{percent_text(target)} was not reached within {result.customers:,} customers"
            return _with_warning(
                result, f"The target of {reason}; the intervals show the precision reached."
            )
        length = next_length(length, reached)


def _round_of(length: float, result: Simulation) -> Round:
    """Return the record of one try: its run length, and its estimates of L and W."""
    return Round(
        length, {key: result.metrics[key] for key in _TARGET_METRICS if key in result.metrics}
    )


def _largest_half_width(rounds: list[Round]) -> float:
    """Return the last round's larger relative half-width of L and W, or infinity if unknown."""
    widths = [estimate.relative_half_width for estimate in rounds[-1].metrics.values()]
    return (
        max(width or 0.0 for width in widths) if len(widths) == len(_TARGET_METRICS) else math.inf
    )


def _latest_change(rounds: list[Round]) -> float:
    """Return the relative change between the last two rounds, or infinity after only one."""
    return rounds[-1].change_from(rounds[-2]) if len(rounds) > 1 else math.inf


def _can_converge(system: System) -> bool:
    """Return whether the system is stable and all of its times have finite variances."""
    if isinstance(system, GeneralNetwork) and system.deadlock_loop:
        return False
    return system.stable and all(
        math.isfinite(each.variance) for each in system.sampled_times.values()
    )


def _with_warning(result: Simulation, warning: str) -> Simulation:
    return replace(result, incidents=(*result.incidents, warning))
