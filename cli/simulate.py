"""`queuescope simulate`: print simulated estimates beside theory."""

from typing import Any

import click

from ..core import Scenario, simulate
from ..core.base.formatting import rough_text
from ..core.runs.settings import check_simulation, read_settings
from ..study import compare
from ..study.planning.running import forecast
from ..theory import solve
from .model_help import ModelCommand
from .model_options import takes_model
from .output import json_option, print_result, progress_bar
from .run_options import jumps_option, takes_run_options


@click.command("simulate", cls=ModelCommand)
@takes_model
@takes_run_options
@jumps_option
@click.option(
    "--percentiles",
    "distributions",
    is_flag=True,
    help="Add the percentiles of waiting time and time in system.",
)
@json_option
def command(scenario: Scenario, **options: Any) -> None:
    """Simulate a queue or a Markov chain, and print its estimates beside theory.

    MODEL is a scenario file, or Kendall notation such as M/M/2/5, whose fourth field is the
    capacity: the most customers in service plus waiting.
    """
    run_simulation(scenario, **options)


def run_simulation(scenario: Scenario, *, as_json: bool, **options: Any) -> None:
    """Simulate a scenario, and print the estimates beside theory, or alone as JSON.

    If the run will stop short of the requested precision, a note says so before it starts.
    """
    if not scenario.chain:
        check_simulation(scenario.system, options)
    if (precision := options.get("precision")) and not scenario.chain:
        asked = {key: options.get(key) for key in ("confidence", "replications")}
        planned, customers, _ = forecast(
            scenario, read_settings(scenario.system, precision=precision, **asked)
        )
        if (planned.customers or 0) > customers:
            stop = f"This run will stop at {rough_text(customers)}."
            click.echo(f"Note: {planned.sentence()} {stop}", err=True)
    with progress_bar("jumps" if scenario.chain else "customers") as progress:
        simulation = simulate(scenario, progress=progress, **options)
    print_result(simulation, as_json, compare(solve(scenario), simulation))
