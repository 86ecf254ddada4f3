"""`queuescope compare` and `queuescope joint`."""

from typing import Any

import click

from ..core import Scenario
from ..study import compare_disciplines, joint
from .model_options import takes_model
from .output import json_option, print_result, progress_bar
from .plotting import plot_option, save_plot

_seed = click.option("--seed", default="1", show_default=True, metavar="S", help="Of the runs.")


@click.command("compare")
@takes_model
@click.option(
    "--disciplines", metavar="LIST", help="Such as fcfs,ps,rr,srpt.  [default: a usual few]"
)
@click.option(
    "--turn",
    "turn",
    metavar="TIME",
    help="The quantum of round robin.  [default: a quarter of a service]",
)
@click.option("--shown", metavar="N", help="Customers in the timeline.  [default: 16]")
@click.option("--customers", metavar="N", help="In each replication.  [default: 50000]")
@click.option("--replications", metavar="R", help="Independent runs.  [default: 20]")
@click.option(
    "--confidence", default="95%", show_default=True, metavar="C", help="Of the intervals."
)
@_seed
@click.option("--workers", metavar="N", help="Threads.  [default: one for each core]")
@plot_option
@json_option
def compare_command(scenario: Scenario, turn: str | None, **options: Any) -> None:
    """Serve the same customers under several disciplines."""
    run_compare(scenario, quantum=turn, **options)


def run_compare(scenario: Scenario, *, as_json: bool, plot: str | None, **options: Any) -> None:
    with progress_bar("disciplines") as progress:
        study = compare_disciplines(scenario, progress=progress, **options)
    print_result(study, as_json)
    if plot:
        from ..gui.studies import compare_figures as figures

        left = [figures.timeline_figure(study), figures.workload_figure(study)]
        save_plot([left, [figures.slowdown_figure(study)]], plot, even=True)


@click.command("joint")
@takes_model
@click.option("--first", metavar="NAME", help="A station, whose departures are tested too.")
@click.option("--second", metavar="NAME", help="Another.  [default: the first two]")
@click.option("--customers", metavar="N", help="In the one run.  [default: 500000]")
@_seed
@plot_option
@json_option
def joint_command(scenario: Scenario, **options: Any) -> None:
    """Hold two stations of a network against the product form and Burke's theorem."""
    run_joint(scenario, **options)


def run_joint(scenario: Scenario, *, as_json: bool, plot: str | None, **options: Any) -> None:
    with progress_bar("customers") as progress:
        study = joint(scenario, progress=progress, **options)
    print_result(study, as_json)
    if plot:
        from ..gui.studies import joint_figures as figures

        seen, product = figures.heat_maps(study)
        save_plot([[seen, figures.gaps_figure(study)], [product]], plot, even=True)
