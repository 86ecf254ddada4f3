"""Systems whose run comes to an end: one pass through a table, or a queue without arrivals."""

from .system import System


def check_finite_run(system: System) -> None:
    """Raise an InputError if `once` or an arrival rate of 0 does not fit the rest of a system."""
