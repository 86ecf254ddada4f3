"""A column of timestamps, read as the gaps between arrivals. A night is no gap."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..base.errors import InputError, quoted
from ..base.formatting import counted
from ..model import Floats
from . import cells
from .cells import DAY, Stamp
from .data_table import DataTable
from .dates import EPOCH, WEEKDAY, Stamps, day_numbers, with_dates
from .measurements import MISSING, Measurements, Reader
from .options import ColumnOptions
from .rates import rates_over_time


@dataclass(frozen=True)
class _Arrivals:
    """In the order of the rows. `local` is in seconds from the first day's midnight, and each of
    the `zones` is so many seconds ahead. A day of business starts at the second `start`.
    """

    local: Floats
    zones: Floats
    start: float
    dated: bool
    by_clock: bool
    """Whether they are times of the day, and not a stopwatch's."""
    has_times: bool
    """False for dates alone."""
    open_order: str
    """A date in which the day or the month may come first."""

    @property
    def days(self) -> Floats:
        return np.floor((self.local - self.start) / DAY) * self.dated


def read_timestamps(sheet: DataTable, place: int, options: ColumnOptions) -> Measurements:
    """Without a unit they are in seconds."""
    reader = Reader(sheet, place, options.layout)
    stamps, unit = _stamps(reader, options)
    arrivals = _arrivals(reader, with_dates(reader, stamps, place, options.date_column), options)
    nights_count = _nights_count(reader, arrivals, options)
    times, days = arrivals.local - arrivals.zones, arrivals.days
    several_days = bool(np.ptp(days))
    if np.any(np.diff(times)[np.diff(days) == 0] < 0):
        reader.notes.append("The rows were not in order of time, and were sorted.")
    if several_days:
        reader.notes.append(_days_note(len(np.unique(days)), nights_count))
    order = np.argsort(times, kind="stable")
    shifts = np.zeros(len(days)) if nights_count else days[order]
    gaps = np.diff(times[order]).round(6 if arrivals.dated else 9)[np.diff(shifts) == 0]
    reader.require(gaps)
    if not gaps.any():
        raise InputError(f"all times in {quoted(reader.name)} are the same", "column")
    if equal := int(np.count_nonzero(gaps == 0)):
        reader.notes.append(f"Equal timestamps give {counted(equal, 'gap')} of 0, which count too.")
    scale = cells.in_unit(1, "s", unit)
    by_clock = arrivals.by_clock and not (nights_count and several_days)
    rates, uneven = rates_over_time(arrivals.local[order], shifts, arrivals.start, by_clock, scale)
    warnings = (*uneven, *_doubts(reader, arrivals), *reader.doubts())
    return Measurements(
        reader.name, gaps * scale, unit, reader.left_out, tuple(reader.notes), warnings, True, rates
    )


def _stamps(reader: Reader, options: ColumnOptions) -> tuple[Stamps, str]:
    """Each row's, and the unit of the result."""
    mark = cells.decimal_mark(reader.texts.values(), options.mark, reader.sheet.separator)
    if not reader.layout:
        _refuse_stopwatch(reader)
    if not (unit := options.unit or reader.unit):
        _refuse_other_numbers(reader, mark)
        unit = "s"
        if any(text.replace(mark, "").isdecimal() for text in reader.texts.values()):
            reader.notes.append("Bare numbers were read as seconds.")

    def read(text: str) -> Stamp | None:
        if (number := cells.read_number(text, mark)) is None:
            return Stamp(text, None, 0, True) if WEEKDAY.fullmatch(text) else cells.read_stamp(text)
        seconds = cells.in_unit(number[0], number[1] or reader.unit or unit, "s")
        return Stamp("", seconds, 0, False) if 0 <= seconds < 1e15 else None

    return list(reader.rows(read)), unit


def _arrivals(reader: Reader, stamps: Stamps, options: ColumnOptions) -> _Arrivals:
    days, open_order = day_numbers(reader, stamps, options.order)
    seconds = np.array([stamp.seconds or 0 for _, stamp in stamps])[days >= 0]
    zones, days = np.array([stamp.zone for _, stamp in stamps])[days >= 0], days[days >= 0]
    reader.require(seconds)
    dated = bool(days.any() or seconds.min() > EPOCH)
    by_clock = dated or float(seconds.max()) <= DAY
    local = (days - days.min()) * DAY + seconds
    start = _start_of_day(local % DAY) if by_clock else 0
    if start and not dated:
        local += DAY * (local < start)
        reader.notes.append("The times were taken to run past midnight.")
    if options.hours:
        local, zones, start = _within(reader, local, zones, options.hours, by_clock)
    return _Arrivals(local, zones, start, dated, by_clock, bool(seconds.any()), open_order)


