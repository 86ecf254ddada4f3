"""The animated diagram of a network."""

import math
import time
from collections import Counter
from typing import NamedTuple

from PySide6.QtCore import QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QColor,
    QHideEvent,
    QMouseEvent,
    QPainter,
    QPainterPath,
    QPaintEvent,
    QPen,
    QResizeEvent,
)
from PySide6.QtWidgets import QWidget

from ...core.engine.scene import Absence, Occupancy, Scene
from ...core.model import Network
from ...core.model.nodes import Node
from ..widgets.theme import Colors, colors_of
from .drawing import (
    CENTRED,
    SMALLEST_TEXT,
    Caption,
    Layer,
    draw_arrow,
    draw_captions,
    path_through,
    round_pen,
    sized_font,
    square_around,
    text_size,
)
from .event_list import ARRIVAL_KINDS
from .network_layout import Diagram, station_columns
from .queue_layout import has_wall, line_capacity
from .servers import absence_color, draw_arc, progress

_TRIP_SECONDS = 0.35
"""The real time of a trip, in which one dot travels along one route."""
_BATCH_SPACING = 0.12
"""The part of a route between the dots of one batch."""
_MAX_TRIPS = 60
"""The most dots that move at once. The oldest are dropped."""
_MAX_ROUTES_WITHOUT_FADING = 12
"""With more routes than this, those that do not touch the selected station are faint."""
_LONGEST_LINE = 10_000
"""The waiting customers who fill a station's line, if that is unlimited."""


class _Trip(NamedTuple):
    """A dot on its way along `path`. An `unserved` customer was lost or has abandoned."""

    path: QPainterPath
    started: float
    unserved: bool = False

    def progress(self, now: float) -> float:
        """Return the part of the way that lies behind the dot at the real time `now`."""
        return (now - self.started) / (_TRIP_SECONDS * (2 if self.unserved else 1))


