"""The textbook approximations beside the true value, with their errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...core.base.formatting import report_text, table_text
from ...core.model import metrics_of
from ...theory import Solution, Value
from .with_simulation import error_text, relative_error


@dataclass(frozen=True)
class ApproximationRow:
    """The value that one approximation gives for one metric.

    `error` is relative to the true value, and None if there is no true value to compare with.
    """

    method: str
    value: Value
    error: float | None

    def to_dict(self) -> dict[str, Any]:
        """Return the row for JSON. The key "caveat" is present only if there is a caveat."""
        value = self.value
        fields = {"method": self.method, "kind": value.kind, "value": value.value}
        return fields | {"error": self.error} | ({"caveat": value.caveat} if value.caveat else {})

    @property
    def cells(self) -> list[str]:
        """The method, the value and the error, as text for a table."""
        error = "" if self.error is None else error_text(self.error)
        # Homework asks for the formula's value, so it keeps three digits even where it is poor.
        text = replace(self.value, caveat=None).text() + " ?" * bool(self.value.caveat)
        return [self.method, text, error]


def approximation_rows(
    approximations: Sequence[Solution], key: str, true_value: float | None
) -> list[ApproximationRow]:
    """Return a row for each of the approximations that has an inexact value of the metric `key`."""
    values = ((each.method, each.metrics.get(key)) for each in approximations)
    return [
        ApproximationRow(method, value, relative_error(value.value, true_value))
        for method, value in values
        if value and value.kind != "exact"
    ]


def exact_value(solution: Solution, key: str) -> float | None:
    """Return the value of a metric if theory gives it exactly, and otherwise None."""
    value = solution.metrics.get(key)
    return value.value if value and value.kind == "exact" else None


@dataclass(frozen=True, eq=False)
class Approximations:
    """The textbook `approximations` of every metric, compared with the exact `solution`."""

    solution: Solution
    approximations: Sequence[Solution]

    def _rows_by_metric(self) -> dict[str, list[ApproximationRow]]:
        """Return the rows of each metric that has an approximation."""
        keys = (metric.key for metric in metrics_of(self.solution.system))
        by_metric = {
            key: approximation_rows(self.approximations, key, exact_value(self.solution, key))
            for key in keys
        }
        return {key: rows for key, rows in by_metric.items() if rows}

    def to_dict(self) -> dict[str, Any]:
        """Return the rows of each metric for JSON, without the infinite values."""
        return {
            key: [row.to_dict() for row in rows if math.isfinite(row.value.value)]
            for key, rows in self._rows_by_metric().items()
        }

    def __str__(self) -> str:
        pairs = [(key, row) for key, rows in self._rows_by_metric().items() for row in rows]
        if not pairs:
            return "Textbooks have no approximation for this queue."
        header = ["metric", "approximation", "value", "error against the exact value"]
        table = table_text([header, *([key, *row.cells] for key, row in pairs)])
        caveats = dict.fromkeys(f"? {row.value.caveat}" for _, row in pairs if row.value.caveat)
        return report_text([table], caveats)
