"""The edits of a network's diagram and routing matrix. Each returns a changed copy of the document.

An edit concerns the class of its `TypedNetwork`, and leaves the other classes as they are. One that
has no meaning raises an InputError that says what to do instead.
"""

from collections.abc import Mapping
from copy import deepcopy
from fractions import Fraction
from typing import Any

from ...base.errors import InputError
from ...base.limits import MAX_STATIONS
from ...base.tables import Table
from ..editing import scale_key
from ..field_formulas import is_formula
from ..restructuring import named_copy, unused_names, with_part_added, with_part_removed
from ..schema import SOURCE_KEYS
from .typed_network import EXIT, HUB, SOURCE, Routes, TypedNetwork
from .typed_routes import (
    TIME_KEYS,
    as_term,
    as_typed,
    detach_path,
    entries_of,
    fraction_text,
    is_routed,
    stops_in,
    work_of,
)
from .visits_as_routes import routes_with_arrow, service_of_a_visit

_ALL = Fraction(1)


def with_station_added(network: TypedNetwork, like: int) -> Table:
    """Add a station with the service times of the one at index `like`. No route leads to it yet."""
    if len(network.stations) >= MAX_STATIONS:
        raise InputError(f"a network has at most {MAX_STATIONS} stations")
    if not network.has_routes:
        return with_part_added(network.table, like, "stations")
    table = _keeping_routes(network, named_copy(network.table))
    name = next(unused_names(table, "stations"))
    table["stations"].append({"name": name} | work_of(table["stations"][like]))
    return table


def without_station(network: TypedNetwork, name: str) -> Table:
    """Remove a station for all classes, as `with_part_removed` does."""
    if len(network.stations) == 1:
        raise InputError("a network needs a station; add another one first")
    table = with_part_removed(network.table, list(network.stations).index(name), "stations")
    return _keeping_routes(network, table)


def with_routes(network: TypedNetwork, rows: Mapping[str, Routes]) -> Table:
    """Replace the routes from some nodes. A station that is newly reached gets a service time."""
    table = named_copy(network.table)
    for node, routes in rows.items():
        is_start, holder = node == network.start, _table_of(network, table, node)
        key = network.entry_key if is_start else "routing"
        holder[key] = dict(routes)
        if not routes:
            holder.pop("dispatch", None)
            if is_start or not network.class_name:  # a class's empty routing hides the station's
                del holder[key]
        for target in routes:
            _provide_service(network, table, target)
    return _keeping_routes(network, table)


def with_typed(network: TypedNetwork, texts: Mapping[tuple[str, str], str]) -> Table:
    """Set what is typed on some arrows. An empty text or 0 removes an arrow.

    No other probability changes, unless the text is a remainder or removes a route from the start.
    """
    rows: dict[str, dict[str, Any]] = {}
    for (node, target), text in texts.items():
        is_blank = not text or network.is_zero(text)
        if node == HUB:
            network = _edited(network, _with_visits(network, target, text))
        elif node == SOURCE and _is_about_own_arrivals(network, target):
            network = _edited(network, _with_own_arrivals(network, target, text))
        elif target == network.end:
            rest = Fraction(0) if is_blank else network.value(text)
            if rest is None or not 0 <= rest <= 1:
                raise InputError("the remainder must be from 0 to 1, as in 0.2 or 20%")
            rows[node] = _leaving(network, rows.get(node, network.routes[node]), rest)
        else:
            row = rows.setdefault(node, dict(network.routes[node]))
            if not is_blank:
                row[target] = text
            elif row.pop(target, None) and node == network.start and len(texts) == 1:
                rows[node] = _scaled(network, row, _ALL)
    if rows.get(network.start) == {}:
        raise InputError("customers must begin somewhere; draw another arrow from there first")
    return with_routes(network, rows) if rows else network.table


def with_share(
    network: TypedNetwork, node: str, target: str, share: Fraction, most: Fraction = _ALL
) -> Table:
    """Set the probability of a route or of the remainder, and shrink others that are in its way.

    Together the routes may take `most`. Those from the start go on adding up to 1.
    """
    routes = network.routes[node]
    if target == network.end:
        return with_routes(network, {node: _leaving(network, routes, share)})
    others = {name: typed for name, typed in routes.items() if name != target}
    if node == network.start or (network.total(others) or 0) + share > most:
        others = _scaled(network, others, most - share)
    return with_routes(network, {node: others | {target: fraction_text(share)}})


