"""A short trial run, which measures how variable a network is where theory cannot say."""

import math
from typing import NamedTuple

from ...core import Scenario, simulate
from ...core.stats.intervals import student_quantile
from ...core.stats.relaxation import warmup_needed
from ...theory import Value
from ...theory.numerics.guards import Declined

_REPLICATIONS = 100
"""With this many, the variance is known to within about 30% at 95% confidence."""
_MIN_CUSTOMERS = 500
_MAX_STEPS = 40_000_000
_LEVEL = 0.95


class TrialRun(NamedTuple):
    """A metric's asymptotic variance divided by its square, and the customers per unit of time."""

    variance: Value
    rate: float


def run_trial(scenario: Scenario, key: str) -> TrialRun:
    """Return what many short replications say about a metric, or raise Declined.

    Each lasts as long as two warm-ups, so that its variance falls in proportion to its length.
    """
    system = scenario.system
    warmup = warmup_needed(system)
    length = max(2 * warmup, _MIN_CUSTOMERS)
    if not _REPLICATIONS * (warmup + length) * system.cost_per_customer <= _MAX_STEPS:
        raise Declined("this network is too slow to settle for a trial run")
    run = simulate(
        scenario,
        customers=math.ceil(length),
        warmup=math.ceil(warmup),
        replications=_REPLICATIONS,
        confidence=_LEVEL,
    )
    if not ((estimate := run.metrics.get(key)) and estimate.relative_half_width) or run.incidents:
        raise Declined(f"a trial run gave no interval for {key}")
    relative_error = estimate.relative_half_width / student_quantile(_LEVEL, _REPLICATIONS)
    formula = f"its estimate from {_REPLICATIONS} short trial runs"
    variance = Value(relative_error**2 * run.time, "approximation", "trial run", formula)
    return TrialRun(variance, run.customers / run.time)
