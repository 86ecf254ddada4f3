"""Applying the keyword arguments of `Scenario.replace` and `from_kendall` to a document."""

from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from ..base.errors import InputError, in_field, quote, suggestion
from ..base.tables import Table, normalize_keys, refuse_unknown
from ..model import Distribution
from ..model.distributions import DISTRIBUTIONS
from ..model.metrics import read_part
from .changes import OPTIONS, complete_notation, refuse_if_in_parts, with_changes
from .distributions import scaled_table
from .named_numbers import read_parameter_name
from .network.locations import locate_parts, owner_of, table_to_edit, with_part_table
from .restructuring import part_names_of, parts_key_of
from .schema import DISTRIBUTION_KEYS, REQUIRED_DISTRIBUTIONS, SCHEMA, inner_keys
from .shorthand import read_range
from .unit_change import declared_unit, with_units_written_out

KEYWORDS = {name: option.field for name, option in OPTIONS.items()}
KEYWORDS |= {key: key for key in ("title", "parameters", "failures")}
KEYWORDS |= {SCHEMA[key].field: key for key in DISTRIBUTION_KEYS}
"""The field that each keyword argument of a single queue sets."""

_ALL_KEYWORDS = KEYWORDS | {
    key: key for key in (*SCHEMA, "routing", "enters", "classes", "stations", "chain")
}


def keyword_of(field: str) -> str:
    """Return the keyword argument that sets a dotted field, or else the field itself."""
    return next((name for name in KEYWORDS if KEYWORDS[name] == field), field)


def with_keywords(
    table: Table, keywords: Mapping[str, Any], tell: Callable[[str], None] = lambda note: None
) -> Table:
    """Return a copy of a document with the changes that keyword arguments describe.

    A keyword such as "lab.servers" changes the class or station named "lab", and "cpu.gold.visits"
    a class at a station. `tell` is called with a note on each choice that Kendall notation left
    open.
    """
    by_part: dict[str, list[tuple[str, Any]]] = {}
    unit = declared_unit({**table, **keywords})
    for keyword, value in keywords.items():
        part, _, name = keyword.rpartition(".")
        if name not in _ALL_KEYWORDS:
            raise InputError(f"there is no such key; {suggestion(name, KEYWORDS)}", keyword)
        field = _ALL_KEYWORDS[name]
        advice = f'name one, as in **{{"{{}}.{name}": ...}}'
        if not (part or keywords.keys() & {"stations", "classes"}):
            part = owner_of(table, field, name, advice)
        if not part and value is not None:
            first = (part_names_of(table) or [""])[0]
            refuse_if_in_parts(table, field, name, advice.replace("{}", first))
        with in_field(keyword):
            by_part.setdefault(part, []).extend(_field_changes(field, value, unit))
    table = _with_field_changes(table, by_part.pop("", []), tell)
    for part, changes in by_part.items():
        if "stations" in table:
            name = read_part(part, locate_parts(table))
            with in_field(part):
                own = table_to_edit(table, name, [field for field, x in changes if x is not None])
                table = with_part_table(table, name, _with_field_changes(own, changes, tell))
            continue
        kind, names = parts_key_of(table), part_names_of(table)
        index = names.index(read_part(part, names))
        items = list(table[kind])
        with in_field(part):
            items[index] = _with_field_changes(items[index], changes, tell)
        table = table | {kind: items}
    return table


def _with_field_changes(
    table: Table, changes: list[tuple[str, Any]], tell: Callable[[str], None]
) -> Table:
    """Return a copy of the table of a queue, class or station with the changes applied.

    Whole distributions are replaced first, so that a rate given beside one changes the new one.
    The result goes through `complete_notation`.
    """
    distributions = [(field, value) for field, value in changes if field in DISTRIBUTION_KEYS]
    rest = [(field, value) for field, value in changes if field not in DISTRIBUTION_KEYS]
    rest.sort(key=lambda change: change[1] is not None)  # removals go first
    table = with_changes(with_changes(table, distributions, keyword_of), rest, keyword_of)
    return complete_notation(table, keyword_of, tell)


def _field_changes(field: str, value: Any, unit: str | None) -> list[tuple[str, Any]]:
    """Return the dotted fields that a keyword sets, with their values as a document holds them.

    `unit` is the document's time unit. A table that names no distribution changes only the keys
    that it has, and so does a table of parameters.
    """
    if value is None:
        return _removals(field)
    if field == "parameters":
        if not isinstance(value, Mapping):
            raise InputError(f'{quote(value)} must be a dictionary, such as {{"p": 0.5}}')
        return [(f"{field}.{read_parameter_name(name)}", each) for name, each in value.items()]
    if field == "failures":
        typed = normalize_keys(value)
        refuse_unknown(typed, inner_keys(field), "failures")
        return [x for key in typed for x in _field_changes(f"{field}.{key}", typed[key], unit)]
    if field not in DISTRIBUTION_KEYS:
        return [(field, value)]
    if ends := read_range(value):
        return [(field, {"distribution": "uniform"} | ends)]
    if isinstance(value, Distribution):
        return [(field, _table_of(value, unit))]
    table = normalize_keys(value)
    if "distribution" in table:
        return [(field, table)]
    return [(f"{field}.{key}", item) for key, item in table.items()]


def _removals(field: str) -> list[tuple[str, Any]]:
    """Return the changes that a keyword of None stands for: no limit, or no such time."""
    key, _, name = field.partition(".")
    if key == "servers":
        return [(key, "inf")]
    if key in ("capacity", "waiting_room"):
        return [("capacity", None), ("waiting_room", None)]
    if field.startswith("arrival.batch"):
        return [("arrival.batch" if name != "batch.probabilities" else field, None)]
    is_optional = key not in REQUIRED_DISTRIBUTIONS
    is_whole = field in DISTRIBUTION_KEYS or field.endswith((".mean", ".rate"))
    return [(key if is_optional and is_whole else field, None)]


def _table_of(distribution: Distribution, unit: str | None) -> Table:
    """Return the table of a distribution, for a document in the time `unit`."""
    if type(distribution) not in DISTRIBUTIONS:
        raise InputError("this combines several distributions; give one, as a table")
    table, own_unit = scaled_table(distribution, Fraction(1)), distribution.time_unit
    return with_units_written_out(table, own_unit, unit) if own_unit and own_unit != unit else table
