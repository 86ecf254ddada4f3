"""What a search found, with the values that it tried nearby."""

import math
from dataclasses import dataclass
from typing import Any

from ...core import Estimate, Scenario
from ...core.base.formatting import report_text, table_text, with_unit
from ...core.stats.intervals import marked_text
from ...theory import Value
from ..sweeps.parameter import SweepParameter
from .asking import theory_text
from .targets import Target


@dataclass(frozen=True)
class Trial:
    """One value of the parameter. Without an exact value, the simulation decides.

    `theory` and `simulation` are those of the first target, and `meets` is about all the targets.
    """

    value: float
    stable: bool
    theory: Value | None
    simulation: Estimate | None
    meets: bool
    near_overload: bool = False
    others: tuple["Trial", ...] = ()
    """The same value held against each further target."""

    @property
    def by_target(self) -> tuple["Trial", ...]:
        return self, *self.others

    @property
    def results(self) -> tuple[float | None, ...]:
        """The value of each target's metric."""
        return tuple(each.result for each in self.by_target)

    @property
    def value_text(self) -> str:
        """With all its digits where rounding could pass the limit of stability."""
        return f"{self.value:,.{10 if self.near_overload else 7}g}"

    @property
    def result(self) -> float | None:
        if self.simulation:
            return self.simulation.estimate
        return self.theory.value if self.theory else None

    def to_dict(self) -> dict[str, Any]:
        results = [x if x is not None and math.isfinite(x) else None for x in self.results]
        interval = self.simulation and self.simulation.to_dict()
        return {
            "value": self.value,
            "stable": self.stable,
            "result": results[0],
            "results": results,
            "interval": interval,
            "meets": self.meets,
        }


@dataclass(frozen=True, eq=False)
class SearchResult:
    """`value` is None if the target cannot be reached; `reason` says what was found, or why not."""

    parameter: SweepParameter
    targets: tuple[Target, ...]
    time_unit: str | None
    value: float | None
    scenario: Scenario | None
    reason: str
    neighbours: tuple[Trial, ...]
    at_boundary: bool = True
    decided: bool = True
    """False where the events are too rare for a simulation to tell; `value` is then None."""
    attained: bool = True
    """Whether `value` itself meets the targets. The boundary of a strict one is only approached."""
    opposite: bool = False
    """Whether the target pulls the other way, so that `value` is the dearest that meets it."""

    @property
    def target(self) -> Target:
        return self.targets[0]

    @property
    def basis(self) -> str:
        trials = (each for trial in self.neighbours for each in trial.by_target)
        return "simulation" if any(each.simulation for each in trials) else "exact"

    def to_dict(self) -> dict[str, Any]:
        return {
            "value": self.value,
            "vary": self.parameter.name,
            "metric": self.target.quantity.key,
            "metrics": [target.quantity.key for target in self.targets],
            "time_unit": self.time_unit,
            "reachable": self.value is not None,
            "attained": self.attained,
            "decided": self.decided,
            "basis": self.basis,
            "reason": self.reason,
            "neighbours": [trial.to_dict() for trial in self.neighbours],
        }

    def table(self) -> list[list[str]]:
        header = [with_unit(self.parameter.label, self.parameter.unit(self.time_unit))]
        rows = [[trial.value_text] for trial in self.neighbours]
        for place, target in enumerate(self.targets):
            trials = [trial.by_target[place] for trial in self.neighbours]
            simulated = any(trial.simulation for trial in trials)
            header.append(with_unit(target.symbol, target.quantity.unit(self.time_unit)))
            header.append("simulated" if simulated else "")
            for row, trial in zip(rows, trials, strict=True):
                has_value = trial.stable or trial.theory
                row.append(theory_text(trial.theory) if has_value else "no steady state")
                row.append(marked_text(trial.simulation) if simulated else "")
        for row, trial in zip(rows, self.neighbours, strict=True):
            row.append(self._verdict(trial))
        return [[*header, "target"], *rows]

    def _verdict(self, trial: Trial) -> str:
        if trial.value == self.value and self.at_boundary:
            return "just met ←" if self.attained else "approached, not met ←"
        seen = trial.simulation
        if seen and not self.decided and (seen.covers(self.target.limit) or not seen.estimate):
            return "cannot tell"
        return "met" if trial.meets else "not met"

    def __str__(self) -> str:
        return report_text([report_text([], [self.reason]), table_text(self.table())])
