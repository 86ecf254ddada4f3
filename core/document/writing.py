"""A valid table in plain types and in the order of a file, with its numbers as they were typed."""

import re
from fractions import Fraction
from numbers import Integral
from typing import Any

from ..base.numbers import is_unlimited, split_list
from ..base.parameters import parameters_of
from ..base.tables import Table, normalize_keys
from .distributions import family_of
from .schema import FORMAT, TIMES, WRITTEN_ORDER


def as_written(table: Table) -> Table:
    return {"format": FORMAT} | _ordered(table)


def _ordered(table: Table) -> Table:
    return {key: _value(key, table[key]) for key in WRITTEN_ORDER if key in table}


def _value(key: str, value: Any) -> Any:
    if key in TIMES:
        source = normalize_keys(value)
        family = family_of(source)
        lists = [key for key, parameter in parameters_of(family).items() if parameter.is_list]
        return {"distribution": family.name} | {
            name: _plain_list(split_list(value)) if name in lists else plain_value(value)
            for name, value in source.items()
            if name != "distribution"
        }
    if key in ("classes", "stations"):
        return [_ordered(normalize_keys(item)) for item in value]
    if key == "routing":
        return {str(name): plain_value(share) for name, share in value.items() if share is not None}
    return str(value).strip() if key == "name" else value if key == "title" else plain_value(value)


def _plain_list(items: list[Any]) -> list[Any]:
    """Measured data is long, and plain already."""
    return items if set(map(type, items)) <= {float, int} else [*map(plain_value, items)]


def plain_value(value: Any) -> str | int | float:
    """Return a typed value as a number if that says the same as its text, and otherwise as text."""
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
