"""Draws a figure's series and rules. Everything is mapped to pixels here, on any kind of axis,
because pyqtgraph's log mode skips bars and error bars and its bands are slow to update.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from ...core.model import Floats
from ..widgets.theme import Colors
from .figure import Box, Role, Rule, Series, Style

ToPixels = Callable[[Any], Floats]

_POINTS = ("dots", "rings", "diamonds", "ticks", "crosses")
_SHAPES = (
    (),
    ((-0.9, -0.9), (0.9, -0.9), (0.9, 0.9), (-0.9, 0.9)),
    ((0, -1.4), (1.3, 0.9), (-1.3, 0.9)),
    ((0, 1.4), (1.3, -0.9), (-1.3, -0.9)),
    ((1.4, 0), (-0.9, 1.3), (-0.9, -1.3)),
)
"""The corners of a family's points, so that colour is not all that tells them apart."""
_STRIPE = 5.0
_DASHES = {"dashed": Qt.PenStyle.DashLine, "dotted": Qt.PenStyle.DotLine}


def color_of(role: Role, colors: Colors) -> QColor:
    if isinstance(role, int):
        return QColor(colors.family[role % len(colors.family)])
    return QColor(getattr(colors, role))


def draw_rule(painter: QPainter, rule: Rule, color: QColor, at: float, frame: QRectF) -> None:
    painter.setPen(_pen(color, rule.style))
    if rule.upright:
        painter.drawLine(QLineF(at, frame.top(), at, frame.bottom()))
    else:
        painter.drawLine(QLineF(frame.left(), at, frame.right(), at))


def draw_series(
    painter: QPainter, series: Series, color: QColor, to_x: ToPixels, to_y: ToPixels, frame: QRectF
) -> None:
    x, y = to_x(series.x + series.shift) + series.dodge, to_y(series.y)
    painter.setRenderHint(
        QPainter.RenderHint.Antialiasing, series.style not in ("step", "bars", "hollow")
    )
    painter.setPen(_pen(color, series.style, series.turn))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    has_ends = series.low is not None and series.high is not None
    low, high = (to_y(series.low), to_y(series.high)) if has_ends else (y, y)
    if series.style == "band":
        known = np.isfinite(x + low + high)
        edge = np.r_[x[known], x[known][::-1]], np.r_[low[known], high[known][::-1]]
        if known.sum() > 1:
            painter.fillPath(pg.arrayToQPath(*edge), _faded(color, 70))
    elif series.style == "ranges":
        for at, bottom, top in _finite(x, low, high):
            _draw_bar(painter, "band", color, QRectF(at - 5, top, 10, bottom - top))
    elif series.style in ("bars", "hollow"):
        left, right = (
            to_x(series.x + series.shift + side * 0.42 * series.width) for side in (-1, 1)
        )
        floor = float(to_y(np.zeros(1))[0])
        for a, b, top in _finite(left, np.maximum(right, left + 1), y):
            _draw_bar(painter, series.style, color, QRectF(QPointF(a, top), QPointF(b, floor)))
    elif series.style in _POINTS:
        edges = {"ticks": frame.bottom() - 4, "crosses": frame.top() + 7}
        y = np.full(len(x), edges[series.style]) if series.style in edges else y
        painter.setPen(QPen(color, 1.2))
        for at, bottom, top in _finite(x, low, high) if has_ends else ():
            painter.drawLine(QLineF(at, bottom, at, top))
            for end in (bottom, top):
                painter.drawLine(QLineF(at - 2.5, end, at + 2.5, end))
        radius = (3.0 if len(x) <= 45 else 2.0) + (series.turn[1] - 1 - series.turn[0])
        for at, height in _finite(x, y):
            _draw_point(painter, series.style, series.role, color, QPointF(at, height), radius)
    elif len(x) > 1:
        if series.style == "step":
            x, y = np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]
        painter.drawPath(pg.arrayToQPath(x, y, connect="finite"))


