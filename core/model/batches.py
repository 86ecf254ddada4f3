"""The number of customers who arrive together."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from .distributions.base import Floats, pick_indices


@dataclass(frozen=True)
class BatchSize:
    """The distribution of the size X of a batch: listed, or else geometric on 1, 2, 3, …"""

    values: tuple[int, ...] = ()
    """The possible sizes in rising order, each with a probability above 0."""
    probabilities: tuple[Fraction, ...] = ()
    geometric_mean: Fraction | None = None
    """The mean of a geometric size."""

    @cached_property
    def mean(self) -> Fraction:
        """E[X]."""
        return self.moment(1)

    def moment(self, order: int) -> Fraction:
        """Return E[X^order], for an order from 1 to 3."""
        if mean := self.geometric_mean:
            return (mean, mean * (2 * mean - 1), mean * (6 * mean**2 - 6 * mean + 1))[order - 1]
        pairs = zip(self.values, self.probabilities, strict=True)
        return sum((size**order * probability for size, probability in pairs), Fraction(0))

    @property
    def scv(self) -> float:
        """The variance of the size, divided by the square of its mean."""
        return float(self.moment(2) / self.mean**2 - 1)

    @property
    def is_random(self) -> bool:
        """Whether batches can differ in size."""
        return len(self.values) != 1

    @property
    def largest(self) -> float:
        """The greatest possible size, which is infinite for a geometric one."""
        return self.values[-1] if self.values else math.inf

    def at_least(self, sizes: Floats) -> Floats:
        """Return P(X ≥ k) for each whole number k of an array."""
        if mean := self.geometric_mean:
            return float(1 - 1 / mean) ** np.maximum(np.asarray(sizes, float) - 1, 0)
        tails = np.append(np.cumsum(np.array(self.probabilities[::-1], float))[::-1], 0)
        return tails[np.searchsorted(self.values, sizes)]

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        """Fill `out` with random sizes, as a `Distribution` does with times."""
        uniforms = rng.random(len(out))
        if mean := self.geometric_mean:
            out[:] = 1 + np.floor(np.log1p(-uniforms) / math.log1p(-float(1 / mean)))
        else:
            chosen = pick_indices(np.array(self.probabilities, float), uniforms)
            out[:] = np.array(self.values)[chosen]

    def __str__(self) -> str:
        if self.geometric_mean:
            return f"geometric, mean {float(self.mean):.4g}"
        if not self.is_random:
            return f"{self.values[0]:,}"
        return f"{self.values[0]:,} to {self.values[-1]:,}, mean {float(self.mean):.4g}"
