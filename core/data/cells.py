"""Reading one cell of a table: a number, a duration, a time of day, a date, or a missing value.

Except for `normalize`, the functions here take text that `normalize` has returned.
"""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

from ..base.errors import InputError, quote
from ..base.time_units import CALENDAR_UNITS
from ..base.units import SECONDS_IN, read_time_unit

DecimalMark = Literal[".", ","]
DateOrder = Literal["day", "month"]
"""Whether the day or the month comes first in a date."""

DAY = 86_400
"""The seconds in a day."""
_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "nan", "null", "none", "nil", "missing"}
)
_MISSING |= {"-", "--", "–", "—", "?", ".", "\\n", "<na>", "nat"}
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]

_DIGITS = r"[+-]?(?:[0-9]|[.,][0-9])(?:[0-9.,]|[ '’](?=[0-9]{3}(?![0-9])))*(?:[eE][+-]?[0-9]{1,3})?"
_NUMBER = re.compile(rf"({_DIGITS}) ?([^\W\d]*\.?)")
_CLOCK = r"([0-9]{1,4}):([0-9]{1,2})(?::([0-9]{1,2}))?([.,][0-9]+)?"
_DURATION = re.compile(rf"(-?){_CLOCK}")
_DURATION_IN_WORDS = re.compile(
    r"(?:([0-9]+) ?h(?:ours?|rs?)?,? ?)?(?:([0-9]+) ?m(?:in(?:ute)?s?)?,? ?)?"
    r"(?:([0-9]+) ?s(?:ec(?:ond)?s?)?)?"
)
TIME = rf"{_CLOCK}(?: ?([ap])\.? ?m\.?)?(?: ?(z|utc|[+-][0-9]{{2}}(?::?[0-9]{{2}})?))?"
DATE = (
    r"[0-9]{1,4}[-/.] ?[0-9]{1,2}[-/.] ?[0-9]{1,4}"
    r"|[0-9]{1,2}\.?[- ][a-z]{3,9}\.?[- ][0-9]{2,4}|[a-z]{3,9}\.? [0-9]{1,2},? [0-9]{4}"
)
_TIMESTAMP = re.compile(rf"(?:({DATE})(?:,? |t|$))?(?:{TIME})?")
_AMBIGUOUS_NUMBER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
"""Matches a number such as 1,234 or 1.234, whose mark may be decimal or separate thousands."""


class Timestamp(NamedTuple):
    """A date, a time of day, or both."""

    date: str
    """The date as it was typed, or ""."""
    seconds: float | None
    """The seconds since midnight, or None for a date alone.

    For a bare number, such as Unix time, these are the seconds since its own zero.
    """
    zone: float
    """The seconds by which the time zone is ahead of UTC."""
    is_clearly_time: bool
    """Whether a date, AM or PM, or a time zone shows that the cell is not a duration."""


def normalize(cell: str) -> str:
    """Return a cell in lower case, with plain spaces and signs.

    The marks by which a spreadsheet keeps a cell as text, as in '5 and ="5", are removed.
    """
    text = cell.strip().lower()
    if text.isascii() and text[:1] not in "'=":
        return text
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("\u200b", "")
    return " ".join(text.removeprefix("=").strip("'\"").split())


def is_missing(text: str) -> bool:
    """Return whether a cell is empty, or has a sign for a missing value such as "n/a"."""
    return text in _MISSING


def is_value(text: str) -> bool:
    """Return whether a cell holds a number, a duration, a time of day or a date."""
    number = _NUMBER.fullmatch(text)
    if number and (not number[2] or unit_of(number[2])):
        return True
    return clock_seconds(text) is not None or parse_timestamp(text) is not None


def read_number(text: str, mark: DecimalMark) -> tuple[float, str | None] | None:
    """Return a cell's number and its time unit if it has one, or None if it is not a number.

    `mark` is the decimal mark to assume for an ambiguous number such as 1,234.
    """
    match = _NUMBER.fullmatch(text)
    unit = unit_of(match[2]) if match and match[2] else None
    if not match or (match[2] and not unit):
        return None
    digits = re.sub("[ '’]", "", match[1])
    used_mark = mark if _AMBIGUOUS_NUMBER.fullmatch(digits) else _implied_mark(digits) or mark
    whole, _, fraction = digits.partition(used_mark)
    other = "," if used_mark == "." else "."
    if other in whole and not re.fullmatch(rf"[+-]?[0-9]{{1,3}}(\{other}[0-9]{{3}})+", whole):
        return None
    try:
        whole = whole.replace(other, "")
        return float(f"{whole}.{fraction}" if fraction else whole), unit
    except ValueError:
        return None


