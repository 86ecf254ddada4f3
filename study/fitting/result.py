"""The distributions that were fitted to a user's measurements, and their ranking."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ...core import InputError
from ...core.base.display import Record, TabularResult
from ...core.base.errors import quote, suggestion
from ...core.base.formatting import (
    number_text,
    p_text,
    plural,
    printable_text,
    report_text,
    table_text,
)
from ...core.base.tables import Table
from ...core.base.units import SECONDS_IN, read_time_unit
from ...core.data.fitting import Candidate
from ...core.data.measurements import Measurements
from ...core.document.distributions import scaled_table
from ...core.model import Floats

_MAX_LAG = 20
RANKING_LEGEND = (
    "Fits within 2 of the best AIC are equally good. The distance is the largest difference "
    "between the distribution functions; p is from χ², and allows for the fitted parameters."
)
MEASURED_DISTRIBUTIONS = ("empirical", "trace")
"""The distributions that use the measured values themselves, in place of a fit."""


@dataclass(frozen=True, eq=False, repr=False)
class Fit(TabularResult):
    """Measured times and the distributions fitted to them, as `fit` returns them.

    Attributes
    ----------
    values : numpy.ndarray
        The durations, or the interarrival times between the timestamps.
    unit : str or None
        The time unit of the values and the fits. It is None for bare numbers.
    count, skipped : int
        The number of values that were used, and the number that were left out.
    mean, scv : float
        The mean and the squared coefficient of variation of the values.
    autocorrelation : numpy.ndarray
        The autocorrelation of the values at lags 1 to 20.
    fits : tuple
        The fitted distributions, ranked by AIC (Akaike's information criterion) with the best
        first. Each has `distribution`, `aic`, `distance` (the largest difference between its
        distribution function and that of the values) and `p_value`.
    notes : list of str
        How the table was read, and what was left out.
    warnings : list of str
        Reasons not to trust the fits.
    """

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
        """The number of values that were left out, for any reason."""
        return sum(map(len, self.measurements.left_out.values()))

    @property
    def mean(self) -> float:
        return float(self.values.mean())

    @property
    def scv(self) -> float:
        """The squared coefficient of variation. Its variance has the divisor n − 1."""
        return float(self.values.var(ddof=1)) / self.mean**2

    @cached_property
    def autocorrelation(self) -> Floats:
        """The autocorrelation at lags 1 to at most 20. It is empty if the values do not vary."""
        centred = self.values - self.mean
        if (total := float(np.sum(centred**2))) <= 1e-18 * self.mean**2 * self.count:
            return np.empty(0)
        lags = range(1, min(_MAX_LAG, self.count - 1) + 1)
        return np.array([np.sum(centred[lag:] * centred[:-lag]) / total for lag in lags])

    def table_of(self, choice: str | int = 0, time_unit: str | None = None) -> Table:
        """Return a distribution as the table that a scenario takes for "arrival" or "service".

        Parameters
        ----------
        choice : int or str, default 0
            A fit, by its index in `fits` or by its name. "empirical" and "trace" give the measured
            values themselves.
        time_unit : str, optional
            The unit to convert the times to. It is ignored if the values have no `unit`. The table
            has bare numbers.

        Returns
        -------
        dict

        Raises
        ------
        InputError
            If no distribution of that name was fitted, or the unit is unknown.

        Examples
        --------
        >>> from queuescope.study import fit
        >>> fit([30, 60, 90, 120], unit="s").table_of("trace", "min")
        {'distribution': 'trace', 'values': [0.5, 1.0, 1.5, 2.0]}
        """
        factor = (
            SECONDS_IN[self.unit] / SECONDS_IN[read_time_unit(time_unit)]
            if self.unit and time_unit
            else Fraction(1)
        )
        if choice in MEASURED_DISTRIBUTIONS:
            return {"distribution": choice, "values": (self.values * float(factor)).tolist()}
        names = [each.distribution.name for each in self.fits]
        if isinstance(choice, str) and choice not in names:
            advice = suggestion(choice, [*names, *MEASURED_DISTRIBUTIONS])
            raise InputError(f"{quote(choice)} was not fitted; {advice}")
        table = scaled_table(
            self.fits[names.index(choice) if isinstance(choice, str) else choice].distribution,
            factor,
        )
        return {
            key: _round_numbers(value, 8 if key == "probabilities" else 7)
            for key, value in table.items()
        }

    @property
    def warnings(self) -> list[str]:
        """The reasons not to trust the fits, such as correlated or too few values."""
        warnings = list(self.measurements.warnings)
        if abs(lag_1 := self.autocorrelation[:1].sum()) > max(0.1, 3 / math.sqrt(self.count)):
            warnings.append(
                f"Successive values are correlated ({lag_1:+.2f}). A fitted or empirical "
                "distribution loses that, which changes the queue; the trace keeps it."
            )
        if self.count < 30:
            warnings.append(f"{self.count} values are too few to tell distributions apart.")
        elif (p_value := self.fits[0].p_value) is not None and p_value < 0.01:
            warnings.append(
                "Even the best fit differs from the data by more than chance; consider the "
                "empirical distribution."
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
        """Return one line with the count, mean, scv and lag-1 autocorrelation of the values."""
        unit = f" {self.unit}" if self.unit else ""
        what = plural(
            self.count, "interarrival time" if self.measurements.are_interarrivals else "duration"
        )
        rate = (
            f" (rate {number_text(1 / self.mean)}/{self.unit})"
            if self.measurements.are_interarrivals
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
        """Return a table of the fits as text: a header, and a row for each fit, best first."""
        return [["distribution", "parameters", "ΔAIC", "distance", "p"]] + [
            [
                row["distribution"],
                row["parameters"],
                f"{row['delta_aic']:,.1f}",
                f"{row['distance']:.3f}",
                p_text(row["p_value"]),
            ]
            for row in self.records()
        ]

    def records(self) -> list[Record]:
        """Return a row for each fit, best first, which `pandas.DataFrame` accepts.

        Returns
        -------
        list of dict
            Each row has `distribution`, `parameters` (as text), `aic`, `delta_aic` (the excess over
            the best AIC), `distance` and `p_value`.

        Examples
        --------
        >>> from queuescope.study import fit
        >>> fit([3.1, 0.4, 1.7, 5.2, 0.9, 2.6]).records()[0]["delta_aic"]
        0.0
        """
        tables = map(self.table_of, range(len(self.fits)))
        return [
            {
                "distribution": table["distribution"],
                "parameters": _parameters_text(table),
                "aic": each.aic,
                "delta_aic": each.aic - self.fits[0].aic,
                "distance": each.distance,
                "p_value": each.p_value,
            }
            for table, each in zip(tables, self.fits, strict=True)
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return the statistics of the values and the fits as strict JSON.

        Returns
        -------
        dict
            The keys are `column`, `count`, `skipped`, `mean`, `scv`, `unit`, `left_out`,
            `autocorrelation` (at lag 1), `rates`, `fits`, `notes` and `warnings`.

        Examples
        --------
        >>> from queuescope.study import fit
        >>> fit([30, 60, 90, 120]).to_dict()["mean"]
        75.0
        """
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

    def _headline(self) -> str:
        return f"{self.summary()}; best fit {self.fits[0].distribution.name}"

    def _footnotes(self) -> list[str]:
        return [RANKING_LEGEND, *self.notes, *(f"Warning: {warning}" for warning in self.warnings)]

    def __str__(self) -> str:
        heading = f"{printable_text(self.measurements.column)}\n  {self.summary()}"
        return report_text([heading, table_text(self.ranking())], self._footnotes())


def _round_numbers(value: Any, digits: int) -> Any:
    """Round a number, or each number of a list, to significant digits. Text and ints are kept."""
    if isinstance(value, list):
        return [_round_numbers(item, digits) for item in value]
    return value if isinstance(value, str | int) else float(f"{float(value):.{digits}g}")


def _parameters_text(table: Table) -> str:
    """Return the parameters in a distribution's table as text, such as "mean 2.5, scv 0.4"."""
    text = ", ".join(
        f"{key} {_value_text(value)}" for key, value in table.items() if key != "distribution"
    )
    return text + ", before the cut at 0" * (table["distribution"] == "normal")


def _value_text(value: Any) -> str:
    """Return a parameter's value as rounded text, with "/" between the items of a list."""
    return "/".join(f"{item:.3g}" for item in value) if isinstance(value, list) else f"{value:.4g}"
