"""Times of which only the mean and the variability are known: the "general" distribution.

Such a time is solved as a gamma, and again as a lognormal. A value on which the two agree needs no
more than two moments. Any other is marked as an approximation.
"""

import math
from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any

from ..core.model import Distribution, System
from ..core.model.distributions.continuous import Lognormal
from ..core.model.distributions.mixtures import Mixture
from .solution import Distributions, Solution, Value

NEEDS_SHAPE = (
    "This needs more than the mean and the standard deviation; the value is for a gamma "
    "distribution."
)
_DISTRIBUTIONS_NOTE = "Any πₙ and percentiles shown take the general distribution as a gamma."


def solve_with_shapes(system: System, solve: Callable[[System], Solution]) -> Solution:
    """Return a system's solution with the values marked that depend on an unknown shape."""
    solution = solve(system)
    if not any(each.only_two_moments_known for each in system.sampled_times.values()):
        return solution
    other = solve(_with_lognormals(system))
    metrics = {
        key: compare_shapes(x, other.metrics.get(key)) for key, x in solution.metrics.items()
    }
    has_distributions = solution.distributions != Distributions() or solution.parts
    notes = (*solution.notes, *[_DISTRIBUTIONS_NOTE] * bool(has_distributions))
    return replace(solution, metrics=metrics, notes=notes, shapes=(solution, other))


def compare_shapes(value: Value, other: Value | None) -> Value:
    """Return the value for a gamma, as an approximation unless the `other` shape has it too."""
    agree = other and other.kind == "exact" and math.isclose(value.value, other.value, rel_tol=1e-7)
    if agree or value.kind != "exact":
        return value
    return replace(value, kind="approximation", caveat=NEEDS_SHAPE)


def is_settled(value: Value | None) -> bool:
    """Return whether a simulation could add nothing: the value is exact, at least for a gamma."""
    return bool(value and (value.kind == "exact" or value.caveat == NEEDS_SHAPE))


def is_about_shape(note: str) -> bool:
    """Return whether a note of a solution says that some of its values depend on the shape."""
    return note.endswith((NEEDS_SHAPE, _DISTRIBUTIONS_NOTE))


def _with_lognormals(item: Any) -> Any:
    """Return a system, or any part of one, with a lognormal in place of each general time."""
    if isinstance(item, Distribution) and not isinstance(item, Mixture):
        return Lognormal(item.exact_mean, item.scv) if item.only_two_moments_known else item
    if type(item) is tuple:
        return tuple(map(_with_lognormals, item))
    if not is_dataclass(item) or isinstance(item, type):
        return item
    return replace(item, **{x.name: _with_lognormals(getattr(item, x.name)) for x in fields(item)})