def decimal_mark(texts: Iterable[str], given: DecimalMark | None, separator: str) -> DecimalMark:
    """Return the decimal mark of a column: the `given` one, or else the one that its cells show.

    A `separator` of ";" between the columns hints at a decimal comma. An InputError is raised if a
    number such as 1,234 stays ambiguous; 1.234 is a decimal unless other cells cast doubt on that.
    """
    if given:
        return given
    clear_marks, ambiguous, has_whole_numbers = set(), [], False
    for match in filter(None, map(_NUMBER.fullmatch, texts)):
        if _AMBIGUOUS_NUMBER.fullmatch(match[1]):
            ambiguous.append(match[1])
        elif mark := _implied_mark(match[1]):
            clear_marks.add(mark)
        else:
            has_whole_numbers |= len(match[1]) == 3 or separator == ";"
    if len(clear_marks) == 1:
        return clear_marks.pop()
    commas = [text for text in ambiguous if "," in text]
    if commas and separator == ";" and not clear_marks:
        return ","
    # Among whole numbers, a point before three digits may separate the thousands.
    if doubtful := commas or (ambiguous if clear_marks or has_whole_numbers else []):
        text = doubtful[0]
        reason = (
            f"{quote(text)} could mean {re.sub('[.,]', '', text)} or "
            f"{float(text.replace(',', '.')):g}"
        )
        raise InputError(f"{reason}; say whether the decimal mark is a point or a comma", "decimal")
    return "."


def clock_seconds(text: str) -> float | None:
    """Return the seconds in a duration such as 1:35, 0:01:35 or 1m 35s, or None for other text.

    A duration with one colon is read as minutes and seconds.
    """
    if match := _DURATION.fullmatch(text.replace(":", "0:", text[:1] == ":")):
        sign, first, second, third, fraction = match.groups()
        if int(second) > 59 or int(third or 0) > 59:
            return None
        parts = (0, first, second) if third is None else (first, second, third)
        return (-1 if sign else 1) * _total_seconds(*parts, fraction)
    match = _DURATION_IN_WORDS.fullmatch(text)
    several = match and sum(part is not None for part in match.groups()) > 1
    return (
        _total_seconds(match[1] or 0, match[2] or 0, match[3] or 0, None)
        if match and several
        else None
    )


def parse_timestamp(text: str) -> Timestamp | None:
    """Return the date or time of day in a cell, or None if it has neither."""
    match = _TIMESTAMP.fullmatch(text)
    if not (match and text):
        return None
    day, hours, minutes, seconds, fraction, am_or_pm, zone = match.groups()
    if hours is None:
        return Timestamp(day, None, 0, True)
    if int(minutes) > 59 or int(seconds or 0) > 60 or int(hours) > (12 if am_or_pm else 47):
        return None
    hour = int(hours) % 12 + 12 * (am_or_pm == "p") if am_or_pm else int(hours)
    digits = (zone or "")[1:].replace(":", "").ljust(4, "0")
    offset = _total_seconds(digits[:2], digits[2:], 0, None) if digits.isdecimal() else 0
    time = _total_seconds(hour, minutes, seconds or 0, fraction)
    return Timestamp(
        day or "",
        time,
        -offset if zone and zone[0] == "-" else offset,
        bool(day or am_or_pm or zone),
    )


def day_number(text: str, order: DateOrder) -> int | None:
    """Return a date's day, counted as `date.toordinal` does, or None if it is not a valid date.

    `order` says whether the day or the month comes first in a date such as 01/02/2024.
    """
    parts = re.findall("[0-9]+|[a-z]+", text)
    if len(parts) == 1 and len(text) in (6, 8) and text.isdecimal():
        parts = [text[:-4], text[-4:-2], text[-2:]]
    elif len(parts) != 3:
        return None
    elif named := [part for part in parts if part.isalpha()]:
        day, year = (part for part in parts if part != named[0]) if len(named) == 1 else ("", "")
        parts = [year, str(MONTHS.index(named[0][:3]) + 1) if named[0][:3] in MONTHS else "", day]
    elif len(parts[0]) < 4 and int(parts[0]) <= 31:
        parts = [parts[2], parts[1], parts[0]] if order == "day" else [parts[2], *parts[:2]]
    try:
        year, month, day = map(int, parts)
        century = 0 if year > 99 else 2000 if year < 70 else 1900
        return date(year + century, month, day).toordinal()
    except ValueError:
        return None


def in_unit(value: float, unit: str, wanted: str) -> float:
    """Convert a time from `unit` to the `wanted` unit."""
    return value if unit == wanted else value * float(SECONDS_IN[unit] / SECONDS_IN[wanted])


def _implied_mark(digits: str) -> DecimalMark | None:
    """Return the decimal mark that a number implies, or None if it has no point or comma.

    The last mark is the decimal one, unless it occurs twice and so separates thousands.
    """
    marks = re.findall("[.,]", digits)
    if not marks:
        return None
    return "." if (marks[-1] == ".") == (marks.count(marks[-1]) == 1) else ","


@lru_cache(maxsize=256)
def unit_of(word: str) -> str | None:
    """Return the short name of the time unit that a word spells, or None.

    In a table, "month" and "year" name parts of a date, and so are no units.
    """
    try:
        return None if (unit := read_time_unit(word)) in CALENDAR_UNITS else unit
    except InputError:
        return None


def _total_seconds(
    hours: str | int, minutes: str | int, seconds: str | int, fraction: str | None
) -> float:
    """Return the total seconds of a time's parts. `fraction` starts with its decimal mark."""
    whole = 3600 * int(hours) + 60 * int(minutes) + int(seconds)
    return whole + float(f"0.{fraction[1:]}") if fraction else float(whole)
