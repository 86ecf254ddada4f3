"""Where a queue would settle if customers were a fluid. It sizes runs, plots and warm-ups, and
is never shown as a result.
"""

import math

from .network import Network
from .queue import Queue
from .system import System


def typical_present(system: System) -> float:
    """Infinite for a queue that grows without end."""
    if isinstance(system, Network):
        return sum(typical_present(s.queue) + s.queue.arrival_rate * s.delay for s in system.nodes)
    servers, sources = system.servers or math.inf, system.population
    lam, mu = system.arrival_rate, system.service_rate
    present = sources * lam / (lam + mu) if sources else lam / mu
    if present > servers:
        surplus = lam * (sources - servers if sources else 1) - servers * mu
        relief = queue_relief(system)
        present = servers + (surplus / relief if relief else math.inf)
    return min(present, system.most_present or math.inf)


def queue_relief(queue: Queue) -> float:
    """How much one more waiting customer slows the queue's growth, per unit of time."""
    patience = queue.times.get("patience")
    silenced = queue.arrival_rate if queue.population else 0
    return silenced + (1 / patience.mean if patience else 0)


def typical_rate(system: System) -> float:
    """Arrivals per unit of time; exact unless there is a population."""
    if isinstance(system, Network) or system.population is None:
        return system.arrival_rate
    idle = (system.population - typical_present(system)) * system.arrival_rate
    # The difference loses its digits when nearly every source is away; this does not.
    cycling = system.population / (system.arrival.mean + system.service.mean)
    return max(idle, min(cycling, (system.servers or math.inf) * system.service_rate))


def arrivals_per_completion(system: System) -> float:
    """Return about how many customers arrive for each one who is served and leaves the system."""
    if isinstance(system, Network):
        leaving = system.served_fractions * (1 - system.routing_matrix.sum(axis=1))
        completion_rate = float(leaving @ [queue.arrival_rate for queue in system.queues])
    else:
        completion_rate = (system.servers or math.inf) * system.service_rate
    return max(typical_rate(system) / completion_rate, 1) if completion_rate > 0 else math.inf
