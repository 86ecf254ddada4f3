"""The animated diagram of a network."""

import time

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, QTimer, Signal
from PySide6.QtGui import (
    QColor,
    QFont,
    QHideEvent,
    QMouseEvent,
    QPainter,
    QPainterPath,
    QPaintEvent,
    QPen,
    QResizeEvent,
)
from PySide6.QtWidgets import QFrame

from ...core.engine.scene import Occupancy, Scene
from ...core.model import Network
from ...core.model.nodes import Node
from ..widgets.theme import Colors, colors_of
from .network_layout import Diagram, RouteEnds, station_columns

_TRIP_SECONDS = 0.35
"""The real time of a trip, in which one dot travels along one route."""
_MAX_TRIPS = 60
"""The most dots that move at once. The oldest are dropped."""
_MAX_ROUTES_WITHOUT_FADING = 12
"""With more routes than this, those that do not touch the selected station are faint."""
_CENTRE = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip


class NetworkPicture(QFrame):
    """Draws each station as a waiting line and its servers, and moving customers as dots."""

    station_clicked = Signal(int)

    def __init__(self) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self.setAccessibleName("Diagram of the network")
        self.setMinimumSize(290, 130)
        self.selected_station = 0
        """The index of the station that is being edited, which is highlighted."""
        self.diagram: Diagram | None = None
        self._network: Network | None = None
        self._scene: Scene | None = None
        self._trips: list[tuple[RouteEnds, float]] = []
        """The route of each moving dot, and the real time at which the dot started."""
        self._timer = QTimer(self, interval=16)
        self._timer.timeout.connect(self._advance_trips)

    def show_run(self, network: Network | None, scene: Scene | None, animate: bool) -> None:
        """Show the state in `scene`. With `animate`, a dot travels for each new move."""
        if network is not self._network:
            self._network = network
            rows = max(map(len, station_columns(network))) if network else 1
            is_large = network and len(network.nodes) > 8
            self.setMinimumHeight(min(60 + 70 * max(rows, 3 if is_large else 1), 270))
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

    def _fit_diagram(self) -> None:
        area = QRectF(self.rect()).adjusted(4, 8, -4, -self.fontMetrics().height() - 8)
        self.diagram = self._network and Diagram.fit(self._network, area)

    def _start_trips(self, scene: Scene, after: float) -> None:
        """Start a dot for each departure and outside arrival later than the run's time `after`."""
        now = time.perf_counter()
        for event in (event for event in scene.recent if event.time > after):
            if event.kind == "departure":
                self._trips.append(((event.station, event.next_station), now))
            elif event.kind in ("arrival", "loss") and event.outside:
                self._trips.append(((None, event.station), now))

    def _advance_trips(self) -> None:
        """Drop the finished trips and repaint. The timer runs only while dots are moving."""
        now = time.perf_counter()
        self._trips = [trip for trip in self._trips if now - trip[1] < _TRIP_SECONDS][-_MAX_TRIPS:]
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
        super().paintEvent(event)

    def _paint(self, painter: QPainter, network: Network, diagram: Diagram, colors: Colors) -> None:
        """Draw the counts, the routes, the stations and the moving dots."""
        scene, labels_fit = self._scene, diagram.boxes[0].height() >= 18
        if scene:
            gone = "lost or abandoned" if network.can_abandon else "lost"
            lost_text = (
                f"  ·  {gone} {scene.lost + scene.abandoned:,}"
                if network.leaves_some_unserved
                else ""
            )
            painter.setPen(QColor(colors.muted))
            alignment = Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom
            painter.drawText(
                self.rect().adjusted(0, 0, 0, -5),
                alignment,
                f"present {scene.present:,}  ·  served {scene.served:,}{lost_text}",
            )
        small = QFont(self.font())
        small.setPixelSize(11)
        painter.setFont(small)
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
                f"{float(probability):.3g}" if probability < 1 and labels_fit and not faint else "",
                colors,
            )
        painter.setOpacity(1)
        for index, (station, box) in enumerate(zip(network.nodes, diagram.boxes, strict=True)):
            occupancy = scene.stations[index] if scene else Occupancy(0, 0, 0)
            _paint_station(painter, station, box, occupancy, index == self.selected_station, colors)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colors.simulation))
        for route, start_time in self._trips:
            if path := diagram.routes.get(route):
                progress = min((time.perf_counter() - start_time) / _TRIP_SECONDS, 1)
                painter.drawEllipse(path.pointAtPercent(progress), 4, 4)


def _paint_route(painter: QPainter, path: QPainterPath, text: str, colors: Colors) -> None:
    """Draw a route with its arrowhead, and with `text` near its middle."""
    painter.setPen(QPen(QColor(colors.muted), 1.2))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawPath(path)
    tip = path.pointAtPercent(1)
    for angle in (150, -150):
        painter.drawLine(QLineF.fromPolar(6, path.angleAtPercent(0.99) + angle).translated(tip))
    if text:
        area = QRectF(0, 0, painter.fontMetrics().horizontalAdvance(text) + 4, 12)
        area.moveCenter(path.pointAtPercent(0.45))
        painter.fillRect(area, QColor(colors.base))
        painter.drawText(area, _CENTRE, text)


def _paint_station(
    painter: QPainter,
    station: Node,
    box: QRectF,
    occupancy: Occupancy,
    selected: bool,
    colors: Colors,
) -> None:
    """Draw a station's waiting line and servers, with its name and counts if they fit.

    The line fills from the servers backwards, with one stripe for each waiting customer.
    """
    queue, side = station.queue, min(box.height(), box.width() / 2)
    line, server_circle = box.adjusted(0, side / 5, -side, -side / 5), QRectF(0, 0, side, side)
    server_circle.moveCenter(QPointF(box.right() - side / 2, box.center().y()))
    outline_color = (
        colors.bad if not queue.stable else colors.simulation if selected else colors.muted
    )
    fill, waiting = QColor(colors.simulation), occupancy.present - occupancy.busy
    stripes = max(int(line.width() // 6), 1)
    for stripe in range(min(waiting, stripes)):
        width = line.width() / stripes
        painter.fillRect(
            QRectF(
                line.right() - (stripe + 1) * width + 0.5,
                line.top() + 2,
                width - 1.5,
                line.height() - 4,
            ),
            fill,
        )
    painter.setPen(QPen(QColor(outline_color), 2 if selected else 1.2))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    walls = [line.topLeft(), line.topRight(), line.bottomRight(), line.bottomLeft()]
    painter.drawPolyline(walls + walls[:1] * queue.can_lose)
    fill.setAlpha(round(130 * occupancy.busy / (queue.servers or max(occupancy.busy, 1))))
    painter.setBrush(fill)
    painter.drawEllipse(server_circle)
    if side < 18:
        return
    painter.setPen(QColor(colors.text))
    painter.drawText(
        server_circle,
        _CENTRE,
        f"{occupancy.busy}/{queue.servers or '∞'}"
        if side > 26 and (queue.servers or 0) < 10
        else str(occupancy.busy),
    )
    title = painter.fontMetrics().elidedText(
        station.name, Qt.TextElideMode.ElideRight, int(1.1 * box.width())
    )
    painter.drawText(
        QRectF(box.left(), box.top() - 14, box.width(), 14),
        _CENTRE,
        f"{title}: {occupancy.present:,}",
    )
