"""The picture of a graph, which fits it to the widget, zooms and pans, and shows a token."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

from PySide6.QtCore import QLineF, QPointF, QRectF, Qt
from PySide6.QtGui import (
    QColor,
    QFontMetricsF,
    QPainter,
    QPainterPath,
    QPaintEvent,
    QPen,
    QResizeEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QWidget

from ..live.drawing import CENTRED, Layer, blend, round_pen, sized_font, text_size
from ..widgets.theme import Colors, colors_of
from .graph import CanvasGraph, CanvasToken, Item, Level, Pair
from .placement import Area, Placement, Viewpoint, area_around, point_along

_USUAL_SCALE, _LARGEST_FIT, _LARGEST_SCALE = 8.5, 10.5, 40.0
"""The pixels to a unit of the graph, in sizes of the usual text."""
_SMALLEST_DETAIL = 5
"""Below this size of the text in pixels, arrows are lines and nodes are tinted dots."""
_FAINT = 0.25
_LONGEST_TEXT = 18
"""The most characters of a name or a label that are written."""


def to_qt(point: complex) -> QPointF:
    """Return a point as Qt has it."""
    return QPointF(point.real, point.imag)


def from_qt(point: QPointF) -> complex:
    """Return a point of Qt as a complex number."""
    return complex(point.x(), point.y())


def rectangle_of(area: Area) -> QRectF:
    """Return an area as a rectangle of Qt."""
    return QRectF(*map(to_qt, area.corners))


def draw_curve(painter: QPainter, points: Sequence[complex], pen: QPen, head: float) -> None:
    """Draw a line through the points, with a filled arrowhead of length `head` at its end."""
    tip = points[-1]
    back = next((x for x in reversed(points) if abs(x - tip) >= 0.8 * head), points[0]) - tip
    back *= head / (abs(back) or 1)
    shaft = [x for i, x in enumerate(points) if 2 * i < len(points) or abs(x - tip) > head]
    painter.setPen(pen)
    painter.drawPolyline([*map(to_qt, [*shaft, tip + 0.8 * back])])
    painter.setPen(Qt.PenStyle.NoPen)
    painter.setBrush(pen.color())
    painter.drawPolygon([to_qt(tip + back * x) for x in (0, 1 + 0.38j, 1 - 0.38j)])


@lru_cache(32)
def _tint(colors: Colors, fraction: float) -> QColor:
    return blend(colors.base, colors.simulation, fraction)


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else text[: _LONGEST_TEXT - 1] + "…"


class GraphPicture(QWidget):
    """Draws a graph, with one item `selected`. A subclass may draw nodes in its own way.

    The view stays as it is while the graph is edited, unless a change would be out of sight.
    """

    def __init__(self) -> None:
        super().__init__()
        self.graph = CanvasGraph()
        self.selected: Item | None = None
        self.token: CanvasToken | None = None
        self.levels: Mapping[str, Level] = {}
        self.appearance: object = None
        """Whatever else a subclass's nodes and arrows depend on, so that they are drawn again."""
        usual = text_size(self)
        self.viewpoint = Viewpoint(_USUAL_SCALE * usual, 0j, usual)
        self._is_zoomed = self._is_edited = False
        self._placed: tuple[object, Placement] | None = None
        self._arrows, self._nodes = Layer(self), Layer(self)
        fonts = QFontMetricsF(sized_font(self, 100))
        self._width_of = lru_cache(20_000)(lambda x: fonts.horizontalAdvance(_shortened(x)) / 100)
        self.setMinimumSize(round(12 * usual), round(8 * usual))

    @property
    def shown_graph(self) -> CanvasGraph:
        """The graph as it is drawn, which a subclass changes during a gesture."""
        return self.graph

    @property
    def placement(self) -> Placement:
        """Where everything is drawn."""
        graph, view = self.shown_graph, self._view
        chosen = self.selected[0] if isinstance(self.selected, tuple) else self.selected
        is_crowded = self._placed and self._placed[1].is_crowded
        if not self._placed or self._placed[0] != (
            graph,
            self.viewpoint,
            view,
            is_crowded and chosen,
        ):
            placement = Placement(graph, self.viewpoint, self._width_of, view, chosen)
            self._placed = (graph, self.viewpoint, view, placement.is_crowded and chosen), placement
        return self._placed[1]

    @property
    def is_zoomed(self) -> bool:
        """Whether the user has zoomed or panned since the graph was last fitted."""
        return self._is_zoomed

    def show_graph(self, graph: CanvasGraph) -> None:
        """Show a graph. The view is fitted if part of it would be out of sight."""
        old, self.graph = self.graph, graph
        if self.selected not in graph:
            self.selected = None
        moved = [name for name, at in graph.nodes.items() if old.nodes.get(name) != at]
        self._is_edited = len(moved) == 1 or (self._is_edited and not moved)
        if len(moved) > 1 or (graph.nodes and not self._is_zoomed and self._is_cut_off()):
            self.fit(may_grow=len(moved) > 1)
        elif moved:
            self.bring_into_view(moved[0])
        self.update()

    def show_levels(self, levels: Mapping[str, Level]) -> None:
        """Fill the nodes to these levels."""
        if levels != self.levels:
            self.levels = levels
            self.update()

    def show_token(self, token: CanvasToken | None) -> None:
        """Show a token, or none."""
        if token != self.token:
            self.token = token
            self.update()

    def fit(self, *, may_grow: bool = True) -> None:
        """Centre the graph, as large as fits and looks well."""
        view, usual, self._is_zoomed = self._view, text_size(self), False
        if not self.graph.nodes:
            self._look_from(Viewpoint(_USUAL_SCALE * usual, view.centre, usual))
            return
        largest = max(_LARGEST_FIT * usual, min(view.half_width, view.half_height) / 1.3)
        largest = largest if may_grow else self.viewpoint.scale
        room = Area(view.centre, max(view.half_width - usual, 9), max(view.half_height - usual, 9))
        nodes = area_around(self.graph.nodes.values())
        scale = _factor_to_fit(Area(0j, nodes.half_width + 0.3, nodes.half_height + 0.3), room)
        viewpoint = Viewpoint(min(scale, largest), 0j, usual)
        for _ in range(4):  # the text does not shrink in step with the graph
            extent = Placement(self.graph, viewpoint, self._width_of).extent
            factor = min(_factor_to_fit(extent, room), 1)
            viewpoint = viewpoint._replace(origin=viewpoint.origin + view.centre - extent.centre)
            if factor > 0.99:
                break
            viewpoint = viewpoint.zoomed(factor, view.centre)
        self._look_from(viewpoint)

    def zoom(self, factor: float, around: complex | None = None) -> None:
        """Enlarge the graph by a factor, around a pixel or else the selection or the middle."""
        if around is None:
            item = self.selected
            around = self._view.centre if item is None else self.placement.centre_of(item)
        scale = min(max(self.viewpoint.scale * factor, 0.01), _LARGEST_SCALE * text_size(self))
        self._is_zoomed = True
        self._look_from(self.viewpoint.zoomed(scale / self.viewpoint.scale, around))

    def pan(self, pixels: complex) -> None:
        """Shift the graph."""
        self._is_zoomed = True
        self._look_from(self.viewpoint._replace(origin=self.viewpoint.origin + pixels))

    def bring_into_view(self, item: Item) -> None:
        """Shift the graph if an item is out of sight."""
        centre = self.placement.centre_of(item)
        if not self._view.overlaps(Area(centre, 0, 0)):
            self.pan(self._view.centre - centre)

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Fit the graph again, but let a small change move nothing that is being drawn."""
        old, new = event.oldSize(), event.size()
        is_small = old.height() == new.height() and abs(old.width() - new.width()) < new.width() / 4
        if self._is_zoomed:
            return
        if not (is_small and self._is_edited):
            self.fit()
        elif self.graph.nodes and self._is_cut_off():
            self.fit(may_grow=False)

    def wheelEvent(self, event: QWheelEvent) -> None:
        self.zoom(1.0015 ** event.angleDelta().y(), from_qt(event.position()))

    def paintEvent(self, event: QPaintEvent) -> None:
        colors = colors_of(self)
        key = self.placement, self.selected, colors, self.appearance
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(colors.base))
            self._arrows.paint(painter, key, self._draw_arrows)
            self._nodes.paint(painter, (key, self.levels), self._draw_nodes)
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            self.draw_moving(painter)
            self.draw_on_top(painter)

    def draw_picture(self, painter: QPainter) -> None:
        """Draw the graph in lines and not in pixels, as a file needs it."""
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        self._draw_arrows(painter)
        self._draw_nodes(painter)
        self.draw_moving(painter)

    def draw_on_top(self, painter: QPainter) -> None:
        """Draw what a subclass adds to the picture on the screen."""

    def is_faint(self, pair: Pair) -> bool:
        """Return whether an arrow is drawn faintly, and without its label."""
        return False

    def draw_node(self, painter: QPainter, name: str, oval: Area) -> None:
        """Draw a node as an oval that is filled to its level, with its name inside."""
        colors, box, placement = colors_of(self), rectangle_of(oval), self.placement
        if level := self.levels.get(name):
            self._draw_level(painter, box, level)
        is_marked = name == self.selected or name in self.graph.wrong
        painter.setPen(round_pen(self.color_of(name), self.line_width * (1 + is_marked)))
        painter.setBrush(Qt.BrushStyle.NoBrush)
        painter.drawEllipse(box)
        if placement.has_text:
            painter.setPen(QColor(colors.text))
            painter.drawText(box, CENTRED, _shortened(name))

    @property
    def _view(self) -> Area:
        width, height = self.width() / 2, self.height() / 2
        return Area(complex(width, height), width, height)

    @property
    def line_width(self) -> float:
        """The width of the lines in pixels."""
        return max(self.viewpoint.text_size / 11, 0.6)

    def _look_from(self, viewpoint: Viewpoint) -> None:
        self.viewpoint = viewpoint
        self.update()

    def _is_cut_off(self) -> bool:
        low, high = self.placement.extent.corners
        return min(low.real, low.imag, self.width() - high.real, self.height() - high.imag) < 0

    def color_of(self, item: Item) -> str:
        """Return the colour of a node or an arrow, which shows that it is wrong or selected."""
        colors = colors_of(self)
        if item in self.graph.wrong:
            return colors.bad
        if item == self.selected:
            return colors.simulation
        is_implied = isinstance(item, tuple) and self.shown_graph.arrows[item].is_implied
        return colors.muted if is_implied else colors.text

    def _draw_arrows(self, painter: QPainter) -> None:
        placement, colors, arrows = self.placement, colors_of(self), self.shown_graph.arrows
        head = 0.72 * placement.size
        if is_tiny := placement.size < _SMALLEST_DETAIL:
            lines = [QLineF(to_qt(x[0]), to_qt(x[-1])) for x in placement.curves.values()]
            painter.setPen(QPen(QColor(colors.muted), 0))
            painter.drawLines(lines)
        for pair, curve in placement.curves.items():
            is_marked = pair == self.selected or pair in self.graph.wrong
            if is_tiny and not is_marked:
                continue
            pen = round_pen(self.color_of(pair), self.line_width * (1 + 0.8 * is_marked))
            if arrows[pair].is_implied:
                pen.setDashPattern([2, 2.5])
            painter.setOpacity(_FAINT if self.is_faint(pair) and not is_marked else 1)
            if arrows[pair].is_two_way:
                middle, half = point_along(curve, 0.5), (len(curve) + 1) // 2
                draw_curve(painter, [middle, *curve[::-1][half:]], pen, head)
                curve = [middle, *curve[half:]]
            draw_curve(painter, curve, pen, head)
        painter.setOpacity(1)
        if placement.start_arrow:
            draw_curve(painter, placement.start_arrow, round_pen(colors.good, head / 4), 1.2 * head)
        painter.setFont(sized_font(self, placement.size))
        backing = QColor(colors.base)
        backing.setAlphaF(0.8)
        for pair, area in placement.labels.items():
            if self.is_faint(pair):
                continue
            painter.fillRect(rectangle_of(area).adjusted(1, 2, -1, -2), backing)
            painter.setPen(QColor(self.color_of(pair)))
            painter.drawText(rectangle_of(area), CENTRED, _shortened(arrows[pair].shown))

    def _draw_nodes(self, painter: QPainter) -> None:
        placement, view, colors = self.placement, self._view, colors_of(self)
        base, outline = QColor(colors.base), QPen(QColor(colors.text), 0)
        painter.setFont(sized_font(self, placement.size))
        for name, oval in placement.ovals.items():
            if not oval.overlaps(view):
                continue
            is_marked = name == self.selected or name in self.graph.wrong
            if oval.is_box:
                self.draw_node(painter, name, oval)
            elif placement.size < _SMALLEST_DETAIL and not is_marked:
                level = self.levels.get(name)
                painter.setPen(outline)
                painter.setBrush(_tint(colors, round(level.filled, 1) if level else 0))
                painter.drawEllipse(rectangle_of(oval))
            else:
                painter.setPen(Qt.PenStyle.NoPen)
                painter.setBrush(base)
                painter.drawEllipse(rectangle_of(oval))
                self.draw_node(painter, name, oval)

    def _draw_level(self, painter: QPainter, box: QRectF, level: Level) -> None:
        """Fill an oval, and mark a height at both its sides, so that the name stays clear."""
        colors, outline = colors_of(self), QPainterPath()
        outline.addEllipse(box)
        painter.save()
        painter.setClipPath(outline)
        filled = box.adjusted(0, (1 - level.filled) * box.height(), 0, 0)
        painter.fillRect(filled, blend(colors.base, colors.simulation, 0.3))
        if level.mark is not None:
            y, middle = box.bottom() - level.mark * box.height(), box.center().x()
            is_by_name = abs(y - box.center().y()) < 0.55 * self.placement.size
            gap = (box.width() / 2 - 0.45 * self.placement.size) * is_by_name
            painter.setPen(QPen(QColor(colors.theory), 1.4 * self.line_width))
            painter.drawLine(QPointF(box.left(), y), QPointF(middle - gap, y))
            painter.drawLine(QPointF(middle + gap, y), QPointF(box.right(), y))
        painter.restore()

    def draw_moving(self, painter: QPainter) -> None:
        """Draw the token on its way along an arrow, or at rest above the name of its node."""
        token, placement, colors = self.token, self.placement, colors_of(self)
        if token is None or token.node not in placement.ovals:
            return

        def resting_place(name: str) -> complex:
            return placement.ovals[name].centre - 0.72j * placement.ovals[name].half_height

        points = [resting_place(token.node)]
        radius = max(0.46 * placement.size, 4)
        if token.source is None:
            radius *= token.progress
        elif token.source in placement.ovals and token.progress < 1:
            curve = placement.curves.get((token.source, token.node), [])
            points = [resting_place(token.source), *curve, *points]
        painter.setPen(QPen(QColor(colors.base), radius / 4))
        painter.setBrush(QColor(colors.simulation))
        painter.drawEllipse(to_qt(point_along(points, token.progress)), radius, radius)


def _factor_to_fit(area: Area, room: Area) -> float:
    halves = (room.half_width, area.half_width), (room.half_height, area.half_height)
    return min(available / needed if needed else math.inf for available, needed in halves)
