"""Finding the day to which each timestamp belongs."""

import re

import numpy as np

from ..base.errors import InputError, in_field, quote
from ..model import Floats
from . import cells
from .cells import Timestamp
from .data_table import DataTable
from .headings import words_of
from .measurements import ColumnReader

RowTimestamps = list[tuple[int, Timestamp]]
"""Timestamps, each with the index of its row."""

MIN_UNIX_TIME = 1e8
"""A bare number of seconds above this is taken as Unix time, which counts from 1970."""
WEEKDAY = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?\.?")
_DATE_HEADINGS = {"date", "day", "weekday", "datum", "data", "fecha", "jour", "tag", "dia", "día"}
_DAY_LABEL = re.compile(rf"{WEEKDAY.pattern}|([^\W\d]+ ?)?[0-9]+|[a-zé]{{2,10}}(tag|di)")
"""Matches a cell that names or numbers a day, such as "mon", "day 3" or "montag"."""
_WITHOUT_YEAR = re.compile(
    rf"[0-9]{{1,2}}\.?[- ]({'|'.join(cells.MONTHS)})[a-z]*|({'|'.join(cells.MONTHS)})[a-z]*\.?[- "
    rf"][0-9]{{1,2}}"
)


def with_dates(
    reader: ColumnReader, stamps: RowTimestamps, time_column: int, column: str | int | None
) -> RowTimestamps:
    """Return the timestamps with dates taken from rows between them, or from another column.

    `time_column` is the index of the timestamps' own column. `column` is the user's choice of date
    column: a name, a number, "none", or None to look for one. Where rows with a date alone supply
    the dates, those rows are dropped and `column` is ignored. A note on where the dates came from
    is added to the `reader`.
    """
    table = reader.table
    date_rows = sum(stamp.seconds is None for _, stamp in stamps)
    rows_with_a_date = sum(bool(stamp.date) for _, stamp in stamps)
    if 0 < 2 * date_rows < len(stamps) and date_rows == rows_with_a_date:
        reader.notes.append("A line with a day alone gives the day of the times under it.")
        dated = _fill_dates_down(stamps, [stamp.date for _, stamp in stamps], "first")
        return [(row, stamp) for row, stamp in dated if stamp.seconds is not None]
    if isinstance(column, str) and column.lower() == "none":
        return stamps
    if column is not None:
        with in_field("date_column"):
            indices = [table.index_of(column)]
    elif any(stamp.date or (stamp.seconds or 0) > MIN_UNIX_TIME for _, stamp in stamps) or not (
        indices := _date_columns(table, time_column)
    ):
        return stamps
    names = [words_of(name) for name in table.names]
    if names[indices[0]] == ["day"]:
        indices[:0] = [names.index([part]) for part in ("year", "month") if [part] in names]
    reader.notes.append(
        f"The dates come from {', '.join(quote(table.names[index]) for index in indices)}."
    )
    typed = list(zip(*(table.columns[index] for index in indices), strict=True))
    known = {parts: "-".join(filter(None, map(_date_in, parts))) for parts in set(typed)}
    return _fill_dates_down(stamps, [known[typed[row]] for row, _ in stamps], "?")


def _fill_dates_down(stamps: RowTimestamps, dates: list[str], last: str) -> RowTimestamps:
    """Return the timestamps with these dates. An empty date repeats the one above.

    `last` is the date of the rows above the first date.
    """
    return [
        (row, Timestamp(last := date or last, *stamp[1:]))
        for (row, stamp), date in zip(stamps, dates, strict=True)
    ]


def _date_in(cell: str) -> str:
    """Return the date in a cell without any time of day, or else the cell's text."""
    text = cells.normalize(cell)
    stamp = cells.parse_timestamp(text)
    return (stamp and stamp.date) or text