class NetworkPicture(QWidget):
    """Draws each station as a waiting line and its servers, and moving customers as dots."""

    station_clicked = Signal(int)

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Diagram of the network")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.selected_station = 0
        """The index of the station that is being edited, which is highlighted."""
        self.diagram: Diagram | None = None
        self._network: Network | None = None
        self._scene: Scene | None = None
        self._trips: list[_Trip] = []
        self._scale, self._clock = 1.0, 0.0
        self._routes = Layer(self)
        self._timer = QTimer(self, interval=16)
        self._timer.timeout.connect(self._advance_trips)

    def show_run(
        self,
        network: Network | None,
        scene: Scene | None,
        animate: bool,
        clock: float | None = None,
    ) -> None:
        """Show `scene` at the time `clock`. With `animate`, a dot travels for each new move."""
        self._clock = self._clock if clock is None else clock
        if network is not self._network:
            self._network = network
            self._fit_diagram()
        if not (animate and scene and self.isVisible()):
            self._trips = []
        elif self._scene:
            self._start_trips(scene, self._scene.recent[-1].time if self._scene.recent else -1)
        self._scene = scene
        counts = zip(network.parts, scene.stations, strict=True) if network and scene else ()
        self.setAccessibleDescription(
            ", ".join(f"{name} {occupancy.present}" for name, occupancy in counts)
        )
        self._advance_trips()

    def hideEvent(self, event: QHideEvent) -> None:
        """Drop the moving dots, which stops the timer."""
        self.show_run(self._network, self._scene, animate=False)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_diagram()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        """Emit `station_clicked` with the index of the station under the pointer, if any."""
        for index, box in enumerate(self.diagram.boxes if self.diagram else ()):
            if box.contains(event.position()):
                self.station_clicked.emit(index)

    @property
    def _caption_size(self) -> float:
        return max(text_size(self), min(self.height() / 18, self.width() / 42))

    def _fit_diagram(self) -> None:
        """Lay out the network at the largest scale at which its columns and rows have room."""
        size, self.diagram = self._caption_size, None
        if self._network:
            area = QRectF(self.rect()).adjusted(4, size / 2, -4, -1.7 * size)
            columns = station_columns(self._network)
            room = area.width() / (135 * len(columns)), area.height() / 80 / max(map(len, columns))
            self._scale = max(min(room), text_size(self) / 12)
            self.diagram = Diagram.fit(self._network, area, self._scale)

    def _start_trips(self, scene: Scene, after: float) -> None:
        """Start a dot for each customer who came, moved on or left after the run's time `after`."""
        now, diagram = time.perf_counter(), self.diagram
        earlier: Counter[tuple[float, object]] = Counter()
        for event in (event for event in scene.recent if event.time > after):
            route = None
            if event.kind == "departure":
                route = event.station, event.next_station
            elif event.kind in ARRIVAL_KINDS and event.outside:
                route = None, event.station
            if diagram and route in diagram.routes:
                lag = min(earlier[event.time, route], 8) * _BATCH_SPACING * _TRIP_SECONDS
                earlier[event.time, route] += 1
                self._trips.append(_Trip(diagram.routes[route], now + lag))
            if diagram and event.kind in ("loss", "balk", "abandonment"):
                box = diagram.boxes[event.station]
                x = box.left() + box.width() / 3 * (event.kind == "abandonment")
                start = QPointF(x, box.center().y())
                away = path_through(start, start + QPointF(-0.3, 0.9) * box.height())
                self._trips.append(_Trip(away, now, unserved=True))

    def _advance_trips(self) -> None:
        """Drop the finished trips and repaint. The timer runs only while dots are moving."""
        now = time.perf_counter()
        self._trips = [trip for trip in self._trips if trip.progress(now) < 1][-_MAX_TRIPS:]
        if bool(self._trips) != self._timer.isActive():
            if self._trips:
                self._timer.start()
            else:
                self._timer.stop()
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        colors = colors_of(self)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colors.base))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self._network and self.diagram:
                self._paint(painter, self._network, self.diagram, colors)

    def _paint(self, painter: QPainter, network: Network, diagram: Diagram, colors: Colors) -> None:
        """Draw the routes, the counts, the stations and the moving dots."""
        scene, size, height = self._scene, self._caption_size, diagram.boxes[0].height()
        font = sized_font(self, max(0.22 * height, min(0.9 * text_size(self), 0.5 * height)))
        labels_fit = font.pixelSize() >= SMALLEST_TEXT * text_size(self)

        def draw_routes(own: QPainter) -> None:
            own.setFont(font)
            self._draw_routes(own, network, diagram, labels_fit, colors)

        self._routes.paint(painter, (diagram, self.selected_station, colors), draw_routes)
        if scene:
            middle = self.width() / 2
            captions = [Caption(f"{scene.present:,} present", middle, colors.text, bold=True)]
            if network.leaves_some_unserved:
                gone = "lost or abandoned" if network.can_abandon else "lost"
                gone = "left unserved" if "join" in network.features else gone
                captions.append(Caption(f"{scene.lost + scene.abandoned:,} {gone}", 0, colors.bad))
            captions.append(Caption(f"{scene.served:,} served", self.width(), colors.muted))
            row = QRectF(size, self.height() - 1.7 * size, self.width() - 2 * size, 1.5 * size)
            draw_captions(painter, self, captions, row, size)
        painter.setFont(font)
        for index, (station, box) in enumerate(zip(network.nodes, diagram.boxes, strict=True)):
            occupancy = scene.stations[index] if scene else Occupancy(0, 0, 0)
            _paint_station(painter, station, box, occupancy, index == self.selected_station, colors)
            if labels_fit:
                _label_station(painter, station, box, occupancy, colors)
            absences = [x for x in scene.absences if x.station == index] if scene else []
            _mark_servers(painter, station, box, absences, self._clock, labels_fit, colors)
        painter.setPen(Qt.PenStyle.NoPen)
        now, radius = time.perf_counter(), max(0.11 * height, 3)
        for trip in self._trips:
            painter.setBrush(QColor(colors.bad if trip.unserved else colors.simulation))
            at = trip.path.pointAtPercent(min(max(trip.progress(now), 0), 1))
            painter.drawEllipse(at, radius, radius)

    def _draw_routes(
        self, painter: QPainter, network: Network, diagram: Diagram, labelled: bool, colors: Colors
    ) -> None:
        """Draw the routes, and if `labelled` their probabilities."""
        # Among many routes, only the selected station's are drawn in full, with probabilities.
        many_routes = sum(len(s.routing) for s in network.nodes) > _MAX_ROUTES_WITHOUT_FADING
        for (start, end), path in sorted(
            diagram.routes.items(), key=lambda r: r[0][0] == self.selected_station
        ):
            faint = many_routes and self.selected_station not in (start, end)
            painter.setOpacity(0.25 if faint else 1)
            probability = (
                1
                if start is None
                else dict(network.nodes[start].routing).get(end if end is not None else -1, 1)
            )
            _paint_route(
                painter,
                path,
                f"{float(probability):.3g}" if probability < 1 and labelled and not faint else "",
                colors,
            )


