"""`queuescope report`: write a report as HTML or PDF."""

import json

import click

from ..core import Scenario
from .model_help import ModelCommand
from .model_options import takes_model
from .output import json_option
from .plotting import output_file_check, start_drawing
from .run_options import seed_option


@click.command("report", cls=ModelCommand)
@takes_model
@click.option(
    "--output",
    "-o",
    required=True,
    metavar="FILE",
    callback=output_file_check(".html", ".pdf"),
    help="The .html or .pdf file to write.",
)
@seed_option
@json_option
def command(scenario: Scenario, output: str, seed: str, as_json: bool) -> None:
    """Write the model, its working, the table and the plots into one file.

    For a file with a problem sheet, write its lines and their working instead.
    """
    start_drawing()
    from ..gui import save_report

    save_report(scenario, output, seed=seed)
    click.echo(json.dumps({"file": output}) if as_json else f"Wrote {output}")
