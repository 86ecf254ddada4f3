"""`queuescope sweep`: solve and simulate over the values of a parameter."""

from collections.abc import Mapping, Sequence
from typing import Any

import click

from ..core import Scenario
from ..core.base.errors import in_field
from ..core.model.questions.statements import split_outside_brackets
from ..core.runs.settings import CONFIDENCE_LEVEL
from ..core.runs.worker_pool import worker_pool
from ..study import Sweep
from ..study.sweeps.formulas import read_metrics
from ..study.sweeps.grid import Grid
from ..study.sweeps.running import run_points, theory_curves
from ..study.sweeps.suggestions import jobs_metrics
from .model_help import ModelCommand
from .model_options import takes_model
from .output import json_option, print_result, progress_bar
from .plotting import csv_option, plot_option, save_plot
from .repeats import REPEATABLE_LIST
from .run_options import jumps_option, takes_run_options


@click.command("sweep", cls=ModelCommand)
@takes_model
@click.option(
    "--vary",
    required=True,
    metavar="NAME=VALUES",
    help="Such as load=0.25:0.95:0.1, servers=1,2,4 or capacity=1:1000:log.",
)
@click.option(
    "--family",
    metavar="NAME=VALUES",
    help="One curve for each value, such as capacity=10,25,50 or service=M,E2,H2:4,D.",
)
@click.option(
    "--metric",
    "metrics",
    multiple=True,
    metavar="FORMULA",
    help='A metric or a question, such as "15*L + 8*m". Repeatable. The first two are plotted.',
)
@click.option("--theory-only", is_flag=True, help="Do not simulate.")
@takes_run_options
@jumps_option
@click.option(
    "--lengths",
    **REPEATABLE_LIST,
    help="In the CSV, also report each point at these shorter run lengths.",
)
@click.option(
    "--subsets",
    **REPEATABLE_LIST,
    help="In the CSV, also report these smaller numbers of replications.",
)
@csv_option
@plot_option
@click.option("--states", is_flag=True, help="Plot the points' π_n in place of a metric.")
@click.option(
    "--widths", is_flag=True, help="Plot relative half-widths in place of relative errors."
)
@click.option("--also", metavar="C", help="Plot the intervals of a second level too, such as 99%.")
@click.option("--log-x", is_flag=True, help="Plot on a logarithmic x axis.")
@click.option("--log-y", is_flag=True, help="Plot on a logarithmic y axis.")
@json_option
def command(scenario: Scenario, metrics: Sequence[str], theory_only: bool, **options: Any) -> None:
    """Solve and simulate a queue over the values of a parameter.

    NAME is load, offered-load, servers, capacity, waiting-room, arrival-rate, arrival-time,
    service-rate, service-time, or a key of a distribution, such as service-k or arrival-scv,
    or a named parameter. A model with those features also has setup-time, vacation-time,
    up-time, repair-time, batch, batch-mean, speed-1, speed-2 and join. A rate by state has
    arrival-factor or service-factor, which multiplies the rate of every state.
    With classes or stations it may begin with a name, as in q2.servers, and so may a metric.

    A network may have jobs, think-time, dispatch, and a station's visits and demand. --vary jobs
    needs no values: it shows the throughput and the response time around the knee, and --plot
    draws their bounds. --family dispatch compares the three rules.
    """
    with in_field("--metric"):
        separator = r",(?![0-9])|(?<![0-9]),"  # a comma between digits is a decimal mark
        typed = [
            x for text in metrics for x in split_outside_brackets(text, separator, scenario.model)
        ]
        keys = [metric.key for metric in read_metrics(typed, scenario)]
    display = dict(zip(("metric", "second"), keys, strict=False))
    flags = {"states": ("show", "states"), "widths": ("beneath", "width")}
    flags |= {"log_x": ("log_x", "yes"), "log_y": ("log_y", "yes")}
    display |= dict(setting for flag, setting in flags.items() if options.pop(flag))
    if level := options.pop("also"):
        with in_field("--also"):
            display["also"] = str(CONFIDENCE_LEVEL.read(level))
    run_sweep(scenario, keys, display, questions=typed, simulate=not theory_only, **options)


def run_sweep(
    scenario: Scenario,
    metrics: Sequence[str],
    display: Mapping[str, str],
    *,
    as_json: bool,
    csv: str | None,
    plot: str | None,
    workers: str | None,
    **options: Any,
) -> None:
    """Run a sweep, print its table, and write the CSV file and the plot if they are asked for.

    After Ctrl-C the finished points are still printed and saved, and then `click.Abort` is raised.
    `display` has the plot's settings.
    """
    grid, points = Grid.read(scenario, **options), []
    if not metrics and grid.vary.parameter.is_jobs:
        keys = jobs_metrics(grid.vary.parameter)
        metrics, display = list(keys.values()), {**keys, **display}
    try:
        with worker_pool(workers) as pool, progress_bar("points") as progress:
            points.extend(run_points(grid, pool, progress))
    except KeyboardInterrupt:
        if not points:
            raise
    result = Sweep.of(grid, points)
    print_result(result, as_json, result.text(metrics))
    if csv:
        result.save_csv(csv, metrics)
    if plot:
        from ..gui.studies.captions import sweep_description
        from ..gui.studies.sweep_display import SweepDisplay
        from ..gui.studies.sweep_figures import sweep_figures

        save_plot(
            sweep_figures(
                result,
                theory_curves(grid),
                SweepDisplay.read(display, scenario, "LW", grid.questions),
            ),
            plot,
            sweep_description(grid),
        )
    if not result.complete:
        raise click.Abort