def with_arrow(network: TypedNetwork, node: str, target: str) -> Table:
    """Add an arrow with a likely share: what is left, or else an even part of the other routes.

    A loop keeps its way out. An arrow between stations turns visits into routes.
    """
    if node == EXIT or target == SOURCE or not {node, target} & network.stations.keys():
        raise InputError("an arrow leads from the start or a station, to a station or the end")
    if not network.has_routes:
        if {node, target} <= network.stations.keys():
            return _with_routes_for_visits(network, node, target)
        station = target if target in network.stations else node
        is_visited = station in network.reached
        return network.table if is_visited else _with_visits(network, station, "1", is_new=True)
    if node == SOURCE and not network.has_one_entry:
        return _with_new_arrivals(network, target)
    routes, rest = network.routes[node], network.remainders[node] or Fraction(0)
    if target == network.end:
        return with_share(network, node, target, Fraction(1, len(routes) + 1))
    is_way_out = node in network.after([node]) or network.dispatch(node) != "random"
    if rest > 0 and not (routes and is_way_out):
        table = with_routes(network, {node: {**routes, target: _rest_text(network, node)}})
        if _edited(network, table).trapped <= network.trapped:
            return table
        return with_share(network, node, target, rest / 2)
    total = min(1 - rest, _ALL)
    return with_share(network, node, target, total / (len(routes) + 1), total)


def with_start(network: TypedNetwork, station: str) -> Table:
    """Let every cycle, or every arrival, begin at a station."""
    if network.has_one_entry:
        return with_routes(network, {network.start: {station: 1}})
    if len(network.own_arrivals) > 1:
        raise InputError("several stations have arrivals; drag from the arrivals to add some here")
    table = named_copy(network.table)
    for name in network.own_arrivals:
        moved = _take_source(_station(table, name))
        _station(table, station).update(moved)
    return table if network.own_arrivals else _with_new_arrivals(network, station)


def with_dispatch(network: TypedNetwork, node: str, rule: str) -> Table:
    """Set how customers choose among the routes from a node. Unless at random, those are even."""
    routes = network.routes[node]
    if rule != "random" and (total := network.total(routes)):
        routes = dict.fromkeys(routes, fraction_text(min(total, _ALL) / len(routes)))
    table = with_routes(network, {node: routes})
    holder = _table_of(network, table, node)
    holder.pop("dispatch", None)
    if routes and rule != "random":
        holder["dispatch"] = rule
    return table


def with_one_stream(network: TypedNetwork, rates: Mapping[str, Fraction]) -> Table:
    """Merge the Poisson arrivals that stations have at these rates into one stream at the top."""
    table, total = named_copy(network.table), sum(rates.values(), Fraction(0))
    for name in rates:
        _take_source(_station(table, name))
    return table | {
        "arrival": {"distribution": "exponential", "rate": fraction_text(total)},
        "routing": {name: fraction_text(rate / total) for name, rate in rates.items()},
    }


def _edited(network: TypedNetwork, table: Table) -> TypedNetwork:
    return TypedNetwork(table, network.class_index)


def _holder(network: TypedNetwork, table: Table) -> Table:
    return entries_of(table)[network.class_index].holder


def _station(table: Table, name: str) -> Table:
    return next(each for each in table["stations"] if each["name"] == name)


def _own_stop(network: TypedNetwork, table: Table, name: str) -> Table:
    """Return the table of the class at a station, with any path that it took from the station's."""
    return detach_path(_station(table, name), network.class_name)


def _table_of(network: TypedNetwork, table: Table, node: str) -> Table:
    """Return the table that has the class's routes from a node."""
    return _holder(network, table) if node == network.start else _own_stop(network, table, node)


def _provide_service(network: TypedNetwork, table: Table, name: str) -> None:
    """Give the class another class's service time at a station where it has none."""
    if not network.stops[name].keys() & TIME_KEYS:
        others = (x["service"] for x in stops_in(network.stations[name]) if "service" in x)
        if service := next(others, None):
            _own_stop(network, table, name)["service"] = deepcopy(service)


def _keeping_routes(network: TypedNetwork, table: Table) -> Table:
    """Write out where a class with routes enters, if the document would otherwise mean visits."""
    if network.has_routes and network.has_one_entry and not is_routed(table, network.class_name):
        _holder(network, table)[network.entry_key] = _edited(network, table).routes[network.start]
    return table


