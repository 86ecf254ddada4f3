"""Install the libraries that Qt needs even without a display. run.py runs this before the tests."""

import click

from .qt_libraries import ensure_installed


@click.command()
def command() -> None:
    """Install the missing system libraries that Qt needs to draw without a display."""
    ensure_installed(x11=False)


if __name__ == "__main__":
    command()
