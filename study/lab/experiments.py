"""The lab's experiments by name, for the window, the command line and the examples."""

from collections.abc import Callable
from typing import Any

from .mobility import draw_tracks
from .sampling import draw_sample, draw_sums
from .streams import draw_streams

EXPERIMENTS: dict[str, Callable[..., Any]] = {
    "sample": draw_sample,
    "sums": draw_sums,
    "poisson": draw_streams,
    "track": draw_tracks,
}
"""Each function takes settings as users type them, and raises an InputError for an unknown one."""
