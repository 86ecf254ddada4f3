"""Theory beside simulation, with a verdict on each metric."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from ...core import Estimate, Simulation
from ...core.base.display import Record, TabularResult
from ...core.base.formatting import (
    interval_text,
    justified_digits,
    number_text,
    report_text,
    table_text,
)
from ...core.model import Metric
from ...core.model.questions.rows import table_metrics
from ...theory import Solution, Value
from .time_curves import percentile_rows, theory_percentiles

Verdict = Literal["covered", "missed", "approximation", "unsure", "none"]

_LEGEND: dict[Verdict, str] = {
    "covered": "✓ the interval covers the exact value",
    "missed": "✗ it misses, as a few do by chance",
    "approximation": "≈ an approximation, with its error against the simulation",
    "unsure": "? see the warning",
}


@dataclass(frozen=True, repr=False)
class Row:
    """One metric, by theory and by simulation.

    Attributes
    ----------
    metric : Metric
        The metric. Its `key` is a name such as "Wq" or "q2.L".
    theory : Value or None
        Theory's value, if it has one.
    simulation : Estimate or None
        The simulation's estimate and interval, if it has them.
    error : float or None
        The relative error: of the simulation against an exact value, or else of the approximation
        against the simulation.
    verdict : str
        "covered" or "missed" says whether the interval contains the exact value. "approximation"
        means that theory is not exact, "unsure" that the interval has a caveat, and "none" that
        there is nothing to compare.
    """

    metric: Metric
    theory: Value | None
    simulation: Estimate | None

    @property
    def verdict(self) -> Verdict:
        """The outcome of the comparison.

        "covered" and "missed" need an exact value and an interval without a caveat. The exception
        is an estimate that equals the exact value, which is "covered" despite a caveat.
        """
        if self.simulation is None:
            return "none"
        exact = self.theory.value if self.theory and self.theory.kind == "exact" else None
        no_noise = self.simulation.half_width == 0 or self.simulation.estimate == exact
        if exact is not None and no_noise and self.simulation.covers(exact):
            return "covered"
        if self.simulation.caveat:
            return "unsure"
        if exact is not None:
            return "covered" if self.simulation.covers(exact) else "missed"
        return "approximation" if self.error is not None else "none"

    @property
    def error(self) -> float | None:
        """The relative error of the simulation if theory is exact, and otherwise of theory."""
        if self.theory is None or self.simulation is None:
            return None
        if self.theory.kind == "exact":
            return relative_error(self.simulation.estimate, self.theory.value)
        return relative_error(self.theory.value, self.simulation.estimate)

    @property
    def theory_text(self) -> str:
        """Theory's value for a table. An exact value has at least the digits of the estimate."""
        if self.theory is None:
            return "–"
        if self.theory.kind != "exact":
            return self.theory.text()
        interval = self.simulation
        digits = (
            justified_digits(interval.estimate, interval.half_width)
            if interval and not interval.caveat
            else 0
        )
        return number_text(self.theory.value, max(digits and digits + self._extra_digits, 4))

    @property
    def simulation_text(self) -> str:
        """The estimate and its interval for a table."""
        if (interval := self.simulation) and (extra := self._extra_digits):
            return interval_text(interval.estimate, interval.low, interval.high, extra)
        return str(interval or "–")

    @property
    def _extra_digits(self) -> int:
        """The digits to add: 1 if rounding could hide that the interval misses, and else 0."""
        if not (self.theory and (interval := self.simulation) and self.verdict == "missed"):
            return 0
        return int(abs(interval.estimate - self.theory.value) < 1.4 * interval.half_width)

    @property
    def mark(self) -> str:
        """The verdict for a table: a symbol, or the error of an approximation."""
        if self.verdict == "approximation" and (error := self.error) is not None:
            return error_text(error)
        return {"covered": "✓", "missed": "✗", "unsure": "?"}.get(self.verdict, "")

    def __repr__(self) -> str:
        return (
            f"<Row {self.metric.key}: theory {self.theory_text}, "
            f"simulation {self.simulation_text}, verdict {self.verdict}>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(TabularResult):
    """Theory beside simulation for every metric of a scenario, as `compare` returns it.

    Attributes
    ----------
    solution : Solution
        The theory that was compared.
    simulation : Simulation
        The simulation that was compared.
    rows : tuple of Row
        A row for each metric, with its verdict.
    """

    solution: Solution
    simulation: Simulation
    rows: tuple[Row, ...]

    def records(self) -> list[Record]:
        """Return a row for each metric, which `pandas.DataFrame` accepts.

        Returns
        -------
        list of dict
            Each row has `metric`, `name` and `unit`; theory's value as `theory`, with its `kind`
            and `theory_caveat`; the simulation's `estimate`, `low`, `high` and `caveat`; and the
            `error` and the `verdict`.

        Examples
        --------
        >>> from queuescope import Scenario, compare, simulate, solve
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> run = simulate(queue, customers=1000, workers=1)
        >>> first = compare(solve(queue), run).records()[0]
        >>> first["metric"], first["theory"], round(first["estimate"])
        ('L', 1.0, 1)
        """
        return [
            {
                "metric": row.metric.key,
                "name": row.metric.name,
                "unit": row.metric.unit(self.solution.scenario.time_unit),
                **comparison_columns(row.theory, row.simulation),
                "error": row.error,
                "verdict": row.verdict,
            }
            for row in self.rows
        ]

    def _headline(self) -> str:
        counts = Counter(row.verdict for row in self.rows)
        verdicts = [f"{counts[verdict]} {verdict}" for verdict in _LEGEND if counts[verdict]]
        return f"{self.solution.model}: {', '.join(verdicts) or 'nothing to compare'}"

    def _footnotes(self) -> list[str]:
        warnings = [f"Warning: {warning}" for warning in self.simulation.warnings]
        return [self.simulation.summary(), *self.solution.notes, *warnings]

    def __str__(self) -> str:
        scenario = self.solution.scenario
        lines = [["metric", "", "theory", "simulation", "unit", ""]]
        for row in self.rows:
            metric, estimate = row.metric, row.simulation_text
            unit = metric.unit(scenario.time_unit)
            lines.append([metric.key, metric.name, row.theory_text, estimate, unit, row.mark])
        summary, *notes = self._footnotes()
        tables, times = [lines], (self.simulation.waiting, self.simulation.sojourn)
        if self.simulation.waiting:
            tables.append(percentile_rows(theory_percentiles(self.solution), times))
        tables.append(self.simulation.rounds_table())
        return report_text(
            [str(scenario), *map(table_text, tables)], [summary, verdict_legend(self.rows), *notes]
        )


def compare(solution: Solution, simulation: Simulation) -> Comparison:
    """Compare theory with a simulation of the same scenario, metric by metric.

    Parameters
    ----------
    solution : Solution
        The result of `solve`.
    simulation : Simulation
        The result of `simulate`.

    Returns
    -------
    Comparison
        A row for each metric, with the relative error and a verdict.

    Raises
    ------
    ValueError
        If the two results are of different scenarios.

    Examples
    --------
    >>> from queuescope import Scenario, compare, simulate, solve
    >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
    >>> run = simulate(queue, customers=2000, workers=1)
    >>> row = compare(solve(queue), run).rows[0]
    >>> row.metric.key, row.theory.value, abs(row.error) < 0.2
    ('L', 1.0, True)
    """
    if (
        solution.scenario != simulation.scenario
        and solution.scenario.to_dict() != simulation.scenario.to_dict()
    ):
        raise ValueError("the solution and the simulation are of different scenarios")
    return Comparison(solution, simulation, comparison_rows(solution, simulation.metrics))


def comparison_rows(
    solution: Solution, estimates: Mapping[str, Estimate], parts: Iterable[str] | None = None
) -> tuple[Row, ...]:
    """Return a row for each overall metric, and for each metric of the `parts` (default: all)."""
    return tuple(
        Row(metric, solution.metrics.get(metric.key), estimates.get(metric.key))
        for metric in table_metrics(solution.solved_model, parts)
    )


def comparison_columns(theory: Value | None, simulation: Estimate | None) -> Record:
    """Return the columns of a record that compare theory with an estimate, None where missing."""
    return {
        "theory": theory and theory.value,
        "kind": theory and theory.kind,
        "theory_caveat": theory and theory.caveat,
        "estimate": simulation and simulation.estimate,
        "low": simulation and simulation.low,
        "high": simulation and simulation.high,
        "caveat": simulation and simulation.caveat,
    }


def relative_error(value: float, reference: float | None) -> float | None:
    """Return value / reference − 1, or None if the reference is 0 or either is not finite."""
    return value / reference - 1 if reference and math.isfinite(reference + value) else None


def error_text(error: float) -> str:
    """Return a relative error as a signed percentage, or "≫" from 1000% on."""
    error = round(error, 4) + 0.0  # adding 0.0 turns −0.0 into 0.0
    return f"{error:+.1%}" if abs(error) < 0.1 else f"{error:+.0%}" if error < 10 else "≫"


def verdict_legend(rows: tuple[Row, ...]) -> str:
    """Return a line that explains the marks which occur in these rows."""
    verdicts = {row.verdict for row in rows}
    has_intervals = any(row.simulation and row.simulation.half_width for row in rows)
    legend = _LEGEND if has_intervals else _LEGEND | {"covered": "✓ it equals the exact value"}
    return "; ".join(text for verdict, text in legend.items() if verdict in verdicts)


def littles_law_sides(estimates: Mapping[str, Estimate]) -> tuple[float, float] | None:
    """Return the estimates (L, λW) of Little's law, or None if either is missing.

    L is measured over time, and λW over customers.
    """
    if not {"L", "lambda_W"} <= estimates.keys():
        return None
    return estimates["L"].estimate, estimates["lambda_W"].estimate
