"""Where things stand in the picture of the queue, for a given size and scenario."""

import math
from dataclasses import dataclass

from PySide6.QtCore import QPointF, QRectF

from ...core.model import Queue
from ...core.model.fluid import typical_rate

PITCH = 27.0
RADIUS = 12.0
DESK = 31.0

_ROWS = 3
_SIDE = 58.0


def places_of(queue: Queue) -> int | None:
    """The most who can ever wait. Under sharing, everybody stands in the line."""
    if queue.rule.shares:
        return queue.most_present
    if not queue.can_wait:
        return 0
    busy = 0 if queue.rule.may_idle else queue.servers or 0
    return queue.most_present and queue.most_present - busy


@dataclass(frozen=True)
class Stage:
    """Customers come in on the left, queue in `lane`, and are served in `counter`.

    With more servers than fit, `desks` is empty and the counter is drawn as a gauge.
    """

    lane: QRectF
    places: int
    counter: QRectF
    desks: tuple[QRectF, ...]
    entrance: QPointF
    exit: QPointF

    @classmethod
    def fit(cls, queue: Queue, area: QRectF) -> "Stage":
        middle, inner = area.center().y(), area.width() - 2 * _SIDE
        room = places_of(queue)
        a = typical_rate(queue) * queue.service.mean
        count = queue.servers or _ROWS * math.ceil((a + 4 * math.sqrt(a) + 2) / _ROWS)
        columns = math.ceil(count / _ROWS)
        if queue.rule.shares or columns * DESK > inner - (
            0 if room == 0 else PITCH * min(room or 4, 4) + 14
        ):
            count, rows, width = 0, 2, min(86 if queue.rule.shares else 120, inner / 2)
        else:
            rows, width = math.ceil(count / columns), columns * DESK
        fitting = max(int((inner - width - 14) // PITCH), 1)
        places = fitting if room is None else min(room, fitting)
        lane_width = places * PITCH + 14 * bool(places)
        left = area.left() + _SIDE + (inner - width - lane_width) / 2
        counter = QRectF(left + lane_width, middle - rows * DESK / 2, width, rows * DESK)
        desks = tuple(
            QRectF(counter.left() + i // rows * DESK, counter.top() + i % rows * DESK, DESK, DESK)
            for i in range(count)
        )
        lane = QRectF(left, middle - DESK / 2, places * PITCH, DESK)
        ends = (
            QPointF(x, middle) for x in (left - _SIDE + RADIUS, counter.right() + _SIDE - RADIUS)
        )
        return cls(lane, places, counter, desks, *ends)

    def place(self, index: int) -> QPointF:
        """Of a waiting customer; 0 is next to be served."""
        return QPointF(self.lane.right() - (index + 0.5) * PITCH, self.lane.center().y())
