"""`queuescope by-hand`: work through a table of customers, as a simulation course does."""

from collections.abc import Callable
from typing import Any

import click

from ..core import InputError, Scenario
from ..core.base.errors import in_field
from ..core.base.numbers import split_list
from ..core.base.tables import Table
from ..core.base.units import UnitConverter, read_time_unit
from ..core.data.customer_times import (
    Column,
    interarrivals_from,
    read_customer_times,
    with_arrivals,
)
from ..core.data.options import read_decimal_mark
from ..core.document.changes import OPTIONS, with_changes
from ..core.document.unit_change import with_units_written_out
from ..study import by_hand
from .output import json_option, print_result
from .plotting import output_file_check, plot_option, save_plot

_MODEL_KEYS = ("servers", "capacity", "waiting_room", "discipline", "quantum", "start", "time_unit")
_EXCLUSIVE = (
    ("table", "interarrivals"),
    ("table", "arrivals"),
    ("table", "services"),
    ("table", "start"),
    ("interarrivals", "arrivals"),
)


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def _takes_model_keys(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags of those keys of a queue that are not times of its customers."""
    for key in reversed(_MODEL_KEYS):
        option = OPTIONS[key]
        command = click.option(_flag(key), metavar=option.metavar, help=option.help)(command)
    return command


@click.command("by-hand")
@click.argument("file", required=False)
@click.option(
    "--table", metavar="FILE", help="A text file or workbook with a row for each customer."
)
@click.option(
    "--arrivals-as",
    metavar="KIND",
    help="What the table's arrivals are: interarrival or clock.  [default: by the heading]",
)
@click.option("--decimal", metavar="MARK", help="The table's decimal mark: point or comma.")
@click.option("--interarrivals", metavar="LIST", help='Times between arrivals, from 0: "0, 5, 3".')
@click.option("--arrivals", metavar="LIST", help='Arrival times on the clock: "0, 5, 8".')
@click.option("--services", metavar="LIST", help='Service times: "3, 2, 1", or one time for all.')
@click.option("--patience", metavar="LIST", help="Each customer's patience, or one time for all.")
@_takes_model_keys
@click.option("--once", is_flag=True, expose_value=False, hidden=True)
@click.option(
    "--csv", metavar="FILE", callback=output_file_check(), help="Write the customer table as CSV."
)
@plot_option
@json_option
def command(csv: str | None, plot: str | None, as_json: bool, **options: Any) -> None:
    """Work through a table of customers: each one's times, the event list and the summary.

    The table comes from a scenario FILE with traces, from --table, or from lists in flags.

    \b
    queuescope by-hand --interarrivals "0, 5, 3, 1" --services "3, 2, 1, 2"
    queuescope by-hand --table customers.csv --servers 2
    """
    study = by_hand(_read_scenario(**options))
    print_result(study, as_json)
    if csv:
        study.save_csv(csv)
    if plot:
        from ..gui.homework.by_hand_view import path_figure
        from ..gui.studies.captions import shared_description

        save_plot([[path_figure(study, "LW")]], plot, shared_description([study.scenario]))


def _read_scenario(
    file: str | None, table: str | None, arrivals_as: str | None, decimal: str | None, **flags: Any
) -> Scenario:
    """Return the scenario of the FILE, with the table and the flags in place of its own values."""
    given = {"table": table} | flags
    for pair in _EXCLUSIVE:
        if all(given[key] is not None for key in pair):
            raise InputError(f"{_flag(pair[0])} is given too; keep one of the two", _flag(pair[1]))
    if not table and (arrivals_as or decimal):
        flag = "--decimal" if decimal else "--arrivals-as"
        raise InputError("this is for a --table, and there is none; remove it", flag)
    has_lists = flags["services"] and (flags["interarrivals"] or flags["arrivals"])
    if not (file or table or has_lists):
        raise InputError(
            "give a scenario FILE, --table FILE, or --services with --interarrivals or --arrivals"
        )
    document = _load_document(file, flags["time_unit"]) if file else {}
    changes = [(key, flags[key]) for key in _MODEL_KEYS if flags[key] is not None]
    if table:
        times = read_customer_times(table, arrivals_as, read_decimal_mark(decimal))
        for remark in (
            *(f"Note: {x}" for x in times.notes),
            *(f"Warning: {x}" for x in times.warnings),
        ):
            click.echo(remark, err=True)
        document = times.into(document)
    document = with_changes(document, changes, _flag)
    return _with_lists(document, flags)


def _load_document(path: str, new_unit: str | None) -> Table:
    """Return a file's document. Under a new time unit, its bare numbers keep their meaning."""
    scenario = Scenario.load(path)
    if scenario.time_unit and new_unit:
        return with_units_written_out(scenario.to_dict(), scenario.time_unit)
    return scenario.to_dict()


def _with_lists(document: Table, flags: dict[str, Any]) -> Scenario:
    """Return the scenario with the times that flags list. An error names the flag."""
    names = {"arrival": "interarrivals", "service": "services", "patience": "patience"}
    names |= {"arrival": "arrivals"} if flags["arrivals"] is not None else {}
    listed = [key for key, name in names.items() if flags[name] is not None]
    for key in listed:
        with in_field(_flag(names[key])):
            items = split_list(flags[names[key]])
            if key == "arrival":
                times = _read_arrivals(items, document.get("time_unit"), names[key] == "arrivals")
                document = with_arrivals(document, times)
            elif len(items) == 1:
                document[key] = {"distribution": "deterministic", "mean": items[0]}
            else:
                document[key] = {"distribution": "trace", "values": items}
    try:
        return Scenario.from_dict(document | {"once": True} if listed else document)
    except InputError as error:
        key = error.field.partition(".")[0]
        name = names.get(key, key)
        raise InputError(error.reason, _flag(name) if flags.get(name) else error.field) from None


def _read_arrivals(items: list[object], time_unit: str | None, is_clock: bool) -> Column:
    """Return the interarrival times for a list of those, or with `is_clock` of arrival times."""
    converter = UnitConverter(read_time_unit(time_unit) if time_unit else None)
    times = [converter.time(item) for item in items]
    if not times or min(times) < 0:
        raise InputError("list one or more times, each 0 or more")
    if is_clock:
        times = interarrivals_from(times, lambda index: f"at position {index + 1}")
    return Column(times, None if time_unit else converter.unit)
