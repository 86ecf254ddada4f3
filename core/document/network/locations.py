"""Where a network's document keeps the keys of its stations, its classes, and both together."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from ...base.errors import InputError
from ...base.formatting import list_text
from ...base.tables import Table, value_at
from ..editing import with_value
from ..restructuring import part_names_of
from .typed_routes import TIME_KEYS, has_own_path, key_in, path_of

SHARED_KEYS = ("jobs", "think_time", "dispatch")
"""The keys that need no class or station before them if only one part can have them."""


class PartLocation(NamedTuple):
    """Where a document has the keys of one part."""

    prefix: str
    """What its fields begin with, such as "stations.0.classes.batch."."""
    table: Table


def locate_parts(table: Table) -> dict[str, PartLocation]:
    """Return the location of each part of a valid network's document.

    The parts are "" for the top of the file, the stations, the classes, and each class at each
    station, as in "cpu.batch". The last has an empty table if it has no keys of its own.
    """
    parts = {"": PartLocation("", table)}
    for key in ("stations", "classes"):
        for index, name in enumerate(part_names_of(table, key)):
            parts[name] = PartLocation(f"{key}.{index}.", table[key][index])
    classes = part_names_of(table, "classes")
    for station in part_names_of(table, "stations"):
        prefix, own = parts[station].prefix, parts[station].table.get("classes", {})
        for name in classes:
            key = key_in(own, name) or name
            field = f"{prefix}classes.{key.replace('.', ':')}."
            parts.setdefault(f"{station}.{name}", PartLocation(field, own.get(key, {})))
    return parts


def parts_with(table: Table, key: str) -> list[str]:
    """Return the parts of a valid network's document that can have "arrival" or a shared key.

    Those are the open or the closed classes, or for "dispatch" the parts with several routes.
    """

    def can_have(own: Table) -> bool:
        if key != "dispatch":
            return ("arrival" if key == "arrival" else "jobs") in own
        routes = value_at(own, "routing") or value_at(own, "enters")
        return isinstance(routes, Mapping) and len(routes) > 1

    return [part for part, (_, own) in locate_parts(table).items() if can_have(own)]


def owner_of(table: Table, field: str, name: str, advice: str) -> str:
    """Return the part that a field without a part is meant for, which is usually "" for the top.

    If it could be meant for several, an InputError is raised. `name` is what the user calls the
    field, and `advice` ends the message, with {} for the first such part.
    """
    key = field.partition(".")[0]
    is_shared = key in SHARED_KEYS or (key == "arrival" and "classes" in table)
    parts = parts_with(table, key) if is_shared and "stations" in table else []
    if len(parts) > 1 and "" not in parts:
        reason = f"{list_text(parts[:4])} each have their own; {advice.replace('{}', parts[0])}"
        raise InputError(reason, name)
    return parts[0] if parts else ""


def with_part_value(table: Table, part: str, key: str, value: object) -> Table:
    """Return a copy of a network's document with one key of a part set, or removed for None."""
    return with_value(table, locate_parts(table)[part].prefix + key, value)


def with_part_table(table: Table, part: str, own: Table) -> Table:
    """Return a copy of a network's document with another table for one of its parts."""
    kind, index, *rest = locate_parts(table)[part].prefix.removesuffix(".").split(".")
    items = list(table[kind])
    items[int(index)] = with_value(items[int(index)], ".".join(rest), own) if rest else own
    return table | {kind: items}


def table_to_edit(table: Table, part: str, fields: Collection[str]) -> Table:
    """Return the table of a network's part, so that setting these fields changes nothing else.

    A class at a station gets a copy of what the station gave it, where that would stop applying.
    A demand gives way to a service time, and a service time to a demand.
    """
    keys = {field.partition(".")[0] for field in fields}
    prefix, own = locate_parts(table)[part]
    is_class_at_station = ".classes." in prefix
    shared = table["stations"][int(prefix.split(".")[1])] if is_class_at_station else {}
    has_own_time = bool(own.keys() & TIME_KEYS)
    if "classes" in own and keys.intersection(TIME_KEYS) and not has_own_time:
        example = f"{part}.{next(iter(own['classes']), 'NAME')}"
        raise InputError(f"each class has its own service time here; name one, as in {example}")
    timed = own if has_own_time else shared
    if is_class_at_station and keys & {*TIME_KEYS, "dispatch"}:
        path = own if has_own_path(own) else shared
        own = path_of(path) | own
        if "demand" in path:
            own = {"visits": 1} | own
    if "service" in keys and "demand" in timed:
        own = with_value(own, "demand", None) | {"service": {"distribution": "exponential"}}
    elif "service" in keys:
        own = own | {"service": timed.get("service", {"distribution": "exponential"})}
    return with_value(own, "service", None) if "demand" in keys else own
