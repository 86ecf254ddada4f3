"""Runs the confidence study: one experiment, a test of its warm-up, and then its repeats."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core import InputError, Scenario, Simulation
from ...core.base.errors import in_field
from ...core.base.numbers import Typed
from ...core.base.parameters import Parameter
from ...core.model import Metric
from ...core.model.features import require
from ...core.model.finite_runs import FINITE_RUNS
from ...core.model.metrics import read_metric
from ...core.runs.experiment import run_experiment
from ...core.runs.settings import INTERVAL_METHOD, Settings, read_settings
from ...core.runs.worker_pool import Progress, WorkerPool, ignore_progress, worker_pool
from ...core.stats.intervals import BATCHES, METHODS, Method
from ...theory import solve
from ..planning.running import varying_metric
from .result import Confidence, Intervals
from .start_up import study_start_up

_REPEATS = Parameter("count", "repeats", most=10_000, key="repeats")
_LENGTHS_SHOWN = 20
"""The most run lengths in `Confidence.by_length`."""


@dataclass(frozen=True)
class ConfidenceRequest:
    """The validated settings of a confidence study."""

    scenario: Scenario
    settings: Settings
    metric: Metric
    method: Method
    repeats: int

    @classmethod
    def read(
        cls,
        scenario: Scenario,
        metric: str | None = None,
        method: str = "student",
        repeats: Typed = 0,
        **run_settings: Any,
    ) -> "ConfidenceRequest":
        """Validate typed settings. An invalid or unknown one raises an InputError."""
        require(scenario.system, scenario.system.LOAD_HANDLES - FINITE_RUNS, "the confidence study")
        scenario.system.require_known_load("the confidence study")
        with in_field("metric"):
            chosen = read_metric(
                varying_metric(scenario.system) if metric is None else metric, scenario.system
            )
            if not chosen.applies(scenario.system):
                raise InputError(f"{scenario.notation} has no {chosen.name}; choose another")
            if chosen.base.key == "L" and (count := scenario.system.fixed_number(chosen.part)):
                raise InputError(
                    f"{chosen.key} is always {count:,} here; choose another, such as W"
                )
        kind, count = INTERVAL_METHOD.read(method), _REPEATS.read(repeats)
        return cls(scenario, read_settings(scenario.system, **run_settings), chosen, kind, count)


def confidence(
    scenario: Scenario,
    metric: str | None = None,
    *,
    method: str = "student",
    repeats: Typed = 0,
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
) -> Confidence:
    """Simulate a scenario, and study the confidence intervals of one metric.

    The study compares four kinds of interval, shows how they narrow as the run grows, and tests
    the warm-up. With `repeats` it also counts how often an interval covers the exact value.

    Parameters
    ----------
    scenario : Scenario
        The model to simulate.
    metric : str, optional
        The key of the metric, such as "Wq" or "q2.L". The default is "L", or "W" for a closed
        network whose L never changes.
    method : {"student", "normal", "bootstrap", "quantile"}, default "student"
        The kind of interval that is repeated.
    repeats : int, default 0
        The number of times to repeat the entire experiment, at most 10,000.
    customers, completions, time, precision : number or str, optional
        The length of the run, as for `simulate`. Give at most one of them.
    doubling, replications, warmup, sampling, observer_rate, distributions : optional
        The other run settings, as for `simulate`.
    confidence : float or str, default 0.95
        The level of the intervals.
    seed : int, default 1
        The seed of the first experiment. The repeats use the following seeds.
    workers : int, optional
        The number of replications that run at once. The default is one for each core.
    executor : concurrent.futures.Executor, optional
        Threads or processes to run the replications on. The result depends on neither this nor
        `workers`.
    progress : callable, optional
        Called with the experiments done and their total. An exception raised in it stops the study.

    Returns
    -------
    Confidence

    Raises
    ------
    InputError
        If a setting is invalid, or the scenario has no such metric.

    Examples
    --------
    >>> from queuescope import Scenario
    >>> from queuescope.study import confidence
    >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
    >>> study = confidence(queue, "Lq", customers=1000, repeats=2, workers=1)
    >>> study.exact, len(study.estimates), len(study.repeats)
    (0.5, 20, 2)
    >>> study.intervals["quantile"].half_width > study.intervals["student"].half_width
    True
    """
    request = ConfidenceRequest.read(
        scenario,
        metric,
        method,
        repeats,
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
        *_, last = run_confidence_study(request, pool, progress or ignore_progress)
    return last


def run_confidence_study(
    request: ConfidenceRequest, pool: WorkerPool, progress: Progress
) -> Iterator[Confidence]:
    """Run the study, and yield it first without repeats and then again after each repeat.

    A repeat that gives no estimate of the metric is left out. Progress is counted in experiments.
    """
    scenario, settings, key = request.scenario, request.settings, request.metric.key

    def progress_after(finished: int) -> Progress:
        return lambda done, total: progress(finished + done / total, request.repeats + 1)

    def check_cancelled() -> None:
        progress_after(1)(0, 1)

    simulation = run_experiment(scenario, settings, pool, progress_after(0))
    evidence, theory = simulation.evidence, solve(scenario).metrics
    study = Confidence(
        simulation,
        request.metric,
        request.method,
        theory.get(key),
        {method: simulation.interval(key, method) for method in METHODS},
        evidence.group_estimates(key),
        evidence.bootstrap_estimates(key),
        tuple(_intervals_by_length(simulation, key, check_cancelled)),
        study_start_up(simulation, pool, check_cancelled),
        request.repeats,
        theory.get("L_arrival"),
    )
    yield study
    for repeat in range(1, request.repeats + 1):
        reseeded = replace(settings, seed=settings.seed + repeat)
        result = run_experiment(scenario, reseeded, pool, progress_after(repeat))
        if interval := result.evidence.estimate(key, settings.confidence, request.method):
            study = replace(study, repeats=(*study.repeats, interval))
            yield study


def intervals_of_subset(
    simulation: Simulation, keys: list[str], replications: int | None, slices: int | None
) -> dict[str, Intervals]:
    """Return every kind of interval for each metric, from only a part of a simulation.

    That part is the first `slices` of each of the first `replications`. None stands for all.
    """
    subset, level = simulation.evidence.subset(replications, slices), simulation.confidence
    return {
        key: {
            method: interval
            for method in METHODS
            if (interval := subset.estimate(key, level, method))
        }
        for key in keys
    }


def _intervals_by_length(
    simulation: Simulation, key: str, check_cancelled: Callable[[], None]
) -> Iterator[tuple[float, Intervals]]:
    """Yield evenly spaced run lengths, each with the intervals had the run ended there."""
    count = min(len(run) for run in simulation.evidence.runs)
    first = 1 if simulation.replications > 1 else min(BATCHES, count)
    for slices in np.unique(np.linspace(first, count, _LENGTHS_SHOWN).round().astype(int)).tolist():
        check_cancelled()
        if intervals := intervals_of_subset(simulation, [key], None, slices)[key]:
            yield simulation.lengths[slices - 1], intervals
