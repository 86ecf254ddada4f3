"""Adding, removing, renaming and rerouting the classes or stations of a document."""

from copy import deepcopy
from fractions import Fraction
from itertools import count

from ..base.errors import InputError
from ..base.numbers import read_number, split_number
from ..base.tables import Table, normalize_key
from .schema import REQUIRED_DISTRIBUTIONS


def parts_key_of(table: Table) -> str:
    """Return the key of a document's list of parts: "stations", "classes", or "" for neither."""
    return next((key for key in ("stations", "classes") if key in table), "")


def part_names_of(table: Table) -> list[str]:
    """Return the names of a document's classes or stations."""
    kind = parts_key_of(table)
    return [
        str(item.get("name", default_name(kind, index)))
        for index, item in enumerate(table.get(kind, ()))
    ]


def default_name(kind: str, index: int) -> str:
    """Return the name of an unnamed class or station at this index, such as "q1" or "class 1"."""
    return f"q{index + 1}" if kind == "stations" else f"class {index + 1}"


def with_classes(table: Table) -> Table:
    """Return a copy of a single queue's document with its customers split into two equal classes.

    Each class gets half of the arrival rate if a rate or a mean alone sets the scale of the
    arrivals. Otherwise each gets the arrivals unchanged, which doubles the total rate. A population
    is dropped.
    """
    arrival = dict(table["arrival"])
    for key, factor in (("rate", 0.5), ("mean", 2)):
        if key in arrival and arrival.keys() <= {"distribution", key, "k", "scv", "shape"}:
            try:
                number, unit = split_number(arrival[key])
                arrival[key] = f"{float(number * factor):.12g}{' ' * unit[:1].isalpha()}{unit}"
            except InputError:
                pass
    rest = {
        key: value
        for key, value in table.items()
        if key not in (*REQUIRED_DISTRIBUTIONS, "population")
    }
    own = {"arrival": arrival, "service": table["service"]}
    return rest | {
        "classes": [
            {"name": default_name("classes", i), "priority": i + 1, **deepcopy(own)} for i in (0, 1)
        ]
    }


def with_part_added(table: Table, after: int) -> Table:
    """Return a copy of a document with a new class or station at the end of the list.

    A new class copies the arrivals and the service time of the class at index `after`. A new
    station copies the service time of the station at `after`, and receives the customers who left
    the network there. If none did, it is routed between that station and its successors.
    """
    kind, items = parts_key_of(table), _named_parts(table)
    taken = {normalize_key(item["name"]) for item in items}
    name = next(
        name for i in count(len(items)) if normalize_key(name := default_name(kind, i)) not in taken
    )
    original = items[after]
    if kind == "classes":
        new = {"name": name, "priority": len(items) + 1} | {
            key: deepcopy(original[key]) for key in REQUIRED_DISTRIBUTIONS
        }
    else:
        new = {"name": name, "service": deepcopy(original["service"])}
        routing = original["routing"] = dict(original.get("routing", {}))
        try:
            exit_probability = 1 - sum(map(read_number, routing.values()))
        except InputError:
            exit_probability = 0
        if exit_probability > 0:
            routing[name] = f"{float(exit_probability):.12g}"
        else:  # nobody left the network there, so the new station goes in between
            new["routing"], original["routing"] = routing, {name: 1}
    return table | {kind: [*items, new]}


def with_part_removed(table: Table, index: int) -> Table:
    """Return a copy of a document without the class or station at `index`.

    If one class remains, the queue takes over its times and has no classes. Routes to a removed
    station go on to its successor if it sent everybody there, and are otherwise dropped. If
    it had the only arrivals from outside, they move to that successor or else to the first station.
    """
    kind, items = parts_key_of(table), _named_parts(table)
    removed = items.pop(index)
    if kind == "classes" and len(items) == 1:
        rest = {key: value for key, value in table.items() if key != kind}
        return rest | {key: items[0][key] for key in REQUIRED_DISTRIBUTIONS}
    onward = [
        name
        for name, probability in removed.get("routing", {}).items()
        if _as_number(probability) == 1
    ]
    successor = next(
        (
            item
            for item in items
            if onward and normalize_key(item["name"]) == normalize_key(onward[0])
        ),
        None,
    )
    for item in items:
        _reroute(
            item,
            removed["name"],
            successor["name"] if successor and successor is not item else None,
        )
    if "arrival" in removed and not any("arrival" in item for item in items):
        (successor or items[0])["arrival"] = removed["arrival"]
    return table | {kind: items}


def with_part_renamed(table: Table, index: int, name: str) -> Table:
    """Return a copy of a document with the class or station at `index` renamed, in routes too."""
    items = _named_parts(table)
    for item in items:
        _reroute(item, items[index]["name"], name)
    items[index]["name"] = name
    return table | {parts_key_of(table): items}


def with_route(table: Table, index: int, to: str, probability: str) -> Table:
    """Return a copy of a document with the probability of one route from the station at `index`.

    An empty probability removes the route.
    """
    items = _named_parts(table)
    routing = {
        name: x
        for name, x in items[index].get("routing", {}).items()
        if normalize_key(name) != normalize_key(to)
    }
    items[index]["routing"] = routing | ({to: probability} if probability.strip() else {})
    return table | {"stations": items}


def _named_parts(table: Table) -> list[Table]:
    """Return copies of the parts with their names written out, since default names go by index."""
    return [
        item | {"name": name}
        for item, name in zip(table[parts_key_of(table)], part_names_of(table), strict=True)
    ]


def _reroute(item: Table, old: str, new: str | None) -> None:
    """Redirect a station's route to `old` so that it leads to `new`, or remove it for None.

    `item` is changed in place. If it already has a route to `new`, the two probabilities add up.
    """
    routing = item.get("routing", {})
    if not any(normalize_key(name) == normalize_key(old) for name in routing):
        return
    ends = {normalize_key(old), normalize_key(new or old)}
    joined = [x for name, x in routing.items() if normalize_key(name) in ends]
    kept = {name: x for name, x in routing.items() if normalize_key(name) not in ends}
    total = joined[0] if len(joined) == 1 else f"{float(sum(map(_as_number, joined))):.12g}"
    item["routing"] = ({new: total} if new else {}) | kept


def _as_number(probability: object) -> Fraction:
    """Return a typed probability, or 0 if it cannot be read."""
    try:
        return read_number(probability)
    except InputError:
        return Fraction(0)
