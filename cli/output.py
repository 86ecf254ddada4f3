"""Print results to standard output, and progress to standard error."""

import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from ..core.runs.worker_pool import Progress

_HELD_NOTES = "queuescope.notes"

json_option = click.option("--json", "as_json", is_flag=True, help="Print strict JSON.")


def print_result(result: Any, as_json: bool, text: object = None, **more: Any) -> None:
    """Print a result as text, or as strict JSON, which has no NaN or infinity.

    The text is `text` if that is given, and otherwise the result's own. The JSON is the result's
    `to_dict()`, with that of each further result in `more` under its keyword.
    """
    if as_json:
        data = result.to_dict() | {key: part.to_dict() for key, part in more.items() if part}
        text = json.dumps(data, allow_nan=False)
    text = str(text or result)
    print_held_notes(unless_in=text)
    click.echo(text)


def print_note(note: str) -> None:
    """Print a note to standard error."""
    click.echo(f"Note: {note}.", err=True)


def hold_notes(notes: Sequence[str]) -> None:
    """Keep notes until the command's result is known, since its text may have them already."""
    click.get_current_context().meta[_HELD_NOTES] = notes


def print_held_notes(unless_in: str = "") -> None:
    """Print the notes that were held, except those that a text has, and forget them."""
    for note in click.get_current_context().meta.pop(_HELD_NOTES, ()):
        if note not in unless_in:
            print_note(note)


@contextmanager
def progress_bar(unit: str) -> Iterator[Progress]:
    """Provide a progress callback. Its bar is drawn only on a terminal, and erased at the end."""
    from tqdm import tqdm

    hidden = not sys.stderr.isatty()
    with tqdm(unit=f" {unit}", unit_scale=True, leave=False, disable=hidden) as bar:

        def show(done: float, total: float) -> None:
            if total != bar.total:
                bar.reset(total)
            bar.update(done - bar.n)

        yield show
