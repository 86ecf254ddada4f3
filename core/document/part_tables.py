"""The tables of a document's classes or stations, and their names."""

import re
from collections.abc import Iterator, Mapping

from ..base.errors import InputError, in_field, quote
from ..base.tables import Table, normalize_key, normalize_keys
from .restructuring import default_name

_NAME = re.compile(r"[^,;:<>\x00-\x1f\x7f]{1,40}")


def item_field(key: str, index: int, item: object) -> str:
    """Return the field that messages give for a class or station, such as "stations.lab".

    `key` is "classes" or "stations". An invalid name is replaced by the number, counted from 1.
    """
    name = (
        str(item.get("name", default_name(key, index))).strip() if isinstance(item, Mapping) else ""
    )
    return f"{key}.{name if _NAME.fullmatch(name) else index + 1}"


def read_name(typed: object, taken: list[str]) -> str:
    """Return the valid name of a class or station, which must differ from those `taken`."""
    name = str(typed).strip()
    if not isinstance(typed, str | int) or not _NAME.fullmatch(name):
        raise InputError(f"{quote(typed)} must be 1 to 40 characters, and none of , ; : < >")
    if normalize_key(name) in map(normalize_key, taken):
        raise InputError(f"{quote(name)} is used twice; change one")
    return name


def part_tables(table: Table, key: str, most: int) -> Iterator[tuple[str, str, Table]]:
    """Yield the field for messages, the valid name and the table of each class or station.

    `key` is "classes" or "stations". More than `most` of them raise an InputError.
    """
    items, names = table[key], []
    if not isinstance(items, list | tuple) or not items:
        raise InputError(f"this must be a list of one or more tables, each headed [[{key}]]", key)
    if len(items) > most:
        raise InputError(f"{len(items):,} {key} are past the limit of {most}", key)
    for index, item in enumerate(items):
        with in_field(field := item_field(key, index, item)):
            item = normalize_keys(item)
            with in_field("name"):
                names.append(read_name(item.get("name", default_name(key, index)), names))
        yield field, names[-1], item
