"""A sweep's figures, for the Sweep page and for the command line's --plot."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ...core import Estimate
from ...core.base.formatting import with_unit
from ...core.model import Floats, GeneralNetwork, Metric, Model
from ...core.stats.caveats import TOO_RARE
from ...study import Point, Row, Sweep
from ...study.sweeps.axes import SweepAxis
from ...study.sweeps.formulas import QuestionMetric
from ...study.sweeps.running import TheoryCurve
from ..plots.figure import (
    Axis,
    Figure,
    LegendEntry,
    ReferenceLine,
    Role,
    Series,
    Style,
    metric_label,
    overlaps_of,
)
from ..plots.states import StateBins
from .design_curves import DesignCurve
from .sweep_bounds import bound_of, knee_of
from .sweep_display import SweepDisplay

_MAX_OVERLAID = 7
"""The most points of a sweep whose state probabilities share one figure."""
_ERROR_NAMES: dict[Style, str] = {
    "dots": "of simulation",
    "rings": "unreliable",
    "diamonds": "of approximation",
}
"""The legend's text for each marker in the figure of relative errors."""


@dataclass(frozen=True)
class _SweepLine:
    """One metric along one curve of the sweep, with the simulated points sorted by x.

    `color` is the line's own colour, or None if the model has only this line in the figure.
    """

    name: str
    metric: Metric
    points: list[Point]
    curve: TheoryCurve
    color: Role | None
    axis: SweepAxis

    def x_of(self, point: Point) -> float:
        """Return the point's x coordinate, in the unit in which the values were typed."""
        return self.axis.as_typed(point.value)

    def role(self, default: Role) -> Role:
        """Return the line's own colour, or the colour `default` if it is the figure's only line."""
        return default if self.color is None else self.color

    def title(self, suffix: str) -> str:
        """Return the name of one of the line's series, such as "m = 2, theory"."""
        return f"{self.name}, {suffix}" if self.name else suffix

    def rows(self) -> list[tuple[float, Row]]:
        """Return each point's x coordinate and its comparison of theory with simulation."""
        return [(self.x_of(point), point.row_of(self.metric)) for point in self.points]

    def theory(self, *kinds: str) -> Floats:
        """Return theory along the curve, with NaN where it has no finite value of these kinds."""
        values = (each and each.metrics.get(self.metric.key) for _, each in self.curve)
        y = np.array([v.value if v and v.kind in kinds else math.nan for v in values])
        return np.where(np.isinf(y), math.nan, y)


def sweep_figures(
    sweep: Sweep,
    curves: Sequence[TheoryCurve],
    display: SweepDisplay,
    designs: Sequence[DesignCurve] = (),
) -> list[list[Figure]]:
    """Return columns of figures: the metrics, above their errors or half-widths if simulated.

    Metrics share a column if they have the same dimension and there is only one curve. Pinned
    `designs` add their theory. With `display.states` the result is a single figure of state
    probabilities.
    """
    if display.states:
        return [[_states_figure(sweep, display)]]
    metrics, members = display.metrics, sweep.grid.family_values
    dimensions = {metric.dimension for metric in metrics}
    one_column = len(members) == len(dimensions) == 1 and not designs
    columns = []
    for shown in [metrics] if one_column else [(metric,) for metric in metrics]:
        pairs = [(metric, index) for metric in shown for index in range(len(members))]
        lines = [
            _SweepLine(
                metric.symbol_in(display.symbols)
                if len(shown) > 1
                else _family_label(sweep, index),
                metric,
                sorted(sweep.curve(index), key=lambda point: point.value),
                curves[index] if index < len(curves) else [],
                color if len(pairs) > 1 else None,
                sweep.grid.vary,
            )
            for color, (metric, index) in enumerate(pairs)
        ]
        make_lower = _half_widths_figure if display.widths else _errors_figure
        has_lower = sweep.grid.simulate and display.has_lower_plot
        lower = [make_lower(sweep, lines, display)] if has_lower else []
        pinned = [
            _SweepLine(x.name, lines[0].metric, [], x.curve, x.role, sweep.grid.vary)
            for x in designs
        ]
        columns.append([_metric_figure(sweep, lines, pinned, display), *lower])
    return columns


