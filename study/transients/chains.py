"""Follows a Markov chain over time from its start, by theory and by many short runs."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...core import Estimate, InputError, Scenario
from ...core.base.cancellation import interruptible
from ...core.base.errors import in_field, quote
from ...core.base.formatting import (
    number_text,
    percent_text,
    plural,
    printable_text,
    report_text,
    table_text,
    with_unit,
)
from ...core.base.numbers import Typed
from ...core.base.parameters import Parameter
from ...core.base.units import UnitConverter
from ...core.engine.chain_paths import JumpTable
from ...core.model import Chain, Floats
from ...core.model.questions.chain_questions import ChainQuestion, chain_rows
from ...core.runs.chains.short_runs import evidence_of_ends, states_over_time
from ...core.runs.settings import CONFIDENCE_LEVEL, SEED, SETTINGS
from ...core.runs.worker_pool import Progress
from ...core.stats.intervals import marked_text
from ...theory import solve
from ...theory.markov.classification import Classification
from ...theory.markov.state_values import ChainValues
from ...theory.numerics.guards import Declined
from .result import TIME_STEPS, Transient

_DEFAULT_REPLICATIONS = 2000
_MAX_PRINTED = 4
"""The most rows of the chain's table that the printed table has columns for."""
_SETTLED = 0.02
"""The default end is the time at which the distribution is this near its long run."""
_MAX_SMALL, _MAX_TICKS = 100, 10_000
"""With more states than the first, the default end is at most this many of the shortest stays."""
_UNTIL = Parameter("time", "end time", above=0)


@dataclass(frozen=True, eq=False, repr=False)
class ChainTransient(Transient):
    """The probabilities of a chain's states, and its mean rewards, over time.

    `start` is the index of a state, `pi` has a column for each state, and `counts` has the index of
    each replication's state at each time. `theory` and `simulated`, which are a queue's, are empty.
    """

    steady: Mapping[str, float] = field(default_factory=dict)
    """The long-run value of each of the `rows`, by its key."""

    @property
    def chain(self) -> Chain:
        """The chain that is followed."""
        assert self.scenario.chain
        return self.scenario.chain

    @cached_property
    def rows(self) -> tuple[ChainQuestion, ...]:
        """What is followed: the probability of each state, and the mean of each reward."""
        return chain_rows(self.chain)

    @cached_property
    def exact(self) -> dict[str, Floats]:
        """Theory's values of each row at the `times`, by its key. It is empty without theory."""
        return {row.key: self.pi @ row.subject.values for row in self.rows if self.pi.size}

    @cached_property
    def estimates(self) -> dict[str, tuple[Estimate, ...]]:
        """The estimates of each row, by its key, at the `times` that the runs reached."""
        table, found = JumpTable.of(self.chain), {row.key: [] for row in self.rows}
        possible = start = table.only(self.start)
        for ends in self.counts.T if len(self.counts) else ():
            if np.isnan(ends).any():
                break
            evidence = evidence_of_ends(table, ends.astype(int), possible, np.zeros(table.count))
            for row in self.rows:
                result = evidence.estimate(row, self.confidence)
                found[row.key] += [result.estimate] if result else []
            possible = table.reachable(start) if possible is start else possible
        return {key: tuple(each) for key, each in found.items()}

    @property
    def customers(self) -> float:
        fastest = max((float(each.rate) for each in self.chain.transitions), default=0)
        return self.replications * self.times[-1] * fastest

    @cached_property
    def theory(self) -> Floats:
        return np.empty(0)

    @cached_property
    def simulated(self) -> tuple[Estimate, ...]:
        return ()

    def simulated_pi(self, step: int = -1) -> Floats:
        shares = super().simulated_pi(step)
        return np.pad(shares, (0, len(self.chain.states) - len(shares))) if len(shares) else shares

    def records(self) -> Iterator[dict[str, float | None]]:
        for step, time in enumerate(self.times.tolist()):
            record: dict[str, float | None] = {"time": time}
            for key, estimates in self.estimates.items():
                own = estimates[step] if step < len(estimates) else None
                record[f"{key}_theory"] = float(self.exact[key][step]) if self.exact else None
                record |= {
                    f"{key}_{x}": own and getattr(own, x) for x in ("estimate", "low", "high")
                }
            yield record

    def to_dict(self) -> dict[str, Any]:
        states = self.chain.states
        return super().to_dict() | {"start": states[self.start], "states": list(states)}

    def remarks(self) -> list[str]:
        remarks, runs = list(self.notes), len(self.counts)
        if runs:
            remarks.append(
                f"The shares of {plural(runs, 'run')}, seed {self.seed}, with a "
                f"{percent_text(self.confidence)} interval at each time; intervals at neighbouring "
                "times tend to miss together. Where few runs are in a state, its interval is rough."
            )
        if np.isnan(self.counts).any():
            remarks.append("The runs stopped early, at the limit on their jumps.")
        return remarks

    def _headline(self) -> str:
        end = f"{self.times[-1]:.6g} {self.scenario.time_unit or ''}".rstrip()
        return f"{self.scenario.notation}: from {self.chain.states[self.start]} until {end}"

    def __str__(self) -> str:
        rewards = [row.key for row in self.rows if row.operator == "E"][:2]
        states = [row.key for row in self.rows if row.operator == "P"]
        keys = [*states[: _MAX_PRINTED - len(rewards)], *rewards]
        time = "step" if self.chain.is_discrete else with_unit("time", self.scenario.time_unit)
        rows = [[time, *(x for key in keys for x in (printable_text(key), "simulated"))]]
        last = len(self.times) - 1
        for step in sorted({*range(0, last, 1 if last <= 30 else math.ceil(last / 12)), last}):
            rows.append([f"{self.times[step]:.6g}"])
            for key in keys:
                exact = number_text(self.exact[key][step], 5) if self.exact else ""
                rows[-1] += [exact, "".join(map(marked_text, self.estimates[key][step : step + 1]))]
        others = ["The CSV and the JSON have the other states."] * (len(keys) < len(self.rows))
        return report_text([str(self.scenario), table_text(rows)], [*self.remarks(), *others])


