"""What happens to a flag that is given more than once. None is ever dropped in silence.

A flag that takes a list gathers its repeats. One that looks as if it might, but takes one value, is
refused. Any other keeps its last value, as scripts that override a default expect, with a note.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import click

from ..core import InputError
from ..core.base.errors import quoted
from ..study.sweeps.axes import list_items

_EACH_ALONE = "run the command once for each"
_LOOK_LIKE_LISTS = {
    "--vary": "name one parameter (a sweep takes its values as one list, and another in --family)",
    "--family": "name one parameter, with its values as one list",
    "--metric": _EACH_ALONE,
    "--method": _EACH_ALONE,
    "--also": _EACH_ALONE,
    "--column": _EACH_ALONE,
    "--sheet": _EACH_ALONE,
    "--hours": _EACH_ALONE,
}
"""What to do in place of a repeat, in a command where the flag takes only one value."""


def _gathered(context: click.Context, option: click.Parameter, texts: Sequence[str]) -> Any:
    if len(texts) < 2:
        return texts[0] if texts else None
    return [item for text in texts for item in list_items(text)]


GATHERED_LIST: dict[str, Any] = {"metavar": "LIST", "multiple": True, "callback": _gathered}
"""The arguments of `click.option` for a list, to which each repeat of the flag adds."""


def check_repeats(command: click.Command, arguments: Sequence[str]) -> None:
    """Refuse or note each single-valued flag of `command` that `arguments` give different values.

    Raises InputError for a flag that looks like a list.
    """
    options = [each for each in command.params if isinstance(each, click.Option)]
    # A copy of the command in which every flag gathers shows all the values that were typed.
    copies: list[click.Parameter] = [
        click.Option(
            [*each.opts, f"option_{place}"], is_flag=each.is_flag or None, multiple=not each.is_flag
        )
        for place, each in enumerate(options)
    ]
    typed = click.Command(None, params=copies).make_context(
        None, list(arguments), resilient_parsing=True, ignore_unknown_options=True
    )
    for place, option in enumerate(options):
        if option.is_flag or option.multiple:
            continue
        flag, values = max(option.opts, key=len), typed.params.get(f"option_{place}") or ()
        if flag in _LOOK_LIKE_LISTS and len(set(values)) > 1:
            reason = f"this is given {len(values)} times, but takes one value"
            raise InputError(f"{reason}; {_LOOK_LIKE_LISTS[flag]}", flag)
        last_of_each((flag, value) for value in values)


def last_of_each(settings: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Return the last value of each name, and note on standard error each value replaced."""
    kept: dict[str, str] = {}
    for name, value in settings:
        if kept.get(name, value) != value:
            note = f"{name} is given more than once; {quoted(value)} replaces {quoted(kept[name])}"
            click.echo(f"Note: {note}.", err=True)
        kept[name] = value
    return kept
