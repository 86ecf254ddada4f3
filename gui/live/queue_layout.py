"""The positions of the waiting line and the servers in the picture of a queue."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate

from PySide6.QtCore import QPointF, QRectF

from ...core.engine.scene import MAX_SHOWN
from ...core.model import Queue
from ...core.model.fluid import typical_rate

DOT_SIZE = 0.8
"""The diameter of a dot in the crowd, over the width of its column."""
NOTE_WIDTH = 3.4
"""The width of the note beside a server, such as its speed, in sizes of the note's text."""

_ROW_HEIGHT = 1.2
"""The height of a row of the line, in widths of a place. It leaves room for a time."""
_SINGLE_ROW_HEIGHT = 1.4
_PLACES_ACROSS = 17
"""The width of the picture is at least that of this many waiting places."""
_FRONT_SHARE = 0.64
"""The part of a long line's width that goes to its first customers, and not to the crowd."""
_LARGEST_CROWD = 100_000
"""The crowd that fills all its room, if the line is unlimited."""
_SHRINK = 0.8
"""The size of the dots in a column of the crowd, over their size in the column before."""


def line_capacity(queue: Queue) -> int | None:
    """Return the most customers that the waiting line can hold, or None if it is unlimited.

    Under processor sharing, every customer present is drawn in the line.
    """
    if queue.rule.shares:
        return queue.most_present
    if not queue.can_wait:
        return 0
    busy = 0 if queue.may_idle else queue.servers or 0
    return queue.most_present and queue.most_present - busy


