"""From a user's table to a distribution that a scenario can use."""

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ...core import InputError
from ...core.base.errors import in_field, quoted, suggestion
from ...core.base.formatting import counted, number_text, p_text, printable, report_text, table_text
from ...core.base.tables import Table
from ...core.base.units import SECONDS_IN, read_time_unit
from ...core.data.data_table import DataTable, pasted_sheet, read_sheet
from ...core.data.durations import read_durations
from ...core.data.fitting import Candidate, fit_all
from ...core.data.measurements import Measurements
from ...core.data.options import ColumnOptions, read_mark
from ...core.data.timestamps import read_timestamps
from ...core.document.distributions import stretched
from ...core.model import Floats

LAGS = 20
LEGEND = (
    "Fits within 2 of the best AIC are as good. The distance is the widest gap between the "
    "distribution functions; p is from χ², and allows for the fitted parameters."
)
AS_MEASURED = ("empirical", "trace")


@dataclass(frozen=True, eq=False)
class Fit:
    """`fits` is ranked by AIC, best first. Times are in `unit`, which is None for bare numbers."""

    measurements: Measurements
    fits: tuple[Candidate, ...]

    @property
    def values(self) -> Floats:
        return self.measurements.values

    @property
    def unit(self) -> str | None:
        return self.measurements.unit

    @property
    def count(self) -> int:
        return len(self.values)

    @property
    def skipped(self) -> int:
        return sum(map(len, self.measurements.left_out.values()))

    @property
    def mean(self) -> float:
        return float(self.values.mean())

    @property
    def scv(self) -> float:
        """From the sample variance, with the divisor n − 1."""
        return float(self.values.var(ddof=1)) / self.mean**2

    @cached_property
    def autocorrelation(self) -> Floats:
        """At the lags from 1 on; empty if nothing varies."""
        centred = self.values - self.mean
        if (total := float(np.sum(centred**2))) <= 1e-18 * self.mean**2 * self.count:
            return np.empty(0)
        lags = range(1, min(LAGS, self.count - 1) + 1)
        return np.array([np.sum(centred[lag:] * centred[:-lag]) / total for lag in lags])

    def table_of(self, choice: str | int = 0, time_unit: str | None = None) -> Table:
        """For a scenario, in bare numbers of `time_unit`: a fit by its place or its name, or the
        values themselves as "empirical" or "trace".
        """
        factor = (
            SECONDS_IN[self.unit] / SECONDS_IN[read_time_unit(time_unit)]
            if self.unit and time_unit
            else Fraction(1)
        )
        if choice in AS_MEASURED:
            return {"distribution": choice, "values": (self.values * float(factor)).tolist()}
        names = [each.distribution.name for each in self.fits]
        if isinstance(choice, str) and choice not in names:
            raise InputError(
                f"{quoted(choice)} was not fitted; {suggestion(choice, [*names, *AS_MEASURED])}"
            )
        table = stretched(
            self.fits[names.index(choice) if isinstance(choice, str) else choice].distribution,
            factor,
        )
        return {
            key: _rounded(value, 8 if key == "probabilities" else 7) for key, value in table.items()
        }

    @property
    def warnings(self) -> list[str]:
        warnings = list(self.measurements.warnings)
        if abs(first := self.autocorrelation[:1].sum()) > max(0.1, 3 / math.sqrt(self.count)):
            warnings.append(
                f"Successive values are correlated ({first:+.2f}). A fitted or empirical "
                "distribution loses that, which changes the queue; the trace keeps it."
            )
        if self.count < 30:
            warnings.append(f"{self.count} values are too few to tell distributions apart.")
        elif (chance := self.fits[0].p_value) is not None and chance < 0.01:
            warnings.append(
                "Even the best fit differs from the data by more than chance; the empirical "
                "distribution does not."
            )
        return warnings

    @property
    def notes(self) -> list[str]:
        """How the table was read, and what was left out."""
        reasons = [
            f"{len(lines):,} {reason} ({'line' if len(lines) == 1 else 'first on line'} "
            f"{min(lines):,})"
            for reason, lines in self.measurements.left_out.items()
        ]
        return [
            *self.measurements.notes,
            *([f"Left out: {'; '.join(reasons)}."] if reasons else []),
        ]

    def summary(self) -> str:
        unit = f" {self.unit}" if self.unit else ""
        what = counted(self.count, "gap" if self.measurements.are_gaps else "duration")
        rate = (
            f" (rate {number_text(1 / self.mean)}/{self.unit})"
            if self.measurements.are_gaps
            else ""
        )
        lag = (
            f", autocorrelation {self.autocorrelation[0]:+.3f}" if len(self.autocorrelation) else ""
        )
        return (
            f"{what}: mean {number_text(self.mean, 5)}{unit}{rate}, scv "
            f"{number_text(self.scv, 3)}{lag}"
        )

    def ranking(self) -> list[list[str]]:
        rows = [["distribution", "parameters", "ΔAIC", "distance", "p"]]
        for place, each in enumerate(self.fits):
            table = self.table_of(place)
            keys = ", ".join(
                f"{key} {_short(value)}" for key, value in table.items() if key != "distribution"
            )
            if table["distribution"] == "normal":
                keys += ", before the cut at 0"
            worse, distance = f"{each.aic - self.fits[0].aic:,.1f}", f"{each.distance:.3f}"
            rows.append([table["distribution"], keys, worse, distance, p_text(each.p_value)])
        return rows

    def to_dict(self) -> dict[str, Any]:
        rates, tables = self.measurements.rates, map(self.table_of, range(len(self.fits)))
        fits = [
            table
            | {
                "table": table,
                "aic": each.aic,
                "distance": each.distance,
                "p_value": each.p_value,
            }
            for table, each in zip(tables, self.fits, strict=True)
        ]
        return {
            "column": self.measurements.column,
            **{key: getattr(self, key) for key in ("count", "skipped", "mean", "scv", "unit")},
            "left_out": {reason: len(x) for reason, x in self.measurements.left_out.items()},
            "autocorrelation": float(self.autocorrelation[0])
            if len(self.autocorrelation)
            else None,
            "rates": [
                {"from": start, "to": end, "rate": rate}
                for (start, end), rate in (
                    zip(pairwise(rates.edges.tolist()), rates.rates.tolist(), strict=True)
                    if rates
                    else ()
                )
                if not math.isnan(rate)
            ],
            "fits": fits,
            "notes": self.notes,
            "warnings": self.warnings,
        }

    def __str__(self) -> str:
        name = printable(self.measurements.column)
        remarks = [LEGEND, *self.notes, *(f"Warning: {warning}" for warning in self.warnings)]
        return report_text([f"{name}\n  {self.summary()}", table_text(self.ranking())], remarks)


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
    """Fit distributions to a column of the file `table`, or to a list of numbers."""
    if isinstance(table, str | os.PathLike):
        read = read_sheet(table, read_mark(decimal), encoding, sheet)
    else:
        read, decimal = pasted_sheet("\n".join(["values", *map(str, table)])), "."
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
    return fit_column(read, column, options)


def fit_column(sheet: DataTable, column: str | int | None, options: ColumnOptions) -> Fit:
    with in_field("column"):
        place = _only_column(sheet) if column is None else sheet.index_of(column)
    read = read_timestamps if options.timestamps else read_durations
    measurements = read(sheet, place, options)
    return Fit(measurements, tuple(fit_all(measurements)))


def _only_column(sheet: DataTable) -> int:
    if len(sheet.with_values) != 1:
        names = ", ".join(
            sheet.names[place] for place in sheet.with_values[:30] or range(len(sheet.names))
        )
        raise InputError(f"this is missing; choose one of {names}")
    return sheet.with_values[0]


def _rounded(value: Any, digits: int) -> Any:
    if isinstance(value, list):
        return [_rounded(item, digits) for item in value]
    return value if isinstance(value, str | int) else float(f"{float(value):.{digits}g}")


def _short(value: Any) -> str:
    return "/".join(f"{item:.3g}" for item in value) if isinstance(value, list) else f"{value:.4g}"
