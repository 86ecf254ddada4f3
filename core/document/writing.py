"""Putting a valid document into the form in which it is saved."""

import re
from collections.abc import Collection, Mapping
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

from ..base.numbers import is_unlimited
from ..base.parameters import parameters_of
from ..base.tables import Table, normalize_keys
from .distributions import family_of
from .field_formulas import split_items
from .named_numbers import typed_parameters
from .schema import BY_STATE_KEYS, DISTRIBUTION_KEYS, SCHEMA, WRITTEN_ORDER
from .versions import format_of

_LISTS = {"arrival.batch.values", "arrival.batch.probabilities"}
_LISTS |= {key for key, entry in SCHEMA.items() if entry.is_list}


def to_saved_form(table: Table) -> Table:
    """Return a valid document in plain types and in the order of a file, with its format number.

    Numbers keep the digits and the units that they were typed with.
    """
    parameters = typed_parameters(table)
    saved = _plain_table(table | {"parameters": parameters}, parameters)
    if not parameters:
        del saved["parameters"]
    if "chain" in table and "start" in table:
        saved["start"] = _plain_state(table["start"])
    return {"format": format_of(saved)} | saved


def _plain_table(table: Table, names: Collection[str]) -> Table:
    """Return the table of a scenario, class or station with plain values, in a file's order.

    `names` are those of the scenario's parameters.
    """
    return {key: _plain_field(key, table[key], names) for key in WRITTEN_ORDER if key in table}


def _plain_field(key: str, value: Any, names: Collection[str]) -> Any:
    """Return the value of one key in plain types."""
    if key in DISTRIBUTION_KEYS:
        table = normalize_keys(value)
        family = family_of(table)
        lists = [key for key, parameter in parameters_of(family).items() if parameter.is_list]
        return {"distribution": family.name} | {
            name: _plain_list(split_items(value, names))
            if name in lists
            else _plain_field(f"{key}.{name}", value, names)
            for name, value in table.items()
            if name != "distribution"
        }
    if key in ("failures", "arrival.batch", "chain") and isinstance(value, Mapping):
        items = normalize_keys(value).items()
        return {name: _plain_field(f"{key}.{name}", item, names) for name, item in items}
    if key in _LISTS or (key in BY_STATE_KEYS and not issubclass(type(value), str | Real)):
        return _plain_list(split_items(value, names))
    if key.startswith("chain."):
        return _plain_chain_field(key.removeprefix("chain."), value)
    if key == "classes" and isinstance(value, Mapping):  # a station's, by the class's name
        items = ((str(name).strip(), item) for name, item in value.items() if item is not None)
        return {name: _plain_table(normalize_keys(item), names) for name, item in items}
    if key in ("classes", "stations"):
        return [_plain_table(normalize_keys(item), names) for item in value]
    if key in SCHEMA and SCHEMA[key].kind == "flag":
        return SCHEMA[key].read(value)
    if key == "enters" and not isinstance(value, Mapping):
        return str(value).strip()
    if key in ("routing", "enters", "parameters"):
        return {
            str(name): plain_value(number) for name, number in value.items() if number is not None
        }
    return str(value).strip() if key == "name" else value if key == "title" else plain_value(value)


def _plain_chain_field(key: str, value: Any) -> Any:
    """Return the value of one key of a chain in plain types. The names of states are text."""
    if key == "states":
        return [*map(_plain_state, value)]
    if key == "transitions":
        return [[_plain_state(a), _plain_state(b), plain_value(rate)] for a, b, rate in value]
    if key == "matrix":
        return [[*map(plain_value, row)] for row in value]
    if key == "rewards":
        return {
            str(name).strip(): {_plain_state(state): plain_value(x) for state, x in values.items()}
            for name, values in value.items()
        }
    return str(value).strip().lower()


def _plain_state(name: object) -> str:
    return " ".join(str(name).split())


def _plain_list(items: list[Any]) -> list[Any]:
    """Return a list in plain types. A list of numbers, which may be long, is returned as it is."""
    return items if set(map(type, items)) <= {float, int} else [*map(plain_value, items)]


def plain_value(value: Any) -> str | int | float:
    """Return a typed value as an int, a float or text, which TOML can hold.

    Text becomes a number only if it is a short unsigned decimal. Anything unlimited becomes "inf".
    """
    if is_unlimited(value):
        return "inf"
    if isinstance(value, float):
        return float(value)
    if not isinstance(value, str | Fraction | Integral):
        return float(value)
    text = str(value).strip()
    if re.fullmatch(r"[0-9]{1,18}", text):
        return int(text)
    return float(text) if re.fullmatch(r"[0-9]*\.[0-9]+", text) and len(text) <= 16 else text
