"""Units of time, rate, size and link speed, and their conversion to a scenario's time unit."""

import re
from fractions import Fraction

from .errors import InputError, in_field, quote
from .numbers import read_number, split_number
from .phrases import in_digits, is_counted_thing
from .time_units import SECONDS_IN, TIME_UNIT_PATTERN, is_time_unit, read_time_unit

__all__ = [
    "ERLANGS",
    "NAMED_PERIOD",
    "SECONDS_IN",
    "SIMPLE_RATE",
    "TIME_POWERS",
    "UnitConverter",
    "is_time_unit",
    "is_unit",
    "kind_of_unit",
    "read_time_unit",
    "unit_for",
]

TIME_POWERS = {"time": 1, "rate": -1, "time²": 2}
"""The power of time in the unit of each kind of value that depends on the time unit."""

ERLANGS = re.compile(r"erl(?:angs?)?", re.IGNORECASE)
SIMPLE_RATE = re.compile(
    r"(?:(?:customer|call|packet|job|arrival|request)s? ?)?(?:/|per |an? ) ?(.+)", re.IGNORECASE
)
"""The unit of a rate as every file format has it. The group is the period."""
_WORDED_RATE = re.compile(
    r"(?:([^/]+?) ?)??(?:/|\b(?:per|every|each|in an?|in|an?) ) ?(.+)", re.IGNORECASE
)
NAMED_PERIOD = re.compile(
    rf"(.*?(?:[0-9]|[ -]))[ -]?({TIME_UNIT_PATTERN}) "
    r"(?:work(?:ing)? ?)?(day|night|shift|week|month|year|period)",
    re.IGNORECASE,
)
"""A period that states its own length, as "8-hour day" does."""
_TIME_FOR_EACH = re.compile(
    rf"({TIME_UNIT_PATTERN})\.?(?: each| on average|(?: ?/ ?| (?:per|an?|for each|each) )(.+))",
    re.IGNORECASE,
)
_SQUARED = re.compile(r"(\w+?)\.? ?(?:²|\^ ?2|\*\*2|2| squared)|(?:square|sq\.?) (\w+)", re.I)
_LINK_UNIT = re.compile(r"(\w+?) ?(?:ps|(?:/| per ) ?(\w+))", re.IGNORECASE)
_DATA_UNIT = re.compile(r"(k|m|g|t|ki|mi|gi|)(bits?|bytes?|b)", re.IGNORECASE)
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_PREFIXES |= {"ki": 2**10, "mi": 2**20, "gi": 2**30}


def unit_for(dimension: str, time_unit: str | None) -> str:
    """Return the unit to write after a value of a dimension such as "time" or "rate".

    The unit is empty for counts and fractions, and for everything if there is no time unit.
    """
    forms = {"time": "{}", "rate": "/{}", "time²": "{}²", "time³": "{}³"}
    return forms.get(dimension, "").format(time_unit) if time_unit else ""


def kind_of_unit(unit: str) -> str:
    """Return what the text after a number makes of it, or "" if that text is no unit.

    The kinds are "time", "rate", "time²", "load" for erlangs, "size" and "link".
    """
    if is_time_unit(_time_unit_in(unit).rstrip(".")):
        return "time"
    if _squared_unit(unit):
        return "time²"
    if ERLANGS.fullmatch(unit):
        return "load"
    if _DATA_UNIT.fullmatch(unit):
        return "size"
    if (link := _LINK_UNIT.fullmatch(unit)) and _DATA_UNIT.fullmatch(link[1]):
        return "link"
    try:
        return "rate" if (period := _period_in(unit)) and _split_period(period) else ""
    except InputError:
        return ""


def is_unit(text: str) -> bool:
    """Return whether the text after a number is a unit, a percent sign or empty."""
    return text in ("", "%") or bool(kind_of_unit(text))


