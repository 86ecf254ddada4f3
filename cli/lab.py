"""`queuescope lab`: run an experiment of the distribution lab."""

from collections.abc import Mapping

import click

from ..core import InputError
from ..core.base.errors import in_field, quote, read_word
from ..study.lab.experiments import EXPERIMENTS
from .output import json_option, print_result
from .plotting import plot_option, save_plot
from .repeats import last_of_each


@click.command("lab")
@click.argument("experiment")
@click.argument("settings", nargs=-1, metavar="[DISTRIBUTION] [KEY=VALUE]...")
@plot_option
@json_option
def command(experiment: str, settings: tuple[str, ...], plot: str | None, as_json: bool) -> None:
    """Generate random numbers by textbook methods: sample, sums, poisson or track.

    For instance: queuescope lab sample exponential rate=75 count=1000
    """
    with in_field("experiment"):
        name = read_word(experiment, EXPERIMENTS)
    pairs = []
    for index, text in enumerate(settings):
        key, equals, value = text.partition("=")
        if equals:
            pairs.append((key.strip().lower().replace("-", "_"), value))
        elif index == 0 and name in ("sample", "sums"):
            pairs.append(("distribution", text))
        else:
            raise InputError(f"{quote(text)} must be KEY=VALUE, as in seed=2")
    typed = last_of_each(pairs)
    if "progress" in typed:
        raise InputError("this is not a setting here", "progress")
    run_lab(name, typed, plot, as_json)


def run_lab(name: str, settings: Mapping[str, str], plot: str | None, as_json: bool) -> None:
    """Run an experiment, print the result, and save the plot if one is asked for."""
    result = EXPERIMENTS[name](**settings)
    print_result(result, as_json)
    if plot:
        from ..gui.lab.figures import figure_columns

        save_plot(figure_columns(result), plot, even=True)
