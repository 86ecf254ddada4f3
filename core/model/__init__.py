"""What a queueing system is: its components, its load, and the names of its metrics."""

from .distributions import Distribution, Floats
from .metrics import METRICS, Metric, metrics_of
from .network import Network
from .queue import Queue
from .system import System

__all__ = [
    "METRICS",
    "Distribution",
    "Floats",
    "Metric",
    "Network",
    "Queue",
    "System",
    "metrics_of",
]
