"""`queuescope joint`."""

from typing import Any

import click

from ..core import Scenario
from ..study import joint
from .model_options import takes_model
from .output import json_option, print_result, progress_bar
from .plotting import plot_option, save_plot
from .run_options import seed_option


@click.command("joint")
@takes_model
@click.option("--first", metavar="NAME", help="A station, whose departures are tested too.")
@click.option("--second", metavar="NAME", help="Another.  [default: the first two]")
@click.option("--customers", metavar="N", help="In the one run.  [default: 500000]")
@seed_option
@plot_option
@json_option
def command(scenario: Scenario, **options: Any) -> None:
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
