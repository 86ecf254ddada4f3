"""The bottleneck of a network, with the utilization that theory gives it."""

from ...theory import Solution
from ...theory.solution import bottlenecks


def busiest_stations(solution: Solution) -> dict[str, float]:
    """Return the utilization of each bottleneck by its name, where theory has one."""
    values = {name: solution.metrics.get(f"{name}.utilization") for name in bottlenecks(solution)}
    return {name: value.value for name, value in values.items() if value}
