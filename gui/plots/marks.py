"""Draws a figure's series and rules. Everything is mapped to pixels here, on any kind of axis,
because pyqtgraph's log mode skips bars and error bars and its bands are slow to update.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen

from ...core.model import Floats
from ..theme import Colors
from .figure import Role, Rule, Series, Style

ToPixels = Callable[[Any], Floats]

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
    painter: QPainter, series: Series, color: QColor, to_x: ToPixels, to_y: ToPixels
) -> None:
    x, y = to_x(series.x), to_y(series.y)
    painter.setRenderHint(QPainter.RenderHint.Antialiasing, series.style not in ("step", "bars"))
    painter.setPen(_pen(color, series.style))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    has_ends = series.low is not None and series.high is not None
    low, high = (to_y(series.low), to_y(series.high)) if has_ends else (y, y)
    if series.style == "band":
        known = np.isfinite(x + low + high)
        edge = np.r_[x[known], x[known][::-1]], np.r_[low[known], high[known][::-1]]
        if known.sum() > 1:
            painter.fillPath(pg.arrayToQPath(*edge), _faded(color, 70))
    elif series.style == "bars":
        left, right = (to_x(series.x + side * 0.42 * series.width) for side in (-1, 1))
        floor, fill = float(to_y(np.zeros(1))[0]), _faded(color, 175)
        for a, b, top in _finite(left, np.maximum(right, left + 1), y):
            painter.fillRect(QRectF(QPointF(a, top), QPointF(b, floor)), fill)
    elif series.style in ("dots", "diamonds"):
        painter.setPen(QPen(color, 1.2))
        for at, bottom, top in _finite(x, low, high) if has_ends else ():
            painter.drawLine(QLineF(at, bottom, at, top))
            for end in (bottom, top):
                painter.drawLine(QLineF(at - 2.5, end, at + 2.5, end))
        radius = 3.0 if len(x) <= 45 else 2.0
        for at, height in _finite(x, y):
            _draw_point(painter, series.style, color, QPointF(at, height), radius)
    elif len(x) > 1:
        if series.style == "step":
            x, y = np.repeat(x, 2)[1:], np.repeat(y, 2)[:-1]
        painter.drawPath(pg.arrayToQPath(x, y, connect="finite"))


def draw_sample(painter: QPainter, style: Style, color: QColor, box: QRectF) -> None:
    """The small picture of a style in a legend."""
    middle = box.center()
    if style in ("bars", "band"):
        patch = QRectF(middle.x() - 6, middle.y() - 5, 12, 10)
        painter.fillRect(patch, _faded(color, 175 if style == "bars" else 70))
    elif style in ("dots", "diamonds"):
        _draw_point(painter, style, color, middle, 3.2)
    else:
        painter.setPen(_pen(color, style))
        painter.drawLine(QLineF(box.left(), middle.y(), box.right(), middle.y()))


def _draw_point(painter: QPainter, style: Style, color: QColor, at: QPointF, radius: float) -> None:
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(color)
    if style == "dots":
        painter.drawEllipse(at, radius, radius)
    else:
        reach = 1.35 * radius
        corners = ((0, -reach), (reach, 0), (0, reach), (-reach, 0))
        painter.drawPolygon([at + QPointF(*corner) for corner in corners])


def _pen(color: QColor, style: Style) -> QPen:
    pen = QPen(color, 1.0 if style == "step" else 1.6, _DASHES.get(style, Qt.PenStyle.SolidLine))
    pen.setJoinStyle(Qt.PenJoinStyle.BevelJoin)
    return pen


def _faded(color: QColor, alpha: int) -> QColor:
    return QColor(color.red(), color.green(), color.blue(), alpha)


def _finite(*columns: Floats) -> list[list[float]]:
    points = np.column_stack(columns)
    return points[np.isfinite(points).all(axis=1)].tolist()
