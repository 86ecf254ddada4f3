"""A sweep's figures, for the Sweep view and for the command line's --plot."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from ...core import Estimate
from ...core.base.formatting import with_unit
from ...core.model import Floats, Metric
from ...core.stats.caveats import TOO_RARE
from ...study import Point, Row, Sweep
from ...study.sweeps.axes import SweepAxis
from ...study.sweeps.running import Curve
from ..plots.figure import Axis, Figure, LegendEntry, Role, Series, Style, metric_label, turns_of
from ..plots.states import StateBins
from .sweep_display import Display

_MOST_OVERLAID = 7
_ERRORS: dict[Style, str] = {
    "dots": "of simulation",
    "rings": "unreliable",
    "diamonds": "of approximation",
}


@dataclass(frozen=True)
class _Line:
    """One curve of one metric. Its points are sorted along the axis."""

    name: str
    metric: Metric
    points: list[Point]
    curve: Curve
    color: int | None
    axis: SweepAxis

    def x_of(self, point: Point) -> float:
        return self.axis.as_typed(point.value)

    def role(self, alone: Role) -> Role:
        return alone if self.color is None else self.color

    def title(self, part: str) -> str:
        return f"{self.name}, {part}" if self.name else part

    def rows(self) -> list[tuple[float, Row]]:
        return [(self.x_of(point), point.row(self.metric.key)) for point in self.points]

    def theory(self, *kinds: str) -> Floats:
        """Along the curve; NaN where it has no finite value of these kinds."""
        values = (each and each.metrics.get(self.metric.key) for _, each in self.curve)
        y = np.array([v.value if v and v.kind in kinds else math.nan for v in values])
        return np.where(np.isinf(y), math.nan, y)


def sweep_figures(sweep: Sweep, curves: Sequence[Curve], display: Display) -> list[list[Figure]]:
    """Columns of figures. Metrics share a column if they are alike and there is no family."""
    if display.states:
        return [[_states_figure(sweep, display)]]
    metrics, members = display.metrics, sweep.grid.members
    alike = len(members) == 1 and len({metric.dimension for metric in metrics}) == 1
    columns = []
    for shown in [metrics] if alike else [(metric,) for metric in metrics]:
        pairs = [(metric, place) for metric in shown for place in range(len(members))]
        lines = [
            _Line(
                metric.symbol_in(display.symbols) if len(shown) > 1 else _member(sweep, place),
                metric,
                sorted(sweep.curve(place), key=lambda point: point.value),
                curves[place] if place < len(curves) else [],
                color if len(pairs) > 1 else None,
                sweep.grid.vary,
            )
            for color, (metric, place) in enumerate(pairs)
        ]
        figure = _widths_figure if display.widths else _errors_figure
        beneath = [figure(sweep, lines, display)] if sweep.grid.simulate else []
        columns.append([_metric_figure(sweep, lines, display), *beneath])
    return columns


def _metric_figure(sweep: Sweep, lines: list[_Line], display: Display) -> Figure:
    swept = {float(value) for value in sweep.grid.vary.values}
    curves = [line.theory("exact", "approximation") for line in lines]
    heights = [
        height
        for line, curve in zip(lines, curves, strict=True)
        for (x, _), height in zip(line.curve, curve.tolist(), strict=True)
        if x in swept
    ]
    turns = list(zip(lines, turns_of(curves), strict=True))
    series = [replace(s, turn=turn) for line, turn in turns for s in _theory_series(line)]
    for line, turn in turns:  # over every line
        series += [replace(s, turn=turn) for s in _simulation_series(line, display)]
    series = [s for s in series if len(s.x) and (s.style == "crosses" or np.isfinite(s.y).any())]
    metric, unit = lines[0].metric, sweep.grid.base.time_unit
    if len({line.metric for line in lines}) == 1:
        title = metric.name.capitalize() + (f": {metric.part}" if metric.part else "")
        label = metric_label(metric, unit, display.symbols)
    else:
        title = " and ".join(line.name for line in lines)
        label = with_unit(metric.dimension, metric.unit(unit))
    up = Axis(label, log=display.log_y, include=(0, *heights))
    legend = _legend(sweep, lines, series)
    return Figure(title, _across(sweep, display), up, tuple(series), legend=legend)


def _theory_series(line: _Line) -> Iterator[Series]:
    x, role = np.array([line.axis.as_typed(value) for value, _ in line.curve]), line.role("theory")
    for kind, name in (("exact", "theory"), ("approximation", "approximation")):
        y = line.theory(kind)
        yield Series(
            line.title(name), "line" if kind == "exact" else "dashed", role, x, y, fits=False
        )
        # A value with no neighbour of its kind, as M/E1/1 among others, makes no line.
        known = np.pad(~np.isnan(y), 1)
        lone = known[1:-1] & ~known[:-2] & ~known[2:]
        yield Series(line.title(name), "diamonds", role, x[lone], y[lone])


def _simulation_series(line: _Line, display: Display) -> Iterator[Series]:
    role = line.role("simulation")
    if display.also:
        rows = [(x, f.estimate, f.low, f.high) for x, f in _at_level(line, display.also)]
        yield _points(line.title(f"{100 * display.also:g}%"), "ranges", role, rows)
    found = [(x, row, f) for x, row in line.rows() if (f := row.simulation)]
    for style in ("dots", "rings"):
        rows = [(x, f.estimate, f.low, f.high) for x, row, f in found if _style(row) == style]
        yield _points(line.title("simulation"), style, role, rows)
    marked = [
        (line.x_of(point), math.nan, math.nan, math.nan) for point in line.points if point.note
    ]
    yield _points(line.title("no steady state"), "crosses", line.role("bad"), marked)


def _style(row: Row) -> Style:
    return "rings" if row.verdict == "unsure" else "dots"


def _legend(sweep: Sweep, lines: list[_Line], series: list[Series]) -> tuple[LegendEntry, ...]:
    """Colours name the curves, and shapes what is theory and what simulation."""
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
    keys = [LegendEntry(line.name, "dots", line.role("muted")) for line in lines if several]
    for style, (name, role) in meanings.items():
        if style in used:
            keys.append(LegendEntry(name, style, "muted" if several else role))
    return tuple(keys)


def _widths_figure(sweep: Sweep, lines: list[_Line], display: Display) -> Figure:
    level = next((p.simulation.confidence for p in sweep.points if p.simulation), 0.95)
    levels: dict[Style, float] = {"dots": level}
    if display.also:
        levels["rings"] = display.also
    series = []
    for line, (style, each) in product(lines, levels.items()):
        widths = ((x, found.relative_half_width) for x, found in _at_level(line, each))
        rows = [(x, 100 * width, math.nan, math.nan) for x, width in widths if width]
        name, role = line.title(f"{100 * each:g}%"), line.role("simulation")
        series += [_points(name, look, role, rows) for look in ("dotted", style) if rows]
    keys = tuple(LegendEntry(f"{100 * x:g}%", style, "muted") for style, x in levels.items())
    up = Axis("% of estimate", log=display.log_y, include=(0,))
    return Figure("Relative half-width", _across(sweep, display), up, tuple(series), legend=keys)


def _errors_figure(sweep: Sweep, lines: list[_Line], display: Display) -> Figure:
    series = [
        replace(each, dodge=min(5, 20 / len(lines)) * (place - (len(lines) - 1) / 2))
        for place, line in enumerate(lines)
        for each in _errors(line)
    ]
    if not series:
        why = "It needs a value from theory and an estimate." if sweep.complete else ""
        return Figure("Relative error", message=why)
    roles: dict[Style, Role] = {s.style: s.role if len(lines) == 1 else "muted" for s in series}
    legend = tuple(
        LegendEntry(name, style, roles[style]) for style, name in _ERRORS.items() if style in roles
    )
    across = _across(sweep, display)
    zero = Series("zero", "dotted", "muted", np.array(across.include), np.zeros(2), readable=False)
    return Figure("Relative error", across, Axis("error (%)"), (zero, *series), legend=legend)


def _errors(line: _Line) -> Iterator[Series]:
    """An estimate that saw too few events would only say that it did, at great length."""
    rows: dict[Style, list[tuple[float, ...]]] = {}
    for x, row in line.rows():
        found, theory, error = row.simulation, row.theory, row.error
        if not (found and theory) or error is None or found.caveat == TOO_RARE:
            continue
        if theory.kind == "exact":
            ends = (100 * (end / theory.value - 1) for end in (found.low, found.high))
            rows.setdefault(_style(row), []).append((x, 100 * error, *ends))
        elif not found.caveat:
            rows.setdefault("diamonds", []).append((x, 100 * error, math.nan, math.nan))
    for style, points in rows.items():
        role = line.role("theory" if style == "diamonds" else "simulation")
        yield _points(line.title(_ERRORS[style]), style, role, points)


def _states_figure(sweep: Sweep, display: Display) -> Figure:
    stable = [point for point in sweep.points if point.stable]
    points = stable[:_MOST_OVERLAID]
    shares = [
        [each.pi if each else np.empty(0) for each in (p.solution, p.simulation)] for p in points
    ]
    bins = StateBins.covering([each for pair in shares for each in pair], most=40)
    series, legend = [], []
    for color, (point, (theory, seen)) in enumerate(zip(points, shares, strict=True)):
        place = point.index // len(sweep.grid.vary.values)
        vary = sweep.grid.vary
        setting = f"{vary.parameter.short} = {vary.as_typed(point.value):.6g} {vary.unit}".rstrip()
        name = ", ".join(filter(None, [_member(sweep, place), setting]))
        series.append(bins.series(f"{name}, theory", "line", color, theory))
        series.append(bins.series(f"{name}, simulation", "dots", color, seen))
        mean = point.row("L")
        said = (
            f": {mean.metric.symbol_in(display.symbols)} = {mean.theory_text}"
            if mean.theory
            else ""
        )
        legend.append(LegendEntry(name + said.replace("= ≈", "≈"), "dots", color))
    legend += [LegendEntry("theory", "line", "muted"), LegendEntry("simulation", "dots", "muted")]
    title = "State probabilities" + (
        f" of the first {len(points)} points" if len(stable) > len(points) else ""
    )
    up = Axis("share of time, πₙ", log=display.log_y, include=(0,))
    return Figure(title, bins.axis(), up, tuple(series), legend=tuple(legend))


def _at_level(line: _Line, level: float) -> list[tuple[float, Estimate]]:
    runs = [(line.x_of(point), point.simulation) for point in line.points if point.simulation]
    found = [(value, run.evidence.estimate(line.metric.key, level)) for value, run in runs]
    return [(value, estimate) for value, estimate in found if estimate]


def _points(name: str, style: Style, role: Role, rows: Sequence[tuple[float, ...]]) -> Series:
    x, y, low, high = np.array(rows, float).reshape(-1, 4).T
    return Series(name, style, role, x, y, low, high)


def _member(sweep: Sweep, place: int) -> str:
    family = sweep.grid.family
    if family is None:
        return ""
    label = family.label(family.values[place])
    return f"{family.parameter.short} = {label}" if family.parameter.is_numeric else label


def _across(sweep: Sweep, display: Display) -> Axis:
    vary = sweep.grid.vary
    values = [vary.as_typed(float(value)) for value in vary.values]
    label = with_unit(vary.parameter.label, vary.unit)
    log, whole = display.log_x or vary.log, vary.parameter.kind == "count"
    return Axis(label, log=log, whole=whole, include=(min(values), max(values)))
