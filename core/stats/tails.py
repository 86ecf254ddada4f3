"""How many customers it takes to see enough of a distribution's rare, long times.

A mean wait is in effect an average of squared service times, and its variance one of cubes. Until
the values that carry such an average have turned up, the estimate is too low and its interval too
narrow, and nothing in the run itself shows that.
"""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

from ..model import Distribution, Floats, Queue
from ..model.batches import BatchSize
from ..model.distributions.finite import Discrete
from ..model.distributions.mixtures import Mixture, pool_atoms
from ..model.distributions.phase_type import Exponential
from ..model.fluid import typical_rate

_MAX_UNSEEN_BIAS = 0.6
"""The largest bias, in standard errors, from values that a run does not expect even once."""
_COCHRAN = 25
"""Cochran's rule: a Student interval needs this many values times their squared skewness."""

_SCORES = np.arange(-8, 12, 0.1)
"""A grid of standard normal z. The next three are P(Z < z), P(Z > z) and each point's weight."""
_BELOW = np.array([math.erfc(-z / math.sqrt(2)) / 2 for z in _SCORES])
_ABOVE = np.array([math.erfc(z / math.sqrt(2)) / 2 for z in _SCORES])
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


def holding_time(queue: Queue) -> Distribution:
    """Return the times for which a server holds up the line, with about one for each customer.

    They are the services, and any repairs, setups and vacations, each about as often as it occurs.
    """
    times = queue.times
    if not times.keys() & {"repair", "setup", "vacation"}:
        return queue.service
    counts = {"service": 1.0, "repair": queue.interruptions_per_customer.get("failures.up", 0)}
    for key in times.keys() & {"setup", "vacation"}:
        counts[key] = max(queue.slack, 0.01) / (1 + typical_rate(queue) * times[key].mean)
    weights = {key: Fraction(min(x, 1)) for key, x in sorted(counts.items()) if key in times}
    total = sum(weights.values())
    return Mixture(
        tuple(x / total for x in weights.values()), tuple(map(times.__getitem__, weights)), True
    )


def batch_distribution(batch: BatchSize) -> Distribution:
    """Return a distribution whose tail is like that of the size of a batch."""
    if batch.geometric_mean:
        return Exponential(batch.mean)
    return Discrete(*(tuple(map(float, each)) for each in (batch.values, batch.probabilities)))


@lru_cache(maxsize=64)
def customers_to_see(distribution: Distribution, power: int) -> float:
    """Return the sample size from which a mean of X^power has a reliable interval."""
    values, weights = weighted_values(distribution)
    terms = (values / distribution.mean) ** power
    terms -= np.sum(weights * terms)
    # Entry i is about the runs that see the values up to the ith, and not the rarer ones.
    rarer = np.append(np.cumsum(weights[:0:-1])[::-1], 0)
    bias = np.append(np.cumsum((weights * terms)[:0:-1])[::-1], 0)
    second, third = np.cumsum(weights * terms**2), np.cumsum(weights * terms**3)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        shortest, longest = 1 / (rarer + weights), 1 / rarer
        biased = bias > _MAX_UNSEEN_BIAS * np.sqrt(second * rarer)
        skewed = np.minimum(_COCHRAN * np.maximum(third, 0) ** 2 / second**3, longest)
    needed = [longest[biased & (bias > 1e-9)], skewed[(skewed > shortest) & (second > 1e-18)]]
    return float(np.concatenate(needed).max(initial=0))


@lru_cache(maxsize=64)
def weighted_values(distribution: Distribution) -> tuple[Floats, Floats]:
    """Return a discrete form of a distribution: ascending values, and their probabilities.

    A phase-type distribution counts as one exponential for each starting phase, which errs on the
    long-tailed side.
    """
    if atoms := distribution.atoms():
        return atoms
    if isinstance(distribution, Mixture):
        each = zip(distribution.weights, map(weighted_values, distribution.parts), strict=True)
        return pool_atoms(
            [(values, float(weight) * probabilities) for weight, (values, probabilities) in each]
        )
    if phases := distribution.phases():
        start, generator = phases
        means = np.linalg.solve(-generator, np.ones(len(start)))[start > 0]
        values = np.outer(means, -np.log(_ABOVE)).ravel().astype(float)
        order = np.argsort(values)
        return values[order], np.outer(start[start > 0], _WEIGHTS).ravel()[order].astype(float)
    return distribution.quantile(_BELOW, _ABOVE), _WEIGHTS
