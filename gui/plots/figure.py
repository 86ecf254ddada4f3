"""What a plot shows, with no Qt in it. The read-out and the CSV export come from here too."""

import csv
import io
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from ...core.model import Floats
from ...core.model.formatting import cell_text, number_text

Style = Literal["line", "dashed", "dotted", "step", "bars", "band", "dots", "diamonds"]
Role = Literal["simulation", "theory", "muted", "bad", "good"] | int
"""A colour of the theme, or a place in its family of colours."""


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
    in_legend: bool = True


@dataclass(frozen=True)
class Rule:
    """A line across the whole plot, at a y, or at an x if `upright`. It does not move the axes."""

    name: str
    style: Style
    role: Role
    at: float
    upright: bool = False


@dataclass(frozen=True)
class Axis:
    label: str = ""
    span: tuple[float, float] | None = None
    """None fits the data."""
    log: bool = False
    whole: bool = False
    """Ticks at whole numbers only."""


@dataclass(frozen=True)
class Figure:
    title: str
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    series: tuple[Series, ...] = ()
    rules: tuple[Rule, ...] = ()
    message: str = ""
    """Written across the plot, to say why it is empty."""

    def readout(self, x: float) -> str:
        """Each series' value at or nearest to `x`."""
        lines: list[str] = []
        for series in self.series:
            if not len(series.x):
                continue
            if series.style == "step":
                place = max(int(np.searchsorted(series.x, x, side="right")) - 1, 0)
            else:
                place = int(np.argmin(np.abs(series.x - x)))
            at = x if series.style == "step" else float(series.x[place])
            value = "" if series.style == "band" else _short(series.y[place])
            if series.low is not None and series.high is not None:
                ends = series.low[place], series.high[place]
                value += f" [{_short(ends[0])}, {_short(ends[1])}]" if ends[0] <= ends[1] else ""
            if value:
                heading = f"{self.x.label}: {_short(at)}"
                lines += [heading] * (heading not in lines) + [f"  {series.name}: {value.strip()}"]
        return "\n".join(lines)

    def to_csv(self) -> str:
        """One row for each point drawn, and one for each rule."""
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(map(cell_text, ["series", self.x.label, self.y.label, "low", "high"]))
        for series in self.series:
            none = np.full(len(series.x), np.nan)
            ends = (none if end is None else end for end in (series.low, series.high))
            for point in zip(series.x, series.y, *ends, strict=True):
                writer.writerow(map(cell_text, [series.name, *map(float, point)]))
        for rule in self.rules:
            place = [rule.at, None] if rule.upright else [None, rule.at]
            writer.writerow(map(cell_text, [rule.name, *place, None, None]))
        return text.getvalue()


def with_unit(label: str, unit: str | None) -> str:
    return f"{label} ({unit})" if unit else label


def _short(value: float) -> str:
    if np.isnan(value):
        return "–"
    whole = abs(value) < 1e15 and (value == round(value) or abs(value) >= 1e4)
    return f"{value:,.0f}" if whole else number_text(value)
