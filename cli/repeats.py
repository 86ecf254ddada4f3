"""Handle a flag that is given more than once. No value is ever dropped silently.

A flag that takes a list collects its repeats. A flag that looks as if it took a list, but takes one
value, is refused. Any other flag keeps its last value and prints a note, since scripts that
override a default expect the last value to win.
"""

from collections.abc import Iterable, Sequence
from typing import Any

import click

from ..core import InputError
from ..core.base.errors import quote
from ..study.sweeps.axes import list_items

_RUN_SEPARATELY = "run the command once for each"
_LOOK_LIKE_LISTS = {
    "--vary": "name one parameter (a sweep takes its values as one list, and another in --family)",
    "--family": "name one parameter, with its values as one list",
    "--metric": _RUN_SEPARATELY,
    "--method": _RUN_SEPARATELY,
    "--also": _RUN_SEPARATELY,
    "--column": _RUN_SEPARATELY,
    "--sheet": _RUN_SEPARATELY,
    "--hours": _RUN_SEPARATELY,
}
"""The advice for a user who repeats the flag, in a command where the flag takes only one value."""


def _join_lists(context: click.Context, option: click.Parameter, texts: Sequence[str]) -> Any:
    """Join the lists from the repeats of a flag. A flag that is given once keeps its text."""
    if len(texts) < 2:
        return texts[0] if texts else None
    return [item for text in texts for item in list_items(text)]


REPEATABLE_LIST: dict[str, Any] = {"metavar": "LIST", "multiple": True, "callback": _join_lists}
"""The arguments of `click.option` for a list, to which each repeat of the flag adds."""


def check_repeats(command: click.Command, arguments: Sequence[str]) -> None:
    """Check for flags that take one value, but are given different values in `arguments`.

    Raises InputError for a flag that looks like a list, and prints a note for any other.
    """
    options = [each for each in command.params if isinstance(each, click.Option)]
    # A copy of the command in which every flag is repeatable shows all the values that were typed.
    copies: list[click.Parameter] = [
        click.Option(
            [*each.opts, f"option_{index}"], is_flag=each.is_flag or None, multiple=not each.is_flag
        )
        for index, each in enumerate(options)
    ]
    typed = click.Command(None, params=copies).make_context(
        None, list(arguments), resilient_parsing=True, ignore_unknown_options=True
    )
    for index, option in enumerate(options):
        if option.is_flag or option.multiple:
            continue
        flag, values = max(option.opts, key=len), typed.params.get(f"option_{index}") or ()
        if flag in _LOOK_LIKE_LISTS and len(set(values)) > 1:
            reason = f"this is given {len(values)} times, but takes one value"
            raise InputError(f"{reason}; {_LOOK_LIKE_LISTS[flag]}", flag)
        last_of_each((flag, value) for value in values)


def last_of_each(settings: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Return the last value of each name. Print a note to standard error for each one replaced."""
    kept: dict[str, str] = {}
    for name, value in settings:
        if kept.get(name, value) != value:
            note = f"{name} is given more than once; {quote(value)} replaces {quote(kept[name])}"
            click.echo(f"Note: {note}.", err=True)
        kept[name] = value
    return kept
