"""The plots and other files that a command writes. Plots need Qt, but no display."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..core import InputError
from ..core.base.files import write_file
from . import qt_libraries
from .window import exit_without_window

if TYPE_CHECKING:
    from ..gui.plots.grid import Columns


def output_file_check(*suffixes: str) -> Callable[..., str | None]:
    """Return an option callback that checks that a file can be written, and has an allowed suffix.

    The check comes before the command runs, so that no long run ends in a file that cannot be
    written. Only files that Qt draws have `suffixes`. For those, the callback also installs any
    system libraries that Qt lacks, by `ensure_installed`.
    """

    def check_path(context: click.Context, option: click.Parameter, path: str | None) -> str | None:
        if path is None:
            return None
        folder, flag = Path(path).parent, option.opts[0]
        if suffixes and Path(path).suffix.lower() not in suffixes:
            raise InputError(f"the name {path} must end in {' or '.join(suffixes)}", flag)
        if Path(path).is_dir() or not (folder.is_dir() and os.access(folder, os.W_OK)):
            reason = f"cannot write {path}; name a file in a folder that exists and is writable"
            raise InputError(reason, flag)
        if suffixes:
            qt_libraries.ensure_installed(x11=False)
        return path

    return check_path


plot_option: Any = click.option(
    "--plot",
    metavar="FILE",
    callback=output_file_check(".png", ".svg"),
    help="Save a plot as .png or .svg.",
)
csv_option: Any = click.option(
    "--csv", metavar="FILE", callback=output_file_check(), help="Write the points as CSV."
)


def start_drawing() -> None:
    """Start Qt without a display, so that plots can be drawn. End the process if Qt fails."""
    from ..gui.app import start_qt_headless

    start_qt_headless(exit_without_window)


def save_plot(columns: "Columns", path: str, caption: str = "", *, even: bool = False) -> None:
    """Draw columns of figures above a caption, as .png or .svg. `even` equalizes the rows."""
    start_drawing()
    from ..gui.plots.grid import render_figures

    size = max(760, 540 * len(columns)), 240 + 240 * max(map(len, columns))
    write_file(
        path, render_figures(columns, Path(path).suffix, size, equal_rows=even, caption=caption)
    )
