"""The limits and the self-check that the numerical methods have in common."""

from typing import Any

import numpy as np

from ...core.model import Floats

MAX_LEVELS = 20_000
"""The most levels of a chain that is solved level by level. A level is a number present."""
TOLERANCE = 1e-8
"""The relative residual up to which a result is called exact."""
NEGLIGIBLE = 1e-13
"""An infinite π_n is listed until no more than this probability is left."""
MAX_TAIL_STATES = 100_000
"""The most states of an infinite tail that are listed."""
UNDERFLOW = 1e-280
"""A probability below this has lost digits in the computation, and is given as 0."""


class Declined(Exception):
    """A method applies, but its result would be unreliable or too expensive.

    The message is a clause that can follow "because".
    """


class Undefined(Declined):
    """A question has no answer by any method. The message is a clause to follow "because"."""


class TailTooSmall(Declined):
    """A tail probability is too small for its digits to be reliable, but is at most `bound`."""

    def __init__(self, bound: float) -> None:
        super().__init__("it lies too far in the tail")
        self.bound = bound


def check_limit(count: float, limit: float, what: str) -> None:
    """Raise Declined if `count` is over `limit`. `what` names the things that are counted."""
    if count > limit:
        size = f"{count:,.0f}" if count < 1e15 else "over 10¹⁵"
        raise Declined(f"it would need {size} {what}, and the limit is {limit:,.0f}")


def check_identities(*sides: tuple[Any, Any]) -> float:
    """Return the largest relative difference between the two sides of any identity.

    Raises Declined if it is over `TOLERANCE`.
    """
    residuals = [abs(a - b) / max(abs(a), abs(b), UNDERFLOW / TOLERANCE) for a, b in sides]
    if not all(residual <= TOLERANCE for residual in residuals):
        raise Declined("rounding errors would spoil its result at these parameters")
    return float(max(residuals))


def normalize(weights: Floats) -> Floats:
    """Return the weights as probabilities that add up to 1."""
    return flush_underflow(weights / weights.sum())


def flush_underflow(probabilities: Floats) -> Floats:
    """Return the probabilities with 0 in place of any below `UNDERFLOW`."""
    return np.where(probabilities < UNDERFLOW, 0.0, probabilities)
