"""Reading a table with a row for each customer into interarrival times and service times.

No row is dropped silently, since each affects all later ones. The result says how it was read.
"""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import Literal, NamedTuple

from ..base.errors import InputError, quote
from ..base.files import PathLike
from ..base.formatting import list_text, plural
from ..base.parameters import Parameter
from ..base.tables import Table
from ..base.units import SECONDS_IN
from ..document.schema import SCHEMA
from . import cells
from .data_table import DataTable, parse_data_table, read_data_table
from .headings import layout_in, unit_in, words_of

Role = Literal["interarrival", "clock", "service", "number", "other", ""]
"""What a column holds. "clock" is arrival times, and "" stands for a name that does not tell."""

ARRIVALS_AS = Parameter("word", "arrivals", choices=("interarrival", "clock"), key="arrivals_as")
_ROLES: tuple[tuple[Role, str], ...] = (
    ("other", r"\b(random|digits?|rn|rd|prob\w*|priority|wait\w*|idle|system|queue|departure)\b"),
    ("other", r"\b(begins?|began|starts?|started|ends?|ended|finish\w*|complet\w*)\b"),
    ("interarrival", r"\b(inter|interarrivals?|between|gaps?|iat|tba|since|headway)\b"),
    ("service", r"\b(service\w*|burst|processing|duration|st|bt)\b"),
    ("clock", r"\b(arriv\w*|clock|came)\b|^at\b"),
    ("number", r"\b(customers?|cust|no|nr|number|id|job|process|pid|part|i)\b"),
)
"""The words of a column's name that give its role. The first pattern that matches counts."""
_NAME_THE_COLUMNS = 'head two columns "service" and either "interarrival" or "arrival"'
_OTHER_KEYS = ("classes", "stations", "population", "start")
"""The keys of a document that a table of customers replaces, besides its two times."""


class Column(NamedTuple):
    """Exact times, in `unit`. The unit is None for bare numbers."""

    times: list[Fraction]
    unit: str | None

    def typed(self) -> list[object]:
        """Return the times as a document lists them."""
        if self.unit:
            return [f"{_plain(time)} {self.unit}" for time in self.times]
        return list(map(_plain, self.times))


@dataclass(frozen=True)
class CustomerTimes:
    """The interarrival and service times of a table, with `notes` on how they were read."""

    interarrivals: Column
    services: Column
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()

    def into(self, document: Table) -> Table:
        """Return a document with this table as its customers, and with `once` set.

        The servers, capacity, discipline and patience are kept.
        """
        table = {key: value for key, value in document.items() if key not in _OTHER_KEYS}
        if "time_unit" not in table and (unit := self.services.unit or self.interarrivals.unit):
            table["time_unit"] = unit
        table["service"] = {"distribution": "trace", "values": self.services.typed()}
        return with_arrivals(table, self.interarrivals) | {"once": True}


def with_arrivals(document: Table, interarrivals: Column) -> Table:
    """Return a document with these interarrival times.

    Customers who all arrive at time 0 join the `start` of a queue without arrivals, since a trace
    needs a time above 0.
    """
    if any(interarrivals.times):
        return document | {"arrival": {"distribution": "trace", "values": interarrivals.typed()}}
    start = SCHEMA["start"].read(document.get("start", 0)) + len(interarrivals.times)
    return document | {"arrival": {"distribution": "exponential", "rate": 0}, "start": start}


def parse_customer_times(text: str, arrivals_as: str | None = None) -> CustomerTimes:
    """Read a typed or pasted table. `arrivals_as` is "interarrival", "clock", or None to infer."""
    return _times_in(lambda mark: parse_data_table(text, mark), arrivals_as, None)


def read_customer_times(
    path: PathLike, arrivals_as: str | None = None, mark: cells.DecimalMark | None = None
) -> CustomerTimes:
    """Read a text file or a workbook, as `parse_customer_times` does, with this decimal `mark`."""
    return _times_in(lambda tried: read_data_table(path, mark or tried), arrivals_as, mark)


def interarrivals_from(clock: Sequence[Fraction], place_of: Callable[[int], str]) -> list[Fraction]:
    """Return the differences of arrival times, from time 0. `place_of` names an index's place."""
    gaps = [later - earlier for earlier, later in pairwise([Fraction(0), *clock])]
    for index in (index for index, gap in enumerate(gaps) if gap < 0):
        raise InputError(
            f"the arrival time {place_of(index)} is earlier than the one before; put the customers "
            "in order of arrival, or read the times as interarrival times"
        )
    return gaps


