"""One column of a table, read as times: durations, or the gaps between timestamps."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from ..base.cancellation import checking
from ..base.errors import InputError, quoted
from ..model import Floats
from . import cells
from .data_table import DataTable
from .headings import Layout, laid_out, layout_in, unit_in

Read = TypeVar("Read")
MISSING, UNREADABLE = "missing", "unreadable"


@dataclass(frozen=True)
class Rates:
    """Arrivals per unit of time between `edges`, which are hours of the day if `by_clock`."""

    edges: Floats
    rates: Floats
    errors: Floats
    by_clock: bool


@dataclass(frozen=True, eq=False)
class Measurements:
    """`left_out` has, for each reason, the lines that gave no value. `unit` is None for bare
    numbers.
    """

    column: str
    values: Floats
    unit: str | None
    left_out: dict[str, list[int]]
    notes: tuple[str, ...]
    warnings: tuple[str, ...] = ()
    are_gaps: bool = False
    rates: Rates | None = None

    @cached_property
    def resolution(self) -> float:
        """The step to which the values seem rounded; 0 if they are not."""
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


class Reader:
    """Goes through a column, and keeps count of what it leaves out."""

    def __init__(self, sheet: DataTable, place: int, layout: Layout | None) -> None:
        self.sheet, self.name = sheet, sheet.names[place]
        self.left_out = {reason: list(lines) for reason, lines in sheet.left_out.items()}
        self.notes = list(sheet.notes)
        self._cells = sheet.columns[place]
        self.texts = {cell: cells.tidy(cell) for cell in checking(dict.fromkeys(self._cells))}
        """Of each distinct cell; measured data repeats itself."""
        self.layout = layout or layout_in(self.name)
        self.unit = None if self.layout else unit_in(self.name)
        """Of bare numbers, as the column's name gives it."""
        clocks = [text for text in self.texts.values() if text.count(":") == 2]
        self.lacks_seconds = len(clocks) > 4 and all(re.search(r":00(\.0+)?$", x) for x in clocks)
        if layout := self.layout:
            drop = layout == "ms" and self.lacks_seconds
            self.texts = {c: laid_out(x, layout, drop_seconds=drop) for c, x in self.texts.items()}

    def rows(self, read: Callable[[str], Read | None]) -> Iterator[tuple[int, Read]]:
        """The place and the value of each row that has one."""
        known = {
            cell: None if cells.is_missing(text) else read(text)
            for cell, text in checking(self.texts.items())
        }
        bad = [
            cell
            for cell in self._cells
            if known[cell] is None and not cells.is_missing(self.texts[cell])
        ]
        if 2 * len(bad) > sum(known[cell] is not None for cell in self._cells) + len(bad):
            line = self.sheet.lines[self._cells.index(bad[0])]
            raise InputError(
                f"most of {quoted(self.name)} cannot be read as times, such as {quoted(bad[0])} "
                f"on line {line}",
                "column",
            )
        for row, cell in enumerate(checking(self._cells)):
            if (value := known[cell]) is not None:
                yield row, value
            else:
                self.leave(row, MISSING if cells.is_missing(self.texts[cell]) else UNREADABLE)

    def leave(self, row: int, reason: str) -> None:
        self.left_out.setdefault(reason, []).append(self.sheet.lines[row])

    def doubts(self) -> tuple[str, ...]:
        if 20 * (count := len(self.left_out.get(UNREADABLE, ()))) <= len(self._cells):
            return ()
        cell = self._cells[self.sheet.lines.index(self.left_out[UNREADABLE][0])]
        return (f"{count:,} cells such as {quoted(cell)} cannot be read, which may bias the rest.",)

    def require(self, values: Floats) -> None:
        if len(values) < 2:
            reasons = ", ".join(
                f"{len(lines):,} {reason}" for reason, lines in self.left_out.items()
            )
            why = f" ({reasons})" if reasons else ""
            raise InputError(f"{quoted(self.name)} gives fewer than two times{why}", "column")
