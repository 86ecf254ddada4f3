"""`queuescope fit`: fit distributions to measured times."""

from typing import Any

import click

from ..core import InputError, Scenario
from ..core.base.errors import in_field, read_word
from ..core.base.tables import value_at
from ..core.document.editing import with_value
from ..core.document.schema import BY_FIELD, DISTRIBUTION_KEYS, SCHEMA
from ..study import Fit, fit
from .output import json_option, print_result
from .plotting import plot_option, save_plot


@click.command("fit")
@click.argument("table")
@click.option("--column", metavar="NAME", help="The column's name, or its number from 1.")
@click.option(
    "--timestamps", is_flag=True, help="The column holds arrival times; fit the interarrival times."
)
@click.option("--unit", metavar="UNIT", help="Unit of bare numbers and of results: s, min, h …")
@click.option(
    "--decimal", metavar="MARK", help="The decimal mark, if it is ambiguous: point or comma."
)
@click.option(
    "--clock",
    metavar="FORM",
    help="The format of times, if it is ambiguous: m:ss, h:mm or h:mm:ss.",
)
@click.option(
    "--dates",
    metavar="ORDER",
    help="The order of dates, if it is ambiguous: day-first or month-first.",
)
@click.option(
    "--date-column", metavar="NAME", help="The column with the dates, or none.  [default: detected]"
)
@click.option(
    "--keep-nights", is_flag=True, help="Include the interarrival times from one day to the next."
)
@click.option(
    "--hours", metavar="FROM-TO", help="Use only the arrivals in these hours, such as 9-12."
)
@click.option(
    "--encoding", metavar="NAME", help="The text encoding, such as cp1250.  [default: detected]"
)
@click.option(
    "--sheet", metavar="NAME", help="The sheet of a workbook.  [default: the first with numbers]"
)
@click.option("--into", metavar="FILE", help="Put the distribution into this scenario file.")
@click.option(
    "--as",
    "time_key",
    metavar="KEY",
    help="With --into, the time to set: arrival, service, patience, setup, vacation, up or repair.",
)
@click.option(
    "--use",
    metavar="NAME",
    help="With --into, a fitted distribution, empirical or trace.  [default: the best fit]",
)
@plot_option
@json_option
def command(
    into: str | None,
    time_key: str | None,
    use: str | None,
    plot: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Fit distributions to a column of a CSV, text or xlsx file."""
    if (time_key or use) and not into:
        raise InputError("this is missing; name the scenario file to change", "--into")
    try:
        result = fit(**options)
    except InputError as error:
        raise InputError(
            error.reason, error.field and f"--{error.field.replace('_', '-')}"
        ) from None
    if into:
        _save_in_scenario(
            into, result, time_key or ("arrival" if options["timestamps"] else "service"), use
        )
    print_result(result, as_json)
    if plot:
        from ..gui.data import figures

        left = [figures.histogram_figure(result, 0), figures.autocorrelation_figure(result)]
        save_plot(
            [left, [figures.quantiles_figure(result, 0), figures.over_time_figure(result)]],
            plot,
            even=True,
        )


def _save_in_scenario(path: str, result: Fit, time_key: str, use: str | None) -> None:
    """Rewrite a scenario file with the distribution that `use` names, by default the best fit.

    `time_key` is the short name of a time, such as service or repair. A scenario with classes or
    stations is refused, and so is a time whose rate depends on the state.
    """
    scenario = Scenario.load(path)
    with in_field("--as"):
        name = read_word(time_key, [SCHEMA[each].field for each in DISTRIBUTION_KEYS])
    key, document = BY_FIELD[name].key, scenario.to_dict()
    if value_at(document, f"{key}.by_state") is not None:
        reason = (
            f"the {name} rate depends on the state, and a fit would replace it; remove by_state"
        )
        raise InputError(reason, "--as")
    if key.startswith("failures") and "failures" not in document:
        reason = "the scenario has no failures; add both their up and repair times first"
        raise InputError(reason, "--as")
    if scenario.system.parts:
        raise InputError(
            "the scenario has classes or stations; choose one in the window's Data view", "--into"
        )
    if scenario.time_unit and not result.unit:
        raise InputError(
            f"this is missing; {path} is in {scenario.time_unit}, and the numbers have no unit",
            "--unit",
        )
    with in_field("--use"):
        table = result.table_of(use.lower() if use else 0, scenario.time_unit)
    document |= {"time_unit": scenario.time_unit or result.unit}
    Scenario.from_dict(with_value(document, key, table)).save(path)
    click.echo(f"The {name} distribution of {path} is now this {table['distribution']}.", err=True)
    if key == "arrival" and "batch" in scenario.system.features:
        click.echo("Note: the model has batches, so this is the time between batches.", err=True)
