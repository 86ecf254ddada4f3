"""One point of a sweep: its model, and theory beside simulation there."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ...core import InputError, Scenario, Simulation
from ...core.model.metrics import Metric, read_metric
from ...core.runs.questions.observations import Observations
from ...core.runs.result import as_dicts
from ...theory import Solution
from ...theory.questions import reader_for
from ..comparisons.with_simulation import Row
from .formulas import QuestionMetric, as_metric, questions_at, rows_of

_NO_STEADY_STATE = "no steady state"


@dataclass(frozen=True, eq=False, repr=False)
class Point:
    """One point of a sweep.

    Attributes
    ----------
    value : float
        The value of the swept parameter. It is in the scenario's time unit, whatever unit it was
        typed in.
    family : float, str or None
        The value of the family's parameter, likewise. It is None if the sweep has no family.
    scenario : Scenario or None
        The model at this point. It is None if the values are invalid together, as when K < m.
    stable : bool
        Whether that model has a steady state.
    note : str
        Why the point is invalid or unstable, or else an empty string.
    solution : Solution or None
        Theory's result, unless the point is invalid.
    simulation : Simulation or None
        The simulation's result. An invalid or unstable point is not simulated.
    """

    index: int
    """The position of the point in `Grid.points`."""
    value: float
    family: float | str | None
    solution: Solution | None
    simulation: Simulation | None
    problem: str
    """Why the point is invalid, or else an empty string."""
    answers: Mapping[str, Row] = field(default_factory=dict)
    """The row of each of the sweep's questions, by its name or its text."""

    @property
    def scenario(self) -> Scenario | None:
        return self.solution and self.solution.scenario

    @property
    def stable(self) -> bool:
        return self.solution is not None and self.solution.stable

    @property
    def note(self) -> str:
        """Why the point is invalid or unstable, or else an empty string."""
        return self.problem or ("" if self.stable else _NO_STEADY_STATE)

    def row(self, metric: str) -> Row:
        """Return theory beside simulation for one metric at this point.

        Parameters
        ----------
        metric : str
            The key of the metric, such as "W" or "q2.L", or a question such as "15*L + 8*m". One
            that needs more than the metrics is simulated only if the sweep's `questions` have it.

        Returns
        -------
        Row

        Raises
        ------
        InputError
            If there is no such metric.

        Examples
        --------
        >>> from queuescope import example, sweep
        >>> result = sweep(example("mm1").scenario, "load=0.5,1.5", simulate=False)
        >>> result.points[0].row("L").theory.value
        1.0
        """
        if metric in self.answers:
            return self.answers[metric]
        try:
            chosen = read_metric(metric, self.scenario and self.scenario.system)
        except InputError:
            if self.solution is None:
                raise
            return self.row_of(as_metric(reader_for(self.solution).read(metric)))
        theory = self.solution.metrics.get(chosen.key) if self.solution else None
        return Row(
            chosen, theory, self.simulation.metrics.get(chosen.key) if self.simulation else None
        )

    def row_of(self, metric: Metric) -> Row:
        """Return the `row` of a metric, which is empty if it has no meaning at this point."""
        solution, run = self.solution, self.simulation
        if not isinstance(metric, QuestionMetric) or metric.key in self.answers:
            is_gone = solution and metric.part and metric.part not in solution.system.parts
            return Row(metric, None, None) if is_gone else self.row(metric.key)
        if solution and solution.scenario.chain and metric.key in solution.metrics:
            return Row(metric, solution.metrics[metric.key], run and run.metrics.get(metric.key))
        observed = run and Observations(run, run.confidence)
        rows = rows_of(solution, questions_at(solution, [metric]), observed) if solution else {}
        return rows.get(metric.key, Row(metric, None, None))

    def to_dict(self) -> dict[str, Any]:
        """Return the point as strict JSON, without the infinite values of theory."""
        solution, simulation = self.solution, self.simulation
        values = dict(solution.metrics if solution else {})
        values |= {key: row.theory for key, row in self.answers.items() if row.theory}
        estimates = dict(simulation.metrics if simulation else {})
        estimates |= {key: row.simulation for key, row in self.answers.items() if row.simulation}
        finite = {key: value for key, value in values.items() if math.isfinite(value.value)}
        return {
            "value": self.value,
            "family": self.family,
            "model": solution and solution.model,
            "stable": self.stable,
            "note": self.note,
            "theory": {key: value.to_dict() for key, value in finite.items()},
            "simulation": as_dicts(estimates),
            "customers": simulation.customers if simulation else 0,
            "warnings": list(simulation.warnings) if simulation else [],
        }

    def __repr__(self) -> str:
        family = "" if self.family is None else f", family {value_text(self.family)}"
        details = filter(None, [self.solution and self.solution.model, self.note])
        return f"<Point {value_text(self.value)}{family}: {', '.join(details)}>"


def value_text(value: float | str | None) -> str:
    """Return the value of a swept parameter for a table."""
    if value is None:
        return ""
    return value if isinstance(value, str) else f"{value:.10g}"
