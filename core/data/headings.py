"""What a column's name says about its cells: their unit, or how a clock time is laid out."""

import re

from ..base.errors import InputError, quote
from . import cells

ClockLayout = str
"""The parts of a clock time: "hms", "hm", or "ms" for minutes and seconds."""

_HOURS, _MINUTES, _SECONDS = "(?:hh?|hours?|hrs?)", "(?:mm?|min(?:ute)?s?)", "(?:ss?|sec(?:ond)?s?)"
_LAYOUTS = {
    "hms": f"hhmmss|{_HOURS}[:.]{_MINUTES}[:.]{_SECONDS}",
    "hm": f"hhmm|{_HOURS}[:.]{_MINUTES}",
    "ms": f"mmss|{_MINUTES}[:.]{_SECONDS}",
}


def words_of(name: str) -> list[str]:
    """Return the words of a column's name in lower case. Words in camel case are split too."""
    return re.findall(r"[^\W\d_]+", cells.normalize(re.sub("(?<=[a-z])(?=[A-Z])", " ", name)))


def unit_in(name: str) -> str | None:
    """Return the time unit that a column's name gives, or None.

    Examples are "wait (min)", "duration_s", "TalkTimeSec" and "minutes waited".
    """
    words = words_of(name)
    for word in reversed(words):
        unit, marked = cells.unit_of(word), f"({word})" in name.lower()
        is_last = word == words[-1] and (len(words) > 1 or marked)
        if unit in ("day", "week") and not (marked or word.endswith("s")):
            continue
        if unit and (is_last or marked or (len(word) > 3 and word.endswith("s"))):
            return unit
    return None


def layout_in(name: str) -> ClockLayout | None:
    """Return the clock layout that a column's name gives, as "came (m:ss)" does, or None."""
    text = cells.normalize(name)
    matching = (
        key for key, shape in _LAYOUTS.items() if re.search(f"(?<![a-z])({shape})(?![a-z])", text)
    )
    return next(matching, None)


def read_layout(typed: str) -> ClockLayout:
    """Return the layout of clock times that the user typed, or raise an InputError."""
    if not (layout := layout_in(typed)):
        raise InputError(f"{quote(typed)} must be h:mm, m:ss or h:mm:ss")
    return layout


def to_hms(text: str, layout: ClockLayout, *, drop_seconds: bool) -> str:
    """Rewrite a cell such as 9:05, 9.05 or 0905 from its layout to h:mm:ss. Others are unchanged.

    A spreadsheet turns a typed 1:35 into 1:35:00, which `drop_seconds` undoes.
    """
    text = re.sub(r"(?<=:[0-9]{2}):00(\.0+)?$", "", text) if drop_seconds else text
    if match := re.fullmatch(r"([0-9]{1,4}):([0-5][0-9])([.,][0-9]+)?", text):
        numbers, fraction = [match[1], match[2]], match[3] or ""
    elif match := re.fullmatch(r"([0-9]{1,4})[.,]([0-5][0-9]?)", text):
        numbers, fraction = [match[1], match[2].ljust(2, "0")], ""
    elif re.fullmatch("[0-9]{1,6}", text):
        packed = layout == "hms" or len(text) > 2
        numbers = [text[:-4], text[-4:-2], text[-2:]] if packed else [text, "0"]
        numbers, fraction = [each or "0" for each in numbers][-len(layout) :], ""
    else:
        return text
    if len(numbers) != len(layout) or any(int(each) > 59 for each in numbers[1:]):
        return text
    total = sum(
        int(n) * {"h": 3600, "m": 60, "s": 1}[p] for n, p in zip(numbers, layout, strict=True)
    )
    return f"{total // 3600}:{total // 60 % 60:02}:{total % 60:02}{fraction}"
