"""`queuescope solve`."""

import click

from ..core import Scenario
from ..theory import solve
from .model_options import takes_model
from .output import json_option, print_result


@click.command("solve")
@takes_model
@json_option
def command(scenario: Scenario, as_json: bool) -> None:
    """Print what theory says about a queue.

    MODEL is a scenario file, or Kendall notation such as M/M/2/5, whose fourth place is the
    capacity: in service plus waiting.
    """
    print_result(solve(scenario), as_json)
