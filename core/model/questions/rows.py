"""Questions in the place of metrics, as the rows of a table or the columns of a sweep."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any, cast

from ..chain import Chain
from ..metrics import Metric, Symbols, metric_of, metrics_of
from ..system import Model
from .base import Question
from .chain_questions import chain_rows
from .expressions import Formula
from .quantities import Quantity


@dataclass(frozen=True)
class QuestionMetric(Metric):
    """A question in the place of a metric. Its `key` is its name, or else its text."""

    question: Question = field(kw_only=True)

    def symbol_in(self, symbols: Symbols) -> str:
        return self.question.names(symbols)[0]

    def unit(self, time_unit: str | None) -> str:
        return self.question.unit(time_unit)


def as_metric(question: Question) -> Metric:
    """Return the metric that a question is, or else a `QuestionMetric` for it."""
    if isinstance(question, Quantity) and question.kind == "metric":
        return metric_of(question.key)
    key = (isinstance(question, Formula) and question.name) or question.key
    dimension = cast(Any, question.dimension)
    return QuestionMetric(key, key, key, question.meaning, dimension, question=question)


def table_metrics(model: Model, parts: Iterable[str] | None = None) -> list[Metric]:
    """Return the rows of any model's table: its `metrics_of`, or the `chain_rows` of a chain."""
    if isinstance(model, Chain):
        return [replace(as_metric(row), name=row.meaning) for row in chain_rows(model)]
    return list(metrics_of(model, parts))
