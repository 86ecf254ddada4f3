"""The Data view's job: read a table once, and fit one of its columns."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...core import InputError
from ...core.data.data_table import DataTable, pasted_sheet, read_sheet
from ...core.data.options import ColumnOptions, read_mark
from ...core.data.timestamps import looks_like_timestamps
from ...study import Fit
from ...study.fitting.study import fit_column

OF_THE_SHEET = ("file", "pasted", "decimal", "encoding", "sheet")
OF_A_COLUMN = ("column", "holds", "unit", "clock", "use")
OF_TIMESTAMPS = ("dates", "date_column", "hours", "keep_nights")


@dataclass(frozen=True)
class Loaded:
    """As far as it has got. `column` is a place."""

    sheet: DataTable
    column: int | None = None
    timestamps: bool = False
    fit: Fit | None = None


def load(values: dict[str, str], sheet: DataTable | None) -> Iterator[Loaded]:
    """`sheet` is the table, if it has been read with these `values`."""
    mark = read_mark(values.get("decimal"))
    if sheet is None and "file" in values:
        sheet = read_sheet(values["file"], mark, values.get("encoding"), values.get("sheet"))
    sheet = sheet or pasted_sheet(values["pasted"], mark)
    if not sheet.with_values:
        yield Loaded(sheet)
        raise InputError("No column holds numbers or times.")
    chosen = values.get("column", "")
    lone = sheet.with_values[0] if len(sheet.with_values) == 1 else None
    place = int(chosen) - 1 if chosen.isdecimal() and 0 < int(chosen) <= len(sheet.names) else lone
    if place is None:
        yield Loaded(sheet)
        return
    holds = values.get("holds")
    timestamps = holds == "timestamps" if holds else looks_like_timestamps(sheet, place)
    yield Loaded(sheet, place, timestamps)
    date_column = values.get("date_column", "")
    options = ColumnOptions.read(
        timestamps=timestamps,
        unit=values.get("unit"),
        decimal=values.get("decimal"),
        dates=values.get("dates"),
        date_column=int(date_column) if date_column.isdecimal() else date_column or None,
        keep_nights="keep_nights" in values,
        hours=values.get("hours") if timestamps else None,
        clock=values.get("clock"),
    )
    fit = fit_column(sheet, place + 1, options)
    fit.summary()  # which works out the autocorrelation
    yield Loaded(sheet, place, timestamps, fit)
