"""`queuescope solve`: print what theory says about a scenario."""

import click

from ..core import InputError, Scenario
from ..core.base.formatting import report_text
from ..study.comparisons.with_approximations import Approximations
from ..theory import approximations, solve, working
from .model_help import ModelCommand
from .model_options import takes_model
from .output import json_option, print_result

_MAIN_METRICS = ("L", "W")
"""The metrics whose working is shown for each approximation."""


@click.command("solve", cls=ModelCommand)
@takes_model
@click.option("--steps", is_flag=True, help="Show the working.")
@click.option("--latex", is_flag=True, help="Print the working alone, as LaTeX.")
@click.option(
    "--approximations",
    "textbook",
    is_flag=True,
    help="Add the textbook approximations, with their errors.",
)
@click.option("--buzen", is_flag=True, help="Show the working with Buzen's table G(n, m).")
@json_option
def command(
    scenario: Scenario, steps: bool, latex: bool, textbook: bool, buzen: bool, as_json: bool
) -> None:
    """Print what theory says about a queue, a network or a Markov chain.

    MODEL is a scenario file, or Kendall notation such as M/M/2/5, whose fourth field is the
    capacity: the most customers in service plus waiting.
    """
    if textbook and scenario.chain:
        raise InputError("a Markov chain is solved exactly, and has none", "--approximations")
    solution = solve(scenario)
    shown = working(solution, buzen=buzen) if steps or latex or buzen else None
    others = approximations(scenario) if textbook else ()
    table = Approximations(solution, others) if textbook else None
    workings = [shown, *(working(other, _MAIN_METRICS) for other in others)] if shown else []
    if latex:
        text = "\n".join(each.to_latex() for each in workings)
    else:
        text = report_text([str(part) for part in (solution, table, *workings) if part])
    print_result(solution, as_json, text, working=shown, approximations=table)
