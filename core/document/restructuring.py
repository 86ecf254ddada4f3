"""Adding, removing, renaming and rerouting the classes or stations of a document."""

import re
from collections.abc import Collection, Iterator
from copy import deepcopy
from itertools import count

from ..base.errors import InputError
from ..base.numbers import split_number
from ..base.tables import Table, normalize_key
from ..model.disciplines import DISCIPLINES
from .field_formulas import (
    bracketed,
    is_formula,
    is_plain,
    is_state_formula,
    split_items,
    split_unit,
    with_unit,
)
from .named_numbers import typed_parameters
from .network.typed_routes import (
    TIME_KEYS,
    detach_path,
    entries_of,
    even_routes,
    fill_up,
    has_own_path,
    is_routed,
    key_in,
    own_stop,
    path_of,
    reroute,
    routes_of,
    send_on,
    stop_of,
    stops_in,
    successor_of,
    work_of,
)
from .schema import JOB_CLASS_KEYS, NETWORK_KEYS, REQUIRED_DISTRIBUTIONS, STOP_KEYS

_KINDS = ("stations", "classes")
_HALVING_FACTORS = {"rate": 0.5, "mean": 2, "sd": 2, "variance": 4}
"""The factor on each key of the arrivals that halves their rate and keeps their shape."""
_NUMBER_TIMES_TERM = re.compile(r"([0-9]+(?:\.[0-9]+)?)( ?(?:\*(?!\*)|/).*)")


def parts_key_of(table: Table) -> str:
    """Return the key of a document's list of parts: "stations", "classes", or "" for neither."""
    return next((key for key in _KINDS if key in table), "")


def part_names_of(table: Table, kind: str = "") -> list[str]:
    """Return the names of a document's "classes" or "stations", by default of its parts."""
    kind = kind or parts_key_of(table)
    return [
        str(item.get("name", default_name(kind, index)))
        for index, item in enumerate(table.get(kind, ()))
    ]


def default_name(kind: str, index: int) -> str:
    """Return the name of an unnamed class or station at this index, such as "q1" or "class 1"."""
    return f"q{index + 1}" if kind == "stations" else f"class {index + 1}"


def unused_names(table: Table, kind: str) -> Iterator[str]:
    """Yield the default names for further "classes" or "stations" that no part has yet."""
    taken = {normalize_key(name) for key in _KINDS for name in part_names_of(table, key)}
    names = (default_name(kind, index) for index in count(len(table.get(kind, ()))))
    return (name for name in names if normalize_key(name) not in taken)


def with_classes(table: Table) -> Table:
    """Return a copy of a single queue's document with its customers split into two equal classes.

    Each class gets half of the arrival rate if a rate, a mean or a rate by state sets the scale of
    the arrivals. Otherwise each gets the arrivals unchanged, which doubles the total rate. A
    population and a start are dropped.
    """
    arrival = halved_arrivals(table["arrival"], typed_parameters(table))
    rest = {
        key: value
        for key, value in table.items()
        if key not in (*REQUIRED_DISTRIBUTIONS, "population", "start")
    }
    own = {"arrival": arrival, "service": table["service"]}
    return rest | {
        "classes": [
            {"name": default_name("classes", i), "priority": i + 1, **deepcopy(own)} for i in (0, 1)
        ]
    }


def halved_arrivals(typed: Table, names: Collection[str]) -> Table:
    """Return the table of arrivals at half their rate, or as it is if nothing sets their scale."""
    arrival = dict(typed)
    if arrival.keys() <= {"distribution", *_HALVING_FACTORS, "k", "scv", "cv", "shape", "batch"}:
        for key in arrival.keys() & _HALVING_FACTORS.keys():
            arrival[key] = multiplied(arrival[key], _HALVING_FACTORS[key], names)
    elif "by_state" in arrival:
        arrival["by_state"] = multiplied_rates(arrival["by_state"], 0.5, names)
    return arrival


