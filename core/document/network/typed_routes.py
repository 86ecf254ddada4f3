"""The routes, visits and service times of a network's document, as typed and valid or not.

A stop is the table that holds a service time, visits, a demand or a routing: a station's own, or
one class's in its table `classes`. Functions that return nothing change their tables in place.
"""

from collections.abc import Collection, Mapping
from copy import deepcopy
from fractions import Fraction
from typing import NamedTuple

from ...base.errors import InputError
from ...base.numbers import read_number
from ...base.tables import Table, normalize_key
from ..field_formulas import bracketed, calculate, is_formula, split_unit
from ..named_numbers import read_amounts, typed_parameters

TIME_KEYS = ("service", "demand")
"""The two ways to give a stop's service time."""
PATH_KEYS = ("visits", "routing", "dispatch")
"""The keys of a path. A class with its own path or demand takes none from the station."""


class TypedEntry(NamedTuple):
    """Where a document says at which stations a class enters or begins a cycle."""

    class_name: str
    """It is "" in a network without classes."""
    holder: Table
    """The class's table, or without classes the document."""
    key: str


def key_in(table: Table, name: str) -> str | None:
    """Return the key of a table that is this name, however it is spelled, or None."""
    return next((key for key in table if normalize_key(key) == normalize_key(name)), None)


def own_stop(station: Table, class_name: str) -> Table:
    """Return what a station has for this class alone, which may be nothing."""
    own = station.get("classes", {})
    return own.get(key_in(own, class_name), {}) if class_name else {}


def has_own_path(stop: Table) -> bool:
    """Return whether a class's own stop has a routing, visits or a demand."""
    return bool(stop.keys() & {"routing", "visits", "demand"})


def time_of(stop: Table) -> Table:
    """Return a stop's service time or demand."""
    return {key: stop[key] for key in TIME_KEYS if key in stop}


def path_of(stop: Table) -> Table:
    """Return a copy of a stop's visits, routing and dispatch rule."""
    return {key: deepcopy(stop[key]) for key in PATH_KEYS if key in stop}


def stop_of(station: Table, class_name: str) -> Table:
    """Return a class's own values at a station, with those it leaves open from the station's."""
    own = own_stop(station, class_name)
    timed = own if own.keys() & TIME_KEYS else station
    path = own if has_own_path(own) else station
    return time_of(timed) | {key: path[key] for key in PATH_KEYS if key in path}


def detach_path(station: Table, class_name: str) -> Table:
    """Give a class its own copy of the path that it takes at a station, and return its table there.

    Its routes or visits can then change without those of the other classes.
    """
    if not class_name:
        return station
    path, own = path_of(stop_of(station, class_name)), station.setdefault("classes", {})
    stop = own.setdefault(key_in(own, class_name) or class_name, {})
    stop.update(path)
    return stop


def work_of(station: Table) -> Table:
    """Return a copy of a station's service times, demands and visits, with those of its classes."""

    def work(stop: Table) -> Table:
        return {key: deepcopy(stop[key]) for key in (*TIME_KEYS, "visits") if key in stop}

    own = {name: work(stop) for name, stop in station.get("classes", {}).items() if work(stop)}
    return work(station) | ({"classes": own} if own else {})


def shares_service(station: Table) -> bool:
    """Return whether a station has one service time or demand, which no class replaces."""
    own = station.get("classes", {}).values()
    return bool(station.keys() & TIME_KEYS) and not any(x.keys() & TIME_KEYS for x in own)


def set_stops(station: Table, stops: Mapping[str, Table], *, share: bool = False) -> None:
    """Give each class its stop at a station. The keys of `stops` are the names of all classes.

    Routes that all have in common become the station's. So does a common service time if it is to
    be shared, or is a rate by state.
    """
    for key in (*TIME_KEYS, *PATH_KEYS, "classes"):
        station.pop(key, None)
    first, *others = stops.values()
    if "" in stops:
        station.update(first)
        return

    def is_common(keys: Collection[str]) -> bool:
        return all(stop.get(key) == first.get(key) for stop in others for key in keys)

    common = []
    if (share or "by_state" in first.get("service", {})) and is_common(TIME_KEYS):
        common += TIME_KEYS
    if "routing" in first and is_common(PATH_KEYS):
        common += PATH_KEYS
    station.update({key: first[key] for key in common if key in first})
    own = {name: {k: x for k, x in stop.items() if k not in common} for name, stop in stops.items()}
    if own := {name: stop for name, stop in own.items() if stop}:
        station["classes"] = own


def set_stop(
    table: Table, station: Table, class_name: str, stop: Table, *, share: bool | None = None
) -> None:
    """Give one class its stop at a station of a document.

    With `share`, every class gets its service time or demand. By default that is so if they shared
    one before, and with a rate by state it always is.
    """
    stops = {name: stop_of(station, name) for name, _, _ in entries_of(table)} | {class_name: stop}
    share = shares_service(station) if share is None else share
    if share or "by_state" in stop.get("service", {}):
        time = time_of(stop)
        for name, each in stops.items():
            stops[name] = {key: x for key, x in each.items() if key not in TIME_KEYS} | time
    set_stops(station, stops, share=share)


def stops_in(station: Table) -> list[Table]:
    """Return the station's table and that of each of its classes."""
    return [station, *station.get("classes", {}).values()]


def routes_of(holder: Table, key: str = "routing") -> Table:
    """Return the probabilities by station name under a key. `enters` may also be just a name."""
    typed = holder.get(key, {})
    return {str(typed): 1} if isinstance(typed, str | int) else dict(typed)


