"""The value of a statistic over a list of cases, each with its weight."""

from collections.abc import Mapping

import numpy as np

from ..distributions import Floats
from .expressions import Statistic, Variable, evaluate

Cases = Mapping[Variable, Floats]
"""The value of each random quantity in each case, such as each state or each customer."""


def select_cases(statistic: Statistic, cases: Cases, weights: Floats) -> tuple[Floats, Floats]:
    """Return the subject's value, and the weight, of each case that meets the condition.

    An event has the values 1 and 0. Cases without weight are left out.
    """
    chosen = weights > 0
    if statistic.given:
        chosen = chosen & evaluate(statistic.given, cases)
    values = np.broadcast_to(evaluate(statistic.subject, cases), weights.shape)
    return values[chosen].astype(float), weights[chosen]


def summarize(statistic: Statistic, values: Floats, weights: Floats) -> float:
    """Return the statistic of one or more values that `select_cases` has chosen."""
    if statistic.operator in ("max", "min", "total"):
        return float({"max": np.max, "min": np.min, "total": np.sum}[statistic.operator](values))
    if statistic.operator == "percentile":
        order = np.argsort(values)
        reached = np.cumsum(weights[order]) >= statistic.level * weights.sum() * (1 - 1e-12)
        return float(values[order][np.argmax(reached)])
    with np.errstate(all="ignore"):
        mean = np.sum(values * weights) / weights.sum()
        if statistic.operator == "Var":
            is_fixed = values.min() == values.max()
            return (
                0.0 if is_fixed else float(np.sum((values - mean) ** 2 * weights) / weights.sum())
            )
    return float(mean)
