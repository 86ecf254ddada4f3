"""`queuescope confidence`: study the confidence intervals of one metric."""

from typing import Any

import click

from ..core import Scenario
from ..study import confidence
from .model_help import ModelCommand
from .model_options import takes_model
from .output import json_option, print_result, progress_bar
from .plotting import plot_option, save_plot
from .run_options import takes_run_options


@click.command("confidence", cls=ModelCommand)
@takes_model
@click.option(
    "--metric", metavar="KEY", help="The metric to study.  [default: L, or W if L never changes]"
)
@click.option(
    "--method",
    default="student",
    show_default=True,
    metavar="KIND",
    help="The interval that is plotted and repeated: student, normal, bootstrap or quantile.",
)
@click.option(
    "--repeats",
    default="0",
    metavar="N",
    help="Repeat the experiment N times, and count the intervals that cover the true value.",
)
@takes_run_options
@plot_option
@json_option
def command(scenario: Scenario, **options: Any) -> None:
    """Compare four kinds of interval for one metric, and test the warm-up."""
    run_confidence(scenario, **options)


def run_confidence(scenario: Scenario, *, as_json: bool, plot: str | None, **options: Any) -> None:
    """Run the study, print the result, and save the plot if one is asked for."""
    with progress_bar("experiments") as progress:
        study = confidence(scenario, progress=progress, **options)
    print_result(study, as_json)
    if plot:
        from ..gui.studies import confidence_figures as figures
        from ..gui.studies.captions import shared_description

        caption = shared_description([scenario])
        left = [figures.density_figure(study, "LW"), figures.start_up_figure(study)]
        if study.repeats:
            left.append(figures.repeats_figure(study, "LW"))
        right = [figures.by_length_figure(study, "LW"), figures.half_widths_figure(study)]
        save_plot([left, right], plot, caption, even=True)
