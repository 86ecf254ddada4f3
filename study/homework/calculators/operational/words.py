"""Givens in a problem's own words, such as "100 users" or "CPU half busy"."""

import re
from contextlib import suppress

from .....core import InputError
from .....core.base.time_units import TIME_UNIT_PATTERN
from .names import read_name

_NUMBER = r"[0-9.][0-9.,]*"
_BUSY = re.compile(rf"(?:the )?(.+?) (?:is )?({_NUMBER} ?%|half) busy", re.IGNORECASE)
_VALUE_FIRST = re.compile(
    rf"({_NUMBER}(?: ?%| ?/? ?{TIME_UNIT_PATTERN})?) (?:of )?([^\W\d][\w ]{{3,}})", re.IGNORECASE
)
_NAME_FIRST = re.compile(r"(.+?)(?: is| of|:)? ([0-9.].*)")


def split_words(line: str) -> tuple[str, str | None]:
    """Return the name and the value in a line without "=", or else the line and None.

    A name after its value must be a word, since the s of "5 s" is no service time.
    """
    text = " ".join(line.split())
    if len(text) > 200:
        return text, None
    readings = []
    if busy := _BUSY.fullmatch(text):
        readings.append((f"{busy[1]}.U", busy[2]))
    if words := _VALUE_FIRST.fullmatch(text):
        is_time = words[2].lower() == "thinking" and words[1][-1].isalpha()
        readings.append(("think time" if is_time else words[2], words[1]))
    elif words := _NAME_FIRST.fullmatch(text):
        readings.append((words[1], words[2]))
    for name, value in readings:
        with suppress(InputError):
            read_name(name)
            return name, value
    return text, None
