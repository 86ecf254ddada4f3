"""What a queue is: scenario, distributions, units, Kendall notation and metric names."""

from .distributions import Distribution, Floats
from .errors import InputError
from .metrics import METRICS, Metric, metrics_of
from .scenario import Scenario
from .tables import Table

__all__ = [
    "METRICS",
    "Distribution",
    "Floats",
    "InputError",
    "Metric",
    "Scenario",
    "Table",
    "metrics_of",
]