def _scaled(network: TypedNetwork, routes: Routes, total: Fraction) -> dict[str, Any]:
    """Return routes in the same proportions that add up to `total`. Formulas stay formulas."""
    if not (routes and total):
        return {}
    if not (before := network.total(routes)):
        raise InputError("another route from there has no valid probability; fix that first")

    def scaled(typed: Any) -> str:
        if is_formula(typed, network.parameters):
            return f"{fraction_text(total / before)}*{as_term(typed, network.parameters)}"
        return fraction_text((network.value(typed) or 0) * total / before)

    return {name: typed if total == before else scaled(typed) for name, typed in routes.items()}


def _leaving(network: TypedNetwork, routes: Routes, rest: Fraction) -> dict[str, Any]:
    """Return routes that are scaled to leave a remainder."""
    if not routes and rest != 1:
        raise InputError("everybody leaves here; draw an arrow to another station first")
    return _scaled(network, routes, 1 - rest)


def _rest_text(network: TypedNetwork, node: str) -> str:
    """Return the remainder of a node's routes, as a formula if one of them is."""
    typed, names = network.routes[node].values(), network.parameters
    if any(is_formula(x, names) for x in typed):
        return " - ".join(["1", *(as_term(x, names) for x in typed)])
    return fraction_text(network.remainders[node] or Fraction(0))


def _with_visits(network: TypedNetwork, name: str, text: str, *, is_new: bool = False) -> Table:
    """Set the demand at a station that has one, and otherwise the visits."""
    table, key = named_copy(network.table), network.visit_key(name)
    _provide_service(network, table, name)
    stop = _own_stop(network, table, name)
    if is_new and key == "demand" and network.is_zero(network.stops[name][key]):
        others = (network.stops[x].get(key) for x in network.stations if x in network.reached)
        stop[key] = next(filter(None, others), text)
    else:  # removing a spoke leaves the demand, so that drawing it again brings that back
        stop["visits" if is_new or not text else key] = text or 0
    if text and not is_new and key == "demand" and network.is_zero(stop.get("visits", 1)):
        del stop["visits"]
    return table


def _with_routes_for_visits(network: TypedNetwork, node: str, target: str) -> Table:
    """Replace the visits by routes that make the same visits, and that lead from node to target."""
    visits = {}
    for name in (name for name in network.stations if name in network.reached):
        if not (value := network.value(network.stops[name].get("visits", 1))) or value < 0:
            raise InputError(f"the visits to {name} are not a valid number; fix that first")
        visits[name] = value
    if missing := {node, target} - visits.keys():
        raise InputError(f"{missing.pop()} is not visited; draw an arrow from the hub to it first")
    entry, rows = routes_with_arrow(visits, node, target)
    table = named_copy(network.table)
    for name, typed in network.stops.items():
        if not typed:
            continue
        stop = _own_stop(network, table, name)
        if "demand" in typed:
            stop["service"] = service_of_a_visit(
                typed["demand"], visits.get(name, _ALL), network.parameters
            )
        for key in ("visits", "demand"):
            stop.pop(key, None)
        if (row := rows.get(name, {})) or network.class_name:
            stop["routing"] = as_typed(row)
    _holder(network, table)[network.entry_key] = as_typed(entry)
    return table


def _is_about_own_arrivals(network: TypedNetwork, name: str) -> bool:
    """Return whether the arrow from the source to a station is a stream, and not a share of one."""
    has_only_own = name in network.own_arrivals and name not in network.routes[SOURCE]
    return has_only_own or not network.has_one_entry


def _take_source(station: Table) -> Table:
    return {key: station.pop(key) for key in SOURCE_KEYS if key in station}


def _with_new_arrivals(network: TypedNetwork, name: str) -> Table:
    """Give a station arrivals from outside, like those of another station."""
    table, usual = named_copy(network.table), {"distribution": "exponential", "rate": "1"}
    like = deepcopy(next(iter(network.own_arrivals.values()), usual))
    _station(table, name).setdefault("arrival", like)
    return table


def _with_own_arrivals(network: TypedNetwork, name: str, text: str) -> Table:
    """Set the rate or the mean, whichever it has, of a station's arrivals, or remove them."""
    table = named_copy(network.table)
    station = _station(table, name)
    if not text or network.is_zero(text):
        _take_source(station)
        return table
    arrival = station.setdefault("arrival", {"distribution": "exponential", "rate": text})
    if (key := scale_key(arrival)) not in ("rate", "mean"):
        raise InputError("these arrivals have no rate or mean to type; change them in the panel")
    arrival[key] = text
    return table
