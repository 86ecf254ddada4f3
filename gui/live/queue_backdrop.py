"""Draws the parts of a queue's picture that do not move, and the gauges that stand for many."""

import math

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen

from ...core.model import Queue
from ..widgets.theme import Colors
from .drawing import CENTRED, blend, draw_arrow, path_through, round_pen, square_around
from .queue_layout import DOT_SIZE, Crowd, QueueLayout, grid_cells, has_wall, line_capacity

GAUGE_DOTS = 100
"""The most dots in a gauge. With more servers or sources, a dot stands for a percent of them."""
RING_RADIUS, RING_WIDTH = 0.4, 0.1
"""The size of a server's ring, as fractions of the side of the server's box."""


def draw_backdrop(painter: QPainter, layout: QueueLayout, queue: Queue, colors: Colors) -> None:
    """Draw the arrows, the empty waiting line and the empty rings of the servers."""
    hall, pitch, middle = layout.hall, layout.pitch, layout.entrance.y()
    arrow = hall.left() - layout.entrance.x()
    painter.setPen(round_pen(colors.muted, max(arrow / 28, 1.2)))
    for start in (layout.entrance.x(), layout.exit.x() - 0.8 * arrow):
        line = path_through(QPointF(start, middle), QPointF(start + 0.8 * arrow, middle))
        draw_arrow(painter, line, arrow / 5)
    if layout.batch_label:
        font = painter.font()
        font.setPixelSize(max(round(arrow / max(len(layout.batch_label) * 0.7, 3)), 1))
        painter.setFont(font)
        above = QPointF(layout.entrance.x() + 0.4 * arrow, middle - 0.35 * arrow)
        painter.drawText(square_around(above, 1), CENTRED, layout.batch_label)
    if layout.places:
        _draw_line(painter, layout, queue, colors)
    painter.setBrush(Qt.BrushStyle.NoBrush)
    for box in layout.server_boxes:
        painter.setPen(QPen(blend(colors.base, colors.line, 0.7), RING_WIDTH * box.width()))
        painter.drawEllipse(square_around(box.center(), RING_RADIUS * box.width()))
    if not (layout.server_boxes or queue.rule.shares):
        painter.setPen(QPen(QColor(colors.line), 1))
        painter.drawRoundedRect(layout.service_area, pitch / 5, pitch / 5)


def _draw_line(painter: QPainter, layout: QueueLayout, queue: Queue, colors: Colors) -> None:
    """Draw the floor of the waiting line, the ropes that it winds around, and the way on."""
    hall, pitch, places = layout.hall, layout.pitch, layout.places
    head = QPointF(hall.right(), places[0].y())
    door = QPointF(layout.service_area.left(), layout.exit.y())
    bend = QPointF((door.x() - head.x()) / 2, 0)
    way = QPainterPath(head)
    way.cubicTo(head + bend, door - bend, door)
    painter.strokePath(way, round_pen(colors.line, max(pitch / 20, 1.2)))
    painter.setPen(QPen(QColor(colors.muted), 1.2) if has_wall(queue) else Qt.PenStyle.NoPen)
    painter.setBrush(QColor(colors.window))
    painter.drawRoundedRect(hall.adjusted(-2, -1, 2, 1), pitch / 3, pitch / 3)
    painter.setPen(round_pen(colors.line, max(pitch / 30, 1)))
    levels = sorted({place.y() for place in places})
    left = min(place.x() for place in places) - pitch / 2
    for row in range(1, len(levels)):
        y = hall.top() + row * (levels[1] - levels[0])
        ends = (left + pitch, hall.right()) if row % 2 else (left, hall.right() - pitch)
        painter.drawLine(QLineF(ends[0], y, ends[1], y))
    if len(places) == line_capacity(queue):
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.setPen(QPen(QColor(colors.line), 1, Qt.PenStyle.DashLine))
        for place in places:
            painter.drawEllipse(square_around(place, layout.radius - 1))
    else:
        painter.setPen(round_pen(colors.line, pitch / 8))
        painter.drawPoints(list(places))


def draw_crowd(painter: QPainter, crowd: Crowd, color: QColor) -> None:
    """Draw every dot of a full crowd."""
    for column in crowd.columns:
        painter.setPen(round_pen(color, DOT_SIZE * column.width()))
        painter.drawPoints(crowd.dots_of(column))


def draw_gauge(
    painter: QPainter, room: QRectF, count: int, total: float, lit: QColor, colors: Colors
) -> None:
    """Draw a grid of dots in which the share `count` / `total` is lit.

    A grid is full only if the count is, and empty only for a count of 0.
    """
    cells = grid_cells(min(math.ceil(total), GAUGE_DOTS), room, room.width() / 2)
    shown = min(max(int(count * len(cells) / total + 1e-9), count > 0), len(cells))
    for color, part in (
        (lit, cells[:shown]),
        (blend(colors.base, colors.line, 0.6), cells[shown:]),
    ):
        painter.setPen(round_pen(color, 0.75 * cells[0].width()))
        painter.drawPoints([cell.center() for cell in part])
