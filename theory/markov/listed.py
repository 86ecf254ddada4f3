"""The solution of a Markov chain that is listed state by state."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ...core.base.formatting import number_text, plural, printable_text, report_text, table_text
from ...core.model import Chain, Floats, System
from ...core.model.questions.chain_questions import MAX_STATE_ROWS, chain_rows
from ...core.model.system import refuse_chain
from ...core.scenario import Scenario
from ..numerics.guards import Declined
from ..solution import Distributions, Solution
from ..writing.chain_equations import FIRST_FEW, MAX_EQUATIONS
from ..writing.givens import Givens
from ..writing.terms import Named
from .answers import BALANCE, ChainAnswerer
from .classification import Classification
from .state_values import ChainValues

_REFUSED: Any = property(refuse_chain)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ChainSolution(Solution):
    """The long run of a listed chain. Its metrics are the `chain_rows`, by their keys.

    Reading `system`, which is for queues, raises an InputError.
    """

    system: System = field(init=False, default=_REFUSED)
    givens: Givens = field(init=False, default=_REFUSED)
    answerer: ChainAnswerer

    @property
    def solved_model(self) -> Chain:
        return self.answerer.chain

    @property
    def stable(self) -> bool:
        return True

    @property
    def states(self) -> tuple[str, ...]:
        """The names of the states, in the order of `pi`."""
        return self.solved_model.states

    @cached_property
    def classification(self) -> Classification:
        """Whether the chain is reducible or periodic."""
        return Classification.of(self.solved_model, self.answerer.values.solver)

    @cached_property
    def pi_arrival(self) -> Floats:
        return self.pi[:0]

    def to_dict(self) -> dict[str, Any]:
        chain = self.solved_model
        return {
            "model": self.model,
            "stable": True,
            "time_unit": chain.time_unit,
            "time": "discrete" if chain.is_discrete else "continuous",
            "states": list(chain.states),
            "start": chain.states[chain.start],
            "classification": self.classification.to_dict(),
            "metrics": {key: value.to_dict() for key, value in self.metrics.items()},
            "infinite": [],
            "notes": list(self.notes),
            "pi": self.pi.tolist(),
        }

    def _headline(self) -> str:
        return f"{self.model}: {self.classification.text}"

    def __str__(self) -> str:
        rows = [["metric", "", "value", "kind", "method"]]
        for row in self.records():
            cells = row["metric"], row["name"], number_text(row["value"], 6)
            rows.append([*map(printable_text, cells), row["kind"], row["method"]])
        heading = f"{self.scenario}\n  {self.classification.text}"
        return report_text([heading, table_text(rows)], self.notes)


def state_steps(values: ChainValues) -> list[Named]:
    """Return the steps for the long-run probabilities of the states, or of the first few."""
    pi, count = values.long_run(values.chain.start), len(values.chain.states)
    shown = range(count if count <= MAX_EQUATIONS else FIRST_FEW)
    return [*values.equations.matrix, *map(pi.step, shown)]


def empty_chain_solution(scenario: Scenario, chain: Chain) -> ChainSolution:
    """Return a chain's solution without values."""
    return ChainSolution(
        method="",
        metrics={},
        notes=(),
        distributions=Distributions(),
        chain=chain,
        solved_scenario=scenario,
        answerer=ChainAnswerer(chain),
    )


def solve_chain(scenario: Scenario, chain: Chain) -> ChainSolution:
    """Return the long run of a scenario's chain from its start."""
    empty = empty_chain_solution(scenario, chain)
    answerer, metrics = empty.answerer, {}
    notes = empty.classification.notes(chain.states[chain.start])
    try:
        pi = answerer.values.long_run(chain.start).values
    except Declined as reason:
        return replace(empty, notes=(*notes, f"Theory has no long-run values, because {reason}."))
    for row in chain_rows(chain):
        with suppress(Declined):
            metrics[row.key] = answerer.answer(row)
    if (others := len(chain.states) - MAX_STATE_ROWS) > 0:
        notes.append(f"The table leaves out {plural(others, 'state')}; ask for any as P(STATE).")
    known = Distributions(pi=pi.copy)
    return replace(empty, method=BALANCE, metrics=metrics, notes=tuple(notes), distributions=known)
