"""Reading a column of timestamps as interarrival times. Nights are left out by default."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..base.errors import InputError, quote
from ..base.formatting import plural
from ..model import Floats
from . import cells
from .cells import DAY, Timestamp
from .data_table import DataTable
from .dates import MIN_UNIX_TIME, WEEKDAY, RowTimestamps, day_numbers, with_dates
from .measurements import MISSING, ColumnReader, Measurements
from .options import ColumnOptions
from .rates import rates_over_time


@dataclass(frozen=True)
class _Arrivals:
    """The arrival times of a column, in the order of its rows."""

    local: Floats
    """The local times, in seconds from the first day's midnight."""
    zones: Floats
    """The seconds by which each time's zone is ahead of UTC."""
    start: float
    """The second after midnight at which a business day starts."""
    dated: bool
    """Whether the times have dates, or are Unix times."""
    by_clock: bool
    """Whether the times are times of day, and not a stopwatch's."""
    has_times: bool
    """Whether there are times, and not only dates."""
    ambiguous_date: str
    """A date in which either the day or the month may come first, or "" if there is none."""

    @property
    def days(self) -> Floats:
        """The number of each arrival's business day; all 0 if there are no dates."""
        return np.floor((self.local - self.start) / DAY) * self.dated


def read_timestamps(table: DataTable, index: int, options: ColumnOptions) -> Measurements:
    """Read the column at `index` as timestamps, and return the interarrival times.

    The rows are sorted by time, and interarrival times of 0 are kept. The times are in seconds
    unless the options or the column's name give a unit.
    """
    reader = ColumnReader(table, index, options.layout)
    stamps, unit = _read_cells(reader, options)
    arrivals = _to_arrivals(reader, with_dates(reader, stamps, index, options.date_column), options)
    includes_nights = _includes_nights(reader, arrivals, options)
    times, days = arrivals.local - arrivals.zones, arrivals.days
    several_days = bool(np.ptp(days))
    if np.any(np.diff(times)[np.diff(days) == 0] < 0):
        reader.notes.append("The rows were not in order of time, and were sorted.")
    if several_days:
        reader.notes.append(_days_note(len(np.unique(days)), includes_nights))
    order = np.argsort(times, kind="stable")
    periods = np.zeros(len(days)) if includes_nights else days[order]
    interarrivals = np.diff(times[order]).round(6 if arrivals.dated else 9)[np.diff(periods) == 0]
    reader.require_two(interarrivals)
    if not interarrivals.any():
        raise InputError(f"all times in {quote(reader.name)} are the same", "column")
    if equal := int(np.count_nonzero(interarrivals == 0)):
        zeros = plural(equal, "interarrival time")
        reader.notes.append(f"Equal timestamps give {zeros} of 0. Zeros are kept.")
    scale = cells.in_unit(1, "s", unit)
    by_clock = arrivals.by_clock and not (includes_nights and several_days)
    rates, rate_warnings = rates_over_time(
        arrivals.local[order], periods, arrivals.start, by_clock, scale
    )
    warnings = (
        *rate_warnings,
        *_timestamp_warnings(reader, arrivals),
        *reader.unreadable_warnings(),
    )
    return Measurements(
        reader.name,
        interarrivals * scale,
        unit,
        reader.left_out,
        tuple(reader.notes),
        warnings,
        True,
        rates,
    )


def _read_cells(reader: ColumnReader, options: ColumnOptions) -> tuple[RowTimestamps, str]:
    """Return the timestamp of each readable row, and the time unit of the result.

    An InputError is raised if the clock layout or the unit of bare numbers is in doubt.
    """
    mark = cells.decimal_mark(reader.texts.values(), options.mark, reader.table.separator)
    if not reader.layout:
        _refuse_ambiguous_clock(reader)
    if not (unit := options.unit or reader.unit):
        _refuse_other_numbers(reader, mark)
        unit = "s"
        if any(text.replace(mark, "").isdecimal() for text in reader.texts.values()):
            reader.notes.append("Bare numbers were read as seconds.")

    def read(text: str) -> Timestamp | None:
        if (number := cells.read_number(text, mark)) is None:
            return (
                Timestamp(text, None, 0, True)
                if WEEKDAY.fullmatch(text)
                else cells.parse_timestamp(text)
            )
        seconds = cells.in_unit(number[0], number[1] or reader.unit or unit, "s")
        return Timestamp("", seconds, 0, False) if 0 <= seconds < 1e15 else None

    return list(reader.rows(read)), unit


