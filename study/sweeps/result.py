"""What a sweep found, as objects, JSON, CSV and a table."""

import math
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ...core import Scenario, Simulation
from ...core.base.errors import in_field
from ...core.base.files import write_csv
from ...core.base.formatting import counted, percent_text, report_text, table_text, with_unit
from ...core.model import METRICS, Metric, metrics_of
from ...core.model.metrics import Symbols, read_metric
from ...core.runs.result import as_dicts
from ...theory import Solution
from ..comparisons.with_simulation import Row
from ..intervals.study import intervals_of_part
from .axes import SweepAxis
from .grid import Grid

_NO_STEADY_STATE = "no steady state"


@dataclass(frozen=True, eq=False)
class Point:
    """An unstable point is not simulated. One that makes no queue has only a `problem`.

    `value` and `family` are in the scenario's time unit, whatever unit they were typed in.
    """

    index: int
    value: float
    family: float | str | None
    solution: Solution | None
    simulation: Simulation | None
    problem: str

    @property
    def scenario(self) -> Scenario | None:
        return self.solution and self.solution.scenario

    @property
    def stable(self) -> bool:
        return self.solution is not None and self.solution.stable

    @property
    def note(self) -> str:
        return self.problem or ("" if self.stable else _NO_STEADY_STATE)

    def row(self, metric: str) -> Row:
        """Theory beside simulation."""
        chosen = read_metric(metric, self.scenario and self.scenario.system)
        theory = self.solution.metrics.get(chosen.key) if self.solution else None
        return Row(
            chosen, theory, self.simulation.metrics.get(chosen.key) if self.simulation else None
        )

    def to_dict(self) -> dict[str, Any]:
        solution, simulation = self.solution, self.simulation
        values = solution.metrics if solution else {}
        finite = {key: value for key, value in values.items() if math.isfinite(value.value)}
        return {
            "value": self.value,
            "family": self.family,
            "model": solution and solution.model,
            "stable": self.stable,
            "note": self.note,
            "theory": {key: value.to_dict() for key, value in finite.items()},
            "simulation": as_dicts(simulation.metrics) if simulation else {},
            "customers": simulation.customers if simulation else 0,
            "warnings": list(simulation.warnings) if simulation else [],
        }


