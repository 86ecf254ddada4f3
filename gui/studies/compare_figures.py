"""The Compare page's figures."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from ...core import Estimate
from ...core.base.formatting import with_unit
from ...core.model import METRICS
from ...core.model.metrics import Symbols
from ...study import ClassResult, Disciplines
from ...study.disciplines.by_class import discipline_title
from ..plots.figure import (
    Axis,
    Box,
    Figure,
    LegendEntry,
    ReferenceLine,
    Role,
    Series,
    Style,
    interval_columns,
    metric_label,
    overlaps_of,
    theory_reference_lines,
)

TIMELINE, WORKLOAD, SLOWDOWN = "Who is served when", "Unfinished work", "Slowdown by job size"
BY_CLASS, CHANGE = "Each class", "Change against FCFS"
_MARKS: dict[Style, str] = {
    "hollow": "theory",
    "diamonds": "approximation",
    "dots": "simulation",
    "rings": "unreliable",
}
"""What each style stands for in the figures of the classes."""
_ROW_HEIGHT = 0.8
"""The height of a discipline's row in the timeline, where rows are 1 apart."""

_Marks = dict[Style, Estimate]
"""The points that stand for one class under one discipline, by their styles."""


def class_figures(study: Disciplines, key: str, symbols: Symbols) -> tuple[Figure, Figure]:
    """Return a figure of one metric by class and discipline, and one of its change against FCFS."""
    metric, names = METRICS[key], tuple(study.scenario.system.parts)
    label = metric_label(metric, study.scenario.time_unit, symbols)
    x = Axis("class", (-0.55, len(names) - 0.45), names=names)

    def figure(title: str, y_label: str, read: Callable[[ClassResult], _Marks]) -> Figure:
        series = tuple(_class_series(study, key, read))
        colors: dict[str, Role] = {each.name.rpartition(", ")[0]: each.role for each in series}
        used = {each.style for each in series}
        legend = [LegendEntry(name, "dots", role) for name, role in colors.items()]
        legend += [LegendEntry(name, x, "muted") for x, name in _MARKS.items() if x in used]
        zero = ReferenceLine("zero", "dotted", "muted", 0)
        return Figure(title, x, Axis(y_label), series, (zero,), legend=tuple(legend))

    return (
        figure(f"{metric.name.capitalize()} of each class", label, _value_marks),
        figure(CHANGE, f"change in {label}; gain < 0", _change_marks),
    )


def _value_marks(result: ClassResult) -> _Marks:
    theory = result.theory
    styles: dict[str, Style] = {"exact": "hollow", "approximation": "diamonds"}
    is_drawn = theory and theory.kind in styles and np.isfinite(theory.value)
    known: _Marks = {styles[theory.kind]: _point(theory.value)} if theory and is_drawn else {}
    return known | _estimate_marks(result.simulation)


def _change_marks(result: ClassResult) -> _Marks:
    known: _Marks = {} if result.exact_change is None else {"hollow": _point(result.exact_change)}
    return known | _estimate_marks(result.change)


def _estimate_marks(estimate: Estimate | None) -> _Marks:
    return {"rings" if estimate.caveat else "dots": estimate} if estimate else {}


def _point(value: float) -> Estimate:
    """Return a value from theory as a point that has no interval."""
    return Estimate(value, np.nan, np.nan)


def _class_series(
    study: Disciplines, key: str, read: Callable[[ClassResult], _Marks]
) -> Iterator[Series]:
    """Yield a series for each discipline and style. A class's disciplines stand side by side."""
    count = len(study.variants)
    for index, result in enumerate(study.results):
        marks = [read(each) for each in result.classes if each.metric == key]
        for style, meaning in _MARKS.items():
            if points := {x: each[style] for x, each in enumerate(marks) if style in each}:
                yield Series(
                    f"{discipline_title(result.discipline)}, {meaning}",
                    style,
                    index,
                    np.array(list(points), float),
                    *interval_columns(points.values()),
                    width=0.8 / count,
                    shift=0.8 / count * (index - (count - 1) / 2),
                )


