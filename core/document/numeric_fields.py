"""Visiting every number of a document, together with the kind of value that it is."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any

from ..base.errors import InputError
from ..base.parameters import parameters_of
from ..base.tables import Table, normalize_key, normalize_keys, value_at
from .distributions import family_of, is_packet_mix
from .field_formulas import (
    Amount,
    calculate,
    is_formula,
    is_plain,
    is_state_formula,
    read_state_formula,
    split_items,
)
from .named_numbers import typed_parameters
from .schema import BY_STATE_KEYS, DISTRIBUTION_KEYS, SCHEMA
from .variability import VARIABILITY

Change = Callable[[Any, str], Any]
"""A function of a typed value, or a list of them, and of its kind. It returns the replacement.

The kind is that of a `Parameter`, or else "size", "link" or "probability". A formula in n has the
kind "rate by state" or "probability by state".
"""

_KINDS = {key: entry.kind for key, entry in SCHEMA.items() if entry.is_numeric}
_LIST_KINDS = {key: entry.kind for key, entry in SCHEMA.items() if entry.is_list}
_BATCH_KINDS = {"mean": "number", "values": "count", "probabilities": "probability"}
_DISTRIBUTION_KINDS = {"mean": "time", "rate": "rate", "size": "size", "link": "link"}
_DISTRIBUTION_KINDS |= {key: form.kind for key, form in VARIABILITY.items()}


def map_numbers(table: Table, change: Change) -> Table:
    """Return a copy of a scenario, part or distribution with each numeric field changed.

    The table may be invalid. A list that was typed as one text reaches `change` as a list. The
    parameters are left as they are.
    """
    return _map_table(table, change, typed_parameters(table))


def typed_texts(table: Table) -> set[tuple[str, str]]:
    """Return each number of a document that is typed as text, with its kind."""
    texts: set[tuple[str, str]] = set()

    def collect(value: Any, kind: str) -> Any:
        if has_text(value):
            items = value if isinstance(value, list) else [value]
            texts.update((item, kind) for item in items if isinstance(item, str))
        return value

    map_numbers(table, collect)
    return texts


def has_text(value: object) -> bool:
    """Return whether a value is text, or is a list that holds some."""
    return isinstance(value, str) or (isinstance(value, list) and str in set(map(type, value)))


def with_formulas_calculated(table: Table, parameters: Mapping[str, Amount]) -> Table:
    """Return a copy of a document with a `Calculated` value in place of each formula."""

    def calculated(value: Any, kind: str) -> Any:
        if kind.endswith("by state"):
            return read_state_formula(value, parameters)
        if isinstance(value, list):
            return [calculated(item, kind) for item in value] if has_text(value) else value
        return calculate(value, parameters) if is_formula(value, parameters) else value

    return map_numbers(table, calculated)


def parameter_roles(table: Table) -> dict[str, str]:
    """Return "count" or "probability" for each parameter that is all of a field of that kind."""
    names = typed_parameters(table)
    uses = sorted(typed_texts(table), key=lambda use: use[1], reverse=True) if names else ()
    return {
        text.strip(): kind
        for text, kind in uses
        if text.strip() in names and kind in ("count", "probability")
    }


def _map_table(table: Any, change: Change, names: Collection[str], prefix: str = "") -> Any:
    """Change the numbers of a table whose own key, followed by a dot, is `prefix`."""
    if not isinstance(table, Mapping):
        return table
    is_batch = prefix == "arrival.batch."
    kinds, lists = (_BATCH_KINDS, ["values", "probabilities"]) if is_batch else _kinds_in(table)

    def map_field(key: str, value: Any) -> Any:
        field = prefix + key
        if field in BY_STATE_KEYS:
            return _map_by_state(value, SCHEMA[field].kind, change, names)
        if field == "arrival.batch" and not isinstance(value, Mapping):
            return change(value, "count")
        if field in (*DISTRIBUTION_KEYS, "failures", "arrival.batch"):
            return _map_table(value, change, names, f"{field}.")
        if field == "chain" and isinstance(value, Mapping):
            return _map_chain(value, change)
        if key in ("classes", "stations") and isinstance(value, list | tuple):
            return [_map_table(item, change, names) for item in value]
        if key == "classes" and isinstance(value, Mapping):  # a station's, by the class's name
            return {name: _map_table(item, change, names) for name, item in value.items()}
        if key in ("routing", "enters") and isinstance(value, Mapping):
            return {name: change(each, "probability") for name, each in value.items()}
        if key == "start" and value_at(table, "chain") is not None:  # the name of a state
            return value
        if key in lists and isinstance(value, str):
            return _map_list_text(value, kinds[key], change, names)
        if key in lists and isinstance(value, tuple):
            value = list(value)
        return change(value, kinds[key]) if key in kinds else value

    return {key: map_field(normalize_key(key), value) for key, value in table.items()}


def _map_by_state(value: Any, kind: str, change: Change, names: Collection[str]) -> Any:
    """Change a formula in n, a list, or one number for every n. A list may be typed as text."""
    if is_state_formula(value):
        return change(value, kind)
    kind = kind.removesuffix(" by state")
    if isinstance(value, str) and not is_plain(value):
        with suppress(InputError):
            if len(split_items(value, names)) > 1:
                return _map_list_text(value, kind, change, names)
    return change(_as_plain_list(value), kind)


def _map_chain(table: Mapping[str, Any], change: Change) -> Table:
    """Change the rates or probabilities of a chain, and its rewards."""
    is_discrete = str(value_at(table, "time")).strip().lower() == "discrete"
    kind = "probability" if is_discrete else "rate"

    def map_row(key: str, row: Any) -> Any:
        if not isinstance(row := _as_plain_list(row), list):
            return row
        return change(row, kind) if key == "matrix" else [*row[:2], *change(row[2:], kind)]

    def map_reward(values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        return {state: change(value, "number") for state, value in values.items()}

    def map_field(key: str, value: Any) -> Any:
        if key in ("matrix", "transitions") and isinstance(rows := _as_plain_list(value), list):
            return [map_row(key, row) for row in rows]
        if key == "rewards" and isinstance(value, Mapping):
            return {name: map_reward(values) for name, values in value.items()}
        return value

    return {key: map_field(normalize_key(key), value) for key, value in table.items()}


def _as_plain_list(value: Any) -> Any:
    """Return a tuple or an array as a list, and anything else as it is."""
    return list(value) if isinstance(value, tuple) else getattr(value, "tolist", lambda: value)()


def _kinds_in(table: Mapping[str, Any]) -> tuple[dict[str, str], list[str]]:
    """Return the kind of each numeric key that a table may have, and the keys that are lists."""
    if not any(normalize_key(key) == "distribution" for key in table):
        return _KINDS | _LIST_KINDS | _DISTRIBUTION_KINDS, list(_LIST_KINDS)
    try:
        own = parameters_of(family_of(keys := normalize_keys(table)))
    except InputError:
        return _DISTRIBUTION_KINDS, []
    kinds = _DISTRIBUTION_KINDS | {key: parameter.kind for key, parameter in own.items()}
    kinds |= {"probabilities": "probability"} | ({"values": "size"} if is_packet_mix(keys) else {})
    return kinds, [key for key, parameter in own.items() if parameter.is_list]


def _map_list_text(text: str, kind: str, change: Change, names: Collection[str]) -> Any:
    """Change a list that is typed as one text. It remains text if all its items do."""
    try:
        items = split_items(text, names)
    except InputError:
        return text
    changed = change(items, kind)
    if changed == items:
        return text
    return "; ".join(changed) if all(isinstance(item, str) for item in changed) else changed
