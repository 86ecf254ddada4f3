"""Rough steady-state values from the fluid approximation, which ignores randomness.

These values size runs, plots and warm-ups, and are never shown as results.
"""

import math

from .finite_runs import table_length
from .network import Network
from .queue import Queue
from .system import System


def typical_present(system: System) -> float:
    """Return about how many customers are present; infinity if the queue grows without bound."""
    if isinstance(system, Network):
        return sum(typical_present(s.queue) + s.queue.arrival_rate * s.delay for s in system.nodes)
    servers, sources = system.servers or math.inf, system.population
    lam, mu = system.arrival_rate, system.service_rate
    present = sources * lam / (lam + mu) if sources else lam / mu
    if present > servers:
        surplus = lam * (sources - servers if sources else 1) - servers * mu
        damping = queue_damping_rate(system)
        present = servers + (surplus / damping if damping else math.inf)
    return min(present, system.most_present or math.inf, table_length(system) or math.inf)


def queue_damping_rate(queue: Queue) -> float:
    """Return how much one more waiting customer lowers the rate at which the queue grows.

    That customer may abandon and, in a finite population, is one idle source fewer.
    """
    patience = queue.times.get("patience")
    source_rate = queue.arrival_rate if queue.population else 0
    return source_rate + (1 / patience.mean if patience else 0)


def typical_rate(system: System) -> float:
    """Return the mean arrival rate, which is exact unless there is a finite population.

    Without arrivals, the first rate of departures stands in for it, since that sets a run's pace.
    """
    if isinstance(system, Queue) and "no arrivals" in system.features:
        return max(min(system.start, system.servers or system.start), 1) * system.service_rate
    if isinstance(system, Network) or system.population is None:
        return system.arrival_rate
    from_idle_sources = (system.population - typical_present(system)) * system.arrival_rate
    # That difference cancels when almost no source is idle, so a lower bound guards the result.
    without_waiting = system.population / (system.arrival.mean + system.service.mean)
    return max(
        from_idle_sources, min(without_waiting, (system.servers or math.inf) * system.service_rate)
    )


def arrivals_per_completion(system: System) -> float:
    """Return about how many customers arrive for each one who is served and leaves the system."""
    if isinstance(system, Network):
        leaving = system.served_fractions * (1 - system.routing_matrix.sum(axis=1))
        completion_rate = float(leaving @ [queue.arrival_rate for queue in system.queues])
    else:
        completion_rate = (system.servers or math.inf) * system.service_rate
    return max(typical_rate(system) / completion_rate, 1) if completion_rate > 0 else math.inf
