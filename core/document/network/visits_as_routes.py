"""Routes that make given mean numbers of visits, so that every demand stays as it is."""

from collections.abc import Collection, Mapping, Sequence
from fractions import Fraction

from ...base.errors import InputError
from ...base.tables import Table
from ...model.job_classes import Routing, routes_for_visits
from ..field_formulas import bracketed, is_formula, split_unit, with_unit
from ..restructuring import multiplied
from .typed_routes import fraction_text

Shares = dict[str, Fraction]
"""A number for each of some stations."""
EntryAndRoutes = tuple[Shares, dict[str, Shares]]
"""The probabilities of the entry, and those of the routes from each station."""
_ALL = Fraction(1)


def routes_with_visits(visits: Mapping[str, Fraction]) -> EntryAndRoutes:
    """Return routes that make these visits, all of which are above 0.

    The first station is a central server if it has the visits for that.
    """
    if not visits:
        return {}, {}
    return _central_server(visits, next(iter(visits))) or _as_simulated(visits)


def routes_with_arrow(visits: Mapping[str, Fraction], node: str, target: str) -> EntryAndRoutes:
    """Return routes that make these visits, with one from `node` to `target`.

    They are those of a central server if one of the two has the visits for that, and otherwise
    those of a line. A route from a station to itself is there only if its visits need one.
    """
    if routes := _central_server(visits, node) or _central_server(visits, target):
        return routes
    if max(visits.values()) >= 1:
        order = [name for name in visits if name != target or name == node]
        if target != node:
            order.insert(order.index(node) + 1, target)
        return _in_line(order, visits)
    if sum(visits.values()) < 1:
        raise InputError("routes make at least one visit, and these visits add up to less")
    return _as_simulated(visits)


def _central_server(visits: Mapping[str, Fraction], centre: str) -> EntryAndRoutes | None:
    """Return routes that come back to `centre` after every other visit.

    The result is None unless that station has at least one visit more than all the others together.
    """
    repeats = 2 * visits[centre] - sum(visits.values(), _ALL)
    if repeats < 0:
        return None
    onward = {name: x / visits[centre] for name, x in {**visits, centre: repeats}.items() if x}
    return {centre: _ALL}, {name: {centre: _ALL} for name in visits} | {centre: onward}


def _as_simulated(visits: Mapping[str, Fraction]) -> EntryAndRoutes:
    """Return the routes that a simulation assumes for these visits."""
    names, (entry, routings) = list(visits), routes_for_visits(list(visits.values()))

    def shares(routing: Routing) -> Shares:
        return {names[to]: probability for to, probability in routing.routes}

    return shares(entry), dict(zip(names, map(shares, routings), strict=True))


def _in_line(order: Sequence[str], visits: Mapping[str, Fraction]) -> EntryAndRoutes:
    """Return the routes of a line, in which a station is repeated or skipped to get its visits."""

    def onward(names: Sequence[str], left: Fraction) -> Shares:
        shares = {}
        for name in names:
            if left:
                shares[name] = left * min(visits[name], _ALL)
                left -= shares[name]
        return shares

    rows = {}
    for index, name in enumerate(order):
        leaves = min(1 / visits[name], _ALL)
        rows[name] = ({name: 1 - leaves} if leaves < 1 else {}) | onward(order[index + 1 :], leaves)
    return onward(order, _ALL), rows


def service_of_a_visit(demand: object, visits: Fraction, names: Collection[str]) -> Table:
    """Return the service time that a typed demand stands for. `names` are the parameters."""
    if visits != 1 and is_formula(demand, names):
        formula, unit = split_unit(str(demand), names)
        demand = with_unit(f"{bracketed(formula)}/{bracketed(fraction_text(visits))}", unit)
    elif visits != 1:
        demand = multiplied(demand, float(1 / visits), names)
    return {"distribution": "exponential", "mean": demand}
