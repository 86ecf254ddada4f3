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
_ALL = Fraction(1)


def routes_with_visits(
    visits: Mapping[str, Fraction], node: str, target: str
) -> tuple[Shares, dict[str, Shares]]:
    """Return an entry and the routes from each station, with one from `node` to `target`.

    They are those of a central server if one of the two has the visits for that, and otherwise
    those of a line. A route from a station to itself is there only if its visits need one.
    """
    total = sum(visits.values(), Fraction(0))
    for centre in (node, target):
        if (again := 2 * visits[centre] - total - 1) >= 0:
            out = {name: x / visits[centre] for name, x in {**visits, centre: again}.items() if x}
            return {centre: _ALL}, {name: {centre: _ALL} for name in visits} | {centre: out}
    if max(visits.values()) >= 1:
        order = [name for name in visits if name != target or name == node]
        order[order.index(node) + 1 : order.index(node) + 1] = [target] * (target != node)
        return _in_line(order, visits)
    if total < 1:
        raise InputError("routes make at least one visit, and these visits add up to less")
    names, (entry, routings) = list(visits), routes_for_visits(list(visits.values()))

    def shares(routing: Routing) -> Shares:
        return {names[to]: probability for to, probability in routing.routes}

    return shares(entry), dict(zip(names, map(shares, routings), strict=True))


def _in_line(
    order: Sequence[str], visits: Mapping[str, Fraction]
) -> tuple[Shares, dict[str, Shares]]:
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
