"""The Data view's background job, which reads a table once and fits one of its columns."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...core import InputError
from ...core.data.data_table import DataTable, parse_data_table, read_data_table
from ...core.data.options import ColumnOptions, read_decimal_mark
from ...core.data.timestamps import looks_like_timestamps
from ...study import Fit
from ...study.fitting.running import fit_column

# The keys of the Data view's form, grouped by what they describe.
TABLE_KEYS = ("file", "pasted", "decimal", "encoding", "sheet")
COLUMN_KEYS = ("column", "holds", "unit", "clock", "use")
TIMESTAMP_KEYS = ("dates", "date_column", "hours", "keep_nights")


@dataclass(frozen=True)
class LoadedData:
    """How far the job has got: the table, then the index of the chosen column, then its fit."""

    table: DataTable
    column: int | None = None
    timestamps: bool = False
    fit: Fit | None = None


def load(values: dict[str, str], table: DataTable | None) -> Iterator[LoadedData]:
    """Read the table and fit the chosen column, and yield the progress after each step.

    Pass `table` if it has already been read with these `values`. If no column is chosen and several
    hold values, only the table is yielded.
    """
    decimal_mark = read_decimal_mark(values.get("decimal"))
    if table is None and "file" in values:
        table = read_data_table(
            values["file"], decimal_mark, values.get("encoding"), values.get("sheet")
        )
    table = table or parse_data_table(values["pasted"], decimal_mark)
    if not table.value_columns:
        yield LoadedData(table)
        raise InputError("No column holds numbers or times.")
    chosen = values.get("column", "")
    only_column = table.value_columns[0] if len(table.value_columns) == 1 else None
    index = (
        int(chosen) - 1
        if chosen.isdecimal() and 0 < int(chosen) <= len(table.names)
        else only_column
    )
    if index is None:
        yield LoadedData(table)
        return
    holds = values.get("holds")
    timestamps = holds == "timestamps" if holds else looks_like_timestamps(table, index)
    yield LoadedData(table, index, timestamps)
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
    fit = fit_column(table, index + 1, options)
    fit.summary()  # caches the autocorrelation, so that the window's thread need not compute it
    yield LoadedData(table, index, timestamps, fit)
