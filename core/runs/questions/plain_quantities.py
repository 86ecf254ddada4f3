"""Read a metric, or a plain probability or percentile, from a finished simulation."""

from dataclasses import replace

import numpy as np

from ...model.questions import Quantity
from ...stats import caveats
from ...stats.intervals import (
    Estimate,
    is_rare,
    jackknife_error,
    student_quantile,
    unseen_probability,
)
from ..result import Simulation


def estimate_quantity(simulation: Simulation, quantity: Quantity) -> Estimate | None:
    """Return the simulation's estimate of a quantity, or None if it did not record enough."""
    if quantity.kind == "metric":
        return simulation.metrics.get(quantity.key)
    if quantity.kind in ("exactly", "at_least"):
        if len(simulation.state_groups) < 1 + simulation.evidence.has_intervals:
            return None
        probability = _state_probability(simulation, int(quantity.at), quantity.kind == "exactly")
    else:
        times = simulation.waiting if quantity.of == "Wq" else simulation.sojourn
        if times is None or quantity.kind not in ("over", "percentile"):
            return None
        if quantity.kind == "percentile":
            return times.percentile(quantity.at)
        probability = times.share_over(quantity.at)
    if not quantity.opposite:
        return probability
    low, high = 1 - probability.high, 1 - probability.low
    return replace(probability, estimate=1 - probability.estimate, low=low, high=high)


def _state_probability(simulation: Simulation, n: int, exactly: bool) -> Estimate:
    """Estimate P(N = n) if `exactly`, and otherwise P(N ≥ n), with a jackknife interval.

    The jackknife leaves out one of the run's `state_groups` at a time. The interval of a rare event
    is widened, and gets a caveat.
    """
    groups = simulation.state_groups
    inside = np.array([group.weight(n, n + 1 if exactly else None) for group in groups])
    total = np.array([group.weight(0, None) for group in groups])
    p, evidence = float(inside.sum() / total.sum()), simulation.evidence
    if len(groups) < 2:
        return Estimate(p, p, p, evidence.distribution_caveat)
    error = jackknife_error((inside.sum() - inside) / (total.sum() - total))
    margin = student_quantile(simulation.confidence, len(groups)) * error
    capacity, distance_to_0_or_1 = simulation.scenario.system.most_present, min(p, 1 - p)
    caveat = evidence.distribution_caveat
    if (n == 0 and not exactly) or (capacity is not None and n > capacity):
        return Estimate(p, p, p, caveat)  # the event is certain or impossible
    if not error or is_rare(distance_to_0_or_1, error):
        caveat = caveat or caveats.TOO_RARE
        margin = max(margin, unseen_probability(simulation.confidence, simulation.customers))
    estimate = Estimate(p, max(p - margin, 0.0), min(p + margin, 1.0), caveat)
    long_services = evidence.state_widening(n, error, exactly=exactly)
    return caveats.adjust_for_rare_events(estimate, distance_to_0_or_1, error, long_services, 1.0)
