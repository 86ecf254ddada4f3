"""The result of a sweep, as objects, JSON, CSV and a table."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ...core.base.display import Record, TabularResult
from ...core.base.errors import in_field
from ...core.base.files import write_csv
from ...core.base.formatting import percent_text, plural, report_text, table_text, with_unit
from ...core.model import METRICS, Metric
from ...core.model.metrics import Symbols
from ...core.model.questions.rows import table_metrics
from ..comparisons.with_simulation import Row
from ..intervals.running import intervals_of_subset
from .axes import SweepAxis
from .formulas import QuestionMetric, read_metrics
from .grid import Grid
from .point import Point, value_text
from .suggestions import has_only_jobs


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(TabularResult):
    """A scenario over the values of a parameter, as `sweep` returns it.

    Attributes
    ----------
    points : tuple of Point
        The finished points, curve by curve, in the order in which their values were given.
    complete : bool
        Whether every point is finished. It is False if the sweep was cancelled early.
    """

    grid: Grid
    points: tuple[Point, ...]

    @classmethod
    def of(cls, grid: Grid, points: Iterable[Point]) -> "Sweep":
        """Return the sweep for points that finished in any order."""
        return cls(grid, tuple(sorted(points, key=lambda point: point.index)))

    @property
    def complete(self) -> bool:
        """Whether every point of the grid is finished."""
        return len(self.points) == len(self.grid.points)

    def curve(self, index: int) -> list[Point]:
        """Return the finished points of one curve. `index` counts the family's values from 0."""
        return [p for p in self.points if p.index // len(self.grid.vary.values) == index]

    def to_dict(self) -> dict[str, Any]:
        """Return the sweep as strict JSON.

        Returns
        -------
        dict
            The keys are `vary`, `family`, `time_unit`, `vary_unit`, `family_unit`, `complete` and
            `points`. The two units are those that were typed, and apply to each point's
            `typed_value` and `typed_family`. Its `value` and `family` are in `time_unit`.

        Examples
        --------
        >>> from queuescope import example, sweep
        >>> result = sweep(example("mm1").scenario, "load=0.5,1.5", simulate=False)
        >>> [point["stable"] for point in result.to_dict()["points"]]
        [True, False]
        """
        grid = self.grid
        return {
            "vary": grid.vary.parameter.name,
            "family": grid.family and grid.family.parameter.name,
            "time_unit": grid.base.time_unit,
            "vary_unit": grid.vary.unit,
            "family_unit": grid.family and grid.family.unit,
            "complete": self.complete,
            "points": [
                point.to_dict()
                | {
                    "typed_value": _as_typed(grid.vary, point.value),
                    "typed_family": _as_typed(grid.family, point.family),
                }
                for point in self.points
            ],
        }

    def records(self, metrics: Sequence[str] = ()) -> list[Record]:
        """Return a row for each point, which `pandas.DataFrame` accepts.

        With `lengths` or `subsets`, a simulated point has a row for each run `length` and number
        of `replications`, with every kind of interval.

        Parameters
        ----------
        metrics : sequence of str, optional
            The keys of the metrics, or questions. The default is every metric that applies at any
            point, and the sweep's `questions`.

        Returns
        -------
        list of dict
            Each row has the swept values under their names, `model`, `stable`, `note` and
            `time_unit`. A metric such as L has `L_theory`, `L_kind`, `L_estimate`, `L_low`,
            `L_high`, `L_caveat` and the relative `L_error`, and at the end `L_theory_caveat`. The
            swept values are in `time_unit`. One that was typed in another unit has a second
            column, such as "arrival-rate (/h)".

        Raises
        ------
        InputError
            If a metric is unknown.

        Examples
        --------
        >>> from queuescope import example, sweep
        >>> result = sweep(example("mm1").scenario, "load=0.5,1.5", simulate=False)
        >>> [(row["load"], row["L_theory"], row["note"]) for row in result.records(["L"])]
        [(0.5, 1.0, ''), (1.5, None, 'no steady state')]
        """
        chosen = self._read_metrics(metrics, self.metrics())
        return [
            record | _theory_caveats(point, chosen)
            for point in self.points
            for record in self._point_records(point, chosen)
        ]

    def save_csv(self, path: str | os.PathLike[str], metrics: Sequence[str] = ()) -> None:
        """Write the `records` to a CSV file.

        Parameters
        ----------
        path : str or path
            The file to write.
        metrics : sequence of str, optional
            The keys of the metrics, as for `records`.

        Examples
        --------
        >>> from queuescope import example, sweep
        >>> result = sweep(example("mm1").scenario, "load=0.5,1.5", simulate=False)
        >>> result.save_csv("sweep.csv", ["L", "W"])
        """
        records = self.records(metrics)
        header = list(dict.fromkeys(key for record in records for key in record))
        write_csv(path, [header, *([record.get(key) for key in header] for record in records)])

    def metrics(self) -> list[Metric]:
        """Return the metrics that apply at any point, overall ones first, and the questions."""
        scenarios = [point.scenario for point in self.grid.points if point.scenario]
        by_key = {
            metric.key: metric for scenario in scenarios for metric in table_metrics(scenario.model)
        }
        by_key |= {each.key: each for each in self.grid.questions}
        overall = {key: x for key, x in METRICS.items() if by_key.get(key) == x}
        return list((overall | by_key).values())

    def table(self, chosen: Sequence[Metric], symbols: Symbols | None = None) -> list[list[str]]:
        """Return a table of the chosen metrics as text: a header, and a row for each point.

        Without `symbols`, the header names the metrics by their keys.
        """
        grid = self.grid
        header = [_axis_title(axis) if axis else "" for axis in (grid.family, grid.vary)]
        for metric in chosen:
            name = metric.symbol_in(symbols) if symbols else metric.key
            title = with_unit(name, metric.unit(grid.base.time_unit))
            header += [f"{title}: theory", "simulation", "error"]
        lines = [[*header, ""]]
        for point in self.points:
            values = (grid.family, point.family), (grid.vary, point.value)
            cells = [value_text(_as_typed(axis, value)) for axis, value in values]
            for row in (point.row_of(metric) for metric in chosen):
                doubt = " ?" if row.verdict == "unsure" else ""
                estimate = row.simulation_text + doubt if grid.simulate else ""
                error = "" if row.error is None else f"{row.error:+.2%}"
                cells += [row.theory_text, estimate, error]
            lines.append([*cells, point.note])
        return lines

    def text(self, metrics: Sequence[str] = ()) -> str:
        """Return the printed report for these metrics, or by default for the main ones."""
        chosen = self._read_metrics(metrics, self._main_metrics())
        heading = ", ".join(
            list(dict.fromkeys(p.solution.model for p in self.points if p.solution))[:8]
        )
        return report_text([heading, table_text(self.table(chosen))], self.remarks(chosen))

    def remarks(self, metrics: Sequence[Metric], mark: str = "?") -> list[str]:
        """Return the lines under a table or plot: how the points were simulated, and any warnings.

        Each caveat about these metrics appears once, after `mark`, the sign that the table or plot
        puts on a doubtful point. Warnings about whole runs, such as an overflow, follow.
        """
        runs = [point.simulation for point in self.points if point.simulation]
        remarks = (
            [] if self.complete else [f"{len(self.points)} of {len(self.grid.points)} points."]
        )
        if runs:
            counted = "jump" if self.grid.base.chain else "customer"
            remarks.append(
                f"{plural(sum(run.customers for run in runs), counted)} in all; seed "
                f"{runs[0].seed} at every point; {percent_text(runs[0].confidence)} intervals."
            )
        remarks += self._unused_stations()
        rows = (point.row_of(metric) for point in self.points for metric in metrics)
        unsure = (row.simulation for row in rows if row.verdict == "unsure")
        remarks += dict.fromkeys(f"{mark} {each.caveat}" for each in unsure if each and each.caveat)
        incidents = list(dict.fromkeys(w for run in runs for w in run.incidents))
        if len(deadlocks := [each for each in incidents if each.startswith("Deadlock")]) > 1:
            incidents = [each for each in incidents if each not in deadlocks]
            incidents.append(
                f"Runs end in deadlock at {len(deadlocks)} points. At the first: {deadlocks[0]}"
            )
        return remarks + incidents

    def _unused_stations(self) -> list[str]:
        """Return a remark that names the stations which some point leaves out, if any does."""
        used = [{x.name for x in p.scenario.stations} for p in self.grid.points if p.scenario]
        names = [x.name for x in self.grid.base.stations if any(x.name not in own for own in used)]
        return [f"Where nobody comes to {' or '.join(names)}, it is left out."] if names else []

    def __str__(self) -> str:
        return self.text()

    def _headline(self) -> str:
        grid = self.grid
        axes = " and ".join(axis.parameter.name for axis in (grid.vary, grid.family) if axis)
        finished = "" if self.complete else f"{len(self.points):,} of "
        return f"{grid.base.notation} over {axes}: {finished}{plural(len(grid.points), 'point')}"

    def _footnotes(self) -> list[str]:
        metrics = self._main_metrics()
        values = (point.row_of(metric).theory for point in self.points for metric in metrics)
        caveats = dict.fromkeys(value.caveat for value in values if value and value.caveat)
        return [*self.remarks(metrics, "Warning:"), *(f"Warning: {each}" for each in caveats)]

    def _repr_html_(self) -> str:
        return _SweepSummary(self)._repr_html_()

    def _main_metrics(self) -> list[Metric]:
        """Return the questions, or else those of L, W and p_loss that apply at any point.

        A chain has its first rewards and states in the place of those three, and a closed network
        has its throughput and W.
        """
        if self.grid.base.chain and not self.grid.questions:
            return sorted(self.metrics(), key=lambda each: each.dimension == "fraction")[:3]
        first = "throughput" if has_only_jobs(self.grid.base) else "L"
        by_key = {metric.key: metric for metric in self.metrics()}
        return list(self.grid.questions) or [
            by_key[x] for x in (first, "W", "p_loss") if x in by_key
        ]

    def _read_metrics(self, names: Sequence[str], default: list[Metric]) -> list[Metric]:
        """Return the metrics with these typed names, or `default` if there are no names."""
        asked = {each.key: each for each in self.grid.questions}
        with in_field("metric"):
            found = ([asked[x]] if x in asked else read_metrics(x, self.grid.base) for x in names)
            return [metric for metrics in found for metric in metrics] or default

    def _point_columns(self, point: Point) -> Record:
        """Return the columns that say which point a record is about."""
        grid = self.grid
        columns: Record = {
            _axis_title(axis): _as_typed(axis, value)
            for axis, value in ((grid.vary, point.value), (grid.family, point.family))
            if axis and axis.factor != 1
        }
        columns |= {grid.vary.parameter.name: point.value}
        columns |= {grid.family.parameter.name: point.family} if grid.family else {}
        columns |= {"model": point.solution and point.solution.model, "stable": point.stable}
        return columns | {"note": point.note, "time_unit": grid.base.time_unit}

    def _full_run_record(self, point: Point, metrics: list[Metric]) -> Record:
        """Return the record of a point with its full run length and all its replications."""
        record = self._point_columns(point)
        for metric in metrics:
            record |= _metric_columns(point.row_of(metric))
        return record

    def _point_records(self, point: Point, metrics: list[Metric]) -> Iterator[Record]:
        """Yield the record of a point, or one for each run length and number of replications."""
        grid, simulation = self.grid, point.simulation
        if not (simulation and (grid.lengths or grid.subsets)):
            yield self._full_run_record(point, metrics)
            return
        rows = [point.row_of(metric) for metric in metrics]
        keys = [metric.key for metric in metrics if not isinstance(metric, QuestionMetric)]
        for length in sorted({*grid.lengths, simulation.lengths[-1]}):
            for count in sorted({*grid.subsets, simulation.replications}):
                record = self._point_columns(point) | {"length": length, "replications": count}
                slices = simulation.lengths.index(length) + 1
                by_metric = intervals_of_subset(simulation, keys, count, slices)
                is_full_run = (length, count) == (simulation.lengths[-1], simulation.replications)
                for row in rows:  # a question is estimated only from the full run
                    own = {"student": row.simulation} if is_full_run and row.simulation else {}
                    key, intervals = row.metric.key, by_metric.get(row.metric.key, own)
                    record |= _metric_columns(Row(row.metric, row.theory, intervals.get("student")))
                    for method, interval in intervals.items():
                        if method != "student":
                            record[f"{key}_{method}_low"] = interval.low
                            record[f"{key}_{method}_high"] = interval.high
                        record[f"{key}_{method}_relative_half_width"] = interval.relative_half_width
                yield record


@dataclass(frozen=True, repr=False)
class _SweepSummary(TabularResult):
    """The table of a sweep in a notebook: its main metrics, in one row for each point.

    The sweep's own records have about a hundred columns, and need a bootstrap for each subset.
    """

    sweep: Sweep

    def records(self) -> Iterator[Record]:
        metrics = self.sweep._main_metrics()
        return (self.sweep._full_run_record(point, metrics) for point in self.sweep.points)

    def _headline(self) -> str:
        return self.sweep._headline()

    def _footnotes(self) -> list[str]:
        return [*self.sweep._footnotes(), "records() returns the other metrics too."]


def _metric_columns(row: Row) -> Record:
    """Return the columns of one metric, with names such as "L_theory" and "L_low"."""
    theory, interval = row.theory, row.simulation
    cells = {"theory": theory and theory.value, "kind": theory and theory.kind}
    cells |= {
        name: interval and getattr(interval, name) for name in ("estimate", "low", "high", "caveat")
    }
    return {
        f"{row.metric.key}_{name}": cell for name, cell in (cells | {"error": row.error}).items()
    }


def _theory_caveats(point: Point, metrics: Sequence[Metric]) -> Record:
    """Return the columns that say where an approximation is known to be poor."""
    return {
        f"{metric.key}_theory_caveat": (value := point.row_of(metric).theory) and value.caveat
        for metric in metrics
    }


def _axis_title(axis: SweepAxis) -> str:
    return with_unit(axis.parameter.name, axis.unit)


def _as_typed(axis: SweepAxis | None, value: float | str | None) -> float | str | None:
    """Return a point's value in the unit in which its axis was typed."""
    if axis is None or axis.factor == 1 or value is None or isinstance(value, str):
        return value
    return axis.as_typed(value)
