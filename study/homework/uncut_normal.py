"""The scenario that a textbook solves where a time is normal.

Queuescope cuts a normal distribution off at 0, which raises its mean and lowers its variance. A
textbook ignores the cut. Theory cannot take negative times, so the uncut normal is replaced by
distributions that have the same moments. A value on which two of those agree depends on little but
the moments, and so is the textbook's.
"""

from collections.abc import Iterator
from itertools import islice

from numpy.polynomial.hermite_e import hermegauss

from ...core import InputError, Scenario
from ...core.base.tables import Table
from ...core.document.editing import with_value
from ...core.document.schema import TIMES
from ...core.model.distributions.continuous import Normal
from ..sweeps.parameter import times_of

_MOST_POINTS = 6
_FAR_FROM_ZERO = 7
"""With a mean of so many standard deviations, the cut changes nothing."""


def without_the_cut(scenario: Scenario) -> tuple[Scenario, Scenario] | None:
    """Return two scenarios in which every normal time has the moments of the uncut normal.

    That covers arrivals, service and patience, of classes and stations too. The first scenario
    has the more moments right. The result is None if no time is a normal that the cut changes.
    """
    stand_ins = {
        field: list(islice(_stand_ins(distribution), 2))
        for source in TIMES
        for field, distribution in times_of(scenario, "", source)
        if isinstance(distribution, Normal)
        and distribution.scale < _FAR_FROM_ZERO * distribution.sd
    }
    first = second = scenario.to_dict() | {"time_unit": scenario.time_unit}
    for field, (best, next_best) in stand_ins.items():
        first, second = with_value(first, field, best), with_value(second, field, next_best)
    try:
        return (Scenario.from_dict(first), Scenario.from_dict(second)) if stand_ins else None
    except InputError:  # the changed times take the scenario past a limit
        return None


def _stand_ins(normal: Normal) -> Iterator[Table]:
    """Distributions without negative times, from the most moments in common to just two.

    The n points of Gauss-Hermite quadrature have the first 2n − 1 moments of a normal.
    """
    mean = float(normal.scale)
    for count in range(_MOST_POINTS, 1, -1):
        scores, weights = hermegauss(count)
        times = mean + normal.sd * scores
        if times.min() > 0:
            shares = (weights / weights.sum()).tolist()
            yield {"distribution": "discrete", "values": times.tolist(), "probabilities": shares}
    for family in ("gamma", "lognormal"):
        yield {"distribution": family, "mean": normal.scale, "scv": (normal.sd / mean) ** 2}
