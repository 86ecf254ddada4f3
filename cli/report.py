"""`queuescope report`."""

import json

import click

from ..core import Scenario
from .model_options import takes_model
from .output import json_option
from .plotting import start_drawing, writable
from .run_options import seed_option


@click.command("report")
@takes_model
@click.option(
    "--output",
    "-o",
    required=True,
    metavar="FILE",
    callback=writable(".html", ".pdf"),
    help="An .html or .pdf file.",
)
@seed_option
@json_option
def command(scenario: Scenario, output: str, seed: str, as_json: bool) -> None:
    """Write the model, its working, the table and the plots into one file."""
    start_drawing()
    from ..gui import save_report

    save_report(scenario, output, seed=seed)
    click.echo(json.dumps({"file": output}) if as_json else f"Wrote {output}")
