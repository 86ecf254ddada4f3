"""What a plot shows, with no Qt in it. The read-out and the CSV export come from here too."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from ...core import Estimate
from ...core.base.formatting import number_text, with_unit
from ...core.model import Floats, Metric
from ...core.model.metrics import Symbols
from ...theory import Value

Style = Literal[
    "line",
    "dashed",
    "dotted",
    "step",
    "bars",
    "hollow",
    "band",
    "ranges",
    "dots",
    "rings",
    "diamonds",
    "ticks",
    "crosses",
]
"""Ticks stand on the plot's floor and crosses under its ceiling, whatever their y."""
Role = Literal["simulation", "theory", "text", "muted", "bad", "good"] | int
"""A colour of the theme, or a place in its family of colours."""


_MARKED = ("dots", "rings", "diamonds")


@dataclass(frozen=True)
class Series:
    """`low` and `high` are the edges of a band, or the error bars of points."""

    name: str
    style: Style
    role: Role
    x: Floats
    y: Floats
    low: Floats | None = None
    high: Floats | None = None
    width: float = 1.0
    """Of a bar."""
    shift: float = 0.0
    """Drawn this far to the right, to stand beside another."""
    dodge: float = 0.0
    """And this many pixels."""
    turn: tuple[int, int] = (0, 1)
    """Its place among so many that coincide. Their lines take turns, and their points nest."""
    fits: bool = True
    """Whether the y axis makes room for all of it."""
    readable: bool = True
    """Whether it is data, for the read-out and the CSV, or only a guide for the eye."""

    def nearest(self, x: float) -> float:
        return float(self.x[np.argmin(np.abs(self.x - x))])

    def text_at(self, x: float) -> str:
        """Its value and its interval; empty if it has none there. A line has one all along."""
        if self.style == "step":
            return _short(self.y[max(int(np.searchsorted(self.x, x, side="right")) - 1, 0)])
        place = int(np.argmin(np.abs(self.x - x)))
        if abs(self.x[place] - x) > 1e-9 * abs(x):
            runs_on = self.style in ("line", "dashed") and (np.diff(self.x) >= 0).all()
            value = np.interp(x, self.x, self.y, np.nan, np.nan) if runs_on else np.nan
            return "" if np.isnan(value) else f"≈ {_short(float(value))}"
        valued = self.style not in ("band", "ranges", "crosses") and not np.isnan(self.y[place])
        parts = [_short(self.y[place])] if valued else []
        if self.low is not None and self.high is not None and self.low[place] <= self.high[place]:
            parts.append(f"[{_short(self.low[place])}, {_short(self.high[place])}]")
        return " ".join(parts)


@dataclass(frozen=True)
class Rule:
    """A line across the whole plot, at a y, or at an x if `upright`."""

    name: str
    style: Style
    role: Role
    at: float
    upright: bool = False


@dataclass(frozen=True)
class Box:
    """A filled rectangle. `mark` is written in it if there is room, and `says` is its read-out."""

    across: tuple[float, float]
    up: tuple[float, float]
    role: Role
    says: str
    value: float | None = None
    shade: float = 1.0
    mark: str = ""


@dataclass(frozen=True)
class Axis:
    label: str = ""
    span: tuple[float, float] | None = None
    """None fits the data."""
    log: bool = False
    whole: bool = False
    """Ticks at whole numbers only."""
    include: tuple[float, ...] = ()
    """Values that a fitted span must reach."""
    names: tuple[str, ...] = ()
    """In place of numbers, for the ticks at 0, 1, 2 …"""


class LegendEntry(NamedTuple):
    """An entry of a legend."""

    name: str
    style: Style
    role: Role


