"""Print results to standard output, and progress to standard error."""

import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import click

from ..core.runs.worker_pool import Progress

json_option = click.option("--json", "as_json", is_flag=True, help="Print strict JSON.")


def print_result(result: Any, as_json: bool, text: object = None, **more: Any) -> None:
    """Print a result as text, or as strict JSON, which has no NaN or infinity.

    The text is `text` if that is given, and otherwise the result's own. The JSON is the result's
    `to_dict()`, with that of each further result in `more` under its keyword.
    """
    if as_json:
        data = result.to_dict() | {key: part.to_dict() for key, part in more.items() if part}
        text = json.dumps(data, allow_nan=False)
    click.echo(str(text or result))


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