def draw_boxes(
    painter: QPainter, boxes: Sequence[Box], colors: Colors, to_x: ToPixels, to_y: ToPixels
) -> None:
    across, up = to_x(np.array([b.across for b in boxes])), to_y(np.array([b.up for b in boxes]))
    fonts = painter.fontMetrics()
    painter.setPen(QColor(colors.base))
    for box, (left, right), (bottom, top) in zip(boxes, across.tolist(), up.tolist(), strict=True):
        area = QRectF(
            left,
            top,
            right - left - 0.7 * (right - left > 4),
            bottom - top - 0.7 * (bottom - top > 4),
        )
        painter.fillRect(area, _faded(color_of(box.role, colors), round(255 * box.shade)))
        if fonts.horizontalAdvance(box.mark) < area.width() and fonts.ascent() <= area.height():
            painter.drawText(
                area, Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip, box.mark
            )


def draw_sample(painter: QPainter, style: Style, role: Role, color: QColor, box: QRectF) -> None:
    """The small picture of a style in a legend."""
    middle = box.center()
    if style in ("bars", "hollow", "band", "ranges"):
        _draw_bar(
            painter,
            "band" if style == "ranges" else style,
            color,
            QRectF(middle.x() - 6, middle.y() - 5, 12, 10),
        )
    elif style in _POINTS:
        _draw_point(painter, style, role, color, middle, 3.4)
    else:
        painter.setPen(_pen(color, style))
        painter.drawLine(QLineF(box.left(), middle.y(), box.right(), middle.y()))


def _draw_bar(painter: QPainter, style: Style, color: QColor, box: QRectF) -> None:
    painter.fillRect(box, _faded(color, {"bars": 175, "band": 70}.get(style, 25)))
    if style == "hollow":
        painter.setPen(QPen(color, 1))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawRect(box)


def _draw_point(
    painter: QPainter, style: Style, role: Role, color: QColor, at: QPointF, radius: float
) -> None:
    filled = style in ("dots", "diamonds")
    painter.setPen(Qt.PenStyle.NoPen if filled else QPen(color, 1.4))
    painter.setBrush(color if filled else Qt.BrushStyle.NoBrush)
    shape = _SHAPES[role % len(_SHAPES)] if isinstance(role, int) else ()
    if style in ("dots", "rings") and shape:
        painter.drawPolygon([at + QPointF(*corner) * radius for corner in shape])
    elif style in ("dots", "rings"):
        painter.drawEllipse(at, radius, radius)
    elif style in ("ticks", "crosses"):
        for lean in (0,) if style == "ticks" else (-4, 4):
            painter.drawLine(QLineF(at - QPointF(lean, 4), at + QPointF(lean, 4)))
    else:
        reach = 1.35 * radius
        corners = ((0, -reach), (reach, 0), (0, reach), (-reach, 0))
        painter.drawPolygon([at + QPointF(*corner) for corner in corners])


def _pen(color: QColor, style: Style, turn: tuple[int, int] = (0, 1)) -> QPen:
    pen = QPen(color, 1.0 if style == "step" else 1.6, _DASHES.get(style, Qt.PenStyle.SolidLine))
    place, count = turn
    if count > 1:  # stripes, in units of the pen's width; solid ones leave no gap
        stripe = _STRIPE if style == "line" else 0.6 * _STRIPE
        pen.setWidthF(2.2)
        pen.setCapStyle(Qt.PenCapStyle.FlatCap)
        pen.setDashPattern([stripe, count * _STRIPE - stripe])
        pen.setDashOffset((count - place) * _STRIPE)
    pen.setJoinStyle(Qt.PenJoinStyle.BevelJoin)
    return pen


def _faded(color: QColor, alpha: int) -> QColor:
    return QColor(color.red(), color.green(), color.blue(), alpha)


def _finite(*columns: Floats) -> list[list[float]]:
    points = np.column_stack(columns)
    return points[np.isfinite(points).all(axis=1)].tolist()
