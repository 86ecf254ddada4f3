"""The customers in the picture of a queue, who glide to their places and fade as they leave."""

import math
from dataclasses import dataclass
from typing import Literal

from PySide6.QtCore import QLineF, QPointF

from ...core.engine.scene import Scene
from .event_list import ARRIVAL_KINDS
from .queue_layout import QueueLayout

_GLIDE_SECONDS = 0.07
"""The seconds in which a circle's distance from its target shrinks by a factor of e."""
_UNSERVED_GLIDE_SECONDS = 0.3
"""The same for a customer who leaves unserved, and who must be seen to go."""
_CALM_SPEED = 4.0
"""The customers a second up to which those times hold."""
_FADE_SECONDS = {"served": 0.4, "unserved": 1.0}
_STOP_SECONDS = 0.35
"""How long a batch stays together at the entrance, and one who balks looks at the line."""
_GOLDEN_ANGLE = 137.5


@dataclass
class CustomerCircle:
    """The circle of one customer, which moves towards `target` and `target_radius`."""

    position: QPointF
    target: QPointF
    radius: float
    target_radius: float
    state: Literal["waiting", "in service", "served", "unserved"] = "waiting"
    """"unserved" is for a customer who was lost, has balked or has abandoned."""
    opacity: float = 1.0
    class_index: int | None = None
    stop: QPointF | None = None
    """A place at which the customer first stays, for the `stop_seconds` that are left."""
    stop_seconds: float = _STOP_SECONDS

    @property
    def leaving(self) -> bool:
        return self.state in _FADE_SECONDS


class MovingCustomers:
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
        boxes, radius = layout.server_boxes, layout.radius
        wanted = {
            customer: CustomerCircle(place, place, radius, radius)
            for customer, place in zip(scene.queue, layout.places, strict=False)
        }
        for service in (each for each in scene.in_service if each.server < len(boxes)):
            centre, size = boxes[service.server].center(), 0.29 * boxes[service.server].width()
            wanted[service.customer] = CustomerCircle(centre, centre, size, size, "in service")
        self._send_away(layout, scene, set(wanted))
        in_batches = _places_in_batches(layout, scene, arrivals_shown) if layout.batch_label else {}
        for customer, circle in wanted.items():
            circle.class_index = scene.classes.get(customer)
            if customer in self.circles:
                before = self.circles[customer]
                circle.position, circle.radius = before.position, before.radius
                circle.stop, circle.stop_seconds = before.stop, before.stop_seconds
            elif customer > arrivals_shown:
                circle.position, circle.radius = layout.entrance, radius
        self.circles |= wanted
        for event in scene.recent:
            if event.kind in ("loss", "balk") and event.customer > arrivals_shown:
                self.circles[event.customer] = _turned_away(layout, balks=event.kind == "balk")
        for customer, place in in_batches.items():
            if circle := self.circles.get(customer):
                circle.position, circle.stop = place - QPointF(layout.pitch, 0), place

    def move(self, elapsed: float, speed: float = 0) -> bool:
        """Move the circles on by `elapsed` seconds, and return whether any still moves or fades.

        At a high `speed`, in customers a second, they hurry so as not to run into each other.
        """
        moving, hurry = False, max(speed / _CALM_SPEED, 1)
        for circle in self.circles.values():
            if circle.stop is not None:
                fraction = 1 - math.exp(-elapsed * hurry / _GLIDE_SECONDS)
                circle.position = circle.position + (circle.stop - circle.position) * fraction
                circle.stop_seconds -= elapsed * hurry
                circle.stop, moving = circle.stop if circle.stop_seconds > 0 else None, True
                continue
            seconds = elapsed * (math.sqrt(hurry) if circle.state == "unserved" else hurry)
            remaining = circle.target - circle.position
            glide = _UNSERVED_GLIDE_SECONDS if circle.state == "unserved" else _GLIDE_SECONDS
            fraction = 1 - math.exp(-seconds / glide)
            circle.position = circle.position + remaining * fraction
            circle.radius += (circle.target_radius - circle.radius) * fraction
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
            circle.state, circle.target_radius = "served", min(circle.radius, layout.radius)
            if gone.get(customer) == "abandonment":
                circle.state = "unserved"
                circle.target = QPointF(
                    circle.position.x() - layout.pitch, layout.hall.bottom() + 0.5 * layout.pitch
                )
            elif customer in gone:
                circle.target = layout.exit - QPointF(0.3 * layout.radius, 0)
            elif customer in scene.queue or scene.waiting > len(scene.queue):
                pass  # the customer may have been pushed back into the crowd
            else:
                circle.target = layout.service_area.center()


def _turned_away(layout: QueueLayout, *, balks: bool) -> CustomerCircle:
    """Return the circle of an arrival who does not join.

    One who is lost bounces off the door. One who balks stops there, and leaves on the other side.
    """
    radius = layout.radius
    door = QPointF(layout.hall.left() - radius, layout.entrance.y())
    away = layout.entrance + QPointF(radius, (-1.6 if balks else 1.6) * layout.pitch)
    start, stop = (layout.entrance, door) if balks else (door, None)
    return CustomerCircle(start, away, radius, radius, "unserved", stop=stop)


def _places_in_batches(layout: QueueLayout, scene: Scene, after: int) -> dict[int, QPointF]:
    """Return a place in a huddle at the entrance for each new customer who came with others."""
    batches: dict[float, list[int]] = {}
    for event in scene.recent:
        if event.kind in ARRIVAL_KINDS and event.customer > after:
            batches.setdefault(event.time, []).append(event.customer)
    centre = QPointF(layout.entrance.x() + 3 * layout.radius, layout.entrance.y())
    return {
        customer: centre
        + QLineF.fromPolar(
            layout.radius * min(1.15, 2.4 / math.sqrt(len(members))) * math.sqrt(index + 0.5),
            90 + _GOLDEN_ANGLE * index,
        ).p2()
        for members in batches.values()
        for index, customer in enumerate(members)
        if len(members) > 1
    }
