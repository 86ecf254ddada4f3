"""The lab's experiments by name, for the window, the command line and the examples."""

from collections.abc import Callable
from typing import Any

from .mobility import generate_tracks
from .sampling import generate_sample, generate_sums
from .streams import generate_streams

EXPERIMENTS: dict[str, Callable[..., Any]] = {
    "sample": generate_sample,
    "sums": generate_sums,
    "poisson": generate_streams,
    "track": generate_tracks,
}
"""Each function takes settings as users type them, and raises an InputError for an unknown one."""
