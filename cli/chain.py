"""`queuescope chain`: list the Markov chain behind a model."""

import json

import click

from ..core import Scenario
from ..core.base.errors import in_field
from ..core.base.formatting import plural, report_text, table_text
from ..theory import chain_of
from .model_help import ModelCommand
from .model_options import takes_model
from .output import json_option, print_held_notes
from .plotting import output_file_check


@click.command("chain", cls=ModelCommand)
@takes_model
@click.option(
    "--into", metavar="FILE", callback=output_file_check(), help="Save the chain as a scenario."
)
@json_option
def command(scenario: Scenario, into: str | None, as_json: bool) -> None:
    """List the Markov chain behind a model.

    MODEL is a scenario file or Kendall notation, with exponential or phase-type times. The saved
    chain is a scenario of its own, which you can change and then solve.
    """
    listed = chain_of(scenario)
    chain = listed.chain
    assert chain
    if into:
        with in_field("into"):
            listed.save(into)
    print_held_notes()
    size = f"{plural(len(chain.states), 'state')}, {plural(len(chain.transitions), 'transition')}"
    if as_json:
        click.echo(json.dumps(listed.to_dict(), allow_nan=False))
    elif into:
        click.echo(f"Saved {into}: {size}.")
    else:
        unit = f" (/{chain.time_unit})" if chain.time_unit else ""
        rows = [["from", "to", "probability" if chain.is_discrete else f"rate{unit}"]]
        for source, target, rate in chain.transitions:
            text = str(rate) if rate.denominator < 100 else f"{float(rate):.10g}"
            rows.append([chain.states[source], chain.states[target], text])
        click.echo(report_text([f"{listed.title or chain.notation}: {size}", table_text(rows)]))
