"""Where a network's document keeps the keys of its stations, its classes, and both together."""

from collections.abc import Mapping

from ..base.tables import Table, normalize_key, value_at
from .restructuring import default_name


def names_in(table: Table, key: str) -> list[str]:
    """Return the names of a document's "stations" or "classes"."""
    items = enumerate(table.get(key, ()))
    return [str(item.get("name", default_name(key, index))) for index, item in items]


def network_places(table: Table) -> dict[str, tuple[str, Table]]:
    """Return the prefix of the fields, and the table, of each part of a valid network's document.

    The parts are "" for the top of the file, the stations, the classes, and each class at each
    station, as in "cpu.batch". The last has an empty table if it has no keys of its own.
    """
    places = {"": ("", table)}
    for key in ("stations", "classes"):
        for index, name in enumerate(names_in(table, key)):
            places[name] = f"{key}.{index}.", table[key][index]
    classes = names_in(table, "classes")
    for station in names_in(table, "stations"):
        prefix, own = places[station][0], places[station][1].get("classes", {})
        as_written = {normalize_key(name): name for name in own}
        for name in classes:
            key = as_written.get(normalize_key(name), name)
            field = f"{prefix}classes.{key.replace('.', ':')}."
            places.setdefault(f"{station}.{name}", (field, own.get(key, {})))
    return places


def parts_with(table: Table, key: str) -> list[str]:
    """Return the parts of a valid network's document that can have one of `SHARED_KEYS`.

    Those are the closed classes, or for "dispatch" the parts that choose among several routes.
    """

    def can_have(own: Table) -> bool:
        if key != "dispatch":
            return "jobs" in own
        routes = value_at(own, "routing") or value_at(own, "enters")
        return isinstance(routes, Mapping) and len(routes) > 1

    return [part for part, (_, own) in network_places(table).items() if can_have(own)]


SHARED_KEYS = ("jobs", "think_time", "dispatch")
"""The keys that need no class or station before them if only one part can have them."""
