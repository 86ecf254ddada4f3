"""The positions of a network's stations and routes in its diagram."""

import math
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF
from PySide6.QtGui import QPainterPath

from ...core.model import Network

RouteEnds = tuple[int | None, int | None]
"""The indices of a route's origin and destination. None stands for the outside."""

_MAX_BOX_SIZE = (96.0, 38.0)
"""The greatest width and height of a station's box, in pixels at a scale of 1."""
_LANE_HEIGHT, _MAX_LANES = 13, 4
"""Feedback routes run in horizontal lanes under the stations."""


@dataclass(frozen=True)
class Diagram:
    """The geometry of a network's diagram: a box for each station and a path for each route."""

    boxes: tuple[QRectF, ...]
    routes: dict[RouteEnds, QPainterPath]

    @classmethod
    def fit(cls, network: Network, area: QRectF, scale: float = 1.0) -> "Diagram":
        """Lay out `network` inside `area`, with customers flowing from left to right.

        `scale` enlarges the limits on the sizes of the boxes, the lanes and the arrows.
        """
        columns = station_columns(network)
        columns_per_band = min(
            len(columns), max(math.isqrt(3 * len(columns)), int(area.width() // (75 * scale)), 1)
        )
        # A long line of stations wraps into several bands, as text wraps into lines.
        bands = math.ceil(len(columns) / columns_per_band)
        depths = {index: depth for depth, column in enumerate(columns) for index in column}
        pairs = [(index, target) for index in depths for target, _ in network.nodes[index].routing]
        feedback = sorted(
            ((a, b) for a, b in pairs if depths[b] <= depths[a]),
            key=lambda r: depths[r[0]] - depths[r[1]],
        )
        lanes = min(len(feedback), _MAX_LANES) * (bands == 1)
        lane_height = min(_LANE_HEIGHT * scale, area.height() / 12)
        pitch = area.width() / (columns_per_band + 0.3)
        band_height = (area.height() - lane_height * lanes) / bands
        width = min(_MAX_BOX_SIZE[0] * scale, 0.58 * pitch)
        height = min(
            _MAX_BOX_SIZE[1] * scale, 0.55 * band_height / max(map(len, columns)), width / 2
        )
        boxes: dict[int, QRectF] = {}
        for depth, column in enumerate(columns):
            for row, index in enumerate(column):
                x = area.left() + (depth % columns_per_band + 0.65) * pitch
                y = area.top() + band_height * (
                    depth // columns_per_band + (row + 0.5) / len(column)
                )
                boxes[index] = QRectF(x - width / 2, y - height / 2, width, height)
        routes: dict[RouteEnds, QPainterPath] = {}
        stub_length = min(0.3 * pitch, 44 * scale)
        for index, station in enumerate(network.nodes):
            box = boxes[index]
            for target, _ in station.routing:
                if boxes[target].left() > box.left():
                    routes[index, target] = _forward_path(
                        box, boxes[target], pitch, min(band_height / 2, 1.8 * height)
                    )
                elif lanes:
                    bottom = max(each.bottom() for each in boxes.values())
                    lane_y = bottom + lane_height * (feedback.index((index, target)) % lanes + 0.8)
                    routes[index, target] = _feedback_path(box, boxes[target], pitch, lane_y)
                else:
                    routes[index, target] = _feedback_path(
                        box, boxes[target], pitch, box.bottom() + 0.25 * height
                    )
            # Arrows from and to the outside slant away from the routes between stations.
            slant = (
                0.75
                * stub_length
                * (1 if box.center().y() > area.top() + 0.55 * band_height and bands == 1 else -1)
            )
            if station.outside:
                port = _left_middle(box)
                has_inflow = any(
                    target == index for other in network.nodes for target, _ in other.routing
                )
                routes[None, index] = _straight_path(
                    port + QPointF(-stub_length, slant * has_inflow), port
                )
            if sum(probability for _, probability in station.routing) < 1:
                port = _right_middle(box)
                routes[index, None] = _straight_path(
                    port, port + QPointF(stub_length, slant * bool(station.routing))
                )
        return cls(tuple(boxes[index] for index in sorted(boxes)), routes)


def station_columns(network: Network) -> list[list[int]]:
    """Group the stations' indices into the diagram's columns, from left to right.

    Each station is to the right of every station that feeds it, except along routes that close a
    loop.
    """
    stations, postorder, seen = network.nodes, [], set()
    for entrance in (index for index, station in enumerate(stations) if station.outside):
        stack = [entrance] if entrance not in seen else []
        while stack:  # depth-first search: a station is listed after all its successors
            seen.add(stack[-1])
            unseen = [target for target, _ in stations[stack[-1]].routing if target not in seen]
            if unseen:
                stack.append(unseen[0])
            else:
                postorder.append(stack.pop())
    rank = {index: -position for position, index in enumerate(postorder)}
    depths = [0] * len(stations)
    for index in reversed(postorder):
        for target, _ in stations[index].routing:
            if rank[target] > rank[index]:
                depths[target] = max(depths[target], depths[index] + 1)
    return [
        [i for i, station_depth in enumerate(depths) if station_depth == depth]
        for depth in range(max(depths) + 1)
    ]


def _forward_path(start: QRectF, end: QRectF, pitch: float, rise: float) -> QPainterPath:
    """Return the curve to a later column. It arcs up by `rise` if it skips a column.

    `pitch` is the distance from one column to the next.
    """
    a, b = _right_middle(start), _left_middle(end)
    skips = b.x() - a.x() > pitch
    handle, up = QPointF((b.x() - a.x()) * (0.15 if skips else 0.5), 0), QPointF(0, rise * skips)
    path = QPainterPath(a)
    path.cubicTo(a + handle - up, b - handle - up, b)
    return path


def _feedback_path(start: QRectF, end: QRectF, pitch: float, lane_y: float) -> QPainterPath:
    """Return the curve of a route that runs back to the left, along the line y = `lane_y`."""
    a, b, bend = _right_middle(start), _left_middle(end), min(0.2 * pitch, 0.6 * start.height())
    path = QPainterPath(a)
    path.cubicTo(
        a + QPointF(bend, 0), QPointF(a.x() + bend, lane_y), QPointF(a.x() - bend / 2, lane_y)
    )
    path.lineTo(b.x() + bend / 2, lane_y)
    path.cubicTo(QPointF(b.x() - bend, lane_y), b - QPointF(bend, 0), b)
    return path


def _straight_path(start: QPointF, end: QPointF) -> QPainterPath:
    path = QPainterPath(start)
    path.lineTo(end)
    return path


def _left_middle(box: QRectF) -> QPointF:
    return QPointF(box.left(), box.center().y())


def _right_middle(box: QRectF) -> QPointF:
    return QPointF(box.right(), box.center().y())
