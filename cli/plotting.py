"""Files that a command writes beside its output. Plots need Qt, but no display."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..core import InputError
from . import qt_libraries
from .window import cannot_start

if TYPE_CHECKING:
    from ..gui.plots.sheet import Columns


def _writable(context: click.Context, option: click.Parameter, path: str | None) -> str | None:
    """Checked first, so that no long run ends in a file that cannot be written."""
    if path is None:
        return None
    folder = Path(path).parent
    if option.name == "plot" and Path(path).suffix.lower() not in (".png", ".svg"):
        raise InputError(f"the name {path} must end in .png or .svg", "--plot")
    if Path(path).is_dir() or not (folder.is_dir() and os.access(folder, os.W_OK)):
        reason = f"cannot write {path}; name a file in a folder that exists and is writable"
        raise InputError(reason, option.opts[0])
    if option.name == "plot":
        qt_libraries.ensure(x11=False)
    return path


plot_option: Any = click.option(
    "--plot", metavar="FILE", callback=_writable, help="Draw it, as .png or .svg."
)
csv_option: Any = click.option(
    "--csv", metavar="FILE", callback=_writable, help="Write the points as CSV."
)


def save_plot(columns: "Columns", path: str, *, even: bool = False) -> None:
    from ..gui.app import start_qt_unseen
    from ..gui.plots.sheet import save_figures

    start_qt_unseen(cannot_start)
    save_figures(columns, path, even=even)