def _to_arrivals(reader: ColumnReader, stamps: RowTimestamps, options: ColumnOptions) -> _Arrivals:
    """Put the timestamps on one time axis, and keep those in the chosen hours."""
    days, ambiguous_date = day_numbers(reader, stamps, options.order)
    seconds = np.array([stamp.seconds or 0 for _, stamp in stamps])[days >= 0]
    zones, days = np.array([stamp.zone for _, stamp in stamps])[days >= 0], days[days >= 0]
    reader.require_two(seconds)
    dated = bool(days.any() or seconds.min() > MIN_UNIX_TIME)
    by_clock = dated or float(seconds.max()) <= DAY
    local = (days - days.min()) * DAY + seconds
    start = _start_of_day(local % DAY) if by_clock else 0
    if start and not dated:
        local += DAY * (local < start)
        reader.notes.append("The times were taken to run past midnight.")
    if options.hours:
        local, zones, start = _select_hours(reader, local, zones, options.hours, by_clock)
    return _Arrivals(local, zones, start, dated, by_clock, bool(seconds.any()), ambiguous_date)


def _includes_nights(reader: ColumnReader, arrivals: _Arrivals, options: ColumnOptions) -> bool:
    """Return whether the time from one day's last arrival to the next day's first counts.

    It counts on request, where arrivals are so rare that days mean nothing, and where there are
    only dates, but never if `hours` are chosen. An ambiguous date raises an InputError if it
    affects the result, and otherwise adds a note.
    """
    days, date = len(np.unique(arrivals.days)), arrivals.ambiguous_date
    sparse = (days >= 5 and len(arrivals.local) < 3 * days) or not arrivals.has_times
    count = (options.keep_nights or sparse) and not options.hours
    if date and (count or arrivals.start):
        reason = f"in {quote(date)} either the day or the month may come first; say which"
        raise InputError(reason, "dates")
    if date:
        reader.notes.append(
            f"In {quote(date)} the day or the month may come first; within a day it makes no "
            "difference."
        )
    return count


def _days_note(days: int, includes_nights: bool) -> str:
    """Return the note that says whether the times between days count."""
    if includes_nights:
        return f"There are {days:,} days; the times between days count as interarrival times."
    verb = "is" if days == 2 else "are"
    breaks = plural(days - 1, "break")
    return f"There are {days:,} days; the {breaks} between them {verb} left out."


def _timestamp_warnings(reader: ColumnReader, arrivals: _Arrivals) -> Iterator[str]:
    """Yield a warning for each sign that the measured arrival rate is too high or too low."""
    if not arrivals.dated and (restarts := _count_restarts(arrivals.local)):
        yield (
            f"The times start again {plural(restarts, 'time')}, and were merged into one day. If "
            "they come from several days, the rate is too high: give each row its date."
        )
    if 20 * (unknown := len(reader.left_out.get(MISSING, ()))) > len(arrivals.local):
        yield f"{unknown:,} rows have no time. If they are arrivals, the rate is too low."


def looks_like_timestamps(table: DataTable, index: int) -> bool:
    """Return whether a column's first cells are clearly timestamps, or are mostly in order."""
    texts = [
        text
        for text in map(cells.normalize, table.columns[index][:300])
        if not cells.is_missing(text)
    ]
    stamps = list(filter(None, map(cells.parse_timestamp, texts)))
    if 2 * sum(stamp.is_clearly_time for stamp in stamps) > len(texts):
        return True
    read = filter(None, (cells.read_number(text.replace(",", "."), ".") for text in texts))
    numbers = [stamp.seconds or 0 for stamp in stamps] or [number for number, _ in read]
    steps = np.diff(numbers)
    if len(set(numbers)) < (5 if stamps else 8):
        return False
    return bool(np.mean(steps >= 0) > 0.85 or (stamps and np.mean(steps <= 0) > 0.85))


