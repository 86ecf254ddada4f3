"""The units of time: their lengths and their spellings."""

from difflib import get_close_matches
from fractions import Fraction

from .errors import InputError, quote, suggestion

SECONDS_IN = {
    "ns": Fraction(1, 10**9),
    "µs": Fraction(1, 10**6),
    "ms": Fraction(1, 1000),
    "s": Fraction(1),
    "min": Fraction(60),
    "h": Fraction(3600),
    "day": Fraction(86_400),
    "week": Fraction(604_800),
    "month": Fraction(365 * 86_400, 12),
    "year": Fraction(365 * 86_400),
}
CALENDAR_UNITS = ("month", "year")
"""The units whose length is a convention, which `CALENDAR_NOTE` states."""
CALENDAR_NOTE = "a year is taken as 365 days, and a month as a twelfth of a year"

_SPELLINGS = {
    "ns": "nsec nanosecond nanoseconds",
    "µs": "μs us usec microsecond microseconds",
    "ms": "msec millisecond milliseconds",
    "s": "sec secs second seconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "day": "d days",
    "week": "wk weeks",
    "month": "months",
    "year": "yr yrs years annum",
}
_UNIT_BY_SPELLING = {
    word: unit for unit, words in _SPELLINGS.items() for word in [unit, *words.split()]
}
TIME_UNIT_PATTERN = rf"(?:{'|'.join(sorted(_UNIT_BY_SPELLING, key=len, reverse=True))})(?![^\W\d])"
"""A regular expression, without groups, for any spelling of a time unit in lower case."""


def read_time_unit(value: object) -> str:
    """Return the short name of a time unit, from any of its spellings."""
    word = str(value).strip().lower().rstrip(".")
    if word not in _UNIT_BY_SPELLING:
        fix = 'did you mean "min" or "ms"?' if word == "m" else _unit_suggestion(word)
        raise InputError(f"{quote(value)} is not a unit of time; {fix}")
    return _UNIT_BY_SPELLING[word]


def is_time_unit(word: str) -> bool:
    """Return whether a word is a spelling of a time unit."""
    return word.lower() in _UNIT_BY_SPELLING


def is_calendar_unit(word: str) -> bool:
    """Return whether a word is a spelling of a month or a year."""
    return _UNIT_BY_SPELLING.get(word.lower()) in CALENDAR_UNITS


def _unit_suggestion(word: str) -> str:
    """Return advice for a misspelt time unit."""
    close = get_close_matches(word[:100], _UNIT_BY_SPELLING, n=1)
    return suggestion(_UNIT_BY_SPELLING[close[0]] if close else "", SECONDS_IN)
