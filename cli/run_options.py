"""The flags that say how long and how often to simulate."""

from collections.abc import Callable
from typing import Any

import click

from ..core.runs.settings import SETTINGS

confidence_option = click.option(
    "--confidence",
    default="95%",
    show_default=True,
    metavar="C",
    help="Confidence level of the intervals.",
)
seed_option = click.option(
    "--seed",
    default="1",
    show_default=True,
    metavar="S",
    help="Random seed. The same seed gives the same result.",
)
jumps_option = click.option(
    "--jumps", metavar="N", help="For a Markov chain, jumps per replication.  [default: 100000]"
)
workers_option = click.option(
    "--workers", metavar="N", help="Number of threads.  [default: one for each core]"
)


def takes_run_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags of the run settings to a command.

    The command receives each value as it was typed, or None, under the name that `simulate` takes.
    """
    command = confidence_option(seed_option(workers_option(command)))
    for setting in reversed([each for each in SETTINGS.values() if each.help]):
        flag = "--" + setting.key.replace("_", "-")
        command = click.option(flag, metavar=setting.metavar, help=setting.help)(command)
    return command
