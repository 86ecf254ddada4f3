"""The animated picture of the queue and its servers."""

import time
from itertools import pairwise

from PySide6.QtCore import QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QHideEvent, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QWidget

from ...core.base.units import SECONDS_IN
from ...core.engine.scene import MAX_SHOWN, Scene
from ...core.model import Queue
from ...core.runs.live import Snapshot
from ..plots.figure import Role
from ..plots.marks import color_of
from ..widgets.labels import tooltip
from ..widgets.theme import Colors, colors_of
from .customers import CustomerCircle, MovingCustomers
from .drawing import (
    CENTRED,
    SMALLEST_TEXT,
    Caption,
    Layer,
    blend,
    draw_captions,
    round_pen,
    sized_font,
    square_around,
    text_size,
)
from .event_list import customer_label
from .queue_backdrop import RING_RADIUS, RING_WIDTH, draw_backdrop, draw_crowd, draw_gauge
from .queue_layout import QueueLayout, has_wall
from .servers import draw_absence, draw_arc, draw_server_note, servers_text, service_progress

_MAX_ANIMATED_ARRIVALS = 12
"""With more arrivals or batches than this between two snapshots, the circles jump."""
_MAX_SLICES = 48
"""A shared server is cut into slices for at most this many customers."""
_WAIT_TEXT_SIZE = 0.265
"""The size of the time under a waiting customer, as a fraction of the distance between two."""
_WAIT_UNITS = {"day": 172_800, "h": 6000, "min": 100, "s": 0.1, "ms": 1e-4, "µs": 1e-7, "ns": 0}
"""The units of a wait, each with the seconds from which it is used."""
_TIP = (
    "A waiting customer's colour deepens with the time since arrival, which stands underneath.",
    "A server's ring fills as the service goes on. Those who leave unserved turn red.",
)


def wait_text(wait: float, unit: str | None) -> str:
    """Return a time in a few characters, and in a unit that suits it, such as "48 s"."""
    if unit in SECONDS_IN and wait > 0:
        seconds = wait * SECONDS_IN[unit]
        unit = next(each for each, least in _WAIT_UNITS.items() if seconds >= least)
        wait = float(seconds / SECONDS_IN[unit])
    is_whole = (1 if unit == "min" else 9.95) <= wait < 1e5
    number = f"{wait:.0f}" if is_whole else f"{wait:.{2 if wait >= 0.1 else 1}g}"
    return f"{number} {unit}" if unit else number


