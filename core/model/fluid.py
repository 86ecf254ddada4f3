"""Where a queue would settle if customers were a fluid. It sizes runs, plots and warm-ups, and
is never shown as a result.
"""

import math

from ..scenario import Scenario


def typical_present(scenario: Scenario) -> float:
    """Infinite for a queue that grows without end."""
    if scenario.stations:
        return sum(
            typical_present(s.queue) + s.queue.arrival_rate * s.delay for s in scenario.stations
        )
    servers, sources = scenario.servers or math.inf, scenario.population
    lam, mu = scenario.arrival_rate, scenario.service_rate
    present = sources * lam / (lam + mu) if sources else lam / mu
    if present > servers:
        surplus = lam * (sources - servers if sources else 1) - servers * mu
        relief = queue_relief(scenario)
        present = servers + (surplus / relief if relief else math.inf)
    return min(present, scenario.most_present or math.inf)


def queue_relief(scenario: Scenario) -> float:
    """How much one more waiting customer slows the queue's growth, per unit of time."""
    patience = scenario.times.get("patience")
    silenced = scenario.arrival_rate if scenario.population else 0
    return silenced + (1 / patience.mean if patience else 0)


def typical_rate(scenario: Scenario) -> float:
    """Arrivals per unit of time; exact unless there is a population."""
    if scenario.population is None:
        return scenario.arrival_rate
    idle = (scenario.population - typical_present(scenario)) * scenario.arrival_rate
    # The difference loses its digits when nearly every source is away; this does not.
    cycling = scenario.population / (scenario.arrival.mean + scenario.service.mean)
    return max(idle, min(cycling, (scenario.servers or math.inf) * scenario.service_rate))
