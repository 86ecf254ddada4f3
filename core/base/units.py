"""Units of time, rate, size and link speed, and their conversion to a scenario's time unit."""

import re
from difflib import get_close_matches
from fractions import Fraction

from .errors import InputError, in_field, quote, suggestion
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
_UNIT_BY_SPELLING = {
    word: unit for unit, words in _SPELLINGS.items() for word in [unit, *words.split()]
}
_COUNTED_NOUN = r"(?:(?:customer|call|packet|job|arrival|request)s? ?)?"
_PER_TIME = re.compile(_COUNTED_NOUN + r"(?:/|per |an? ) ?(.+)", re.IGNORECASE)
_DATA_UNIT = re.compile(r"(k|m|g|t|ki|mi|gi|)(bits?|bytes?|b)", re.IGNORECASE)
_PREFIXES = {"": 1, "k": 10**3, "m": 10**6, "g": 10**9, "t": 10**12}
_PREFIXES |= {"ki": 2**10, "mi": 2**20, "gi": 2**30}


def read_time_unit(value: object) -> str:
    """Return the short name of a time unit, from any of its spellings."""
    word = str(value).strip().lower().rstrip(".")
    if word not in _UNIT_BY_SPELLING:
        fix = 'did you mean "min" or "ms"?' if word == "m" else _unit_suggestion(word)
        if word.removesuffix("s") in ("month", "year"):
            fix = "its length varies, so give days or weeks"
        raise InputError(f"{quote(value)} is not a unit of time; {fix}")
    return _UNIT_BY_SPELLING[word]


def is_time_unit(word: str) -> bool:
    """Return whether a word is a spelling of a time unit."""
    return word.lower() in _UNIT_BY_SPELLING


def unit_for(dimension: str, time_unit: str | None) -> str:
    """Return the unit to write after a value of a dimension such as "time" or "rate".

    The unit is empty for counts and fractions, and for everything if there is no time unit.
    """
    forms = {"time": "{}", "rate": "/{}", "time²": "{}²", "time³": "{}³"}
    return forms.get(dimension, "").format(time_unit) if time_unit else ""


def _unit_suggestion(word: str) -> str:
    """Return advice for a misspelt time unit."""
    close = get_close_matches(word[:100], _UNIT_BY_SPELLING, n=1)
    return suggestion(_UNIT_BY_SPELLING[close[0]] if close else "", SECONDS_IN)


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

    def time(self, value: object) -> Fraction:
        """Read a time such as "30 s"."""
        number, rest = split_number(value)
        if _is_rate(rest):
            raise InputError(f'{quote(value)} is a rate, but a time such as "30 s" belongs here')
        if not rest and number == 0:
            return number
        return number * self._unit_length(read_time_unit(rest) if rest else None, value)

    def rate(self, value: object) -> Fraction:
        """Read a rate such as "240/h", "5 Hz" or "1 per 15 s"."""
        number, rest = split_number(value)
        if not rest:
            return number / self._unit_length(None, value)
        if rest.lower() == "hz":
            return number / self._unit_length("s", value)
        per = _PER_TIME.fullmatch(rest)
        if not per:
            what = "a time" if rest.lower() in _UNIT_BY_SPELLING else "not a rate"
            raise InputError(f'{quote(value)} is {what}; a rate such as "240/h" belongs here')
        count, unit = split_number(per[1]) if per[1][0].isdecimal() else (1, per[1])
        if count == 0:
            raise InputError(f"{quote(value)} divides by zero")
        return number / (count * self._unit_length(read_time_unit(unit), value))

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
            parts = re.fullmatch(r"(\w+?) ?(?:ps|(?:/| per ) ?(\w+))", link_unit, re.IGNORECASE)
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


def _is_rate(unit: str) -> bool:
    """Return whether the text after a number is the unit of a rate, such as "/h" or "Hz"."""
    return unit.lower() == "hz" or bool(_PER_TIME.fullmatch(unit))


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
