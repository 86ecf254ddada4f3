"""The canvas of a network, on which its stations are edited while its customers move."""

import time
from collections.abc import Mapping
from functools import partial
from itertools import pairwise

from PySide6.QtCore import QRectF, Qt, QTimer, Signal
from PySide6.QtGui import QColor, QHideEvent, QPainter, QPen

from ...core.document.network.typed_network import CYCLE, EXIT, HUB, SOURCE
from ...core.engine.scene import Occupancy, Scene
from ...core.model import Network
from ...core.model.job_classes import DISPATCH_RULES
from ..canvas.canvas import Canvas
from ..canvas.commands import Command
from ..canvas.graph import CanvasWords, Item, Pair
from ..canvas.picture import rectangle_of, to_qt
from ..canvas.placement import Area, point_along
from ..live.drawing import blend
from ..plots.marks import draw_marker
from ..widgets.theme import colors_of
from .contents import typed_text
from .editing import NetworkEditor
from .nodes import NodePainter, StationLook, station_looks
from .trips import OUTSIDE, Trip, new_trips, under_way
from .verdicts import BOTTLENECK, DEADLOCK

_WORDS = CanvasWords("station", "probability", "0.3, 1/3 or 1 - p")
_EXAMPLES = {
    "visits": "3 or 0.5",
    "demand": "0.2 or 30 ms",
    "rate": "4 or 10/h",
    "mean time": "15 s",
}
_RULE_NOTES = {"round-robin": "then in turn", "shortest-queue": "then shortest"}
_MAX_ARROWS_WITHOUT_FADING = 24
"""With more arrows than this, those that do not touch the chosen station are faint."""
_SMALLEST_STATION = 4
"""Below this size of the text in pixels, a station is only a tinted box."""


