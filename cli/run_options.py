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
    "--sampling": (
        "HOW",
        "When to look at the state: time, arrivals or observers.  [default: time]",
    ),
    "--observer-rate": (
        "RATE",
        "Of the Poisson observers.  [default: five times the arrival rate]",
    ),
    "--confidence": ("C", "Level of the intervals.  [default: 95%]"),
    "--seed": ("S", "The same seed gives the same result.  [default: 1]"),
    "--workers": ("N", "Threads.  [default: one for each core]"),
}


def takes_run_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """The values arrive as typed, or None, under the names that `simulate` takes."""
    for flag, (metavar, text) in reversed(_FLAGS.items()):
        command = click.option(flag, metavar=metavar, help=text)(command)
    return command
