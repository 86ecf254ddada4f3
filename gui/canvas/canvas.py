"""The canvas, which adds the gestures of the mouse to the commands."""

from collections.abc import Callable
from dataclasses import replace
from typing import Literal, NamedTuple

from PySide6.QtCore import QEvent, Qt
from PySide6.QtGui import QColor, QMouseEvent, QPainter
from PySide6.QtWidgets import QApplication

from ..live.drawing import round_pen
from ..widgets.theme import colors_of
from .commands import KeyboardCanvas
from .graph import CanvasWords
from .picture import draw_curve, from_qt, rectangle_of, to_qt

Cursor = Qt.CursorShape


class _Drag(NamedTuple):
    """What a press of the button has begun, at which pixel, and on which node."""

    kind: Literal["move", "connect", "pan"]
    origin: complex
    node: str = ""
    has_moved: bool = False


class Canvas(KeyboardCanvas):
    """A graph that is edited with the mouse or the keys.

    A node that is dragged moves, unless it is dropped on another node, which connects the two. A
    drag from the handle that appears at a node's outline always connects, to that node too.
    """

    def __init__(self, words: CanvasWords, check_name: Callable[[str, str], str]) -> None:
        super().__init__(words, check_name)
        self.empty_text = ""
        """What is written across a canvas without nodes."""
        self._drag: _Drag | None = None
        self._pointer: complex | None = None
        self.setMouseTracking(True)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        self.accept_text()
        point = self._pointer = from_qt(event.position())
        item, handle = self.placement.item_at(point, self.reach), self._handle_at(point)
        if self.connecting_from is not None and isinstance(item, str):
            self.join(self.connecting_from, item)
            return
        self.connecting_from = None
        if handle is not None:
            self._drag = _Drag("connect", point, handle)
        else:
            self._drag = (
                _Drag("move", point, item) if isinstance(item, str) else _Drag("pan", point)
            )
        self.select(handle if item is None else item)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        point = self._pointer = from_qt(event.position())
        drag = self._drag
        if drag is None:
            self._show_cursor(point)
        elif drag.has_moved or abs(point - drag.origin) >= QApplication.startDragDistance() / 2:
            self._drag = drag._replace(has_moved=True)
            self._continue(self._drag, point)
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if event.button() != Qt.MouseButton.LeftButton:
            return
        drag, self._drag = self._drag, None
        if not (drag and drag.has_moved and drag.node in self.graph.nodes):
            return
        target = self._target(drag, from_qt(event.position()))
        place, self.connecting_from = self.shown_graph.nodes[drag.node], None
        self.show_preview(None)
        self.select(drag.node)
        if target is not None:
            self.join(drag.node, target)
        elif place != self.graph.nodes[drag.node]:
            self.node_moved.emit(drag.node, place)

    def mouseDoubleClickEvent(self, event: QMouseEvent) -> None:
        """Edit the text under the pointer, or else add a node there."""
        if event.button() != Qt.MouseButton.LeftButton:
            return
        self.accept_text()
        point, self._drag = from_qt(event.position()), None
        item = self.placement.item_at(point, self.reach)
        item = self.placement.node_at(point, 2 * self.reach) if item is None else item
        if item is None:
            self.add_node(self._aligned(self.viewpoint.to_graph(point), None))
        else:
            self.edit(item)

    def leaveEvent(self, event: QEvent) -> None:
        self._pointer = None
        self.update()

    def draw_on_top(self, painter: QPainter) -> None:
        """Draw the arrow that is being made, or else the handle from which one can be dragged."""
        colors, pointer = colors_of(self), self._pointer
        if not self.graph.nodes:
            painter.setPen(QColor(colors.muted))
            flags = Qt.AlignmentFlag.AlignCenter | Qt.TextFlag.TextWordWrap
            painter.drawText(self.rect().adjusted(20, 0, -20, 0), flags, self.empty_text)
        elif self.connecting_from is not None:
            self._draw_new_arrow(painter, self.connecting_from)
        elif pointer is not None and not self._drag and self.editor.item is None:
            name = self.placement.node_at(pointer, 2 * self.reach)
            if name is not None and self.placement.has_text:
                self._draw_handle(painter, name, pointer)

    def _draw_new_arrow(self, painter: QPainter, name: str) -> None:
        placement, color = self.placement, colors_of(self).simulation
        source, end, target = placement.ovals[name], self._pointer, self.selected
        if self._drag and end is not None:
            target = self._target(self._drag, end)
        elif target == name and end is not None:
            target = placement.node_at(end)
        pen = round_pen(color, placement.size / 7)
        if isinstance(target, str):
            oval = placement.ovals[target]
            end = oval.rim(source.centre - oval.centre, 3)
            painter.setPen(pen)
            painter.setBrush(Qt.BrushStyle.NoBrush)
            ring, corner = rectangle_of(oval).adjusted(-3, -3, 3, 3), 0.6 * placement.size
            if oval.is_box:
                painter.drawRoundedRect(ring, corner, corner)
            else:
                painter.drawEllipse(ring)
        if end is not None and target != name:
            draw_curve(painter, [source.rim(end - source.centre), end], pen, 0.9 * placement.size)

    def _draw_handle(self, painter: QPainter, name: str, pointer: complex) -> None:
        """Draw a small arrow in a disc, on the side of the node at which the pointer is."""
        colors, oval, radius = colors_of(self), self.placement.ovals[name], 1.15 * self.reach
        side = (pointer - oval.centre) or 1
        centre, step = oval.rim(side, 0.7 * radius), 0.68 * radius * side / abs(side)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colors.simulation))
        painter.drawEllipse(to_qt(centre), radius, radius)
        pen = round_pen(colors.base, radius / 5)
        draw_curve(painter, [centre - step, centre + step], pen, 0.9 * radius)

    def _handle_at(self, point: complex) -> str | None:
        """Return the node whose handle is at a pixel, which is just outside the node."""
        placement = self.placement
        is_outside = placement.has_text and placement.node_at(point, -2) is None
        is_on_label = any(rectangle_of(x).contains(to_qt(point)) for x in placement.labels.values())
        return placement.node_at(point, 2 * self.reach) if is_outside and not is_on_label else None

    def _show_cursor(self, point: complex) -> None:
        if self._handle_at(point) is not None:
            self.setCursor(Cursor.CrossCursor)
        elif self.placement.node_at(point) is not None:
            self.setCursor(Cursor.OpenHandCursor)
        else:
            self.unsetCursor()

    def _target(self, drag: _Drag, point: complex) -> str | None:
        """Return the node to which a drag would connect if it ended at a pixel."""
        if drag.kind == "connect":
            return self.placement.node_at(point, self.reach)
        ovals = self.placement.ovals.items()
        return next((x for x, oval in ovals if x != drag.node and oval.oval_has(point, 2)), None)

    def _continue(self, drag: _Drag, point: complex) -> None:
        if drag.kind == "pan":
            self.pan(point - drag.origin)
            self._drag = drag._replace(origin=point)
        elif drag.node not in self.graph.nodes:
            self._drag = None
        elif drag.kind == "connect" or self._target(drag, point) is not None:
            self.show_preview(None)
            self.start_connecting(drag.node)
        else:
            at = self.graph.nodes[drag.node] + (point - drag.origin) / self.viewpoint.scale
            nodes = {**self.graph.nodes, drag.node: self._aligned(at, drag.node)}
            self.connecting_from = None
            self.show_preview(replace(self.graph, nodes=nodes))
            self.hint_changed.emit()

    def _aligned(self, at: complex, name: str | None) -> complex:
        """Return a point moved into line with any other node that it nearly lines up with."""
        others = [place for other, place in self.graph.nodes.items() if other != name]
        limit = 1.2 * self.reach / self.viewpoint.scale

        def snapped(own: float, values: list[float]) -> float:
            nearest = min(values, key=lambda value: abs(value - own), default=own)
            return nearest if abs(nearest - own) <= limit else own

        xs, ys = [each.real for each in others], [each.imag for each in others]
        return complex(snapped(at.real, xs), snapped(at.imag, ys))
