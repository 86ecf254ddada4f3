"""Times of which only the mean and the variability are known: the "general" distribution.

Such a time is solved as a gamma. Two trials, with a gamma and a lognormal of a high variability,
show which values need no more than two moments: those on which they agree. Any other is marked as
an approximation.
"""

import math
from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any

from ..core.model import Distribution, System
from ..core.model.distributions.continuous import Gamma, Lognormal
from ..core.model.distributions.mixtures import Mixture
from .solution import Distributions, Solution, Value

NEEDS_SHAPE = (
    "This needs more than the mean and the standard deviation; the value is for a gamma "
    "distribution."
)
SIMULATED_AS_GAMMA = (
    "The simulation takes the general distribution as a gamma; another shape with the same mean "
    "and standard deviation may give another value."
)
_DISTRIBUTIONS_NOTE = "Any πₙ and percentiles shown take the general distribution as a gamma."
_LEAST_TRIAL_SCV = 2.0
"""At a low variability the two shapes are almost the same, and would agree on every value."""


def solve_with_shapes(system: System, solve: Callable[[System], Solution]) -> Solution:
    """Return a system's solution with the values marked that depend on an unknown shape."""
    solution = solve(system)
    if not has_unknown_shape(system):
        return solution
    trials = [solve(_with_shape(system, shape)) for shape in (Gamma, Lognormal)]
    metrics = {
        key: compare_shapes(value, *(each.metrics.get(key) for each in trials))
        for key, value in solution.metrics.items()
    }
    has_distributions = solution.distributions != Distributions() or solution.parts
    notes = (*solution.notes, *[_DISTRIBUTIONS_NOTE] * bool(has_distributions))
    return replace(solution, metrics=metrics, notes=notes, shapes=(solution, *trials))


def has_unknown_shape(system: System) -> bool:
    """Return whether any time of a system is known only by its mean and its variability."""
    return any(each.only_two_moments_known for each in system.sampled_times.values())


def compare_shapes(value: Value, first: Value | None, second: Value | None) -> Value:
    """Return the value for a gamma, as an approximation unless the two trial shapes agree."""
    is_known = first and second and first.kind == second.kind == "exact"
    if value.kind != "exact" or (first and second and is_known and _agree(first, second)):
        return value
    return replace(value, kind="approximation", caveat=NEEDS_SHAPE)


def _agree(first: Value, second: Value) -> bool:
    """Return whether two values are the same. Near 1, their complements must be so too."""
    return math.isclose(first.value, second.value, rel_tol=1e-7) and math.isclose(
        1 - first.value, 1 - second.value, rel_tol=1e-3, abs_tol=1e-13
    )


def is_settled(value: Value | None) -> bool:
    """Return whether a simulation could add nothing: the value is exact, at least for a gamma."""
    return bool(value and (value.kind == "exact" or value.caveat == NEEDS_SHAPE))


def is_about_shape(note: str) -> bool:
    """Return whether a note of a solution says that some of its values depend on the shape."""
    return note.endswith((NEEDS_SHAPE, _DISTRIBUTIONS_NOTE))


def _with_shape(item: Any, shape: type[Gamma | Lognormal]) -> Any:
    """Return a system, or any part of one, with a trial shape in place of each general time."""
    if isinstance(item, Distribution) and not isinstance(item, Mixture):
        is_general = item.only_two_moments_known
        return shape(item.exact_mean, max(item.scv, _LEAST_TRIAL_SCV)) if is_general else item
    if isinstance(item, tuple):
        make = getattr(item, "_make", tuple)  # a named tuple keeps its type
        return make(_with_shape(each, shape) for each in item)
    if not is_dataclass(item) or isinstance(item, type):
        return item
    changes = {x.name: _with_shape(getattr(item, x.name), shape) for x in fields(item)}
    return replace(item, **changes)