def _select_hours(
    reader: ColumnReader, local: Floats, zones: Floats, hours: tuple[float, float], by_clock: bool
) -> tuple[Floats, Floats, float]:
    """Return the times and UTC offsets within `hours`, and the second at which a day starts.

    That second is 0, or the first of the hours if they run past midnight. An InputError is raised
    if the times are not times of day, or if fewer than three remain.
    """
    if not by_clock:
        raise InputError(f"{quote(reader.name)} has no times of day", "hours")
    first, last = hours
    inside = (local - first) % DAY < (last - first) % DAY
    if np.count_nonzero(inside) < 3:
        raise InputError("fewer than three arrivals are in these hours", "hours")
    reader.notes.append(f"{np.count_nonzero(~inside):,} arrivals are outside the chosen hours.")
    return local[inside], zones[inside], first if first > last else 0


def _count_restarts(times: Floats) -> int:
    """Return how often rising times fall back by over a third of their span; 0 if unordered."""
    steps = np.diff(times)
    return int(np.sum(steps < -np.ptp(times) / 3)) if np.mean(steps >= 0) > 0.8 else 0


def _refuse_ambiguous_clock(reader: ColumnReader) -> None:
    """Raise an InputError if times such as 1:35 could be minutes and seconds.

    They are taken as times of day if every number before the colon is from 3 to 24.
    """
    shape = re.compile(r"([0-9]{1,4}):[0-9]{2}([.,][0-9]+)?")
    matches = [match for match in map(shape.fullmatch, reader.texts.values()) if match]
    firsts = [int(match[1]) for match in matches]
    if 3 * len(matches) > len(reader.texts) and (max(firsts) > 24 or min(firsts) < 3):
        reason = f"{quote(matches[0][0])} could be from a clock or a stopwatch; say h:mm or m:ss"
        raise InputError(reason, "clock")


def _refuse_other_numbers(reader: ColumnReader, mark: cells.DecimalMark) -> None:
    """Raise an InputError if bare numbers look like something other than seconds.

    They may be clock times without a colon, milliseconds, or a spreadsheet's day numbers.
    """
    texts = [text for text in reader.texts.values() if not cells.is_missing(text)]
    sixties = re.compile(r"[0-9]{1,2}([0-5][0-9]){1,2}|[0-9]{1,2}([.,][0-5][0-9]?)?")
    if sum(len(text) > 2 for text in texts) >= 15 and all(map(sixties.fullmatch, texts)):
        reason = (
            f"numbers such as {quote(texts[0])} look like clock times; say h:mm or h:mm:ss, or "
            "give their unit"
        )
        raise InputError(reason, "clock")
    if any(re.fullmatch("[0-9]{12,}", text) for text in texts):
        raise InputError(
            f"{quote(max(texts, key=len))} is too large for seconds; say ms or µs", "unit"
        )
    shape = re.compile(rf"([2-6][0-9]{{4}}|0){re.escape(mark)}[0-9]{{4,}}")
    days = [int(text.partition(mark)[0]) for text in texts if shape.fullmatch(text)]
    if 2 * len(days) > len(texts) and max(days) - min(days) < 1000:
        reason = (
            f"numbers such as {quote(texts[0])} may be a spreadsheet's days, or seconds; say "
            "day or s"
        )
        raise InputError(reason, "unit")


def _start_of_day(seconds: Floats) -> float:
    """Return the second after midnight at which a business day starts.

    That is 0 or, for a business that is busy at midnight, the middle of its closed hours.
    """
    times = np.unique(seconds)
    intervals, over_midnight = np.diff(times), times[0] + DAY - times[-1]
    if len(times) < 10 or intervals.max() < max(4 * 3600, 10 * over_midnight):
        return 0
    return float(times[np.argmax(intervals)] + intervals.max() / 2)
