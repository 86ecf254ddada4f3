"""Adding, removing, renaming and rerouting the classes or stations of a document."""

import re
from collections.abc import Collection
from copy import deepcopy
from fractions import Fraction
from itertools import count

from ..base.errors import InputError
from ..base.numbers import read_number, split_number
from ..base.tables import Table, normalize_key
from .field_formulas import (
    bracketed,
    calculate,
    is_formula,
    is_plain,
    is_state_formula,
    split_items,
    split_unit,
    with_unit,
)
from .named_numbers import read_amounts, typed_parameters
from .schema import REQUIRED_DISTRIBUTIONS

_HALVING_FACTORS = {"rate": 0.5, "mean": 2, "sd": 2, "variance": 4}
"""The factor on each key of the arrivals that halves their rate and keeps their shape."""
_NUMBER_TIMES_TERM = re.compile(r"([0-9]+(?:\.[0-9]+)?)( ?(?:\*(?!\*)|/).*)")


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

    Each class gets half of the arrival rate if a rate, a mean or a rate by state sets the scale of
    the arrivals. Otherwise each gets the arrivals unchanged, which doubles the total rate. A
    population and a start are dropped.
    """
    arrival, names = dict(table["arrival"]), typed_parameters(table)
    if arrival.keys() <= {"distribution", *_HALVING_FACTORS, "k", "scv", "cv", "shape", "batch"}:
        for key in arrival.keys() & _HALVING_FACTORS.keys():
            arrival[key] = multiplied(arrival[key], _HALVING_FACTORS[key], names)
    elif "by_state" in arrival:
        arrival["by_state"] = multiplied_rates(arrival["by_state"], 0.5, names)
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
        names, parameters = typed_parameters(table), read_amounts(table, skip_invalid=True)
        formulas = [x for x in routing.values() if is_formula(x, names)]
        try:
            numbers = (calculate(x, parameters) if x in formulas else x for x in routing.values())
            exit_probability = 1 - sum(map(read_number, numbers))
        except InputError:
            exit_probability = 0
        if exit_probability > 0 and formulas:
            routing[name] = " - ".join(["1", *(_as_term(x, names) for x in routing.values())])
        elif exit_probability > 0:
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
            typed_parameters(table),
        )
    if "arrival" in removed and not any("arrival" in item for item in items):
        (successor or items[0])["arrival"] = removed["arrival"]
    return table | {kind: items}


def with_part_renamed(table: Table, index: int, name: str) -> Table:
    """Return a copy of a document with the class or station at `index` renamed, in routes too."""
    items = _named_parts(table)
    for item in items:
        _reroute(item, items[index]["name"], name, typed_parameters(table))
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


def _reroute(item: Table, old: str, new: str | None, names: Collection[str]) -> None:
    """Redirect a station's route to `old` so that it leads to `new`, or remove it for None.

    `item` is changed in place. If it already has a route to `new`, the two probabilities add up.
    `names` are those of the parameters.
    """
    routing = item.get("routing", {})
    if not any(normalize_key(name) == normalize_key(old) for name in routing):
        return
    ends = {normalize_key(old), normalize_key(new or old)}
    joined = [x for name, x in routing.items() if normalize_key(name) in ends]
    kept = {name: x for name, x in routing.items() if normalize_key(name) not in ends}
    if len(joined) == 1:
        total = joined[0]
    elif any(is_formula(x, names) for x in joined):
        total = " + ".join(_as_term(x, names) for x in joined)
    else:
        total = f"{float(sum(map(_as_number, joined))):.12g}"
    item["routing"] = ({new: total} if new else {}) | kept


def _as_term(probability: object, names: Collection[str]) -> str:
    """Return a typed probability as a term of a formula."""
    if not is_formula(probability, names):
        return (
            str(_as_number(probability))
            if "/" in str(probability)
            else f"{float(_as_number(probability)):.12g}"
        )
    formula, unit = split_unit(str(probability), names)
    return bracketed(formula) + ("/100" if unit == "%" else "")


def _as_number(probability: object) -> Fraction:
    """Return a typed probability, or 0 if it cannot be read."""
    try:
        return read_number(probability)
    except InputError:
        return Fraction(0)