def prepare_chain_transient(
    scenario: Scenario,
    until: Typed | None,
    start: Typed | None,
    replications: Typed | None,
    confidence: Typed,
    seed: Typed,
) -> ChainTransient:
    """Validate the settings of a chain's transient study, and return it without theory or runs."""
    scenario = scenario if start is None else scenario.replace(start=start)
    chain = scenario.chain
    assert chain
    with in_field("until"):
        converter = UnitConverter.of(chain.time_unit)
        end = _default_end(chain) if until is None else float(_UNTIL.read(until, converter))
        if chain.is_discrete and (end != int(end) or end > 10**15):
            raise InputError(f"{quote(until)} must be a whole number of steps, up to 1e15")
    times = end * np.arange(TIME_STEPS + 1) / TIME_STEPS
    times = np.unique(times.round()) if chain.is_discrete else times
    count = SETTINGS["replications"].read(
        _DEFAULT_REPLICATIONS if replications is None else replications
    )
    level, empty = CONFIDENCE_LEVEL.read(confidence), np.empty((len(times), 0))
    return ChainTransient(
        scenario, chain.start, times, count, level, SEED.read(seed), empty, empty.T
    )


def run_chain_transient(study: ChainTransient, progress: Progress) -> Iterator[ChainTransient]:
    """Yield a prepared study twice: first with theory, and then with the simulation as well."""
    chain, times = study.chain, study.times
    with interruptible(lambda: progress(0, 1)):
        solution, solver = solve(study.scenario), ChainValues(chain).solver
        steady = {key: each.value for key, each in solution.metrics.items()}
        kind = Classification.of(chain, solver)
        is_special = not kind.is_irreducible or max(kind.periods) > 1
        study = replace(study, steady=steady, notes=(f"The chain is {kind.text}.",) * is_special)
        try:
            rows = [1.0 * (np.arange(len(chain.states)) == chain.start)]
            for length in np.diff(times).tolist():
                rows.append(solver.at(rows[-1], length))
            study = replace(study, pi=np.array(rows))
        except Declined as reason:
            study = replace(study, notes=(*study.notes, f"Theory is left out, because {reason}."))
    yield study
    table, runs = JumpTable.of(chain), study.replications
    yield replace(
        study, counts=states_over_time(table, chain.start, times, runs, study.seed, progress)
    )


def _default_end(chain: Chain) -> float:
    """Return a round time by which the chain has almost settled, or else 20 typical jumps."""
    values = ChainValues(chain)
    unit = 1.0 if chain.is_discrete else 1 / float(values.solver.rates.sum(axis=1).max() or 1)
    first = math.floor(math.log10(unit))
    ends = [k * 10.0**power for power in range(first, first + 12) for k in (1, 2, 3, 6)]
    usual, reached = next(end for end in ends if end >= 20 * unit), None
    periods = Classification.of(chain, values.solver).periods
    with suppress(Declined):
        pi = values.long_run(chain.start).values
        for end in (
            x for x in ends if x >= (10 if chain.is_discrete else unit) and max(periods) == 1
        ):
            is_affordable = len(pi) <= _MAX_SMALL or end <= _MAX_TICKS * unit
            if (
                not is_affordable
                or np.abs(values.at(chain.start, end).values - pi).sum() < _SETTLED
            ):
                return end
            reached = end
    return reached or usual