def _metric_figure(
    sweep: Sweep, lines: list[_SweepLine], pinned: list[_SweepLine], display: SweepDisplay
) -> Figure:
    """Return the upper figure, with theory as lines and simulation as points."""
    swept = {float(value) for value in sweep.grid.vary.values}
    curves = [line.theory("exact", "approximation") for line in lines]
    heights = [
        height
        for line in (*lines, *pinned)
        for (x, _), height in zip(line.curve, line.theory("exact", "approximation"), strict=True)
        if x in swept
    ]
    overlaps = list(zip(lines, overlaps_of(curves), strict=True))
    series = [
        replace(s, overlap=overlap) for line, overlap in overlaps for s in _theory_series(line)
    ]
    for line, overlap in overlaps:  # the points are drawn on top of all the lines
        series += [replace(s, overlap=overlap) for s in _simulation_series(line, display)]
    series = [s for s in series if len(s.x) and (s.style == "crosses" or np.isfinite(s.y).any())]
    metric, unit = lines[0].metric, sweep.grid.base.time_unit
    if len({line.metric for line in lines}) == 1:
        name = "response time" if _is_time_of_cycle(metric, sweep.grid.base.model) else metric.name
        title = name.capitalize() + (f": {metric.part}" if metric.part else "")
        title = metric.symbol_in(display.symbols) if isinstance(metric, QuestionMetric) else title
        label = metric_label(metric, unit, display.symbols)
    else:
        title = " and ".join(line.name for line in lines)
        label = with_unit(metric.dimension, metric.unit(unit))
    y_axis = Axis(label, log=display.log_y, include=(0, *heights))
    legend = _legend(sweep, lines, series)
    faint = [s for line in pinned for s in _theory_series(line) if np.isfinite(s.y).any()]
    legend += tuple(LegendEntry(s.name, s.style, s.role) for s in faint)
    bounds, knees = _bounds(lines)
    role = bounds[0].role if len(bounds) == 1 else "muted"
    legend += (LegendEntry("bounds", "dotted", role),) * bool(bounds)
    legend += tuple(LegendEntry(x.name, x.style, x.role) for x in knees)
    series = (*bounds, *faint, *series)
    return Figure(title, _x_axis(sweep, display), y_axis, series, knees, legend=legend)


def _is_time_of_cycle(metric: Metric, model: Model) -> bool:
    """Return whether a metric is the W of a closed network, or of one of its closed classes."""
    if not isinstance(model, GeneralNetwork) or metric.base.key != "W":
        return False
    own = [each for each in model.job_classes if metric.part in ("", each.name)]
    return bool(own) and all(each.is_closed for each in own)


def _bounds(lines: list[_SweepLine]) -> tuple[list[Series], tuple[ReferenceLine, ...]]:
    """Return the asymptotic bounds of the lines of a sweep over the jobs, and their knees."""
    bounds, knees = [], {}
    for line in lines:
        x, y = bound_of(line.curve, line.metric.key)
        if line.axis.parameter.is_jobs and len(x):
            bounds.append(Series(line.title("bound"), "dotted", line.role("text"), x, y))
            if knee := knee_of(line.curve):
                name = f"knee N* = {knee:.3g}"
                role = "muted" if name in knees else line.role("muted")
                knees[name] = ReferenceLine(name, "dashed", role, knee, vertical=True)
    return bounds, tuple(knees.values())


def _theory_series(line: _SweepLine) -> Iterator[Series]:
    """Yield a line's exact values as a solid curve, and its approximations as a dashed one."""
    x, role = np.array([line.axis.as_typed(value) for value, _ in line.curve]), line.role("theory")
    for kind, name in (("exact", "theory"), ("approximation", "approximation")):
        y = line.theory(kind)
        yield Series(
            line.title(name), "line" if kind == "exact" else "dashed", role, x, y, sets_y_span=False
        )
        # A value with no neighbour of its kind, as M/E1/1 among M/Ek/1, needs a marker to show.
        known = np.pad(~np.isnan(y), 1)
        lone = known[1:-1] & ~known[:-2] & ~known[2:]
        yield Series(line.title(name), "diamonds", role, x[lone], y[lone])


