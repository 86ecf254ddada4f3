"""Which stations of a network are marked as the bottleneck, as overloaded or as in deadlock."""

import math

from ...core.model import GeneralNetwork, Network
from ...theory import Solution
from ..results.bottleneck import busiest_stations

BOTTLENECK, OVERLOADED, DEADLOCK = "bottleneck", "overloaded", "deadlock"


def bottlenecks(solution: Solution) -> list[str]:
    """Return the stations that are known to be the bottleneck. A rough flow never decides that.

    They have the highest load ρ where the exact rates give one, as at the top of the panel, and
    otherwise the highest utilization in theory, or the highest demand of a single closed class.
    """
    network = solution.system
    if not isinstance(network, Network):
        return []
    has_loads = network.has_known_load and network.has_one_load
    if has_loads and all(map(network.has_exact_rate, range(len(network.stations)))):
        loads = {x.name: x.queue.server_load for x in network.nodes if x.queue.servers}
        most = max(loads.values(), default=0)
        return [name for name, load in loads.items() if math.isclose(load, most, rel_tol=1e-9)]
    if busiest := busiest_stations(solution):
        return list(busiest)
    if not (isinstance(network, GeneralNetwork) and network.has_bounds) or network.blocking.any():
        return []
    if any(x.service_by_state or x.setup or x.vacation for x in network.stations):
        return []
    demands = {
        x.name: float(demand * x.repair_factor / x.total_speed)
        for x, demand in zip(network.stations, network.job_classes[0].demands, strict=True)
        if x.total_speed
    }
    return [name for name, x in demands.items() if math.isclose(x, max(demands.values()))]


def verdicts_of(solution: Solution, *, is_hidden: bool) -> dict[str, str]:
    """Return the word for each marked station. Where all are equally busy, none stands out."""
    network = solution.system
    assert isinstance(network, Network)
    names = [] if is_hidden else bottlenecks(solution)
    verdicts = dict.fromkeys(names if len(names) < len(network.stations) else (), BOTTLENECK)
    return verdicts | {node.name: OVERLOADED for node in network.overloaded}
