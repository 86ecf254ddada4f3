"""Distributions that take finitely many values."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from ...base.errors import InputError
from ...base.parameters import Parameter
from .base import Distribution, Floats, Scaled, pick_indices, validate_probabilities


@dataclass(frozen=True, repr=False)
class _Finite(Distribution):
    """A distribution whose survival function and partial moments are sums over its `atoms`."""

    @abstractmethod
    def atoms(self) -> tuple[Floats, Floats]:
        """Return the possible values in rising order, and their probabilities."""

    def survival(self, times: Floats) -> Floats:
        tail_sums = np.append(np.cumsum(self.atoms()[1][::-1])[::-1], 0)
        return tail_sums[self._count_up_to(times)]

    def partial_moment(self, order: int, times: Floats) -> Floats:
        values, weights = self.atoms()
        return np.append(0, np.cumsum(weights * values**order))[self._count_up_to(times)]

    def _count_up_to(self, times: Floats) -> NDArray[np.intp]:
        """Return the number of possible values that are at most each time."""
        return np.searchsorted(self.atoms()[0], times, side="right")


@dataclass(frozen=True, repr=False)
class Deterministic(Scaled, _Finite):
    """A time that is always the same."""

    name = "deterministic"
    title = "Deterministic (D)"

    @property
    def scv(self) -> float:
        return 0.0

    def moment(self, order: int) -> float:
        return self.mean**order

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        out[:] = self.mean

    def atoms(self) -> tuple[Floats, Floats]:
        return np.array([self.mean]), np.ones(1)


@dataclass(frozen=True, repr=False)
class _ValueList(_Finite):
    """A distribution that is typed as a list of values."""

    values: Annotated[tuple[float, ...], Parameter("time", "values", (0.25, 0.75, 2))]

    def __post_init__(self) -> None:
        if self.mean == 0:
            raise InputError("every time that can occur is 0; make one more than 0", "values")

    @cached_property
    def _array(self) -> Floats:
        return np.array(self.values)

    def _weights(self) -> Floats:
        """Return the probability of each of the `values`."""
        return np.full(len(self.values), 1 / len(self.values))

    @cached_property
    def _atoms(self) -> tuple[Floats, Floats]:
        values, indices = np.unique(self._array, return_inverse=True)
        weights = np.bincount(indices, self._weights())
        return values[weights > 0], weights[weights > 0] / weights.sum()

    def atoms(self) -> tuple[Floats, Floats]:
        return self._atoms

    @property
    def mean(self) -> float:
        return self.moment(1)

    @property
    def scv(self) -> float:
        values, weights = self._atoms
        return float(np.sum(weights * (values / self.mean - 1) ** 2))

    def moment(self, order: int) -> float:
        values, weights = self._atoms
        return float(np.sum(weights * values**order))


@dataclass(frozen=True, repr=False)
class Discrete(_ValueList):
    """A list of values, each with its own probability."""

    name = "discrete"
    title = "Discrete"

    probabilities: Annotated[
        tuple[float, ...], Parameter("number", "probabilities", (0.25, 0.45, 0.3))
    ]

    def _weights(self) -> Floats:
        return validate_probabilities(self.probabilities, self.values, "values")

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        values, weights = self._atoms
        out[:] = values[pick_indices(weights, rng.random(len(out)))]


@dataclass(frozen=True, repr=False)
class Empirical(_ValueList):
    """Measured values, drawn at random with replacement."""

    name = "empirical"
    title = "Empirical (drawn from a list)"

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        out[:] = self._array[(rng.random(len(out)) * len(self.values)).astype(np.intp)]


@dataclass(frozen=True, repr=False)
class Trace(_ValueList):
    """Measured values, replayed in order, and from the first again after the last."""

    name = "trace"
    title = "Trace (a list, in order)"
    independent = False

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        out[:] = self._array[(drawn + np.arange(len(out))) % len(self.values)]
