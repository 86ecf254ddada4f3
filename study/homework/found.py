"""What a search found, with the values that it tried nearby."""

import math
from dataclasses import dataclass
from typing import Any

from ...core import Estimate, Scenario
from ...core.model.formatting import report_text, table_text, with_unit
from ...core.stats.intervals import marked_text
from ...theory import Value
from ..sweeps.knob import Knob
from .asking import theory_text
from .targets import Target


@dataclass(frozen=True)
class Trial:
    """One value of the parameter. Without an exact value, the simulation decides."""

    value: float
    stable: bool
    theory: Value | None
    simulation: Estimate | None
    meets: bool
    near_overload: bool = False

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
        result = self.result if self.result is not None and math.isfinite(self.result) else None
        interval = self.simulation and self.simulation.to_dict()
        return {
            "value": self.value,
            "stable": self.stable,
            "result": result,
            "interval": interval,
            "meets": self.meets,
        }


@dataclass(frozen=True, eq=False)
class Found:
    """`value` is None if the target cannot be reached; `reason` says what was found, or why not."""

    knob: Knob
    target: Target
    time_unit: str | None
    value: float | None
    scenario: Scenario | None
    reason: str
    neighbours: tuple[Trial, ...]
    at_boundary: bool = True
    decided: bool = True
    """False where the events are too rare for a simulation to tell; `value` is then None."""

    @property
    def basis(self) -> str:
        return "simulation" if any(trial.simulation for trial in self.neighbours) else "exact"

    def to_dict(self) -> dict[str, Any]:
        return {
            "value": self.value,
            "vary": self.knob.name,
            "metric": self.target.quantity.key,
            "time_unit": self.time_unit,
            "reachable": self.value is not None,
            "decided": self.decided,
            "basis": self.basis,
            "reason": self.reason,
            "neighbours": [trial.to_dict() for trial in self.neighbours],
        }

    def table(self) -> list[list[str]]:
        quantity, simulated = self.target.quantity, self.basis == "simulation"
        header = [with_unit(self.knob.label, self.knob.unit(self.time_unit))]
        header += [with_unit(self.target.symbol, quantity.unit(self.time_unit))]
        rows = [[*header, "simulated" if simulated else "", "target"]]
        for trial in self.neighbours:
            theory = (
                theory_text(trial.theory) if trial.stable or trial.theory else "no steady state"
            )
            found = marked_text(trial.simulation) if simulated else ""
            rows.append([trial.value_text, theory, found, self._verdict(trial)])
        return rows

    def _verdict(self, trial: Trial) -> str:
        if trial.value == self.value and self.at_boundary:
            return "just met ←"
        seen = trial.simulation
        if seen and not self.decided and (seen.covers(self.target.limit) or not seen.estimate):
            return "cannot tell"
        return "met" if trial.meets else "not met"

    def __str__(self) -> str:
        return report_text([report_text([], [self.reason]), table_text(self.table())])