@dataclass(frozen=True, eq=False)
class Sweep:
    """The finished points, curve by curve."""

    grid: Grid
    points: tuple[Point, ...]

    @classmethod
    def of(cls, grid: Grid, points: Iterable[Point]) -> "Sweep":
        return cls(grid, tuple(sorted(points, key=lambda point: point.index)))

    @property
    def complete(self) -> bool:
        return len(self.points) == len(self.grid.spots)

    def curve(self, place: int) -> list[Point]:
        """The points of one member of the family."""
        return [p for p in self.points if p.index // len(self.grid.vary.values) == place]

    def to_dict(self) -> dict[str, Any]:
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

    def records(self, metrics: Sequence[str] = ()) -> list[dict[str, Any]]:
        """The rows of the CSV file: one for each point, or for each of its lengths and subsets."""
        chosen = self._chosen(metrics, self.metrics())
        return [record for point in self.points for record in self._records(point, chosen)]

    def save_csv(self, path: str | os.PathLike[str], metrics: Sequence[str] = ()) -> None:
        records = self.records(metrics)
        header = list(dict.fromkeys(key for record in records for key in record))
        write_csv(path, [header, *([record.get(key) for key in header] for record in records)])

    def metrics(self) -> list[Metric]:
        """Those that matter at any point."""
        scenarios = [spot.scenario for spot in self.grid.spots if spot.scenario]
        found = {
            metric.key: metric for scenario in scenarios for metric in metrics_of(scenario.system)
        }
        return list(({key: found[key] for key in METRICS if key in found} | found).values())

    def table(self, chosen: Sequence[Metric], symbols: Symbols | None = None) -> list[list[str]]:
        """Without `symbols`, metrics go by their keys."""
        grid = self.grid
        header = [_titled(axis) if axis else "" for axis in (grid.family, grid.vary)]
        for metric in chosen:
            name = metric.symbol_in(symbols) if symbols else metric.key
            title = with_unit(name, metric.unit(grid.base.time_unit))
            header += [f"{title}: theory", "simulation", "error"]
        lines = [[*header, ""]]
        for point in self.points:
            settings = (grid.family, point.family), (grid.vary, point.value)
            cells = [_short(_as_typed(axis, value)) for axis, value in settings]
            for row in (point.row(metric.key) for metric in chosen):
                doubt = " ?" if row.verdict == "unsure" else ""
                found = row.simulation_text + doubt if grid.simulate else ""
                cells += [row.theory_text, found, "" if row.error is None else f"{row.error:+.2%}"]
            lines.append([*cells, point.note])
        return lines

    def text(self, metrics: Sequence[str] = ()) -> str:
        usual = [metric for metric in self.metrics() if metric.key in ("L", "W", "p_loss")]
        chosen = self._chosen(metrics, usual)
        heading = ", ".join(
            list(dict.fromkeys(p.solution.model for p in self.points if p.solution))[:8]
        )
        return report_text([heading, table_text(self.table(chosen))], self.remarks(chosen))

    def remarks(self, metrics: Sequence[Metric], mark: str = "?") -> list[str]:
        """How the points were got, and each caveat among these metrics once."""
        runs = [point.simulation for point in self.points if point.simulation]
        remarks = [] if self.complete else [f"{len(self.points)} of {len(self.grid.spots)} points."]
        if runs:
            remarks.append(
                f"{counted(sum(run.customers for run in runs), 'customer')} in all; seed "
                f"{runs[0].seed} at every point; {percent_text(runs[0].confidence)} intervals."
            )
        rows = (point.row(metric.key) for point in self.points for metric in metrics)
        found = (row.simulation for row in rows if row.verdict == "unsure")
        remarks += dict.fromkeys(f"{mark} {each.caveat}" for each in found if each and each.caveat)
        return remarks + list(dict.fromkeys(w for run in runs for w in run.incidents))

    def __str__(self) -> str:
        return self.text()

    def _chosen(self, names: Sequence[str], otherwise: list[Metric]) -> list[Metric]:
        with in_field("metric"):
            return [read_metric(name, self.grid.base.system) for name in names] or otherwise

    def _records(self, point: Point, metrics: list[Metric]) -> Iterator[dict[str, Any]]:
        grid, simulation = self.grid, point.simulation
        where: dict[str, Any] = {
            _titled(axis): _as_typed(axis, value)
            for axis, value in ((grid.vary, point.value), (grid.family, point.family))
            if axis and axis.factor != 1
        }
        where |= {grid.vary.parameter.name: point.value}
        where |= {grid.family.parameter.name: point.family} if grid.family else {}
        where |= {"model": point.solution and point.solution.model, "stable": point.stable}
        where |= {"note": point.note, "time_unit": grid.base.time_unit}
        rows = [point.row(metric.key) for metric in metrics]
        if not (simulation and (grid.lengths or grid.subsets)):
            yield where | {name: cell for row in rows for name, cell in _cells(row).items()}
            return
        for length in sorted({*grid.lengths, simulation.lengths[-1]}):
            for count in sorted({*grid.subsets, simulation.replications}):
                record = where | {"length": length, "replications": count}
                slices = simulation.lengths.index(length) + 1
                found = intervals_of_part(simulation, [m.key for m in metrics], count, slices)
                for row in rows:
                    key, kinds = row.metric.key, found[row.metric.key]
                    record |= _cells(Row(row.metric, row.theory, kinds.get("student")))
                    for method in kinds:
                        if method != "student":
                            record[f"{key}_{method}_low"] = kinds[method].low
                            record[f"{key}_{method}_high"] = kinds[method].high
                        width = kinds[method].relative_half_width
                        record[f"{key}_{method}_relative_half_width"] = width
                yield record


def _cells(row: Row) -> dict[str, Any]:
    theory, found = row.theory, row.simulation
    cells = {"theory": theory and theory.value, "kind": theory and theory.kind}
    cells |= {
        name: found and getattr(found, name) for name in ("estimate", "low", "high", "caveat")
    }
    return {
        f"{row.metric.key}_{name}": cell for name, cell in (cells | {"error": row.error}).items()
    }


def _titled(axis: SweepAxis) -> str:
    return with_unit(axis.parameter.name, axis.unit)


def _as_typed(axis: SweepAxis | None, value: float | str | None) -> float | str | None:
    if axis is None or axis.factor == 1 or value is None or isinstance(value, str):
        return value
    return axis.as_typed(value)


def _short(value: float | str | None) -> str:
    if value is None:
        return ""
    return value if isinstance(value, str) else f"{value:.10g}"