def timeline_figure(study: Disciplines) -> Figure:
    """Return a timeline of who is served when, with a row for each discipline from the top down.

    Colours stand for the classes if there are any, and else for the customers.
    """
    boxes, classes = [], study.scenario.classes
    for row, result in enumerate(reversed(study.results)):
        jobs = {job.customer: job for job in result.timeline.jobs}
        for span in result.timeline.spans:
            job, bottom = jobs[span.customer], row - _ROW_HEIGHT / 2
            readout = (
                f"{result.discipline.upper()}: customer {job.customer}, of size {job.size:.4g}, "
                f"arrived at {job.arrival:.4g} and left at {job.departure or 0:.4g}"
            )
            y_span = bottom + _ROW_HEIGHT * span.low, bottom + _ROW_HEIGHT * span.high
            role = job.class_index if classes else job.customer - 1
            boxes.append(Box((span.start, span.end), y_span, role, readout, mark=str(job.customer)))
    times = np.array([job.arrival for job in study.results[0].timeline.jobs])
    names = tuple(result.discipline.upper() for result in reversed(study.results))
    entries = [LegendEntry(each.name, "bars", index) for index, each in enumerate(classes)]
    return Figure(
        TIMELINE,
        _time_axis(study),
        Axis("discipline", (-0.8, len(names) - 0.5), names=names),
        (Series("arrivals", "ticks", "muted", times, np.zeros(len(times))),),
        legend=(*entries, LegendEntry("arrivals", "ticks", "muted")),
        boxes=tuple(boxes),
    )


def workload_figure(study: Disciplines) -> Figure:
    """Return the workload over time under each discipline, and theory's mean if they share one.

    The paths often coincide, and are then drawn in alternating dashes. A single replay of a trace
    gets no mean.
    """
    paths, time_span = (
        [result.timeline for result in study.results],
        _time_axis(study).span or (0, 1),
    )
    sample_times = np.linspace(*time_span, 97)[1:] * (1 - 1e-7)
    overlaps = overlaps_of([np.interp(sample_times, p.times, p.workload).round(9) for p in paths])
    series = tuple(
        Series(result.discipline.upper(), "line", index, path.times, path.workload, overlap=overlap)
        for index, (result, path, overlap) in enumerate(
            zip(study.results, paths, overlaps, strict=True)
        )
    )
    means = [result.theory.get("workload") for result in study.results]
    mean = (
        means[0]
        if all(x and means[0] and np.isclose(x.value, means[0].value) for x in means)
        else None
    )
    reference_lines = tuple(
        replace(reference_line, name=f"mean ({reference_line.name})")
        for reference_line in theory_reference_lines(mean)
    )
    y = Axis(with_unit("work", study.scenario.time_unit), include=(0,))
    return Figure(
        WORKLOAD, _time_axis(study), y, series, () if study.is_one_replay else reference_lines
    )


def slowdown_figure(study: Disciplines) -> Figure:
    """Return the slowdown (time in system / size) against the job size, for each discipline."""
    series, entries = [], []
    for index, result in enumerate(study.results):
        name, sizes = result.discipline.upper(), np.array(result.sizes)
        entries.append(LegendEntry(name, "dots", index))
        y, low, high = interval_columns(result.slowdowns)
        reliable = not any(estimate.caveat for estimate in result.slowdowns)
        series.append(
            Series(
                f"{name}, simulation", "dots" if reliable else "rings", index, sizes, y, low, high
            )
        )
        if result.exact_slowdowns and np.isfinite(exact := np.array(result.exact_slowdowns)).all():
            series.append(Series(f"{name}, theory", "line", index, sizes, exact))
    meanings: dict[Style, str] = {"line": "theory", "dots": "simulation", "rings": "unreliable"}
    entries += [
        LegendEntry(name, style, "muted")
        for style, name in meanings.items()
        if any(s.style == style for s in series)
    ]
    x = Axis(with_unit("job size", study.scenario.time_unit), log=True)
    return Figure(
        SLOWDOWN,
        x,
        Axis("time in system / size", log=True, include=(1,)),
        tuple(series),
        legend=tuple(entries),
    )


def _time_axis(study: Disciplines) -> Axis:
    """Return a time axis that covers every discipline's timeline."""
    end = max(float(result.timeline.times[-1]) for result in study.results)
    return Axis(with_unit("time", study.scenario.time_unit), (0, 1.01 * end))
