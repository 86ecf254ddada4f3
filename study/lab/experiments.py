"""The lab's experiments by name, for the window, the command line and the examples."""

from collections.abc import Callable
from typing import Any

from .mobility import gauss_markov
from .sampling import sample, sums
from .streams import poisson_streams

EXPERIMENTS: dict[str, Callable[..., Any]] = {
    "sample": sample,
    "sums": sums,
    "poisson": poisson_streams,
    "track": gauss_markov,
}
