"""A queue over time from a chosen start: theory beside the mean of many short runs."""

import math
import os
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core import Estimate, InputError, Scenario
from ...core.base.cancellation import interruptible
from ...core.base.errors import in_field
from ...core.base.files import write_csv
from ...core.base.formatting import (
    counted,
    number_text,
    percent_text,
    report_text,
    table_text,
    with_unit,
)
from ...core.base.limits import MAX_CAPACITY
from ...core.base.numbers import Typed
from ...core.base.parameters import Parameter
from ...core.model import Floats, Queue, System
from ...core.model.features import CLASSIC, require
from ...core.model.fluid import typical_present, typical_rate
from ...core.runs.from_start import counts_over_time
from ...core.runs.settings import CONFIDENCE_LEVEL, SEED, SETTINGS, read_run_time
from ...core.runs.worker_pool import Progress, WorkerPool, ignore_progress, worker_pool
from ...core.stats.intervals import student_quantile
from ...core.stats.relaxation import relaxation
from ...theory import Value, solve
from ...theory.numerics.guards import Declined
from ...theory.transient import states_over_time

STEPS = 120
_USUAL_REPLICATIONS = 1000
_FEWEST_USUAL = 50
_USUAL_CUSTOMERS = 20_000_000
_NOT_MARKOVIAN = (
    "Theory gives the course over time only where the number present is a birth-death chain: one "
    "queue, every time exponential, and no choice by size."
)
_START = Parameter("count", "customers present at the start", key="start")


