"""Root finding by bisection. SciPy's would cost the window half a second to import."""

import math
from collections.abc import Callable


def positive_root(function: Callable[[float], float], low: float, high: float) -> float:
    """Return where `function` changes sign between `low` and `high`, to full precision.

    Both ends must be positive. Nothing checks that the sign does change.
    """
    rising = function(low) < 0
    while low < (middle := math.sqrt(low) * math.sqrt(high)) < high:
        if (function(middle) < 0) == rising:
            low = middle
        else:
            high = middle
    return middle
