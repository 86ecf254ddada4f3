"""What the Watch view follows in a closed network whose number present never changes."""

from collections.abc import Collection

import numpy as np

from ...core.engine.scene import Scene
from ...core.model import Floats, Network, System
from ...core.model.metrics import metric_of
from ...theory import Solution
from ..network.verdicts import known_bottlenecks

_COUNTS = ("L", "lambda_W")
"""The metrics that are the mean number present."""


def moving_metric(system: System, key: str) -> str:
    """Return a metric, or the throughput in place of a mean number that is fixed."""
    metric = metric_of(key)
    is_known = not metric.part or metric.part in system.parts
    if is_known and metric.base.key in _COUNTS and system.fixed_number(metric.part) is not None:
        return f"{metric.part}.throughput" if metric.part else "throughput"
    return key


def followed_station(solution: Solution, metric: str, parts: Collection[str], chosen: int) -> str:
    """Return the station to plot if the number in the network is fixed, and otherwise "".

    It is that of the selected `metric`, or else a bottleneck among the `parts` that are measured,
    or else the one at the index `chosen`.
    """
    network = solution.system
    if not isinstance(network, Network) or network.fixed_number("") is None:
        return ""
    part = metric_of(metric).part
    selected = network.split_part(part)[0] if part in network.parts else ""
    names = [station.name for station in network.stations]
    known = (name for name in known_bottlenecks(solution) if name in parts)
    return selected or next(known, names[min(chosen, len(names) - 1)])


def present_at(system: System | None, scene: Scene, station: str) -> int:
    """Return the number present at a station, or for "" in the whole system."""
    if station and isinstance(system, Network):
        return scene.stations[system.index_of(station)].present
    return scene.present


def station_path(scene: Scene, index: int) -> tuple[Floats, Floats]:
    """Return the times of the latest events at a station, and the number there after each."""
    assert scene.station_path
    times, stations, counts = scene.station_path
    if (is_here := stations == index).any():
        return times[is_here], counts[is_here]
    since = times[:1] if len(times) else scene.path_times[-1:]
    return since, np.array([scene.stations[index].present], float)
