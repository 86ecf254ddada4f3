"""What a queueing system is: its components, its load, and the names of its metrics."""

from .chain import Chain
from .distributions import Distribution, Floats
from .general_network import GeneralNetwork
from .metrics import METRICS, Metric, metrics_of
from .network import Network
from .queue import Queue
from .system import Model, System

__all__ = [
    "METRICS",
    "Chain",
    "Distribution",
    "Floats",
    "GeneralNetwork",
    "Metric",
    "Model",
    "Network",
    "Queue",
    "System",
    "metrics_of",
]
