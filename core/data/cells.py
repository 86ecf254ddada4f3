"""What one cell of a table may hold: a number, a duration, a time of day, a date, or nothing."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

from ..base.errors import InputError, quoted
from ..base.units import SECONDS_IN, read_time_unit

Mark = Literal[".", ","]
Order = Literal["day", "month"]

DAY = 86_400
_MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#na", "nan", "null", "none", "nil", "missing"}
)
_MISSING |= {"-", "--", "–", "—", "?", ".", "\\n", "<na>", "nat"}
MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]

_DIGITS = r"[+-]?(?:[0-9]|[.,][0-9])(?:[0-9.,]|[ '’](?=[0-9]{3}(?![0-9])))*(?:[eE][+-]?[0-9]{1,3})?"
_NUMBER = re.compile(rf"({_DIGITS}) ?([^\W\d]*\.?)")
_CLOCK = r"([0-9]{1,4}):([0-9]{1,2})(?::([0-9]{1,2}))?([.,][0-9]+)?"
_DURATION = re.compile(rf"(-?){_CLOCK}")
_PARTS = re.compile(
    r"(?:([0-9]+) ?h(?:ours?|rs?)?,? ?)?(?:([0-9]+) ?m(?:in(?:ute)?s?)?,? ?)?"
    r"(?:([0-9]+) ?s(?:ec(?:ond)?s?)?)?"
)
TIME = rf"{_CLOCK}(?: ?([ap])\.? ?m\.?)?(?: ?(z|utc|[+-][0-9]{{2}}(?::?[0-9]{{2}})?))?"
DATE = (
    r"[0-9]{1,4}[-/.] ?[0-9]{1,2}[-/.] ?[0-9]{1,4}"
    r"|[0-9]{1,2}\.?[- ][a-z]{3,9}\.?[- ][0-9]{2,4}|[a-z]{3,9}\.? [0-9]{1,2},? [0-9]{4}"
)
_STAMP = re.compile(rf"(?:({DATE})(?:,? |t|$))?(?:{TIME})?")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


class Stamp(NamedTuple):
    """A date as it was typed, seconds into the day, and the seconds that its zone is ahead."""

    date: str
    seconds: float | None
    zone: float
    is_clearly_time: bool
    """Whether it cannot be a duration."""


def tidy(cell: str) -> str:
    """In lower case, with plain spaces and signs, and without a spreadsheet's text marks."""
    text = cell.strip().lower()
    if text.isascii() and text[:1] not in "'=":
        return text
    text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("\u200b", "")
    return " ".join(text.removeprefix("=").strip("'\"").split())


def is_missing(text: str) -> bool:
    return text in _MISSING


def is_value(text: str) -> bool:
    number = _NUMBER.fullmatch(text)
    if number and (not number[2] or unit_of(number[2])):
        return True
    return clock_seconds(text) is not None or read_stamp(text) is not None


def read_number(text: str, mark: Mark) -> tuple[float, str | None] | None:
    """A number and its unit of time, if it has one. `mark` settles the likes of 1,234."""
    match = _NUMBER.fullmatch(text)
    unit = unit_of(match[2]) if match and match[2] else None
    if not match or (match[2] and not unit):
        return None
    digits = re.sub("[ '’]", "", match[1])
    own = mark if _EITHER.fullmatch(digits) else _mark_in(digits) or mark
    whole, _, fraction = digits.partition(own)
    other = "," if own == "." else "."
    if other in whole and not re.fullmatch(rf"[+-]?[0-9]{{1,3}}(\{other}[0-9]{{3}})+", whole):
        return None
    try:
        whole = whole.replace(other, "")
        return float(f"{whole}.{fraction}" if fraction else whole), unit
    except ValueError:
        return None


def decimal_mark(texts: Iterable[str], given: Mark | None, separator: str) -> Mark:
    """That of a column. Raises InputError if the column leaves it open, and it matters."""
    if given:
        return given
    sure, unsure, whole = set(), [], False
    for match in filter(None, map(_NUMBER.fullmatch, texts)):
        if _EITHER.fullmatch(match[1]):
            unsure.append(match[1])
        elif mark := _mark_in(match[1]):
            sure.add(mark)
        else:
            whole |= len(match[1]) == 3 or separator == ";"
    if len(sure) == 1:
        return sure.pop()
    commas = [text for text in unsure if "," in text]
    if commas and separator == ";" and not sure:
        return ","
    # Among whole numbers, a point before three digits may part the thousands.
    if doubtful := commas or (unsure if sure or whole else []):
        text = doubtful[0]
        reason = (
            f"{quoted(text)} could mean {re.sub('[.,]', '', text)} or "
            f"{float(text.replace(',', '.')):g}"
        )
        raise InputError(f"{reason}; say whether the decimal mark is a point or a comma", "decimal")
    return "."


def clock_seconds(text: str) -> float | None:
    """Of a duration such as 1:35, 0:01:35 or 1m 35s. Two parts are minutes and seconds."""
    if match := _DURATION.fullmatch(text.replace(":", "0:", text[:1] == ":")):
        sign, first, second, third, fraction = match.groups()
        if int(second) > 59 or int(third or 0) > 59:
            return None
        parts = (0, first, second) if third is None else (first, second, third)
        return (-1 if sign else 1) * _seconds(*parts, fraction)
    match = _PARTS.fullmatch(text)
    several = match and sum(part is not None for part in match.groups()) > 1
    return (
        _seconds(match[1] or 0, match[2] or 0, match[3] or 0, None) if match and several else None
    )


def read_stamp(text: str) -> Stamp | None:
    match = _STAMP.fullmatch(text)
    if not (match and text):
        return None
    day, hours, minutes, seconds, fraction, half, zone = match.groups()
    if hours is None:
        return Stamp(day, None, 0, True)
    if int(minutes) > 59 or int(seconds or 0) > 60 or int(hours) > (12 if half else 47):
        return None
    hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
    digits = (zone or "")[1:].replace(":", "").ljust(4, "0")
    ahead = _seconds(digits[:2], digits[2:], 0, None) if digits.isdecimal() else 0
    time = _seconds(hour, minutes, seconds or 0, fraction)
    return Stamp(
        day or "", time, -ahead if zone and zone[0] == "-" else ahead, bool(day or half or zone)
    )


def day_number(text: str, order: Order) -> int | None:
    """Of a date, counted in days; None if it is none. `order` says which comes first of the two."""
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
    return value if unit == wanted else value * float(SECONDS_IN[unit] / SECONDS_IN[wanted])


def _mark_in(digits: str) -> Mark | None:
    """The last mark is the decimal one, unless it comes twice."""
    marks = re.findall("[.,]", digits)
    if not marks:
        return None
    return "." if (marks[-1] == ".") == (marks.count(marks[-1]) == 1) else ","


@lru_cache(maxsize=256)
def unit_of(word: str) -> str | None:
    try:
        return read_time_unit(word)
    except InputError:
        return None


def _seconds(
    hours: str | int, minutes: str | int, seconds: str | int, fraction: str | None
) -> float:
    whole = 3600 * int(hours) + 60 * int(minutes) + int(seconds)
    return whole + float(f"0.{fraction[1:]}") if fraction else float(whole)
