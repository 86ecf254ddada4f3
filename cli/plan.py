"""`queuescope plan`: calculate the run length that a precision needs."""

from typing import Any

import click

from ..core import Scenario
from ..study import plan
from .model_help import ModelCommand
from .model_options import takes_model
from .output import json_option, print_result
from .run_options import confidence_option


@click.command("plan", cls=ModelCommand)
@takes_model
@click.option(
    "--precision",
    metavar="P",
    help="Half-width of L's interval, as a fraction of L.  [default: 5%]",
)
@click.option(
    "--width", metavar="W", help="Full width of the interval in customers, in place of --precision."
)
@confidence_option
@json_option
def command(scenario: Scenario, as_json: bool, **options: Any) -> None:
    """Say how long a run must be for a precision, without running it."""
    print_result(plan(scenario, **options), as_json)
