"""`queuescope fit`."""

from typing import Any

import click

from ..core import InputError, Scenario
from ..core.base.errors import in_field, read_word
from ..core.document.schema import TIMES
from ..study import Fit, fit
from .output import json_option, print_result
from .plotting import plot_option, save_plot


@click.command("fit")
@click.argument("table")
@click.option("--column", metavar="NAME", help="Its name, or its number from 1.")
@click.option(
    "--timestamps", is_flag=True, help="It holds arrival times; fit the gaps between them."
)
@click.option("--unit", metavar="UNIT", help="Of bare numbers and of the results: s, min, h …")
@click.option("--decimal", metavar="MARK", help="point or comma, where the table leaves it open.")
@click.option(
    "--clock", metavar="FORM", help="m:ss, h:mm or h:mm:ss, where the cells leave it open."
)
@click.option("--dates", metavar="ORDER", help="day-first or month-first, where it matters.")
@click.option(
    "--date-column", metavar="NAME", help="Where the dates are, or none.  [default: found]"
)
@click.option("--keep-nights", is_flag=True, help="Count the gaps from one day to the next too.")
@click.option("--hours", metavar="FROM-TO", help="Only the arrivals in these hours, such as 9-12.")
@click.option("--encoding", metavar="NAME", help="Such as cp1250.  [default: found]")
@click.option("--sheet", metavar="NAME", help="Of a workbook.  [default: the first with numbers]")
@click.option("--into", metavar="FILE", help="Put the distribution into this scenario file.")
@click.option("--as", "source", metavar="KEY", help="There as arrival, service or patience.")
@click.option("--use", metavar="NAME", help="There a fit, empirical or trace.  [default: the best]")
@plot_option
@json_option
def command(
    into: str | None,
    source: str | None,
    use: str | None,
    plot: str | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Fit distributions to a column of a CSV, text or xlsx file."""
    if (source or use) and not into:
        raise InputError("this is missing; name the scenario file to change", "--into")
    try:
        result = fit(**options)
    except InputError as error:
        raise InputError(
            error.reason, error.field and f"--{error.field.replace('_', '-')}"
        ) from None
    if into:
        _put_into(into, result, source or ("arrival" if options["timestamps"] else "service"), use)
    print_result(result, as_json)
    if plot:
        from ..gui.data import figures

        left = [figures.histogram_figure(result, 0), figures.lags_figure(result)]
        save_plot(
            [left, [figures.quantiles_figure(result, 0), figures.course_figure(result)]],
            plot,
            even=True,
        )


def _put_into(path: str, result: Fit, source: str, use: str | None) -> None:
    scenario = Scenario.load(path)
    with in_field("--as"):
        key = read_word(source, TIMES)
    if scenario.system.parts:
        raise InputError(
            "it has classes or stations; choose one in the window's Data view", "--into"
        )
    if scenario.time_unit and not result.unit:
        raise InputError(
            f"this is missing; {path} is in {scenario.time_unit}, and the numbers have no unit",
            "--unit",
        )
    with in_field("--use"):
        table = result.table_of(use.lower() if use else 0, scenario.time_unit)
    Scenario.from_dict(
        scenario.to_dict() | {"time_unit": scenario.time_unit or result.unit, key: table}
    ).save(path)
    click.echo(f"The {key} distribution of {path} is now this {table['distribution']}.", err=True)
