"""The customers in the picture of a queue, who glide to their places and fade as they leave."""

import math
from dataclasses import dataclass
from typing import Literal

from PySide6.QtCore import QPointF

from ...core.engine.scene import Scene
from .queue_layout import QueueLayout

_GLIDE_SECONDS = 0.07
"""The seconds in which a circle's distance from its target shrinks by a factor of e."""
_UNSERVED_GLIDE_SECONDS = 0.3
"""The same for a customer who leaves unserved, and who must be seen to go."""
_FADE_SECONDS = {"served": 0.4, "unserved": 1.0}


@dataclass
class CustomerCircle:
    """The circle of one customer, which moves towards `target`."""

    position: QPointF
    target: QPointF
    radius: float
    state: Literal["waiting", "in service", "served", "unserved"] = "waiting"
    """"unserved" is for a customer who was lost or has abandoned."""
    opacity: float = 1.0
    class_index: int | None = None

    @property
    def leaving(self) -> bool:
        return self.state in _FADE_SECONDS


class Customers:
    """The `circles` of the customers on view, by customer number."""

    def __init__(self) -> None:
        self.circles: dict[int, CustomerCircle] = {}

    def place(self, layout: QueueLayout, scene: Scene, arrivals_shown: int | None) -> None:
        """Give each customer the target that `scene` has for them.

        Those numbered above `arrivals_shown` are new, and start at the entrance. If that is None,
        every customer starts at the target and nothing moves.
        """
        if arrivals_shown is None:
            self.circles, arrivals_shown = {}, scene.arrivals
        boxes = layout.server_boxes
        wanted = {
            customer: CustomerCircle(place, place, layout.radius)
            for customer, place in zip(scene.queue, layout.places, strict=False)
        }
        for service in (each for each in scene.in_service if each.server < len(boxes)):
            centre, side = boxes[service.server].center(), boxes[service.server].width()
            wanted[service.customer] = CustomerCircle(centre, centre, 0.29 * side, "in service")
        self._send_away(layout, scene, set(wanted))
        for customer, circle in wanted.items():
            circle.class_index = scene.classes.get(customer)
            if customer in self.circles:
                circle.position = self.circles[customer].position
            elif customer > arrivals_shown:
                circle.position = layout.entrance
        self.circles |= wanted
        for event in scene.recent:
            if event.kind == "loss" and event.customer > arrivals_shown:
                door = QPointF(layout.hall.left() - layout.radius, layout.entrance.y())
                away = layout.entrance + QPointF(0, 1.6 * layout.pitch)
                self.circles[event.customer] = CustomerCircle(door, away, layout.radius, "unserved")

    def move(self, seconds: float) -> bool:
        """Move the circles on by `seconds`, and return whether any is still moving or fading."""
        moving = False
        for circle in self.circles.values():
            remaining = circle.target - circle.position
            glide = _UNSERVED_GLIDE_SECONDS if circle.state == "unserved" else _GLIDE_SECONDS
            circle.position = circle.position + remaining * (1 - math.exp(-seconds / glide))
            circle.opacity -= seconds / _FADE_SECONDS.get(circle.state, math.inf)
            moving |= circle.leaving or remaining.manhattanLength() > 0.3
        self.circles = {key: circle for key, circle in self.circles.items() if circle.opacity > 0}
        return moving

    def _send_away(self, layout: QueueLayout, scene: Scene, staying: set[int]) -> None:
        """Start to fade the circles of all but the `staying`, on their way to where they went."""
        gone = {
            event.customer: event.kind
            for event in scene.recent
            if event.kind in ("abandonment", "departure")
        }
        for customer, circle in self.circles.items():
            if customer in staying or circle.leaving:
                continue
            circle.state = "served"
            if gone.get(customer) == "abandonment":
                circle.state = "unserved"
                circle.target = QPointF(
                    circle.position.x() - layout.pitch, layout.hall.bottom() + 0.5 * layout.pitch
                )
            elif customer in gone:
                circle.target = layout.exit
            elif customer in scene.queue or scene.waiting > len(scene.queue):
                pass  # the customer may have been pushed back into the crowd
            else:
                circle.target = layout.service_area.center()