def _simulation_series(line: _SweepLine, display: SweepDisplay) -> Iterator[Series]:
    """Yield a line's estimates and intervals, and crosses at unstable or invalid points.

    A second confidence level adds a second set of intervals.
    """
    role = line.role("simulation")
    if display.second_level:
        rows = [
            (x, f.estimate, f.low, f.high)
            for x, f in _estimates_at_level(line, display.second_level)
        ]
        yield _point_series(line.title(f"{100 * display.second_level:g}%"), "ranges", role, rows)
    estimates = [(x, row, f) for x, row in line.rows() if (f := row.simulation)]
    for style in ("dots", "rings"):
        rows = [
            (x, f.estimate, f.low, f.high) for x, row, f in estimates if _marker_style(row) == style
        ]
        yield _point_series(line.title("simulation"), style, role, rows)
    marked = [
        (line.x_of(point), math.nan, math.nan, math.nan) for point in line.points if point.note
    ]
    yield _point_series(line.title("no steady state"), "crosses", line.role("bad"), marked)


def _marker_style(row: Row) -> Style:
    """Return the marker for an estimate: a ring if it is unreliable, and else a dot."""
    return "rings" if row.verdict == "unsure" else "dots"


def _legend(sweep: Sweep, lines: list[_SweepLine], series: list[Series]) -> tuple[LegendEntry, ...]:
    """Return a legend in which colours name the curves and shapes tell theory from simulation."""
    invalid = any(point.problem for point in sweep.points)
    meanings: dict[Style, tuple[str, Role]] = {
        "line": ("theory", "theory"),
        "diamonds": ("theory", "theory"),
        "dashed": ("approximation", "theory"),
        "dots": ("simulation", "simulation"),
        "ranges": (
            next((s.name.rpartition(" ")[2] + " CI" for s in series if s.style == "ranges"), ""),
            "simulation",
        ),
        "rings": ("unreliable", "simulation"),
        "crosses": ("unstable or invalid" if invalid else "no steady state", "bad"),
    }
    several, used = len(lines) > 1, {each.style for each in series}
    entries = [LegendEntry(line.name, "dots", line.role("muted")) for line in lines if several]
    for style, (name, role) in meanings.items():
        if style in used:
            entries.append(LegendEntry(name, style, "muted" if several else role))
    return tuple(entries)


def _half_widths_figure(sweep: Sweep, lines: list[_SweepLine], display: SweepDisplay) -> Figure:
    """Return the lower figure of relative half-widths, at one or two confidence levels."""
    level = next((p.simulation.confidence for p in sweep.points if p.simulation), 0.95)
    levels: dict[Style, float] = {"dots": level}
    if display.second_level:
        levels["rings"] = display.second_level
    series = []
    for line, (style, each) in product(lines, levels.items()):
        widths = (
            (x, estimate.relative_half_width) for x, estimate in _estimates_at_level(line, each)
        )
        rows = [(x, 100 * width, math.nan, math.nan) for x, width in widths if width]
        name, role = line.title(f"{100 * each:g}%"), line.role("simulation")
        series += [
            _point_series(name, drawn_as, role, rows) for drawn_as in ("dotted", style) if rows
        ]
    entries = tuple(LegendEntry(f"{100 * x:g}%", style, "muted") for style, x in levels.items())
    y_axis = Axis("% of estimate", log=display.log_y, include=(0,))
    return Figure(
        "Relative half-width", _x_axis(sweep, display), y_axis, tuple(series), legend=entries
    )


def _errors_figure(sweep: Sweep, lines: list[_SweepLine], display: SweepDisplay) -> Figure:
    """Return the lower figure of relative errors between theory and simulation."""
    series = [
        replace(each, dodge=min(5, 20 / len(lines)) * (index - (len(lines) - 1) / 2))
        for index, line in enumerate(lines)
        for each in _error_series(line)
    ]
    if not series:
        message = "No point has both a value from theory and an estimate." if sweep.complete else ""
        return Figure("Relative error", message=message)
    roles: dict[Style, Role] = {s.style: s.role if len(lines) == 1 else "muted" for s in series}
    legend = tuple(
        LegendEntry(name, style, roles[style])
        for style, name in _ERROR_NAMES.items()
        if style in roles
    )
    x_axis = _x_axis(sweep, display)
    zero = Series("zero", "dotted", "muted", np.array(x_axis.include), np.zeros(2), is_data=False)
    return Figure("Relative error", x_axis, Axis("error (%)"), (zero, *series), legend=legend)


