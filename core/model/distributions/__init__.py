"""Distributions of interarrival and service times. `DISTRIBUTIONS` lists them for every view."""

from .base import Distribution, Floats, Scaled
from .catalogue import DISTRIBUTIONS, NAMES, Family
from .finite import Trace

__all__ = [
    "DISTRIBUTIONS",
    "NAMES",
    "Distribution",
    "Family",
    "Floats",
    "Scaled",
    "Trace",
]
