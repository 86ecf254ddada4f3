"""The simulated interval of a formula: the formula applied to the replications, by the jackknife.

The parts of a formula rise and fall together, as L and Lq do, so their intervals cannot be added.
Only a value that moves in jumps, such as a percentile or a floor, is tried at the ends of its own.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np

from ..formulas.arithmetic import apply_to_arrays
from ..model.questions import Formula, Question
from ..model.questions.expressions import Calculation, Expression, evaluate, walk
from .case_sums import Resampled
from .intervals import Estimate, is_rare, jackknife_error, student_quantile

DIVISOR_NEAR_0 = "The formula divides by a value that may be 0, so its interval may be too narrow."

_MAX_JUMPING_VALUES = 8


def estimate_formula(
    formula: Formula, parts: Mapping[Question, Resampled], confidence: float
) -> Estimate | None:
    """Return a formula's estimate from those of its leaves, or None if it has no finite interval.

    Its caveat is the first that a leaf has, and it is widened as much as any leaf's interval was.
    """
    smooth: dict[Any, Any] = {
        x: part.values for x, part in parts.items() if part.values is not None
    }
    jumping: dict[Any, Estimate] = {x: parts[x].estimate for x in parts.keys() - smooth.keys()}
    groups = max((len(values) - 1 for values in smooth.values()), default=0)
    for leaf in [each for each, values in smooth.items() if len(values) <= groups]:
        jumping[leaf] = parts[leaf].estimate  # it has fewer groups, so the rows do not match
        del smooth[leaf]
    quantile = student_quantile(confidence, groups)
    own = (parts[x].estimate.half_width / jackknife_error(smooth[x][1:]) for x in smooth)
    quantile = max([quantile, *own])

    def interval_of(expression: Expression) -> Estimate | None:
        used = [x for x in _outermost(expression, jumping) if jumping[x].half_width]
        if len(used := list(dict.fromkeys(used))) > _MAX_JUMPING_VALUES:
            return None
        centres = {node: each.estimate for node, each in jumping.items()}
        choices = [[x.estimate, x.low, x.high] for x in map(jumping.__getitem__, used)]
        ends = []
        for choice in product(*choices):
            values = evaluate(expression, smooth | centres | dict(zip(used, choice, strict=True)))
            if not np.isfinite(values := np.atleast_1d(values)).all():
                return None
            margin = quantile * jackknife_error(values[1:]) if len(values) > 1 else 0
            ends.append((float(values[0]), values[0] - margin, values[0] + margin))
        return Estimate(ends[0][0], float(np.min(ends)), float(np.max(ends)))

    caveat = next(filter(None, (part.estimate.caveat for part in parts.values())), None)
    for node in reversed(list(walk(formula.expression))):  # each node after those below it
        if not isinstance(node, Calculation) or node.operation not in ("floor", "ceil", "/"):
            continue
        if (inner := interval_of(node.operands[-1])) is None:
            return None
        if node.operation != "/":
            ends = np.array([inner.estimate, inner.low, inner.high])
            jumping[node] = Estimate(*apply_to_arrays(node.operation, [ends]).tolist())
        elif is_rare(abs(inner.estimate), inner.half_width / quantile):
            caveat = caveat or DIVISOR_NEAR_0
    if (result := interval_of(formula.expression)) is None:
        return None
    least, most = (0, 1) if formula.dimension == "fraction" else (-math.inf, math.inf)
    return Estimate(result.estimate, max(result.low, least), min(result.high, most), caveat)


def _outermost(node: Expression, wanted: Mapping[Any, Any]) -> Iterator[Expression]:
    """Yield the `wanted` nodes of an expression that lie inside no other wanted node."""
    if node in wanted:
        yield node
    elif isinstance(node, Formula | Calculation):
        for below in node.operands if isinstance(node, Calculation) else [node.expression]:
            yield from _outermost(below, wanted)
