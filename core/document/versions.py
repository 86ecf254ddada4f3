"""The oldest file format that can hold a document."""

import re

from ..base.numbers import COUNT_WITH_NOUN, split_number
from ..base.parameters import parameters_of
from ..base.phrases import in_digits
from ..base.tables import Table
from ..base.time_units import TIME_UNIT_PATTERN, is_calendar_unit, is_time_unit
from ..base.units import SIMPLE_RATE
from .distributions import family_of, is_packet_mix
from .field_formulas import is_formula
from .numeric_fields import typed_texts
from .schema import DISTRIBUTION_KEYS, FORMAT_2_KEYS
from .variability import typed_form

_SIMPLE_TIME = re.compile(rf"[0-9.]+ ?{TIME_UNIT_PATTERN}")
"""Spares a long list of measurements the full test."""


def format_of(table: Table) -> int:
    """Return 1 if a valid document in its saved form needs only what format 1 has, and else 2."""
    tables = [table, *table.get("classes", ()), *table.get("stations", ())]
    distributions = [each[key] for each in tables for key in DISTRIBUTION_KEYS if key in each]
    is_format_1 = (
        not ("stations" in table and table.keys() & {"arrival", "routing", "classes"})
        and not any("classes" in station for station in table.get("stations", ()))
        and not any(FORMAT_2_KEYS & _keys_in(each) for each in tables)
        and all(map(_is_format_1_distribution, distributions))
        and not uses_calendar_units(table, texts := typed_texts(table))
        and all(_is_format_1_number(text, kind) for text, kind in texts)
    )
    return 1 if is_format_1 else 2


def _keys_in(table: Table) -> set[str]:
    """Return the keys of a table, and the dotted keys of the tables inside it."""
    inner = {key: value for key, value in table.items() if isinstance(value, dict)}
    return table.keys() | {f"{key}.{name}" for key in inner for name in inner[key]}


def uses_calendar_units(table: Table, texts: set[tuple[str, str]]) -> bool:
    """Return whether a document's time unit, or any of its `typed_texts`, has months or years."""
    typed = " ".join([str(table.get("time_unit", "")), *(text for text, _ in texts)])
    return any(map(is_calendar_unit, set(re.findall(r"[^\W\d²]+", typed))))


def _is_format_1_distribution(table: Table) -> bool:
    family, form = family_of(table), typed_form(table)
    is_new = family.name == "general" or is_packet_mix(table) or table.get("rate") == 0
    return not is_new and (form is None or form in parameters_of(family))


def _is_format_1_number(text: str, kind: str) -> bool:
    """Return whether format 1 reads a valid number of this kind, months and years apart."""
    if text == "inf" or _SIMPLE_TIME.fullmatch(text):
        return True
    if COUNT_WITH_NOUN.fullmatch(text) or is_formula(text, ()) or _is_worded(text):
        return False
    number, unit = split_number(text)
    if kind == "time":
        return not unit or is_time_unit(unit.rstrip("."))
    if kind != "rate" or not (number and unit.lower() not in ("", "hz")):
        return kind != "rate" or number != 0
    period = (rate := SIMPLE_RATE.fullmatch(unit)) and rate[1]
    if period and period[0].isdecimal() and not _is_worded(period):
        period = split_number(period)[1]
    return is_time_unit((period or "").rstrip("."))


def _is_worded(text: str) -> bool:
    text = " ".join(text.split())
    return in_digits(text) != text
