"""The positions of the waiting line and the servers in the picture of a queue."""

import math
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF

from ...core.model import Queue
from ...core.model.fluid import typical_rate

_PLACE_WIDTH = 27.0
"""The distance between two waiting customers. All lengths here are in pixels."""
CUSTOMER_RADIUS = 12.0
SERVER_SIZE = 31.0
"""The side of a server's square."""

_MAX_SERVER_ROWS = 3
_SIDE_MARGIN = 58.0
"""The space for the arrow before the waiting line, and for the arrow after the servers."""


def line_capacity(queue: Queue) -> int | None:
    """Return the most customers that the waiting line can hold, or None if it is unlimited.

    Under processor sharing, every customer present is drawn in the line.
    """
    if queue.rule.shares:
        return queue.most_present
    if not queue.can_wait:
        return 0
    busy = 0 if queue.rule.may_idle else queue.servers or 0
    return queue.most_present and queue.most_present - busy


@dataclass(frozen=True)
class QueueLayout:
    """The geometry of the picture: customers enter on the left, wait, and are served on the right.

    `lane` is the waiting line, with `places` waiting places drawn in it. `service_area` holds the
    `server_boxes`. Under processor sharing, or with more servers than fit, there are no server
    boxes and the service area is drawn as a gauge.
    """

    lane: QRectF
    places: int
    service_area: QRectF
    server_boxes: tuple[QRectF, ...]
    entrance: QPointF
    exit: QPointF

    @classmethod
    def fit(cls, queue: Queue, area: QRectF) -> "QueueLayout":
        """Lay out `queue` in the middle of `area`, with as many waiting places as fit."""
        middle, inner_width = area.center().y(), area.width() - 2 * _SIDE_MARGIN
        max_waiting = line_capacity(queue)
        a = typical_rate(queue) * queue.service.mean
        box_count = queue.servers or _MAX_SERVER_ROWS * math.ceil(
            (a + 4 * math.sqrt(a) + 2) / _MAX_SERVER_ROWS
        )
        columns = math.ceil(box_count / _MAX_SERVER_ROWS)
        if queue.rule.shares or columns * SERVER_SIZE > inner_width - (
            0 if max_waiting == 0 else _PLACE_WIDTH * min(max_waiting or 4, 4) + 14
        ):
            box_count, rows, width = 0, 2, min(86 if queue.rule.shares else 120, inner_width / 2)
        else:
            rows, width = math.ceil(box_count / columns), columns * SERVER_SIZE
        places_that_fit = max(int((inner_width - width - 14) // _PLACE_WIDTH), 1)
        places = places_that_fit if max_waiting is None else min(max_waiting, places_that_fit)
        lane_width = places * _PLACE_WIDTH + 14 * bool(places)
        left = area.left() + _SIDE_MARGIN + (inner_width - width - lane_width) / 2
        service_area = QRectF(
            left + lane_width, middle - rows * SERVER_SIZE / 2, width, rows * SERVER_SIZE
        )
        server_boxes = tuple(
            QRectF(
                service_area.left() + i // rows * SERVER_SIZE,
                service_area.top() + i % rows * SERVER_SIZE,
                SERVER_SIZE,
                SERVER_SIZE,
            )
            for i in range(box_count)
        )
        lane = QRectF(left, middle - SERVER_SIZE / 2, places * _PLACE_WIDTH, SERVER_SIZE)
        ends = (
            QPointF(x, middle)
            for x in (
                left - _SIDE_MARGIN + CUSTOMER_RADIUS,
                service_area.right() + _SIDE_MARGIN - CUSTOMER_RADIUS,
            )
        )
        return cls(lane, places, service_area, server_boxes, *ends)

    def place_center(self, index: int) -> QPointF:
        """Return the centre of a waiting place. Index 0 is the next customer to be served."""
        return QPointF(self.lane.right() - (index + 0.5) * _PLACE_WIDTH, self.lane.center().y())
