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
from .network_layout import Diagram, Route, columns_of

_TRIP_SECONDS = 0.35
_MOST_TRIPS = 60
_MOST_PLAIN_ROUTES = 12
_CENTRE = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextDontClip


class NetworkPicture(QFrame):
    """A station is a line and its servers. Customers are dots that run along the routes."""

    station_clicked = Signal(int)

    def __init__(self) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self.setAccessibleName("Diagram of the network")
        self.setMinimumSize(290, 130)
        self.chosen = 0
        self.diagram: Diagram | None = None
        self._network: Network | None = None
        self._scene: Scene | None = None
        self._trips: list[tuple[Route, float]] = []
        self._timer = QTimer(self, interval=16)
        self._timer.timeout.connect(self._move)

    def show_run(self, network: Network | None, scene: Scene | None, glide: bool) -> None:
        if network is not self._network:
            self._network = network
            rows = max(map(len, columns_of(network))) if network else 1
            many = network and len(network.nodes) > 8
            self.setMinimumHeight(min(60 + 70 * max(rows, 3 if many else 1), 270))
            self._fit()
        if not (glide and scene and self.isVisible()):
            self._trips = []
        elif self._scene:
            self._set_off(scene, self._scene.recent[-1].time if self._scene.recent else -1)
        self._scene = scene
        counts = zip(network.parts, scene.stations, strict=True) if network and scene else ()
        self.setAccessibleDescription(", ".join(f"{name} {own.present}" for name, own in counts))
        self._move()

    def hideEvent(self, event: QHideEvent) -> None:
        self.show_run(self._network, self._scene, glide=False)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for place, box in enumerate(self.diagram.boxes if self.diagram else ()):
            if box.contains(event.position()):
                self.station_clicked.emit(place)

    def _fit(self) -> None:
        area = QRectF(self.rect()).adjusted(4, 8, -4, -self.fontMetrics().height() - 8)
        self.diagram = self._network and Diagram.fit(self._network, area)

    def _set_off(self, scene: Scene, after: float) -> None:
        now = time.perf_counter()
        for event in (event for event in scene.recent if event.time > after):
            if event.kind == "departure":
                self._trips.append(((event.station, event.toward), now))
            elif event.kind in ("arrival", "loss") and event.outside:
                self._trips.append(((None, event.station), now))

    def _move(self) -> None:
        now = time.perf_counter()
        self._trips = [trip for trip in self._trips if now - trip[1] < _TRIP_SECONDS][-_MOST_TRIPS:]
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
        scene, roomy = self._scene, diagram.boxes[0].height() >= 18
        if scene:
            gone = f"  ·  lost {scene.lost + scene.gave_up:,}" if network.loses_customers else ""
            painter.setPen(QColor(colors.muted))
            where = Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom
            painter.drawText(
                self.rect().adjusted(0, 0, 0, -5),
                where,
                f"inside {scene.present:,}  ·  through {scene.served:,}{gone}",
            )
        small = QFont(self.font())
        small.setPixelSize(11)
        painter.setFont(small)
        # Where routes are many, only those of the chosen station are in full, with their shares.
        tangled = sum(len(s.routing) for s in network.nodes) > _MOST_PLAIN_ROUTES
        for (start, end), path in sorted(
            diagram.routes.items(), key=lambda r: r[0][0] == self.chosen
        ):
            faint = tangled and self.chosen not in (start, end)
            painter.setOpacity(0.25 if faint else 1)
            share = (
                1
                if start is None
                else dict(network.nodes[start].routing).get(end if end is not None else -1, 1)
            )
            _paint_route(
                painter,
                path,
                f"{float(share):.3g}" if share < 1 and roomy and not faint else "",
                colors,
            )
        painter.setOpacity(1)
        for place, (station, box) in enumerate(zip(network.nodes, diagram.boxes, strict=True)):
            own = scene.stations[place] if scene else Occupancy(0, 0, 0)
            _paint_station(painter, station, box, own, place == self.chosen, colors)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colors.simulation))
        for route, began in self._trips:
            if path := diagram.routes.get(route):
                done = min((time.perf_counter() - began) / _TRIP_SECONDS, 1)
                painter.drawEllipse(path.pointAtPercent(done), 4, 4)


def _paint_route(painter: QPainter, path: QPainterPath, text: str, colors: Colors) -> None:
    painter.setPen(QPen(QColor(colors.muted), 1.2))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    painter.drawPath(path)
    tip = path.pointAtPercent(1)
    for turn in (150, -150):
        painter.drawLine(QLineF.fromPolar(6, path.angleAtPercent(0.99) + turn).translated(tip))
    if text:
        area = QRectF(0, 0, painter.fontMetrics().horizontalAdvance(text) + 4, 12)
        area.moveCenter(path.pointAtPercent(0.45))
        painter.fillRect(area, QColor(colors.base))
        painter.drawText(area, _CENTRE, text)


def _paint_station(
    painter: QPainter, station: Node, box: QRectF, own: Occupancy, chosen: bool, colors: Colors
) -> None:
    """The line fills from the servers backwards, a slot for each customer."""
    queue, side = station.queue, min(box.height(), box.width() / 2)
    line, desk = box.adjusted(0, side / 5, -side, -side / 5), QRectF(0, 0, side, side)
    desk.moveCenter(QPointF(box.right() - side / 2, box.center().y()))
    ink = colors.bad if not queue.stable else colors.simulation if chosen else colors.muted
    fill, waiting = QColor(colors.simulation), own.present - own.busy
    slots = max(int(line.width() // 6), 1)
    for slot in range(min(waiting, slots)):
        width = line.width() / slots
        painter.fillRect(
            QRectF(
                line.right() - (slot + 1) * width + 0.5,
                line.top() + 2,
                width - 1.5,
                line.height() - 4,
            ),
            fill,
        )
    painter.setPen(QPen(QColor(ink), 2 if chosen else 1.2))
    painter.setBrush(Qt.BrushStyle.NoBrush)
    walls = [line.topLeft(), line.topRight(), line.bottomRight(), line.bottomLeft()]
    painter.drawPolyline(walls + walls[:1] * queue.can_lose)
    fill.setAlpha(round(130 * own.busy / (queue.servers or max(own.busy, 1))))
    painter.setBrush(fill)
    painter.drawEllipse(desk)
    if side < 18:
        return
    painter.setPen(QColor(colors.text))
    painter.drawText(
        desk,
        _CENTRE,
        f"{own.busy}/{queue.servers or '∞'}"
        if side > 26 and (queue.servers or 0) < 10
        else str(own.busy),
    )
    title = painter.fontMetrics().elidedText(
        station.name, Qt.TextElideMode.ElideRight, int(1.1 * box.width())
    )
    painter.drawText(
        QRectF(box.left(), box.top() - 14, box.width(), 14), _CENTRE, f"{title}: {own.present:,}"
    )
