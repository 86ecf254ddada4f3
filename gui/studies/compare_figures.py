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
    theory_rules,
    turns_of,
)

TIMELINE, WORKLOAD, SLOWDOWN = "Who is served when", "Unfinished work", "Slowdown by job size"
_HEIGHT = 0.8


def timeline_figure(study: Disciplines) -> Figure:
    """A row for each discipline, the first on top. Colours are customers, or classes if any."""
    boxes, classes = [], study.scenario.classes
    for row, result in enumerate(reversed(study.results)):
        jobs = {job.customer: job for job in result.timeline.jobs}
        for span in result.timeline.spans:
            job, floor = jobs[span.customer], row - _HEIGHT / 2
            says = (
                f"{result.discipline.upper()}: customer {job.customer}, of size {job.size:.4g}, "
                f"came at {job.arrival:.4g} and left at {job.departure or 0:.4g}"
            )
            up = floor + _HEIGHT * span.low, floor + _HEIGHT * span.high
            role = job.of_class if classes else job.customer - 1
            boxes.append(Box((span.start, span.end), up, role, says, mark=str(job.customer)))
    times = np.array([job.arrival for job in study.results[0].timeline.jobs])
    names = tuple(result.discipline.upper() for result in reversed(study.results))
    keys = [LegendEntry(each.name, "bars", place) for place, each in enumerate(classes)]
    return Figure(
        TIMELINE,
        _time_axis(study),
        Axis("discipline", (-0.8, len(names) - 0.5), names=names),
        (Series("arrivals", "ticks", "muted", times, np.zeros(len(times))),),
        legend=(*keys, LegendEntry("arrivals", "ticks", "muted")),
        boxes=tuple(boxes),
    )


def workload_figure(study: Disciplines) -> Figure:
    """The paths are often one, and then take turns."""
    paths, end = [result.timeline for result in study.results], _time_axis(study).span or (0, 1)
    probes = np.linspace(*end, 97)[1:] * (1 - 1e-7)
    turns = turns_of([np.interp(probes, p.times, p.workload).round(9) for p in paths])
    series = tuple(
        Series(result.discipline.upper(), "line", place, path.times, path.workload, turn=turn)
        for place, (result, path, turn) in enumerate(zip(study.results, paths, turns, strict=True))
    )
    means = [result.theory.get("workload") for result in study.results]
    mean = (
        means[0]
        if all(x and means[0] and np.isclose(x.value, means[0].value) for x in means)
        else None
    )
    rules = tuple(replace(rule, name=f"mean ({rule.name})") for rule in theory_rules(mean))
    y = Axis(with_unit("work", study.scenario.time_unit), include=(0,))
    return Figure(WORKLOAD, _time_axis(study), y, series, () if study.is_one_replay else rules)


def slowdown_figure(study: Disciplines) -> Figure:
    series, keys = [], []
    for place, result in enumerate(study.results):
        name, sizes = result.discipline.upper(), np.array(result.sizes)
        keys.append(LegendEntry(name, "dots", place))
        y, low, high = interval_columns(result.slowdowns)
        sound = not any(found.caveat for found in result.slowdowns)
        series.append(
            Series(f"{name}, simulation", "dots" if sound else "rings", place, sizes, y, low, high)
        )
        if result.exact_slowdowns and np.isfinite(exact := np.array(result.exact_slowdowns)).all():
            series.append(Series(f"{name}, theory", "line", place, sizes, exact))
    meanings: dict[Style, str] = {"line": "theory", "dots": "simulation", "rings": "unreliable"}
    keys += [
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
        legend=tuple(keys),
    )


def _time_axis(study: Disciplines) -> Axis:
    end = max(float(result.timeline.times[-1]) for result in study.results)
    return Axis(with_unit("time", study.scenario.time_unit), (0, 1.01 * end))
