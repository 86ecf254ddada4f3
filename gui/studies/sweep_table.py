"""Saves what a sweep's plots show as CSV."""

from collections.abc import Sequence

from ...core.base.files import write_csv
from ...study import Sweep
from .design_curves import DesignCurve
from .sweep_display import SweepDisplay
from .sweep_figures import sweep_figures


def save_sweep_table(
    path: str,
    sweep: Sweep,
    display: SweepDisplay,
    designs: Sequence[DesignCurve],
    every_metric: bool,
) -> None:
    """Write a row for each point, with the plotted metrics or with every metric.

    A pinned design adds its theory, and the kind of that theory, for each plotted metric. A plot of
    state probabilities is written with a row for each state instead.
    """
    if display.states and not every_metric:
        write_csv(path, sweep_figures(sweep, [], display)[0][0].rows())
        return
    keys = [metric.key for metric in display.metrics]
    records = sweep.records([] if every_metric else keys)
    for design in (each for each in designs if each.curve):
        solutions = dict(design.curve)
        for record in records:
            solution = solutions.get(record[sweep.grid.vary.parameter.name])
            for key in keys:
                value = solution and solution.metrics.get(key)
                record[f"{design.name} {key}_theory"] = value and value.value
                record[f"{design.name} {key}_kind"] = value and value.kind
    header = list(dict.fromkeys(key for record in records for key in record))
    write_csv(path, [header, *([record.get(key) for key in header] for record in records)])
