"""Adds the pinned designs to the figures of a live run, or takes theory out of them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ...core.model import Floats
from ..plots.figure import Faint, Figure, ReferenceLine, Series
from ..plots.states import StateBins
from ..results.designs import PinnedDesign


def without_theory(figure: Figure) -> Figure:
    """Return the figure without its series and lines in theory's colour."""
    return replace(
        figure,
        series=tuple(each for each in figure.series if each.role != "theory"),
        reference_lines=tuple(each for each in figure.reference_lines if each.role != "theory"),
    )


def design_probabilities(designs: Sequence[PinnedDesign], part: str = "") -> dict[int, Floats]:
    """Return the state probabilities of each design that has them, by the design's index.

    They are the system's, or those of the class or station named `part`.
    """
    solutions = (each.solution.parts.get(part) if part else each.solution for each in designs)
    return {index: each.pi for index, each in enumerate(solutions) if each and len(each.pi)}


def design_series(
    designs: Sequence[PinnedDesign], probabilities: dict[int, Floats], bins: StateBins
) -> Iterable[Series]:
    """Yield a faint line through each of the designs' `probabilities`."""
    for index, pi in probabilities.items():
        yield bins.series(designs[index].name, "line", Faint(index), pi)


def design_levels(designs: Sequence[PinnedDesign], key: str) -> Iterable[ReferenceLine]:
    """Yield a faint line at each design's finite value of a metric. "≈" marks an inexact value."""
    for index, (name, solution) in enumerate(designs):
        if (value := solution.metrics.get(key)) and math.isfinite(value.value):
            name += "" if value.kind == "exact" else " ≈"
            yield ReferenceLine(name, "dashed", Faint(index), value.value)
