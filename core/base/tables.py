"""Tables of typed keys and values, as TOML gives them."""

from collections.abc import Collection, Mapping
from typing import Any

from .errors import InputError, quote, suggestion

Table = dict[str, Any]


def copy_table(value: Any) -> Any:
    """Return a deep copy of nested tables and lists.

    For speed, the items of a list are copied only if the first of them is a table or a list.
    """
    if isinstance(value, dict):
        return {key: copy_table(item) for key, item in value.items()}
    if isinstance(value, list):
        is_nested = value and isinstance(value[0], dict | list)
        return [*map(copy_table, value)] if is_nested else value.copy()
    return value


def normalize_key(written: object) -> str:
    """Return a key or a name in lower case, with underscores for its spaces and hyphens."""
    return str(written).strip().lower().replace("-", "_").replace(" ", "_")


def normalize_keys(value: object) -> Table:
    """Return a shallow copy of a table with normalized keys, and without those set to None.

    An InputError is raised if the value is not a table, or if two keys become the same.
    """
    if not isinstance(value, Mapping):
        raise InputError(f"{quote(value)} must be a table of keys and values")
    table: Table = {}
    for written, item in value.items():
        key = normalize_key(written)
        if key in table:
            raise InputError("this key is given twice; keep one", key)
        if item is not None:
            table[key] = item
    return table


def value_at(table: object, field: str) -> Any:
    """Return the value of a dotted field such as "failures.up", or None if there is none.

    The table may be invalid, and its keys need not be normalized.
    """
    for key in field.split("."):
        if not isinstance(table, dict | Mapping):
            return None
        if key not in table:
            key = next((name for name in table if normalize_key(name) == key), key)
        table = table.get(key)
    return table


def refuse_unknown(table: Table, known: Collection[str], owner: str) -> None:
    """Raise an InputError for the first key that is not `known`. `owner` names the table."""
    for key in table:
        if key not in known:
            raise InputError(f"{owner} has no such key; {suggestion(key, known)}", key[:40])
