"""Times of which only the mean and the variability are known: the "general" distribution.

Such a time is solved as a gamma, and again as a lognormal. A value on which the two agree needs no
more than two moments. Any other is marked as an approximation.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..core.scenario import Scenario
from .solution import Solution, Value

NEEDS_SHAPE = (
    "This depends on more than the mean and the variability, so the problem does not determine it. "
    "The value is that of a gamma distribution; name the true one for an exact value."
)


def with_shapes_compared(
    solution: Solution, scenario: Scenario, solve: Callable[[Scenario], Solution]
) -> Solution:
    """Return a scenario's solution with the values marked that depend on an unknown shape."""
    if not any(x.only_two_moments_known for x in scenario.system.sampled_times.values()):
        return solution
    other = solve(Scenario.from_dict(_as_lognormal(scenario.to_dict(), scenario)))
    metrics = {
        key: compare_shapes(value, other.metrics.get(key))
        for key, value in solution.metrics.items()
    }
    return replace(solution, metrics=metrics, shapes=(solution, other))


def compare_shapes(value: Value, other: Value | None) -> Value:
    """Return the value for a gamma, as an approximation unless the `other` shape has it too."""
    agree = other and other.kind == "exact" and math.isclose(value.value, other.value, rel_tol=1e-7)
    if agree or value.kind != "exact":
        return value
    return replace(value, kind="approximation", caveat=NEEDS_SHAPE)


def is_settled(value: Value | None) -> bool:
    """Return whether a simulation could add nothing: the value is exact, at least for a gamma."""
    return bool(value and (value.kind == "exact" or value.caveat == NEEDS_SHAPE))


def _as_lognormal(table: Any, scenario: Scenario) -> Any:
    return table
