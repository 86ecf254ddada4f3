"""What happens to each customer in one pass through a table."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Literal


@dataclass(frozen=True)
class CustomerRow:
    """What happens to one customer. Times count from 0, in the scenario's time unit."""

    number: int
    """The place in the order of arrival, from 1. Those present at the start come first."""
    part: str
    """The customer's class, or "" if there are no classes."""
    arrival: Fraction
    service: Fraction
    """The service time in the table, whether or not the customer receives it."""
    found: int
    """The number present just before the arrival."""
    fate: Literal["served", "lost", "abandoned"]
    start: Fraction | None
    """When the service first began, or None if it never did."""
    departure: Fraction
    """When the customer left. A lost customer leaves on arrival."""
    server: int | None


@dataclass(frozen=True)
class OnePass:
    """The customers of a table, from time 0 until the last of them has left."""

    customers: tuple[CustomerRow, ...]