class QueuePicture(QWidget):
    """Draws a single queue as large as fits, with a numbered circle for each customer.

    The circles glide to their positions in the latest scene. In a fast run they jump.
    """

    def __init__(self) -> None:
        super().__init__()
        self.setAccessibleName("Picture of the queue")
        self.setToolTip(tooltip(*_TIP))
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.customers = MovingCustomers()
        self.queue_layout: QueueLayout | None = None
        self._queue: Queue | None = None
        self._snapshot: Snapshot | None = None
        self.speed = 0.0
        """The run's customers a second, to which the movements are fitted."""
        self._backdrop, self._crowd = Layer(self), Layer(self)
        self._moved_at = 0.0
        self._timer = QTimer(self, interval=16)
        self._timer.timeout.connect(self._move_customers)

    def show_run(self, queue: Queue | None, snapshot: Snapshot | None, animate: bool) -> None:
        """Show the state in `snapshot`.

        With `animate`, customers glide to their new positions, unless the picture is hidden, the
        run has started again, or too many have arrived since the last snapshot.
        """
        shown = self._snapshot.scene.arrivals if self._snapshot else 0
        if queue is not self._queue:
            self._queue = queue
            self._fit()
        self._snapshot = snapshot
        if queue and snapshot and self.queue_layout:
            batch = max(each.mean_batch for each in queue.streams)
            most = min(_MAX_ANIMATED_ARRIVALS * batch, MAX_SHOWN)
            arrived = snapshot.scene.arrivals - shown
            animate = animate and self.isVisible() and 0 <= arrived <= most
            self.customers.place(self.queue_layout, snapshot.scene, shown if animate else None)
        else:
            self.customers, animate = MovingCustomers(), False
        if not animate:
            self._timer.stop()
        elif not self._timer.isActive():
            self._moved_at = time.perf_counter()
            self._timer.start()
        self.setAccessibleDescription(", ".join(each.text for each in self._captions()))
        self.update()

    def hideEvent(self, event: QHideEvent) -> None:
        """End the animation, with every circle at its target."""
        self.show_run(self._queue, self._snapshot, animate=False)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit()
        self.show_run(self._queue, self._snapshot, animate=False)

    @property
    def _caption_size(self) -> float:
        return max(text_size(self), min(self.height() / 12, self.width() / 42))

    def _fit(self) -> None:
        size = self._caption_size
        area = QRectF(self.rect()).adjusted(size / 2, 2, -size / 2, -1.7 * size)
        area.setSize(area.size().expandedTo(QRectF(0, 0, 8 * size, size).size()))
        self.queue_layout = self._queue and QueueLayout.fit(self._queue, area, text_size(self))

    def _move_customers(self) -> None:
        """Move the circles by one frame, and stop the timer once none is moving or fading."""
        now = time.perf_counter()
        seconds, self._moved_at = now - self._moved_at, now
        if not self.customers.move(seconds, self.speed):
            self._timer.stop()
        self.update()

    def _shows_waits(self, layout: QueueLayout) -> bool:
        """Return whether there is room for a time under each waiting customer."""
        return _WAIT_TEXT_SIZE * layout.pitch >= SMALLEST_TEXT * text_size(self)

    def _captions(self) -> list[Caption]:
        """Return the counts that apply to this queue, the most important first."""
        queue, layout, snapshot = self._queue, self.queue_layout, self._snapshot
        if not (queue and layout and snapshot):
            return []
        scene, colors, shares = snapshot.scene, colors_of(self), queue.rule.shares
        line = f"{scene.present:,} sharing" if shares else f"{scene.waiting:,} waiting"
        first = scene.arrived_at.get(scene.queue[0]) if scene.queue else None
        if first is not None and queue.discipline == "fcfs" and not self._shows_waits(layout):
            line += f", up to {wait_text(snapshot.clock - first, queue.time_unit)}"
        busy = servers_text(queue, scene)
        lost = ("lost or balked" if has_wall(queue) else "balked") if queue.station.join else "lost"
        if shares and scene.waiting:
            share = f"{scene.busy:,}/{scene.present:,} for each"
            busy = share if queue.discipline == "ps" else "shared by weight"
        start, hall, idle = (
            layout.entrance.x(),
            layout.hall,
            max((queue.population or 0) - scene.present, 0),
        )
        captions = (
            (layout.places, Caption(line, hall.center().x(), colors.text, bold=True)),
            (True, Caption(busy, layout.service_area.center().x(), colors.text)),
            (queue.can_lose, Caption(f"{scene.lost:,} {lost}", start + 1, colors.bad)),
            (queue.can_abandon, Caption(f"{scene.abandoned:,} abandoned", hall.left(), colors.bad)),
            (queue.population, Caption(f"{idle:,} idle sources", start, colors.muted)),
            (True, Caption(f"{scene.served:,} served", layout.exit.x(), colors.muted)),
        )
        return [caption for applies, caption in captions if applies]

    def paintEvent(self, event: QPaintEvent) -> None:
        colors, queue, layout = colors_of(self), self._queue, self.queue_layout
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colors.base))
            if not (queue and layout):
                return
            self._backdrop.paint(
                painter, (layout, colors), lambda own: draw_backdrop(own, layout, queue, colors)
            )
            if snapshot := self._snapshot:
                painter.setRenderHint(QPainter.RenderHint.Antialiasing)
                self._paint_crowd(painter, layout, queue, snapshot.scene, colors)
                self._paint_service(painter, layout, queue, snapshot, colors)
                if queue.population:
                    self._paint_sources(painter, layout, queue.population, snapshot.scene, colors)
                size = self._caption_size
                row = QRectF(2, self.height() - 1.6 * size, self.width() - 4, 1.5 * size)
                draw_captions(painter, self, self._captions(), row, size)
                if layout.batch_label:
                    self._paint_batches(painter, layout, snapshot.scene, colors)
                self._paint_customers(painter, layout, queue, snapshot, colors)
                self._paint_server_marks(painter, layout, queue, snapshot, colors)

    def _paint_crowd(
        self, painter: QPainter, layout: QueueLayout, queue: Queue, scene: Scene, colors: Colors
    ) -> None:
        """Draw those behind the last place. Those whose classes are not known are grey."""
        count = (scene.present if queue.rule.shares else scene.waiting) - len(layout.places)
        if count > 0 and layout.crowd.columns:
            color = blend(colors.base, colors.muted if queue.classes else colors.simulation, 0.8)
            for area in layout.crowd.extent(count):
                painter.setClipRect(area.toRect())
                self._crowd.paint(
                    painter, (layout, color), lambda own: draw_crowd(own, layout.crowd, color)
                )
            painter.setClipping(False)
            behind = scene.queue[len(layout.places) :] if queue.classes else ()
            for customer, (centre, size) in zip(behind, layout.crowd.places, strict=False):
                painter.setPen(
                    round_pen(color_of(scene.classes.get(customer, "muted"), colors), size)
                )
                painter.drawPoint(centre)

    def _paint_sources(
        self, painter: QPainter, layout: QueueLayout, population: int, scene: Scene, colors: Colors
    ) -> None:
        """Draw the idle sources of a finite population, before the entrance."""
        width = 0.7 * (layout.hall.left() - layout.entrance.x())
        room = QRectF(0, 0, width, min(4 * width, 0.7 * self.height()))
        room.moveCenter(layout.entrance - QPointF(0.6 * width, 0))
        idle = max(population - scene.present, 0)
        draw_gauge(painter, room, idle, population, QColor(colors.muted), colors)

    def _paint_service(
        self,
        painter: QPainter,
        layout: QueueLayout,
        queue: Queue,
        snapshot: Snapshot,
        colors: Colors,
    ) -> None:
        """Fill each server's ring as far as its service has come, or else draw the gauge."""
        scene, boxes = snapshot.scene, layout.server_boxes
        if queue.rule.shares:
            _draw_shared_server(painter, layout.service_area, queue, scene, colors)
        elif not boxes:
            total = queue.servers or queue.most_present or max(2 * queue.offered_load, 1)
            inset = layout.service_area.width() / 25
            room = layout.service_area.adjusted(inset, inset, -inset, -inset)
            draw_gauge(painter, room, scene.busy, total, QColor(colors.simulation), colors)
        for service in scene.in_service:
            if service.server < len(boxes) and service.end > service.start:
                box = boxes[service.server]
                done = service_progress(service, scene, snapshot.clock)
                color = color_of(scene.classes.get(service.customer, "simulation"), colors)
                ring = square_around(box.center(), RING_RADIUS * box.width())
                draw_arc(painter, ring, done, round_pen(color, RING_WIDTH * box.width()))

    def _paint_server_marks(
        self,
        painter: QPainter,
        layout: QueueLayout,
        queue: Queue,
        snapshot: Snapshot,
        colors: Colors,
    ) -> None:
        """Mark the servers that have a speed of their own, or that do not work."""
        absences, speeds = {x.server: x for x in snapshot.scene.absences}, queue.station.speeds
        for server, box in enumerate(layout.server_boxes if absences or speeds else ()):
            speed, absence = speeds[server] if speeds else None, absences.get(server)
            if absence:
                draw_absence(painter, self, box, absence, snapshot.clock, colors)
            if layout.note_width:
                room = QRectF(box.right(), box.top(), layout.note_width, box.height())
                draw_server_note(
                    painter,
                    self,
                    room,
                    speed,
                    colors,
                    in_repair=bool(absence and absence.kind == "repair"),
                )

    def _paint_batches(
        self, painter: QPainter, layout: QueueLayout, scene: Scene, colors: Colors
    ) -> None:
        """Join neighbours in the line who came in one batch."""
        circles, times = self.customers.circles, scene.arrived_at
        for one, other in pairwise(scene.queue[: len(layout.places)]):
            if times.get(one) and times[one] == times.get(other) and {one, other} <= circles.keys():
                color = color_of(scene.classes.get(one, "simulation"), colors)
                painter.setPen(round_pen(color, layout.radius / 3))
                painter.drawLine(circles[one].position, circles[other].position)

    def _paint_customers(
        self,
        painter: QPainter,
        layout: QueueLayout,
        queue: Queue,
        snapshot: Snapshot,
        colors: Colors,
    ) -> None:
        """Draw each customer's circle. Those in line start pale, and show how long they waited."""
        long_wait = 2 * queue.service.mean / (queue.servers or 1)
        smallest, waits = SMALLEST_TEXT * text_size(self), []
        for customer, circle in self.customers.circles.items():
            arrived_at, depth = snapshot.scene.arrived_at.get(customer), 1.0
            if circle.state == "waiting" and arrived_at is not None:
                wait = max(snapshot.clock - arrived_at, 0)
                depth = 0.15 + 0.85 * wait / (wait + long_wait)
                if (circle.target - circle.position).manhattanLength() < layout.pitch / 3:
                    waits.append((circle.position, wait))
            _draw_circle(painter, circle, depth, colors)
            if circle.radius >= smallest:
                size = max(0.8 * circle.radius, smallest)
                if painter.font().pixelSize() != round(size):
                    painter.setFont(sized_font(self, size))
                painter.setPen(QColor(colors.base if depth > 0.62 else colors.text))
                bounds = square_around(circle.position, circle.radius)
                is_looking = circle.state == "unserved" and circle.stop is not None
                painter.drawText(bounds, CENTRED, "?" if is_looking else customer_label(customer))
        painter.setOpacity(1)
        if self._shows_waits(layout):
            painter.setFont(sized_font(self, max(int(_WAIT_TEXT_SIZE * layout.pitch), smallest)))
            painter.setPen(QColor(colors.muted))
            for position, wait in waits:
                below = square_around(position + QPointF(0, 0.54 * layout.pitch), 1)
                painter.drawText(below, CENTRED, wait_text(wait, queue.time_unit))


