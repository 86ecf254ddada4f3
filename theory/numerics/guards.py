"""What the numerical methods share: their limits and their self-check."""

from typing import Any

import numpy as np

from ...core.model import Floats

MAX_LEVELS = 20_000
"""Of a chain that is solved one number present at a time."""
TOLERANCE = 1e-8
"""The relative residual up to which a result is called exact."""
NEGLIGIBLE = 1e-13
"""An endless π_n is listed until no more than this is left."""
LONGEST_TAIL = 100_000
"""But for no more states than this."""
UNDERFLOW = 1e-280
"""A share below this has lost digits on the way, and is given as 0."""


class Declined(Exception):
    """A method applies, but cannot vouch for a result. The text follows "because"."""


def within_limit(count: float, limit: float, what: str) -> None:
    if count > limit:
        size = f"{count:,.0f}" if count < 1e15 else "over 10¹⁵"
        raise Declined(f"it would need {size} {what}, and the limit is {limit:,.0f}")


def checked(*sides: tuple[Any, Any]) -> float:
    """Holds the two sides of each identity together, and returns the worst residual."""
    residuals = [abs(a - b) / max(abs(a), abs(b), UNDERFLOW / TOLERANCE) for a, b in sides]
    if not all(residual <= TOLERANCE for residual in residuals):
        raise Declined("rounding errors would spoil its result at these parameters")
    return float(max(residuals))


def normalised(weights: Floats) -> Floats:
    return flushed(weights / weights.sum())


def flushed(shares: Floats) -> Floats:
    return np.where(shares < UNDERFLOW, 0.0, shares)
