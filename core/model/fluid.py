"""Rough steady-state values from the fluid approximation, which ignores randomness.

These values size runs, plots and warm-ups, and are never shown as results.
"""

import math

from .features import STATE_DEPENDENT
from .finite_runs import table_length
from .general_network import GeneralNetwork
from .network import Network
from .queue import Queue
from .system import System


def typical_present(system: System) -> float:
    """Return about how many customers are present; infinity if the queue grows without bound."""
    if isinstance(system, GeneralNetwork) and not system.open_classes:
        rates = zip(system.rough.throughputs.tolist(), system.job_classes, strict=True)
        return max(system.jobs - sum(rate * float(each.think_mean) for rate, each in rates), 0)
    if isinstance(system, Network):
        return sum(typical_present(s.queue) + typical_rate(s.queue) * s.delay for s in system.nodes)
    if follows_state_rates(system):
        return system.rough_chain.mean_present if system.stable else math.inf
    servers, sources = system.servers or math.inf, system.population
    lam, mu = system.customer_rate, _mean_service_rate(system)
    present = sources * lam / (lam + mu) if sources else lam / mu
    if present > servers:
        surplus = lam * (sources - servers if sources else 1) - servers * mu
        damping = queue_damping_rate(system)
        present = servers + (surplus / damping if damping else math.inf)
    return min(present, system.most_present or math.inf, table_length(system) or math.inf)


def follows_state_rates(queue: Queue) -> bool:
    """Return whether customers arrive, and a rate or the decision to join depends on the state."""
    return bool(queue.features & STATE_DEPENDENT) and "no arrivals" not in queue.features


def _mean_service_rate(queue: Queue) -> float:
    """Return the rate of completions of an average server, allowing for speeds and repairs."""
    if not (queue.servers and (queue.station.speeds or queue.station.up)):
        return queue.service_rate
    return queue.max_throughput / queue.servers


def queue_damping_rate(queue: Queue) -> float:
    """Return how much one more waiting customer lowers the rate at which the queue grows.

    That customer may abandon and, in a finite population, is one idle source fewer.
    """
    patience = queue.times.get("patience")
    source_rate = queue.arrival_rate if queue.population else 0
    return source_rate + (1 / patience.mean if patience else 0)


def typical_rate(system: System) -> float:
    """Return the mean rate of customers, which is exact unless it depends on the number present.

    Without arrivals, the first rate of departures stands in for it, since that sets a run's pace.
    """
    if isinstance(system, Network):
        if "arrival.by_state" in system.features:
            return system.typical_outside_rate
        return system.customer_rate
    if "no arrivals" in system.features:
        return max(min(system.start, system.servers or system.start), 1) * system.service_rate
    if "arrival.by_state" in system.features or (system.population and follows_state_rates(system)):
        return system.rough_chain.outside_rate
    if system.population is None:
        return system.customer_rate
    from_idle_sources = (system.population - typical_present(system)) * system.arrival_rate
    # That difference cancels when almost no source is idle, so a lower bound guards the result.
    without_waiting = system.population / (system.arrival.mean + system.service.mean)
    return max(from_idle_sources, min(without_waiting, system.max_throughput))


def arrivals_per_completion(system: System) -> float:
    """Return about how many customers arrive for each one who is served and leaves the system."""
    if isinstance(system, GeneralNetwork) and system.closed_classes:
        return 1.0
    if isinstance(system, Network):
        leaving = system.served_fractions * (1 - system.routing_matrix.sum(axis=1))
        completion_rate = float(leaving @ [*map(typical_rate, system.queues)])
    elif follows_state_rates(system):
        completion_rate = system.rough_chain.throughput
    else:
        completion_rate = system.max_throughput
    return max(typical_rate(system) / completion_rate, 1) if completion_rate > 0 else math.inf
