"""What a queue is: scenario, distributions, units, Kendall notation and metric names."""

from ..base.errors import InputError
from ..base.tables import Table
from ..scenario import Scenario
from .distributions import Distribution, Floats
from .metrics import METRICS, Metric, metrics_of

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
