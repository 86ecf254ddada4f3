"""Distributions of interarrival and service times. `DISTRIBUTIONS` lists them for every view."""

from .base import Distribution, Floats, Scaled
from .catalogue import DISTRIBUTIONS, NAMES, Family
from .finite import Trace
from .general import General

__all__ = [
    "DISTRIBUTIONS",
    "NAMES",
    "Distribution",
    "Family",
    "Floats",
    "General",
    "Scaled",
    "Trace",
]
