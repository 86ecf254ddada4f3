"""Which day each timestamp is of."""

import re

import numpy as np

from ..base.errors import InputError, in_field, quoted
from ..model import Floats
from . import cells
from .cells import Stamp
from .data_table import DataTable
from .headings import words_of
from .measurements import Reader

Stamps = list[tuple[int, Stamp]]
"""Each with its row."""

EPOCH = 1e8
"""A bare number of seconds from here on counts from 1970."""
WEEKDAY = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\.?")
_DAY_NAMES = {"date", "day", "weekday", "datum", "data", "fecha", "jour", "tag", "dia", "día"}
_NAMES_A_DAY = re.compile(rf"{WEEKDAY.pattern}|([^\W\d]+ ?)?[0-9]+|[a-zé]{{2,10}}(tag|di)")
_WITHOUT_YEAR = re.compile(
    rf"[0-9]{{1,2}}\.?[- ]({'|'.join(cells.MONTHS)})[a-z]*|({'|'.join(cells.MONTHS)})[a-z]*\.?[- "
    rf"][0-9]{{1,2}}"
)


def with_dates(reader: Reader, stamps: Stamps, own: int, column: str | int | None) -> Stamps:
    """Times alone get their dates from lines between them, or from another column."""
    sheet = reader.sheet
    heads = sum(stamp.seconds is None for _, stamp in stamps)
    if 0 < 2 * heads < len(stamps) and heads == sum(bool(stamp.date) for _, stamp in stamps):
        reader.notes.append("A line with a day alone gives the day of the times under it.")
        dated = _filled(stamps, [stamp.date for _, stamp in stamps], "first")
        return [(row, stamp) for row, stamp in dated if stamp.seconds is not None]
    if isinstance(column, str) and column.lower() == "none":
        return stamps
    if column is not None:
        with in_field("date_column"):
            places = [sheet.index_of(column)]
    elif any(stamp.date or (stamp.seconds or 0) > EPOCH for _, stamp in stamps) or not (
        places := _date_columns(sheet, own)
    ):
        return stamps
    names = [words_of(name) for name in sheet.names]
    if names[places[0]] == ["day"]:
        places[:0] = [names.index([part]) for part in ("year", "month") if [part] in names]
    reader.notes.append(
        f"The dates are those of {', '.join(quoted(sheet.names[place]) for place in places)}."
    )
    typed = list(zip(*(sheet.columns[place] for place in places), strict=True))
    known = {parts: "-".join(filter(None, map(_date_in, parts))) for parts in set(typed)}
    return _filled(stamps, [known[typed[row]] for row, _ in stamps], "?")


def _filled(stamps: Stamps, dates: list[str], last: str) -> Stamps:
    """A date may be written once for the rows under it."""
    return [
        (row, Stamp(last := date or last, *stamp[1:]))
        for (row, stamp), date in zip(stamps, dates, strict=True)
    ]


def _date_in(cell: str) -> str:
    text = cells.tidy(cell)
    stamp = cells.read_stamp(text)
    return (stamp and stamp.date) or text


def _date_columns(sheet: DataTable, own: int) -> list[int]:
    """The one with dates, or else with names of days. It must be beyond doubt."""
    ranks = {place: _rank(sheet, place) for place in range(len(sheet.names)) if place != own}
    best = [place for place, rank in ranks.items() if rank and rank == max(ranks.values())]
    distinct = {sheet.columns[place] for place in best}
    if len(distinct) > 1 or any(2 * len(set(each)) > len(each) + 1 for each in distinct):
        names = " or ".join(quoted(sheet.names[place]) for place in best)
        raise InputError(f"the dates could be in {names}; say which, or none", "date_column")
    return best[:1]


def _rank(sheet: DataTable, place: int) -> int:
    """3 for dates under such a name, 2 for dates, 1 for days that are named or numbered."""
    texts = [x for x in map(cells.tidy, set(sheet.columns[place])) if not cells.is_missing(x)]
    words, few = set(words_of(sheet.names[place])), 2 * len(texts) <= len(sheet.lines) + 1
    if not texts or words & {"birth", "dob", "born"} or (len(texts) > 5000 and not few):
        return 0
    dates = [
        text
        for text in texts
        if _WITHOUT_YEAR.fullmatch(text)
        or any(cells.day_number(text, order) for order in ("day", "month"))
    ]
    named = bool(words & _DAY_NAMES)
    if len(dates) >= 0.9 * len(texts) and (few or not dates[0].isdecimal()):
        return 2 + named
    shape = _NAMES_A_DAY if named and "time" not in words else WEEKDAY
    return int(few and all(map(shape.fullmatch, texts)))


def day_numbers(reader: Reader, stamps: Stamps, order: cells.Order | None) -> tuple[Floats, str]:
    """For each stamp its day, −1 if it has none but should; and a date whose order is open."""
    texts = list(dict.fromkeys(stamp.date for _, stamp in stamps))
    if texts == [""] or not texts:
        return np.zeros(len(stamps)), ""
    orders: tuple[cells.Order, ...] = (order,) if order else ("day", "month")
    readings = [{text: cells.day_number(text, each) for text in texts} for each in orders]
    fitting = [sum(map(bool, reading.values())) for reading in readings]
    best = readings[fitting.index(max(fitting))]
    differ = [text for text in texts if readings[0][text] != readings[-1][text]]
    is_open = differ and fitting[0] == fitting[-1] and len(texts) > 1
    if is_open and any(bool(readings[0][x]) != bool(readings[-1][x]) for x in differ):
        raise InputError(
            f"some dates have the day first and some the month, as in {quoted(differ[0])}", "dates"
        )
    if differ and not (is_open or order or len(texts) == 1):
        reader.notes.append(
            f"Only with the {orders[fitting.index(max(fitting))]} first are all the dates valid."
        )
    if short := next((text for text in texts if re.fullmatch("[0-9]{6}", text) and best[text]), ""):
        reader.notes.append(f"{quoted(short)} was read as year, month and day.")
    if 2 * max(fitting) < len(texts):  # names of days, such as Monday or 1
        best = {
            text: 2 * place
            for place, text in enumerate(texts, start=1)
            if text not in ("", "?") and not cells.is_missing(text)
        }
    elif is_open:
        best = {text: 2 * place for place, text in enumerate(texts, start=1) if best[text]}
    days = np.array([best.get(stamp.date) or -1 for _, stamp in stamps], float)
    for row in np.flatnonzero(days < 0).tolist():
        reader.leave(stamps[row][0], "no valid date")
    return days, differ[0] if is_open else ""
