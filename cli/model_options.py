"""The MODEL argument, a file or Kendall notation, and the flags that fill it in or change it."""

import functools
import os
import re
from collections.abc import Callable
from typing import Any

import click

from ..core import InputError, Scenario
from ..core.base.errors import in_field, quoted
from ..core.base.tables import Table
from ..core.base.units import Clock
from ..core.document.changes import (
    OPTIONS,
    completed,
    refuse_if_in_parts,
    renamed_error,
    with_changes,
)
from ..core.document.distributions import read_scale
from ..core.document.editing import scale_key, with_value
from ..core.document.kendall import GENERAL, read_kendall
from ..core.document.schema import QUEUE_KEYS, REQUIRED_TIMES, TIMES
from ..core.document.unit_change import with_units_written_out
from ..study.sweeps.available import plain_name
from .repeats import last_of_each

_HAVE_DEFAULTS = ("servers", "capacity", "waiting_room", "discipline")
_FLAG_FOR = {option.field: "--" + name.replace("_", "-") for name, option in OPTIONS.items()}


def takes_model(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command MODEL and its flags; it is called with the `scenario` they describe."""

    @functools.wraps(command)
    def with_scenario(model: str, **options: Any) -> Any:
        changes = [(option.field, options.pop(name)) for name, option in OPTIONS.items()]
        changes += [_pair(source, text) for source in TIMES for text in options.pop(source)]
        typed = [(field, value) for field, value in changes if value is not None]
        given = list(last_of_each(typed).items())
        swept = [options[key] for key in ("vary", "family") if options.get(key)]
        return command(scenario=read_model(model, given, swept), **options)

    decorated = with_scenario
    for source in reversed(TIMES):
        text = f"Any other key of the {source} distribution: shape=2.5, low=1. Repeatable."
        decorated = click.option(f"--{source}", multiple=True, metavar="KEY=VALUE", help=text)(
            decorated
        )
    for option in reversed(OPTIONS.values()):
        flag = click.option(_flag(option.field), metavar=option.metavar, help=option.help)
        decorated = flag(decorated)
    return click.argument("model")(decorated)


def read_model(model: str, changes: list[tuple[str, str]], swept: list[str]) -> Scenario:
    is_path = os.path.isfile(model) or re.search(r"^[/.~]|\\|\.[a-z]+$", model, re.IGNORECASE)
    is_notation = "/" in model and not is_path
    table = read_kendall(model) if is_notation else _from_file(model, "time_unit" in dict(changes))
    for field, _ in changes:
        refuse_if_in_parts(table, field, _flag(field), "change it in the file")
    table = with_changes(table, changes, _flag)
    # The load goes last: its stand-in takes the unit of the others.
    for axis in sorted(swept, key=lambda axis: "load" in axis) if is_notation else ():
        table = _with_stand_in(table, axis)
    table = completed(table, _flag, _tell)
    try:
        return Scenario.from_dict(table)
    except InputError as error:
        changed = [field for field, _ in changes]
        raise renamed_error(error, changed, _flag, from_notation=is_notation) from None


def _with_stand_in(table: Table, axis: str) -> Table:
    """What a sweep varies needs no flag of its own: its first value stands in."""
    typed, _, values = axis.partition("=")
    name = plain_name(typed)
    first = re.split(r"[:;]" if re.search("[:;]", values) else ",", values)[0]
    source, _, key = name.partition("-")
    if name in TIMES and table.get(name, {}).get("distribution") == GENERAL:
        return with_value(table, f"{name}.distribution", "exponential")
    if source in TIMES and key:
        return _with_parameter(table, source, key.replace("time", "mean"), first)
    if "load" in name and not scale_key(table["arrival"]):
        scaled = not {"low", "rates", "values"} & table["arrival"].keys()
        return with_value(table, "arrival.mean", _one(table, "mean") if scaled else None)
    if name in ("servers", "capacity") and table.get(name, 0) is None:
        return table | {name: "1" if name == "servers" else "inf"}
    key = name.replace("-", "_")
    if key in QUEUE_KEYS and key not in (*TIMES, *_HAVE_DEFAULTS) and table.get(key) is None:
        return table | {key: first or "1"}
    if name == "waiting-room" and table.get("capacity", 0) is None:
        return with_value(table, "waiting_room", 0)
    return table


def _with_parameter(table: Table, source: str, key: str, first: str) -> Table:
    """Where the first value will not do, 1 stands in, and the axis says what is wrong with it."""
    typed_so_far, is_scale = table.get(source, {}), key in ("rate", "mean")
    if scale_key(typed_so_far) if is_scale else key in typed_so_far:
        return table
    one = _one(table, key) if is_scale else "1"
    lacks_unit = one != "1" and not any(map(str.isalpha, first))
    usable = first.strip() not in ("", "0") and not lacks_unit
    return with_value(table, f"{source}.{key}", first if usable else one)


def _one(table: Table, key: str) -> str:
    """A rate or a mean of 1, in a unit that the other flags use if they use any."""
    clock = Clock()
    for source in REQUIRED_TIMES:
        with in_field(source):
            read_scale(table[source], clock)
        if clock.unit:
            return f"1/{clock.unit}" if key == "rate" else f"1 {clock.unit}"
    return "1"


def _from_file(path: str, unit_changes: bool) -> Table:
    """A new unit of results must not change what the file's bare numbers mean."""
    scenario = Scenario.load(path)
    table = scenario.to_dict()
    if scenario.time_unit and unit_changes:
        return with_units_written_out(table, scenario.time_unit)
    return table


def _pair(source: str, text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not re.fullmatch(r"\w+", key.strip()):
        raise InputError(f"{quoted(text)} must be KEY=VALUE, as in shape=2.5", f"--{source}")
    return f"{source}.{key.strip().lower()}", value


def _flag(field: str) -> str:
    return _FLAG_FOR.get(field) or "--" + field.replace(".", " ")


def _tell(note: str) -> None:
    click.echo(f"Note: {note}.", err=True)
