"""The user's settings for reading a column, and their validation."""

import re
from dataclasses import dataclass
from typing import Annotated, Any

from ..base.errors import InputError, quote
from ..base.parameters import Parameter, build, parameters_of
from ..base.units import read_time_unit
from .cells import DAY, DateOrder, DecimalMark
from .headings import ClockLayout, read_layout

_MARKS: dict[str, DecimalMark] = {".": ".", "point": ".", ",": ",", "comma": ","}
_ORDERS: dict[str, DateOrder] = {"day-first": "day", "month-first": "month"}


def _read_hours(typed: object) -> tuple[float, float]:
    """Return the seconds since midnight at which hours such as 9-12 or 9:30-12:15 start and end.

    The hours may run past midnight, as in 22-2.
    """
    ends = re.fullmatch(
        r"(\d\d?)(?::([0-5]\d))? ?(?:-|–|to) ?(\d\d?)(?::([0-5]\d))?", str(typed).strip()
    )
    first, last = (3600 * int(ends[i]) + 60 * int(ends[i + 1] or 0) if ends else 0 for i in (1, 3))
    if first % DAY == last % DAY or max(first, last) > DAY:
        raise InputError(f"{quote(typed)} must be a part of the day, as in 9-12 or 9:30-12:15")
    return first, last


# fmt: off
@dataclass(frozen=True)
class ColumnOptions:
    """The user's settings for one column. Where one is None, it is inferred from the table.

    Without `hours`, all hours count.
    """

    timestamps: Annotated[bool, Parameter("flag", "timestamps")] = False
    """Whether the column holds times of arrival, and not durations."""
    unit: Annotated[str | None, Parameter(
        "other", "unit", reader=lambda typed, _: read_time_unit(typed))] = None
    """The unit of the result, and of bare numbers unless the column's name has a unit."""
    mark: Annotated[DecimalMark | None, Parameter(
        "word", "decimal mark", choices=_MARKS, key="decimal")] = None
    layout: Annotated[ClockLayout | None, Parameter(
        "other", "clock", reader=lambda typed, _: read_layout(typed), key="clock")] = None
    order: Annotated[DateOrder | None, Parameter(
        "word", "dates", choices=_ORDERS, key="dates")] = None
    date_column: Annotated[str | int | None, Parameter(
        "other", "date column", reader=lambda typed, _: typed)] = None
    keep_nights: Annotated[bool, Parameter("flag", "keep nights")] = False
    """Whether the time from a day's last arrival to the next day's first counts."""
    hours: Annotated[tuple[float, float] | None, Parameter(
        "other", "hours", reader=lambda typed, _: _read_hours(typed))] = None
    """The seconds of the day between which arrivals count."""
    # fmt: on

    @classmethod
    def read(cls, **typed: Any) -> "ColumnOptions":
        """Return the options for values as typed. An empty text counts as not given.

        The keywords are the keys that users type, such as `decimal` for `mark`.
        """
        if typed.get("hours") and not typed.get("timestamps"):
            raise InputError("this is for timestamps, and the column is read as durations", "hours")
        return build(cls, {key: value for key, value in typed.items() if value != ""})


def read_decimal_mark(decimal: str | None) -> DecimalMark | None:
    """Return the decimal mark that the user chose, or None if it is to be inferred."""
    return parameters_of(ColumnOptions)["decimal"].read(decimal) if decimal else None
