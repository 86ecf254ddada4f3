"""Read the MODEL argument, a file or Kendall notation, and the flags that complete or change it."""

import functools
import os
import re
from collections.abc import Callable, Sequence
from typing import Any

import click

from ..core import InputError, Scenario
from ..core.base.errors import in_field, quote
from ..core.base.tables import Table
from ..core.document.changes import (
    OPTIONS,
    complete_notation,
    refuse_if_in_parts,
    renamed_error,
    with_changes,
)
from ..core.document.kendall import read_kendall
from ..core.document.named_numbers import read_parameter_name, typed_parameters
from ..core.document.network.locations import locate_parts, owner_of
from ..core.document.schema import DISTRIBUTION_KEYS, SCHEMA
from ..core.document.shorthand import gives_mean
from ..core.document.unit_change import with_units_written_out
from ..core.scenario import with_worksheet
from . import demands
from .model_help import ModelOption
from .output import hold_notes, print_held_notes, print_note
from .placeholders import with_placeholder, with_unasked_time
from .repeats import last_of_each

_FLAG_FOR = {option.field: "--" + name.replace("_", "-") for name, option in OPTIONS.items()}


def takes_model(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add MODEL and its flags to a command, which receives the `scenario` that they describe."""

    @functools.wraps(command)
    def with_scenario(model: str, **options: Any) -> Any:
        changes = [(option.field, options.pop(name)) for name, option in OPTIONS.items()]
        changes += [
            _read_key_value(time_key, text)
            for time_key in DISTRIBUTION_KEYS
            for text in options.pop(SCHEMA[time_key].field)
        ]
        changes += map(_read_setting, options.pop("named_numbers"))
        typed = [(field, value) for field, value in changes if value is not None]
        given = list(last_of_each(typed).items())
        swept = [options[key] for key in ("vary", "family") if options.get(key)]
        questions, typed_demands = options.get("questions", ()), options.pop("demands")
        scenario = read_model(model, given, swept, questions, typed_demands)
        try:
            return command(scenario=scenario, **options)
        finally:
            print_held_notes()

    text = "Set or add a parameter, which formulas can use: p=0.6, mu=5/h. Repeatable."
    decorated = click.option(
        "--set", "named_numbers", cls=ModelOption, multiple=True, metavar="NAME=VALUE", help=text
    )(with_scenario)
    for name in (SCHEMA[key].field for key in reversed(DISTRIBUTION_KEYS)):
        text = f"Any other key of the {name} distribution, such as shape=2.5. Repeatable."
        decorated = click.option(
            f"--{name}", cls=ModelOption, multiple=True, metavar="KEY=VALUE", help=text
        )(decorated)
    for option in reversed(OPTIONS.values()):
        form: dict[str, Any] = (
            {"metavar": option.metavar} if option.metavar else {"is_flag": True, "default": None}
        )
        decorated = click.option(
            _flag_name(option.field), cls=ModelOption, help=option.help, **form
        )(decorated)
    add_demands = click.option(demands.FLAG, cls=ModelOption, metavar="LIST", help=demands.HELP)
    decorated = add_demands(decorated)
    return click.argument("model")(decorated)


def read_model(
    model: str,
    changes: list[tuple[str, str]],
    swept: list[str],
    questions: Sequence[str] = (),
    typed_demands: str | None = None,
) -> Scenario:
    """Return the scenario of a file or of Kendall notation, with the flags' changes applied.

    `changes` are pairs of a dotted field and its typed value. `swept` has the values of --vary and
    --family, whose parameters Kendall notation may leave open. It may also leave open a time that
    none of the `questions` needs. Without a `model`, the `typed_demands` state a network.
    """
    is_path = os.path.isfile(model) or re.search(r"^[/.~]|\\|\.[a-z]+$", model, re.IGNORECASE)
    is_notation = "/" in model and not is_path
    if is_network := not model and (typed_demands is not None or "jobs" in dict(changes)):
        saved, table = None, demands.network_of(typed_demands, dict(changes), swept)
    else:
        saved = None if is_notation else Scenario.load(model)
        table = _document_of(saved, "time_unit" in dict(changes)) if saved else read_kendall(model)
        table = table if typed_demands is None else demands.with_demands(table, typed_demands)
    advice = "write it into a scenario file" if is_network else "change it in the file"
    placed = [(_placed_field(table, field, advice), value) for field, value in changes]
    _note_new_parameters(table, changes)
    table = with_changes(table, placed, _flag_name)
    # The load goes last, because its placeholder takes the unit of the others.
    for axis in sorted(swept, key=lambda axis: "load" in axis) if is_notation else ():
        table = with_placeholder(table, axis)
    table = complete_notation(table, _flag_name, print_note)
    if is_notation and questions:
        table = with_unasked_time(table, questions, print_note)
    try:
        scenario = Scenario.from_dict(table)
    except InputError as error:
        changed = [field for field, _ in changes]
        error = demands.renamed_for_demands(error) if is_network else error
        is_typed = is_notation or is_network
        raise renamed_error(error, changed, _flag_name, from_notation=is_typed) from None
    # A mean service time that is given or varied is no unit of time.
    has_service = is_notation and gives_mean(table["service"])
    has_service |= any(re.match(r"service.(rate|time|mean)|mu\b", x, re.I) for x in swept)
    hold_notes(scenario.model.reading_notes if scenario.time_unit or not has_service else ())
    return with_worksheet(scenario, saved.worksheet) if saved else scenario


def _placed_field(table: Table, field: str, advice: str) -> str:
    """Return the field that a flag sets, within the one part of a network that can have it.

    An InputError, which ends in `advice`, is raised if several classes or stations can have it.
    """
    if part := owner_of(table, field, _flag_name(field), advice):
        return locate_parts(table)[part].prefix + field
    refuse_if_in_parts(table, field, _flag_name(field), advice)
    return field


def _note_new_parameters(table: Table, changes: list[tuple[str, str]]) -> None:
    """Print a note for each name that --set adds to a file's parameters, since it may be a slip."""
    known = typed_parameters(table)
    for key, _, name in (field.partition(".") for field, _ in changes):
        if key == "parameters" and known and name not in known:
            print_note(f"{name} is a new parameter; the file has {', '.join(known)}")


def _document_of(scenario: Scenario, unit_changes: bool) -> Table:
    """Return the document of a scenario file.

    `unit_changes` says that a flag will change the time unit. Bare numbers then get their units, so
    as to keep their meaning.
    """
    table = scenario.to_dict()
    if scenario.time_unit and unit_changes:
        return with_units_written_out(table, scenario.time_unit)
    return table


def _read_key_value(time_key: str, text: str) -> tuple[str, str]:
    """Return the dotted field and the value for a flag such as `--service shape=2.5`."""
    key, equals, value = text.partition("=")
    if not equals or not re.fullmatch(r"\w+", key.strip()):
        raise InputError(f"{quote(text)} must be KEY=VALUE, as in shape=2.5", _flag_name(time_key))
    return f"{time_key}.{key.strip().lower()}", value


def _read_setting(text: str) -> tuple[str, str]:
    """Return the dotted field and the value for `--set NAME=VALUE`."""
    name, equals, value = text.partition("=")
    with in_field("--set"):
        if not equals:
            raise InputError(f"{quote(text)} must be NAME=VALUE, as in p=0.6")
        return f"parameters.{read_parameter_name(name)}", value


def _flag_name(field: str) -> str:
    """Return the flag that sets a dotted field."""
    field = field if field in _FLAG_FOR else field.removeprefix("failures.")
    return _FLAG_FOR.get(field) or "--" + field.replace("parameters.", "set.").replace(".", " ")
