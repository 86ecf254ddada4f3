"""Which stations of a network are its bottleneck, from the inputs or else from the results.

A `GeneralNetwork`'s own `bottleneck` is only a guess from rough flows, and is never shown unless
`has_known_bottleneck` is true.
"""

from collections.abc import Mapping

from ..base.errors import InputError
from .bounds import best_visit
from .general_network import GeneralNetwork
from .network import Network
from .queue import Queue
from .system import System


def has_known_bottleneck(system: System) -> bool:
    """Return whether the inputs say which station is the bottleneck, and what it serves."""
    if not isinstance(system, GeneralNetwork):
        return True
    if system.closed_classes:
        return system.has_bounds and "service.by_state" not in system.features
    return system.has_exact_rates


def has_known_rho(system: System) -> bool:
    """Return whether the bottleneck is known, and has one load."""
    return system.has_one_load and has_known_bottleneck(system)


def known_bottleneck(system: System) -> Queue:
    """Return the queue or the bottleneck, or raise an InputError unless that is known."""
    if not has_known_bottleneck(system):
        fix = "see each station in to_dict(), or its utilization in solve()"
        raise InputError(f"the bottleneck of this network is a result, not an input; {fix}")
    return system.bottleneck


def bottleneck_names(network: Network, metrics: Mapping[str, float]) -> tuple[str, ...]:
    """Return the names of the stations with the highest load; none if that is not known.

    With closed classes the load is the utilization, and where rates depend on the state it is the
    throughput as a fraction of the greatest rate. `metrics` has theory's values by their keys.
    """
    if not network.has_known_load:
        return ()
    if not isinstance(network, GeneralNetwork):
        loads = {x.name: x.queue.server_load for x in network.nodes}
        return tuple(dict.fromkeys([network.bottleneck_node.name, *_highest(loads)]))
    if network.overloaded:
        return _highest({x.name: x.queue.server_load for x in network.overloaded})
    return _highest(_station_loads(network, metrics))


def _station_loads(network: GeneralNetwork, metrics: Mapping[str, float]) -> dict[str, float]:
    """Return numbers in proportion to the loads of the stations that can saturate.

    They come from the demands where those suffice, and else from the values in `metrics`. The
    result is empty if any is unknown.
    """
    loads = {}
    for index, station in enumerate(network.stations):
        name, rates = station.name, station.service_by_state
        if not (station.servers or rates):
            continue
        if network.has_bounds:
            loads[name] = network.job_classes[0].visits[index] * best_visit(network, index).gap
        elif network.has_exact_loads:
            loads[name] = network.queues[index].server_load
        elif (value := metrics.get(f"{name}.{'throughput' if rates else 'utilization'}")) is None:
            return {}
        else:
            loads[name] = value / rates.greatest if rates else value
    return {name: float(load) for name, load in loads.items()}


def _highest(loads: Mapping[str, float]) -> tuple[str, ...]:
    """Return the names whose load is the highest but for rounding errors, unless that is 0."""
    most = max(loads.values(), default=0)
    return tuple(name for name, load in loads.items() if load >= most * (1 - 1e-12) > 0)
