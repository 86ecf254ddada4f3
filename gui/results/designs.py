"""A pinned design, as the views get it."""

from typing import NamedTuple

from ...theory import Solution


class PinnedDesign(NamedTuple):
    """A model that is kept for comparison, solved in the time unit of the tab's own model.

    The design at index i has the colour `Faint(i)` in plots.
    """

    name: str
    solution: Solution
