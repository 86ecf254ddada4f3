"""Descriptions of what a plot shows, free of Qt.

They also supply the CSV rows and the read-out, which is the text of the values under the pointer.
"""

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
"""How a series is drawn. Ticks go along the bottom and crosses along the top, whatever their y.

"hollow" is outlined bars. "band" shades the area from `low` to `high`, and "ranges" shades a narrow
bar from `low` to `high` at each point.
"""


@dataclass(frozen=True)
class Faint:
    """The pale colour of the pinned design at `index`."""

    index: int


Role = Literal["simulation", "theory", "text", "muted", "bad", "good"] | int | Faint
"""The name of a colour of the theme, an index into its `family` of colours, or a faint one."""


_SNAPPING_STYLES = ("dots", "rings", "diamonds")
"""The styles whose markers the read-out prefers when the pointer is near one."""


@dataclass(frozen=True)
class Series:
    """A named set of points, drawn in one style and colour.

    `low` and `high` are the edges of a band, or the ends of the points' error bars.
    """

    name: str
    style: Style
    role: Role
    x: Floats
    y: Floats
    low: Floats | None = None
    high: Floats | None = None
    width: float = 1.0
    """The width of a bar, in the units of x."""
    shift: float = 0.0
    """An offset to the right in the units of x, which sets the series beside another."""
    dodge: float = 0.0
    """A further offset to the right, in pixels."""
    overlap: tuple[int, int] = (0, 1)
    """The index of this series among the series that coincide with it, and their number.

    Coinciding lines are drawn as alternating stripes, and coinciding points nest in each other.
    """
    sets_y_span: bool = True
    """Whether an automatic y span must include every point of the series."""
    is_data: bool = True
    """Whether the read-out and the CSV include the series. False for a mere visual guide."""

    def nearest_x(self, x: float) -> float:
        """Return the x of the point that is nearest to `x`."""
        return float(self.x[np.argmin(np.abs(self.x - x))])

    def text_at(self, x: float) -> str:
        """Return the value and the interval at `x` as text, or an empty text if there is none.

        A solid or dashed line is interpolated between its points, and a step keeps its last value.
        """
        if self.style == "step":
            return _readout_number(
                self.y[max(int(np.searchsorted(self.x, x, side="right")) - 1, 0)]
            )
        index = int(np.argmin(np.abs(self.x - x)))
        if abs(self.x[index] - x) > 1e-9 * abs(x):
            continuous = self.style in ("line", "dashed") and (np.diff(self.x) >= 0).all()
            value = np.interp(x, self.x, self.y, np.nan, np.nan) if continuous else np.nan
            return "" if np.isnan(value) else f"≈ {_readout_number(float(value))}"
        has_value = self.style not in ("band", "ranges", "crosses") and not np.isnan(self.y[index])
        parts = [_readout_number(self.y[index])] if has_value else []
        if self.low is not None and self.high is not None and self.low[index] <= self.high[index]:
            parts.append(
                f"[{_readout_number(self.low[index])}, {_readout_number(self.high[index])}]"
            )
        return " ".join(parts)


@dataclass(frozen=True)
class ReferenceLine:
    """A line across the plot: horizontal at y = `at`, or at x = `at` if `vertical`."""

    name: str
    style: Style
    role: Role
    at: float
    vertical: bool = False


@dataclass(frozen=True)
class Box:
    """A filled rectangle.

    `mark` is written inside if it fits. The read-out shows `description` and `value`.
    """

    x_range: tuple[float, float]
    y_range: tuple[float, float]
    role: Role
    description: str
    value: float | None = None
    opacity: float = 1.0
    mark: str = ""


@dataclass(frozen=True)
class Axis:
    """The label, span and kind of ticks of one axis."""

    label: str = ""
    span: tuple[float, float] | None = None
    """The lowest and highest value shown. With None, the span is fitted to the data."""
    log: bool = False
    integer_ticks: bool = False
    """Whether ticks are at integers only."""
    include: tuple[float, ...] = ()
    """Values that a fitted span must include."""
    names: tuple[str, ...] = ()
    """Labels that replace the numbers of the ticks at 0, 1, 2 …"""

    def name_at(self, value: float) -> str:
        """Return the name that stands for a value, or an empty text if there is none."""
        return self.names[int(value)] if value in range(len(self.names)) else ""


class LegendEntry(NamedTuple):
    """A name in a legend, with the style and colour of the sample beside it."""

    name: str
    style: Style
    role: Role


