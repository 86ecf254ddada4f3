"""The animated picture of the queue and its servers."""

import math
import time
from dataclasses import dataclass

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt, QTimer
from PySide6.QtGui import QColor, QFont, QHideEvent, QPainter, QPaintEvent, QPen, QResizeEvent
from PySide6.QtWidgets import QFrame

from ...core.engine.scene import Scene
from ...core.model import Queue
from ...core.runs.live import Snapshot
from ..plots.marks import color_of
from ..widgets.theme import Colors, colors_of
from .event_list import customer_label
from .queue_layout import CUSTOMER_RADIUS, SERVER_SIZE, QueueLayout, line_capacity

_GLIDE_TIME_CONSTANT = 0.07
"""The seconds in which a circle's distance from its target shrinks by a factor of e."""
_MAX_ANIMATED_ARRIVALS = 12
"""With more arrivals than this between two snapshots, the circles jump."""
_CENTRE = Qt.AlignmentFlag.AlignCenter


@dataclass
class _CustomerCircle:
    """The circle of one customer, which moves towards `target` and fades out if `leaving`."""

    position: QPointF
    target: QPointF
    leaving: bool = False
    lost: bool = False
    """Whether the customer was lost or abandoned, and so is drawn in red."""
    opacity: float = 1.0
    class_index: int | None = None


