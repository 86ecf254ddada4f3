"""Where the nodes, arrows and labels of a graph go on the screen. This has no Qt in it."""

import cmath
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise, product
from typing import NamedTuple

from .graph import CanvasGraph, Item, Pair

MAX_ARROWS = 1500
"""With more arrows than this in view, only those of the selected node are drawn."""
_MAX_ROUTED = 250
"""With more arrows than this in view, they have no labels and do not go around nodes."""
_SMALLEST_TEXT = 7
"""The size in pixels below which no text is written."""
_BENDS = (0.0, 0.3, -0.3, 0.45, -0.45, 0.65, -0.65, 0.9, -0.9)
"""How far an arrow's control point may stand aside, as a fraction of the arrow's length."""
_PAIR_BENDS = (0.24, 0.45, 0.65, 0.9)
_WIDEST_AMONG_BOXES = 13
"""How far the control point of an arrow between boxes may stand aside, in sizes of the text."""
_LABEL_PLACES = (0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8)
_STEPS = 20
"""The number of straight pieces in a curve."""


class Area(NamedTuple):
    """A rectangle, or the oval inside it, given by its centre and half of its width and height."""

    centre: complex
    half_width: float
    half_height: float
    is_box: bool = False
    """Whether the rectangle itself stands in place of the oval."""

    def oval_has(self, point: complex, margin: float = 0) -> bool:
        """Return whether a point is in the oval, once that has grown by a margin."""
        return self._radii_in(point - self.centre, margin) <= 1

    def rim(self, direction: complex, margin: float = 0) -> complex:
        """Return the point of the grown oval's outline in a direction from its centre."""
        return self.centre + direction / (self._radii_in(direction, margin) or 1)

    def _radii_in(self, offset: complex, margin: float) -> float:
        """Return how many times as far from the centre as the grown outline an offset reaches."""
        x, y = offset.real / (self.half_width + margin), offset.imag / (self.half_height + margin)
        return max(abs(x), abs(y)) if self.is_box else math.hypot(x, y)

    def overlaps(self, other: "Area") -> bool:
        """Return whether the two rectangles overlap."""
        offset = other.centre - self.centre
        return (
            abs(offset.real) < self.half_width + other.half_width
            and abs(offset.imag) < self.half_height + other.half_height
        )

    @property
    def corners(self) -> tuple[complex, complex]:
        """The top left and the bottom right corner."""
        half = complex(self.half_width, self.half_height)
        return self.centre - half, self.centre + half


def area_around(points: Iterable[complex]) -> Area:
    """Return the smallest rectangle that holds some points."""
    xs, ys = zip(*((each.real, each.imag) for each in points), strict=True)
    centre = complex(min(xs) + max(xs), min(ys) + max(ys)) / 2
    return Area(centre, max(xs) - centre.real, max(ys) - centre.imag)


class Viewpoint(NamedTuple):
    """The pixels to a unit of the graph, the pixel of its origin, and the size of usual text."""

    scale: float
    origin: complex
    usual_text: float

    @property
    def text_size(self) -> float:
        """The size of the text in pixels, which shrinks more slowly than the graph."""
        return max(0.12 * self.scale, min(0.9 * self.usual_text, 0.19 * self.scale))

    def to_screen(self, point: complex) -> complex:
        """Return the pixel of a point of the graph."""
        return self.origin + self.scale * point

    def to_graph(self, pixel: complex) -> complex:
        """Return the point of the graph at a pixel."""
        return (pixel - self.origin) / self.scale

    def zoomed(self, factor: float, around: complex) -> "Viewpoint":
        """Return the viewpoint enlarged by a factor, with the pixel `around` kept in place."""
        return self._replace(
            scale=self.scale * factor, origin=around + (self.origin - around) * factor
        )


