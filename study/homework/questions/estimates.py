"""Simulate a scenario for some quantities, and read their estimates from the simulation."""

import math
from dataclasses import replace

import numpy as np

from ....core import Estimate, Scenario, Simulation
from ....core.model.quantities import Quantity
from ....core.runs.experiment import run_experiment
from ....core.runs.settings import DEFAULT_CUSTOMERS, DEFAULT_REPLICATIONS, Settings
from ....core.runs.worker_pool import Progress, WorkerPool
from ....core.stats import caveats
from ....core.stats.intervals import is_rare, jackknife_error, student_quantile, unseen_probability
from ....core.stats.relaxation import relaxation_of_part

_MAX_CUSTOMERS_PER_REPLICATION = 2_500_000


def simulate_for(
    scenario: Scenario,
    quantities: list[Quantity],
    seed: int,
    pool: WorkerPool,
    progress: Progress,
    customers: int = DEFAULT_CUSTOMERS,
    confidence: float = 0.95,
) -> Simulation:
    """Run a simulation that is long enough to estimate the quantities.

    Each replication has at least `customers` customers. It gets more, up to a fixed limit, if the
    intervals would otherwise be unreliable. Distributions are recorded only if a quantity needs
    them.
    """
    needed = max(_customers_needed(scenario, quantity) for quantity in quantities)
    per_replication = max(needed / DEFAULT_REPLICATIONS, customers)
    length = math.ceil(min(per_replication, _MAX_CUSTOMERS_PER_REPLICATION))
    needs_distributions = any(quantity.kind not in ("metric", "load") for quantity in quantities)
    settings = Settings(length, distributions=needs_distributions, confidence=confidence, seed=seed)
    return run_experiment(scenario, settings, pool, progress)


def estimate_of(simulation: Simulation, quantity: Quantity) -> Estimate | None:
    """Return the simulation's estimate of a quantity, or None if it has none."""
    if quantity.kind in ("metric", "load"):
        return simulation.metrics.get(quantity.key)
    if quantity.of == "N":
        probability = _state_probability(simulation, int(quantity.at), quantity.kind == "exactly")
    elif (times := simulation.waiting if quantity.of == "Wq" else simulation.sojourn) is None:
        return None
    elif quantity.kind == "percentile":
        return times.percentile(quantity.at)
    else:
        probability = times.share_over(quantity.at)
    if not quantity.opposite:
        return probability
    low, high = 1 - probability.high, 1 - probability.low
    return replace(probability, estimate=1 - probability.estimate, low=low, high=high)


def _customers_needed(scenario: Scenario, quantity: Quantity) -> float:
    """Return how many customers, over all replications, a reliable interval needs."""
    key = quantity.of if quantity.kind == "metric" else "p0"
    relaxation_time = relaxation_of_part(scenario.system, quantity.part)
    needed = caveats.shortest_reliable_run(
        key, scenario.system, batched=False, relaxation_time=relaxation_time
    )
    if scenario.stable:
        return needed
    return max(needed, caveats.shortest_run_from_empty(relaxation_time, DEFAULT_REPLICATIONS))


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
