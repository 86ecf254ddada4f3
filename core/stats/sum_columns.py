"""The columns of a row of sums."""

from typing import NamedTuple

import numpy as np

from ..model import Floats, System


class Sums(NamedTuple):
    """The columns of a table with one row for each slice, batch or replication."""

    time: Floats
    arrivals: Floats
    left: Floats
    """The customers whose times are in `wait` and `service`."""
    lost: Floats
    delayed: Floats
    """The admitted customers who had to wait."""
    abandoned: Floats
    present_at_arrivals: Floats
    """The sum, over arrivals, of the number that each found present."""
    departures: Floats
    """The customers who were served and left."""
    wait: Floats
    service: Floats
    work: Floats
    """The area under the workload."""
    blocked: Floats
    """The area under the number of blocked servers."""
    # The total sampling weight, and weighted sums over the states. The numbers present and waiting
    # are measured from their `_centres`.
    weight: Floats
    empty: Floats
    busy: Floats
    present: Floats
    present_squared: Floats
    waiting: Floats
    waiting_squared: Floats


WIDTH = len(Sums._fields)
"""The number of columns that the system, and each class or station, takes up in a row."""


def columns(rows: Floats, index: int = 0) -> Sums:
    """Return the named columns of rows of sums: the system's, or those of part `index` − 1."""
    return Sums(*np.moveaxis(rows[..., index * WIDTH : (index + 1) * WIDTH], -1, 0))


def columns_of(rows: Floats, system: System, part: str) -> Sums:
    """Return the sums of the named class or station from rows, or for "" those of the system."""
    return columns(rows, system.index_of(part) + 1 if part else 0)
