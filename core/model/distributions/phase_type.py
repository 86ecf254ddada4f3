"""The exponential distribution, and the distributions that are built from exponential phases."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from ...base.errors import InputError
from ...base.parameters import Parameter
from .base import (
    Distribution,
    Floats,
    Scaled,
    gamma_partial_moment,
    pick_indices,
    validate_probabilities,
)
from .continuous import MAX_SCV, GammaShaped

MAX_PHASES = 100
"""The most rates in a typed list, and the most phases for which an Erlang has `phases`."""


@dataclass(frozen=True, repr=False)
class Exponential(Scaled):
    """The memoryless distribution, M in Kendall notation."""

    name = "exponential"
    title = "Exponential (M)"

    @property
    def scv(self) -> float:
        return 1.0

    @property
    def is_exponential(self) -> bool:
        return True

    def moment(self, order: int) -> float:
        return math.factorial(order) * self.mean**order

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        rng.standard_exponential(out=out)
        out *= self.mean

    def survival(self, times: Floats) -> Floats:
        return np.exp(-times / self.mean)

    def partial_moment(self, order: int, times: Floats) -> Floats:
        return gamma_partial_moment(1, self.mean, order, times)

    def phases(self) -> tuple[Floats, Floats]:
        return _phases_in_series(np.array([1 / self.mean]))


@dataclass(frozen=True, repr=False)
class Erlang(GammaShaped):
    """The sum of `k` equal exponential phases. The mean and the rate are those of the sum."""

    name = "erlang"
    title = "Erlang (Eₖ)"

    k: Annotated[int, Parameter("count", "phases k", 2, least=1, most=1_000_000)]

    @property
    def scv(self) -> float:
        return 1 / self.k

    def _letter(self) -> str:
        return f"E{self.k}"

    def phases(self) -> tuple[Floats, Floats] | None:
        return (
            _phases_in_series(np.full(self.k, self.k / self.mean)) if self.k <= MAX_PHASES else None
        )


@dataclass(frozen=True, repr=False)
class _Branching(Distribution):
    """One exponential phase, chosen at random among several."""

    name = "hyperexponential"

    @abstractmethod
    def _branches(self) -> tuple[Floats, Floats]:
        """Return the probability and the mean of each branch."""

    @property
    def is_exponential(self) -> bool:
        weights, means = self._branches()
        return bool(np.ptp(means[weights > 0]) == 0)

    def _letter(self) -> str:
        return f"H{len(self._branches()[0])}"

    def moment(self, order: int) -> float:
        weights, means = self._branches()
        return math.factorial(order) * float(weights @ means**order)

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        weights, means = self._branches()
        pairs = rng.random((len(out), 2))
        out[:] = -np.log(1 - pairs[:, 0]) * means[pick_indices(weights, pairs[:, 1])]

    def survival(self, times: Floats) -> Floats:
        branches = zip(*self._branches(), strict=True)
        return np.sum([weight * np.exp(-times / mean) for weight, mean in branches], axis=0)

    def partial_moment(self, order: int, times: Floats) -> Floats:
        branches = zip(*self._branches(), strict=True)
        return np.sum(
            [w * gamma_partial_moment(1, mean, order, times) for w, mean in branches], axis=0
        )

    def phases(self) -> tuple[Floats, Floats]:
        weights, means = self._branches()
        return weights, np.diag(-1 / means)


@dataclass(frozen=True, repr=False)
class BalancedHyperexponential(Scaled, _Branching):
    """A hyperexponential distribution with two branches that contribute equally to the mean."""

    title = "Hyperexponential (H₂)"

    given_scv: Annotated[float, Parameter("number", "scv", 4, least=1, most=MAX_SCV, key="scv")]

    @property
    def scv(self) -> float:
        return self.given_scv

    def _branches(self) -> tuple[Floats, Floats]:
        likely = (1 + math.sqrt((self.scv - 1) / (self.scv + 1))) / 2
        weights = np.array([likely, 1 - likely])
        return weights, self.mean / (2 * weights)


@dataclass(frozen=True, repr=False)
class Hyperexponential(_Branching):
    """A hyperexponential distribution with a given probability and rate for each branch."""

    title = "Hyperexponential, by branch"

    probabilities: Annotated[tuple[float, ...], Parameter("number", "probabilities", (0.8, 0.2))]
    rates: Annotated[tuple[float, ...], Parameter("rate", "branch rates", (2, 1 / 3), above=0)]

    def __post_init__(self) -> None:
        _check_phase_count(self.rates)
        self._branches()

    def _branches(self) -> tuple[Floats, Floats]:
        return validate_probabilities(self.probabilities, self.rates, "rates"), 1 / np.array(
            self.rates
        )

    @property
    def mean(self) -> float:
        return self.moment(1)

    @property
    def scv(self) -> float:
        return self.moment(2) / self.mean**2 - 1


@dataclass(frozen=True, repr=False)
class Hypoexponential(Distribution):
    """The sum of exponential phases, each with its own rate."""

    name = "hypoexponential"
    title = "Hypoexponential"

    rates: Annotated[tuple[float, ...], Parameter("rate", "phase rates", (1.25, 5), above=0)]

    def __post_init__(self) -> None:
        _check_phase_count(self.rates)

    @property
    def mean(self) -> float:
        return math.fsum(1 / rate for rate in self.rates)

    @property
    def scv(self) -> float:
        return math.fsum(rate**-2 for rate in self.rates) / self.mean**2

    @property
    def is_exponential(self) -> bool:
        return len(self.rates) == 1

    def moment(self, order: int) -> float:
        # E[X^n] / n! is the sum of all products of n phase means, repeats allowed.
        means = 1 / np.array(self.rates)
        sums = np.ones(len(means))
        for _ in range(order):
            sums = np.cumsum(sums * means)
        return math.factorial(order) * float(sums[-1])

    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        draws = rng.standard_exponential((len(out), len(self.rates)))
        out[:] = 0
        for phase, rate in enumerate(self.rates):
            out += draws[:, phase] / rate

    def survival(self, times: Floats) -> Floats:
        return self._phase_probabilities(times).sum(axis=1)

    def partial_moment(self, order: int, times: Floats) -> Floats:
        # A time that exceeds t is t plus the length of its remaining phases.
        means, in_phase = 1 / np.array(self.rates[::-1]), self._phase_probabilities(times)
        sums, beyond = np.ones(len(means)), np.zeros(len(times))
        for n in range(order + 1):
            beyond += math.perm(order, n) * times ** (order - n) * (in_phase @ sums[::-1])
            sums = np.cumsum(sums * means)
        return np.maximum(self.moment(order) - beyond, 0)

    def _phase_probabilities(self, times: Floats) -> Floats:
        """Return the probability of being in each phase at each time.

        Each binary digit of the times takes one matrix exponential, and a Taylor series covers the
        remainder.
        """
        from scipy.linalg import expm

        start, generator = self.phases()
        remaining = np.minimum(times, 800 * self.mean)  # no probability remains by then
        probabilities = np.tile(start, (len(times), 1))
        step = 2.0 ** math.floor(math.log2(remaining.max(initial=self.mean)))
        while step * max(self.rates) > 1e-5:
            if (taken := remaining >= step).any():
                probabilities[taken] = probabilities[taken] @ expm(generator * step)
                remaining[taken] -= step
            step /= 2
        change = probabilities @ generator * remaining[:, None]
        return probabilities + change + change @ generator * remaining[:, None] / 2

    def phases(self) -> tuple[Floats, Floats]:
        return _phases_in_series(np.array(self.rates))


def _phases_in_series(rates: Floats) -> tuple[Floats, Floats]:
    """Return the initial probabilities and the sub-generator of phases that follow each other."""
    return np.eye(len(rates))[0], np.diag(-rates) + np.diag(rates[:-1], 1)


def _check_phase_count(rates: tuple[float, ...]) -> None:
    """Raise an InputError if there are too many phases."""
    if len(rates) > MAX_PHASES:
        raise InputError(f"{len(rates):,} phases are past the limit of {MAX_PHASES}", "rates")