class UnitConverter:
    """Reads typed times and rates, and converts them to one time unit.

    If no unit is declared, the converter adopts the unit of the first value that it reads. It then
    refuses a mix of numbers with and without units, since nothing says what unit the bare numbers
    are in.
    """

    def __init__(self, unit: str | None = None) -> None:
        self.unit = unit
        self._declared = unit is not None
        self._first_value: str | None = None

    @classmethod
    def of(cls, unit: str | None) -> "UnitConverter":
        """Return a converter for further numbers about a scenario that has this time unit.

        If the scenario has no unit, the converter refuses numbers that have one.
        """
        converter = cls(unit)
        converter._first_value = "the scenario"
        return converter

    def read(self, kind: str, value: object) -> Fraction:
        """Read a value of one of the kinds in `TIME_POWERS`, or else a plain number."""
        readers = {"time": self.time, "rate": self.rate, "time²": self.squared_time}
        return readers.get(kind, read_number)(value)

    def time(self, value: object) -> Fraction:
        """Read a time such as "30 s", "1 h 30 min" or "30 minutes per set"."""
        number, rest = split_number(value)
        if is_time_unit(rest):  # the usual case, in a long list too
            return number * self._unit_length(read_time_unit(rest), value)
        if _period_in(rest):
            raise InputError(f'{quote(value)} is a rate, but a time such as "30 s" belongs here')
        if not rest and number == 0:
            return number
        unit = _time_unit_in(rest)
        if re.match(rf"{TIME_UNIT_PATTERN}[^.]", unit, re.IGNORECASE):
            raise InputError(f'{quote(value)} is not a plain time; write one such as "30 s"')
        return number * self._unit_length(read_time_unit(unit) if rest else None, value)

    def squared_time(self, value: object) -> Fraction:
        """Read a variance such as "4 min²", "4 min^2" or "4 square minutes"."""
        number, rest = split_number(value)
        if not rest and number == 0:
            return number
        if rest and not _squared_unit(rest):
            example = f"{rest if is_time_unit(rest) else 'min'}^2"
            raise InputError(f'{quote(value)} needs a squared unit of time, such as "{example}"')
        return number * self._unit_length(_squared_unit(rest), value) ** 2

    def rate(self, value: object) -> Fraction:
        """Read a rate such as "240/h", "5 Hz", "one every 12 min" or "5 jobs per 8-hour day"."""
        number, rest = split_number(value)
        if not rest:
            return number and number / self._unit_length(None, value)
        if not (period := _period_in(rest)):
            whats = {"time": "a time", "load": "an offered load"}
            what = whats.get(kind_of_unit(rest), "not a rate")
            raise InputError(f'{quote(value)} is {what}; a rate such as "240/h" belongs here')
        count, unit = _split_period(period)
        if count == 0:
            raise InputError(f"{quote(value)} divides by zero")
        return number / (count * self._unit_length(unit, value))

    def transmission(self, size: object, link: object) -> Fraction:
        """Return the time that a link of the speed `link` takes to send a packet of this `size`."""
        with in_field("size"):
            amount, size_unit = _split_positive(size)
            amount *= _bits_in(size_unit) if size_unit else 1
        with in_field("link"):
            speed, link_unit = _split_positive(link)
            if bool(link_unit) != bool(size_unit):
                raise InputError('give size and link both with units: "2000 bit" and "1 Mbit/s"')
            if not link_unit:
                return amount / speed * self._unit_length(None, link)
            parts = _LINK_UNIT.fullmatch(link_unit)
            if not parts:
                raise InputError(f'{quote(link)} is not a link speed; write it as "1 Mbit/s"')
            length = self._unit_length(read_time_unit(parts[2] or "s"), link)
            return amount / (speed * _bits_in(parts[1])) * length

    def _unit_length(self, unit: str | None, value: object) -> Fraction:
        """Return how many of the converter's time unit make one `unit`; 1 for a bare number.

        Without a declared unit, the first call sets the converter's unit, and a later call raises
        an InputError if it mixes bare numbers with units. `value` is the typed number, for that
        message.
        """
        if not self._declared:
            if self._first_value is None:
                self._first_value, self.unit = quote(value), unit
            elif (unit is None) != (self.unit is None):
                first, this = self._first_value, quote(value)
                has, lacks = (this, first) if unit else (first, this)
                raise InputError(
                    f"{has} has a unit and {lacks} has none; give both a unit, or set the time "
                    "unit (time_unit, --time-unit) that bare numbers are in"
                )
        return SECONDS_IN[unit] / SECONDS_IN[self.unit] if unit and self.unit else Fraction(1)


def _period_in(unit: str) -> str:
    """Return the period of a rate's unit, such as "hour" of "trucks per hour"; else return ""."""
    if unit.lower() == "hz":
        return "s"
    if simple := SIMPLE_RATE.fullmatch(unit):
        return simple[1]
    worded = _WORDED_RATE.fullmatch(unit)
    return worded[2] if worded and (not worded[1] or is_counted_thing(worded[1])) else ""


def _split_period(period: str) -> tuple[Fraction, str]:
    """Return the length and the time unit of a period such as "h", "15 s" or "8-hour day"."""
    period = re.sub(r",? on average$", "", period)
    if named := NAMED_PERIOD.fullmatch(period):
        period = f"{named[1].rstrip(' -')} {named[2]}"
    period = in_digits(period)
    count, unit = split_number(period) if period[0].isdecimal() else (Fraction(1), period)
    if " " in unit or unit.lower().endswith(("shift", "workday", "night")):
        advice = 'write a unit of time alone, or with its length as in "8-hour day"'
        raise InputError(f"{quote(period)} is not a period of known length; {advice}")
    return count, read_time_unit(unit)


def _time_unit_in(unit: str) -> str:
    """Return the "minutes" of "minutes per set", and any other text as it is."""
    each = _TIME_FOR_EACH.fullmatch(unit)
    return each[1] if each and (not each[2] or is_counted_thing(each[2])) else unit


def _squared_unit(unit: str) -> str | None:
    """Return the time unit whose square a text such as "min²" is, or None."""
    word = (squared := _SQUARED.fullmatch(unit)) and (squared[1] or squared[2])
    return read_time_unit(word) if word and is_time_unit(word) else None


def _split_positive(value: object) -> tuple[Fraction, str]:
    """Return a number and the text after it, or raise an InputError unless it is more than 0."""
    number, rest = split_number(value)
    if number <= 0:
        raise InputError(f"{quote(value)} must be more than 0")
    return number, rest


def _bits_in(unit: str) -> int:
    """Return the number of bits in a unit of data such as "kB"."""
    match = _DATA_UNIT.fullmatch(unit)
    if not match:
        raise InputError(f"{quote(unit)} is not a unit of data; use bit, kbit, Mbit, B, kB or MB")
    prefix, base = match.groups()
    # Letter case matters only here: b is a bit and B a byte.
    return _PREFIXES[prefix.lower()] * (8 if base == "B" or "y" in base.lower() else 1)