@dataclass(frozen=True)
class Figure:
    """Everything that one plot shows."""

    title: str
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    series: tuple[Series, ...] = ()
    reference_lines: tuple[ReferenceLine, ...] = ()
    message: str = ""
    """A text across the plot that says why the plot is empty."""
    legend: tuple[LegendEntry, ...] | None = None
    """The legend's entries. With None, every series and reference line is listed."""
    boxes: tuple[Box, ...] = ()
    to_scale: bool = False
    """Whether a unit is equally long on both axes, as on a map."""

    def legend_entries(self) -> list[LegendEntry]:
        """Return the entries of the legend, one for each distinct name."""
        entries = [
            LegendEntry(each.name, each.style, each.role)
            for each in (*self.series, *self.reference_lines)
        ]
        listed = entries if self.legend is None else self.legend
        return list({entry.name: entry for entry in listed}.values())

    def readout(self, x: float, y: float = np.nan, near: tuple[float, float] = (0, 0)) -> str:
        """Return the text to show for the pointer at (x, y).

        Over a box, this is the box's description. Elsewhere it lists the values of the series at
        one x: the x of a marker within the range `near` if there is one, and otherwise the nearest
        x that has a value.
        """
        for box in self.boxes:
            if box.x_range[0] <= x <= box.x_range[1] and box.y_range[0] <= y <= box.y_range[1]:
                return (
                    box.description
                    if box.value is None
                    else f"{box.description}: {_readout_number(box.value)}"
                )
        data_series = [s for s in self.series if len(s.x) and s.is_data and s.style != "ticks"]
        if not data_series:
            return ""
        candidates = [(s.style, x if s.style == "step" else s.nearest_x(x)) for s in data_series]
        points = [
            at for style, at in candidates if style in _SNAPPING_STYLES and near[0] <= at <= near[1]
        ]
        at = min(points or [at for _, at in candidates], key=lambda each: abs(each - x))
        texts = ((each.name, each.text_at(at)) for each in data_series)
        lines = dict.fromkeys(f"  {name}: {text}" for name, text in texts if text)
        return (
            "\n".join([f"{self.x.label}: {self.x.name_at(at) or _readout_number(at)}", *lines])
            if lines
            else ""
        )

    def rows(self) -> Iterator[list[object]]:
        """Yield the CSV rows: a header, and a row for each data point, box and reference line.

        A box's row has its middle as x, its `value` as y, and its x range as low and high.
        """
        yield ["series", self.x.label, self.y.label, "low", "high"]
        for series in (each for each in self.series if each.is_data):
            missing = np.full(len(series.x), np.nan)
            ends = (missing if end is None else end for end in (series.low, series.high))
            for point in zip(series.x, series.y, *ends, strict=True):
                x, *others = map(float, point)
                yield [series.name, self.x.name_at(x) or x, *others]
        for box in self.boxes:
            yield [box.description, sum(box.x_range) / 2, box.value, *box.x_range]
        for reference_line in self.reference_lines:
            yield [
                reference_line.name,
                *(
                    [reference_line.at, None]
                    if reference_line.vertical
                    else [None, reference_line.at]
                ),
                None,
                None,
            ]


def probability_axis(label: str, series: Iterable[Series]) -> Axis:
    """Return a y axis from 0 to a little above the highest bar or point."""
    top = max(float(np.fmax.reduce(each.y, initial=0)) for each in series)
    return Axis(label, (0, 1.12 * (top or 1)))


def bar_height_label(width: float, unit: str | None) -> str:
    """Return the label of a histogram's y axis, which names the width of the bars."""
    return f"fraction per bar of {width:.3g} {unit or ''}".rstrip()


def interval_columns(estimates: Iterable[Estimate]) -> tuple[Floats, Floats, Floats]:
    """Return the point estimates, the lower limits and the upper limits as three arrays."""
    y, low, high = np.array([(x.estimate, x.low, x.high) for x in estimates]).reshape(-1, 3).T
    return y, low, high


def overlaps_of(curves: Sequence[Floats]) -> list[tuple[int, int]]:
    """Return each curve's `Series.overlap`: its index among equal curves, and their number.

    `curves` holds the y values of each curve, in the order of drawing.
    """

    def coincide(a: Floats, b: Floats) -> bool:
        return (
            a.shape == b.shape and np.allclose(a, b, 1e-6, 0, True) and np.isfinite(a).any().item()
        )

    matches = [[curve is other or coincide(curve, other) for other in curves] for curve in curves]
    return [(sum(row[:index]), sum(row)) for index, row in enumerate(matches)]


def theory_reference_lines(
    theory: Value | None, *, vertical: bool = False
) -> tuple[ReferenceLine, ...]:
    """Return a tuple of one line at theory's value, or () if that is missing or infinite."""
    if theory is None or np.isinf(theory.value):
        return ()
    name = "theory" if theory.kind == "exact" else "approx."
    return (ReferenceLine(name, "dashed", "theory", theory.value, vertical),)


def metric_label(metric: Metric, time_unit: str | None, symbols: Symbols) -> str:
    """Return a metric's symbol and unit, as the label of an axis."""
    return with_unit(metric.symbol_in(symbols), metric.unit(time_unit) or metric.dimension)


def _readout_number(value: float) -> str:
    """Format a number for the read-out: integers and large values get no decimals."""
    if np.isnan(value):
        return "–"
    no_decimals = abs(value) < 1e15 and (value == round(value) or abs(value) >= 1e4)
    return f"{value:,.0f}" if no_decimals else number_text(value)
