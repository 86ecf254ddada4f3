"""The plot of a search for a minimum or a maximum: the cost curve, with the best value marked."""

import math

import numpy as np

from ...core.base.formatting import with_unit
from ...study import SearchResult
from ...study.homework.search.result import Trial
from ..plots.figure import Axis, Figure, ReferenceLine, Series, Style
from ..studies.captions import shared_description


def cost_figure(result: SearchResult) -> Figure:
    """Return the objective against the parameter. The result must have an objective and a value."""
    objective, parameter, best = result.objective, result.parameter, result.value
    assert objective and best is not None
    is_count = parameter.kind == "count"
    x = np.array([trial.value for trial in result.curve], float)
    series = []
    for kind, name, line in (
        ("exact", "theory", "line"),
        ("approximation", "approximation", "dashed"),
    ):
        y = np.array([_height(trial, kind) for trial in result.curve])
        styles: list[Style] = (
            ["dotted", "diamonds"] if is_count else ["line" if line == "line" else "dashed"]
        )
        series += [Series(name, style, "theory", x, y, sets_y_span=False) for style in styles]
        failing = np.array([not trial.meets for trial in result.curve]) & np.isfinite(y)
        series.append(Series("target not met", "crosses", "bad", x[failing], y[failing]))
    estimates = [(trial.value, each) for trial in result.neighbours if (each := trial.simulation)]
    rows = np.array([(at, e.estimate, e.low, e.high) for at, e in estimates]).reshape(-1, 4)
    at, mean, low, high = rows.T
    series.append(Series("simulation", "dots", "simulation", at, mean, low, high))
    heights = [
        h for trial in (*result.curve, *result.neighbours) if math.isfinite(h := _height(trial))
    ]
    optimum = result.optimum if result.optimum is not None and math.isfinite(result.optimum) else 0
    # A cost climbs without bound towards overload, which would flatten the part that matters.
    distances = np.abs(np.subtract(heights, optimum))
    limit = 5 * np.quantile(distances, 0.6) if heights else 0
    near = [h for h, distance in zip(heights, distances, strict=True) if distance <= limit]
    name = objective.symbol
    return Figure(
        f"{name} against {parameter.label}",
        Axis(with_unit(parameter.label, parameter.unit(result.time_unit)), integer_ticks=is_count),
        Axis(with_unit(name, objective.quantity.unit(result.time_unit)), include=(optimum, *near)),
        tuple(each for each in series if np.isfinite(each.y).any()),
        (
            ReferenceLine(
                "greatest" if objective.is_maximum else "least", "dashed", "good", best, True
            ),
        ),
    )


def cost_caption(result: SearchResult) -> str:
    """Return the caption of a saved cost curve, which describes the model at its best value."""
    return f"At the best value: {shared_description([result.scenario])}" if result.scenario else ""


def _height(trial: Trial, kind: str = "") -> float:
    """Return theory's finite value in a trial, if it is of this kind or `kind` is ""; else NaN."""
    theory = trial.theory
    is_shown = theory and math.isfinite(theory.value) and kind in ("", theory.kind)
    return theory.value if theory and is_shown else math.nan
