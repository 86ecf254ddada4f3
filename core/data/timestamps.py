"""A column of timestamps, read as the gaps between arrivals. A night is no gap."""

import re
from dataclasses import dataclass

import numpy as np

from ..model import Floats, InputError
from ..model.errors import in_field, quoted
from ..model.formatting import counted
from . import cells
from .cells import DAY, Stamp
from .measurements import Measurements, Reader
from .rates import rates_over_time
from .sheet import Sheet

_DATE_NAMES = re.compile(r"dat[eau]|day|fecha|jour|tag\b|dia\b")
_EPOCH = 1e8
"""A bare number of seconds from here on counts from 1970."""


@dataclass(frozen=True)
class DateOptions:
    column: str | int | None = None
    order: cells.Order | None = None
    keep_nights: bool = False
    hours: tuple[float, float] | None = None
    """The seconds of the day between which arrivals count."""


def read_hours(typed: object) -> tuple[float, float]:
    """As 9-12 or 9:30-12:15; 22-2 runs past midnight."""
    ends = re.fullmatch(
        r"(\d\d?)(?::([0-5]\d))? ?(?:-|–|to) ?(\d\d?)(?::([0-5]\d))?", str(typed).strip()
    )
    first, last = (3600 * int(ends[i]) + 60 * int(ends[i + 1] or 0) if ends else 0 for i in (1, 3))
    if first % DAY == last % DAY or max(first, last) > DAY:
        raise InputError(f"{quoted(typed)} must be a part of the day, as in 9-12 or 9:30-12:15")
    return first, last


def read_timestamps(
    sheet: Sheet, place: int, unit: str | None, mark: cells.Mark | None, dates: DateOptions
) -> Measurements:
    """`unit` is that of bare numbers and of the result; by default seconds."""
    reader = Reader(sheet, place)
    mark = cells.decimal_mark(reader.texts.values(), mark, sheet.separator)
    if not (unit := unit or reader.unit_in_name()):
        _refuse_day_numbers(reader, mark)
        unit = "s"
        bare = any(text.replace(mark, "").isdecimal() for text in reader.texts.values())
        reader.notes += ["Bare numbers were read as seconds."] * bare

    def read(text: str) -> Stamp | None:
        if (number := cells.read_number(text, mark)) is None:
            return cells.read_stamp(text)
        seconds = cells.in_unit(number[0], number[1] or unit, "s")
        return Stamp("", seconds, 0, False) if 0 <= seconds < 1e15 else None

    stamps = _with_dates(reader, list(reader.rows(read)), place, dates)
    days, open_order = _day_numbers(reader, stamps, dates.order)
    seconds = np.array([stamp.seconds or 0 for _, stamp in stamps])[days >= 0]
    zones, days = np.array([stamp.zone for _, stamp in stamps])[days >= 0], days[days >= 0]
    reader.require(seconds)
    dated = bool(days.any() or seconds.min() > _EPOCH)
    by_clock = dated or float(seconds.max()) <= DAY
    local = (days - days.min()) * DAY + seconds
    start = _start_of_day(local % DAY) if by_clock else 0
    if start and not dated:
        local += DAY * (local < start)
        reader.notes.append("The times were taken to run past midnight.")
    if dates.hours:
        local, zones, start = _within(reader, local, zones, dates.hours, by_clock)
    shifts = np.floor((local - start) / DAY) * dated
    count = len(np.unique(shifts))
    whole = dates.keep_nights or (count >= 5 and len(local) < 3 * count) or not seconds.any()
    whole &= not dates.hours
    if open_order and (whole or start):
        raise InputError(
            f"in {quoted(open_order)} either the day or the month may come first; say which",
            "dates",
        )
    if open_order:
        reader.notes.append(
            f"In {quoted(open_order)} the day or the month may come first; within a day it makes "
            "no difference."
        )
    order = np.argsort(local - zones, kind="stable")
    if np.any(np.diff(local - zones)[np.diff(shifts) == 0] < 0):
        doubt = "" if dated else " If they are of several days, give each row its date."
        reader.notes.append(f"The rows were not in order of time, and were sorted.{doubt}")
    shifts = shifts[order] * (not whole)
    gaps = np.diff((local - zones)[order]).round(6 if dated else 9)[np.diff(shifts) == 0]
    if count > 1:
        nights = (
            "the gaps between them count"
            if whole
            else (
                f"the {counted(count - 1, 'gap')} between them {'is' if count == 2 else 'are'} "
                "left out"
            )
        )
        reader.notes.append(f"There are {count:,} days; {nights}.")
    reader.require(gaps)
    if not gaps.any():
        raise InputError(f"all times in {quoted(reader.name)} are the same", "column")
    if equal := int(np.count_nonzero(gaps == 0)):
        reader.notes.append(f"Equal timestamps give {counted(equal, 'gap')} of 0, which count too.")
    scale = cells.in_unit(1, "s", unit)
    rates, warnings = rates_over_time(
        local[order], shifts, start, by_clock and not (whole and count > 1), scale
    )
    return Measurements(
        reader.name, gaps * scale, unit, reader.left_out, tuple(reader.notes), warnings, True, rates
    )


