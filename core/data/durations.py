"""Reading a column of durations, such as 95, 1:35, 0:01:35 or 1.5 min."""

import math
from collections.abc import Iterator

import numpy as np

from ..base.errors import InputError, quote
from ..base.limits import LARGEST_NUMBER, SMALLEST_NUMBER
from ..model import Floats
from . import cells
from .data_table import SUMMARY, DataTable
from .measurements import ColumnReader, Measurements
from .options import ColumnOptions


def read_durations(table: DataTable, index: int, options: ColumnOptions) -> Measurements:
    """Read the column at `index` as durations.

    Cells that are missing, unreadable, zero, negative or absurd in size are left out and counted,
    and so is a last value that is the sum of the others.
    """
    reader = ColumnReader(table, index, options.layout)
    texts, unit = list(reader.texts.values()), options.unit or reader.unit
    _refuse_ambiguous(reader, texts, unit)
    mark = cells.decimal_mark(texts, options.mark, table.separator)

    def read(text: str) -> tuple[float, str | None] | None:
        if not text.isdecimal() and (seconds := cells.clock_seconds(text)) is not None:
            return seconds, "s"
        number = cells.read_number(text, mark)
        return number and (number[0], number[1] or reader.unit)

    rows = list(reader.rows(read))
    units = {cell_unit for _, (_, cell_unit) in rows}
    if unit is None and units - {None}:
        unit = units.copy().pop() if len(units) == 1 else "s"
        if None in units:
            reader.notes.append("Bare numbers were read as seconds.")
    if short := next((text for text in texts if text.count(":") == 1 and read(text)), None):
        reader.notes.append(f"{quote(short)} was read as minutes and seconds.")
    converted = [cells.in_unit(x, own, unit) if own and unit else x for _, (x, own) in rows]
    if len(rows) > 4 and math.isclose(2 * converted[-1], sum(converted), rel_tol=1e-3):
        reader.leave_out(rows.pop()[0], SUMMARY)
    values = []
    for (row, (number, _)), time in zip(rows, converted, strict=False):
        if SMALLEST_NUMBER <= number <= LARGEST_NUMBER / 1e15:
            values.append(time)
        else:
            reader.leave_out(
                row, "negative" if number < 0 else "zero" if number == 0 else "absurd in size"
            )
    times = np.array(values)
    reader.require_two(times)
    warnings = (*_duration_warnings(times), *reader.unreadable_warnings())
    return Measurements(reader.name, times, unit, reader.left_out, tuple(reader.notes), warnings)


def _refuse_ambiguous(reader: ColumnReader, texts: list[str], unit: str | None) -> None:
    """Raise an InputError if the column holds timestamps, or clock times that are ambiguous."""
    stamps = [
        text
        for text in texts[:500]
        if (stamp := cells.parse_timestamp(text)) and stamp.is_clearly_time
    ]
    if 2 * len(stamps) > min(len(texts), 500):
        reason = f"{quote(reader.name)} has times such as {quote(stamps[0])}; read it as timestamps"
        raise InputError(reason, "timestamps")
    if reader.lacks_seconds and not reader.layout:
        reason = (
            "every time ends in :00, as when a spreadsheet takes a typed 1:35 for hours; say "
            "whether they are h:mm or m:ss"
        )
        raise InputError(reason, "clock")
    if "h" in (reader.unit, unit) and not reader.layout and any(x.count(":") == 1 for x in texts):
        raise InputError("say whether a time such as 1:35 is h:mm or m:ss", "clock")


def _duration_warnings(times: Floats) -> Iterator[str]:
    """Yield a warning for each sign that the values may not be durations."""
    if len(times) >= 10 and np.mean(np.diff(times) >= 0) > 0.95 and len(np.unique(times)) > 5:
        yield "The values rise steadily. If they are timestamps, read them as such."
    if len(times) >= 20 and times.max() > times.sum() / 3:
        yield f"One value, {times.max():g}, is over a third of their sum. Is it a duration?"
