"""Numbers as problems word them: "two", "half an hour", "every 12 min", "1 h 30 min"."""

import re
from difflib import get_close_matches
from fractions import Fraction
from itertools import pairwise

from .time_units import SECONDS_IN, TIME_UNIT_PATTERN, is_time_unit, read_time_unit

_UP_TO_19 = (
    "zero|one|two|three|four|five|six|seven|eight|nine|ten|eleven|twelve|thirteen|fourteen|"
    "fifteen|sixteen|seventeen|eighteen|nineteen"
)
_TENS = "twenty|thirty|forty|fifty|sixty|seventy|eighty|ninety"
_NUMBER_WORDS = {word: number for number, word in enumerate(_UP_TO_19.split("|"))}
_NUMBER_WORDS |= {word: 10 * number for number, word in enumerate(_TENS.split("|"), 2)}
_NUMBER_WORD = re.compile(
    rf"\b(?:({_TENS})[ -](one|two|three|four|five|six|seven|eight|nine)|({_TENS}|{_UP_TO_19}))\b",
    re.IGNORECASE,
)
_FULL_UNIT = r"(?:second|minute|hour|day|week|month|year)\b"
_REWRITES = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"^(?=every )", "1 "),
        (r"^once (?=\w)", "1 "),
        (r"^twice (?=\w)", "2 "),
        (rf"^(?:an? |1[ -])?half(?: of)?(?: an?)?[ -](?={TIME_UNIT_PATTERN})", "1/2 "),
        (rf"^(?:an? |1[ -])?quarter(?: of)?(?: an?)?[ -](?={TIME_UNIT_PATTERN})", "1/4 "),
        (rf"^3[ -]quarters of an? (?={TIME_UNIT_PATTERN})", "3/4 "),
        (rf"^an? (?={_FULL_UNIT}|(?:[^\W\d]+ )+every )", "1 "),
        (r"^([0-9]+) and a half (?=\w)", r"\1 1/2 "),
        (rf"^([0-9]+) ({TIME_UNIT_PATTERN}) and a half$", r"\1 1/2 \2"),
        (rf"^([0-9.]+)-(?={_FULL_UNIT})", r"\1 "),
    )
]
"""Patterns for the start of a text whose number words are digits already, applied in order."""
_NUMBER_AND_ONE_WORD = re.compile(r"[0-9][0-9.,/ ]*[^\W\d]*")
_PART_OF_A_TIME = rf"([0-9]{{1,9}}(?:\.[0-9]{{1,9}})?) ?({TIME_UNIT_PATTERN})"
_TIME_IN_PARTS = re.compile(rf"{_PART_OF_A_TIME}(?:,? ?(?:and )?{_PART_OF_A_TIME})+", re.IGNORECASE)

_LARGE_NUMBERS = ("hundred", "thousand", "million", "billion")
_CHANGES_THE_VALUE = re.compile(
    r"(?:\w*illion|\w*illiard|ten|dozen|doz|score|gross|grand|thou|thsd|mil+e?|mio|mln|mrd|bln|lakh"
    r"|lac|crore|myriad|pair|couple|duo|trio|twin|double|triple|twice|half|halve|third|quarter"
    r"|(?:four|fif|six|seven|eigh|nin|ten|twelf|\w+teen|\w+tie|hundred|thousand)th|percent|pct"
    r"|(?:kilo|mega|giga|tera|milli|micro)\w*|bit|byte|octet|baud|[kmgt]i?(?:b|bit|byte|bp|pp)"
    r"|[kmg](?:packet|pkt|req|request|call|job|msg|message|op|frame|event|cell|customer|tran\w*)"
    r"|erl|erlang|shift|fortnight|decade|squared?|cubed?"
    r"|per|each|every|other|and|plus|minus|less|fewer|more|extra|not|than|over|under|out"
    r"|few|several|many|some|lot|bunch|handful)s?"
)
"""Words beside a number that may multiply it, qualify it or give it another dimension."""


def in_digits(text: str) -> str:
    """Return a worded number as digits followed by its unit, and any other text as it is.

    The text must have single spaces only.

    Examples
    --------
    >>> [in_digits(text) for text in ("half an hour", "every twelve min", "1 h 30 min")]
    ['1/2 hour', '1 every 12 min', '90 min']
    """
    if _NUMBER_AND_ONE_WORD.fullmatch(text):
        return text
    text = _NUMBER_WORD.sub(
        lambda found: (
            str(sum(_NUMBER_WORDS[word.casefold()] for word in found.groups() if word))
            if found[0].isascii()
            else found[0]
        ),
        text,
    )
    for pattern, replacement in _REWRITES:
        text = pattern.sub(replacement, text)
    return _added_up(text) if _TIME_IN_PARTS.fullmatch(text) else text


def _added_up(text: str) -> str:
    """Return a time such as "1 h 30 min" in its last unit, if each unit is less than the last."""
    parts = re.findall(_PART_OF_A_TIME, text, re.IGNORECASE)
    lengths = [SECONDS_IN[read_time_unit(unit)] for _, unit in parts]
    if any(longer <= shorter for longer, shorter in pairwise(lengths)):
        return text
    seconds = sum(Fraction(number) * x for (number, _), x in zip(parts, lengths, strict=True))
    return f"{seconds / lengths[-1]} {parts[-1][1]}"


def is_counted_thing(words: str) -> bool:
    """Return whether words only name what is counted, as "trucks" and "phone calls" do.

    A word that may change the value, such as "thousand", "pairs" or "kB", makes this false. So does
    a word of one or two letters, which may be a prefix or a unit.
    """
    each_word = re.split(r"[ -]", words.lower())
    return len(each_word) <= 3 and all(
        len(word) > 2
        and word.isalpha()
        and not (is_time_unit(word) or word in _NUMBER_WORDS or _CHANGES_THE_VALUE.fullmatch(word))
        and not get_close_matches(word, _LARGE_NUMBERS, n=1, cutoff=0.8)
        for word in each_word
    )