def _draw_circle(painter: QPainter, circle: CustomerCircle, depth: float, colors: Colors) -> None:
    """Draw a customer's circle, filled with `depth` of the colour of the customer's class."""
    role = "simulation" if circle.class_index is None else circle.class_index
    color = color_of("bad" if circle.state == "unserved" and circle.stop is None else role, colors)
    painter.setOpacity(min(2 * circle.opacity, 1))
    for fill, radius in ((color, 1), (blend(colors.base, color, depth), 0.86))[: 1 + (depth < 1)]:
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(fill)
        painter.drawEllipse(square_around(circle.position, radius * circle.radius))


def _draw_shared_server(
    painter: QPainter, box: QRectF, queue: Queue, scene: Scene, colors: Colors
) -> None:
    """Draw the servers of a sharing discipline as a disc, with a slice for each equal share."""
    disc = square_around(box.center(), 0.46 * box.width())
    sliced = queue.discipline == "ps" and scene.present <= _MAX_SLICES
    painter.setPen(QPen(QColor(colors.line), 1.5))
    painter.setBrush(QColor(colors.window))
    painter.drawEllipse(disc)
    in_use = 360 * 16 * scene.busy / (queue.servers or max(scene.busy, 2 * queue.offered_load, 1))
    plain: Role = "muted" if queue.classes else "simulation"
    roles: list[Role] = [scene.classes.get(each, plain) for each in scene.queue if sliced] or [
        plain
    ]
    painter.setPen(QPen(QColor(colors.base), 1.5) if len(roles) > 1 else Qt.PenStyle.NoPen)
    for index, role in enumerate(roles if scene.busy else ()):
        painter.setBrush(color_of(role, colors))
        angle = in_use / len(roles)
        painter.drawPie(disc, round(90 * 16 - index * angle), -round(angle))
