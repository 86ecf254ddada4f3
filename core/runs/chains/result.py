"""Simulating a chain for its table or for some questions, and the result of that."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...base.errors import InputError, in_field, quote
from ...base.formatting import caveat_notes, percent_text, plural
from ...base.limits import MAX_CUSTOMERS
from ...base.numbers import read_count
from ...base.parameters import read_parameters
from ...base.units import UnitConverter
from ...engine.chain_paths import JumpTable
from ...model import Chain
from ...model.questions import Question
from ...model.questions.chain_questions import ChainQuestion, chain_rows
from ...model.questions.chain_reading import ChainReader
from ...model.system import refuse_chain
from ...scenario import Scenario
from ...stats.case_sums import Resampled
from ...stats.evidence import Evidence
from ...stats.intervals import Estimate
from ..result import Simulation, as_dicts
from ..settings import CONFIDENCE_LEVEL, DEFAULT_REPLICATIONS, INTERVAL_METHOD, SETTINGS, Settings
from ..warmup import WarmUp
from ..worker_pool import Progress, WorkerPool
from .long_run import LongRun, run_long, run_until_reliable
from .short_runs import estimate_from_start

_FOR_CHAINS = ("jumps", "customers", "time", "replications", "warmup", "confidence", "seed")
_REFUSED: Any = property(refuse_chain)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ChainSimulation(Simulation):
    """The estimates of a chain's long run. Its `customers` count jumps.

    Reading `evidence`, which is for queues, raises an InputError.
    """

    evidence: Evidence = field(init=False, default=_REFUSED)
    settings: Settings
    long_run: LongRun

    @property
    def jumps(self) -> int:
        """All jumps of all replications, those of the warm-up included."""
        return self.customers

    @property
    def warnings(self) -> tuple[str, ...]:
        notes = caveat_notes({key: each.caveat for key, each in self.metrics.items()})
        return (*notes, *self.incidents)

    @property
    def replications(self) -> int:
        return self.settings.replications or DEFAULT_REPLICATIONS

    @property
    def completions(self) -> int:
        return 0

    @property
    def seed(self) -> int:
        return self.settings.seed

    def interval(
        self, metric: str, method: str = "student", confidence: float | str | None = None
    ) -> Estimate:
        if INTERVAL_METHOD.read(method) != "student":
            raise InputError('a Markov chain has only the intervals of "student"', "method")
        level = self.confidence if confidence is None else CONFIDENCE_LEVEL.read(confidence)
        assert self.scenario.chain
        with in_field("metric"):
            question = ChainReader(self.scenario.chain).read(metric)
            run, result = self.long_run, None
            if isinstance(question, ChainQuestion) and question.is_long_run:
                result = run.estimate(question, level) if question.start == run.start else None
            if result is None:
                raise InputError(f"this run has no estimate of {question.key}")
        return result.estimate

    def to_dict(self) -> dict[str, Any]:
        assert self.scenario.chain
        return {
            "model": self.scenario.notation,
            "stable": True,
            "time_unit": self.scenario.time_unit,
            "states": list(self.scenario.chain.states),
            "jumps": self.jumps,
            "time": self.time,
            "replications": self.replications,
            "seed": self.seed,
            "confidence": self.confidence,
            "interval_method": self.interval_method,
            "metrics": as_dicts(self.metrics),
            "warnings": list(self.warnings),
            "pi": self.pi.tolist(),
        }

    def summary(self) -> str:
        run = self.long_run
        paths = f", with {plural(int(run.entered.sum()), 'path')} from the start to a closed class"
        return (
            f"{plural(self.jumps, 'jump')} in {plural(self.replications, 'replication')}"
            f"{paths * (not run.table.is_closed[run.start])}; seed {self.seed}; "
            f"{percent_text(self.confidence)} intervals from {self.interval_method}"
        )

    def _headline(self) -> str:
        warnings = [plural(len(self.warnings), "warning")] if self.warnings else []
        return f"{self.scenario.notation}: {', '.join([plural(self.jumps, 'jump'), *warnings])}"


def read_chain_settings(chain: Chain, **typed: Any) -> Settings:
    """Return the settings of a chain's run, or raise an InputError. `customers` counts jumps."""
    given = {key: x for key, x in typed.items() if x is not None and x is not False}
    for key in (key for key in given if key not in _FOR_CHAINS):
        raise InputError("this is for queues; give a Markov chain's run in jumps or in time", key)
    if len(lengths := [key for key in _FOR_CHAINS[:3] if key in given]) > 1:
        raise InputError(f"{lengths[0]} is given too; keep one of the two", lengths[1])
    if "jumps" in given:
        with in_field("jumps"):
            given["customers"] = read_count(given.pop("jumps"), 1, MAX_CUSTOMERS)
    values = read_parameters(SETTINGS, given, UnitConverter.of(chain.time_unit))
    if time := values.get("time"):
        if time * float(max((x.rate for x in chain.transitions), default=0)) > MAX_CUSTOMERS:
            raise InputError(f"this is past the limit of {MAX_CUSTOMERS:.0e} jumps", "time")
        if chain.is_discrete and time != int(time):
            raise InputError(f"{quote(given['time'])} must be a whole number of steps", "time")
    elif isinstance(values.get("warmup"), float):
        raise InputError("the run's length is in jumps, so give this in jumps too", "warmup")
    return Settings(**values)


def simulate_chain(
    scenario: Scenario, settings: Settings, pool: WorkerPool, progress: Progress
) -> ChainSimulation:
    """Run the replications of a scenario's chain, and estimate the rows of its table."""
    chain = scenario.chain
    assert chain
    run, jumps = run_long(JumpTable.of(chain), chain.start, settings, pool, progress)
    found = ((row.key, run.estimate(row, settings.confidence)) for row in chain_rows(chain))
    is_empty, nothing = not run.entered.any(), np.empty(0)
    return ChainSimulation(
        scenario=scenario,
        metrics={key: each.estimate for key, each in found if each},
        pi=nothing if is_empty else run.evidence.shares[0],
        pi_arrival=nothing,
        waiting=None,
        sojourn=None,
        customers=jumps,
        time=float(run.time_at.sum()),
        confidence=settings.confidence,
        incidents=("No run got out of the transient states; give the runs more jumps.",) * is_empty,
        start=WarmUp(0, "none"),
        lengths=(),
        length_unit="arrivals",
        state_groups=(),
        settings=settings,
        long_run=run,
    )


def observe_chain(
    chain: Chain,
    questions: Iterable[Question],
    settings: Settings,
    pool: WorkerPool,
    progress: Progress,
    simulation: Simulation | None = None,
) -> Mapping[Question, Resampled]:
    """Return the estimate of each part of some questions that a simulation can give.

    The long run from the chain's start is that of the `simulation`, if there is one.
    """
    leaves = dict.fromkeys(x for each in questions for x in each.leaves)
    table, results = JumpTable.of(chain), {}
    runs = {chain.start: simulation.long_run} if isinstance(simulation, ChainSimulation) else {}
    in_jumps = replace(settings, time=None, warmup=None)
    for leaf in (each for each in leaves if isinstance(each, ChainQuestion)):
        if leaf.is_long_run:
            if leaf.start not in runs:
                runs[leaf.start] = run_until_reliable(table, leaf.start, in_jumps, pool, progress)
            results[leaf] = runs[leaf.start].estimate(leaf, settings.confidence)
        else:
            results[leaf] = estimate_from_start(table, leaf, settings, lambda: progress(0, 1))
    return {leaf: found for leaf, found in results.items() if found}
