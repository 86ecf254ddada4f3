"""Runs replications of one fixed length, and gathers them into a `Simulation`."""

import math
from collections.abc import Sequence

import numpy as np

from ..base.formatting import list_text, number_text
from ..base.limits import MAX_PRESENT
from ..engine.scene import Deadlock
from ..model import System
from ..model.distributions import Trace
from ..model.finite_runs import is_table, start_of
from ..scenario import Scenario
from ..stats.evidence import Evidence
from ..stats.histogram import StateHistogram
from ..stats.intervals import BATCHES
from ..stats.sum_columns import WIDTH, columns
from ..stats.time_bins import TimeBins
from .replication import Replication, Schedule
from .result import Simulation
from .settings import NOBODY_ARRIVES, LengthUnit, Settings, expected_arrivals
from .warmup import WarmUp, replay_length
from .worker_pool import Progress, WorkerPool

OVERFLOWED = (
    f"The run stopped early, at the limit of {MAX_PRESENT:,} customers present at once, or sooner "
    "if memory ran out."
)

_SLICES = 20
"""The slices into which each of several replications is cut."""
_SLICES_OF_ONE_RUN = 200
"""The slices of a single replication, which are later joined into batches."""


def run_fixed(
    scenario: Scenario,
    settings: Settings,
    warmup: WarmUp,
    length: float,
    pool: WorkerPool,
    progress: Progress,
) -> Simulation:
    """Run every replication for `length`, which is in the settings' `length_unit`."""
    system, unit = scenario.system, settings.length_unit
    count = settings.replications_of(system)
    schedule = Schedule.even(
        _warmup_in(unit, warmup.customers, system),
        length,
        1 if is_table(system) else _SLICES if count > 1 else _SLICES_OF_ONE_RUN,
        settings.extra_slice_ends,
        unit,
    )
    total = count * (warmup.customers + expected_arrivals(length, unit, system))
    sampled, by_arrival, runs, overflowed = StateHistogram(), StateHistogram(), [], False
    groups = [StateHistogram() for _ in range(min(count, BATCHES) * settings.distributions)]
    parts = {name: StateHistogram() for name in system.parts}
    times = TimeBins() if settings.distributions else None
    deadlocks: list[Deadlock] = []
    for replication in pool.run_all(
        (Replication(system, settings, schedule, index) for index in range(count)),
        lambda done: progress(min(done, total), total),
    ):
        record = replication.record
        sampled.merge(record.sampled)
        if groups:
            groups[len(runs) % len(groups)].merge(record.sampled)
        by_arrival.merge(record.by_arrival)
        for name, histogram in parts.items():
            histogram.merge(record.parts[name])
        if times and record.times and count > 1:
            times.add_replication(record.times, len(runs))
        else:
            times = record.times
        runs.append(record.slices)
        overflowed |= replication.overflowed
        deadlocks += [replication.deadlock] if replication.deadlock else []
    discarded = 0 if overflowed else warmup.customers
    evidence = Evidence(system, tuple(runs), discarded, settings.sampling, settings.seed)
    metrics = evidence.estimates(settings.confidence)
    waiting, sojourn = (
        times
        and times.distributions(
            settings.confidence,
            evidence.times_caveat,
            evidence.time_widening,
            intervals=evidence.has_intervals,
        )
    ) or (None, None)
    incidents = [OVERFLOWED] if overflowed else []
    if deadlocks:
        incidents = [deadlock_text(system, deadlocks, count)]
    incidents += _trace_warnings(system, warmup.customers + evidence.arrivals / count)
    if start_of(system) and not (warmup.customers or is_table(system)):
        incidents.append(
            f"The run starts empty, and not with the {start_of(system):,} present at the start. "
            "The transient study begins with those."
        )
    return Simulation(
        scenario,
        metrics,
        sampled.probabilities(),
        by_arrival.probabilities(),
        waiting,
        sojourn,
        customers=int(evidence.arrivals),
        time=float(columns(evidence.groups).time.sum()),
        confidence=settings.confidence,
        incidents=tuple(incidents),
        start=warmup,
        evidence=evidence,
        lengths=schedule.lengths,
        length_unit=unit,
        state_groups=tuple(groups),
        part_pi={name: histogram.probabilities() for name, histogram in parts.items()},
    )


def deadlock_text(system: System, deadlocks: Sequence[Deadlock], runs: int = 1) -> str:
    """Return the sentences that report the deadlocks in which some of so many `runs` stopped."""
    first = min(deadlocks)
    names = list_text([system.stations[index].name for index in first.stations])
    time = f"{number_text(first.time)} {system.time_unit or ''}".rstrip()
    which = f" in {len(deadlocks):,} of {runs:,} replications, the first" if runs > 1 else ""
    return (
        f"Deadlock{which} at time {time}: every server at {names} holds a customer who waits for a "
        "place at one of those stations. An unlimited buffer at one of them prevents that."
    )


def empty_simulation(scenario: Scenario, settings: Settings) -> Simulation:
    """Return the result for a queue without arrivals, which stays empty and has no metrics."""
    always_empty = StateHistogram()
    always_empty.add(0, np.ones(1))
    return Simulation(
        scenario,
        {},
        always_empty.probabilities(),
        np.empty(0),
        None,
        None,
        customers=0,
        time=0.0,
        confidence=settings.confidence,
        incidents=(f"Nothing was simulated: {NOBODY_ARRIVES}.",),
        start=WarmUp(0, "none"),
        evidence=Evidence(scenario.system, (np.zeros((1, WIDTH)),), 0, seed=settings.seed),
        lengths=(0,),
        length_unit=settings.length_unit,
        state_groups=(always_empty,),
    )


def _warmup_in(unit: LengthUnit, arrivals: int, system: System) -> float:
    """Return the run length during which about so many customers arrive."""
    length = arrivals * (1 / expected_arrivals(1, unit, system))
    return length if unit == "time" else math.ceil(length)


def _trace_warnings(system: System, used: float) -> list[str]:
    """Return a warning for each trace with fewer values than a replication's `used` arrivals.

    There is none if the run is no longer than one pass over its traces.
    """
    return [
        f"The {key} trace has {len(distribution.values):,} values, so it was replayed from the "
        "start when it ran out."
        for key, distribution in system.sampled_times.items()
        if isinstance(distribution, Trace)
        and len(distribution.values) < used
        and used > replay_length(system)
    ]