class QueuePicture(QFrame):
    """Draws a single queue, with a numbered circle for each customer.

    The circles glide to their positions in the latest scene. In a fast run they jump.
    """

    def __init__(self) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self.setAccessibleName("Picture of the queue")
        self.setMinimumSize(290, int(3 * SERVER_SIZE) + self.fontMetrics().height() + 20)
        self._queue: Queue | None = None
        self._snapshot: Snapshot | None = None
        self._queue_layout: QueueLayout | None = None
        self._circles: dict[int, _CustomerCircle] = {}
        self._moved_at = 0.0
        self._timer = QTimer(self, interval=16)
        self._timer.timeout.connect(self._move_circles)

    def show_run(self, queue: Queue | None, snapshot: Snapshot | None, animate: bool) -> None:
        """Show the state in `snapshot`.

        With `animate`, customers glide to their new positions, unless the picture is hidden or too
        many have arrived since the last snapshot.
        """
        arrivals_shown = self._snapshot.scene.arrivals if self._snapshot else 0
        self._queue, self._snapshot = queue, snapshot
        area = QRectF(self.rect()).adjusted(4, 4, -4, -self.fontMetrics().height() - 8)
        self._queue_layout = QueueLayout.fit(queue, area) if queue else None
        animate = (
            animate
            and snapshot is not None
            and snapshot.scene.arrivals - arrivals_shown <= _MAX_ANIMATED_ARRIVALS
        )
        if not (animate := animate and self.isVisible()):
            self._circles = {}
            self._timer.stop()
        if snapshot and self._queue_layout:
            self._set_targets(
                self._queue_layout, snapshot.scene, arrivals_shown if animate else math.inf
            )
        self.setAccessibleDescription(", ".join(self._captions(snapshot.scene)) if snapshot else "")
        self.update()

    def hideEvent(self, event: QHideEvent) -> None:
        """End the animation, with every circle at its target."""
        self.show_run(self._queue, self._snapshot, animate=False)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.show_run(self._queue, self._snapshot, animate=False)

    def _set_targets(self, layout: QueueLayout, scene: Scene, arrivals_shown: float) -> None:
        """Set each customer's target position from `scene`, and start the circles moving.

        Customers who have gone fade out. Those numbered above `arrivals_shown` are new, and start
        at the entrance. If `arrivals_shown` is infinite, every customer starts at the target and
        nothing moves.
        """
        places = layout.places - (self._count_in_line(scene) > layout.places)
        targets = {
            customer: layout.place_center(i) for i, customer in enumerate(scene.queue[:places])
        }
        server_boxes = layout.server_boxes
        targets |= {
            v.customer: server_boxes[v.server].center()
            for v in scene.in_service
            if v.server < len(server_boxes)
        }
        abandoned = {event.customer for event in scene.recent if event.kind == "abandonment"}
        for customer, circle in self._circles.items():
            if customer not in targets and not circle.leaving:
                circle.leaving = True
                if customer in abandoned:
                    circle.target, circle.lost = circle.position + QPointF(-10, 34), True
                elif layout.service_area.contains(circle.target) or self._is_processor_sharing:
                    circle.target = layout.exit
                elif customer < min(scene.queue, default=math.inf):
                    circle.target = layout.service_area.center()
        for customer, target in targets.items():
            start = layout.entrance if customer > arrivals_shown else target
            circle = self._circles.setdefault(customer, _CustomerCircle(start, target))
            circle.target, circle.leaving, circle.opacity = target, False, 1.0
            circle.class_index = scene.classes.get(customer)
        for event in scene.recent:
            if event.kind == "loss" and event.customer > arrivals_shown:
                below_entrance = QPointF(layout.entrance.x() + 8, layout.entrance.y() + 34)
                lane_entry = QPointF(layout.lane.left() - CUSTOMER_RADIUS, layout.entrance.y())
                self._circles[event.customer] = _CustomerCircle(
                    lane_entry, below_entrance, leaving=True, lost=True
                )
        if math.isfinite(arrivals_shown) and not self._timer.isActive():
            self._moved_at = time.perf_counter()
            self._timer.start()

    @property
    def _is_processor_sharing(self) -> bool:
        return self._queue is not None and self._queue.rule.shares

    def _count_in_line(self, scene: Scene) -> int:
        """Return the number of customers who belong in the waiting line of the picture."""
        return scene.present if self._is_processor_sharing else scene.waiting

    def _move_circles(self) -> None:
        """Move the circles by one frame, and stop the timer once none is moving or fading."""
        now = time.perf_counter()
        seconds, self._moved_at = now - self._moved_at, now
        moving = False
        for circle in self._circles.values():
            remaining = circle.target - circle.position
            fraction = 1 - math.exp(-seconds / _GLIDE_TIME_CONSTANT)
            circle.position = circle.position + remaining * fraction
            circle.opacity -= circle.leaving * seconds / (0.6 if circle.lost else 0.3)
            moving |= circle.leaving or remaining.manhattanLength() > 0.3
        self._circles = {c: circle for c, circle in self._circles.items() if circle.opacity > 0}
        if not moving:
            self._timer.stop()
        self.update()

    def _captions(self, scene: Scene) -> list[str]:
        """Return the counts that apply to this queue, as texts such as "waiting 3"."""
        queue = self._queue
        if queue is None:
            return []
        counts = {
            "idle sources": (queue.population, (queue.population or 0) - scene.present),
            "lost": (queue.can_lose, scene.lost),
            "abandoned": (queue.can_abandon, scene.abandoned),
            "waiting": (queue.can_wait and not self._is_processor_sharing, scene.waiting),
            "in service": (not self._is_processor_sharing, scene.busy),
            "present": (self._is_processor_sharing, scene.present),
            "served": (True, scene.served),
        }
        return [f"{name} {count:,}" for name, (shown, count) in counts.items() if shown]

    def paintEvent(self, event: QPaintEvent) -> None:
        colors = colors_of(self)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colors.base))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self._queue_layout and self._queue:
                self._paint_station(painter, self._queue_layout, self._queue, colors)
                if self._snapshot:
                    self._paint_run(
                        painter, self._queue_layout, self._queue, self._snapshot, colors
                    )
        super().paintEvent(event)

    def _paint_station(
        self, painter: QPainter, layout: QueueLayout, queue: Queue, colors: Colors
    ) -> None:
        """Draw what does not move: the arrows, the waiting line and the servers."""
        lane, middle = layout.lane, layout.entrance.y()
        painter.setPen(QPen(QColor(colors.muted), 1.3))
        for tip in (lane.left() - 10, layout.service_area.right() + 44):
            painter.drawLine(QLineF(tip - 34, middle, tip, middle))
            corners = ((tip - 6, middle - 5), (tip, middle), (tip - 6, middle + 5))
            painter.drawPolyline([QPointF(*corner) for corner in corners])
        if layout.places:
            walls = [lane.topLeft(), lane.topRight(), lane.bottomRight(), lane.bottomLeft()]
            painter.drawPolyline(walls + walls[:1] * queue.can_lose)
        painter.setBrush(QColor(colors.window))
        for server_box in layout.server_boxes or (layout.service_area,):
            painter.drawRoundedRect(server_box.adjusted(1, 1, -1, -1), 5, 5)
        if layout.places == line_capacity(queue):
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.setPen(QPen(QColor(colors.line), 1, Qt.PenStyle.DashLine))
            for index in range(layout.places):
                painter.drawEllipse(
                    layout.place_center(index), CUSTOMER_RADIUS - 1, CUSTOMER_RADIUS - 1
                )

    def _paint_run(
        self,
        painter: QPainter,
        layout: QueueLayout,
        queue: Queue,
        snapshot: Snapshot,
        colors: Colors,
    ) -> None:
        """Draw each service's progress, the counts, the legend of classes and the customers."""
        scene, tint = snapshot.scene, QColor(colors.simulation)
        tint.setAlpha(80)
        for visit in scene.in_service:
            if visit.server < len(layout.server_boxes) and visit.end > visit.start:
                progress = (snapshot.clock - visit.start) / (visit.end - visit.start)
                painter.fillRect(_progress_rect(layout.server_boxes[visit.server], progress), tint)
        painter.setPen(QColor(colors.text))
        if not layout.server_boxes:
            full_scale = queue.servers or 2 * queue.offered_load
            painter.fillRect(_progress_rect(layout.service_area, scene.busy / full_scale), tint)
            out_of = f"of {queue.servers:,} " if queue.servers else ""
            text = f"{scene.busy:,}\n{out_of}busy"
            if self._is_processor_sharing and scene.waiting:
                text = (
                    f"{scene.busy:,}/{scene.present:,}\nfor each"
                    if queue.discipline == "ps"
                    else "shared\nby weight"
                )
            painter.drawText(layout.service_area, _CENTRE, text)
        if self._count_in_line(scene) > layout.places:
            painter.drawText(_circle_bounds(layout.place_center(layout.places - 1)), _CENTRE, "…")
        painter.setPen(QColor(colors.muted))
        caption_area = QRectF(4, 0, self.width() - 8, self.height() - 6)
        captions = self._captions(scene)
        while (
            self.fontMetrics().horizontalAdvance(text := "  ·  ".join(captions))
            > caption_area.width()
        ):
            captions.pop()
        painter.drawText(
            caption_area, Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom, text
        )
        small = QFont(self.font())
        small.setPixelSize(10)
        painter.setFont(small)
        x = 8.0
        for index, customer_class in enumerate(queue.classes):
            painter.setPen(color_of(index, colors))
            painter.drawText(QPointF(x, 14), name := f"● {customer_class.name}")
            x += painter.fontMetrics().horizontalAdvance(name) + 10
        for customer, circle in self._circles.items():
            painter.setOpacity(circle.opacity)
            painter.setPen(Qt.PenStyle.NoPen)
            role = "simulation" if circle.class_index is None else circle.class_index
            painter.setBrush(color_of("bad" if circle.lost else role, colors))
            painter.drawEllipse(circle.position, CUSTOMER_RADIUS, CUSTOMER_RADIUS)
            painter.setPen(QColor(colors.base))
            painter.drawText(_circle_bounds(circle.position), _CENTRE, customer_label(customer))


def _circle_bounds(point: QPointF) -> QRectF:
    """Return the square around a customer's circle that is centred on `point`."""
    return QRectF(
        point.x() - CUSTOMER_RADIUS,
        point.y() - CUSTOMER_RADIUS,
        2 * CUSTOMER_RADIUS,
        2 * CUSTOMER_RADIUS,
    )


def _progress_rect(box: QRectF, fraction: float) -> QRectF:
    """Return the left `fraction` of the inside of `box`, as a progress bar fills it."""
    inside = box.adjusted(2, 2, -2, -2)
    inside.setWidth(inside.width() * min(max(fraction, 0), 1))
    return inside
