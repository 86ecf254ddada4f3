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
from .event_list import tag
from .stage import DESK, RADIUS, Stage, places_of

_GLIDE_SECONDS = 0.07
_MOST_NEWCOMERS = 12
_CENTRE = Qt.AlignmentFlag.AlignCenter


@dataclass
class _Walker:
    at: QPointF
    goal: QPointF
    leaving: bool = False
    lost: bool = False
    opacity: float = 1.0
    of_class: int | None = None


class QueuePicture(QFrame):
    """Customers glide to where the latest scene puts them; in a fast run they jump."""

    def __init__(self) -> None:
        super().__init__(frameShape=QFrame.Shape.StyledPanel)
        self.setAccessibleName("Picture of the queue")
        self.setMinimumSize(290, int(3 * DESK) + self.fontMetrics().height() + 20)
        self._queue: Queue | None = None
        self._snapshot: Snapshot | None = None
        self._stage: Stage | None = None
        self._walkers: dict[int, _Walker] = {}
        self._moved_at = 0.0
        self._timer = QTimer(self, interval=16)
        self._timer.timeout.connect(self._glide)

    def show_run(self, queue: Queue | None, snapshot: Snapshot | None, glide: bool) -> None:
        seen = self._snapshot.scene.arrivals if self._snapshot else 0
        self._queue, self._snapshot = queue, snapshot
        area = QRectF(self.rect()).adjusted(4, 4, -4, -self.fontMetrics().height() - 8)
        self._stage = Stage.fit(queue, area) if queue else None
        glide = glide and snapshot is not None and snapshot.scene.arrivals - seen <= _MOST_NEWCOMERS
        if not (glide := glide and self.isVisible()):
            self._walkers = {}
            self._timer.stop()
        if snapshot and self._stage:
            self._direct(self._stage, snapshot.scene, seen if glide else math.inf)
        self.setAccessibleDescription(", ".join(self._captions(snapshot.scene)) if snapshot else "")
        self.update()

    def hideEvent(self, event: QHideEvent) -> None:
        self.show_run(self._queue, self._snapshot, glide=False)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.show_run(self._queue, self._snapshot, glide=False)

    def _direct(self, stage: Stage, scene: Scene, seen: float) -> None:
        """Give everyone a goal. Those numbered above `seen` come in by the entrance."""
        places = stage.places - (self._in_line(scene) > stage.places)
        goals = {customer: stage.place(i) for i, customer in enumerate(scene.queue[:places])}
        desks = stage.desks
        goals |= {
            v.customer: desks[v.server].center() for v in scene.visits if v.server < len(desks)
        }
        gave_up = {event.customer for event in scene.recent if event.kind == "abandonment"}
        for customer, walker in self._walkers.items():
            if customer not in goals and not walker.leaving:
                walker.leaving = True
                if customer in gave_up:
                    walker.goal, walker.lost = walker.at + QPointF(-10, 34), True
                elif stage.counter.contains(walker.goal) or self._is_shared:
                    walker.goal = stage.exit
                elif customer < min(scene.queue, default=math.inf):
                    walker.goal = stage.counter.center()
        for customer, goal in goals.items():
            start = stage.entrance if customer > seen else goal
            walker = self._walkers.setdefault(customer, _Walker(start, goal))
            walker.goal, walker.leaving, walker.opacity = goal, False, 1.0
            walker.of_class = scene.classes.get(customer)
        for event in scene.recent:
            if event.kind == "loss" and event.customer > seen:
                away = QPointF(stage.entrance.x() + 8, stage.entrance.y() + 34)
                door = QPointF(stage.lane.left() - RADIUS, stage.entrance.y())
                self._walkers[event.customer] = _Walker(door, away, leaving=True, lost=True)
        if math.isfinite(seen) and not self._timer.isActive():
            self._moved_at = time.perf_counter()
            self._timer.start()

    @property
    def _is_shared(self) -> bool:
        return self._queue is not None and self._queue.rule.shares

    def _in_line(self, scene: Scene) -> int:
        return scene.present if self._is_shared else scene.waiting

    def _glide(self) -> None:
        now = time.perf_counter()
        seconds, self._moved_at = now - self._moved_at, now
        moving = False
        for walker in self._walkers.values():
            way = walker.goal - walker.at
            walker.at = walker.at + way * (1 - math.exp(-seconds / _GLIDE_SECONDS))
            walker.opacity -= walker.leaving * seconds / (0.6 if walker.lost else 0.3)
            moving |= walker.leaving or way.manhattanLength() > 0.3
        self._walkers = {c: walker for c, walker in self._walkers.items() if walker.opacity > 0}
        if not moving:
            self._timer.stop()
        self.update()

    def _captions(self, scene: Scene) -> list[str]:
        queue = self._queue
        if queue is None:
            return []
        counts = {
            "idle sources": (queue.population, (queue.population or 0) - scene.present),
            "lost": (queue.can_lose, scene.lost),
            "gave up": (queue.can_abandon, scene.gave_up),
            "waiting": (queue.can_wait and not self._is_shared, scene.waiting),
            "in service": (not self._is_shared, scene.busy),
            "present": (self._is_shared, scene.present),
            "served": (True, scene.served),
        }
        return [f"{name} {count:,}" for name, (shown, count) in counts.items() if shown]

    def paintEvent(self, event: QPaintEvent) -> None:
        colors = colors_of(self)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colors.base))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if self._stage and self._queue:
                self._paint_stage(painter, self._stage, self._queue, colors)
                if self._snapshot:
                    self._paint_run(painter, self._stage, self._queue, self._snapshot, colors)
        super().paintEvent(event)

    def _paint_stage(self, painter: QPainter, stage: Stage, queue: Queue, colors: Colors) -> None:
        lane, middle = stage.lane, stage.entrance.y()
        painter.setPen(QPen(QColor(colors.muted), 1.3))
        for tip in (lane.left() - 10, stage.counter.right() + 44):
            painter.drawLine(QLineF(tip - 34, middle, tip, middle))
            corners = ((tip - 6, middle - 5), (tip, middle), (tip - 6, middle + 5))
            painter.drawPolyline([QPointF(*corner) for corner in corners])
        if stage.places:
            walls = [lane.topLeft(), lane.topRight(), lane.bottomRight(), lane.bottomLeft()]
            painter.drawPolyline(walls + walls[:1] * queue.can_lose)
        painter.setBrush(QColor(colors.window))
        for desk in stage.desks or (stage.counter,):
            painter.drawRoundedRect(desk.adjusted(1, 1, -1, -1), 5, 5)
        if stage.places == places_of(queue):
            painter.setBrush(Qt.BrushStyle.NoBrush)
            painter.setPen(QPen(QColor(colors.line), 1, Qt.PenStyle.DashLine))
            for index in range(stage.places):
                painter.drawEllipse(stage.place(index), RADIUS - 1, RADIUS - 1)

    def _paint_run(
        self, painter: QPainter, stage: Stage, queue: Queue, run: Snapshot, colors: Colors
    ) -> None:
        scene, tint = run.scene, QColor(colors.simulation)
        tint.setAlpha(80)
        for visit in scene.visits:
            if visit.server < len(stage.desks) and visit.end > visit.start:
                done = (run.clock - visit.start) / (visit.end - visit.start)
                painter.fillRect(_filled(stage.desks[visit.server], done), tint)
        painter.setPen(QColor(colors.text))
        if not stage.desks:
            most = queue.servers or 2 * queue.offered_load
            painter.fillRect(_filled(stage.counter, scene.busy / most), tint)
            of = f"of {queue.servers:,} " if queue.servers else ""
            text = f"{scene.busy:,}\n{of}busy"
            if self._is_shared and scene.waiting:
                text = (
                    f"{scene.busy:,}/{scene.present:,}\nfor each"
                    if queue.discipline == "ps"
                    else "shared\nby weight"
                )
            painter.drawText(stage.counter, _CENTRE, text)
        if self._in_line(scene) > stage.places:
            painter.drawText(_around(stage.place(stage.places - 1)), _CENTRE, "…")
        painter.setPen(QColor(colors.muted))
        line = QRectF(4, 0, self.width() - 8, self.height() - 6)
        captions = self._captions(scene)
        while self.fontMetrics().horizontalAdvance(text := "  ·  ".join(captions)) > line.width():
            captions.pop()
        painter.drawText(line, Qt.AlignmentFlag.AlignHCenter | Qt.AlignmentFlag.AlignBottom, text)
        small = QFont(self.font())
        small.setPixelSize(10)
        painter.setFont(small)
        x = 8.0
        for place, each in enumerate(queue.classes):
            painter.setPen(color_of(place, colors))
            painter.drawText(QPointF(x, 14), name := f"● {each.name}")
            x += painter.fontMetrics().horizontalAdvance(name) + 10
        for customer, walker in self._walkers.items():
            painter.setOpacity(walker.opacity)
            painter.setPen(Qt.PenStyle.NoPen)
            role = "simulation" if walker.of_class is None else walker.of_class
            painter.setBrush(color_of("bad" if walker.lost else role, colors))
            painter.drawEllipse(walker.at, RADIUS, RADIUS)
            painter.setPen(QColor(colors.base))
            painter.drawText(_around(walker.at), _CENTRE, tag(customer))


def _around(point: QPointF) -> QRectF:
    return QRectF(point.x() - RADIUS, point.y() - RADIUS, 2 * RADIUS, 2 * RADIUS)


def _filled(box: QRectF, share: float) -> QRectF:
    inside = box.adjusted(2, 2, -2, -2)
    inside.setWidth(inside.width() * min(max(share, 0), 1))
    return inside
