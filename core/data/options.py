"""How to read a column, validated once."""

import re
from dataclasses import dataclass

from ..base.errors import InputError, in_field, quoted, read_word
from ..base.units import read_time_unit
from .cells import DAY, Mark, Order
from .headings import Layout, read_layout

_MARKS: dict[str, Mark] = {".": ".", "point": ".", ",": ",", "comma": ","}
_ORDERS: dict[str, Order] = {"day-first": "day", "month-first": "month"}


@dataclass(frozen=True)
class ColumnOptions:
    """What is None is found from the table."""

    timestamps: bool = False
    unit: str | None = None
    """Of the result, and of bare numbers unless the column's name has one."""
    mark: Mark | None = None
    layout: Layout | None = None
    order: Order | None = None
    date_column: str | int | None = None
    keep_nights: bool = False
    hours: tuple[float, float] | None = None
    """The seconds of the day between which arrivals count."""

    @classmethod
    def read(
        cls,
        *,
        timestamps: bool = False,
        unit: str | None = None,
        decimal: str | None = None,
        clock: str | None = None,
        dates: str | None = None,
        date_column: str | int | None = None,
        keep_nights: bool = False,
        hours: str | None = None,
    ) -> "ColumnOptions":
        with in_field("unit"):
            unit = read_time_unit(unit) if unit else None
        with in_field("dates"):
            order = _ORDERS[read_word(dates, _ORDERS)] if dates else None
        with in_field("hours"):
            if hours and not timestamps:
                raise InputError("this is for timestamps, and the column is read as durations")
            span = _read_hours(hours) if hours else None
        layout = read_layout(clock) if clock else None
        return cls(
            timestamps, unit, read_mark(decimal), layout, order, date_column, keep_nights, span
        )


def read_mark(decimal: str | None) -> Mark | None:
    with in_field("decimal"):
        return _MARKS[read_word(decimal, _MARKS)] if decimal else None


def _read_hours(typed: object) -> tuple[float, float]:
    """As 9-12 or 9:30-12:15; 22-2 runs past midnight."""
    ends = re.fullmatch(
        r"(\d\d?)(?::([0-5]\d))? ?(?:-|–|to) ?(\d\d?)(?::([0-5]\d))?", str(typed).strip()
    )
    first, last = (3600 * int(ends[i]) + 60 * int(ends[i + 1] or 0) if ends else 0 for i in (1, 3))
    if first % DAY == last % DAY or max(first, last) > DAY:
        raise InputError(f"{quoted(typed)} must be a part of the day, as in 9-12 or 9:30-12:15")
    return first, last
