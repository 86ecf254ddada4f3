"""The Compare view's figures."""

from dataclasses import replace

import numpy as np

from ...core.base.formatting import with_unit
from ...study import Disciplines
from ..plots.figure import (
    Axis,
    Box,
    Figure,
    LegendEntry,
    Series,
    Style,
    interval_columns,
    overlaps_of,
    theory_reference_lines,
)

TIMELINE, WORKLOAD, SLOWDOWN = "Who is served when", "Unfinished work", "Slowdown by job size"
_ROW_HEIGHT = 0.8
"""The height of a discipline's row in the timeline, where rows are 1 apart."""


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
