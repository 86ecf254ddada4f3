"""`queuescope solve`."""

import click

from ..core import Scenario
from ..core.model.formatting import report_text
from ..theory import solve, working
from .model_options import takes_model
from .output import json_option, print_result


@click.command("solve")
@takes_model
@click.option("--steps", is_flag=True, help="Show the working.")
@click.option("--latex", is_flag=True, help="Print the working alone, as LaTeX.")
@json_option
def command(scenario: Scenario, steps: bool, latex: bool, as_json: bool) -> None:
    """Print what theory says about a queue.

    MODEL is a scenario file, or Kendall notation such as M/M/2/5, whose fourth place is the
    capacity: in service plus waiting.
    """
    solution = solve(scenario)
    shown = working(solution) if steps or latex else None
    text = shown.to_latex() if shown and latex else report_text([str(solution), str(shown or "")])
    print_result(solution, as_json, text, working=shown)