def looks_like_timestamps(sheet: Sheet, place: int) -> bool:
    """By its first cells: dates, clock times of an hour and more, or numbers that keep rising."""
    texts = [
        text for text in map(cells.tidy, sheet.columns[place][:300]) if not cells.is_missing(text)
    ]
    stamps = [(text, stamp) for text in texts if (stamp := cells.read_stamp(text))]
    if 2 * len(stamps) > len(texts):
        late = [
            s.is_clearly_time or (x.count(":") > 1 and (s.seconds or 0) >= 3600) for x, s in stamps
        ]
        if 2 * sum(late) > len(late):
            return True
    read = (cells.read_number(text.replace(",", "."), ".") for text in texts)
    numbers = [s.seconds or 0 for _, s in stamps] or [each[0] for each in read if each]
    return len(set(numbers)) >= 8 and bool(np.mean(np.diff(numbers) >= 0) > 0.95)


def _with_dates(
    reader: Reader, stamps: list[tuple[int, Stamp]], own: int, dates: DateOptions
) -> list[tuple[int, Stamp]]:
    """Times alone get their dates from another column, if there is one."""
    sheet = reader.sheet
    if dates.column is not None:
        with in_field("date_column"):
            place = sheet.place_of(dates.column)
    elif any(stamp.date or (stamp.seconds or 0) > _EPOCH for _, stamp in stamps):
        return stamps
    else:
        found = [
            place
            for place in range(len(sheet.names))
            if place != own and _holds_dates(sheet, place)
        ]
        named = [
            place for place in found if _DATE_NAMES.search(sheet.names[place].lower())
        ] or found
        if len({sheet.columns[place] for place in named}) > 1:
            names = " or ".join(quoted(sheet.names[place]) for place in named)
            raise InputError(f"the dates could be in {names}; say which", "date_column")
        if not named:
            return stamps
        place = named[0]
    reader.notes.append(f"The dates are those of {quoted(sheet.names[place])}.")
    known = {cell: _date_in(cell) for cell in set(sheet.columns[place])}
    dated, last = [], "?"
    for row, stamp in stamps:
        last = known[sheet.columns[place][row]] or last  # a date may be written once for its rows
        dated.append((row, Stamp(last, *stamp[1:])))
    return dated


def _within(
    reader: Reader, local: Floats, zones: Floats, hours: tuple[float, float], by_clock: bool
) -> tuple[Floats, Floats, float]:
    """The times in those hours, and a start of the day that lies outside them."""
    if not by_clock:
        raise InputError(f"{quoted(reader.name)} has no times of the day", "hours")
    first, last = hours
    inside = (local - first) % DAY < (last - first) % DAY
    if np.count_nonzero(inside) < 3:
        raise InputError("fewer than three arrivals are in these hours", "hours")
    reader.notes.append(f"{np.count_nonzero(~inside):,} arrivals are outside the chosen hours.")
    return local[inside], zones[inside], first if first > last else 0


def _refuse_day_numbers(reader: Reader, mark: cells.Mark) -> None:
    """A spreadsheet's dates are days from 1900, such as 46000.29; so could seconds of a day be."""
    texts = [text for text in reader.texts.values() if not cells.is_missing(text)]
    shape = re.compile(rf"[2-6][0-9]{{4}}{re.escape(mark)}[0-9]{{4,}}")
    days = [int(text[:5]) for text in texts if shape.fullmatch(text)]
    if 2 * len(days) > len(texts) and max(days) - min(days) < 1000:
        reason = (
            f"numbers such as {quoted(texts[0])} may be a spreadsheet's days, or seconds; say "
            "day or s"
        )
        raise InputError(reason, "unit")


def _date_in(cell: str) -> str:
    text = cells.tidy(cell)
    stamp = cells.read_stamp(text)
    return (stamp and stamp.date) or text


def _holds_dates(sheet: Sheet, place: int) -> bool:
    """Dates, or under a name that says so, anything that tells days apart."""
    texts = [
        text for text in map(cells.tidy, set(sheet.columns[place])) if not cells.is_missing(text)
    ]
    few = 2 * len(texts) <= len(sheet.lines) + 1
    if not texts or (len(texts) > 5000 and not few):
        return False
    if (
        _DATE_NAMES.search(sheet.names[place].lower())
        and few
        and not any(":" in x and not cells.read_stamp(x) for x in texts)
    ):
        return not any((stamp := cells.read_stamp(x)) and stamp.seconds for x in texts)
    dates = [x for x in texts if any(cells.day_number(x, order) for order in ("day", "month"))]
    return len(dates) >= 0.9 * len(texts) and (few or not dates[0].isdecimal())


def _day_numbers(
    reader: Reader, stamps: list[tuple[int, Stamp]], order: cells.Order | None
) -> tuple[Floats, str]:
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


def _start_of_day(seconds: Floats) -> float:
    """Midnight; or for a business that is busy then, the middle of the hours when it is shut."""
    times = np.unique(seconds)
    gaps, over_midnight = np.diff(times), times[0] + DAY - times[-1]
    if len(times) < 10 or gaps.max() < max(4 * 3600, 10 * over_midnight):
        return 0
    return float(times[np.argmax(gaps)] + gaps.max() / 2)
