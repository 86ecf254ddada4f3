"""Narrow down where a function of the parameter is least, or where a condition stops holding."""

import math
from collections.abc import Callable, Sequence

Score = Callable[[float], float]
"""Gives the number to minimize at a value. It is infinite where that value is ruled out."""

_GOLDEN = (3 - math.sqrt(5)) / 2


def least_near(
    grid: Sequence[float], index: int, score: Score, *, is_count: bool, digits: int
) -> float:
    """Return the value with the least score between the neighbours of a grid value.

    Golden sections narrow a continuous value to about `digits` digits. Of values with equal scores
    the lowest wins.
    """
    low, high = sorted((grid[max(index - 1, 0)], grid[min(index + 1, len(grid) - 1)]))
    best, smallest = grid[index], 1e-12 * (high - low)
    while max(best - low, high - best) > (
        1 if is_count else max(10.0**-digits * abs(best), smallest)
    ):
        step = _GOLDEN * (low - best if best - low > high - best else high - best)
        probe = best + ((round(step) or (1 if step > 0 else -1)) if is_count else step)
        is_better = (score(probe), probe) < (score(best), best)
        kept, dropped = (probe, best) if is_better else (best, probe)
        low, high = (dropped, high) if dropped < kept else (low, dropped)
        best = kept
    return int(best) if is_count else best


def last_holding(
    holding: float, failing: float, holds: Callable[[float], bool], *, is_count: bool, digits: int
) -> float:
    """Return the last value with `digits` digits, or the last count, at which a condition holds."""
    while True:
        middle = (holding + failing) / 2
        middle = math.floor(middle) if is_count else float(f"{middle:.{digits}g}")
        if not min(holding, failing) < middle < max(holding, failing) or 0 < abs(middle) < 1e-29:
            return holding
        holding, failing = (middle, failing) if holds(middle) else (holding, middle)
