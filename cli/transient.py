"""`queuescope transient`: follow a queue over time from a chosen start."""

from typing import Any

import click

from ..core import Scenario
from ..study import transient
from ..study.transients.chains import ChainTransient
from .model_help import ModelCommand
from .model_options import takes_model
from .output import json_option, print_result, progress_bar
from .plotting import csv_option, plot_option, save_plot
from .run_options import confidence_option, seed_option, workers_option


@click.command("transient", cls=ModelCommand)
@takes_model
@click.option(
    "--until",
    metavar="T",
    help='The end time, such as 60 or "8 h".  [default: near the steady state]',
)
@click.option("--station", metavar="NAME", help="The one station of a network to follow.")
@click.option(
    "--replications", metavar="R", help="Number of short runs to average.  [default: up to 1000]"
)
@click.option("--theory-only", is_flag=True, help="Do not simulate.")
@confidence_option
@seed_option
@workers_option
@csv_option
@plot_option
@json_option
def command(scenario: Scenario, theory_only: bool, **options: Any) -> None:
    """Follow a queue over time from the number present at the --start, at any load.

    For a Markov chain, follow the probability of each state and the mean of each reward.
    """
    run_transient(scenario, simulate=not theory_only, **options)


def run_transient(
    scenario: Scenario, *, as_json: bool, csv: str | None, plot: str | None, **options: Any
) -> None:
    """Run the study, print the result, and write the CSV file and the plot if asked for."""
    with progress_bar("runs") as progress:
        study = transient(scenario, progress=progress, **options)
    print_result(study, as_json)
    if csv:
        study.save_csv(csv)
    if plot and isinstance(study, ChainTransient):
        from ..gui.chain.transient_view import states_figure
        from ..gui.studies.captions import shared_description

        save_plot([[states_figure(study)]], plot, shared_description([study.scenario]))
    elif plot:
        from ..gui.studies import transient_figures as figures
        from ..gui.studies.captions import shared_description

        caption = f"{shared_description([scenario])}; {study.start_text}"
        save_plot(
            [[figures.mean_figure(study, "LW"), figures.states_figure(study)]],
            plot,
            caption,
            even=True,
        )
