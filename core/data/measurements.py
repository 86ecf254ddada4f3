"""The times that one column of a table gives, and the reader that collects them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from ..base.cancellation import with_checkpoints
from ..base.errors import InputError, quote
from ..model import Floats
from . import cells
from .data_table import DataTable
from .headings import ClockLayout, layout_in, to_hms, unit_in

CellValue = TypeVar("CellValue")
MISSING, UNREADABLE = "missing", "unreadable"


@dataclass(frozen=True)
class RateProfile:
    """The arrival rate in each interval between `edges`, with its standard error."""

    edges: Floats
    rates: Floats
    errors: Floats
    by_clock: bool
    """Whether the edges are hours of the day. Otherwise they are times since the first arrival."""


@dataclass(frozen=True, eq=False)
class Measurements:
    """The times read from one column: durations, or the interarrival times of timestamps."""

    column: str
    values: Floats
    unit: str | None
    """The time unit of the values, or None for bare numbers."""
    left_out: dict[str, list[int]]
    """The numbers of the lines that gave no value, by reason."""
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    are_interarrivals: bool = False
    rates: RateProfile | None = None

    @cached_property
    def resolution(self) -> float:
        """The step to which the values seem to be rounded, or 0 if they are not rounded."""
        distinct = np.unique(np.append(self.values, 0))
        if len(distinct) < 3:
            return 0.0
        steps = np.diff(distinct)
        smallest = float(steps[steps > 1e-9 * distinct[-1]].min())
        tens = 10.0 ** np.floor(np.log10(smallest * 1.001)) / 10.0 ** np.arange(5)
        for step in (smallest, *tens, *(tens / 0.6)):
            ticks = distinct / step
            if ticks[-1] < 1e9 and np.abs(ticks - np.rint(ticks)).max() < 1e-3:
                return float(distinct[-1] / np.rint(ticks[-1]))
        return 0.0


class ColumnReader:
    """Reads the cells of one column, and collects notes and the lines that it leaves out."""

    def __init__(self, table: DataTable, index: int, layout: ClockLayout | None) -> None:
        self.table, self.name = table, table.names[index]
        self.left_out = {reason: list(lines) for reason, lines in table.left_out.items()}
        self.notes = list(table.notes)
        self._cells = table.columns[index]
        self.texts = {
            cell: cells.normalize(cell) for cell in with_checkpoints(dict.fromkeys(self._cells))
        }
        """The normalized text of each distinct cell, as h:mm:ss if the clock layout is known."""
        self.layout = layout or layout_in(self.name)
        self.unit = None if self.layout else unit_in(self.name)
        """The unit of bare numbers, if the column's name gives one."""
        clocks = [text for text in self.texts.values() if text.count(":") == 2]
        self.lacks_seconds = len(clocks) > 4 and all(re.search(r":00(\.0+)?$", x) for x in clocks)
        """Whether five or more distinct cells are h:mm:ss, and all of those end in :00."""
        if layout := self.layout:
            drop = layout == "ms" and self.lacks_seconds
            self.texts = {c: to_hms(x, layout, drop_seconds=drop) for c, x in self.texts.items()}

    def rows(self, read: Callable[[str], CellValue | None]) -> Iterator[tuple[int, CellValue]]:
        """Yield the index and the value of each row that `read` accepts, and leave out the others.

        `read` gets a cell's normalized text, and returns None if that is unreadable. An InputError
        is raised if most of the filled cells are unreadable.
        """
        known = {
            cell: None if cells.is_missing(text) else read(text)
            for cell, text in with_checkpoints(self.texts.items())
        }
        bad = [
            cell
            for cell in self._cells
            if known[cell] is None and not cells.is_missing(self.texts[cell])
        ]
        if 2 * len(bad) > sum(known[cell] is not None for cell in self._cells) + len(bad):
            line = self.table.lines[self._cells.index(bad[0])]
            raise InputError(
                f"most of {quote(self.name)} cannot be read as times, such as {quote(bad[0])} "
                f"on line {line}",
                "column",
            )
        for row, cell in enumerate(with_checkpoints(self._cells)):
            if (value := known[cell]) is not None:
                yield row, value
            else:
                self.leave_out(row, MISSING if cells.is_missing(self.texts[cell]) else UNREADABLE)

    def leave_out(self, row: int, reason: str) -> None:
        """Record that the row at this index is left out, and why."""
        self.left_out.setdefault(reason, []).append(self.table.lines[row])

    def unreadable_warnings(self) -> tuple[str, ...]:
        """Return a warning if more than one cell in twenty is unreadable."""
        if 20 * (count := len(self.left_out.get(UNREADABLE, ()))) <= len(self._cells):
            return ()
        cell = self._cells[self.table.lines.index(self.left_out[UNREADABLE][0])]
        return (f"{count:,} cells such as {quote(cell)} cannot be read, which may bias the rest.",)

    def require_two(self, values: Floats) -> None:
        """Raise an InputError that lists what was left out, unless there are two values or more."""
        if len(values) < 2:
            reasons = ", ".join(
                f"{len(lines):,} {reason}" for reason, lines in self.left_out.items()
            )
            why = f" ({reasons})" if reasons else ""
            raise InputError(f"{quote(self.name)} gives fewer than two times{why}", "column")
