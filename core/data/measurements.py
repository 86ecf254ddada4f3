"""One column of a table, read as times: durations, or the gaps between timestamps."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from ..model import Floats, InputError
from ..model.errors import quoted
from . import cells
from .sheet import Sheet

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

    def __init__(self, sheet: Sheet, place: int) -> None:
        self.sheet, self.name = sheet, sheet.names[place]
        self.left_out = {reason: list(lines) for reason, lines in sheet.left_out.items()}
        self.notes = list(sheet.notes)
        self._cells = sheet.columns[place]
        self.texts = {cell: cells.tidy(cell) for cell in set(self._cells)}
        """Of each distinct cell; measured data repeats itself."""

    def rows(self, read: Callable[[str], Read | None]) -> Iterator[tuple[int, Read]]:
        """The place and the value of each row that has one."""
        known = {cell: None if cells.is_missing(x) else read(x) for cell, x in self.texts.items()}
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
        for row, cell in enumerate(self._cells):
            if (value := known[cell]) is not None:
                yield row, value
            else:
                self.leave(row, MISSING if cells.is_missing(self.texts[cell]) else UNREADABLE)

    def leave(self, row: int, reason: str) -> None:
        self.left_out.setdefault(reason, []).append(self.sheet.lines[row])

    def unit_in_name(self) -> str | None:
        """As in "wait (min)" or "duration_s"."""
        words = re.findall(r"[^\W\d_]+", cells.tidy(self.name))
        if words and (unit := cells.unit_of(words[-1])) and unit not in ("day", "week"):
            return unit if len(words) > 1 or len(words[0]) > 4 else None
        return "day" if words[-1:] == ["days"] else None

    def require(self, values: Floats) -> None:
        if len(values) < 2:
            reasons = ", ".join(
                f"{len(lines):,} {reason}" for reason, lines in self.left_out.items()
            )
            raise InputError(
                f"{quoted(self.name)} gives fewer than two times{f' ({reasons})' * bool(reasons)}",
                "column",
            )
