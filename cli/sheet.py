"""`queuescope sheet`: answer a problem sheet, which is saved in a file or given as arguments."""

from collections.abc import Sequence

import click

from ..core import InputError, Scenario
from ..study import answer_sheet
from .model_help import ModelCommand
from .model_options import takes_model
from .output import json_option, print_result, progress_bar
from .run_options import seed_option


@click.command("sheet", cls=ModelCommand)
@takes_model
@click.argument("lines", nargs=-1, metavar="[LINE]...")
@click.option(
    "--hide-values/--show-values",
    default=None,
    help="Print the verdicts without the right values, or with them. By default, as the file says.",
)
@click.option("--theory-only", is_flag=True, help="Do not simulate the questions.")
@seed_option
@json_option
def command(
    scenario: Scenario,
    lines: Sequence[str],
    hide_values: bool | None,
    theory_only: bool,
    seed: str,
    as_json: bool,
) -> None:
    """Answer the problem sheet that is saved in a file, and check its answers.

    LINEs such as "P(N>5)" or "fewest servers so that Wq < 2 min" replace the file's own.
    """
    if hide_values is None:
        hide_values = bool(scenario.worksheet.window.get("hide_values"))
    if hide_values and as_json:
        raise InputError(
            "the JSON has the right values, which are hidden; give --show-values", "--json"
        )
    with progress_bar("customers") as progress:
        simulate = not (theory_only or hide_values)
        sheet = answer_sheet(
            scenario, lines or None, simulate=simulate, seed=seed, progress=progress
        )
    print_result(sheet, as_json, sheet.text(reveal=not hide_values))
