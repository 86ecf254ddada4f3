"""The flags that say how long and how often to simulate."""

from collections.abc import Callable
from typing import Any

import click

_FLAGS = {
    "--customers": ("N", "Arrivals per replication, after the warm-up.  [default: 100000]"),
    "--time": ("T", 'Simulated time per replication, after the warm-up: 5000, "8 h".'),
    "--precision": ("P", "Run until the half-widths of L and W are within this share: 5%."),
    "--doubling": ("P", "Double the run until L and W move by less than this share: 5%."),
    "--replications": ("R", "Independent runs; 1 uses batch means.  [default: 20]"),
    "--warmup": ("N", "Arrivals to discard first, or a time with its unit.  [default: auto]"),
    "--sampling": ("HOW", "Look at the state by time, arrivals or observers.  [default: time]"),
    "--observer-rate": ("RATE", "Of the Poisson observers.  [default: 5 × the arrival rate]"),
}

confidence_option = click.option(
    "--confidence", default="95%", show_default=True, metavar="C", help="Level of the intervals."
)
seed_option = click.option(
    "--seed", default="1", show_default=True, metavar="S", help="The same seed, the same result."
)
workers_option = click.option(
    "--workers", metavar="N", help="Threads.  [default: one for each core]"
)


def takes_run_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """The values arrive as typed, or None, under the names that `simulate` takes."""
    command = confidence_option(seed_option(workers_option(command)))
    for flag, (metavar, text) in reversed(_FLAGS.items()):
        command = click.option(flag, metavar=metavar, help=text)(command)
    return command