def _times_in(
    load: Callable[[cells.DecimalMark | None], DataTable],
    arrivals_as: str | None,
    mark: cells.DecimalMark | None,
) -> CustomerTimes:
    """Return the times in the table that `load` gives for a decimal mark."""
    table = _with_a_row_each(_load_columns(load))
    for reason, lines in table.left_out.items():
        if reason.startswith("more cells"):
            raise InputError(f"line {lines[0]} has {reason}; give each customer one line")
    arrival, service, role = _choose_columns(table)
    is_chosen = arrivals_as is not None
    role = ARRIVALS_AS.read(arrivals_as) if is_chosen else role
    texts = [cells.normalize(cell) for cell in table.columns[arrival]]
    is_time_of_day = role != "interarrival" and all(":" in text for text in texts)
    is_clock, names = is_time_of_day or role == "clock", [quote(name) for name in table.names]
    notes = [
        f"{plural(len(texts), 'customer')}, with {names[arrival]} as "
        f"{'arrival times on the clock' if is_clock else 'interarrival times'} and "
        f"{names[service]} as service times."
    ]
    reader, warnings = _Reader(table, mark or _decimal_mark(table, arrival, service), notes), []
    if is_time_of_day:
        arrivals = reader.times_of_day(arrival)
    else:
        arrivals = reader.durations(arrival, first_may_be_empty=not is_clock)
    if is_clock:
        gaps = interarrivals_from(arrivals.times, lambda row: f"on line {table.lines[row]}")
        arrivals = Column(gaps, arrivals.unit)
    elif not role and len(set(arrivals.times)) > 2 and arrivals.times == sorted(arrivals.times):
        warnings.append(
            f"The times in {names[arrival]} never fall. If they are arrival times on the clock, "
            'head the column "arrival".'
        )
    services = reader.durations(service)
    if len(services.times) > 3 and 2 * services.times[-1] == sum(services.times):
        warnings.append(
            "The last service time is the sum of the others. Remove it if it is a total."
        )
    if bool(arrivals.unit) != bool(services.unit):
        notes.append("Numbers without a unit are in the model's time unit.")
    if unused := [name for index, name in enumerate(names) if index not in (arrival, service)]:
        notes.append(f"Not used: {list_text(unused[:12])}.")
    notes += [
        f"Line {lines[0]} was left out, as {reason}."
        if len(lines) == 1
        else f"{len(lines):,} lines from line {lines[0]} on were left out, each as {reason}."
        for reason, lines in table.left_out.items()
    ]
    return CustomerTimes(arrivals, services, (*notes, *table.notes), tuple(warnings))


def _load_columns(load: Callable[[cells.DecimalMark | None], DataTable]) -> DataTable:
    """Load a table. It needs two columns, so a comma that could separate those does so."""
    try:
        table = load(None)
    except InputError as error:
        if error.field != "decimal":
            raise
        return load(".")
    return table if len(table.names) > 1 else load(".")


def _decimal_mark(table: DataTable, *columns: int) -> cells.DecimalMark:
    texts = [cells.normalize(cell) for index in columns for cell in table.columns[index]]
    return cells.decimal_mark(texts, None, table.separator)


def _role_of(name: str) -> Role:
    text = " ".join(words_of(name))
    for role, pattern in _ROLES:
        if re.search(pattern, text):
            return role
    return ""


def _with_a_row_each(table: DataTable) -> DataTable:
    """Return the table with a row for each customer, if it has a column for each instead."""
    first = min(table.value_columns, default=0)
    labels = [" ".join(row).strip() for row in zip(*table.columns[:first], strict=True)]
    if "service" not in map(_role_of, labels):
        return table
    columns = tuple(zip(*table.columns[first:], strict=True))
    lines = (table.lines[0],) * len(columns[0])
    return replace(table, names=tuple(labels), columns=columns, lines=lines)


