"""Draws the nodes of a network: a station's line and servers, and the places between them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QColor, QFont, QFontMetricsF, QPainter, QPen

from ...core.engine.scene import Absence, Occupancy
from ...core.model import GeneralNetwork, Network
from ...core.model.disciplines import DISCIPLINES
from ..live.drawing import CENTRED, blend, round_pen, square_around
from ..live.queue_layout import has_wall, line_capacity
from ..live.servers import absence_color, draw_arc, progress
from ..plots.marks import color_of, draw_marker
from ..widgets.theme import Colors

_LONGEST_LINE = 10_000
"""The waiting customers who fill a station's line, if that is unlimited."""
_SMALL = 0.82
"""The size of a badge's text, in sizes of the other text."""


class StationLook(NamedTuple):
    """What the picture of a station takes from a valid model."""

    servers: int | None = 1
    places: int | None = None
    """The most customers in its line, or None if that is unlimited."""
    has_wall: bool = False
    note: str = ""


def station_looks(network: Network) -> dict[str, StationLook]:
    """Return the look of each station."""
    looks = {}
    for index, station in enumerate(network.stations):
        queue = network.queues[index]
        if isinstance(network, GeneralNetwork):
            most = min(station.capacity or math.inf, network.most_at[index])
            busy = 0 if queue.may_idle else station.servers or math.inf
            places = most if DISCIPLINES[station.discipline].shares else max(most - busy, 0)
            places = 0 if not station.servers else None if math.isinf(places) else int(places)
            is_closed_off = most < network.most_at[index]
        else:
            places, is_closed_off = line_capacity(queue), has_wall(queue)
        speeds = " ".join(f"×{speed:.3g}" for speed in station.speeds or ())
        looks[station.name] = StationLook(station.servers, places, is_closed_off, speeds)
    return looks


def line_stripes(line: QRectF, waiting: int, most: int) -> list[QRectF]:
    """Return a stripe for each waiting customer, from the right of a line that holds `most`.

    In a long line the stripes grow thinner, on a log scale, until they merge into one.
    """

    def edge(count: int) -> float:
        share = count / most if most <= 12 else math.log1p(count / 2) / math.log1p(most / 2)
        return line.right() - line.width() * min(share, 1)

    stripes = []
    for index in range(min(waiting, most)):
        right, left = edge(index), edge(index + 1)
        merged = right - left < 2
        left = edge(waiting) if merged else left + min((right - left) / 4, line.height() / 12)
        stripes.append(QRectF(left, line.top(), right - left, line.height()))
        if merged:
            break
    return stripes