@dataclass(frozen=True, eq=False)
class Transient:
    """`pi` is theory's, with a row for each of the `times`; it has no columns where there is none.

    `counts` has a row for each replication, of the number present at each time.
    """

    scenario: Scenario
    start: int
    times: Floats
    replications: int
    confidence: float
    seed: int
    pi: Floats
    counts: Floats
    steady: Value | None = None
    notes: tuple[str, ...] = ()

    @classmethod
    def planned(
        cls,
        scenario: Scenario,
        until: Typed | None = None,
        start: Typed = 0,
        replications: Typed | None = None,
        confidence: Typed = 0.95,
        seed: Typed = 1,
    ) -> "Transient":
        """Validated, but with nothing worked out."""
        require(scenario.system, CLASSIC, "the transient study")
        system = scenario.system
        present = replace(_START, most=system.most_present or MAX_CAPACITY).read(start)
        if present and system.parts:
            raise InputError("with classes or stations the start must be empty; use 0", "start")
        with in_field("until"):
            end = _usual_end(system, present) if until is None else read_run_time(until, system)
        affordable = _USUAL_CUSTOMERS // math.ceil(end * typical_rate(system) + present)
        usual = min(max(affordable, _FEWEST_USUAL), _USUAL_REPLICATIONS) if system.is_random else 1
        count = SETTINGS["replications"].read(usual if replications is None else replications)
        level = CONFIDENCE_LEVEL.read(confidence)
        run_seed = SEED.read(seed)
        times = end * np.arange(STEPS + 1) / STEPS
        pi, counts = np.empty((STEPS + 1, 0)), np.empty((0, STEPS + 1))
        return cls(scenario, present, times, count, level, run_seed, pi, counts)

    @property
    def customers(self) -> float:
        """About how many the replications simulate in all."""
        each = self.times[-1] * typical_rate(self.scenario.system) + self.start
        return self.replications * each * self.scenario.system.steps_per_customer

    @cached_property
    def theory(self) -> Floats:
        """E[N(t)] at each time; empty where theory has none."""
        return self.pi @ np.arange(self.pi.shape[1]) if self.pi.size else np.empty(0)

    @cached_property
    def simulated(self) -> tuple[Estimate, ...]:
        """The mean number present at each time, as far as every replication got."""
        counts = self.counts[:, ~np.isnan(self.counts).any(axis=0)]
        if not (count := len(counts)):
            return ()
        spread = counts.std(axis=0, ddof=1) if count > 1 else np.zeros(counts.shape[1])
        # As in Wilson's interval, so that a count which has seldom varied still has a margin.
        reach = student_quantile(self.confidence, count) / math.sqrt(count)
        rare = reach / 2 * (self.times[: counts.shape[1]] > 0) * self.scenario.system.is_random
        margins = reach * (np.hypot(spread, rare) + rare)
        return tuple(
            Estimate(mean, max(mean - margin, 0.0), mean + margin)
            for mean, margin in zip(counts.mean(axis=0).tolist(), margins.tolist(), strict=True)
        )

    def simulated_pi(self, step: int = -1) -> Floats:
        """The share of the replications with n present at `times[step]`."""
        counts = self.counts[:, step]
        known = len(counts) and not np.isnan(counts).any()
        return np.bincount(counts.astype(int)) / len(counts) if known else np.empty(0)

    def records(self) -> Iterator[dict[str, float | None]]:
        for step, time in enumerate(self.times.tolist()):
            found = self.simulated[step] if step < len(self.simulated) else None
            yield {
                "time": time,
                "theory": float(self.theory[step]) if len(self.theory) else None,
                **{key: found and getattr(found, key) for key in ("estimate", "low", "high")},
            }

    def save_csv(self, path: str | os.PathLike[str]) -> None:
        records = list(self.records())
        write_csv(path, [records[0].keys(), *(record.values() for record in records)])

    def to_dict(self) -> dict[str, Any]:
        return {
            "model": self.scenario.notation,
            "time_unit": self.scenario.time_unit,
            "start": self.start,
            "replications": len(self.counts),
            "seed": self.seed,
            "confidence": self.confidence,
            "points": list(self.records()),
            "pi": self.pi[-1].tolist(),
            "pi_simulated": self.simulated_pi().tolist(),
            "notes": self.remarks(),
        }

    def remarks(self) -> list[str]:
        remarks = list(self.notes)
        system = self.scenario.system
        if self.start and not (isinstance(system, Queue) and system.is_markovian):
            remarks.append("Those present at the start have only just arrived.")
        if len(self.counts) > 1:
            remarks.append(
                f"The mean of {counted(len(self.counts), 'run')}, seed {self.seed}, with a "
                f"{percent_text(self.confidence)} interval at each time; neighbouring times miss "
                "together."
            )
        if 1 < len(self.counts) < 30:
            remarks.append("With so few runs the intervals may be too narrow.")
        if 0 < len(self.simulated) < len(self.times):
            remarks.append("The runs stopped early, at the limit on customers present.")
        return remarks

    def __str__(self) -> str:
        time = with_unit("time", self.scenario.time_unit)
        rows = [[time, "E[N(t)] theory", "E[N(t)] simulated", "π₀(t) theory", "π₀(t) simulated"]]
        for step in range(0, STEPS + 1, STEPS // 12):
            exact, seen = self.pi[step], self.simulated_pi(step)
            rows.append(
                [
                    f"{self.times[step]:.6g}",
                    number_text(self.theory[step], 5) if len(exact) else "",
                    str(self.simulated[step]) if len(seen) else "",
                    f"{exact[0]:.5f}" if len(exact) else "",
                    f"{seen[0]:.3f}" if len(seen) else "",
                ]
            )
        heading = f"{self.scenario}\n  {self.start:,} present at time 0"
        table = table_text(rows) if self.pi.size or self.counts.size else ""
        return report_text([heading, table], self.remarks())


def transient(
    scenario: Scenario,
    until: Typed | None = None,
    start: Typed = 0,
    *,
    replications: Typed | None = None,
    simulate: bool = True,
    confidence: Typed = 0.95,
    seed: Typed = 1,
    workers: Typed | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Transient:
    """The number present from time 0, when there are `start`, to the time `until`, at any load."""
    planned = Transient.planned(scenario, until, start, replications, confidence, seed)
    with worker_pool(workers, executor) as pool:
        stages = worked_out(planned, pool, progress or ignore_progress)
        solved = next(stages)
        return next(stages) if simulate else solved


def worked_out(planned: Transient, pool: WorkerPool, progress: Progress) -> Iterator[Transient]:
    """First with theory, and then with the simulation too."""
    scenario, start, times = planned.scenario, planned.start, planned.times
    pi, notes = planned.pi, (_NOT_MARKOVIAN,)
    with interruptible(lambda: progress(0, 1)):
        try:
            if isinstance(scenario.system, Queue) and scenario.system.is_markovian:
                pi, notes = states_over_time(scenario.system, start, times[-1], STEPS), ()
        except Declined as reason:
            notes = (f"Theory is left out, because {reason}.",)
        steady = solve(scenario).metrics.get("L")
    yield (solved := replace(planned, pi=pi, steady=steady, notes=notes))
    count = planned.replications
    counts = counts_over_time(
        scenario.system, start, times, count, planned.seed, pool, lambda done: progress(done, count)
    )
    yield replace(solved, counts=counts)


def _usual_end(system: System, start: int) -> float:
    """Return a round time that is long enough to near the steady state, or to show the growth."""
    rate, service = typical_rate(system), system.bottleneck.service.mean
    if system.stable:
        way = 0.0
        if isinstance(system, Queue) and system.has_constant_flow and system.slack:
            draining = (system.servers or math.inf) * system.service_rate * abs(system.slack)
            way = abs(start - typical_present(system)) / draining
        time = min(max(2 * relaxation(system) / rate, 5 * service) + 1.5 * way, 1e5 / rate)
    else:
        time = max(100 / rate, 5 * service)
    power = 10.0 ** math.floor(math.log10(time))
    return next(power * k for k in (1, 2, 3, 6, 10, 20) if power * k >= time)
