"""Draws what a server is doing: its ring, its speed, and why it does not work."""

import math

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFontMetricsF, QPainter, QPen
from PySide6.QtWidgets import QWidget

from ...core.engine.scene import Absence, Scene, ServiceInProgress
from ...core.model import Queue
from ..widgets.theme import Colors
from .drawing import CENTRED, SMALLEST_TEXT, round_pen, sized_font, square_around, text_size
from .queue_backdrop import RING_RADIUS, RING_WIDTH

_PHRASES = {"off": "switched off", "setup": "setting up", "vacation": "on vacation"}


def absence_color(absence: Absence, colors: Colors) -> str:
    """Return the colour of an absence: red for a repair, green for a setup, and else grey."""
    return {"repair": colors.bad, "setup": colors.good}.get(absence.kind, colors.muted)


def progress(period: Absence | ServiceInProgress, clock: float) -> float:
    """Return the part of an absence or a service that has passed at `clock`, from 0 to 1."""
    length = period.end - period.start
    return min(max((clock - period.start) / length, 0), 1) if 0 < length < math.inf else 0


def service_progress(service: ServiceInProgress, scene: Scene, clock: float) -> float:
    """Return the part of a service that is done. It stands still during a repair."""
    stops = (each.start for each in scene.absences if each.server == service.server)
    return progress(service, next(stops, clock))


def servers_text(queue: Queue, scene: Scene) -> str:
    """Return what the servers do, such as "2 of 3 busy, 1 in repair" or "on vacation"."""
    kinds = [each.kind for each in scene.absences]
    if kinds and kinds[0] in _PHRASES:
        return _PHRASES[kinds[0]]
    busy = f"{scene.busy:,} of {queue.servers:,}" if queue.servers else f"{scene.busy:,}"
    return f"{busy} busy" + f", {len(kinds)} in repair" * bool(kinds)


def draw_arc(painter: QPainter, ring: QRectF, part: float, pen: QPen) -> None:
    """Draw a part of a ring, clockwise from the top."""
    painter.setPen(pen)
    painter.drawArc(ring, 90 * 16, -round(360 * 16 * part))


def draw_server_marks(
    painter: QPainter,
    widget: QWidget,
    box: QRectF,
    speed: float | None,
    absence: Absence | None,
    clock: float,
    colors: Colors,
) -> None:
    """Draw a server's speed at the foot of its ring, and its absence with how far that has come.

    A repair has a thin ring of its own, since the usual ring belongs to the stopped service.
    """
    side, centre = box.width(), box.center()
    rim = QPointF(0, 0.37 * side)
    if absence:
        color, is_repair = absence_color(absence, colors), absence.kind == "repair"
        radius, width = (0.48, 0.04) if is_repair else (RING_RADIUS, RING_WIDTH)
        ring = square_around(centre, radius * side)
        draw_arc(
            painter,
            ring,
            1,
            QPen(QColor(color), 1, Qt.PenStyle.DashLine)
            if is_repair
            else QPen(QColor(colors.base), width * side / 2),
        )
        draw_arc(painter, ring, progress(absence, clock), round_pen(color, width * side))
        at = centre - rim if is_repair else centre
        _draw_tag(painter, widget, absence.kind, at, side, color, colors.base * is_repair)
    if speed is not None:
        _draw_tag(painter, widget, f"×{speed:.3g}", centre + rim, side, colors.text, colors.base)


def _draw_tag(
    painter: QPainter, widget: QWidget, text: str, at: QPointF, side: float, color: str, fill: str
) -> None:
    """Write a word on a server whose box has this `side`, on a plate if that has a `fill`."""
    font = sized_font(widget, max(side / 7, SMALLEST_TEXT * text_size(widget)))
    size = font.pixelSize()
    plate = QRectF(0, 0, QFontMetricsF(font).horizontalAdvance(text) + size / 2, 1.2 * size)
    plate.moveCenter(at)
    if plate.width() > 1.1 * side:
        return
    painter.setPen(QPen(QColor(color), 0.7))
    if fill:
        painter.setBrush(QColor(fill))
        painter.drawRoundedRect(plate, size / 3, size / 3)
    painter.setFont(font)
    painter.drawText(plate, CENTRED, text)
