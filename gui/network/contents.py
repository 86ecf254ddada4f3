"""What the diagram and the matrix show of one class of a network's document."""

from fractions import Fraction
from functools import cached_property

from ...core.base.tables import Table
from ...core.document.editing import scale_key
from ...core.document.network.typed_network import CYCLE, EXIT, HUB, SOURCE, TypedNetwork
from ...core.document.network.typed_routes import own_stop
from ...core.document.schema import JOB_CLASS_KEYS
from ..canvas.editing import sentence
from ..canvas.graph import ArrowLabel, Item, Pair
from ..chain.editing import fraction_text
from ..panel.document import Document
from ..panel.problems import problem_of
from .layout import arranged

RULE_WORDS = {"round-robin": "in turn", "shortest-queue": "shortest"}
"""What stands on the routes among which a rule chooses, since their probabilities do not count."""
_BOXES = {SOURCE: 2.5 + 1.25j, EXIT: 1.5 + 0.9j, CYCLE: 3.6 + 1.35j, HUB: 2.5 + 1.25j}
_STATION_BOX, _CLASS_ROW = 3.1 + 1.9j, 0.5j


def typed_text(value: object) -> str:
    """Return a typed value as text. A number from a file loses its needless digits."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


class NetworkContents:
    """The nodes and arrows of the chosen class, until the table or the choice changes."""

    def __init__(self, document: Document) -> None:
        self.table, self.typed = document.table, TypedNetwork(document.table, document.job_class)
        self._error, self._problem = document.error, problem_of(document)

    @cached_property
    def classes(self) -> list[TypedNetwork]:
        """Every class, of which there is at least one."""
        typed, count = self.typed, len(self.typed.classes) or 1
        return [
            typed if i == typed.class_index else TypedNetwork(self.table, i) for i in range(count)
        ]

    @property
    def start_station(self) -> str | None:
        """The station at which cycles both end and begin, with nothing in between, or None."""
        return None if self.typed.thinks else self.typed.returns_to

    @cached_property
    def titles(self) -> dict[str, str]:
        """The nodes that are not stations, and what the user calls them."""
        typed = self.typed
        titles = {} if typed.has_routes else {HUB: "the hub"}
        if not typed.is_closed:
            return {SOURCE: "the arrivals", EXIT: "the exit"} | titles
        cycle = "the thinking jobs" if typed.thinks else "the start of a cycle"
        return ({} if self.start_station else {CYCLE: cycle}) | titles

    @cached_property
    def boxes(self) -> dict[str, complex]:
        """Half the size of every node, with the stations first."""
        station = _STATION_BOX + _CLASS_ROW * bool(self.typed.classes)
        return dict.fromkeys(self.typed.stations, station) | {x: _BOXES[x] for x in self.titles}

    @cached_property
    def arranged(self) -> dict[str, complex]:
        """The automatic position of each node."""
        places = arranged(self.typed, self.classes)
        return {name: places[name] for name in self.boxes}

    def drawn_as(self, pair: Pair) -> Pair:
        """Return the arrow that shows a route. A return that ends a cycle leads to the thinking."""
        typed = self.typed
        if not typed.has_routes and (names := [x for x in pair if x in typed.stations]):
            return HUB, names[-1]
        is_return = pair[0] != CYCLE and pair[1] == typed.returns_to and typed.thinks
        return (pair[0], CYCLE) if is_return else pair

    def typed_as(self, pair: Pair) -> Pair:
        """Return the route that an arrow shows."""
        first = self.typed.returns_to
        is_return = pair[1] == CYCLE and first in self.typed.routes[pair[0]]
        return (pair[0], first) if first and is_return else pair

    def route_label(self, node: str, target: str) -> ArrowLabel:
        """Return the label of a typed route."""
        routes = self.typed.routes[node]
        rule = RULE_WORDS.get(self.typed.dispatch(node), "") if len(routes) > 1 else ""
        return ArrowLabel(typed_text(routes[target]), caption=rule)

    def arrival_label(self, arrival: Table) -> ArrowLabel:
        """Return the label of some arrivals, whose text is their typed rate or mean."""
        key = scale_key(arrival)
        if key not in ("rate", "mean"):
            return ArrowLabel("", caption=str(arrival.get("distribution", "by state")))
        text = typed_text(arrival[key])
        return ArrowLabel(text, caption=f"λ = {text}" if key == "rate" else f"every {text}")

    @cached_property
    def arrows(self) -> dict[Pair, ArrowLabel]:
        """The routes with their remainders, or else the spokes of the hub."""
        typed = self.typed
        if not typed.has_routes:
            ways = dict.fromkeys([(typed.start, HUB), (HUB, typed.end)], ArrowLabel(""))
            return ways | {(HUB, x): self._spoke(x) for x in typed.stations if x in typed.reached}
        arrows = {(SOURCE, x): self.arrival_label(a) for x, a in typed.own_arrivals.items()}
        for node, routes in typed.routes.items():
            if node not in self.boxes or node in self.unvisited:
                continue
            for target in routes:
                label, pair = self.route_label(node, target), self.drawn_as((node, target))
                if pair in arrows:  # the station has arrivals of its own too
                    label = label._replace(caption=f"{label.shown}, {arrows[pair].shown}")
                arrows[pair] = label
            rest = typed.remainders[node] or Fraction(0)
            is_in_use = node in typed.reached or (routes and node != typed.start)
            if rest > 0 and is_in_use and typed.end in self.boxes:
                arrows.setdefault((node, typed.end), ArrowLabel(fraction_text(rest), True))
        return {pair: label for pair, label in arrows.items() if {*pair} <= self.boxes.keys()}

    @cached_property
    def unreached(self) -> list[str]:
        """The stations to which no class comes."""
        reached = set[str]().union(*(each.reached for each in self.classes))
        return [name for name in self.typed.stations if name not in reached]

    @cached_property
    def unvisited(self) -> set[str]:
        """The stations to which only other classes come, and where the class has no own routes."""
        typed = self.typed
        others = typed.stations.keys() - typed.reached - set(self.unreached)
        return {
            x for x in others if not own_stop(typed.stations[x], typed.class_name).get("routing")
        }

    @cached_property
    def wrong(self) -> frozenset[Item]:
        """The nodes and the arrows that keep the document from being valid."""
        typed, problem = self.typed, self._problem
        if problem is None:
            return frozenset()
        rows = {node for node, rest in typed.remainders.items() if rest is None or rest < 0}
        if typed.has_one_entry and typed.remainders[typed.start]:
            rows.add(typed.start)
        wrong: set[Item] = {*self.unreached, *typed.trapped, *rows}
        wrong |= {pair for pair in self.arrows if pair[0] in rows or {*pair} <= typed.trapped}
        if problem.part is not None:
            wrong.add(name := list(typed.stations)[problem.part])
            if problem.key in ("visits", "demand") and problem.job_class in (
                None,
                typed.class_index,
            ):
                wrong.add((HUB, name))
        is_of_start = problem.part is None and problem.key.partition(".")[0] in JOB_CLASS_KEYS
        is_of_start &= problem.job_class in (None, typed.class_index)
        if is_of_start or not (typed.has_one_entry or typed.own_arrivals):
            wrong.add(typed.start)
        return frozenset(x for x in wrong if x in self.boxes or x in self.arrows)

    @property
    def problem(self) -> str:
        """The document's error, after the station and the class that it is about."""
        if not (problem := self._problem) or not self._error:
            return ""
        names = [list(self.typed.stations)[problem.part]] if problem.part is not None else []
        names += [self.typed.classes[problem.job_class]] if problem.job_class is not None else []
        is_new = self._error.reason.startswith("nobody ever gets here") and self.typed.has_routes
        text = "Nobody gets here yet; drag another node onto it" if is_new else problem.text
        if SOURCE in self.wrong and not (self.typed.has_one_entry or self.typed.own_arrivals):
            text = "Nobody enters; drag the arrivals onto a station"
        return f"{', '.join(names)}: {text}" if names else sentence(text)

    def _spoke(self, name: str) -> ArrowLabel:
        stop, key = self.typed.stops[name], self.typed.visit_key(name)
        text = typed_text(stop.get(key, 1))
        caption = f"{key[0].upper()} = {text}"
        return ArrowLabel(text, key not in stop, caption=caption, is_two_way=True)
