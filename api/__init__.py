"""Queueing theory beside simulation.

The names here are the most used ones of `queuescope.core`, `queuescope.theory` and
`queuescope.study`. None of them loads Qt.

Examples
--------
>>> from queuescope import Scenario, simulate, solve
>>> bank = Scenario.from_kendall("M/M/3", arrival_rate="40/h", service_time="4 min")
>>> round(solve(bank).metrics["Lq"].value, 3)
6.38
>>> round(simulate(bank).metrics["Lq"].estimate)
6
"""

# In a checkout this folder is installed as `queuescope`, and its siblings as packages inside it.
# pyright: reportMissingImports=false

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .core import InputError, Scenario, Simulation, simulate
    from .study import ask, check, compare, example, examples, find, sweep
    from .theory import Solution, approximations, solve, working

__all__ = [
    "InputError",
    "Scenario",
    "Simulation",
    "Solution",
    "approximations",
    "ask",
    "check",
    "compare",
    "example",
    "examples",
    "find",
    "simulate",
    "solve",
    "sweep",
    "working",
]


def __getattr__(name: str) -> Any:
    """Import a public name on first use, so that the command line controls its own start."""
    if name in __all__:
        for package in ("core", "theory", "study"):
            if name in (module := import_module(f"{__name__}.{package}")).__all__:
                return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
