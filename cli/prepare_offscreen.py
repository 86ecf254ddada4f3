"""Run as a module before the tests: gets the libraries that Qt needs even without a display."""

import click

from .qt_libraries import ensure


@click.command()
def command() -> None:
    ensure(x11=False)


if __name__ == "__main__":
    command()