def _paint_route(painter: QPainter, path: QPainterPath, text: str, colors: Colors) -> None:
    """Draw a route with its arrowhead, and with `text` near its middle."""
    size = max(painter.font().pixelSize(), 10)
    painter.setPen(round_pen(colors.muted, size / 9))
    draw_arrow(painter, path, 0.55 * size)
    if text:
        area = QRectF(0, 0, painter.fontMetrics().horizontalAdvance(text) + 4, 1.1 * size)
        area.moveCenter(path.pointAtPercent(0.45))
        painter.fillRect(area, QColor(colors.base))
        painter.drawText(area, CENTRED, text)


def _server_circle(box: QRectF) -> QRectF:
    """Return the bounds of the circle that stands for the servers of the station in `box`."""
    radius = box.height() / 2
    return square_around(QPointF(box.right() - radius, box.center().y()), radius)


def _paint_station(
    painter: QPainter,
    station: Node,
    box: QRectF,
    occupancy: Occupancy,
    selected: bool,
    colors: Colors,
) -> None:
    """Draw a station's waiting line, and its servers tinted by the share that is busy."""
    queue, side = station.queue, box.height()
    line, fill = box.adjusted(0, side / 5, -side, -side / 5), QColor(colors.simulation)
    inside = line.adjusted(0, side / 16, -side / 32, -side / 16)
    most = line_capacity(queue) or _LONGEST_LINE
    for stripe in line_stripes(inside, occupancy.present - occupancy.busy, most):
        painter.fillRect(stripe, fill)
    outline = colors.bad if not queue.stable else colors.simulation if selected else colors.muted
    painter.setPen(QPen(QColor(outline), max(side / 45, 1.2) * (1.7 if selected else 1)))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    walls = [line.topLeft(), line.topRight(), line.bottomRight(), line.bottomLeft()]
    if line_capacity(queue) == 0:
        middle = line.center().y()
        painter.drawLine(QPointF(line.left(), middle), QPointF(line.right(), middle))
    else:
        painter.drawPolyline(walls + walls[:1] * has_wall(queue))
    fill.setAlpha(round(130 * min(occupancy.busy / (queue.servers or 1), 1)))
    painter.setBrush(fill)
    painter.drawEllipse(_server_circle(box))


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


def _label_station(
    painter: QPainter, station: Node, box: QRectF, occupancy: Occupancy, colors: Colors
) -> None:
    """Write a station's name and number present above it, and its busy servers inside."""
    fonts, busy = painter.fontMetrics(), f"{occupancy.busy}/{station.queue.servers or '∞'}"
    painter.setPen(QColor(colors.text))
    fits = fonts.horizontalAdvance(busy) < 0.85 * box.height()
    painter.drawText(_server_circle(box), CENTRED, busy if fits else str(occupancy.busy))
    title = fonts.elidedText(station.name, Qt.TextElideMode.ElideRight, int(1.1 * box.width()))
    above = QRectF(box.left(), box.top() - fonts.height(), box.width(), fonts.height())
    painter.drawText(above, CENTRED, f"{title}: {occupancy.present:,}")


def _mark_servers(
    painter: QPainter,
    station: Node,
    box: QRectF,
    absences: list[Absence],
    clock: float,
    labelled: bool,
    colors: Colors,
) -> None:
    """Draw how far a station's absence has come, and name it underneath, or else the speeds."""
    fonts, color = painter.fontMetrics(), colors.muted
    text = " ".join(f"×{speed:.3g}" for speed in station.queue.station.speeds or ())
    if absences:
        first = min(absences, key=lambda each: each.end)
        color = absence_color(first, colors)
        text = first.kind if station.queue.servers == 1 else f"{len(absences)} in repair"
        pen = round_pen(color, box.height() / 12)
        draw_arc(painter, _server_circle(box), progress(first, clock), pen)
    if text and labelled:
        painter.setPen(QColor(color))
        text = fonts.elidedText(text, Qt.TextElideMode.ElideRight, int(box.width()))
        width = max(fonts.horizontalAdvance(text), box.height())
        painter.drawText(
            QRectF(box.right() - width, box.bottom(), width, fonts.height()), CENTRED, text
        )