def _choose_columns(table: DataTable) -> tuple[int, int, Role]:
    """Return the columns of the arrivals and of the service times, and the role of the first.

    Columns whose names do not tell are taken in that order, if there are just enough of them.
    """
    roles: list[Role] = [_role_of(name) for name in table.names]

    def named(role: Role) -> int | None:
        found = [index for index, own in enumerate(roles) if own == role]
        if len(found) > 1:
            names = list_text([quote(table.names[index]) for index in found])
            raise InputError(f"the columns {names} seem to hold the same kind of time; keep one")
        return found[0] if found else None

    chosen = [named("interarrival" if "interarrival" in roles else "clock"), named("service")]
    free = [index for index in table.value_columns if not roles[index]]
    if len(free) > chosen.count(None) and _counts_rows(table.columns[free[0]]):
        free.pop(0)
    if None in chosen and len(free) != chosen.count(None):
        if len(free) < chosen.count(None):
            missing = "arrivals" if chosen[0] is None and not free else "service times"
            raise InputError(f"the table has no column of {missing}; {_NAME_THE_COLUMNS}")
        raise InputError(f"the table has {len(table.names)} columns; {_NAME_THE_COLUMNS}")
    arrival, service = (free.pop(0) if index is None else index for index in chosen)
    return arrival, service, roles[arrival]


def _counts_rows(column: Sequence[str]) -> bool:
    """Return whether a column reads 1, 2, 3 and so on."""
    return all(
        cells.read_number(cells.normalize(cell), ".") == (number, None)
        for number, cell in enumerate(column, 1)
    )


class _Reader:
    """Reads columns of a table as exact times, and adds to `notes` what it assumes."""

    def __init__(self, table: DataTable, mark: cells.DecimalMark, notes: list[str]) -> None:
        self._table, self._notes = table, notes
        self._mark: cells.DecimalMark = mark

    def durations(self, index: int, *, first_may_be_empty: bool = False) -> Column:
        """Read a column of numbers, with or without units, or of durations such as 1:35."""
        name = self._table.names[index]
        texts, unit = [cells.normalize(cell) for cell in self._table.columns[index]], unit_in(name)
        if first_may_be_empty and cells.is_missing(texts[0]):
            texts[0] = "0"
            self._notes.append("The first customer has no interarrival time, and arrives at 0.")
        in_hours = layout_in(name) == "hm"
        if short := next((text for text in texts if text.count(":") == 1), None):
            parts = "hours and minutes" if in_hours else "minutes and seconds"
            self._notes.append(f"{quote(short)} was read as {parts}.")
        read: list[tuple[Fraction, str | None]] = []
        for row, text in enumerate(texts):
            number = cells.read_number(text, self._mark)
            if number is None and (seconds := cells.clock_seconds(text)) is not None:
                number = seconds, "min" if in_hours and text.count(":") == 1 else "s"
            if number is None or not 0 <= number[0] < math.inf:
                raise self._error(index, row, "is not a time of 0 or more")
            read.append((Fraction(repr(number[0])), number[1] or unit))
        unit = next((own for _, own in read if own), None)
        for row in (row for row, (time, own) in enumerate(read) if unit and time and not own):
            raise self._error(index, row, "has no unit, and others there have one")
        return Column(
            [x * SECONDS_IN[own] / SECONDS_IN[unit] if unit and own else x for x, own in read], unit
        )

    def times_of_day(self, index: int) -> Column:
        """Read a column of times such as 8:05, in minutes from the first of them."""
        name, column = self._table.names[index], self._table.columns[index]
        if layout_in(name) == "ms":
            return self.durations(index)
        stamps = [cells.parse_timestamp(cells.normalize(cell)) for cell in column]
        seconds = []
        for row, stamp in enumerate(stamps):
            if stamp is None or stamp.seconds is None:
                raise self._error(index, row, "is not a time of day")
            if stamps[0] and stamp.date != stamps[0].date:
                raise self._error(index, row, "is on another day than the first arrival")
            seconds.append(Fraction(repr(stamp.seconds)) - Fraction(stamp.zone))
        self._notes.append(f"Time 0 is the first arrival, at the time of day {quote(column[0])}.")
        return Column([(time - seconds[0]) / 60 for time in seconds], "min")

    def _error(self, index: int, row: int, problem: str) -> InputError:
        table = self._table
        place, cell = f"line {table.lines[row]}", table.columns[index][row]
        if len(set(table.lines)) < len(table.lines):
            place = f"customer {row + 1}"
        if not cell.strip():
            return InputError(f"{place} has nothing under {quote(table.names[index])}; fill it in")
        return InputError(f"{quote(cell)} ({place}, {quote(table.names[index])}) {problem}; fix it")


def _plain(time: Fraction) -> int | float | str:
    """Return a time as a whole number, a decimal, or the text of a fraction such as 1/3."""
    if time.denominator == 1:
        return int(time)
    return (
        float(time)
        if Fraction(repr(float(time))) == time or time.denominator > 10**6
        else str(time)
    )
