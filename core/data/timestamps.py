"""A column of timestamps, read as the gaps between arrivals. A night is no gap."""

import re
from dataclasses import dataclass

import numpy as np

from ..model import Floats, InputError
from ..model.errors import quoted
from ..model.formatting import counted
from . import cells
from .cells import DAY, Stamp
from .dates import EPOCH, WEEKDAY, day_numbers, with_dates
from .measurements import MISSING, Measurements, Reader
from .rates import rates_over_time
from .sheet import Sheet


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
    sheet: Sheet,
    place: int,
    unit: str | None,
    mark: cells.Mark | None,
    clock: str | None,
    dates: DateOptions,
) -> Measurements:
    """`unit` is as for durations, but by default seconds."""
    reader = Reader(sheet, place, clock)
    mark = cells.decimal_mark(reader.texts.values(), mark, sheet.separator)
    if not reader.layout:
        _refuse_stopwatch(reader)
    if not (unit := unit or reader.unit):
        _refuse_other_numbers(reader, mark)
        unit = "s"
        bare = any(text.replace(mark, "").isdecimal() for text in reader.texts.values())
        reader.notes += ["Bare numbers were read as seconds."] * bare

    def read(text: str) -> Stamp | None:
        if (number := cells.read_number(text, mark)) is None:
            return Stamp(text, None, 0, True) if WEEKDAY.fullmatch(text) else cells.read_stamp(text)
        seconds = cells.in_unit(number[0], number[1] or reader.unit or unit, "s")
        return Stamp("", seconds, 0, False) if 0 <= seconds < 1e15 else None

    stamps = with_dates(reader, list(reader.rows(read)), place, dates.column)
    days, open_order = day_numbers(reader, stamps, dates.order)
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
        reader.notes.append("The rows were not in order of time, and were sorted.")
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
    if not dated and (runs := _rising_runs(local)) > 1:
        warnings += (
            f"The times start again {counted(runs - 1, 'time')}, and were merged as one day's. If "
            "they are of several days, the rate is too high: give each row its date.",
        )
    if 20 * (unknown := len(reader.left_out.get(MISSING, ()))) > len(local):
        warnings += (f"{unknown:,} rows have no time. If they are arrivals, the rate is too low.",)
    warnings += reader.doubts()
    return Measurements(
        reader.name, gaps * scale, unit, reader.left_out, tuple(reader.notes), warnings, True, rates
    )


def looks_like_timestamps(sheet: Sheet, place: int) -> bool:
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


def _rising_runs(times: Floats) -> int:
    """How many stretches go through much of the whole span; 1 for rows in no order."""
    steps = np.diff(times)
    return 1 + int(np.sum(steps < -np.ptp(times) / 3)) * bool(np.mean(steps >= 0) > 0.8)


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
