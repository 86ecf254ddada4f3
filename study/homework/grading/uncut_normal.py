"""Build the scenario that a textbook solves where a time has a normal distribution.

Queuescope cuts a normal distribution off at 0, which raises its mean and lowers its variance. A
textbook ignores the cut. Theory cannot take negative times, so the uncut normal is replaced by
distributions that have the same moments. If two such distributions give the same value, that value
depends on little but the moments, and so it is the textbook's.
"""

from collections.abc import Iterator
from itertools import islice

from numpy.polynomial.hermite_e import hermegauss

from ....core import InputError, Scenario
from ....core.base.tables import Table
from ....core.document.editing import with_value
from ....core.document.schema import DISTRIBUTION_KEYS
from ....core.model.distributions.continuous import Normal
from ...sweeps.times import time_distributions

_MAX_QUADRATURE_POINTS = 6
"""The most values in a discrete distribution that stands in for the uncut normal."""
_FAR_FROM_ZERO = 7
"""If the mean is this many standard deviations above 0, the cut changes nothing."""


def uncut_scenarios(scenario: Scenario) -> tuple[Scenario, Scenario] | None:
    """Return two scenarios in which every normal time has the moments of the uncut normal.

    That covers every time of the model, in classes and stations too. The first scenario
    matches at least as many moments as the second. The result is None if no time is a normal that
    the cut changes, or if the new scenarios are invalid.
    """
    if scenario.chain:
        return None
    replacements = {
        field: list(islice(_moment_matches(distribution), 2))
        for key in DISTRIBUTION_KEYS
        for field, distribution in time_distributions(scenario, "", key)
        if isinstance(distribution, Normal)
        and distribution.scale < _FAR_FROM_ZERO * distribution.sd
    }
    first = second = scenario.to_dict() | {"time_unit": scenario.time_unit}
    for field, (best, next_best) in replacements.items():
        first, second = with_value(first, field, best), with_value(second, field, next_best)
    try:
        return (Scenario.from_dict(first), Scenario.from_dict(second)) if replacements else None
    except InputError:  # the changed times take the scenario past a limit
        return None


def _moment_matches(normal: Normal) -> Iterator[Table]:
    """Yield distributions without negative times that have the first moments of the uncut normal.

    They come in order of how many moments they match, down to two. The n points of Gauss-Hermite
    quadrature match the first 2n − 1 moments.
    """
    mean = float(normal.scale)
    for count in range(_MAX_QUADRATURE_POINTS, 1, -1):
        scores, weights = hermegauss(count)
        times = mean + normal.sd * scores
        if times.min() > 0:
            values, probabilities = times.tolist(), (weights / weights.sum()).tolist()
            yield {"distribution": "discrete", "values": values, "probabilities": probabilities}
    for family in ("gamma", "lognormal"):
        yield {"distribution": family, "mean": normal.scale, "scv": (normal.sd / mean) ** 2}