class _AreaIndex:
    """Finds the areas that are near another, without looking at them all."""

    def __init__(self, cell: float) -> None:
        self._cell = cell
        self._cells: dict[tuple[int, int], list[tuple[Area, object]]] = defaultdict(list)

    def add(self, area: Area, owner: object) -> None:
        for key in self._keys(area):
            self._cells[key].append((area, owner))

    def owners_under(self, area: Area) -> set[object]:
        near = (each for key in self._keys(area) for each in self._cells.get(key, ()))
        return {owner for other, owner in near if area.overlaps(other)}

    def _keys(self, area: Area) -> Iterator[tuple[int, int]]:
        low, high = (corner / self._cell for corner in area.corners)
        return product(
            range(math.floor(low.real), math.floor(high.real) + 1),
            range(math.floor(low.imag), math.floor(high.imag) + 1),
        )


class Placement:
    """The `ovals` of a graph's nodes, and the `curves` and `labels` of its arrows, in pixels.

    Arrows outside `view` are left out. `width_of` measures a text that is 1 pixel in size.
    """

    def __init__(
        self,
        graph: CanvasGraph,
        viewpoint: Viewpoint,
        width_of: Callable[[str], float],
        view: Area | None = None,
        chosen: str | None = None,
    ) -> None:
        self.size = size = viewpoint.text_size
        self.has_text = size >= _SMALLEST_TEXT
        self.ovals = self._node_ovals(graph, viewpoint, width_of)
        self.curves: dict[Pair, list[complex]] = {}
        self.labels: dict[Pair, Area] = {}
        self.start_arrow: list[complex] = []
        pairs = [pair for pair in graph.arrows if view is None or self._is_near(pair, view)]
        self.is_crowded = len(pairs) > MAX_ARROWS
        if self.is_crowded:
            pairs = [pair for pair in pairs if chosen in pair][:MAX_ARROWS]
        self._is_detailed = self.has_text and len(pairs) <= _MAX_ROUTED
        self._taken = _AreaIndex(max(3 * size, 8))
        self._directions: dict[str, list[complex]] = defaultdict(list)
        self._middle = area_around([x.centre for x in self.ovals.values()] or [0j]).centre
        for name, oval in self.ovals.items() if self._is_detailed else ():
            self._taken.add(oval, name)
        for pair in (pair for pair in pairs if pair[0] != pair[1]):
            self.curves[pair] = self._route(pair, has_twin=pair[::-1] in graph.arrows)
        for pair in (pair for pair in pairs if pair[0] == pair[1]):
            self.curves[pair] = self._loop(pair[0])
        if graph.start in self.ovals:
            oval, side = self.ovals[graph.start], self._free_side(graph.start, -1)
            self.start_arrow = [oval.rim(side, 1.7 * size), oval.rim(side, 1)]
        if self._is_detailed:
            self._place_labels({pair: width_of(graph.arrows[pair].shown) for pair in pairs})

    @property
    def extent(self) -> Area:
        """The rectangle around all that is placed. There must be a node."""
        areas = (*self.ovals.values(), *self.labels.values())
        points = [point for curve in self.curves.values() for point in curve[::2]]
        return area_around(
            [*(x for each in areas for x in each.corners), *points, *self.start_arrow]
        )

    def node_at(self, point: complex, margin: float = 0) -> str | None:
        """Return the nearest node that is within a margin of a point, or None."""
        near = (name for name, oval in self.ovals.items() if oval.oval_has(point, margin))
        return min(near, key=lambda name: abs(self.ovals[name].centre - point), default=None)

    def item_at(self, point: complex, reach: float) -> Item | None:
        """Return the node or the label at a point, or else the nearest arrow within `reach`."""
        if (name := self.node_at(point)) is not None:
            return name
        for pair, label in self.labels.items():
            if label.overlaps(Area(point, 1, 1)):
                return pair
        distances = {
            pair: min(_distance(point, *piece) for piece in pairwise(curve))
            for pair, curve in self.curves.items()
            if abs(point - curve[0]) < abs(curve[-1] - curve[0]) + 5 * self.size + reach
        }
        nearest = min(distances, key=distances.__getitem__, default=None)
        return nearest if nearest and distances[nearest] <= reach else None

    def centre_of(self, item: Item) -> complex:
        """Return where the text of a node or an arrow stands."""
        if isinstance(item, str):
            return self.ovals[item].centre
        if item in self.labels:
            return self.labels[item].centre
        return sum(self.ovals[name].centre for name in item) / 2

    def _node_ovals(
        self, graph: CanvasGraph, viewpoint: Viewpoint, width_of: Callable[[str], float]
    ) -> dict[str, Area]:
        """Return the boxes, and circles of one size, which only a long name widens."""
        halves = {name: width_of(name) / 2 + 0.45 if self.has_text else 0 for name in graph.nodes}
        radius = max([1.35, *(half for half in halves.values() if half <= 1.9)])
        size = max(self.size, 1.2)
        areas = {}
        for name, at in graph.nodes.items():
            half = size * graph.boxes.get(name, complex(max(radius, halves[name]), radius))
            areas[name] = Area(viewpoint.to_screen(at), half.real, half.imag, name in graph.boxes)
        return areas

    def _is_near(self, pair: Pair, view: Area) -> bool:
        a, b = self.ovals[pair[0]].centre, self.ovals[pair[1]].centre
        margin = 5 * self.size
        half = (b - a) / 2
        return view.overlaps(Area(a + half, abs(half.real) + margin, abs(half.imag) + margin))

    def _route(self, pair: Pair, *, has_twin: bool) -> list[complex]:
        """Return the flattest curve that passes through the fewest other nodes.

        Two arrows between the same nodes each bend to their left, so the one that points to the
        right is on top.
        """
        source, target = self.ovals[pair[0]], self.ovals[pair[1]]
        span = target.centre - source.centre
        if has_twin:  # a long pair is no wider than a short one
            bends = [min(_PAIR_BENDS[0], 2.2 * self.size / (abs(span) or 1)), *_PAIR_BENDS[1:]]
        else:
            is_inward = ((source.centre - self._middle) / (span or 1)).imag > 1e-6
            bends = [-bend if is_inward else bend for bend in _BENDS]
        if source.is_box:  # boxes stand close together, and leave no room for wide curves
            widest = _WIDEST_AMONG_BOXES * self.size / (abs(span) or 1)
            bends = [0.55 * bends[0], *(bend for bend in bends[1:] if abs(bend) <= widest)]
        if not self._is_detailed:
            return _curve(source, target, bends[0], 6 if has_twin else 1)
        best, fewest = [], math.inf
        for bend in bends:
            curve, margin = _curve(source, target, bend, _STEPS), 0.35 * self.size
            hit = set().union(*(self._taken.owners_under(Area(x, margin, margin)) for x in curve))
            if (count := len(hit - {*pair})) < fewest:
                best, fewest = curve, count
            if not count:
                break
        self._directions[pair[0]].append(best[0] - source.centre)
        self._directions[pair[1]].append(best[-1] - target.centre)
        return best

    def _free_side(self, name: str, wanted: complex) -> complex:
        """Take and return a direction from a node that is clear of arrows, near to the `wanted`."""
        used = self._directions[name]

        def merit(side: complex) -> float:
            gap = min((abs(cmath.phase(side / each)) for each in used if each), default=math.pi)
            is_diagonal = abs(side.real * side.imag) > 0.1
            return min(gap, 1.05) - 0.06 * abs(cmath.phase(side / wanted)) - 0.05 * is_diagonal

        used.append(side := max((cmath.rect(1, k * math.pi / 4) for k in range(8)), key=merit))
        return side

    def _loop(self, name: str) -> list[complex]:
        oval = self.ovals[name]
        is_under = oval.is_box or oval.centre.imag > self._middle.imag + self.size
        side = self._free_side(name, 1j if is_under else -1j)
        turn = cmath.rect(1, 0.42)
        start, end = oval.rim(side / turn), oval.rim(side * turn, 1)
        reach = 2.7 * self.size * side
        first, second = start + reach / turn, end + reach * turn
        steps = _STEPS if self._is_detailed else 6
        return [
            (1 - t) ** 3 * start + 3 * t * (1 - t) * ((1 - t) * first + t * second) + t**3 * end
            for t in (step / steps for step in range(steps + 1))
        ]

    def _place_labels(self, widths: dict[Pair, float]) -> None:
        """Put each label beside its arrow, where it covers the least. Short arrows choose first."""
        for pair, curve in (*self.curves.items(), (("", ""), self.start_arrow)):
            for a, b in pairwise(curve):
                pieces = min(math.ceil(abs(b - a) / self.size * 1.5), 8)
                for piece in range(pieces):
                    self._taken.add(Area(a + (b - a) * piece / pieces, 1, 1), pair)
        for pair in sorted(widths, key=lambda x: abs(self.curves[x][-1] - self.curves[x][0])):
            best, least = None, math.inf
            at_source, at_target = (len(self._directions[name]) for name in pair)
            is_fan = self.ovals[pair[0]].is_box and abs(at_source - at_target) > 3
            shift = math.copysign(0.15, at_source - at_target) * is_fan
            for rank, area in enumerate(self._label_areas(self.curves[pair], widths[pair], shift)):
                covered = self._taken.owners_under(area) - {pair}
                cost = rank / 40 + sum(1 if isinstance(x, tuple) else 3 for x in covered)
                if cost < least:
                    best, least = area, cost
                if not covered:
                    break
            assert best
            self.labels[pair] = best
            self._taken.add(best, len(self.labels))

    def _label_areas(self, curve: Sequence[complex], width: float, shift: float) -> Iterator[Area]:
        """Yield places for a label. The best is outside the middle of its curve, and is first.

        `shift` moves them along the curve, away from a node at which many arrows meet.
        """
        half_width, half_height = (width / 2 + 0.15) * self.size, 0.58 * self.size
        middle = curve[_STEPS // 2]
        bulge = middle - (curve[0] + curve[-1]) / 2
        outward = bulge if abs(bulge) > 2 else middle - self._middle - 0.5j * self.size
        offsets = (1, 0.5, 0, -1) if abs(bulge) > 2 else (1, -1, 0)
        for aside, place in product(offsets, _LABEL_PLACES):
            index = round((place + shift) * _STEPS)
            along = curve[index + 1] - curve[index - 1]
            normal = 1j * along / abs(along) if along else -1j
            normal *= 1 if (normal * outward.conjugate()).real >= 0 else -1
            distance = abs(normal.real) * half_width + abs(normal.imag) * half_height
            yield Area(
                curve[index] + aside * normal * (distance + self.size / 8), half_width, half_height
            )


def _curve(source: Area, target: Area, bend: float, steps: int) -> list[complex]:
    """Return the points of a parabola from the outline of one oval to that of another."""
    control = (source.centre + target.centre) / 2 - 1j * bend * (target.centre - source.centre)
    start, end = source.rim(control - source.centre), target.rim(control - target.centre, 1)
    control = control if bend else (start + end) / 2
    return [
        (1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end
        for t in (step / steps for step in range(steps + 1))
    ]


def _distance(point: complex, a: complex, b: complex) -> float:
    """Return the distance of a point from the line between two others."""
    along = min(max(((point - a) / (b - a)).real, 0), 1) if a != b else 0
    return abs(point - a - along * (b - a))


def point_along(points: Sequence[complex], fraction: float) -> complex:
    """Return the point at a fraction of the length of the line through some points."""
    left = fraction * sum(abs(b - a) for a, b in pairwise(points))
    for a, b in pairwise(points):
        if left < abs(b - a):
            return a + (b - a) * left / abs(b - a)
        left -= abs(b - a)
    return points[-1]
