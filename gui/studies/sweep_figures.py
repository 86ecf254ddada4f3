"""A sweep's figures, for the Sweep view and for the command line's --plot."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...core import Estimate, InputError, Scenario
from ...core.model import Metric
from ...core.model.formatting import with_unit
from ...core.model.metrics import Symbols, read_metric
from ...core.runs.settings import read_level
from ...study import Point, Sweep
from ...study.sweeps.running import Curve
from ..plots.figure import Axis, Figure, Key, Role, Series, Style, metric_label
from ..plots.states import StateBins

_MOST_OVERLAID = 7


@dataclass(frozen=True)
class Display:
    """What to draw of a sweep."""

    metrics: tuple[Metric, ...]
    states: bool = False
    widths: bool = False
    """Relative half-widths beneath, in place of relative errors."""
    log_x: bool = False
    log_y: bool = False
    symbols: Symbols = "LW"
    also: float | None = None
    """A second level of confidence."""

    @classmethod
    def read(
        cls, values: Mapping[str, str], scenario: Scenario | None, symbols: Symbols = "LW"
    ) -> "Display":
        names = filter(None, [values.get("metric", "L"), values.get("second")])
        try:
            metrics = tuple(dict.fromkeys(read_metric(name, scenario) for name in names))
            also = read_level(values["also"]) if "also" in values else None
        except InputError:  # from damaged settings, or about a station that is gone
            metrics, also = (read_metric("L"),), None
        flags = values.get("show") == "states", values.get("beneath") == "width"
        return cls(metrics, *flags, "log_x" in values, "log_y" in values, symbols, also)


@dataclass(frozen=True)
class _Line:
    """One curve of one metric."""

    name: str
    metric: Metric
    points: list[Point]
    curve: Curve
    color: int | None

    def role(self, alone: Role) -> Role:
        return alone if self.color is None else self.color

    def title(self, part: str) -> str:
        return f"{self.name}, {part}" if self.name else part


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
                sweep.curve(place),
                curves[place] if place < len(curves) else [],
                color if len(pairs) > 1 else None,
            )
            for color, (metric, place) in enumerate(pairs)
        ]
        beneath = [_beneath_figure(sweep, lines, display)] if sweep.grid.simulate else []
        columns.append([_metric_figure(sweep, lines, display), *beneath])
    return columns


def _metric_figure(sweep: Sweep, lines: list[_Line], display: Display) -> Figure:
    series: list[Series] = []
    swept, heights = {float(value) for value in sweep.grid.vary.values}, [0.0]
    for line in lines:
        key = line.metric.key
        x = np.array([value for value, _ in line.curve])
        values = [solution and solution.metrics.get(key) for _, solution in line.curve]
        heights += [v.value for at, v in zip(x, values, strict=True) if v and at in swept]
        for kind, name in (("exact", "theory"), ("approximation", "approximation")):
            y = np.array([v.value if v and v.kind == kind else math.nan for v in values])
            y[np.isinf(y)] = math.nan
            style: Style = "line" if kind == "exact" else "dashed"
            series.append(Series(line.title(name), style, line.role("theory"), x, y, fits=False))
            # A value with no neighbour of its kind, as M/E1/1 among others, makes no line.
            known = np.pad(~np.isnan(y), 1)
            lone = known[1:-1] & ~known[:-2] & ~known[2:]
            series.append(
                Series(line.title(name), "diamonds", line.role("theory"), x[lone], y[lone])
            )
        found = [(point.value, point.row(key).simulation) for point in line.points]
        if display.also:
            rows = [(x, f.estimate, f.low, f.high) for x, f in _at_level(line, display.also)]
            series.insert(
                0,
                _points(
                    line.title(f"{100 * display.also:g}%"), "ranges", line.role("simulation"), rows
                ),
            )
        for sound in (True, False):
            style = "dots" if sound else "rings"
            rows = [
                (x, f.estimate, f.low, f.high) for x, f in found if f and sound != bool(f.caveat)
            ]
            series.append(_points(line.title("simulation"), style, line.role("simulation"), rows))
        marked = [
            (point.value, math.nan, math.nan, math.nan) for point in line.points if point.note
        ]
        series.append(_points(line.title("no steady state"), "crosses", line.role("bad"), marked))
    series = [s for s in series if len(s.x) and (s.style == "crosses" or np.isfinite(s.y).any())]
    metric, unit = lines[0].metric, sweep.grid.base.time_unit
    one = len({line.metric for line in lines}) == 1
    label = (
        metric_label(metric, unit, display.symbols)
        if one
        else with_unit(metric.dimension, metric.unit(unit))
    )
    return Figure(
        metric.name.capitalize() + (f": {metric.part}" if metric.part else "")
        if one
        else " and ".join(line.name for line in lines),
        _across(sweep, display),
        Axis(label, log=display.log_y, include=tuple(heights)),
        tuple(series),
        legend=_legend(sweep, lines, series),
    )


def _legend(sweep: Sweep, lines: list[_Line], series: list[Series]) -> tuple[Key, ...]:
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
    keys = [Key(line.name, "bars", line.role("muted")) for line in lines if several]
    for style, (name, role) in meanings.items():
        if style in used:
            keys.append(Key(name, style, "muted" if several else role))
    return tuple(keys)


def _beneath_figure(sweep: Sweep, lines: list[_Line], display: Display) -> Figure:
    series = []
    for line in lines:
        errors, approximate, widths = [], [], []
        for point in line.points:
            row = point.row(line.metric.key)
            found, theory, error = row.simulation, row.theory, row.error
            if found and (width := found.relative_half_width):
                widths.append((point.value, 100 * width, math.nan, math.nan))
            if found and theory and error is not None and not found.caveat:
                if theory.kind == "exact":
                    ends = (100 * (end / theory.value - 1) for end in (found.low, found.high))
                    errors.append((point.value, 100 * error, *ends))
                else:
                    approximate.append((point.value, 100 * error, math.nan, math.nan))
        name, role = line.title("simulation"), line.role("simulation")
        if display.widths:
            series += [_points(name, style, role, widths) for style in ("dotted", "dots")]
            wider = _at_level(line, display.also) if display.also else []
            rows = [(x, 100 * (f.relative_half_width or 0), math.nan, math.nan) for x, f in wider]
            series += [
                _points(line.title("second level"), s, role, rows) for s in ("dotted", "rings")
            ]
        else:
            series.append(_points(name, "dots", role, errors))
            series.append(
                _points(line.title("approximation"), "diamonds", line.role("theory"), approximate)
            )
    series = [each for each in series if len(each.x)]
    across = _across(sweep, display)
    if display.widths:
        up = Axis("% of estimate", log=display.log_y, include=(0,))
        level = next((p.simulation.confidence for p in sweep.points if p.simulation), 0)
        levels: dict[Style, float] = {"dots": level, "rings": display.also} if display.also else {}
        keys = tuple(Key(f"{100 * x:g}%", style, "muted") for style, x in levels.items())
        return Figure("Relative half-width", across, up, tuple(series), legend=keys)
    if not series:
        why = "It needs a value from theory and a reliable estimate." if sweep.complete else ""
        return Figure("Relative error", message=why)
    names: dict[Style, str] = {"dots": "of simulation", "diamonds": "of approximation"}
    roles: dict[Style, Role] = {
        each.style: each.role if len(lines) == 1 else "muted" for each in series
    }
    legend = tuple(
        Key(name, style, roles[style]) for style, name in names.items() if style in roles
    )
    zero = Series("zero", "dotted", "muted", np.array(across.include), np.zeros(2), readable=False)
    return Figure("Relative error", across, Axis("error (%)"), (zero, *series), legend=legend)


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
        name = ", ".join(
            filter(
                None, [_member(sweep, place), f"{sweep.grid.vary.knob.short} = {point.value:.6g}"]
            )
        )
        series.append(bins.series(f"{name}, theory", "line", color, theory))
        series.append(bins.series(f"{name}, simulation", "dots", color, seen))
        legend.append(Key(name, "bars", color))
    legend += [Key("theory", "line", "muted"), Key("simulation", "dots", "muted")]
    title = "State probabilities" + (
        f" of the first {len(points)} points" if len(stable) > len(points) else ""
    )
    up = Axis("share of time, πₙ", log=display.log_y, include=(0,))
    return Figure(title, bins.axis(), up, tuple(series), legend=tuple(legend))


def _at_level(line: _Line, level: float) -> list[tuple[float, Estimate]]:
    runs = [(point.value, point.simulation) for point in line.points if point.simulation]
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
    return f"{family.knob.short} = {label}" if family.knob.is_numeric else label


def _across(sweep: Sweep, display: Display) -> Axis:
    vary = sweep.grid.vary
    values = [float(value) for value in vary.values]
    label = with_unit(vary.knob.label, vary.knob.unit(sweep.grid.base.time_unit))
    log, whole = display.log_x or vary.log, vary.knob.kind == "count"
    return Axis(label, log=log, whole=whole, include=(min(values), max(values)))
