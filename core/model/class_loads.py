"""The load that each class of a queue competes with. A class is stable if that is below 1."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .disciplines import Discipline
from .distributions import Distribution


@dataclass(frozen=True)
class CustomerClass:
    name: str
    arrival: Distribution
    service: Distribution
    priority: int
    weight: float

    @property
    def offered_load(self) -> Fraction:
        """Its arrival rate times its mean service time, in erlangs."""
        return self.service.exact_mean / self.arrival.exact_mean


def competing_load(
    own: CustomerClass, classes: Sequence[CustomerClass], rule: Discipline
) -> Fraction:
    """Return the erlangs that the servers must carry in order to keep up with the class `own`.

    That is its own load, and the part of the other classes' that the discipline does not put
    behind it.
    """
    if rule.by_class == "priority":
        loads = [each.offered_load for each in classes if each.priority <= own.priority]
    elif rule.by_class == "weight":
        # Every class is entitled to its share by weight. Only fixed slots waste an unused share.
        per_weight = own.offered_load / Fraction(repr(own.weight))
        shares = [(per_weight * Fraction(repr(each.weight)), each) for each in classes]
        loads = [x if rule.may_idle else min(x, each.offered_load) for x, each in shares]
    elif rule.sees_sizes:
        loads = [_load_up_to(own.service.longest, each) for each in classes]
    else:
        loads = [each.offered_load for each in classes]
    return sum(loads, Fraction(0))


def _load_up_to(size: float, of: CustomerClass) -> Fraction:
    """Return the load of the class's jobs that are no longer than `size`."""
    if math.isinf(size) or of.service.longest <= size:
        return of.offered_load
    return Fraction(float(of.service.moment_within(1, np.array([size]))[0])) / of.arrival.exact_mean
