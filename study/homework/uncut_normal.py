"""The scenario that a textbook solves where a time is normal.

Queuescope cuts a normal distribution off at 0, which raises its mean and lowers its variance. A
textbook ignores the cut and uses the mean and the standard deviation as they are given.
"""

from fractions import Fraction

from ...core import InputError, Scenario
from ...core.model import Table
from ...core.model.distributions.continuous import Normal
from ...core.model.editing import with_value
from ...core.model.roots import positive_root
from ...core.model.scenario import TIMES
from ..sweeps.knob import times_of

_WIDEST_CUT_NORMAL = 0.7
"""The largest sd / mean that a cut normal is fitted to. It cannot reach 0.76."""


def without_the_cut(scenario: Scenario) -> Scenario | None:
    """Return the scenario in which every normal time has the mean and the sd that were typed.

    That covers arrivals, service and patience, of classes and stations too. The result is None
    if no time is normal.
    """
    normals = {
        field: distribution
        for source in TIMES
        for field, distribution in times_of(scenario, "", source)
        if isinstance(distribution, Normal)
    }
    table = scenario.to_dict() | {"time_unit": scenario.time_unit}
    for field, normal in normals.items():
        table = with_value(table, field, _with_moments(normal.scale, normal.sd))
    try:
        return Scenario.from_dict(table) if normals else None
    except InputError:  # the changed means take the scenario past a limit
        return None


def _with_moments(mean: Fraction, sd: float) -> Table:
    """A distribution without negative times that has this mean and sd, as near normal as can be.

    Formulas that use two moments then give exactly the textbook's value.
    """
    scv = (sd / float(mean)) ** 2
    if scv > _WIDEST_CUT_NORMAL**2:
        return {"distribution": "gamma", "mean": mean, "scv": scv}
    # The cut only ever lowers sd / mean, and up to the widest by less than a factor of 10.
    spread = positive_root(
        lambda ratio: Normal(Fraction(1), ratio).scv - scv, scv**0.5 / 2, 10 * scv**0.5
    )
    scale = mean / Normal(Fraction(1), spread).exact_mean
    return {"distribution": "normal", "mean": scale, "sd": float(scale) * spread}
