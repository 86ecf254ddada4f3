"""Changing a scenario's time unit without changing the model.

A bare number is in the time unit, so it gets the old unit written after it before the unit
changes. That is exact, and leaves the digits as they were typed. A formula without units counts as
a bare number. A parameter without a unit is a plain number, and stays as it is.
"""

import re
from collections.abc import Mapping
from typing import Any

from ..base.errors import InputError
from ..base.numbers import split_number
from ..base.tables import Table
from ..base.units import ERLANGS, SECONDS_IN, TIME_POWERS, read_time_unit
from .field_formulas import Amount, bracketed, calculate, is_formula, read_state_formula
from .named_numbers import read_amounts
from .numeric_fields import map_numbers, typed_texts

MAX_EDITABLE_ITEMS = 200
"""The most items that a list is shown and edited with. A longer list holds measurements."""

_SUFFIXES = {"time": " {}", "rate": "/{}", "time²": " {}²", "size": " bit", "link": " bit/{}"}


def with_time_unit(table: Table, unit: str | None) -> Table:
    """Return a scenario table that describes the same model in another time unit.

    Parameters
    ----------
    table
        The scenario as typed. A number that cannot be read is left as it is.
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
    parameters = read_amounts(table, skip_invalid=True)

    def write_out(value: Any, kind: str) -> Any:
        if kind == "rate by state" and _is_bare_state_formula(value, parameters):
            return f"{bracketed(value.strip())} per {unit}"
        if kind not in _SUFFIXES:
            return value
        if not isinstance(value, list):
            return append_unit(value, kind, unit, parameters)
        is_long = len(value) > MAX_EDITABLE_ITEMS and kind in TIME_POWERS
        if new_unit and is_long and set(map(type, value)) <= {int, float}:
            ratio = (SECONDS_IN[unit] / SECONDS_IN[new_unit]) ** TIME_POWERS[kind]
            return [item * ratio.numerator / ratio.denominator for item in value]
        return [append_unit(item, kind, unit, parameters) for item in value]

    return map_numbers(table, write_out)


def append_unit(
    value: Any, kind: str, unit: str, parameters: Mapping[str, Amount] | None = None
) -> Any:
    """Return a bare number as text with the unit of its kind, and anything else as it is.

    `kind` is "time", "rate", "time²", "size" or "link". A size gets "bit", and a link speed gets
    bits per `unit`. Spaces around the number are kept. A formula may use the `parameters`.
    """
    parameters = parameters or {}
    if _unit_after(value, parameters) != "":
        return value
    suffix = _SUFFIXES[kind].format(unit)
    suffix = suffix.replace("/", " per ") if unit in parameters else suffix
    text = bracketed(value.strip()) if is_formula(value, parameters) else str(value)
    return re.sub(r"\s*$", lambda end: suffix + end[0], text, count=1)


def _is_bare_state_formula(text: str, parameters: Mapping[str, Amount]) -> bool:
    formula = read_state_formula(text, parameters)
    return not (formula.unit or formula.problem)


def _unit_after(value: Any, parameters: Mapping[str, Amount]) -> str | None:
    """Return the unit of a number or a formula, or None if the value is neither."""
    try:
        is_calculated = is_formula(value, parameters)
        return split_number(calculate(value, parameters) if is_calculated else value)[1]
    except InputError:
        return None


def _has_own_units(table: Table) -> bool:
    """Return whether any time, rate or parameter in a table is written with a unit."""
    parameters = read_amounts(table, skip_invalid=True)
    texts = typed_texts(table)
    units = [_unit_after(text, parameters) for text, kind in texts if kind in _SUFFIXES]
    units += [
        read_state_formula(x, parameters).unit for x, kind in texts if kind == "rate by state"
    ]
    return any(each.power for each in parameters.values()) or any(
        unit and not ERLANGS.fullmatch(unit) for unit in units
    )
