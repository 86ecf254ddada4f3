"""Draws a figure's series, boxes and reference lines with a QPainter.

Values are mapped to pixels by our own code on every kind of axis, because pyqtgraph's log mode
skips bars and error bars, and its bands are slow to update.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from ...core.model import Floats
from ..widgets.theme import Colors
from .figure import Box, Faint, ReferenceLine, Role, Series, Style

ToPixels = Callable[[Any], Floats]

_POINT_STYLES = ("dots", "rings", "diamonds", "ticks", "crosses")
_SHAPES = (
    (),
    ((-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)),
    ((0, -1.4), (1.3, 0.9), (-1.3, 0.9)),
    ((0, 1.4), (1.3, -0.9), (-1.3, -0.9)),
    ((1.4, 0), (-0.9, 1.3), (-0.9, -1.3)),
)
"""The corners of the marker for each numbered role, so that shape as well as colour tells series
apart. No corners means a circle.
"""
_STRIPE_LENGTH = 5.0
"""The length in pen widths of one stripe, where coinciding lines are drawn in alternation."""
_DASHES = {"dashed": Qt.PenStyle.DashLine, "dotted": Qt.PenStyle.DotLine}


def color_of(role: Role, colors: Colors) -> QColor:
    """Return the colour that a role has in a theme."""
    if isinstance(role, Faint):
        return _with_alpha(color_of(role.index, colors), 140)
    if isinstance(role, int):
        return QColor(colors.family[role % len(colors.family)])
    return QColor(getattr(colors, role))


def draw_reference_line(
    painter: QPainter, reference_line: ReferenceLine, color: QColor, at: float, frame: QRectF
) -> None:
    """Draw a reference line across `frame`, at the pixel coordinate `at`."""
    painter.setPen(_pen(color, reference_line.style))
    if reference_line.vertical:
        painter.drawLine(QLineF(at, frame.top(), at, frame.bottom()))
    else:
        painter.drawLine(QLineF(frame.left(), at, frame.right(), at))


def draw_series(
    painter: QPainter, series: Series, color: QColor, to_x: ToPixels, to_y: ToPixels, frame: QRectF
) -> None:
    """Draw a series in its style. `to_x` and `to_y` map values to pixels inside `frame`."""
    x, y = to_x(series.x + series.shift) + series.dodge, to_y(series.y)
    painter.setRenderHint(
        QPainter.RenderHint.Antialiasing, series.style not in ("step", "bars", "hollow")
    )
    painter.setPen(_pen(color, series.style, series.overlap))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    has_interval = series.low is not None and series.high is not None
    low, high = (to_y(series.low), to_y(series.high)) if has_interval else (y, y)
    if series.style == "band":
        known = np.isfinite(x + low + high)
        edge = np.r_[x[known], x[known][::-1]], np.r_[low[known], high[known][::-1]]
        if known.sum() > 1:
            painter.fillPath(pg.arrayToQPath(*edge), _with_alpha(color, 70))
    elif series.style == "ranges":
        for at, bottom, top in _finite_rows(x, low, high):
            _draw_bar(painter, "band", color, QRectF(at - 5, top, 10, bottom - top))
    elif series.style in ("bars", "hollow"):
        left, right = (
            to_x(series.x + series.shift + side * 0.42 * series.width) for side in (-1, 1)
        )
        baseline = float(to_y(np.zeros(1))[0])
        for a, b, top in _finite_rows(left, np.maximum(right, left + 1), y):
            _draw_bar(painter, series.style, color, QRectF(QPointF(a, top), QPointF(b, baseline)))
    elif series.style in _POINT_STYLES:
        edges = {"ticks": frame.bottom() - 4, "crosses": frame.top() + 7}
        y = np.full(len(x), edges[series.style]) if series.style in edges else y
        painter.setPen(QPen(color, 1.2))
        for at, bottom, top in _finite_rows(x, low, high) if has_interval else ():
            painter.drawLine(QLineF(at, bottom, at, top))
            for end in (bottom, top):
                painter.drawLine(QLineF(at - 2.5, end, at + 2.5, end))
        radius = (3.0 if len(x) <= 45 else 2.0) + (series.overlap[1] - 1 - series.overlap[0])
        for at, height in _finite_rows(x, y):
            _draw_point(painter, series.style, series.role, color, QPointF(at, height), radius)
    elif len(x) > 1:
        if series.style == "step":
            x, y = np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]
        painter.drawPath(pg.arrayToQPath(x, y, connect="finite"))


def draw_boxes(
    painter: QPainter, boxes: Sequence[Box], colors: Colors, to_x: ToPixels, to_y: ToPixels
) -> None:
    """Fill each box, and write its `mark` inside if the text fits."""
    x_pixels, y_pixels = (
        to_x(np.array([b.x_range for b in boxes])),
        to_y(np.array([b.y_range for b in boxes])),
    )
    fonts = painter.fontMetrics()
    painter.setPen(QColor(colors.base))
    for box, (left, right), (bottom, top) in zip(
        boxes, x_pixels.tolist(), y_pixels.tolist(), strict=True
    ):
        area = QRectF(
            left,
            top,
            right - left - 0.7 * (right - left > 4),
            bottom - top - 0.7 * (bottom - top > 4),
        )
        painter.fillRect(area, _with_alpha(color_of(box.role, colors), round(255 * box.opacity)))
        if fonts.horizontalAdvance(box.mark) < area.width() and fonts.ascent() <= area.height():
            painter.drawText(
                area, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, box.mark
            )


def draw_marker(painter: QPainter, role: Role, colors: Colors, at: QPointF, radius: float) -> None:
    """Draw a filled marker in the colour and the shape of a role."""
    _draw_point(painter, "dots", role, color_of(role, colors), at, radius)


def generate_sample(
    painter: QPainter, style: Style, role: Role, color: QColor, box: QRectF
) -> None:
    """Draw the small sample of a style that stands beside a name in the legend."""
    middle = box.center()
    if style in ("bars", "hollow", "band", "ranges"):
        _draw_bar(
            painter,
            "band" if style == "ranges" else style,
            color,
            QRectF(middle.x() - 6, middle.y() - 5, 12, 10),
        )
    elif style in _POINT_STYLES:
        _draw_point(painter, style, role, color, middle, 3.4)
    else:
        painter.setPen(_pen(color, style))
        painter.drawLine(QLineF(box.left(), middle.y(), box.right(), middle.y()))


def _draw_bar(painter: QPainter, style: Style, color: QColor, box: QRectF) -> None:
    """Fill `box` in a tint that depends on the style, and outline it if that is "hollow"."""
    painter.fillRect(box, _with_alpha(color, {"bars": 175, "band": 70}.get(style, 25)))
    if style == "hollow":
        painter.setPen(QPen(color, 1))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(box)


def _draw_point(
    painter: QPainter, style: Style, role: Role, color: QColor, at: QPointF, radius: float
) -> None:
    """Draw one marker, centred on `at`."""
    filled = style in ("dots", "diamonds")
    painter.setPen(Qt.PenStyle.NoPen if filled else QPen(color, 1.4))
    painter.setBrush(color if filled else Qt.BrushStyle.NoBrush)
    shape = _SHAPES[role % len(_SHAPES)] if isinstance(role, int) else ()
    if style in ("dots", "rings") and shape:
        painter.drawPolygon([at + QPointF(*corner) * radius for corner in shape])
    elif style in ("dots", "rings"):
        painter.drawEllipse(at, radius, radius)
    elif style in ("ticks", "crosses"):
        for slant in (0,) if style == "ticks" else (-4, 4):
            painter.drawLine(QLineF(at - QPointF(slant, 4), at + QPointF(slant, 4)))
    else:
        half_diagonal = 1.35 * radius
        corners = ((0, -half_diagonal), (half_diagonal, 0), (0, half_diagonal), (-half_diagonal, 0))
        painter.drawPolygon([at + QPointF(*corner) for corner in corners])


def _pen(color: QColor, style: Style, overlap: tuple[int, int] = (0, 1)) -> QPen:
    """Return the pen for a line. Coinciding lines get stripes that alternate with each other."""
    pen = QPen(color, 1.0 if style == "step" else 1.6, _DASHES.get(style, Qt.PenStyle.SolidLine))
    index, count = overlap
    if count > 1:  # lengths are in pen widths; the stripes of solid lines leave no space
        stripe = _STRIPE_LENGTH if style == "line" else 0.6 * _STRIPE_LENGTH
        pen.setWidthF(2.2)
        pen.setCapStyle(Qt.PenCapStyle.FlatCap)
        pen.setDashPattern([stripe, count * _STRIPE_LENGTH - stripe])
        pen.setDashOffset((count - index) * _STRIPE_LENGTH)
    pen.setJoinStyle(Qt.PenJoinStyle.BevelJoin)
    return pen


def _with_alpha(color: QColor, alpha: int) -> QColor:
    """Return the colour with the opacity `alpha`, from 0 to 255."""
    return QColor(color.red(), color.green(), color.blue(), alpha)


def _finite_rows(*columns: Floats) -> list[list[float]]:
    """Return the rows of the given columns in which every value is finite."""
    points = np.column_stack(columns)
    return points[np.isfinite(points).all(axis=1)].tolist()
