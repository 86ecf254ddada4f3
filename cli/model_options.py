"""The MODEL argument, a file or Kendall notation, and the flags that fill it in or change it."""

import functools
import os
import re
from collections.abc import Callable
from typing import Any

import click

from ..core import InputError, Scenario
from ..core.base.errors import in_field, quoted
from ..core.base.numbers import is_unlimited, read_number
from ..core.base.units import Clock
from ..core.document.editing import scale_key, with_value
from ..core.document.kendall import GENERAL, read_kendall
from ..core.document.unit_change import with_units_written_out
from ..core.model import Table
from ..core.model.disciplines import read_discipline
from ..core.model.distributions import read_scale
from ..core.scenario import SOURCES, TIMES
from ..study.sweeps.available import plain_name
from .repeats import last_of_each

# flag: (scenario field, metavar, help)
_FLAGS = {
    "--arrival-rate": ("arrival.rate", "RATE", "Arrivals per unit of time, λ: 4, 240/h."),
    "--arrival-time": ("arrival.mean", "TIME", "Mean time between arrivals, 1/λ."),
    "--arrival-scv": ("arrival.scv", "X", "Variance / mean² of that time, for G, H2 and LN."),
    "--service-rate": ("service.rate", "RATE", "Services per unit of time by one server, μ."),
    "--service-time": ("service.mean", "TIME", 'Mean service time, 1/μ: 0.2, "30 s".'),
    "--service-scv": ("service.scv", "X", "Variance / mean² of that time, for G, H2 and LN."),
    "--size": ("service.size", "SIZE", 'Mean packet size, with --link: "2000 bit".'),
    "--link": ("service.link", "SPEED", 'Link speed, with --size: "1 Mbit/s".'),
    "--servers": ("servers", "M", "Number of servers, or inf."),
    "--capacity": ("capacity", "K", "Room in all: in service plus waiting."),
    "--waiting-room": ("waiting_room", "N", "Waiting places, in place of --capacity."),
    "--population": ("population", "M", "Number of sources; the arrival flags are then of one."),
    "--patience-time": ("patience.mean", "TIME", "Mean time after which one who waits gives up."),
    "--patience-rate": ("patience.rate", "RATE", "Or its inverse, θ."),
    "--discipline": ("discipline", "NAME", "fcfs, lcfs, siro, ps, rr, sjf, srpt, priority …"),
    "--quantum": ("quantum", "TIME", "Length of one turn of round robin."),
    "--time-unit": ("time_unit", "UNIT", "Unit of bare numbers and of results: s, min, h …"),
}
_FLAG_FOR = {field: flag for flag, (field, _, _) in _FLAGS.items()}


def takes_model(command: Callable[..., Any]) -> Callable[..., Any]:
    """Give a command MODEL and its flags; it is called with the `scenario` they describe."""

    @functools.wraps(command)
    def with_scenario(model: str, **options: Any) -> Any:
        changes = [(_FLAGS[flag][0], options.pop(_name(flag))) for flag in _FLAGS]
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
    for flag, (_, metavar, text) in reversed(_FLAGS.items()):
        decorated = click.option(flag, metavar=metavar, help=text)(decorated)
    return click.argument("model")(decorated)


def read_model(model: str, changes: list[tuple[str, str]], swept: list[str]) -> Scenario:
    is_path = os.path.isfile(model) or re.search(r"^[/.~]|\\|\.[a-z]+$", model, re.IGNORECASE)
    is_notation = "/" in model and not is_path
    table = read_kendall(model) if is_notation else _from_file(model, "time_unit" in dict(changes))
    for field, _ in changes:
        if "stations" in table and field != "time_unit":
            raise InputError(
                "a network has this for each station; change it in the file", _flag(field)
            )
        if "classes" in table and field.startswith(SOURCES):
            raise InputError("each class has its own; change it in the file", _flag(field))
    flags: Table = {}
    for field, value in changes:
        before = _fields(flags)
        flags = with_value(flags, field, value)
        if displaced := before - _fields(flags):
            other = displaced.pop()
            raise InputError(f"{_flag(other)} is given too; keep one of the two", _flag(field))
        table = with_value(table, field, value)
    if "discipline" in flags and "quantum" not in flags:  # the file's goes with its discipline
        with in_field("--discipline"):
            table = (
                table
                if read_discipline(flags["discipline"]).has_quantum
                else with_value(table, "quantum", None)
            )
    # The load goes last: its stand-in takes the unit of the others.
    for axis in sorted(swept, key=lambda axis: "load" in axis) if is_notation else ():
        table = _with_stand_in(table, axis)
    for key in ("servers", "capacity", "population"):
        if key in table and table[key] is None:
            raise InputError(f"{quoted(model)} has a letter for this number; give it", f"--{key}")
    if "patience" in table:
        table["patience"] = {"distribution": "exponential"} | table["patience"]
    try:
        for source in filter(table.__contains__, TIMES):
            if table[source].get("distribution") == GENERAL:
                table[source] = _general(table, source)
        return Scenario.from_dict(table)
    except InputError as error:
        raise _in_terms_of_flags(error, _fields(flags), is_notation) from None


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
    if name == "quantum" and name not in table:
        return table | {name: first}
    if name == "population" and table.get(name) is None:
        return table | {name: first or "1"}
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
    for source in SOURCES:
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


def _general(table: Table, source: str) -> Table:
    """A distribution for the letter G."""
    written = table[source]
    if "scv" not in written:
        servers = table["servers"]
        no_queue = is_unlimited(servers) or table.get("capacity") == servers
        no_queue |= str(table.get("waiting_room")) == "0"
        poisson = table["arrival"]["distribution"] == "exponential"
        if not (source == "service" and poisson and no_queue):
            reason = "G needs a variability; give variance / mean², or name a distribution"
            raise InputError(reason, f"{source}.scv")
        _tell("G is taken as exponential; with no queue, only the workload depends on that")
        return written | {"distribution": "exponential"}
    with in_field(f"{source}.scv"):
        if read_number(written["scv"]) == 0:
            return with_value(written, "scv", None) | {"distribution": "deterministic"}
    _tell(f"G is taken as gamma for the {source} times; some values depend on more than its scv")
    return written | {"distribution": "gamma"}


def _in_terms_of_flags(error: InputError, flagged: set[str], from_notation: bool) -> InputError:
    source, _, key = error.field.partition(".")
    if from_notation and key == "mean" and error.field not in flagged:
        return InputError(f"give --{source}-rate or --{source}-time", source)
    if error.field in flagged or (from_notation and key not in ("", "k")):
        return InputError(error.reason, _flag(error.field))
    return error


def _pair(source: str, text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not re.fullmatch(r"\w+", key.strip()):
        raise InputError(f"{quoted(text)} must be KEY=VALUE, as in shape=2.5", f"--{source}")
    return f"{source}.{key.strip().lower()}", value


def _fields(table: Table) -> set[str]:
    nested = {f"{source}.{key}" for source in TIMES for key in table.get(source, ())}
    return nested | (table.keys() - set(TIMES))


def _flag(field: str) -> str:
    return _FLAG_FOR.get(field) or "--" + field.replace(".", " ")


def _name(flag: str) -> str:
    return flag[2:].replace("-", "_")


def _tell(note: str) -> None:
    click.echo(f"Note: {note}.", err=True)
