"""Reads a column of a user's table, and fits distributions to it."""

import os
from collections.abc import Iterable

from ...core import InputError
from ...core.base.errors import in_field
from ...core.data.data_table import DataTable, parse_data_table, read_data_table
from ...core.data.durations import read_durations
from ...core.data.fitting import fit_all
from ...core.data.options import ColumnOptions, read_decimal_mark
from ...core.data.timestamps import read_timestamps
from .result import Fit


def fit(
    table: str | os.PathLike[str] | Iterable[float],
    column: str | int | None = None,
    *,
    timestamps: bool = False,
    unit: str | None = None,
    decimal: str | None = None,
    clock: str | None = None,
    dates: str | None = None,
    date_column: str | int | None = None,
    keep_nights: bool = False,
    hours: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Fit:
    """Fit distributions to measured times, and rank them by Akaike's criterion (AIC).

    Parameters
    ----------
    table : str, path or iterable of float
        A CSV, text or spreadsheet file, or the numbers themselves.
    column : str or int, optional
        The column's name, or its number from 1. The default is the only column that has values.
    timestamps : bool, default False
        Whether the column has times of arrival, and not durations. The interarrival times are then
        fitted.
    unit : str, optional
        The time unit of the result, and of bare numbers unless the column's name has a unit.
    decimal : {"point", "comma"}, optional
        The decimal mark. By default it is inferred.
    clock : {"m:ss", "h:mm", "h:mm:ss"}, optional
        What the parts of a time such as 1:35 mean. By default this is inferred.
    dates : {"day-first", "month-first"}, optional
        The order of day and month, where the dates leave it open.
    date_column : str or int, optional
        The column that has the dates of bare clock times, or "none". By default it is inferred.
    keep_nights : bool, default False
        Whether to count the time from one day's last arrival to the next day's first.
    hours : str, optional
        Use only the arrivals in this part of the day, as in "9-12" or "22-2".
    encoding : str, optional
        The encoding of a text file. By default it is inferred.
    sheet : str, optional
        The sheet of a workbook. The default is the first that has numbers.

    Returns
    -------
    Fit
        Its `table_of` gives a distribution in the form that a scenario takes.

    Raises
    ------
    InputError
        If the table cannot be read or is ambiguous, or a setting is invalid.

    Examples
    --------
    >>> from queuescope.study import fit
    >>> result = fit([95, 40, 123, 62, 12, 240, 34, 78], unit="s")
    >>> result.count, result.mean, result.unit
    (8, 85.5, 's')
    """
    if isinstance(table, str | os.PathLike):
        data = read_data_table(table, read_decimal_mark(decimal), encoding, sheet)
    else:
        data, decimal = parse_data_table("\n".join(["values", *map(str, table)])), "."
    options = ColumnOptions.read(
        timestamps=timestamps,
        unit=unit,
        decimal=decimal,
        clock=clock,
        dates=dates,
        date_column=date_column,
        keep_nights=keep_nights,
        hours=hours,
    )
    return fit_column(data, column, options)


def fit_column(data: DataTable, column: str | int | None, options: ColumnOptions) -> Fit:
    """Fit distributions to one column of a table that has already been split into cells.

    `column` is a name or a number from 1. None stands for the only column that has values.
    """
    with in_field("column"):
        index = _only_column(data) if column is None else data.index_of(column)
    read = read_timestamps if options.timestamps else read_durations
    measurements = read(data, index, options)
    return Fit(measurements, tuple(fit_all(measurements)))


def _only_column(data: DataTable) -> int:
    """Return the index of the only column with values, or raise an error that lists the choices."""
    if len(data.value_columns) != 1:
        names = ", ".join(
            data.names[index] for index in data.value_columns[:30] or range(len(data.names))
        )
        raise InputError(f"this is missing; choose one of {names}")
    return data.value_columns[0]
