"""One metric's intervals, from every side: by kind, by run length, and over many experiments."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core import Estimate, InputError, Scenario, Simulation
from ...core.base.errors import in_field
from ...core.base.formatting import number_text, percent_text, report_text, table_text
from ...core.base.numbers import Typed
from ...core.base.parameters import Parameter
from ...core.model import Floats, Metric
from ...core.model.base_system import LOAD_HANDLES
from ...core.model.features import require
from ...core.model.metrics import read_metric
from ...core.runs.experiment import run_experiment
from ...core.runs.settings import INTERVAL_METHOD, Settings, read_settings
from ...core.runs.worker_pool import Progress, WorkerPool, ignore_progress, worker_pool
from ...core.stats.intervals import BATCHES, METHODS, Method
from ...theory import Value, solve
from .start_up import StartUpStudy, study_start_up

MAX_REPEATS = 10_000
_REPEATS = Parameter("count", "repeats", most=MAX_REPEATS, key="repeats")
_LENGTHS = 20

Intervals = dict[Method, Estimate]


@dataclass(frozen=True)
class Question:
    """What a confidence study is asked, validated once."""

    scenario: Scenario
    settings: Settings
    metric: Metric
    method: Method
    repeats: int

    @classmethod
    def read(
        cls,
        scenario: Scenario,
        metric: str = "L",
        method: str = "student",
        repeats: Typed = 0,
        **options: Any,
    ) -> "Question":
        require(scenario.system, LOAD_HANDLES, "the confidence study")
        with in_field("metric"):
            chosen = read_metric(metric, scenario.system)
            if not chosen.applies(scenario.system):
                raise InputError(f"{scenario.notation} has no {chosen.name}; choose another")
        kind, count = INTERVAL_METHOD.read(method), _REPEATS.read(repeats)
        return cls(scenario, read_settings(scenario.system, **options), chosen, kind, count)


@dataclass(frozen=True, eq=False)
class Confidence:
    simulation: Simulation
    metric: Metric
    method: Method
    theory: Value | None
    intervals: Intervals
    estimates: Floats
    """Of each replication, or of each batch of a single run."""
    resampled: Floats
    """The pooled estimate of each of 10,000 bootstrap resamples of those."""
    by_length: tuple[tuple[float, Intervals], ...]
    """What the same replications gave when they were shorter."""
    start_up: StartUpStudy | None
    planned_repeats: int
    found_by_arrivals: Value | None
    """Theory's, to which the start-up tends."""
    repeats: tuple[Estimate, ...] = ()
    """Intervals of the kind `method` from the same experiment with the following seeds."""

    @property
    def exact(self) -> float | None:
        known = self.theory and self.theory.kind == "exact" and math.isfinite(self.theory.value)
        return self.theory.value if self.theory and known else None

    @property
    def covered(self) -> int | None:
        """How many of the `repeats` cover the exact value, if there is one."""
        exact = self.exact
        return None if exact is None else sum(found.covers(exact) for found in self.repeats)

    def coverage_text(self) -> str:
        if not self.repeats or self.covered is None:
            return ""
        count, level = len(self.repeats), self.simulation.confidence
        text = (
            f"{self.covered} of {count} {method_name(self.method)} intervals cover the exact value"
        )
        if self.method == "quantile":
            return (
                f"{text}. They are meant to cover one more run, so they are far wider than needed."
            )
        expected = f"{count * level:.4g} ± {2 * math.sqrt(count * level * (1 - level)):.2g}"
        return f"{text}; {expected} would be expected at {percent_text(level)}."

    def to_dict(self) -> dict[str, Any]:
        def plain(intervals: Intervals) -> dict[str, Any]:
            return {method: found.to_dict() for method, found in intervals.items()}

        return {
            "metric": self.metric.key,
            "method": self.method,
            "exact": self.exact,
            "intervals": plain(self.intervals),
            "estimates": self.estimates.tolist(),
            "by_length": [{"length": x, "intervals": plain(found)} for x, found in self.by_length],
            "start_up": self.start_up and self.start_up.to_dict(),
            "repeats": [found.to_dict() for found in self.repeats],
            "covered": self.covered,
            "simulation": self.simulation.to_dict(),
        }

    def table(self) -> list[list[str]]:
        rows = [["interval", "low", "high", "half-width", "says"]]
        for method, found in self.intervals.items():
            ends = (number_text(end, 5) for end in (found.low, found.high))
            share = found.relative_half_width
            width = "–" if share is None else percent_text(float(f"{share:.3g}"))
            rows.append(
                [
                    method_name(method) + (" ?" if found.caveat else ""),
                    *ends,
                    width,
                    self._says(method),
                ]
            )
        return rows

    def _says(self, method: Method) -> str:
        batched = method == "quantile" and self.simulation.replications == 1
        return "where one more batch of this run would fall" if batched else METHODS[method]

    def headline(self, symbol: str = "") -> str:
        unit = self.metric.unit(self.simulation.scenario.time_unit)
        estimate = self.intervals["student"]
        text = f"{symbol or self.metric.key} is estimated as {estimate} {unit}".rstrip()
        if self.theory:
            kind = "exactly" if self.theory.kind == "exact" else "approximately"
            text += f"; theory gives {kind} {self.theory.text(5).lstrip('≈ ')}"
        return text + "."

    def warnings(self) -> list[str]:
        """About the interval of the kind `method`, and about the run."""
        return list(filter(None, [self.intervals[self.method].caveat, *self.simulation.incidents]))

    def footnotes(self) -> list[str]:
        """What the question marks in the table stand for, unless a warning says it."""
        found = dict.fromkeys(each.caveat for each in self.intervals.values())
        return [f"? {caveat}" for caveat in found if caveat and caveat not in self.warnings()]

    def __str__(self) -> str:
        simulation = self.simulation
        parts = [str(simulation.scenario), self.headline(), table_text(self.table())]
        remarks = [simulation.summary(), str(self.start_up or ""), self.coverage_text()]
        warnings = [f"Warning: {warning}" for warning in self.warnings()]
        return report_text(
            [*parts, *simulation.further_tables()], [*self.footnotes(), *remarks, *warnings]
        )


