"""The result of `find`: the value that was found, and the values that were tried near it."""

import math
from dataclasses import dataclass
from typing import Any

from ....core import Estimate, Scenario
from ....core.base.display import Record, TabularResult
from ....core.base.formatting import report_text, table_text, with_unit
from ....core.stats.intervals import marked_text
from ....theory import Value
from ...sweeps.parameter import SweepParameter
from ..questions.asking import theory_and_simulation_columns, theory_text
from .targets import Aim, Objective, Target


@dataclass(frozen=True, repr=False)
class Trial:
    """One value of the parameter, tested against the targets.

    `theory` and `simulation` are for the objective if there is one, and else for the first target.
    `meets` is about all the targets.
    """

    value: float
    stable: bool
    theory: Value | None
    simulation: Estimate | None
    meets: bool
    near_overload: bool = False
    """Whether the bottleneck's load is under 1 by less than 0.0001."""
    for_other_targets: tuple["Trial", ...] = ()
    """The same value tested against each further target."""
    can_deadlock: bool = False
    """Whether a network can end in a deadlock, so that it is not `stable` and meets no target."""

    @property
    def by_target(self) -> tuple["Trial", ...]:
        """A trial for each target, beginning with this one."""
        return self, *self.for_other_targets

    @property
    def is_simulated(self) -> bool:
        """Whether the objective or any target was simulated at this value."""
        return any(each.simulation for each in self.by_target)

    @property
    def results(self) -> tuple[float | None, ...]:
        """The value of each target's metric."""
        return tuple(each.result for each in self.by_target)

    @property
    def value_text(self) -> str:
        """The value for a table. Near overload it has more digits, so as not to round to ρ = 1."""
        return f"{self.value:,.{10 if self.near_overload else 7}g}"

    @property
    def result(self) -> float | None:
        """The first target's metric: its estimate if it was simulated, or else theory's value."""
        if self.simulation:
            return self.simulation.estimate
        return self.theory.value if self.theory else None

    def to_dict(self) -> dict[str, Any]:
        """Return the trial as plain values for strict JSON. An infinite result is None."""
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

    def __repr__(self) -> str:
        return f"<Trial {self.value_text}: {'met' if self.meets else 'not met'}>"


