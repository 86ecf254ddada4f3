"""The Confidence page's figures."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...core.base.formatting import percent_text
from ...core.model.metrics import Symbols
from ...study import Confidence, plan
from ...study.intervals.result import kernel_density, method_name
from ...study.intervals.start_up import why_no_start_up
from ..plots.figure import (
    Axis,
    Figure,
    ReferenceLine,
    Role,
    Series,
    Style,
    interval_columns,
    metric_label,
    theory_reference_lines,
)

DENSITY = "Density of the estimates"
BY_LENGTH = "Interval against run length"
WIDTHS = "Relative half-width"
START_UP = "The start from empty"
REPEATS = "Many experiments"

_START_UP_POINTS = 250
"""The most points of the start-up curve to plot. Neighbouring points are averaged to fit."""


def density_figure(study: Confidence, symbols: Symbols) -> Figure:
    """Return the density of the replications' estimates, and the bootstrap density of their mean.

    A single run has batches in place of replications.
    """
    single = "replications" if study.simulation.replications > 1 else "batches"
    series = [
        Series(f"single {single}", "dotted", "simulation", *kernel_density(study.estimates)),
        Series("bootstrap of their mean", "line", "simulation", *kernel_density(study.resampled)),
    ]
    top = max(float(each.y.max(initial=0)) for each in series)
    if not top:
        return Figure(DENSITY, message="The estimates do not vary.")
    series.append(
        Series("their values", "ticks", "simulation", study.estimates, 0 * study.estimates)
    )
    reference_lines = theory_reference_lines(study.theory, vertical=True)
    return Figure(
        DENSITY,
        Axis(_metric_label(study, symbols)),
        Axis("density", (0, 1.08 * top)),
        tuple(series),
        reference_lines,
    )


def by_length_figure(study: Confidence, symbols: Symbols) -> Figure:
    """Return the estimate and its confidence interval against the run length."""
    lengths = np.array([length for length, _ in study.by_length], float)
    columns = interval_columns([intervals[study.method] for _, intervals in study.by_length])
    series = (
        Series(_interval_name(study), "band", "simulation", lengths, *columns),
        Series("estimate", "line", "simulation", lengths, columns[0]),
    )
    axes = _length_axis(study), Axis(_metric_label(study, symbols))
    return Figure(BY_LENGTH, *axes, series, theory_reference_lines(study.theory))


def half_widths_figure(study: Confidence) -> Figure:
    """Return the relative half-width of each kind of interval against the run length.

    For L, the half-width that the planner expects is added where it is known.
    """
    lengths = np.array([length for length, _ in study.by_length], float)
    styles: dict[str, Style] = {
        "student": "line",
        "normal": "dotted",
        "bootstrap": "rings",
        "quantile": "diamonds",
    }
    series = []
    for method in study.intervals:
        widths = np.array(
            [intervals[method].relative_half_width for _, intervals in study.by_length], float
        )
        series.append(
            Series(method_name(method), styles[method], "simulation", lengths, 100 * widths)
        )
    simulation = study.simulation
    if study.metric.key == "L" and simulation.evidence.sampling != "arrivals":
        planned = plan(simulation.scenario, confidence=simulation.confidence)
        customers = lengths * simulation.customers / simulation.lengths[-1]
        expected = np.array([planned.precision_after(count) for count in customers], float)
        if planned.time:
            series.append(Series("expected", "dashed", "theory", lengths, 100 * expected))
    return Figure(WIDTHS, _length_axis(study), Axis("% of estimate", log=True), tuple(series))


def start_up_figure(study: Confidence) -> Figure:
    """Return the mean number that arrivals find after an empty start, and the warm-up's end.

    Only the first half of the curve is shown.
    """
    start, scenario = study.start_up, study.simulation.scenario
    if start is None:
        reason = why_no_start_up(scenario.system) or "lasts too long to repeat"
        return Figure(START_UP, message=f"The start-up {reason}.")
    shown = max(len(start.number_found) // 2, 1)
    group_size = -(-shown // _START_UP_POINTS)
    x, y = (
        v[: shown // group_size * group_size].reshape(-1, group_size).mean(axis=1)
        for v in (start.customers, start.number_found)
    )
    series = Series(f"mean of {start.runs} runs", "line", "simulation", x, y)
    reference_lines = [
        ReferenceLine("end of the warm-up", "line", "muted", start.warmup.customers, vertical=True)
    ]
    if start.warmup.mser is not None:
        reference_lines.append(
            ReferenceLine("MSER-5", "dotted", "muted", start.warmup.mser, vertical=True)
        )
    reference_lines += [
        replace(x, name="found in the steady state")
        for x in theory_reference_lines(study.found_by_arrivals)
    ]
    axes = Axis("customers since the start"), Axis("customers found on arrival", include=(0,))
    return Figure(START_UP, *axes, (series,), tuple(reference_lines))


def repeats_figure(study: Confidence, symbols: Symbols) -> Figure:
    """Return the interval of each repeated experiment, marking any that miss the exact value."""
    if not study.repeats:
        message = "No repeat has finished." if study.planned_repeats else "Set a number of repeats."
        return Figure(REPEATS, message=message)
    exact, numbers = study.exact, np.arange(1.0, len(study.repeats) + 1)
    covers = np.array([exact is None or interval.covers(exact) for interval in study.repeats])
    columns = interval_columns(study.repeats)

    def series_of(name: str, style: Style, role: Role, chosen: NDArray[np.bool_]) -> Series:
        y, low, high = (column[chosen] for column in columns)
        return Series(name, style, role, numbers[chosen], y, low, high)

    series = [series_of(_interval_name(study), "dots", "simulation", covers)]
    if exact is not None:
        series.append(series_of("misses", "diamonds", "bad", ~covers))
    x_axis = Axis("experiment", (0, study.planned_repeats + 1), integer_ticks=True)
    return Figure(
        REPEATS,
        x_axis,
        Axis(_metric_label(study, symbols)),
        tuple(series),
        theory_reference_lines(study.theory),
    )


def _interval_name(study: Confidence) -> str:
    """Return a name such as "95% Student interval"."""
    return f"{percent_text(study.simulation.confidence)} {method_name(study.method)} interval"


def _metric_label(study: Confidence, symbols: Symbols) -> str:
    return metric_label(study.metric, study.simulation.scenario.time_unit, symbols)


def _length_axis(study: Confidence) -> Axis:
    """Return the axis of the run length."""
    simulation = study.simulation
    length = simulation.length_label
    return Axis(
        length + (" in each replication" if simulation.replications > 1 else ""), include=(0,)
    )
