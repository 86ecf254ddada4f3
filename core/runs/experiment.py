"""Replications of one scenario, to a length or to a precision."""

import math
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from ..model import Scenario
from ..model.distributions import Trace
from ..model.formatting import percent_text
from ..model.limits import MAX_PRESENT
from ..stats.estimates import estimate_all
from ..stats.histogram import StateHistogram
from ..stats.intervals import batches
from ..stats.relaxation import shortest_honest_run, warmup_needed
from ..stats.sums import columns
from .replication import Replication, Schedule
from .result import Simulation, caveat_warnings
from .scheduling import Crew, Progress, hired
from .settings import DEFAULT_CUSTOMERS, DEFAULT_REPLICATIONS, Settings, read_settings

OVERFLOWED = f"The run stopped early, at the limit of {MAX_PRESENT:,} customers present at once."
PRECISION_BUDGET = 2_000_000_000
"""A run to a precision gives up at this many customers over all replications."""

_LONGEST_WARMUP = 2_000_000
_SLICES = 20
_SLICES_OF_ONE_RUN = 200

Typed = float | str


def simulate(
    scenario: Scenario,
    *,
    customers: Typed | None = None,
    time: Typed | None = None,
    precision: Typed | None = None,
    replications: Typed | None = None,
    warmup: Typed | None = None,
    confidence: Typed = 0.95,
    seed: Typed = 1,
    workers: Typed | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Estimate every metric of `scenario`, with confidence intervals.

    Each replication discards `warmup` arrivals and then measures `customers` arrivals or a span of
    `time`; or runs until the half-widths of L and W are within `precision` of their estimates.
    One replication gets its intervals from batch means. The result depends on `seed`, and never
    on `workers` or `executor`.
    """
    settings = read_settings(
        scenario,
        customers=customers,
        time=time,
        precision=precision,
        replications=replications,
        warmup=warmup,
        confidence=confidence,
        seed=seed,
    )
    with hired(workers, executor) as crew:
        return run_experiment(scenario, settings, crew, progress or (lambda done, total: None))


def run_experiment(
    scenario: Scenario, settings: Settings, crew: Crew, progress: Progress
) -> Simulation:
    if settings.precision:
        return _to_precision(scenario, settings, settings.precision, crew, progress)
    return _fixed(scenario, settings, crew, progress)


def _fixed(scenario: Scenario, settings: Settings, crew: Crew, progress: Progress) -> Simulation:
    count = _replications(scenario, settings)
    schedule = _schedule(scenario, settings, _SLICES if count > 1 else _SLICES_OF_ONE_RUN)
    total = count * schedule.arrivals(schedule.ends[-1], scenario)
    by_time, by_arrival, slices, overflowed = StateHistogram(), StateHistogram(), [], False
    for replication in crew.finish(
        (Replication(scenario, schedule, settings.seed, index) for index in range(count)),
        lambda done: progress(min(done, total), total),
    ):
        by_time.merge(replication.record.by_time)
        by_arrival.merge(replication.record.by_arrival)
        slices.append(replication.record.slices)
        overflowed |= replication.overflowed
    groups = np.array([run.sum(axis=0) for run in slices]) if count > 1 else batches(slices[0])
    warmup = round(schedule.arrivals(schedule.warmup, scenario))
    metrics = estimate_all(groups, scenario, settings.confidence, 0 if overflowed else warmup)
    totals = columns(groups.sum(axis=0))
    warnings = [OVERFLOWED] * overflowed + caveat_warnings(metrics)
    for name, source in (("arrival", scenario.arrival), ("service", scenario.service)):
        if isinstance(source, Trace) and len(source.values) < warmup + totals.arrivals / count:
            warnings.append(
                f"The {name} trace has {len(source.values):,} values, so it was replayed from the "
                "top when it ran out."
            )
    return Simulation(
        scenario,
        metrics,
        by_time.shares(),
        by_arrival.shares(),
        customers=int(totals.arrivals),
        time=float(totals.time),
        replications=count,
        warmup=warmup,
        confidence=settings.confidence,
        seed=settings.seed,
        warnings=tuple(warnings),
        _slices=tuple(slices),
    )


def _replications(scenario: Scenario, settings: Settings) -> int:
    return settings.replications or (DEFAULT_REPLICATIONS if scenario.is_random else 1)


def _schedule(scenario: Scenario, settings: Settings, slices: int) -> Schedule:
    """Unless told otherwise, traces are replayed once from an empty start, as they were taken."""
    traces = [len(s.values) for s in (scenario.arrival, scenario.service) if isinstance(s, Trace)]
    replayed = isinstance(scenario.arrival, Trace) or not scenario.is_random
    replay = min(traces, default=0) if replayed else 0
    customers = settings.customers or replay or DEFAULT_CUSTOMERS
    arrivals = settings.time * scenario.arrival_rate if settings.time else customers
    warmup = settings.warmup
    if warmup is None:
        needed = min(warmup_needed(scenario), max(arrivals, _LONGEST_WARMUP))
        warmup = 0 if arrivals <= replay else math.ceil(needed)
    if settings.time:
        return Schedule.even(warmup * scenario.arrival.mean, settings.time, slices, by_time=True)
    return Schedule.even(warmup, customers, slices, by_time=False)


def _to_precision(
    scenario: Scenario, settings: Settings, precision: float, crew: Crew, progress: Progress
) -> Simulation:
    """Each round predicts the length needed from the last one's intervals, and overshoots it.

    Creeping up on the target would stop whenever the interval happened to be too narrow.
    """
    if not scenario.stable or math.isinf(scenario.service.variance + scenario.arrival.variance):
        result = _fixed(scenario, settings, crew, progress)
        reason = "No precision can be promised for this queue, so the run had a fixed length."
        return replace(result, warnings=(*result.warnings, reason))
    count = _replications(scenario, settings)
    longest = PRECISION_BUDGET // count
    length = min(math.ceil(max(shortest_honest_run(scenario) / count, 1000)), longest)
    while True:
        result = _fixed(scenario, replace(settings, customers=length), crew, progress)
        reached = max(_relative_half_width(result, key) for key in ("L", "W"))
        if reached <= precision:
            return result
        if length == longest or OVERFLOWED in result.warnings:
            reason = (
                f"A precision of {percent_text(precision)} was not reached within "
                f"{result.customers:,} customers; the intervals show what was."
            )
            return replace(result, warnings=(*result.warnings, reason))
        growth = min(1.5 * (reached / precision) ** 2, 100)
        length = min(math.ceil(length * growth), longest)


def _relative_half_width(result: Simulation, key: str) -> float:
    found = result.metrics.get(key)
    return found.half_width / found.estimate if found and found.estimate else math.inf