class NetworkCanvas(Canvas):
    """Draws each station as a waiting line and its servers, and moving customers as dots.

    `arrow_requested` carries two nodes to connect, and `dispatch_chosen` a node and its rule.
    """

    arrow_requested = Signal(object)
    dispatch_chosen = Signal(str, str)

    def __init__(self, editor: NetworkEditor) -> None:
        super().__init__(_WORDS, editor.name_problem)
        self.setAccessibleName("Diagram of the network")
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        self.chosen = ""
        """The station that the panel edits, which is highlighted."""
        self.verdicts: Mapping[str, str] = {}
        self.trips: list[Trip] = []
        self._network_editor = editor
        self._network: Network | None = None
        self._looks: dict[str, StationLook] = {}
        self._scene: Scene | None = None
        self._clock = 0.0
        self._painter: tuple[object, NodePainter] | None = None
        self._timer = QTimer(self, interval=16)
        self._timer.timeout.connect(self._advance_trips)

    def show_run(
        self,
        network: Network | None,
        scene: Scene | None,
        clock: float,
        verdicts: Mapping[str, str],
        *,
        animate: bool,
    ) -> None:
        """Show `scene` at the time `clock`. With `animate`, a dot travels for each new move."""
        contents = self._network_editor.contents
        if network is not self._network:
            self._network = network
            self._looks = station_looks(network) if network else self._looks
        names = list(contents.typed.stations)
        scene = scene if network and scene and len(scene.stations) == len(names) else None
        if not (animate and scene and self.isVisible()):
            self.trips = []
        elif self._scene and scene is not self._scene:
            self.trips += new_trips(contents, self._scene, scene, time.perf_counter())
        stuck = scene.deadlock.stations if scene and scene.deadlock else ()
        self._scene, self._clock = scene, clock
        self.verdicts = {**verdicts, **{names[index]: DEADLOCK for index in stuck}}
        self.choose(self.chosen)
        if self.selected is None:
            counts = zip(names, scene.stations if scene else (), strict=False)
            texts = (f"{x} {at.present} {self.verdicts.get(x, '')}".rstrip() for x, at in counts)
            self.setAccessibleDescription(", ".join(texts) or self.hint)
        self._advance_trips()

    def choose(self, name: str) -> None:
        """Highlight the station that the panel edits."""
        self.chosen, self.appearance = name, (name, self._looks, self.verdicts)
        self.update()

    def hideEvent(self, event: QHideEvent) -> None:
        """Drop the moving dots, which stops the timer."""
        self.trips = []
        self._advance_trips()

    @property
    def hint(self) -> str:
        typed, item, edited = self._network_editor.typed, self.selected, self.editor.item
        if isinstance(edited, tuple):
            name = self.label_name(edited)
            return f"Type the {name}, such as {_EXAMPLES.get(name, _WORDS.example)}, then Enter"
        if edited is not None or self.connecting_from is not None:
            return super().hint
        if isinstance(item, tuple) and item in self.graph.arrows:
            if item[1] == typed.end and self.graph.arrows[item].is_implied:
                return "The remainder, which follows from the other arrows"
            return f"Double-click to type the {self.label_name(item)}" * self._has_text(item)
        if not typed.has_routes and item is None and self.placement.has_text:
            return "Visits, and no routes. Drag a station onto another to turn to routes"
        if item is None and typed.returns_to:
            return f"All routes add up to 1, so a return to {typed.returns_to} ends a cycle"
        return super().hint

    def label_name(self, pair: Pair) -> str:
        typed = self._network_editor.typed
        if pair[0] == HUB and pair[1] in typed.stations:
            return typed.visit_key(pair[1])
        if pair[0] == SOURCE and pair[1] not in typed.routes.get(SOURCE, {}):
            return "mean time" if "mean" in typed.own_arrivals.get(pair[1], {}) else "rate"
        return _WORDS.label

    def has_choice(self, item: Item | None) -> bool:
        """Return whether a node has several routes, and so a rule for choosing among them."""
        typed = self._network_editor.typed
        routes = typed.routes.get(item, ()) if isinstance(item, str) else ()
        own = typed.own_arrivals if item == SOURCE and not typed.has_one_entry else ()
        return typed.has_routes and len(routes or own) > 1

    def commands_for(self, item: Item) -> list[Command]:
        commands, typed = super().commands_for(item), self._network_editor.typed
        if not typed.has_routes:
            commands = [each for each in commands if each.key not in (Qt.Key.Key_S, Qt.Key.Key_L)]
        if isinstance(item, str) and self.has_choice(item):
            rules, present = list(DISPATCH_RULES), typed.dispatch(item)
            following = rules[(rules.index(present) + 1) % len(rules)] if present in rules else ""
            for rule, title in DISPATCH_RULES.items():
                choose = partial(self.dispatch_chosen.emit, item, rule)
                key = Qt.Key.Key_D if rule == following else None
                commands.append(Command(title, key, choose, rule == present))
        return commands

    def free_place(self) -> None:
        return None

    def edit(self, item: Item) -> None:
        if isinstance(item, str) or self._has_text(item):
            super().edit(item)

    def join(self, source: str, target: str) -> None:
        """Ask for an arrow, which gets a likely share, and open that for typing."""
        editor, had_routes = self._network_editor, self._network_editor.typed.has_routes
        self.connecting_from = None
        is_drawn = editor.contents.drawn_as((source, target)) in self.graph.arrows
        if not (is_drawn and had_routes):
            self.arrow_requested.emit((source, target))
        pair = editor.contents.drawn_as((source, target))
        if pair in self.graph.arrows and had_routes == editor.typed.has_routes:
            self.edit(pair)
        else:
            self.select(None)

    def is_faint(self, pair: Pair) -> bool:
        is_many = len(self.graph.arrows) > _MAX_ARROWS_WITHOUT_FADING and HUB not in pair
        is_marked = pair == self.selected or pair in self.graph.wrong
        return is_many and not (is_marked or self.chosen in pair or self.selected in pair)

    def draw_node(self, painter: QPainter, name: str, oval: Area) -> None:
        """Draw what stands still of a node: its box, its line and its servers, and its verdict."""
        colors, box, nodes = colors_of(self), rectangle_of(oval), self._node_painter
        verdict, is_station = self.verdicts.get(name), name not in self.graph.titles
        color = colors.theory if verdict == BOTTLENECK else colors.bad
        is_marked = name in self.graph.wrong or name == self.selected
        plain = colors.line if nodes.has_text else colors.muted
        outline = colors.simulation if name == self.chosen else color if verdict else plain
        width = self.line_width * (2.2 if is_marked else 1.4 if outline != plain else 1)
        pen = QPen(QColor(self.color_of(name) if is_marked else outline), width)
        if name in self._network_editor.contents.unvisited:
            pen.setStyle(Qt.PenStyle.DashLine)
        fill = QColor(colors.base if is_station else colors.window)
        tint = 0.13 if nodes.has_text else 0.5
        nodes.card(painter, box, pen, blend(colors.base, color, tint) if verdict else fill)
        if is_station and nodes.size >= _SMALLEST_STATION:
            nodes.station(painter, box, self._looks.get(name, StationLook()))
        nodes.badge(painter, box, verdict or "", color, on_top=True)

    def draw_moving(self, painter: QPainter) -> None:
        """Draw the numbers and the customers at every node in view, and the moving dots."""
        placement, nodes, scene = self.placement, self._node_painter, self._scene
        view, stations = QRectF(self.rect()), self._network_editor.typed.stations
        counts = dict(zip(stations, enumerate(scene.stations), strict=False)) if scene else {}
        for name, oval in placement.ovals.items():
            if not (box := rectangle_of(oval)).intersects(view):
                continue
            if name in self.graph.titles:
                nodes.lines(painter, box, *self._texts_of(name))
            elif name in stations:
                self._draw_station(painter, name, box, *counts.get(name, (0, None)))
        now, radius = time.perf_counter(), max(0.36 * placement.size, 2.5)
        for trip in self.trips:
            if (done := trip.progress(now)) >= 0 and (points := self._way_of(trip)):
                role = "simulation" if trip.class_index is None else trip.class_index
                at = to_qt(point_along(points, min(done, 1)))
                draw_marker(painter, role if trip.nodes[1:] else "bad", nodes.colors, at, radius)

    @property
    def _node_painter(self) -> NodePainter:
        key = self.placement.size, colors_of(self)
        if not self._painter or self._painter[0] != key:
            self._painter = key, NodePainter(self.font(), *key, has_text=self.placement.has_text)
        return self._painter[1]

    def _has_text(self, pair: Pair) -> bool:
        """Return whether there is anything to type on an arrow, which is not so around a hub."""
        typed = self._network_editor.typed
        return typed.has_routes or pair[1] in typed.stations

    def _texts_of(self, place: str) -> tuple[str, str]:
        """Return the two lines in a node that is not a station."""
        contents, scene = self._network_editor.contents, self._scene
        typed, holder = contents.typed, contents.typed.holder
        if place == SOURCE and "arrival" in holder:
            return "arrivals", contents.arrival_label(holder["arrival"]).shown
        if place == CYCLE and typed.thinks:
            counts = scene.thinking[typed.class_index :] if scene else ()
            title = f"thinking: {counts[0]:,}" if counts else "thinking"
            return (
                title,
                f"N = {typed_text(holder['jobs'])}, Z = {typed_text(holder['think_time'])}",
            )
        if place == CYCLE:
            return "new cycle", f"N = {typed_text(holder.get('jobs', ''))}"
        return {SOURCE: ("arrivals", ""), EXIT: ("exit", ""), HUB: ("visits", "no routes")}[place]

    def _draw_station(
        self, painter: QPainter, name: str, box: QRectF, index: int, occupancy: Occupancy | None
    ) -> None:
        """Draw a station's customers, and say underneath what is most worth knowing about it."""
        nodes, look = self._node_painter, self._looks.get(name, StationLook())
        colors, scene = nodes.colors, self._scene
        if nodes.size < _SMALLEST_STATION:
            if occupancy and occupancy.present:
                color = QColor(colors.bad if occupancy.blocked else colors.simulation)
                color.setAlphaF(min(0.25 + 0.1 * occupancy.present, 1))
                painter.fillRect(box.adjusted(1, box.height() / 3, -1, -1), color)
            return
        nodes.title(painter, box, name, occupancy and occupancy.present)
        rule = self._network_editor.typed.dispatch(name) if self.has_choice(name) else ""
        note = look.note or _RULE_NOTES.get(rule, ""), colors.muted
        if scene and occupancy:
            nodes.customers(painter, box, look, occupancy)
            if (gone := occupancy.lost_or_abandoned) and not look.note:
                note = f"{gone:,} unserved", colors.bad
            if absences := [each for each in scene.absences if each.station == index]:
                note = nodes.absence(painter, box, absences, self._clock)
            if occupancy.blocked:
                note = f"{occupancy.blocked:,} blocked", colors.bad
        nodes.badge(painter, box, *note, on_top=False)

    def _way_of(self, trip: Trip) -> list[complex]:
        """Return the pixels of a trip, along the arrows where it has any."""
        ovals, curves = self.placement.ovals, self.placement.curves
        if not all(name in ovals or name == OUTSIDE for name in trip.nodes):
            return []
        if len(trip.nodes) == 1:
            box = ovals[trip.nodes[0]]
            start = box.centre - box.half_width * (0.4 if trip.has_waited else 1)
            return [start, start + box.half_height * (-0.6 + 1.9j)]
        points = []
        for a, b in pairwise(trip.nodes):
            if OUTSIDE in (a, b):
                box, side = (ovals[b], -1 - 0.5j) if a == OUTSIDE else (ovals[a], 1 - 0.5j)
                stub = [box.rim(side), box.rim(side, 2 * self.placement.size)]
                points += stub[::-1] if a == OUTSIDE else stub
                continue
            toward = ovals[b].centre - ovals[a].centre
            straight = [ovals[a].rim(toward or 1), ovals[b].rim(-toward or -1)]
            points += curves.get((a, b)) or (b == HUB and curves.get((b, a), [])[::-1]) or straight
        return points

    def _advance_trips(self) -> None:
        """Drop the finished trips and repaint. The timer runs only while dots are moving."""
        self.trips = under_way(self.trips, time.perf_counter())
        if bool(self.trips) != self._timer.isActive():
            (self._timer.start if self.trips else self._timer.stop)()
        self.update()
