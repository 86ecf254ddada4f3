"""Units of time, rate, size and link speed, and their conversion to a scenario's time unit."""

import re
from difflib import get_close_matches
from fractions import Fraction

from .errors import InputError, in_field, quoted, suggestion
from .numbers import split_number

SECONDS_IN = {
    "ns": Fraction(1, 10**9),
    "µs": Fraction(1, 10**6),
    "ms": Fraction(1, 1000),
    "s": Fraction(1),
    "min": Fraction(60),
    "h": Fraction(3600),
    "day": Fraction(86_400),
    "week": Fraction(604_800),
}
_SPELLINGS = {
    "ns": "nsec nanosecond nanoseconds",
    "µs": "μs us usec microsecond microseconds",
    "ms": "msec millisecond milliseconds",
    "s": "sec secs second seconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "day": "d days",
    "week": "wk weeks",
}
_UNIT_NAMED = {word: unit for unit, words in _SPELLINGS.items() for word in [unit, *words.split()]}
_COUNTED = r"(?:(?:customer|call|packet|job|arrival|request)s? ?)?"
_PER = re.compile(_COUNTED + r"(?:/|per |an? ) ?(.+)", re.IGNORECASE)
_DATA = re.compile(r"(k|m|g|t|ki|mi|gi|)(bits?|bytes?|b)", re.IGNORECASE)
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_PREFIXES |= {"ki": 2**10, "mi": 2**20, "gi": 2**30}


def read_time_unit(value: object) -> str:
    """The short name of a time unit, from any of its spellings."""
    word = str(value).strip().lower().rstrip(".")
    if word not in _UNIT_NAMED:
        fix = 'did you mean "min" or "ms"?' if word == "m" else _nearest_unit(word)
        if word.removesuffix("s") in ("month", "year"):
            fix = "its length varies, so give days or weeks"
        raise InputError(f"{quoted(value)} is not a unit of time; {fix}")
    return _UNIT_NAMED[word]


def is_time_unit(word: str) -> bool:
    return word.lower() in _UNIT_NAMED


def unit_for(dimension: str, time_unit: str | None) -> str:
    """The unit written after a value: empty for counts, shares and bare times."""
    forms = {"time": "{}", "rate": "/{}", "time²": "{}²", "time³": "{}³"}
    return forms.get(dimension, "").format(time_unit) if time_unit else ""


def _nearest_unit(word: str) -> str:
    close = get_close_matches(word[:100], _UNIT_NAMED, n=1)
    return suggestion(_UNIT_NAMED[close[0]] if close else "", SECONDS_IN)


class Clock:
    """Reads times and rates into one unit.

    With no unit declared it adopts the first that it meets, and then refuses bare numbers, since
    nothing says what they would be in.
    """

    def __init__(self, unit: str | None = None) -> None:
        self.unit = unit
        self._declared = unit is not None
        self._first: str | None = None

    @classmethod
    def of(cls, unit: str | None) -> "Clock":
        """For numbers about a finished scenario. If that has no unit, they can have none."""
        clock = cls(unit)
        clock._first = "the scenario"
        return clock

    def time(self, value: object) -> Fraction:
        number, rest = split_number(value)
        if _is_rate(rest):
            raise InputError(f'{quoted(value)} is a rate, but a time such as "30 s" belongs here')
        if not rest and number == 0:
            return number
        return number * self._length(read_time_unit(rest) if rest else None, value)

    def rate(self, value: object) -> Fraction:
        number, rest = split_number(value)
        if not rest:
            return number / self._length(None, value)
        if rest.lower() == "hz":
            return number / self._length("s", value)
        per = _PER.fullmatch(rest)
        if not per:
            what = "a time" if rest.lower() in _UNIT_NAMED else "not a rate"
            raise InputError(f'{quoted(value)} is {what}; a rate such as "240/h" belongs here')
        count, unit = split_number(per[1]) if per[1][0].isdecimal() else (1, per[1])
        if count == 0:
            raise InputError(f"{quoted(value)} divides by zero")
        return number / (count * self._length(read_time_unit(unit), value))

    def transmission(self, size: object, link: object) -> Fraction:
        """The time that a link takes to send `size`."""
        with in_field("size"):
            amount, size_unit = _positive(size)
            amount *= _bits_in(size_unit) if size_unit else 1
        with in_field("link"):
            speed, link_unit = _positive(link)
            if bool(link_unit) != bool(size_unit):
                raise InputError('give size and link both with units: "2000 bit" and "1 Mbit/s"')
            if not link_unit:
                return amount / speed * self._length(None, link)
            parts = re.fullmatch(r"(\w+?) ?(?:ps|(?:/| per ) ?(\w+))", link_unit, re.IGNORECASE)
            if not parts:
                raise InputError(f'{quoted(link)} is not a link speed; write it as "1 Mbit/s"')
            length = self._length(read_time_unit(parts[2] or "s"), link)
            return amount / (speed * _bits_in(parts[1])) * length

    def _length(self, unit: str | None, value: object) -> Fraction:
        """One `unit`, measured in the clock's own."""
        if not self._declared:
            if self._first is None:
                self._first, self.unit = quoted(value), unit
            elif (unit is None) != (self.unit is None):
                has, lacks = (quoted(value), self._first) if unit else (self._first, quoted(value))
                raise InputError(
                    f"{has} has a unit and {lacks} has none; give both a unit, or set the time "
                    "unit (time_unit, --time-unit) that bare numbers are in"
                )
        return SECONDS_IN[unit] / SECONDS_IN[self.unit] if unit and self.unit else Fraction(1)


def _is_rate(unit: str) -> bool:
    return unit.lower() == "hz" or bool(_PER.fullmatch(unit))


def _positive(value: object) -> tuple[Fraction, str]:
    number, rest = split_number(value)
    if number <= 0:
        raise InputError(f"{quoted(value)} must be more than 0")
    return number, rest


def _bits_in(unit: str) -> int:
    match = _DATA.fullmatch(unit)
    if not match:
        raise InputError(f"{quoted(unit)} is not a unit of data; use bit, kbit, Mbit, B, kB or MB")
    prefix, base = match.groups()
    # The one place where letter case counts: b is a bit and B a byte.
    return _PREFIXES[prefix.lower()] * (8 if base == "B" or "y" in base.lower() else 1)
