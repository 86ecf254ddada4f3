"""The result of the confidence study: one metric's intervals by kind, by length and by seed."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...core import Estimate, Simulation
from ...core.base.display import Record, TabularResult
from ...core.base.formatting import number_text, percent_text, report_text, table_text
from ...core.model import Floats, Metric
from ...core.stats.intervals import METHODS, Method
from ...theory import Value
from ..comparisons.with_simulation import comparison_columns
from .start_up import StartUpStudy

Intervals = dict[Method, Estimate]
"""The intervals of one metric, by their kind."""


@dataclass(frozen=True, eq=False, repr=False)
class Confidence(TabularResult):
    """A study of the confidence intervals of one metric, as `confidence` returns it.

    Attributes
    ----------
    simulation : Simulation
        The experiment that the intervals come from.
    metric : Metric
        The metric that is studied.
    method : str
        The kind of interval that is repeated.
    theory : Value or None
        Theory's value of the metric, exact or not.
    exact : float or None
        That value, if it is exact and finite.
    intervals : dict of str to Estimate
        The "student", "normal", "bootstrap" and "quantile" intervals.
    estimates : numpy.ndarray
        The estimate from each replication, or from each batch of a single run.
    resampled : numpy.ndarray
        The pooled estimate from each of 10,000 bootstrap resamples of the replications or batches.
    by_length : tuple of (float, dict)
        Run lengths up to the full one, each with the intervals had the replications ended there.
    start_up : StartUpStudy or None
        The test of whether the warm-up is long enough, if it could be made.
    repeats : tuple of Estimate
        The intervals of the kind `method` from repeating the experiment with the following seeds.
    covered : int or None
        The number of `repeats` that cover the exact value, if there is an exact value.
    """

    simulation: Simulation
    metric: Metric
    method: Method
    theory: Value | None
    intervals: Intervals
    estimates: Floats
    resampled: Floats
    by_length: tuple[tuple[float, Intervals], ...]
    start_up: StartUpStudy | None
    planned_repeats: int
    """The number of repeats that were asked for. `repeats` grows towards it as they finish."""
    found_by_arrivals: Value | None
    """Theory's mean number present at an arrival, to which the start-up curve converges."""
    repeats: tuple[Estimate, ...] = ()

    @property
    def exact(self) -> float | None:
        """Theory's value of the metric if it is exact and finite, and otherwise None."""
        known = self.theory and self.theory.kind == "exact" and math.isfinite(self.theory.value)
        return self.theory.value if self.theory and known else None

    @property
    def covered(self) -> int | None:
        """The number of `repeats` that cover the exact value, or None without an exact value."""
        exact = self.exact
        return None if exact is None else sum(interval.covers(exact) for interval in self.repeats)

    def coverage_text(self) -> str:
        """Return how many repeats cover the exact value, in words. It is empty if unknown."""
        if not self.repeats or self.covered is None:
            return ""
        count, level = len(self.repeats), self.simulation.confidence
        text = (
            f"{self.covered} of {count} {method_name(self.method)} intervals cover the exact value"
        )
        if self.method == "quantile":
            return (
                f"{text}. They are meant to cover one more run, so they are far wider than needed."
            )
        expected = f"{count * level:.4g} ± {2 * math.sqrt(count * level * (1 - level)):.2g}"
        return f"{text}; {expected} would be expected at {percent_text(level)}."

    def to_dict(self) -> dict[str, Any]:
        """Return the study as strict JSON.

        Returns
        -------
        dict
            The keys are `metric`, `method`, `exact`, `intervals`, `estimates`, `by_length`,
            `start_up`, `repeats`, `covered` and `simulation`.

        Examples
        --------
        >>> from queuescope import Scenario
        >>> from queuescope.study import confidence
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> confidence(queue, customers=1000, workers=1).to_dict()["exact"]
        1.0
        """

        def as_json(intervals: Intervals) -> dict[str, Any]:
            return {method: interval.to_dict() for method, interval in intervals.items()}

        return {
            "metric": self.metric.key,
            "method": self.method,
            "exact": self.exact,
            "intervals": as_json(self.intervals),
            "estimates": self.estimates.tolist(),
            "by_length": [
                {"length": length, "intervals": as_json(intervals)}
                for length, intervals in self.by_length
            ],
            "start_up": self.start_up and self.start_up.to_dict(),
            "repeats": [interval.to_dict() for interval in self.repeats],
            "covered": self.covered,
            "simulation": self.simulation.to_dict(),
        }

    def records(self) -> list[Record]:
        """Return a row for each kind of interval, which `pandas.DataFrame` accepts.

        Returns
        -------
        list of dict
            Each row has `metric`, `unit` and `method`; theory's value as `theory`, with its `kind`
            and `theory_caveat`; and the interval's `estimate`, `low`, `high`, `caveat`,
            `relative_half_width` and `meaning`.

        Examples
        --------
        >>> from queuescope import Scenario
        >>> from queuescope.study import confidence
        >>> queue = Scenario.from_kendall("M/M/1", arrival_rate=1, service_rate=2)
        >>> [row["method"] for row in confidence(queue, customers=1000, workers=1).records()]
        ['student', 'normal', 'bootstrap', 'quantile']
        """
        return [
            {
                "metric": self.metric.key,
                "unit": self.metric.unit(self.simulation.scenario.time_unit),
                "method": method,
                **comparison_columns(self.theory, interval),
                "relative_half_width": interval.relative_half_width,
                "meaning": self._meaning_of(method),
            }
            for method, interval in self.intervals.items()
        ]

    def table(self) -> list[list[str]]:
        """Return a table of the intervals as text: a header, and a row for each kind."""
        rows = [["interval", "low", "high", "half-width", "says"]]
        for method, interval in self.intervals.items():
            name = method_name(method) + (" ?" if interval.caveat else "")
            ends = (number_text(end, 5) for end in (interval.low, interval.high))
            fraction = interval.relative_half_width
            width = "–" if fraction is None else percent_text(float(f"{fraction:.3g}"))
            rows.append([name, *ends, width, self._meaning_of(method)])
        return rows

    def _meaning_of(self, method: Method) -> str:
        """Return what an interval of this kind says, in words."""
        batched = method == "quantile" and self.simulation.replications == 1
        return "where one more batch of this run would fall" if batched else METHODS[method]

    def headline(self, symbol: str = "") -> str:
        """Return a sentence with the Student interval, whatever `method` is, and theory's value.

        `symbol` names the metric in place of its key.
        """
        unit = self.metric.unit(self.simulation.scenario.time_unit)
        estimate = self.intervals["student"]
        text = f"{symbol or self.metric.key} is estimated as {estimate} {unit}".rstrip()
        if self.theory:
            kind = "exactly" if self.theory.kind == "exact" else "approximately"
            text += f"; theory gives {kind} {self.theory.text(5).lstrip('≈ ')}"
        return text + "."

    def warnings(self) -> list[str]:
        """Return the caveat of the interval of the kind `method`, and the run's other warnings."""
        return list(filter(None, [self.intervals[self.method].caveat, *self.simulation.incidents]))

    def footnotes(self) -> list[str]:
        """Return the caveats behind the table's question marks, except those in `warnings`."""
        caveats = dict.fromkeys(interval.caveat for interval in self.intervals.values())
        return [f"? {caveat}" for caveat in caveats if caveat and caveat not in self.warnings()]

    def _headline(self) -> str:
        doubt = " (with a caveat)" if self.intervals["student"].caveat else ""
        return f"{self.simulation.scenario.notation}: {self.headline().removesuffix('.')}{doubt}"

    def _footnotes(self) -> list[str]:
        remarks = [self.simulation.summary(), str(self.start_up or ""), self.coverage_text()]
        warnings = [f"Warning: {warning}" for warning in self.warnings()]
        return [*self.footnotes(), *filter(None, remarks), *warnings]

    def __str__(self) -> str:
        simulation = self.simulation
        parts = [str(simulation.scenario), self.headline(), table_text(self.table())]
        return report_text([*parts, *simulation.further_tables()], self._footnotes())


def method_name(method: Method) -> str:
    """Return the name of a kind of interval as it is written in a sentence."""
    return "Student" if method == "student" else method


def kernel_density(values: Floats) -> tuple[Floats, Floats]:
    """Return a grid, and a Gaussian kernel estimate of the density of the values on that grid.

    The bandwidth follows Scott's rule, and the grid never goes below 0. Both arrays are empty if
    the values are all the same.
    """
    width = float(np.std(values)) * len(values) ** -0.2 if len(values) > 1 else 0.0
    if not width > 1e-12 * float(np.max(values, initial=0)):
        return np.empty(0), np.empty(0)
    grid = np.linspace(max(values.min() - 3 * width, 0), values.max() + 3 * width, 160)
    kernels = np.exp(-(((grid[:, None] - values) / width) ** 2) / 2)
    return grid, kernels.mean(axis=1) / (width * math.sqrt(2 * math.pi))
