"""The textbook approximations beside the true value, with their errors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...core.base.formatting import report_text, table_text
from ...core.model import metrics_of
from ...theory import Solution, Value
from .with_simulation import error_text


@dataclass(frozen=True)
class Approximated:
    """`error` is relative, and None without a true value to hold it against."""

    method: str
    value: Value
    error: float | None

    def to_dict(self) -> dict[str, Any]:
        value = self.value
        fields = {"method": self.method, "kind": value.kind, "value": value.value}
        return fields | {"error": self.error} | ({"caveat": value.caveat} if value.caveat else {})

    @property
    def cells(self) -> list[str]:
        error = "" if self.error is None else error_text(self.error)
        # Homework asks for the formula's value, so it keeps three digits even where it is poor.
        text = replace(self.value, caveat=None).text() + " ?" * bool(self.value.caveat)
        return [self.method, text, error]


def approximated(others: Sequence[Solution], key: str, truth: float | None) -> list[Approximated]:
    """One metric by each of the approximations that has an inexact value for it."""
    values = ((other.method, other.metrics.get(key)) for other in others)
    return [
        Approximated(method, value, _error(value.value, truth))
        for method, value in values
        if value and value.kind != "exact"
    ]


def exact_value(solution: Solution, key: str) -> float | None:
    value = solution.metrics.get(key)
    return value.value if value and value.kind == "exact" else None


@dataclass(frozen=True, eq=False)
class Approximations:
    solution: Solution
    others: Sequence[Solution]

    def _by_metric(self) -> dict[str, list[Approximated]]:
        keys = (metric.key for metric in metrics_of(self.solution.system))
        found = {
            key: approximated(self.others, key, exact_value(self.solution, key)) for key in keys
        }
        return {key: each for key, each in found.items() if each}

    def to_dict(self) -> dict[str, Any]:
        return {
            key: [each.to_dict() for each in found if math.isfinite(each.value.value)]
            for key, found in self._by_metric().items()
        }

    def __str__(self) -> str:
        found = [(key, each) for key, values in self._by_metric().items() for each in values]
        if not found:
            return "Textbooks have no approximation for this queue."
        header = ["metric", "approximation", "value", "error against the exact value"]
        caveats = dict.fromkeys(f"? {x.value.caveat}" for _, x in found if x.value.caveat)
        return report_text([table_text([header, *([key, *x.cells] for key, x in found)])], caveats)


def _error(value: float, truth: float | None) -> float | None:
    return value / truth - 1 if truth and math.isfinite(truth + value) else None