@dataclass(frozen=True)
class Figure:
    title: str
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    series: tuple[Series, ...] = ()
    rules: tuple[Rule, ...] = ()
    message: str = ""
    """Written across the plot, to say why it is empty."""
    legend: tuple[LegendEntry, ...] | None = None
    """None lists every series and rule."""
    boxes: tuple[Box, ...] = ()
    to_scale: bool = False
    """Whether a unit is as long on both axes, as on a map."""

    def keys(self) -> list[LegendEntry]:
        drawn = [
            LegendEntry(each.name, each.style, each.role) for each in (*self.series, *self.rules)
        ]
        return list(
            {key.name: key for key in (drawn if self.legend is None else self.legend)}.values()
        )

    def readout(self, x: float, y: float = np.nan, near: tuple[float, float] = (0, 0)) -> str:
        """The box at that point, or else the values at one x: that of a marked point `near` it,
        if there is one, and otherwise the nearest that has any.
        """
        for box in self.boxes:
            if box.across[0] <= x <= box.across[1] and box.up[0] <= y <= box.up[1]:
                return box.says if box.value is None else f"{box.says}: {_short(box.value)}"
        readable = [s for s in self.series if len(s.x) and s.readable and s.style != "ticks"]
        if not readable:
            return ""
        nearest = [(s.style, x if s.style == "step" else s.nearest(x)) for s in readable]
        points = [at for style, at in nearest if style in _MARKED and near[0] <= at <= near[1]]
        at = min(points or [at for _, at in nearest], key=lambda each: abs(each - x))
        texts = ((each.name, each.text_at(at)) for each in readable)
        lines = dict.fromkeys(f"  {name}: {text}" for name, text in texts if text)
        return "\n".join([f"{self.x.label}: {_short(at)}", *lines]) if lines else ""

    def rows(self) -> Iterator[list[object]]:
        """A header, and then one row for each point drawn and for each rule."""
        yield ["series", self.x.label, self.y.label, "low", "high"]
        for series in (each for each in self.series if each.readable):
            none = np.full(len(series.x), np.nan)
            ends = (none if end is None else end for end in (series.low, series.high))
            for point in zip(series.x, series.y, *ends, strict=True):
                yield [series.name, *map(float, point)]
        for box in self.boxes:
            yield [box.says, sum(box.across) / 2, box.value, *box.across]
        for rule in self.rules:
            yield [rule.name, *([rule.at, None] if rule.upright else [None, rule.at]), None, None]


def share_axis(label: str, series: Iterable[Series]) -> Axis:
    """From 0 to a little over the highest bar or point."""
    top = max(float(np.fmax.reduce(each.y, initial=0)) for each in series)
    return Axis(label, (0, 1.12 * (top or 1)))


def per_bar(width: float, unit: str | None) -> str:
    """The label of a histogram's heights."""
    return f"share per bar of {width:.3g} {unit or ''}".rstrip()


def interval_columns(found: Iterable[Estimate]) -> tuple[Floats, Floats, Floats]:
    y, low, high = np.array([(x.estimate, x.low, x.high) for x in found]).reshape(-1, 3).T
    return y, low, high


def turns_of(curves: Sequence[Floats]) -> list[tuple[int, int]]:
    """The `turn` of each of these curves, which are drawn in this order."""

    def same(a: Floats, b: Floats) -> bool:
        return (
            a.shape == b.shape and np.allclose(a, b, 1e-6, 0, True) and np.isfinite(a).any().item()
        )

    twins = [[own is other or same(own, other) for other in curves] for own in curves]
    return [(sum(row[:place]), sum(row)) for place, row in enumerate(twins)]


def theory_rules(theory: Value | None, *, upright: bool = False) -> tuple[Rule, ...]:
    """A line at a value of theory, if there is a finite one."""
    if theory is None or np.isinf(theory.value):
        return ()
    name = "theory" if theory.kind == "exact" else "approx."
    return (Rule(name, "dashed", "theory", theory.value, upright),)


def metric_label(metric: Metric, time_unit: str | None, symbols: Symbols) -> str:
    return with_unit(metric.symbol_in(symbols), metric.unit(time_unit) or metric.dimension)


def _short(value: float) -> str:
    if np.isnan(value):
        return "–"
    whole = abs(value) < 1e15 and (value == round(value) or abs(value) >= 1e4)
    return f"{value:,.0f}" if whole else number_text(value)
