"""Adding, removing and renaming the classes or stations of a scenario table."""

from copy import deepcopy
from itertools import count

from ..base.errors import InputError
from ..base.numbers import read_number, split_number
from ..base.tables import Table, normalize_key
from .schema import REQUIRED_TIMES


def kind_of(table: Table) -> str:
    """The key of its list of parts, or empty."""
    return next((key for key in ("stations", "classes") if key in table), "")


def names_of(table: Table) -> list[str]:
    kind = kind_of(table)
    return [
        str(item.get("name", usual_name(kind, place)))
        for place, item in enumerate(table.get(kind, ()))
    ]


def usual_name(kind: str, place: int) -> str:
    return f"q{place + 1}" if kind == "stations" else f"class {place + 1}"


def with_classes(table: Table) -> Table:
    """Its customers as two equal classes, which halve the arrivals if a rate or mean says them."""
    arrival = dict(table["arrival"])
    for key, factor in (("rate", 0.5), ("mean", 2)):
        if key in arrival and arrival.keys() <= {"distribution", key, "k", "scv", "shape"}:
            try:
                number, unit = split_number(arrival[key])
                arrival[key] = f"{float(number * factor):.12g}{' ' * unit[:1].isalpha()}{unit}"
            except InputError:
                pass
    rest = {
        key: value for key, value in table.items() if key not in (*REQUIRED_TIMES, "population")
    }
    own = {"arrival": arrival, "service": table["service"]}
    return rest | {
        "classes": [
            {"name": usual_name("classes", i), "priority": i + 1, **deepcopy(own)} for i in (0, 1)
        ]
    }


def with_part_added(table: Table, after: int) -> Table:
    """A class like that one; or a station like that one, which takes those who left there."""
    kind, items = kind_of(table), _named(table)
    taken = {normalize_key(item["name"]) for item in items}
    name = next(
        name for i in count(len(items)) if normalize_key(name := usual_name(kind, i)) not in taken
    )
    model = items[after]
    if kind == "classes":
        new = {"name": name, "priority": len(items) + 1} | {
            key: deepcopy(model[key]) for key in REQUIRED_TIMES
        }
    else:
        new = {"name": name, "service": deepcopy(model["service"])}
        routing = model["routing"] = dict(model.get("routing", {}))
        try:
            left = 1 - sum(map(read_number, routing.values()))
        except InputError:
            left = 0
        if left > 0:
            routing[name] = f"{float(left):.12g}"
        else:  # nobody left there, so it goes in between
            new["routing"], model["routing"] = routing, {name: 1}
    return table | {kind: [*items, new]}


def with_part_removed(table: Table, place: int) -> Table:
    """The last class left becomes the queue's own customers. Whoever went to a removed station
    goes where it sent all of its own, if there is such a place, and otherwise leaves.
    """
    kind, items = kind_of(table), _named(table)
    gone = items.pop(place)
    if kind == "classes" and len(items) == 1:
        rest = {key: value for key, value in table.items() if key != kind}
        return rest | {key: items[0][key] for key in REQUIRED_TIMES}
    onward = [name for name, share in gone.get("routing", {}).items() if str(share) in ("1", "1.0")]
    heir = next(
        (
            item
            for item in items
            if onward and normalize_key(item["name"]) == normalize_key(onward[0])
        ),
        None,
    )
    for item in items:
        _reroute(item, gone["name"], heir["name"] if heir and heir is not item else None)
    if "arrival" in gone and not any("arrival" in item for item in items):
        (heir or items[0])["arrival"] = gone["arrival"]
    return table | {kind: items}


def with_part_renamed(table: Table, place: int, name: str) -> Table:
    items = _named(table)
    for item in items:
        _reroute(item, items[place]["name"], name)
    items[place]["name"] = name
    return table | {kind_of(table): items}


def with_route(table: Table, place: int, to: str, share: str) -> Table:
    """An empty share removes the route."""
    items = _named(table)
    routing = {
        name: x
        for name, x in items[place].get("routing", {}).items()
        if normalize_key(name) != normalize_key(to)
    }
    items[place]["routing"] = routing | ({to: share} if share.strip() else {})
    return table | {"stations": items}


def _named(table: Table) -> list[Table]:
    """Copies with their names written out, since a usual name goes by the place."""
    return [
        item | {"name": name}
        for item, name in zip(table[kind_of(table)], names_of(table), strict=True)
    ]


def _reroute(item: Table, old: str, new: str | None) -> None:
    routing = item.get("routing", {})
    if shares := [
        share for name, share in routing.items() if normalize_key(name) == normalize_key(old)
    ]:
        kept = {name: x for name, x in routing.items() if normalize_key(name) != normalize_key(old)}
        item["routing"] = ({new: shares[0]} if new else {}) | kept
