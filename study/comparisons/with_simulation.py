"""Theory beside simulation, with a verdict on each metric."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from ...core import Estimate, Simulation
from ...core.base.formatting import (
    earned_digits,
    interval_text,
    number_text,
    report_text,
    table_text,
)
from ...core.model import Metric, metrics_of
from ...theory import Solution, Value
from .time_curves import percentile_rows, percentiles_of

Verdict = Literal["covered", "missed", "approximation", "unsure", "none"]


@dataclass(frozen=True)
class Row:
    metric: Metric
    theory: Value | None
    simulation: Estimate | None

    @property
    def verdict(self) -> Verdict:
        """Only an exact value and an interval without a caveat can give "covered" or "missed"."""
        if self.simulation is None:
            return "none"
        exact = self.theory.value if self.theory and self.theory.kind == "exact" else None
        spot_on = self.simulation.half_width == 0 or self.simulation.estimate == exact
        if exact is not None and spot_on and self.simulation.covers(exact):
            return "covered"
        if self.simulation.caveat:
            return "unsure"
        if exact is not None:
            return "covered" if self.simulation.covers(exact) else "missed"
        return "approximation" if self.error is not None else "none"

    @property
    def error(self) -> float | None:
        """Relative error: of the simulation against an exact value, else of the approximation."""
        if self.theory is None or self.simulation is None:
            return None
        value, truth = self.simulation.estimate, self.theory.value
        if self.theory.kind != "exact":
            value, truth = truth, value
        return value / truth - 1 if truth and math.isfinite(truth + value) else None

    @property
    def theory_text(self) -> str:
        if self.theory is None:
            return "–"
        if self.theory.kind != "exact":
            return self.theory.text()
        found = self.simulation
        digits = (
            earned_digits(found.estimate, found.half_width) if found and not found.caveat else 0
        )
        return number_text(self.theory.value, max(digits and digits + self._more_digits, 4))

    @property
    def simulation_text(self) -> str:
        if (found := self.simulation) and (more := self._more_digits):
            return interval_text(found.estimate, found.low, found.high, more)
        return str(found or "–")

    @property
    def _more_digits(self) -> int:
        """One, where rounding could make a miss look like a hit."""
        if not (self.theory and (found := self.simulation) and self.verdict == "missed"):
            return 0
        return int(abs(found.estimate - self.theory.value) < 1.4 * found.half_width)

    @property
    def mark(self) -> str:
        if self.verdict == "approximation" and (error := self.error) is not None:
            return error_text(error)
        return {"covered": "✓", "missed": "✗", "unsure": "?"}.get(self.verdict, "")


@dataclass(frozen=True, eq=False)
class Comparison:
    solution: Solution
    simulation: Simulation
    rows: tuple[Row, ...]

    def __str__(self) -> str:
        scenario = self.solution.scenario
        lines = [["metric", "", "theory", "simulation", "unit", ""]]
        for row in self.rows:
            metric, found = row.metric, row.simulation_text
            unit = metric.unit(scenario.time_unit)
            lines.append([metric.key, metric.name, row.theory_text, found, unit, row.mark])
        remarks = [self.simulation.summary(), legend_of(self.rows), *self.solution.notes]
        remarks += [f"Warning: {warning}" for warning in self.simulation.warnings]
        tables, times = [lines], (self.simulation.waiting, self.simulation.sojourn)
        if self.simulation.waiting:
            tables.append(percentile_rows(percentiles_of(self.solution), times))
        tables.append(self.simulation.rounds_table())
        return report_text([str(scenario), *map(table_text, tables)], remarks)


def error_text(error: float) -> str:
    error = round(error, 4) + 0.0  # never −0.0%
    return f"{error:+.1%}" if abs(error) < 0.1 else f"{error:+.0%}" if error < 10 else "≫"


_LEGEND = {
    "covered": "✓ the interval covers the exact value",
    "missed": "✗ it misses, as a few do by chance",
    "approximation": "≈ an approximation, with its error against the simulation",
    "unsure": "? see the warning",
}


def legend_of(rows: tuple[Row, ...]) -> str:
    verdicts = {row.verdict for row in rows}
    return "; ".join(text for verdict, text in _LEGEND.items() if verdict in verdicts)


def compare(solution: Solution, simulation: Simulation) -> Comparison:
    if (
        solution.scenario != simulation.scenario
        and solution.scenario.to_dict() != simulation.scenario.to_dict()
    ):
        raise ValueError("the solution and the simulation are of different scenarios")
    return Comparison(solution, simulation, rows_of(solution, simulation.metrics))


def rows_of(
    solution: Solution, estimates: Mapping[str, Estimate], parts: Iterable[str] | None = None
) -> tuple[Row, ...]:
    return tuple(
        Row(metric, solution.metrics.get(metric.key), estimates.get(metric.key))
        for metric in metrics_of(solution.system, parts)
    )


def littles_law(estimates: Mapping[str, Estimate]) -> tuple[float, float] | None:
    """L, measured over time, and λW, measured over customers."""
    if not {"L", "lambda_W"} <= estimates.keys():
        return None
    return estimates["L"].estimate, estimates["lambda_W"].estimate
