"""Where one class of a network's document goes, as it was typed, valid or not.

A node is a station or one of the four special nodes below, whose names no station can have.
"""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import Any

from ...base.errors import InputError
from ...base.numbers import read_number, split_number
from ...base.tables import Table, normalize_key
from ..field_formulas import calculate, is_formula
from ..named_numbers import read_amounts, typed_parameters
from ..restructuring import part_names_of
from .typed_routes import entries_of, has_visits, is_routed, routes_of, stop_of

SOURCE, EXIT = "<source>", "<exit>"
CYCLE = "<cycle>"
"""Where the jobs of a closed class end one cycle, think, and begin the next."""
HUB = "<hub>"
"""What stands between the visits of a class that has no routes."""
Routes = Mapping[str, Any]
"""Typed probabilities, by the name of the station that each leads to."""
_ROUNDING = Fraction(1, 10**9)
"""Routes that add up to within this of 1 are read as adding up to 1."""


class TypedNetwork:
    """The routes or the visits of the class at `class_index`, or of a network without classes."""

    def __init__(self, table: Table, class_index: int = 0) -> None:
        self.table, classes = table, entries_of(table)
        self.classes = [name for name, _, _ in classes if name]
        self.class_index = min(class_index, len(classes) - 1)
        self.class_name, self.holder, self.entry_key = classes[self.class_index]
        self.stations: dict[str, Table] = dict(
            zip(part_names_of(table, "stations"), table["stations"], strict=True)
        )
        self.stops = {name: stop_of(x, self.class_name) for name, x in self.stations.items()}
        self.is_closed = "jobs" in self.holder
        self.start, self.end = (CYCLE, CYCLE) if self.is_closed else (SOURCE, EXIT)
        self.parameters = typed_parameters(table)
        self._amounts = read_amounts(table, skip_invalid=True)

    @cached_property
    def has_routes(self) -> bool:
        """Whether the class follows routes. One visit to the only station is a route too."""
        is_alone = len(self.stations) == 1 and not has_visits(self.table, self.class_name)
        has_no_entry = not (self.has_one_entry or has_visits(self.table, self.class_name))
        return is_alone or has_no_entry or is_routed(self.table, self.class_name)

    @property
    def has_one_entry(self) -> bool:
        """Whether the routes from the start share out cycles, or one stream of arrivals."""
        return self.is_closed or "arrival" in self.holder

    @property
    def thinks(self) -> bool:
        """Whether the class has a think time that is not plainly 0."""
        return self.is_closed and not self.is_zero(self.holder.get("think_time", 0))

    @cached_property
    def own_arrivals(self) -> dict[str, Table]:
        """The arrivals from outside that stations have of their own."""
        return {name: x["arrival"] for name, x in self.stations.items() if "arrival" in x}

    @cached_property
    def routes(self) -> dict[str, Routes]:
        """The routes from the start and from each station."""
        names = {normalize_key(name): name for name in self.stations}

        def known(typed: Table) -> Routes:
            pairs = ((names.get(normalize_key(name)), x) for name, x in typed.items())
            return {name: x for name, x in pairs if name and self.value(x) != 0}

        entry = known(routes_of(self.holder, self.entry_key))
        if self.has_one_entry and not entry:
            served = (name for name, stop in self.stops.items() if "service" in stop)
            entry = {next(served, next(iter(self.stations))): 1}
        return {self.start: entry} | {name: known(routes_of(x)) for name, x in self.stops.items()}

    def dispatch(self, node: str) -> str:
        """Return the rule by which customers choose among the routes from a node."""
        holder = self.holder if node == self.start else self.stops.get(node, {})
        return normalize_key(holder.get("dispatch", "random")).replace("_", "-")

    def value(self, typed: Any) -> Fraction | None:
        """Return the value of a typed number or formula, or None if it has none."""
        try:
            is_calculated = is_formula(typed, self.parameters)
            return read_number(calculate(typed, self._amounts) if is_calculated else typed)
        except InputError:
            return None

    def is_zero(self, typed: Any) -> bool:
        """Return whether a typed number, time or formula is known to be 0."""
        try:
            return split_number(typed)[0] == 0
        except InputError:
            return self.value(typed) == 0

    def total(self, routes: Routes) -> Fraction | None:
        """Return the sum of some routes, or None if one is not a probability."""
        values = [self.value(typed) for typed in routes.values()]
        if any(x is None or x < 0 for x in values):
            return None
        total = sum(filter(None, values), Fraction(0))
        return Fraction(1) if abs(total - 1) < _ROUNDING else total

    @cached_property
    def remainders(self) -> dict[str, Fraction | None]:
        """What the routes from each node lack to 1. It is negative if they exceed 1."""
        totals = {node: self.total(routes) for node, routes in self.routes.items()}
        return {node: None if total is None else 1 - total for node, total in totals.items()}

    def after(self, nodes: Iterable[str]) -> set[str]:
        """Return the stations that one or more moves from these nodes lead to."""
        found, stack = set[str](), list(nodes)
        while stack:
            new = self.routes[stack.pop()].keys() - found
            found |= new
            stack += new
        return found

    @cached_property
    def reached(self) -> set[str]:
        """The stations to which the class comes."""
        if self.has_routes:
            return self.after([self.start, *self.own_arrivals]) | self.own_arrivals.keys()
        return {
            name
            for name, stop in self.stops.items()
            if stop.keys() & {"service", "demand", "visits"}
            and not any(self.is_zero(stop.get(key, 1)) for key in ("visits", "demand"))
        }

    @cached_property
    def returns_to(self) -> str | None:
        """The first station, if all routes add up to 1 so that a return there ends a cycle."""
        entry = self.routes[self.start]
        if not (self.is_closed and self.has_routes and len(entry) == 1):
            return None
        has_remainder = any((self.remainders[name] or 0) > 0 for name in self.reached)
        return None if has_remainder else next(iter(entry))

    @cached_property
    def trapped(self) -> set[str]:
        """The stations that the class reaches, and from which it never leaves or ends a cycle."""
        if not self.has_routes:
            return set()
        feeders: dict[str, list[str]] = {name: [] for name in self.stations}
        for name in self.reached:
            for target in self.routes[name]:
                feeders[target].append(name)
        stack = [name for name in self.reached if self.remainders[name] != 0]
        stack += feeders[self.returns_to] if self.returns_to else []
        trapped = set(self.reached)
        while stack:
            if (name := stack.pop()) in trapped:
                trapped.remove(name)
                stack += feeders[name]
        return trapped

    def visit_key(self, station: str) -> str:
        """Return the key that says how much a class without routes asks of a station."""
        return "demand" if "demand" in self.stops[station] else "visits"
