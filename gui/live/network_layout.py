"""Where the stations and routes of a network stand in its diagram."""

import math
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainterPath

from ...core.model import Network

Route = tuple[int | None, int | None]
"""From a station to a station; None is the outside."""

_LARGEST = (96.0, 38.0)
_LANE, _MOST_LANES = 13, 4
"""Routes that lead back run in lanes under the stations."""


@dataclass(frozen=True)
class Diagram:
    boxes: tuple[QRectF, ...]
    routes: dict[Route, QPainterPath]

    @classmethod
    def fit(cls, network: Network, area: QRectF) -> "Diagram":
        columns = columns_of(network)
        across = min(len(columns), max(math.isqrt(3 * len(columns)), int(area.width() // 75), 1))
        bands = math.ceil(len(columns) / across)  # a long line of stations wraps like text
        depths = {place: depth for depth, column in enumerate(columns) for place in column}
        pairs = [(place, to) for place in depths for to, _ in network.nodes[place].routing]
        back = sorted(
            ((a, b) for a, b in pairs if depths[b] <= depths[a]),
            key=lambda r: depths[r[0]] - depths[r[1]],
        )
        lanes = min(len(back), _MOST_LANES) * (bands == 1)
        pitch, band = area.width() / (across + 0.3), (area.height() - _LANE * lanes) / bands
        width = min(_LARGEST[0], 0.58 * pitch)
        height = min(_LARGEST[1], 0.55 * band / max(map(len, columns)), width)
        boxes: dict[int, QRectF] = {}
        for depth, column in enumerate(columns):
            for row, place in enumerate(column):
                x = area.left() + (depth % across + 0.65) * pitch
                y = area.top() + band * (depth // across + (row + 0.5) / len(column))
                boxes[place] = QRectF(x - width / 2, y - height / 2, width, height)
        routes: dict[Route, QPainterPath] = {}
        stub = min(0.3 * pitch, 44)
        for place, station in enumerate(network.nodes):
            box = boxes[place]
            for to, _ in station.routing:
                if boxes[to].left() > box.left():
                    routes[place, to] = _onward(box, boxes[to], pitch, min(band / 2, 1.8 * height))
                elif lanes:
                    floor = max(each.bottom() for each in boxes.values())
                    low = floor + _LANE * (back.index((place, to)) % lanes + 0.8)
                    routes[place, to] = _back(box, boxes[to], pitch, low)
                else:
                    routes[place, to] = _back(box, boxes[to], pitch, box.bottom() + 0.25 * height)
            # The outside is reached on the side where the routes are not.
            away = (
                0.75
                * stub
                * (1 if box.center().y() > area.top() + 0.55 * band and bands == 1 else -1)
            )
            if station.outside:
                door = _left(box)
                fed = any(to == place for other in network.nodes for to, _ in other.routing)
                routes[None, place] = _line(door + QPointF(-stub, away * fed), door)
            if sum(share for _, share in station.routing) < 1:
                door = _right(box)
                routes[place, None] = _line(
                    door, door + QPointF(stub, away * bool(station.routing))
                )
        return cls(tuple(boxes[place] for place in sorted(boxes)), routes)


def columns_of(network: Network) -> list[list[int]]:
    """Each station stands right of all that feed it, but for routes that close a loop."""
    stations, order, seen = network.nodes, [], set()
    for entrance in (place for place, station in enumerate(stations) if station.outside):
        trail = [entrance] if entrance not in seen else []
        while trail:  # depth first; a station is listed once all that it leads to are
            seen.add(trail[-1])
            unseen = [to for to, _ in stations[trail[-1]].routing if to not in seen]
            if unseen:
                trail.append(unseen[0])
            else:
                order.append(trail.pop())
    rank, depths = {place: -index for index, place in enumerate(order)}, [0] * len(stations)
    for place in reversed(order):
        for to, _ in stations[place].routing:
            if rank[to] > rank[place]:
                depths[to] = max(depths[to], depths[place] + 1)
    return [[p for p, own in enumerate(depths) if own == depth] for depth in range(max(depths) + 1)]


def _onward(start: QRectF, end: QRectF, pitch: float, rise: float) -> QPainterPath:
    """Straight on to the next column, and over the top past others."""
    a, b = _right(start), _left(end)
    skips = b.x() - a.x() > pitch
    reach, up = QPointF((b.x() - a.x()) * (0.15 if skips else 0.5), 0), QPointF(0, rise * skips)
    path = QPainterPath(a)
    path.cubicTo(a + reach - up, b - reach - up, b)
    return path


def _back(start: QRectF, end: QRectF, pitch: float, low: float) -> QPainterPath:
    a, b, turn = _right(start), _left(end), min(0.2 * pitch, 22)
    path = QPainterPath(a)
    path.cubicTo(a + QPointF(turn, 0), QPointF(a.x() + turn, low), QPointF(a.x() - turn / 2, low))
    path.lineTo(b.x() + turn / 2, low)
    path.cubicTo(QPointF(b.x() - turn, low), b - QPointF(turn, 0), b)
    return path


def _line(start: QPointF, end: QPointF) -> QPainterPath:
    path = QPainterPath(start)
    path.lineTo(end)
    return path


def _left(box: QRectF) -> QPointF:
    return QPointF(box.left(), box.center().y())


def _right(box: QRectF) -> QPointF:
    return QPointF(box.right(), box.center().y())