def multiplied_rates(typed: object, factor: float, names: Collection[str]) -> object:
    """Return a typed rate by state times a factor. `names` are those of the parameters."""
    if is_state_formula(typed):
        formula, unit = split_unit(str(typed), [*names, "n"])
        product = _NUMBER_TIMES_TERM.fullmatch(formula)
        if product and not re.search(r"[-+−–]", re.sub(r"\([^()]*\)", "", product[2])):
            return with_unit(f"{float(product[1]) * factor:.12g}{product[2]}", unit)
        return with_unit(f"{factor:g}*{bracketed(formula)}", unit)
    if is_plain(typed):
        return multiplied(typed, factor, names)
    try:
        items = [multiplied(item, factor, names) for item in split_items(typed, names)]
    except InputError:
        return multiplied(typed, factor, names)
    return "; ".join(map(str, items)) if isinstance(typed, str) else items


def multiplied(value: object, factor: float, names: Collection[str]) -> object:
    """Return a typed number or formula times a factor. Anything else is returned as it is."""
    if is_formula(value, names):
        formula, unit = split_unit(str(value), names)
        return with_unit(f"{factor:g}*{bracketed(formula)}", unit)
    try:
        number, unit = split_number(value)
    except InputError:
        return value
    return f"{float(number * factor):.12g}{' ' * unit[:1].isalpha()}{unit}"


def with_part_added(table: Table, after: int, kind: str = "") -> Table:
    """Return a copy of a document with a new class or station at the end of the list.

    `kind` is as in `part_names_of`. A new class is like the class at index `after`. A new station
    copies the service times, visits and demands of the station at `after`. With routes it receives
    the customers who left the network there, or if none did, it goes between that station and its
    successors. If arrivals choose that station in turn or by its queue, it is a further choice.
    """
    kind, table = kind or parts_key_of(table), named_copy(table)
    items, name = table[kind], next(unused_names(table, kind))
    original = items[after]
    if kind == "stations":
        items.append(_new_station(table, original, name))
        return table
    copied = JOB_CLASS_KEYS if "stations" in table else REQUIRED_DISTRIBUTIONS
    new = {key: deepcopy(original[key]) for key in copied if key in original}
    if "stations" not in table or "priority" in new:
        new["priority"] = len(items) + 1
    for station in table.get("stations", ()):
        if own := own_stop(station, original["name"]):
            station["classes"][name] = deepcopy(own)
    items.append(new | {"name": name})
    return table


def _new_station(table: Table, original: Table, name: str) -> Table:
    """Return a station like `original`, and change the routes of `table` to lead to it."""
    new: Table = {"name": name} | work_of(original)
    own = {key: {} for key in original.get("classes", {})} | new.pop("classes", {})
    classes = {each: is_routed(table, each) for each, _, _ in entries_of(table)}
    sharing = [each for each in classes if not has_own_path(own_stop(original, each))]
    beside = set()
    for each, holder, key in entries_of(table):
        routes = routes_of(holder, key)
        if holder.get("dispatch", "random") != "random" and key_in(routes, original["name"]):
            holder[key] = even_routes([*routes, name])
            stop = own.setdefault(key_in(own, each) or each, {}) if each else new
            stop.update(path_of(stop_of(original, each)))
            beside.add(each)
    onward = [each for each in classes if classes[each] and each not in beside]
    if sharing and set(sharing) <= set(onward):
        send_on(table, original, new, name)
        onward = [each for each in onward if each not in sharing]
    for each in onward:
        stop, key = detach_path(original, each), key_in(own, each) or each
        own[key] = own.get(key, {}) | ({"routing": {}} if "routing" in new else {})
        send_on(table, stop, own[key], name)
    own = {key: stop for key, stop in own.items() if stop}
    return new | ({"classes": own} if own else {})


def with_part_removed(table: Table, index: int, kind: str = "") -> Table:
    """Return a copy of a document without the class or station at `index`.

    If one class remains, the model takes over its values and has no classes. Routes to a removed
    station go on to its successor if it sent everybody there, and are otherwise dropped. If
    it had the only arrivals from outside, they move to that successor or else to the first station.
    """
    kind, table = kind or parts_key_of(table), named_copy(table)
    items = table[kind]
    removed = items.pop(index)
    if kind == "stations":
        _route_around(table, removed, was_first=index == 0)
        return table
    for station in table.get("stations", ()):
        own = station.get("classes", {})
        own.pop(key_in(own, removed["name"]), None)
        if not own:
            station.pop("classes", None)
    if len(items) > 1:
        return table
    if "stations" in table:
        return without_classes(table, 0)
    rest = {key: value for key, value in table.items() if key != kind}
    return rest | {key: items[0][key] for key in REQUIRED_DISTRIBUTIONS}


