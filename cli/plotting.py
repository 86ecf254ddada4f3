"""Files that a command writes beside its output. Plots need Qt, but no display."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..core import InputError
from ..core.base.files import write_file
from . import qt_libraries
from .window import cannot_start

if TYPE_CHECKING:
    from ..gui.plots.grid import Columns


def writable(*suffixes: str) -> Callable[..., str | None]:
    """Checks an option's file first, so that no long run ends in one that cannot be written."""

    def checked(context: click.Context, option: click.Parameter, path: str | None) -> str | None:
        if path is None:
            return None
        folder, flag = Path(path).parent, option.opts[0]
        if suffixes and Path(path).suffix.lower() not in suffixes:
            raise InputError(f"the name {path} must end in {' or '.join(suffixes)}", flag)
        if Path(path).is_dir() or not (folder.is_dir() and os.access(folder, os.W_OK)):
            reason = f"cannot write {path}; name a file in a folder that exists and is writable"
            raise InputError(reason, flag)
        if suffixes:  # these are drawn by Qt
            qt_libraries.ensure(x11=False)
        return path

    return checked


plot_option: Any = click.option(
    "--plot", metavar="FILE", callback=writable(".png", ".svg"), help="Draw it, as .png or .svg."
)
csv_option: Any = click.option(
    "--csv", metavar="FILE", callback=writable(), help="Write the points as CSV."
)


def start_drawing() -> None:
    from ..gui.app import start_qt_unseen

    start_qt_unseen(cannot_start)


def save_plot(columns: "Columns", path: str, *, even: bool = False) -> None:
    start_drawing()
    from ..gui.plots.grid import drawn

    size = max(760, 540 * len(columns)), 240 + 240 * max(map(len, columns))
    write_file(path, drawn(columns, Path(path).suffix, size, even=even))
