"""The time between arrivals at an arrival rate of 0."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from .base import Distribution, Floats


@dataclass(frozen=True, repr=False)
class Never(Distribution):
    """A time that never ends. It is a Poisson process of rate 0, and has no `exact_mean`."""

    name = "exponential"
    title = "No arrivals"

    @property
    def mean(self) -> float:
        return math.inf

    @property
    def exact_rate(self) -> Fraction:
        return Fraction(0)

    @property
    def scv(self) -> float:
        return 1.0

    @property
    def is_exponential(self) -> bool:
        return True

    @property
    def is_random(self) -> bool:
        return False

    def moment(self, order: int) -> float:
        return math.inf if order else 1.0

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        out[:] = math.inf

    def survival(self, times: Floats) -> Floats:
        return np.ones(len(times))

    def partial_moment(self, order: int, times: Floats) -> Floats:
        return np.zeros(len(times))