def _date_columns(table: DataTable, time_column: int) -> list[int]:
    """Return a list with the index of the likeliest date column, or an empty list if none fits.

    An InputError is raised if the choice is in doubt.
    """
    scores = {
        index: _date_score(table, index)
        for index in range(len(table.names))
        if index != time_column
    }
    best = [index for index, score in scores.items() if score and score == max(scores.values())]
    distinct = {table.columns[index] for index in best}
    if len(distinct) > 1 or any(2 * len(set(each)) > len(each) + 1 for each in distinct):
        names = " or ".join(quote(table.names[index]) for index in best)
        raise InputError(f"the dates could be in {names}; say which, or none", "date_column")
    return best[:1]


def _date_score(table: DataTable, index: int) -> int:
    """Return how strongly a column looks like the dates of the rows, from 0 to 3.

    The score is 3 for dates under a name such as "date", 2 for other dates, and 1 for days that are
    named or numbered.
    """
    texts = [x for x in map(cells.normalize, set(table.columns[index])) if not cells.is_missing(x)]
    words, few = set(words_of(table.names[index])), 2 * len(texts) <= len(table.lines) + 1
    if not texts or words & {"birth", "dob", "born"} or (len(texts) > 5000 and not few):
        return 0
    dates = [
        text
        for text in texts
        if _WITHOUT_YEAR.fullmatch(text)
        or any(cells.day_number(text, order) for order in ("day", "month"))
    ]
    named = bool(words & _DATE_HEADINGS)
    if len(dates) >= 0.9 * len(texts) and (few or not dates[0].isdecimal()):
        return 2 + named
    shape = _DAY_LABEL if named and "time" not in words else WEEKDAY
    return int(few and all(map(shape.fullmatch, texts)))


def day_numbers(
    reader: ColumnReader, stamps: RowTimestamps, order: cells.DateOrder | None
) -> tuple[Floats, str]:
    """Return the number of each timestamp's day, and an example of an ambiguous date or "".

    A date is ambiguous if either the day or the month may come first. Ambiguous dates and names
    such as Monday are numbered 2, 4, 6 … as they appear, so they only tell days apart. Without
    dates, every number is 0. A row that lacks a valid date while others have one gets −1, and is
    recorded as left out.
    """
    texts = list(dict.fromkeys(stamp.date for _, stamp in stamps))
    if texts == [""] or not texts:
        return np.zeros(len(stamps)), ""
    orders: tuple[cells.DateOrder, ...] = (order,) if order else ("day", "month")
    readings = [{text: cells.day_number(text, each) for text in texts} for each in orders]
    valid_counts = [sum(map(bool, reading.values())) for reading in readings]
    best = readings[valid_counts.index(max(valid_counts))]
    differ = [text for text in texts if readings[0][text] != readings[-1][text]]
    is_ambiguous = differ and valid_counts[0] == valid_counts[-1] and len(texts) > 1
    if is_ambiguous and any(bool(readings[0][x]) != bool(readings[-1][x]) for x in differ):
        raise InputError(
            f"some dates have the day first and some the month, as in {quote(differ[0])}", "dates"
        )
    if differ and not (is_ambiguous or order or len(texts) == 1):
        first = orders[valid_counts.index(max(valid_counts))]
        reader.notes.append(f"The dates are all valid only with the {first} first.")
    if short := next((text for text in texts if re.fullmatch("[0-9]{6}", text) and best[text]), ""):
        reader.notes.append(f"{quote(short)} was read as year, month and day.")
    if 2 * max(valid_counts) < len(texts):  # names of days, such as Monday or 1
        best = {
            text: 2 * index
            for index, text in enumerate(texts, start=1)
            if text not in ("", "?") and not cells.is_missing(text)
        }
    elif is_ambiguous:
        best = {text: 2 * index for index, text in enumerate(texts, start=1) if best[text]}
    days = np.array([best.get(stamp.date) or -1 for _, stamp in stamps], float)
    for row in np.flatnonzero(days < 0).tolist():
        reader.leave_out(stamps[row][0], "no valid date")
    return days, differ[0] if is_ambiguous else ""