def _nights_count(reader: Reader, arrivals: _Arrivals, options: ColumnOptions) -> bool:
    """They do on request, and where arrivals are so rare that days mean nothing."""
    days, date = len(np.unique(arrivals.days)), arrivals.open_order
    sparse = (days >= 5 and len(arrivals.local) < 3 * days) or not arrivals.has_times
    count = (options.keep_nights or sparse) and not options.hours
    if date and (count or arrivals.start):
        reason = f"in {quoted(date)} either the day or the month may come first; say which"
        raise InputError(reason, "dates")
    if date:
        reader.notes.append(
            f"In {quoted(date)} the day or the month may come first; within a day it makes no "
            "difference."
        )
    return count


def _days_note(days: int, nights_count: bool) -> str:
    if nights_count:
        return f"There are {days:,} days; the gaps between them count."
    verb = "is" if days == 2 else "are"
    return f"There are {days:,} days; the {counted(days - 1, 'gap')} between them {verb} left out."


def _doubts(reader: Reader, arrivals: _Arrivals) -> Iterator[str]:
    if not arrivals.dated and (restarts := _restarts(arrivals.local)):
        yield (
            f"The times start again {counted(restarts, 'time')}, and were merged as one day's. If "
            "they are of several days, the rate is too high: give each row its date."
        )
    if 20 * (unknown := len(reader.left_out.get(MISSING, ()))) > len(arrivals.local):
        yield f"{unknown:,} rows have no time. If they are arrivals, the rate is too low."


def looks_like_timestamps(sheet: DataTable, place: int) -> bool:
    """By its first cells: dates, or times that keep rising."""
    texts = [
        text for text in map(cells.tidy, sheet.columns[place][:300]) if not cells.is_missing(text)
    ]
    stamps = list(filter(None, map(cells.read_stamp, texts)))
    if 2 * sum(stamp.is_clearly_time for stamp in stamps) > len(texts):
        return True
    read = filter(None, (cells.read_number(text.replace(",", "."), ".") for text in texts))
    numbers = [stamp.seconds or 0 for stamp in stamps] or [number for number, _ in read]
    steps = np.diff(numbers)
    if len(set(numbers)) < (5 if stamps else 8):
        return False
    return bool(np.mean(steps >= 0) > 0.85 or (stamps and np.mean(steps <= 0) > 0.85))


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


def _restarts(times: Floats) -> int:
    """How often they fall back by much of their whole span; 0 for rows in no order."""
    steps = np.diff(times)
    return int(np.sum(steps < -np.ptp(times) / 3)) if np.mean(steps >= 0) > 0.8 else 0


def _refuse_stopwatch(reader: Reader) -> None:
    """7:02 is a time of the day, unless the first part starts near 0 or passes 24."""
    shape = re.compile(r"([0-9]{1,4}):[0-9]{2}([.,][0-9]+)?")
    found = [match for match in map(shape.fullmatch, reader.texts.values()) if match]
    firsts = [int(match[1]) for match in found]
    if 3 * len(found) > len(reader.texts) and (max(firsts) > 24 or min(firsts) < 3):
        reason = f"{quoted(found[0][0])} could be of a clock or a stopwatch; say h:mm or m:ss"
        raise InputError(reason, "clock")


def _refuse_other_numbers(reader: Reader, mark: cells.Mark) -> None:
    """Bare numbers are seconds, unless they look like something else."""
    texts = [text for text in reader.texts.values() if not cells.is_missing(text)]
    sixties = re.compile(r"[0-9]{1,2}([0-5][0-9]){1,2}|[0-9]{1,2}([.,][0-5][0-9]?)?")
    if sum(len(text) > 2 for text in texts) >= 15 and all(map(sixties.fullmatch, texts)):
        reason = (
            f"numbers such as {quoted(texts[0])} look like clock times; say h:mm or h:mm:ss, or "
            "give their unit"
        )
        raise InputError(reason, "clock")
    if any(re.fullmatch("[0-9]{12,}", text) for text in texts):
        raise InputError(
            f"{quoted(max(texts, key=len))} is too large for seconds; say ms or µs", "unit"
        )
    shape = re.compile(rf"([2-6][0-9]{{4}}|0){re.escape(mark)}[0-9]{{4,}}")
    days = [int(text.partition(mark)[0]) for text in texts if shape.fullmatch(text)]
    if 2 * len(days) > len(texts) and max(days) - min(days) < 1000:
        reason = (
            f"numbers such as {quoted(texts[0])} may be a spreadsheet's days, or seconds; say "
            "day or s"
        )
        raise InputError(reason, "unit")


def _start_of_day(seconds: Floats) -> float:
    """Midnight; or for a business that is busy then, the middle of the hours when it is shut."""
    times = np.unique(seconds)
    gaps, over_midnight = np.diff(times), times[0] + DAY - times[-1]
    if len(times) < 10 or gaps.max() < max(4 * 3600, 10 * over_midnight):
        return 0
    return float(times[np.argmax(gaps)] + gaps.max() / 2)
