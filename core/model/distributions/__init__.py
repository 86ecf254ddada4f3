"""Distributions of interarrival and service times. `DISTRIBUTIONS` lists them for every view."""

from .base import Distribution, Floats, Scaled
from .catalogue import (
    DISTRIBUTIONS,
    NAMES,
    SCALE_KEYS,
    Family,
    example_shape,
    family_of,
    read_distribution,
    read_scale,
    stretched,
)
from .listed import Trace

__all__ = [
    "DISTRIBUTIONS",
    "NAMES",
    "SCALE_KEYS",
    "Distribution",
    "Family",
    "Floats",
    "Scaled",
    "Trace",
    "example_shape",
    "family_of",
    "read_distribution",
    "read_scale",
    "stretched",
]
