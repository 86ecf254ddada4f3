"""The bottleneck of a network, by the utilizations that theory gives."""

import math

from ...theory import Solution


def busiest_stations(solution: Solution) -> dict[str, float]:
    """Return the highest utilization by station, of which there are several if they are equal.

    It is empty unless theory has the utilization of every station with a limited number of servers.
    """
    names = [station.name for station in solution.system.stations if station.servers]
    values = {name: solution.metrics.get(f"{name}.utilization") for name in names}
    known = {name: value.value for name, value in values.items() if value}
    most = max(known.values(), default=0) if len(known) == len(names) else math.nan
    return {name: x for name, x in known.items() if math.isclose(x, most, rel_tol=1e-9)}