def grid_cells(count: int, room: QRectF, largest: float) -> list[QRectF]:
    """Return `count` equal squares in columns, centred in `room` and as large as fits.

    No side is longer than `largest`. Among equally good grids, the tallest is chosen.
    """

    def side_with(rows: int) -> float:
        return min(room.height() / rows, room.width() / math.ceil(count / rows), largest)

    columns = math.ceil(count / max(range(count, 0, -1), key=side_with))
    rows = math.ceil(count / columns)
    side = side_with(rows)
    corner = room.center() - QPointF(columns, rows) * (side / 2)
    return [
        QRectF(corner.x() + i // rows * side, corner.y() + i % rows * side, side, side)
        for i in range(count)
    ]


@dataclass(frozen=True)
class Crowd:
    """The customers behind the last waiting place, as columns of dots that recede to the left.

    A dot is one customer until the dots are too small to count. From there on, each column stands
    for more customers than the one before, so that a line of any length fits.
    """

    columns: tuple[QRectF, ...] = ()
    totals: tuple[float, ...] = ()
    """The customers in each column and in all the columns before it."""

    @classmethod
    def fit(cls, most: int, room: QRectF, pitch: float, smallest: float) -> "Crowd":
        """Lay out up to `most` customers from the right of `room`, with dots `pitch` apart."""
        columns: list[QRectF] = []
        counts: list[float] = []
        right = room.right()
        while sum(counts) < most and right - pitch >= room.left():
            columns.append(QRectF(right - pitch, room.top(), pitch, room.height()))
            counts.append(cls.dots_in(columns[-1]))
            right, pitch = right - pitch, max(_SHRINK * pitch, smallest)
        totals = list(accumulate(counts))
        if totals and totals[-1] < most:
            exact = min(sum(column.width() > smallest for column in columns), len(totals) - 1)
            start, steps = totals[exact - 1] if exact else 1, len(totals) - exact
            for index in range(exact, len(totals)):
                growing = start * (most / start) ** ((index - exact + 1) / steps)
                totals[index] = max(totals[index], growing)
        return cls(tuple(columns), tuple(totals))

    @staticmethod
    def dots_in(column: QRectF) -> int:
        """Return the number of dots in a full column."""
        return max(int(column.height() / column.width()), 1)

    @cached_property
    def places(self) -> list[tuple[QPointF, float]]:
        """The centre and the diameter of each dot that is one customer, in the line's order."""
        places: list[tuple[QPointF, float]] = []
        for column, total in zip(self.columns, self.totals, strict=True):
            if total == len(places) + self.dots_in(column):
                places += [(dot, DOT_SIZE * column.width()) for dot in self.dots_of(column)]
        return places

    @classmethod
    def dots_of(cls, column: QRectF) -> list[QPointF]:
        """Return the centres of a column's dots, from the bottom up."""
        count, x = cls.dots_in(column), column.center().x()
        step = column.height() / count
        return [QPointF(x, column.bottom() - (i + 0.5) * step) for i in range(count)]

    def extent(self, count: int) -> tuple[QRectF, QRectF]:
        """Return the areas that `count` customers fill: the full columns, and the last column."""
        index = min(bisect_left(self.totals, count), len(self.columns) - 1)
        before, last = self.totals[index - 1] if index else 0, QRectF(self.columns[index])
        full = QRectF(last.topRight(), self.columns[0].bottomRight())
        dots, fraction = (
            self.dots_in(last),
            min((count - before) / (self.totals[index] - before), 1),
        )
        last.setTop(last.bottom() - last.height() * math.ceil(fraction * dots - 1e-9) / dots)
        return full, last


@dataclass(frozen=True)
class QueueLayout:
    """The geometry of the picture: customers enter on the left, wait, and are served on the right.

    The line winds through `places`, the first of which is next to be served, and goes on in the
    `crowd`. `service_area` holds the `server_boxes`. Under processor sharing, or with more servers
    than fit, there are no server boxes and the service area is drawn as a gauge.
    """

    pitch: float
    """The distance between two waiting customers, from which the other sizes follow."""
    hall: QRectF
    """The area of the places and the crowd."""
    places: tuple[QPointF, ...]
    crowd: Crowd
    service_area: QRectF
    server_boxes: tuple[QRectF, ...]
    entrance: QPointF
    exit: QPointF
    batch_label: str = ""
    """What stands over the entrance if customers come in batches, such as "×3"."""
    note_width: float = 0.0
    """The room on the right of each server's box for a note, if servers differ or can fail."""

    @classmethod
    def fit(cls, queue: Queue, area: QRectF, text_size: float) -> "QueueLayout":
        """Lay out `queue` as large as fits in `area`. `text_size` sets the smallest sizes."""
        most = line_capacity(queue)
        margin = min(0.085 * area.width(), 0.5 * area.height())
        inner = area.adjusted(margin * (1.5 if queue.population else 1), 0, -margin, 0)
        unit = min(area.height() / (3 * _ROW_HEIGHT), area.width() / _PLACES_ACROSS)
        room = QRectF(inner)
        room.setWidth(inner.width() * (1 if most == 0 else 0.36))
        boxes, service_area = _servers(queue, room, unit, text_size)
        note_width = 0.0
        if boxes and (queue.station.speeds or queue.station.up):
            boxes, service_area, note_width = _with_notes(
                len(boxes), boxes[0].width(), room, text_size
            ) or (boxes, service_area, 0.0)
        gap = 0.8 * unit * (most != 0)
        width = inner.width() - service_area.width() - gap
        pitch, rows, columns = _line_grid(most, width, area.height(), unit)
        count = min(rows * columns, MAX_SHOWN if most is None else most)
        height = max(rows * _ROW_HEIGHT, _SINGLE_ROW_HEIGHT) * pitch
        crowd_room = QRectF(0, area.center().y() - height / 2, width - columns * pitch, height)
        overflow = _LARGEST_CROWD if most is None else most - count
        crowd_width = sum(
            column.width()
            for column in Crowd.fit(overflow, crowd_room, pitch / 2, text_size / 4).columns
        )
        hall = QRectF(0, crowd_room.top(), columns * pitch + crowd_width, height)
        hall.moveLeft(inner.left() + (width - hall.width()) / 2)
        crowd_room.moveRight(hall.left() + crowd_width)
        shift = hall.right() + gap - service_area.left()
        service_area.translate(shift, 0)

        def place(index: int) -> QPointF:
            row, column = divmod(index, columns)
            column = columns - 1 - column if row % 2 else column
            y = hall.top() + (row * _ROW_HEIGHT + 0.46) * pitch
            return QPointF(hall.right() - (column + 0.5) * pitch, y + 0.12 * pitch * (rows == 1))

        places = tuple(map(place, range(count)))
        return cls(
            pitch,
            hall,
            places,
            Crowd.fit(overflow, crowd_room, pitch / 2, text_size / 4),
            service_area,
            tuple(box.translated(shift, 0) for box in boxes),
            QPointF(hall.left() - 0.85 * margin, area.center().y()),
            QPointF(service_area.right() + 0.85 * margin, area.center().y()),
            _batch_label(queue),
            note_width,
        )

    @property
    def radius(self) -> float:
        """The radius of a waiting customer."""
        return 0.37 * self.pitch


def _batch_label(queue: Queue) -> str:
    """Return the size of the batches, or its range, in a few characters; "" without batches."""
    batches = [each.batch for each in queue.streams]
    if not any(batches):
        return ""
    least = min(each.values[0] if each and each.values else 1 for each in batches)
    most = max(each.largest if each else 1 for each in batches)
    return f"×{least}" + ("" if least == most else "+" if math.isinf(most) else f"–{most}")


def has_wall(queue: Queue) -> bool:
    """Return whether arrivals can find the buffer full, which the pictures show by a wall."""
    return queue.can_lose and queue.capacity is not None and queue.capacity == queue.most_present


def _line_grid(
    most: int | None, width: float, height: float, unit: float
) -> tuple[float, int, int]:
    """Return the pitch, the rows and the columns of the places of a line for `most` customers.

    A limited line gets a place for everyone, if those places are not too small.
    """
    if most == 0:
        return unit, 1, 0
    if most is not None and most <= MAX_SHOWN:
        for rows, smallest in ((1, 0.9), (3, 0.75), (5, 0.6)):
            columns = math.ceil(most / rows)
            pitch = min(width / columns, height / (rows * _ROW_HEIGHT), 1.5 * unit)
            if pitch >= smallest * unit:
                return pitch, rows, columns
    rows = 5 if height >= 5 * _ROW_HEIGHT * unit else 3
    return unit, rows, min(max(int(_FRONT_SHARE * width / unit), 1), MAX_SHOWN // rows)


def _servers(
    queue: Queue, room: QRectF, unit: float, text_size: float
) -> tuple[list[QRectF], QRectF]:
    """Return a box for each server, or none if a gauge must stand for them, and their area."""
    a = typical_rate(queue) * queue.service.mean
    count = queue.servers or math.ceil(
        min(a + 4 * math.sqrt(a) + 2, queue.most_present or math.inf)
    )
    if not queue.rule.shares and count <= MAX_SHOWN:
        rows = count if queue.can_wait and count <= 3 else 1  # a few servers stand in one column
        boxes = grid_cells(count, room, min(2.2 * unit, room.height() / rows))
        if boxes[0].width() >= min(text_size, unit):
            bottom = max(box.bottom() for box in boxes)
            return boxes, QRectF(boxes[0].topLeft(), QPointF(boxes[-1].right(), bottom))
    return [], grid_cells(1, room, (2.4 if queue.rule.shares else 5) * unit)[0]


def _with_notes(
    count: int, largest: float, room: QRectF, text_size: float
) -> tuple[list[QRectF], QRectF, float] | None:
    """Return boxes for servers with a note beside each, their area, and the width of a note.

    The result is None if the notes would leave the servers too small.
    """
    note = NOTE_WIDTH * max(0.8 * text_size, largest / 6.5)

    def side_with(columns: int) -> float:
        return min(
            room.height() / math.ceil(count / columns), room.width() / columns - note, largest
        )

    columns = max(range(1, count + 1), key=side_with)
    side, rows = side_with(columns), math.ceil(count / columns)
    if side < 1.3 * text_size:
        return None
    area = QRectF(0, 0, columns * (side + note), rows * side)
    area.moveCenter(room.center())
    corners = (QPointF(i // rows * (side + note), i % rows * side) for i in range(count))
    return [QRectF(0, 0, side, side).translated(area.topLeft() + x) for x in corners], area, note