def confidence(
    scenario: Scenario,
    metric: str = "L",
    *,
    method: str = "student",
    repeats: Typed = 0,
    workers: Typed | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Confidence:
    """Simulate with the `options` of `simulate`, and study the intervals of one metric.

    With `repeats`, the whole experiment is done that many times more, to count the intervals of
    the kind `method` that cover the exact value.
    """
    question = Question.read(scenario, metric, method, repeats, **options)
    with worker_pool(workers, executor) as pool:
        *_, last = answers(question, pool, progress or ignore_progress)
    return last


def answers(question: Question, pool: WorkerPool, progress: Progress) -> Iterator[Confidence]:
    """The study without repeats, and then again after each. Progress counts experiments."""
    scenario, settings, key = question.scenario, question.settings, question.metric.key

    def reporter(finished: int) -> Progress:
        return lambda done, total: progress(finished + done / total, question.repeats + 1)

    simulation = run_experiment(scenario, settings, pool, reporter(0))
    evidence, alive = simulation.evidence, lambda: reporter(1)(0, 1)
    theory = solve(scenario).metrics
    study = Confidence(
        simulation,
        question.metric,
        question.method,
        theory.get(key),
        {method: simulation.interval(key, method) for method in METHODS},
        evidence.each_group(key),
        evidence.resampled(key),
        tuple(_by_length(simulation, key, alive)),
        study_start_up(simulation, pool, alive),
        question.repeats,
        theory.get("L_arrival"),
    )
    yield study
    for repeat in range(1, question.repeats + 1):
        again = replace(settings, seed=settings.seed + repeat)
        result = run_experiment(scenario, again, pool, reporter(repeat))
        if found := result.evidence.estimate(key, settings.confidence, question.method):
            study = replace(study, repeats=(*study.repeats, found))
            yield study


def intervals_of_part(
    simulation: Simulation, keys: list[str], replications: int | None, slices: int | None
) -> dict[str, Intervals]:
    """Every kind of interval, from the first replications up to the end of a slice."""
    part, level = simulation.evidence.part(replications, slices), simulation.confidence
    return {
        key: {method: found for method in METHODS if (found := part.estimate(key, level, method))}
        for key in keys
    }


def _by_length(
    simulation: Simulation, key: str, alive: Callable[[], None]
) -> Iterator[tuple[float, Intervals]]:
    count = min(len(run) for run in simulation.evidence.runs)
    first = 1 if simulation.replications > 1 else min(BATCHES, count)
    for slices in np.unique(np.linspace(first, count, _LENGTHS).round().astype(int)).tolist():
        alive()
        if found := intervals_of_part(simulation, [key], None, slices)[key]:
            yield simulation.lengths[slices - 1], found


def method_name(method: Method) -> str:
    return "Student" if method == "student" else method


def density(values: Floats) -> tuple[Floats, Floats]:
    """A Gaussian kernel estimate, with Scott's bandwidth; empty if the values are all the same."""
    width = float(np.std(values)) * len(values) ** -0.2 if len(values) > 1 else 0.0
    if not width > 1e-12 * float(np.max(values, initial=0)):
        return np.empty(0), np.empty(0)
    grid = np.linspace(max(values.min() - 3 * width, 0), values.max() + 3 * width, 160)
    kernels = np.exp(-(((grid[:, None] - values) / width) ** 2) / 2)
    return grid, kernels.mean(axis=1) / (width * math.sqrt(2 * math.pi))
