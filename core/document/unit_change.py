"""Changing a scenario's time unit without changing the model.

A bare number is in the time unit, so it gets the old unit written after it before the unit
changes. That is exact, and leaves the digits as they were typed.
"""

import re
from collections.abc import Callable
from typing import Any

from ..base.errors import InputError
from ..base.numbers import split_list, split_number
from ..base.parameters import parameters_of
from ..base.tables import Table
from ..base.units import SECONDS_IN, read_time_unit
from .distributions import family_of
from .schema import DISTRIBUTION_KEYS, SCHEMA

MAX_EDITABLE_ITEMS = 200
"""The most items that a list is shown and edited with. A longer list holds measurements."""

_SUFFIXES = {"time": " {}", "rate": "/{}", "size": " bit", "link": " bit/{}"}
_KINDS = {key: entry.kind for key, entry in SCHEMA.items()}
_KINDS |= {"mean": "time", "rate": "rate", "size": "size", "link": "link"}
"""The kind of value under each key, apart from a distribution's own parameters."""


def with_time_unit(table: Table, unit: str | None) -> Table:
    """Return a scenario table that describes the same model in another time unit.

    Parameters
    ----------
    table
        The scenario as typed. A number that cannot be read is left as it is, but the name of an
        unknown distribution may raise an InputError.
    unit
        The short name of the new unit, or None for no unit.

    Returns
    -------
    Table
        A copy. If the table had no unit, its bare numbers are now in the new one. If the unit is
        removed from a table of bare numbers, they stay bare; but if any number has a unit of its
        own, all keep their units.

    Examples
    --------
    >>> with_time_unit({"time_unit": "min", "quantum": "4"}, "h")
    {'time_unit': 'h', 'quantum': '4 min'}
    """
    old = declared_unit(table)
    if old and old != unit and (unit or _has_own_units(table)):
        table = with_units_written_out(table, old, unit)
    if unit:
        return table | {"time_unit": unit}
    return {key: value for key, value in table.items() if key != "time_unit"}


def declared_unit(table: Table) -> str | None:
    """Return the short name of a table's time unit, or None if it names no valid one."""
    try:
        return read_time_unit(table.get("time_unit"))
    except InputError:
        return None


def with_units_written_out(table: Table, unit: str, new_unit: str | None = None) -> Table:
    """Return a copy of a scenario table with `unit` written after its bare times and rates.

    If `new_unit` is given, a long list of measurements is converted to bare numbers in that unit
    instead, because plain numbers are read far faster than text.
    """

    def write_out(value: Any, kind: str) -> Any:
        if not isinstance(value, list):
            return append_unit(value, kind, unit)
        if new_unit and len(value) > MAX_EDITABLE_ITEMS and set(map(type, value)) <= {int, float}:
            ratio = (SECONDS_IN[unit] / SECONDS_IN[new_unit]) ** (1 if kind == "time" else -1)
            return [item * ratio.numerator / ratio.denominator for item in value]
        return [append_unit(item, kind, unit) for item in value]

    return _map_times_and_rates(table, write_out)


def append_unit(value: Any, kind: str, unit: str) -> Any:
    """Return a bare number as text with the unit of its kind, and anything else as it is.

    `kind` is "time", "rate", "size" or "link". A size gets "bit", and a link speed gets bits per
    `unit`. Spaces around the number are kept.
    """
    if _unit_after(value) != "":
        return value
    return re.sub(r"\s*$", lambda end: _SUFFIXES[kind].format(unit) + end[0], str(value), count=1)


def _unit_after(value: Any) -> str | None:
    """Return the text after a number, or None if the value does not start with a number."""
    try:
        return split_number(value)[1]
    except InputError:
        return None


def _has_own_units(table: Table) -> bool:
    """Return whether any time or rate in a table is written with a unit."""
    units: list[str | None] = []

    def collect(value: Any, kind: str) -> Any:
        items = value if isinstance(value, list) else [value]
        units.extend(_unit_after(item) for item in items if isinstance(item, str))
        return value

    _map_times_and_rates(table, collect)
    return any(units)


def _map_times_and_rates(table: Table, change: Callable[[Any, str], Any]) -> Table:
    """Apply `change(value, kind)` to each field that depends on the time unit, at any depth.

    A list that was typed as one text reaches `change` as a list.
    """
    parameters = parameters_of(family_of(table)) if "distribution" in table else {}

    def map_field(key: str, value: Any) -> Any:
        if key in DISTRIBUTION_KEYS:
            return _map_times_and_rates(value, change)
        if key in ("classes", "stations"):
            return [_map_times_and_rates(item, change) for item in value]
        kind = parameters[key].kind if key in parameters else _KINDS.get(key)
        if kind not in _SUFFIXES:
            return value
        if key in parameters and parameters[key].is_list and isinstance(value, str):
            try:
                return "; ".join(change(split_list(value), kind))
            except InputError:
                return value
        return change(value, kind)

    return {key: map_field(key, value) for key, value in table.items()}