def _error_series(line: _SweepLine) -> Iterator[Series]:
    """Yield the errors, in percent, of estimates against exact values and of approximations.

    An approximation is compared with the estimate, and only if that has no caveat.
    """
    rows: dict[Style, list[tuple[float, ...]]] = {}
    for x, row in line.rows():
        estimate, theory, error = row.simulation, row.theory, row.error
        if not (estimate and theory) or error is None or estimate.caveat == TOO_RARE:
            continue
        if theory.kind == "exact":
            ends = (100 * (end / theory.value - 1) for end in (estimate.low, estimate.high))
            rows.setdefault(_marker_style(row), []).append((x, 100 * error, *ends))
        elif not estimate.caveat:
            rows.setdefault("diamonds", []).append((x, 100 * error, math.nan, math.nan))
    for style, points in rows.items():
        role = line.role("theory" if style == "diamonds" else "simulation")
        yield _point_series(line.title(_ERROR_NAMES[style]), style, role, points)


def _states_figure(sweep: Sweep, display: SweepDisplay) -> Figure:
    """Return the state probabilities of the first few stable points, overlaid in one figure."""
    stable = [point for point in sweep.points if point.stable]
    points = stable[:_MAX_OVERLAID]
    distributions = [
        [each.pi if each else np.empty(0) for each in (p.solution, p.simulation)] for p in points
    ]
    bins = StateBins.covering([each for pair in distributions for each in pair], max_bins=40)
    series, legend = [], []
    for color, (point, (theory, simulated)) in enumerate(zip(points, distributions, strict=True)):
        index = point.index // len(sweep.grid.vary.values)
        vary = sweep.grid.vary
        setting = (
            f"{vary.parameter.short_label} = {vary.as_typed(point.value):.6g} {vary.unit}".rstrip()
        )
        name = ", ".join(filter(None, [_family_label(sweep, index), setting]))
        series.append(bins.series(f"{name}, theory", "line", color, theory))
        series.append(bins.series(f"{name}, simulation", "dots", color, simulated))
        mean = point.row("L")
        mean_text = (
            f": {mean.metric.symbol_in(display.symbols)} = {mean.theory_text}"
            if mean.theory
            else ""
        )
        legend.append(LegendEntry(name + mean_text.replace("= ≈", "≈"), "dots", color))
    legend += [LegendEntry("theory", "line", "muted"), LegendEntry("simulation", "dots", "muted")]
    title = "State probabilities" + (
        f" of the first {len(points)} points" if len(stable) > len(points) else ""
    )
    y_axis = Axis("fraction of time, πₙ", log=display.log_y, include=(0,))
    return Figure(title, bins.axis(), y_axis, tuple(series), legend=tuple(legend))


def _estimates_at_level(line: _SweepLine, level: float) -> list[tuple[float, Estimate]]:
    """Return each simulated point's x coordinate and its estimate at this confidence level.

    A question has its estimate only at the run's own level.
    """
    if isinstance(line.metric, QuestionMetric):
        is_own = all(p.simulation.confidence == level for p in line.points if p.simulation)
        return [(x, row.simulation) for x, row in line.rows() if row.simulation and is_own]
    runs = [(line.x_of(point), point.simulation) for point in line.points if point.simulation]
    estimates = [(value, run.evidence.estimate(line.metric.key, level)) for value, run in runs]
    return [(value, estimate) for value, estimate in estimates if estimate]


def _point_series(name: str, style: Style, role: Role, rows: Sequence[tuple[float, ...]]) -> Series:
    """Return a series made from rows of x, y, low and high."""
    x, y, low, high = np.array(rows, float).reshape(-1, 4).T
    return Series(name, style, role, x, y, low, high)


def _family_label(sweep: Sweep, index: int) -> str:
    """Return a curve's value of the second swept parameter, as in "m = 2", or "" without one."""
    family = sweep.grid.family
    if family is None:
        return ""
    label = family.label(family.values[index])
    return f"{family.parameter.short_label} = {label}" if family.parameter.is_numeric else label


def _x_axis(sweep: Sweep, display: SweepDisplay) -> Axis:
    """Return the axis of the swept parameter."""
    vary = sweep.grid.vary
    values = [vary.as_typed(float(value)) for value in vary.values]
    label = with_unit(vary.parameter.label, vary.unit)
    log, is_count = display.log_x or vary.log, vary.parameter.kind == "count"
    return Axis(label, log=log, integer_ticks=is_count, include=(min(values), max(values)))
