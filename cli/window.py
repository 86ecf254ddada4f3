"""`queuescope [FILE]`: checks that a window can open, so that Qt's abort is never the message."""

import gc
import os
import sys

import click

from ..core import Scenario
from ..study import Example
from . import qt_libraries

WITHOUT_A_WINDOW = "The other commands need no window: see queuescope --help."


@click.command()
@click.argument("files", nargs=-1)
def command(files: tuple[str, ...]) -> None:
    """Open the window, with a tab for each scenario file."""
    open_window([(Scenario.load(path), path) for path in files], [])


def open_window(files: list[tuple[Scenario, str]], examples: list[Example]) -> None:
    platform = qt_libraries.platform_of(os.environ)
    if platform is None:
        raise click.ClickException(
            "there is no display to open the window on (DISPLAY and WAYLAND_DISPLAY are unset). "
            f"Start it from a desktop, or over ssh -X. {WITHOUT_A_WINDOW}"
        )
    qt_libraries.ensure(x11=platform == "xcb")
    gc.disable()  # the window collects by itself
    try:
        from ..gui.app import run_window
    except ImportError as error:
        raise click.ClickException(f"Qt cannot be loaded: {error}. {WITHOUT_A_WINDOW}") from None
    run_window(files, examples, cannot_start)


def cannot_start(qt_messages: list[str]) -> None:
    display = os.environ.get("WAYLAND_DISPLAY") or os.environ.get("DISPLAY")
    where = f" on the display {display}; check that it is running and yours" if display else ""
    click.echo(f"queuescope: the window could not be opened{where}. {WITHOUT_A_WINDOW}", err=True)
    if qt_messages:
        click.echo(f"Qt's reason: {qt_messages[0]}", err=True)
    sys.stderr.flush()
    os._exit(1)  # returning would let Qt abort