def _route_around(table: Table, removed: Table, *, was_first: bool) -> None:
    """Change the routes and arrivals of `table` for a station that is no longer in it."""
    items, old, names = table["stations"], removed["name"], typed_parameters(table)
    by_name = {normalize_key(item["name"]): item for item in items}

    def successor(class_name: str, unless: Table | None = None) -> str | None:
        item = by_name.get(normalize_key(successor_of(stop_of(removed, class_name)) or ""))
        return item["name"] if item and item is not unless else None

    for item in items:
        for each, _, _ in entries_of(table):  # a class that goes on elsewhere needs its own routes
            if successor(each) != successor("") and key_in(routes_of(stop_of(item, each)), old):
                detach_path(item, each)
        for each, stop in (("", item), *item.get("classes", {}).items()):
            reroute(stop, "routing", old, successor(each, item), names)
    for each, holder, key in entries_of(table):
        if key_in(routes_of(holder, key), old):
            reroute(holder, key, old, successor(each), names)
            if not successor(each):
                fill_up(holder, key, names)
        began_there = was_first and key not in holder and holder.keys() & {"jobs", "arrival"}
        if began_there and successor(each) not in (None, items[0]["name"]):
            holder[key] = {successor(each): 1}
    has_others = table.keys() & {"arrival", "jobs"} or any("arrival" in item for item in items)
    if "arrival" in removed and not has_others:
        by_name.get(normalize_key(successor("") or ""), items[0])["arrival"] = removed["arrival"]


def without_classes(table: Table, index: int) -> Table:
    """Return a copy of a network's document in which the class at `index` is the only one.

    Stations that have no service time for the class are left out, and so is any priority.
    """
    table = named_copy(table)
    kept = table.pop("classes")[index]
    table |= {key: kept[key] for key in JOB_CLASS_KEYS if key in kept and key in NETWORK_KEYS}
    if "enters" in kept:
        table["routing"] = routes_of(kept, "enters")
    stations = []
    for station in table["stations"]:
        shared = {k: x for k, x in station.items() if k not in (*STOP_KEYS, "classes")}
        discipline = DISCIPLINES.get(str(shared.get("discipline")).lower())
        if discipline and discipline.by_class:
            del shared["discipline"]
        stations.append(shared | stop_of(station, kept["name"]))
    return table | {"stations": [x for x in stations if x.keys() & TIME_KEYS] or stations}


def with_part_renamed(table: Table, index: int, name: str, kind: str = "") -> Table:
    """Return a copy of a document with the class or station at `index` renamed, everywhere."""
    kind, table = kind or parts_key_of(table), named_copy(table)
    item, names = table[kind][index], typed_parameters(table)
    stations = table.get("stations", ())
    if kind == "stations":
        holders = [(stop, "routing") for station in stations for stop in stops_in(station)]
        for holder, key in (*holders, *((x, key) for _, x, key in entries_of(table))):
            reroute(holder, key, item["name"], name, names)
    else:
        for station in (each for each in stations if "classes" in each):
            old = key_in(own := station["classes"], item["name"])
            station["classes"] = {name if key == old else key: x for key, x in own.items()}
    item["name"] = name
    return table


def named_copy(table: Table) -> Table:
    """Return a deep copy with the parts' names written out, since default names go by index."""
    copy = dict(table)
    for kind in (key for key in _KINDS if key in table):
        named = zip(table[kind], part_names_of(table, kind), strict=True)
        copy[kind] = [_unshared(item) | {"name": name} for item, name in named]
    return copy


def _unshared(table: Table) -> Table:
    """Return a copy in which no inner table occurs twice, as it could after `deepcopy`."""
    return {key: _unshared(x) if isinstance(x, dict) else x for key, x in table.items()}