@dataclass(frozen=True, eq=False, repr=False)
class SearchResult(TabularResult):
    """The answer that `find` gives.

    Attributes
    ----------
    value : int, float or None
        The value of the parameter. It is None if the targets cannot be met, or if the search
        cannot tell.
    attained : bool
        Whether `value` itself meets the targets. The boundary of a strict target, such as "rho<1",
        is only approached.
    decided : bool
        False if the events are too rare for a simulation to tell whether a target is met.
    scenario : Scenario or None
        The scenario with the parameter set to `value`.
    reason : str
        The answer in words with its caveats, or the reason why there is no answer.
    basis : str
        "exact", or "simulation" if any value in `neighbours` was simulated.
    neighbours : tuple
        The values tried at and near the answer. Each has its `value`, whether it `meets` the
        targets, the `results` for the objective, if any, and for each target's metric, and the
        first of those as `result`.
    optimum : float or None
        The least or greatest value of the formula, if one was minimized or maximized.
    at_edge : bool
        Whether that is reached at the edge of the range, and so may be no true optimum.
    curve : tuple
        Theory's value of that formula around the answer, in the form of `neighbours`.
    time_unit : str or None
        The unit of the times and rates.
    """

    parameter: SweepParameter
    targets: tuple[Target, ...]
    time_unit: str | None
    value: float | None
    scenario: Scenario | None
    reason: str
    neighbours: tuple[Trial, ...]
    at_boundary: bool = True
    """False if the targets hold over the whole range, so that `value` is only the cheap end."""
    decided: bool = True
    attained: bool = True
    is_reversed: bool = False
    """Whether the target favours the cheap end, as "utilization>=50%" does for the servers.

    Then `value` is the most expensive value that meets the target.
    """

    objective: Objective | None = None
    at_edge: bool = False
    curve: tuple[Trial, ...] = ()

    @property
    def target(self) -> Target:
        """The first target."""
        return self.targets[0]

    @property
    def aims(self) -> tuple[Aim, ...]:
        """The objective, if there is one, and then the targets."""
        return (self.objective, *self.targets) if self.objective else self.targets

    @property
    def optimum(self) -> float | None:
        """The least or greatest value of the formula, if one was minimized or maximized."""
        best = (trial.result for trial in self.neighbours if trial.value == self.value)
        return next(best, None) if self.objective else None

    @property
    def basis(self) -> str:
        """ "simulation" if any of the `neighbours` was simulated, and otherwise "exact"."""
        return "simulation" if any(trial.is_simulated for trial in self.neighbours) else "exact"

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain values for strict JSON.

        Returns
        -------
        dict
            It has the attributes except `scenario`. It also has the parameter's name as `vary`,
            the objective and each target's metric in `metrics`, the first of those as `metric`,
            and `reachable`, which says whether there is a `value`.

        Examples
        --------
        >>> from queuescope import Scenario, find
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=4, service_rate=1)
        >>> data = find(queue, "servers", "rho<=0.7").to_dict()
        >>> data["vary"], data["value"], data["reachable"]
        ('servers', 6, True)
        """
        optimum = self.optimum
        return {
            "value": self.value,
            "vary": self.parameter.name,
            "metric": self.aims[0].quantity.key,
            "metrics": [aim.quantity.key for aim in self.aims],
            "time_unit": self.time_unit,
            "reachable": self.value is not None,
            "attained": self.attained,
            "decided": self.decided,
            "basis": self.basis,
            "reason": self.reason,
            "neighbours": [trial.to_dict() for trial in self.neighbours],
            "optimum": optimum if optimum is not None and math.isfinite(optimum) else None,
            "at_edge": self.at_edge,
            "curve": [trial.to_dict() for trial in self.curve],
        }

    def records(self) -> list[Record]:
        """Return a row for each of the `neighbours` and each target, for `pandas.DataFrame`.

        Returns
        -------
        list of dict
            Each row has the parameter's `value`, whether the system is `stable`, and whether the
            value `meets` all the targets. It also has the target's `metric` and `unit`; theory's
            `theory`, `kind` and `theory_caveat`; and the simulation's `estimate`, `low`, `high`
            and `caveat`. A missing value is None.

        Examples
        --------
        >>> from queuescope import Scenario, find
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=4, service_rate=1)
        >>> row = find(queue, "servers", "rho<=0.7").records()[1]
        >>> row["value"], row["theory"], row["meets"]
        (5, 0.8, False)
        """
        return [
            {
                "value": trial.value,
                "stable": trial.stable,
                "meets": trial.meets,
                "metric": target.quantity.key,
                "unit": target.quantity.unit(self.time_unit),
                **theory_and_simulation_columns(each.theory, each.simulation),
            }
            for trial in self.neighbours
            for target, each in zip(self.aims, trial.by_target, strict=True)
        ]

    def table(self) -> list[list[str]]:
        """Return the cells of the printed table, with the header as the first row."""
        header = [with_unit(self.parameter.label, self.parameter.unit(self.time_unit))]
        rows = [[trial.value_text] for trial in self.neighbours]
        for index, target in enumerate(self.aims):
            trials = [trial.by_target[index] for trial in self.neighbours]
            simulated = any(trial.simulation for trial in trials)
            header.append(with_unit(target.symbol, target.quantity.unit(self.time_unit)))
            header.append("simulated" if simulated else "")
            for row, trial in zip(rows, trials, strict=True):
                has_value = trial.stable or trial.theory
                row.append(theory_text(trial.theory) if has_value else "no steady state")
                row.append(marked_text(trial.simulation) if simulated else "")
        for row, trial in zip(rows, self.neighbours, strict=True):
            row.append(self._verdict(trial))
        return [[*header, "target" if self.targets else "best"], *rows]

    def _verdict(self, trial: Trial) -> str:
        """Return the words in the table's last column, with an arrow at the answer."""
        if self.objective:
            if trial.value == self.value:
                return "greatest ←" if self.objective.is_maximum else "least ←"
            return ("met" if trial.meets else "not met") * bool(self.targets)
        if trial.value == self.value and self.at_boundary:
            return "just met ←" if self.attained else "approached, not met ←"
        estimate = trial.simulation
        if (
            estimate
            and not self.decided
            and (estimate.covers(self.target.limit) or not estimate.estimate)
        ):
            return "cannot tell"
        return "met" if trial.meets else "not met"

    def _headline(self) -> str:
        targets = " and ".join(aim.text(self.time_unit) for aim in self.aims)
        if self.value is None:
            outcome = "unreachable" if self.decided else "undecided"
        else:
            outcome = f"{self.value:,.10g} {self.parameter.unit(self.time_unit)}".rstrip()
            if not self.attained:
                outcome += ", approached but not met"
            if not self.at_boundary:
                outcome += ", and the rest of the range"
            if self.at_edge:
                outcome += ", at the edge of the range"
            if self.basis == "simulation":
                outcome += ", by simulation"
        return f"{self.parameter.name} for {targets}: {outcome}"

    def _footnotes(self) -> list[str]:
        return [self.reason]

    def __str__(self) -> str:
        table = table_text(self.table()) if self.neighbours else ""
        return report_text([report_text([], [self.reason]), table])
