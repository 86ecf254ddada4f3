"""Which stations of a network are marked as the bottleneck, as overloaded or as in deadlock."""

from ...core.model import GeneralNetwork, Network
from ...theory import Solution
from ...theory.solution import bottlenecks
from ..results.bottleneck import busiest_stations

BOTTLENECK, OVERLOADED, DEADLOCK = "bottleneck", "overloaded", "deadlock"


def known_bottlenecks(solution: Solution) -> list[str]:
    """Return the stations that are known to be the bottleneck. A rough flow never decides that.

    Exact loads decide it, or the demands of a single closed class, or else theory's utilizations.
    """
    network = solution.system
    if not isinstance(network, Network):
        return []
    if network.has_exact_loads:
        return [name for name in bottlenecks(solution) if network.parts[name].servers]
    return list(bottlenecks(solution) if _demands_decide(network) else busiest_stations(solution))


def _demands_decide(network: Network) -> bool:
    """Return whether this is one closed class whose servers are kept busy only by its demands."""
    if not (isinstance(network, GeneralNetwork) and network.has_bounds) or network.blocking.any():
        return False
    return not any(x.service_by_state or x.setup or x.vacation for x in network.stations)


def verdicts_of(solution: Solution, *, is_hidden: bool) -> dict[str, str]:
    """Return the word for each marked station. Where all are equally busy, none stands out."""
    network = solution.system
    assert isinstance(network, Network)
    names = [] if is_hidden else known_bottlenecks(solution)
    verdicts = dict.fromkeys(names if len(names) < len(network.stations) else (), BOTTLENECK)
    return verdicts | {node.name: OVERLOADED for node in network.overloaded}
