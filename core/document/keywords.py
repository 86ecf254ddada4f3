"""Applying the keyword arguments of `Scenario.replace` and `from_kendall` to a document."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ..base.errors import InputError, in_field, quote, suggestion
from ..base.tables import Table, normalize_key, normalize_keys
from ..model import Distribution
from ..model.distributions import DISTRIBUTIONS
from .changes import OPTIONS, complete_notation, refuse_if_in_parts, with_changes
from .distributions import scaled_table
from .restructuring import part_names_of, parts_key_of
from .schema import DISTRIBUTION_KEYS, SCHEMA

KEYWORDS = {name: option.field for name, option in OPTIONS.items()}
KEYWORDS |= {key: key for key in ("title", *DISTRIBUTION_KEYS)}
"""The field that each keyword argument of a single queue sets."""

_ALL_KEYWORDS = KEYWORDS | {key: key for key in (*SCHEMA, "routing", "classes", "stations")}


def keyword_of(field: str) -> str:
    """Return the keyword argument that sets a dotted field, or else the field itself."""
    return next((name for name in KEYWORDS if KEYWORDS[name] == field), field)


def with_keywords(table: Table, keywords: Mapping[str, Any]) -> Table:
    """Return a copy of a document with the changes that keyword arguments describe.

    A keyword such as "lab.servers" changes the class or station named "lab".
    """
    by_part: dict[str, list[tuple[str, Any]]] = {}
    for keyword, value in keywords.items():
        part, _, name = keyword.rpartition(".")
        if name not in _ALL_KEYWORDS:
            raise InputError(f"there is no such key; {suggestion(name, KEYWORDS)}", keyword)
        field = _ALL_KEYWORDS[name]
        if not part and value is not None:
            example = f"{(part_names_of(table) or [''])[0]}.{name}"
            refuse_if_in_parts(table, field, name, f'name one, as in **{{"{example}": ...}}')
        with in_field(keyword):
            by_part.setdefault(part, []).append((field, _as_typed(field, value)))
    table = _apply_changes(table, by_part.pop("", []))
    for part, changes in by_part.items():
        kind, index = parts_key_of(table), _index_of(part, part_names_of(table))
        items = list(table[kind])
        with in_field(part):
            items[index] = _apply_changes(items[index], changes)
        table = table | {kind: items}
    return table


def _apply_changes(table: Table, changes: list[tuple[str, Any]]) -> Table:
    """Return a copy of the table of a queue, class or station with the changes applied.

    Whole distributions are replaced first, so that a rate given beside one changes the new one.
    The result goes through `complete_notation`.
    """
    distributions = [(field, value) for field, value in changes if field in DISTRIBUTION_KEYS]
    rest = [(field, value) for field, value in changes if field not in DISTRIBUTION_KEYS]
    return complete_notation(
        with_changes(with_changes(table, distributions, keyword_of), rest, keyword_of), keyword_of
    )


def _index_of(part: str, names: list[str]) -> int:
    """Return the index of the class or station with this name, or raise an InputError."""
    for index, name in enumerate(names):
        if normalize_key(name) == normalize_key(part):
            return index
    fix = suggestion(part, names) if names else "this model has neither"
    raise InputError(f"there is no class or station {quote(part)}; {fix}")


def _as_typed(field: str, value: Any) -> Any:
    """Return a keyword's value as a document holds it.

    A `Distribution` becomes its table, and None for the servers becomes "inf".
    """
    if value is None:
        return "inf" if field == "servers" else None
    if field not in DISTRIBUTION_KEYS:
        return value
    if not isinstance(value, Distribution):
        return normalize_keys(value)
    if type(value) not in DISTRIBUTIONS:
        raise InputError("this combines several distributions; give one, as a table")
    return scaled_table(value, Fraction(1))
