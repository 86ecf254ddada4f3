"""`queuescope records`: write a CSV file with a row for each customer."""

import json

import click

from ..core import Scenario
from ..study import save_records
from ..study.customer_records.export import read_customer_count
from .model_help import ModelCommand
from .model_options import takes_model
from .output import json_option, print_note, progress_bar
from .plotting import output_file_check
from .run_options import seed_option


@click.command("records", cls=ModelCommand)
@takes_model
@click.option(
    "--output",
    required=True,
    metavar="FILE",
    callback=output_file_check(),
    help="The CSV file to write.",
)
@click.option(
    "--customers", metavar="N", help="Number of customers, from time 0.  [default: 10000]"
)
@seed_option
@json_option
def command(
    scenario: Scenario, output: str, customers: str | None, seed: str, as_json: bool
) -> None:
    """Write each customer's arrival, start, departure, server, class and fate."""
    with progress_bar("customers") as progress:
        count = save_records(scenario, output, customers, seed=seed, progress=progress)
    if count < read_customer_count(scenario, customers):
        print_note(f"the run ended in deadlock after {count:,} customers")
    message = f"Wrote {count:,} customers to {output}"
    click.echo(json.dumps({"file": output, "customers": count}) if as_json else message)
