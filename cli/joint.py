"""`queuescope joint`: study the joint distribution of two stations of a network."""

from typing import Any

import click

from ..core import Scenario
from ..study import joint
from .model_help import ModelCommand
from .model_options import takes_model
from .output import json_option, print_result, progress_bar
from .plotting import plot_option, save_plot
from .run_options import seed_option


@click.command("joint", cls=ModelCommand)
@takes_model
@click.option("--first", metavar="NAME", help="The first station, whose departures are tested too.")
@click.option(
    "--second", metavar="NAME", help="The second station.  [default: the first two stations]"
)
@click.option("--customers", metavar="N", help="Customers in the single run.  [default: 500000]")
@seed_option
@plot_option
@json_option
def command(scenario: Scenario, **options: Any) -> None:
    """Test two stations of a network against the product form and Burke's theorem."""
    run_joint(scenario, **options)


def run_joint(scenario: Scenario, *, as_json: bool, plot: str | None, **options: Any) -> None:
    """Run the study, print the result, and save the plot if one is asked for."""
    with progress_bar("customers") as progress:
        study = joint(scenario, progress=progress, **options)
    print_result(study, as_json)
    if plot:
        from ..gui.studies import joint_figures as figures
        from ..gui.studies.captions import shared_description

        caption = shared_description([scenario])
        observed, product = figures.heat_maps(study)
        save_plot(
            [[observed, figures.interdeparture_figure(study)], [product]], plot, caption, even=True
        )