def entries_of(table: Table) -> list[TypedEntry]:
    """Return the entry of each class. A network without classes has one."""
    if "classes" not in table:
        return [TypedEntry("", table, "routing")]
    return [
        TypedEntry(str(item.get("name", f"class {index + 1}")), item, "enters")
        for index, item in enumerate(table["classes"])
    ]


def has_visits(table: Table, class_name: str) -> bool:
    """Return whether a class has visits or a demand at some station."""
    return any(stop_of(x, class_name).keys() & {"visits", "demand"} for x in table["stations"])


def is_routed(table: Table, class_name: str) -> bool:
    """Return whether a class follows routes. With neither those nor visits it is not."""
    stations = table["stations"]
    enters = any(routes_of(x, key) for name, x, key in entries_of(table) if name == class_name)
    has_routes = any("arrival" in x or stop_of(x, class_name).get("routing") for x in stations)
    has_routes |= len(stations) == 1 and "routing" in stop_of(stations[0], class_name)
    return (enters or has_routes) and not has_visits(table, class_name)


def successor_of(stop: Table) -> str | None:
    """Return the name of the station to which a stop sends everybody, or None."""
    return next((name for name, p in routes_of(stop).items() if as_number(p) == 1), None)


def reroute(holder: Table, key: str, old: str, new: str | None, names: Collection[str]) -> None:
    """Redirect the route to `old` under a key so that it leads to `new`, or remove it for None.

    If there already is a route to `new`, the two probabilities add up. `names` are those of the
    parameters.
    """
    routing = routes_of(holder, key)
    if key_in(routing, old) is None:
        return
    ends = {normalize_key(old), normalize_key(new or old)}
    joined = [x for name, x in routing.items() if normalize_key(name) in ends]
    kept = {name: x for name, x in routing.items() if normalize_key(name) not in ends}
    if len(joined) == 1:
        total = joined[0]
    elif any(is_formula(x, names) for x in joined):
        total = " + ".join(as_term(x, names) for x in joined)
    else:
        total = fraction_text(sum(map(as_number, joined), Fraction(0)))
    is_name = new and isinstance(holder[key], str | int)
    holder[key] = new if is_name else ({new: total} if new else {}) | kept


def fill_up(holder: Table, key: str, names: Collection[str]) -> None:
    """Scale the routes under a key to add up to 1. Without any, the key and `dispatch` go."""
    routing = routes_of(holder, key)
    total = sum(map(as_number, routing.values()), Fraction(0))
    if len(routing) > 1 and any(is_formula(x, names) for x in routing.values()):
        whole = " + ".join(as_term(x, names) for x in routing.values())
        holder[key] = {name: f"{as_term(x, names)}/({whole})" for name, x in routing.items()}
    elif len(routing) > 1 and total:
        holder[key] = {name: fraction_text(as_number(x) / total) for name, x in routing.items()}
    elif routing:
        holder[key] = even_routes(routing)
    else:
        holder.pop(key, None)
        holder.pop("dispatch", None)


def even_routes(stations: Collection[str]) -> Table:
    """Return routes that share everybody equally among these stations."""
    return dict.fromkeys(stations, fraction_text(Fraction(1, len(stations))))


def send_on(table: Table, stop: Table, new: Table, name: str) -> None:
    """Send those who leave the network at a stop to the station `name`, whose stop is `new`.

    If nobody leaves there, the station goes between the stop and its successors.
    """
    routing, names = routes_of(stop), typed_parameters(table)
    parameters = read_amounts(table, skip_invalid=True)
    formulas = [x for x in routing.values() if is_formula(x, names)]
    try:
        numbers = (calculate(x, parameters) if x in formulas else x for x in routing.values())
        exit_probability = 1 - sum(map(read_number, numbers), Fraction(0))
    except InputError:
        exit_probability = Fraction(0)
    if exit_probability > 0 and formulas:
        rest = " - ".join(["1", *(as_term(x, names) for x in routing.values())])
        stop["routing"] = routing | {name: rest}
    elif exit_probability > 0:
        stop["routing"] = routing | {name: fraction_text(exit_probability)}
    else:
        new["routing"], stop["routing"] = routing, {name: 1}
        if "dispatch" in stop:
            new["dispatch"] = stop.pop("dispatch")


def complement(probability: str, names: Collection[str]) -> str:
    """Return 1 minus a typed probability, or "" unless that is a formula or from 0 to 1."""
    if probability.strip() in names:
        return f"1 - {probability.strip()}"
    if is_formula(probability, names):
        return f"1 - {as_term(probability, names)}"
    return fraction_text(1 - value) if 0 < (value := as_number(probability)) <= 1 else ""


def fraction_text(value: Fraction) -> str:
    """Return a number as a decimal, or as a short fraction if only that is exact."""
    decimal = f"{float(value):.12g}"
    return decimal if Fraction(decimal) == value or value.denominator > 10**6 else str(value)


def as_typed(routes: Mapping[str, Fraction]) -> Table:
    """Return the probabilities of some routes as they would be typed."""
    return {name: fraction_text(probability) for name, probability in routes.items()}


def as_term(probability: object, names: Collection[str]) -> str:
    """Return a typed probability as a term of a formula."""
    if not is_formula(probability, names):
        number = as_number(probability)
        return str(number) if "/" in str(probability) else f"{float(number):.12g}"
    formula, unit = split_unit(str(probability), names)
    return bracketed(formula) + ("/100" if unit == "%" else "")


def as_number(probability: object) -> Fraction:
    """Return a typed probability, or 0 if it cannot be read."""
    try:
        return read_number(probability)
    except InputError:
        return Fraction(0)
