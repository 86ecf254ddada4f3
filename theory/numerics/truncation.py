"""The weights of a birth-death chain whose ratios may rise and fall, and where to truncate it.

Small weights do not show that the rest is small: a second mode may follow, or a polynomial tail.
The ratios beyond the list are therefore examined too, on a grid that reaches 10¹³.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...core.base.cancellation import checkpoint
from ...core.base.limits import MAX_LISTED_STATES
from ...core.model import Floats
from .guards import UNDERFLOW, Declined, check_limit

Ratios = Callable[[Floats], Floats]
"""Gives π_(n+1) / π_n for each n of an array."""

_LEAST_STATES, _MANY_STATES = 2048, 30_000
"""A list has at least the first number of states. From the second on, it need not underflow."""
_AIMED_LEFT_OUT, MAX_LEFT_OUT = 1e-13, 1e-9
"""The part of a moment that may lie beyond a list, and beyond the longest list."""
_GRID_POINTS, _GRID_END = 400, 1e13
_WINDOW = np.arange(12.0)
"""The ratios are averaged over this many states, in case a formula repeats with a short period."""


class Weights(NamedTuple):
    """The weights of the first states of a chain, of which the greatest is 1."""

    values: Floats
    left_out: float = 0.0
    """A bound on the weight of all later states, or 0 if they underflow or there are none."""


def product_weights(ratios: Ratios, first: int, last: int | None, listed: int = 0) -> Weights:
    """Return the weights of the states from `first` to `last`, which is None for no limit.

    At least `listed` states are examined one by one. Raises Declined if the states beyond the
    longest list may matter.
    """
    count = max(_LEAST_STATES, 2 * listed)
    while True:
        checkpoint()
        top = min(first + count, last or math.inf)
        if last and last - first <= MAX_LISTED_STATES:
            top = last
        logs = _log_weights(np.log(ratios(np.arange(first, top, dtype=float))))
        weights = np.exp(logs) * (logs > math.log(np.finfo(float).tiny))
        if top == last:
            return Weights(weights)
        mass, squares = (logs[-1] + x for x in log_tail_bounds(ratios, top, last))
        if squares < math.log(UNDERFLOW):
            return Weights(weights[: np.flatnonzero(weights)[-1] + 2])
        second_moment = weights @ np.arange(first, top + 1.0) ** 2
        is_longest = count == MAX_LISTED_STATES - 1
        allowed = (MAX_LEFT_OUT if is_longest else _AIMED_LEFT_OUT) * second_moment
        if count >= _MANY_STATES and squares < math.log(allowed + UNDERFLOW):
            return Weights(weights, math.exp(mass))
        if is_longest:
            check_limit(last or 0, MAX_LISTED_STATES, "states")
            raise Declined(f"its queue can pass {MAX_LISTED_STATES:,}, which is the limit")
        count = min(16 * count, MAX_LISTED_STATES - 1)


def log_tail_bounds(ratios: Ratios, top: float, last: int | None) -> tuple[float, float]:
    """Return the logarithms of bounds on Σ wₙ and Σ n²·wₙ beyond `top`, where w is 1.

    Between two points of the grid, the greater of their ratios is taken to hold.
    """
    end = min(last - len(_WINDOW), _GRID_END) if last else _GRID_END
    grid = np.geomspace(top, max(end, top + 1), _GRID_POINTS).round()
    with np.errstate(divide="ignore"):
        slopes = np.log(ratios((grid[:, None] + _WINDOW).ravel())).reshape(len(grid), -1)
        slopes, widths = np.maximum(slopes.mean(axis=1), -700), np.diff(grid)
        logs = np.append(0, np.cumsum(widths * np.maximum(slopes[:-1], slopes[1:])))
        masses = np.maximum(logs[:-1], logs[1:]) + np.log(widths)
    total = np.logaddexp.reduce
    return float(total(masses)), float(total(masses + 2 * np.log(grid[1:])))


def _log_weights(steps: Floats) -> Floats:
    """Return the logarithms of the weights, from those of the ratios, with 0 as the greatest.

    The sums run outward from the likeliest state, so the weights that matter keep their digits.
    """
    peak = int(np.argmax(np.append(0, np.cumsum(steps))))
    return np.concatenate([-np.cumsum(steps[:peak][::-1])[::-1], [0.0], np.cumsum(steps[peak:])])
