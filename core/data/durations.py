"""A column of durations: 95, 1:35, 0:01:35 or 1.5 min."""

import numpy as np

from ..model import InputError
from ..model.errors import quoted
from ..model.limits import LARGEST_NUMBER, SMALLEST_NUMBER
from . import cells
from .measurements import Measurements, Reader
from .sheet import Sheet


def read_durations(
    sheet: Sheet, place: int, unit: str | None, mark: cells.Mark | None
) -> Measurements:
    """`unit` is that of bare numbers and of the result; else the column's name may say."""
    reader = Reader(sheet, place)
    texts = list(reader.texts.values())
    stamps = [
        text for text in texts[:500] if (found := cells.read_stamp(text)) and found.is_clearly_time
    ]
    if 2 * len(stamps) > min(len(texts), 500):
        reason = (
            f"{quoted(reader.name)} has times such as {quoted(stamps[0])}; read it as timestamps"
        )
        raise InputError(reason, "timestamps")
    mark, unit = cells.decimal_mark(texts, mark, sheet.separator), unit or reader.unit_in_name()
    hours_first = unit == "h" or "h:mm" in reader.name.lower().replace("h:mm:s", "")

    def read(text: str) -> tuple[float, str | None] | None:
        seconds = (
            cells.clock_seconds(text, hours_first=hours_first) if not text.isdecimal() else None
        )
        return cells.read_number(text, mark) if seconds is None else (seconds, "s")

    rows = list(reader.rows(read))
    units = {own for _, (_, own) in rows}
    if unit is None and units - {None}:
        unit = units.copy().pop() if len(units) == 1 else "s"
        reader.notes += ["Bare numbers were read as seconds."] * (None in units)
    if short := next((text for text in texts if text.count(":") == 1 and read(text)), None):
        reader.notes.append(
            f"{quoted(short)} was read as "
            f"{'hours and minutes' if hours_first else 'minutes and seconds'}."
        )
    values = []
    for row, (number, own) in rows:
        if SMALLEST_NUMBER <= number <= LARGEST_NUMBER / 1e15:
            values.append(cells.in_unit(number, own, unit) if own and unit else number)
        else:
            reader.leave(
                row, "negative" if number < 0 else "zero" if number == 0 else "absurd in size"
            )
    times = np.array(values)
    reader.require(times)
    rising = len(times) >= 10 and np.mean(np.diff(times) >= 0) > 0.95 and len(set(values)) > 5
    warnings = ["The values rise steadily. If they are timestamps, read them as such."] * bool(
        rising
    )
    return Measurements(
        reader.name, times, unit, reader.left_out, tuple(reader.notes), tuple(warnings)
    )
