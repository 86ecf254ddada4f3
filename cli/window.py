"""`queuescope [FILE]...`: open the window.

This first checks that a window can open, so that users get a clear message where Qt would abort.
"""

import gc
import os
import sys

import click

from ..core import Scenario
from ..study import Example
from . import qt_libraries

_NO_WINDOW_NEEDED = "The other commands need no window: see queuescope --help."


@click.command()
@click.argument("files", nargs=-1)
def command(files: tuple[str, ...]) -> None:
    """Open the window, with a tab for each scenario file."""
    open_window([(Scenario.load(path), path) for path in files], [])


def open_window(files: list[tuple[Scenario, str]], examples: list[Example]) -> None:
    """Run the window, with a tab for each example and for each scenario with its path.

    This first installs any system libraries that Qt lacks. It raises a ClickException if there is
    no display or Qt cannot be loaded.
    """
    platform = qt_libraries.qt_platform(os.environ)
    if platform is None:
        raise click.ClickException(
            "there is no display to open the window on (DISPLAY and WAYLAND_DISPLAY are unset). "
            f"Start it from a desktop, or over ssh -X. {_NO_WINDOW_NEEDED}"
        )
    qt_libraries.ensure_installed(x11=platform == "xcb")
    gc.disable()  # the window runs the garbage collector itself, on its own thread
    try:
        from ..gui.app import run_window
    except ImportError as error:
        raise click.ClickException(f"Qt cannot be loaded: {error}. {_NO_WINDOW_NEEDED}") from None
    run_window(files, examples, exit_without_window)


def exit_without_window(qt_messages: list[str]) -> None:
    """Print why Qt could not start, and end the process with exit code 1."""
    display = os.environ.get("WAYLAND_DISPLAY") or os.environ.get("DISPLAY")
    where = f" on the display {display}; check that it is running and yours" if display else ""
    click.echo(f"queuescope: the window could not be opened{where}. {_NO_WINDOW_NEEDED}", err=True)
    if qt_messages:
        click.echo(f"Qt's reason: {qt_messages[0]}", err=True)
    sys.stderr.flush()
    os._exit(1)  # returning would let Qt abort
