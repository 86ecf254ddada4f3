"""Draws what a server is doing: its ring, its speed, and why it does not work."""

import math

from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter, QPen
from PySide6.QtWidgets import QWidget

from ...core.engine.scene import Absence, Scene, ServiceInProgress
from ...core.model import Queue
from ..widgets.theme import Colors
from .drawing import CENTRED, SMALLEST_TEXT, blend, round_pen, sized_font, square_around, text_size
from .queue_backdrop import RING_RADIUS, RING_WIDTH
from .queue_layout import NOTE_WIDTH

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
    if kinds and queue.servers == 1:
        return "in repair"
    busy = f"{scene.busy:,} of {queue.servers:,}" if queue.servers else f"{scene.busy:,}"
    return f"{busy} busy" + f", {len(kinds)} in repair" * bool(kinds)


def draw_arc(painter: QPainter, ring: QRectF, part: float, pen: QPen) -> None:
    """Draw a part of a ring, clockwise from the top."""
    painter.setPen(pen)
    painter.drawArc(ring, 90 * 16, -round(360 * 16 * part))


def draw_absence(
    painter: QPainter, widget: QWidget, box: QRectF, absence: Absence, clock: float, colors: Colors
) -> None:
    """Draw how far a server's absence has come, and name it inside the ring if that is empty.

    A repair has a thin ring of its own, since the usual ring belongs to the stopped service.
    """
    side, color = box.width(), absence_color(absence, colors)
    radius, width = (0.475, 0.05) if absence.kind == "repair" else (RING_RADIUS, RING_WIDTH)
    ring = square_around(box.center(), radius * side)
    track = blend(colors.base, color, 0.3) if absence.kind == "repair" else QColor(colors.base)
    draw_arc(painter, ring, 1, QPen(track, width * side * (1 if absence.kind == "repair" else 0.6)))
    draw_arc(painter, ring, progress(absence, clock), round_pen(color, width * side))
    painter.setFont(sized_font(widget, max(side / 7, SMALLEST_TEXT * text_size(widget))))
    if (
        absence.kind != "repair"
        and painter.fontMetrics().horizontalAdvance(absence.kind) < 0.8 * side
    ):
        painter.drawText(box, CENTRED, absence.kind)


def draw_server_note(
    painter: QPainter,
    widget: QWidget,
    room: QRectF,
    speed: float | None,
    colors: Colors,
    *,
    in_repair: bool,
) -> None:
    """Write a server's speed, and whether it is under repair, in the room beside its ring."""
    lines = [] if speed is None else [(f"×{speed:.3g}", colors.text)]
    lines += [("repair", colors.bad)] * in_repair
    size = room.width() / NOTE_WIDTH
    lines = lines[: max(int(room.height() / size), 1)]
    painter.setFont(sized_font(widget, size))
    for index, (text, color) in enumerate(lines):
        painter.setPen(QColor(color))
        line = room.translated(size / 5, 1.1 * size * (index - (len(lines) - 1) / 2))
        painter.drawText(line, Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextDontClip, text)
