"""`queuescope compare`: serve the same customers under several disciplines."""

from typing import Any

import click

from ..core import Scenario
from ..study import compare_disciplines
from .model_help import ModelCommand
from .model_options import takes_model
from .output import json_option, print_result, progress_bar
from .plotting import plot_option, save_plot
from .repeats import REPEATABLE_LIST
from .run_options import confidence_option, seed_option, workers_option


@click.command("compare", cls=ModelCommand)
@takes_model
@click.option(
    "--disciplines",
    **REPEATABLE_LIST,
    help="The disciplines to compare, such as fcfs,ps,rr,srpt.  [default: the common ones]",
)
@click.option(
    "--turn",
    metavar="TIME",
    help="The quantum of round robin.  [default: a quarter of the mean service time]",
)
@click.option("--shown", metavar="N", help="Customers in the timeline.  [default: 16]")
@click.option("--customers", metavar="N", help="Customers in each replication.  [default: 50000]")
@click.option("--replications", metavar="R", help="Number of independent runs.  [default: 20]")
@confidence_option
@seed_option
@workers_option
@plot_option
@json_option
def command(scenario: Scenario, turn: str | None, **options: Any) -> None:
    """Serve the same customers under several disciplines.

    With classes, it also shows what each class gains or loses against FCFS.
    """
    run_compare(scenario, quantum=turn, **options)


def run_compare(scenario: Scenario, *, as_json: bool, plot: str | None, **options: Any) -> None:
    """Compare the disciplines, print the result, and save the plot if one is asked for."""
    with progress_bar("disciplines") as progress:
        study = compare_disciplines(scenario, progress=progress, **options)
    print_result(study, as_json)
    if plot:
        from ..gui.studies import compare_figures as figures
        from ..gui.studies.captions import shared_description

        caption = shared_description(study.variants)
        columns = [[figures.timeline_figure(study)]]
        if scenario.system.has_metric("workload"):
            columns = [
                [*columns[0], figures.workload_figure(study)],
                [figures.slowdown_figure(study)],
            ]
        classes = [figures.class_figures(study, "Wq", "LW")] if scenario.classes else []
        save_plot([*classes, *columns], plot, caption, even=True)
