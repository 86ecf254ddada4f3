"""What every distribution of times offers."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ...base.errors import InputError

Floats = NDArray[np.floating[Any]]


@dataclass(frozen=True)
class Distribution(ABC):
    """A distribution of non-negative times, in the scenario's time unit.

    Besides its moments, tails and a sampler, a distribution describes itself in one of three ways,
    from which theory derives every transform that it needs: `atoms`, `phases` or `quantile`.
    """

    name: ClassVar[str]
    """Its name in a scenario file."""
    title: ClassVar[str]
    """Its name in a menu."""
    independent: ClassVar[bool] = True
    """Whether successive values are independent, as the formulas assume."""

    @property
    @abstractmethod
    def mean(self) -> float: ...

    @property
    @abstractmethod
    def scv(self) -> float:
        """Variance / mean²."""

    @abstractmethod
    def moment(self, order: int) -> float:
        """E[X^order], which may be infinite."""

    @abstractmethod
    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        """Write the values that follow the first `drawn`.

        Two fills in a row give what one long fill would, so that no result depends on block size.
        """

    @property
    def exact_mean(self) -> Fraction:
        """The mean without rounding where it was typed, so that 1 − ρ keeps all its digits."""
        return Fraction(repr(self.mean))

    @property
    def variance(self) -> float:
        return self.scv * self.mean**2

    @property
    def shortest(self) -> float:
        """The least time that can occur."""
        return float(atoms[0][0]) if (atoms := self.atoms()) else 0.0

    @property
    def longest(self) -> float:
        """The greatest time that can occur, which may be infinite."""
        return float(atoms[0][-1]) if (atoms := self.atoms()) else math.inf

    @property
    def is_exponential(self) -> bool:
        """True also in disguise, as for an Erlang of one phase."""
        return False

    @property
    def is_random(self) -> bool:
        return self.independent and self.scv > 0

    @property
    def symbol(self) -> str:
        """Its letter in Kendall notation."""
        if self.is_exponential:
            return "M"
        return "D" if self.scv == 0 else self._letter()

    def _letter(self) -> str:
        return "G"

    def sample(self, count: int, seed: int | None = None) -> Floats:
        out = np.empty(count)
        self.fill(out, np.random.default_rng(seed), 0)
        return out

    @abstractmethod
    def share_over(self, times: Floats) -> Floats:
        """P(X > t) for each time, from 0 up."""

    @abstractmethod
    def moment_within(self, order: int, times: Floats) -> Floats:
        """E[X^order; X ≤ t] for each time. Order 0 is the distribution function."""

    def capped_mean(self, times: Floats) -> Floats:
        """E[min(X, t)] for each time."""
        return self.moment_within(1, times) + times * self.share_over(times)

    def outline(self, bars: int) -> Floats:
        """The shares in equal bars from 0 to past most of the values, for a sketch of its shape."""
        reach = self.mean * min(max(1 + 3 * math.sqrt(self.scv), 2.01), 4)
        return -np.diff(self.share_over(np.arange(1, bars + 1.0) * reach / bars), prepend=1)

    def atoms(self) -> tuple[Floats, Floats] | None:
        """The possible values and their probabilities, if they are finitely many."""
        return None

    def phases(self) -> tuple[Floats, Floats] | None:
        """The starting probabilities and the sub-generator, if it is phase-type and small."""
        return None

    def quantile(self, below: Floats, above: Floats) -> Floats:
        """The values with these shares below and above them; both come, to keep both tails."""
        low, high = np.full(len(below), 1e-60 * self.mean), np.full(len(below), 1e60 * self.mean)
        for _ in range(62):  # bisection, for those that have no formula
            middle = np.sqrt(low * high)
            short = self.share_over(middle) > above
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return high


@dataclass(frozen=True)
class Scaled(Distribution):
    """A distribution whose size is typed as a mean, a rate, or a packet size and link speed."""

    scale: Fraction

    @property
    def mean(self) -> float:
        return float(self.scale)

    @property
    def exact_mean(self) -> Fraction:
        return self.scale


def gamma_within(shape: float, scale: float, order: int, times: Floats) -> Floats:
    """`moment_within` of a gamma distribution."""
    from scipy.special import gammainc

    moment = scale**order * math.prod(shape + i for i in range(order))
    return moment * gammainc(shape + order, times / scale)


def shares(probabilities: tuple[float, ...], of: tuple[float, ...], key: str) -> Floats:
    """`probabilities` as an array, checked to be one for each of `of` and to add up to 1."""
    if len(probabilities) != len(of):
        raise InputError(
            f"there are {len(probabilities)} of these for {len(of)} {key}; give one for each",
            "probabilities",
        )
    weights = np.array(probabilities)
    if abs(weights.sum() - 1) > 1e-6:
        raise InputError(
            f"these add up to {weights.sum():.7g}, not 1; fractions such as 1/3 are allowed",
            "probabilities",
        )
    return weights / weights.sum()


def pick(weights: Floats, uniforms: Floats) -> NDArray[np.intp]:
    """For each uniform variate, an index drawn with the given probabilities."""
    edges = np.cumsum(weights)
    return np.searchsorted(edges / edges[-1], uniforms, side="right")