class NodePainter:
    """Draws in the boxes of nodes, with text of `size` pixels, which may be too small to write."""

    def __init__(self, font: QFont, size: float, colors: Colors, *, has_text: bool) -> None:
        self.size, self.colors, self.has_text = size, colors, has_text
        self._font, self._small = QFont(font), QFont(font)
        self._font.setPixelSize(max(round(size), 1))
        self._small.setPixelSize(max(round(_SMALL * size), min(round(size), 8), 1))
        self._fonts, self._small_fonts = QFontMetricsF(self._font), QFontMetricsF(self._small)

    def card(self, painter: QPainter, box: QRectF, outline: QPen, fill: QColor) -> None:
        """Draw the box of a node."""
        painter.setPen(outline)
        painter.setBrush(fill)
        painter.drawRoundedRect(box, 0.55 * self.size, 0.55 * self.size)

    def lines(self, painter: QPainter, box: QRectF, first: str, second: str = "") -> None:
        """Write a text in a box, and a smaller one under it. Either may be empty."""
        if not self.has_text:
            return
        shift = 0.52 * self.size * bool(second or not first)
        for text, font, fonts, color, down in (
            (first, self._font, self._fonts, self.colors.text, -shift),
            (second, self._small, self._small_fonts, self.colors.muted, shift),
        ):
            painter.setFont(font)
            painter.setPen(QColor(color))
            if fonts.horizontalAdvance(text) > box.width() - 2:
                text = text.replace(" = ", "=")
            text = fonts.elidedText(text, Qt.TextElideMode.ElideRight, box.width() - 2)
            painter.drawText(box.translated(0, down), CENTRED, text)

    def badge(self, painter: QPainter, box: QRectF, text: str, color: str, *, on_top: bool) -> None:
        """Write a word across the top of a box in white on a colour, or across its bottom."""
        if not (text and self.has_text):
            return
        text = self._small_fonts.elidedText(text, Qt.TextElideMode.ElideRight, 1.1 * box.width())
        area = QRectF(0, 0, self._small_fonts.horizontalAdvance(text) + self.size / 2, self.size)
        area.moveCenter(
            QPointF(box.center().x(), box.top() - self.size / 5 if on_top else box.bottom())
        )
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(color if on_top else self.colors.base))
        painter.drawRoundedRect(area, self.size / 3, self.size / 3)
        painter.setFont(self._small)
        painter.setPen(QColor(self.colors.base if on_top else color))
        painter.drawText(area, CENTRED, text)

    def station(self, painter: QPainter, box: QRectF, look: StationLook) -> None:
        """Draw the walls of a station's line, and the circle of its servers."""
        line, circle = self._parts(box)
        painter.setPen(QPen(QColor(self.colors.muted), max(self.size / 11, 0.6)))
        painter.setBrush(QColor(self.colors.base))
        if look.places == 0:
            middle = line.center().y()
            painter.drawLine(QPointF(line.left(), middle), QPointF(line.right(), middle))
        else:
            walls = [line.topLeft(), line.topRight(), line.bottomRight(), line.bottomLeft()]
            painter.drawPolyline(walls + walls[:1] * look.has_wall)
        painter.drawEllipse(circle)

    def title(self, painter: QPainter, box: QRectF, name: str, present: int | None) -> None:
        """Write a station's name, which is shortened before its number present is."""
        if self.has_text:
            count = "" if present is None else f": {present:,}"
            room = box.width() - self._fonts.horizontalAdvance(count) - self.size / 3
            name = self._fonts.elidedText(name, Qt.TextElideMode.ElideRight, room)
            painter.setFont(self._font)
            painter.setPen(QColor(self.colors.text))
            row = QRectF(box.left(), box.top() + 0.32 * self.size, box.width(), 1.1 * self.size)
            painter.drawText(row, CENTRED, name + count)

    def customers(
        self, painter: QPainter, box: QRectF, look: StationLook, occupancy: Occupancy
    ) -> None:
        """Draw those who wait, and tint the servers by the share that is busy, or is blocked."""
        (line, circle), colors = self._parts(box), self.colors
        fill, margin = QColor(colors.simulation), self.size / 8
        inside = line.adjusted(0, margin, -margin / 2, -margin)
        if look.places != 0:
            waiting = occupancy.present - occupancy.busy
            for stripe in line_stripes(inside, waiting, look.places or _LONGEST_LINE):
                painter.fillRect(stripe, fill)
        if occupancy.busy:
            fill.setAlpha(round(130 * min(occupancy.busy / (look.servers or 1), 1)))
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(fill)
            painter.drawEllipse(circle)
        if occupancy.blocked:
            painter.setBrush(blend(colors.base, colors.bad, 0.5))
            share = occupancy.blocked / (look.servers or occupancy.busy)
            painter.drawPie(circle, 90 * 16, -round(360 * 16 * share))
        if self.has_text:
            busy = f"{occupancy.busy}/{look.servers or '∞'}"
            fits = self._small_fonts.horizontalAdvance(busy) < circle.width()
            painter.setFont(self._small)
            painter.setPen(QColor(colors.text))
            painter.drawText(circle, CENTRED, busy if fits else str(occupancy.busy))
            self._classes(painter, box, occupancy.by_class)

    def absence(
        self, painter: QPainter, box: QRectF, absences: Sequence[Absence], clock: float
    ) -> tuple[str, str]:
        """Draw how far the first of a station's absences has come. Return its name and colour."""
        first = min(absences, key=lambda each: each.end)
        color = absence_color(first, self.colors)
        pen = round_pen(color, self.size / 5)
        draw_arc(painter, self._parts(box)[1], progress(first, clock), pen)
        return first.kind if len(absences) == 1 else f"{len(absences)} in repair", color

    def _parts(self, box: QRectF) -> tuple[QRectF, QRectF]:
        """Return the bounds of a station's line, and of the circle that stands for its servers."""
        size = box.width() / 6.2
        centre = QPointF(box.right() - 1.4 * size, box.top() + 2.4 * size)
        line = QRectF(box.left() + 0.45 * size, centre.y() - 0.62 * size, 3.38 * size, 1.24 * size)
        return line, square_around(centre, 0.97 * size)

    def _classes(self, painter: QPainter, box: QRectF, counts: Sequence[int]) -> None:
        """Write the number of each class that is present after its marker, as far as they fit."""
        texts = {index: f"{count:,}" for index, count in enumerate(counts) if count}
        x, y = box.left() + 0.45 * self.size, box.bottom() - 0.9 * self.size
        for index, text in texts.items():
            width = 0.85 * self.size + self._small_fonts.horizontalAdvance(text)
            if x + width > box.right():
                painter.setPen(QColor(self.colors.muted))
                painter.drawText(QRectF(x - self.size / 8, y, 0, 0), CENTRED, "…")
                return
            draw_marker(
                painter, index, self.colors, QPointF(x + 0.3 * self.size, y), self.size / 3.6
            )
            painter.setPen(color_of(index, self.colors))
            painter.drawText(
                QRectF(x + 0.75 * self.size, y, width - 0.85 * self.size, 0), CENTRED, text
            )
            x += width + 0.3 * self.size
