"""The load that each class of a queue competes with. A class is stable below 1 per server."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from .components import CustomerClass, Station
from .disciplines import DISCIPLINES


def competing_load(
    own: CustomerClass, classes: Sequence[CustomerClass], station: Station
) -> Fraction:
    """Return the erlangs that the servers must carry in order to keep up with the class `own`.

    That is the load of `own`, plus the part of the other classes' load that the discipline does not
    put behind it. Under fixed slots, the other classes' unused slots count too.
    """
    return sum((_load_against(own, each, station) for each in classes), Fraction(0))


def is_delayed_by_randomness(
    own: CustomerClass, classes: Sequence[CustomerClass], station: Station
) -> bool:
    """Return whether the class `own` is random, or competes with the work of a class that is."""

    rule = DISCIPLINES[station.discipline]

    def competes(each: CustomerClass) -> bool:
        load = _load_against(own, each, station)
        # A class that always uses all of its share by weight takes a steady part of the server.
        is_steady = rule.by_class == "weight" and (rule.may_idle or load < each.offered_load)
        return each is own or (load > 0 and not is_steady)

    def is_random(each: CustomerClass) -> bool:
        batch = each.source.batch
        return each.arrival.is_random or each.service.is_random or bool(batch and batch.is_random)

    return any(map(is_random, filter(competes, classes)))


def _load_against(own: CustomerClass, other: CustomerClass, station: Station) -> Fraction:
    """Return the erlangs of the class `other` that are served ahead of `own` or alongside it.

    Under fixed slots, this is the time reserved for `other`, which may exceed its load.
    """
    rule = DISCIPLINES[station.discipline]
    if station.cutoffs:  # the longest jobs of `own` take their turn with all others of their rank
        above = (cutoff for cutoff in station.cutoffs if cutoff >= own.service.longest)
        return _load_up_to(next(above, math.inf), other)
    if rule.by_class == "priority":
        return other.offered_load * (other.priority <= own.priority)
    if rule.by_class == "weight":
        # Every class is entitled to its share by weight. Only fixed slots waste an unused share.
        share = own.offered_load * Fraction(repr(other.weight)) / Fraction(repr(own.weight))
        return share if rule.may_idle else min(share, other.offered_load)
    return _load_up_to(own.service.longest, other) if rule.sees_sizes else other.offered_load


def _load_up_to(size: float, customer_class: CustomerClass) -> Fraction:
    """Return the load of the class's customers whose service time is at most `size`."""
    if math.isinf(size) or customer_class.service.longest <= size:
        return customer_class.offered_load
    return (
        Fraction(float(customer_class.service.partial_moment(1, np.array([size]))[0]))
        * customer_class.source.customer_rate
    )
