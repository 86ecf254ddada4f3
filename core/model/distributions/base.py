"""The base class of all distributions of times, and functions that several of them use."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from ...base.errors import InputError

Floats = NDArray[np.floating[Any]]


@dataclass(frozen=True, repr=False)
class Distribution(ABC):
    """A distribution of non-negative times, in the scenario's time unit.

    Attributes
    ----------
    name : str
        The name of its family in a scenario file, such as "erlang".
    mean, variance : float
        The mean and the variance. A heavy tail can make the variance infinite.
    scv : float
        The squared coefficient of variation, variance / mean².

    Notes
    -----
    Besides its moments, its survival function and a sampler, a distribution describes itself in
    one of three ways, from which theory derives every transform that it needs: `atoms`, `phases`
    or `quantile`. A subclass is a dataclass with `repr=False`, so that it keeps the short repr.

    Examples
    --------
    >>> from queuescope import Scenario
    >>> Scenario.from_kendall("M/E4/1", arrival_rate=0.25, service_time=2).service
    <Distribution erlang: mean 2, scv 0.25>
    """

    name: ClassVar[str]
    """Its name in a scenario file."""
    title: ClassVar[str]
    """Its name in a menu."""
    time_unit: ClassVar[str | None] = None
    """The unit of its times. An instance gets its own from `mark_unit`."""
    independent: ClassVar[bool] = True
    """Whether successive values are independent, as the formulas assume."""

    @property
    @abstractmethod
    def mean(self) -> float:
        """The mean, E[X]."""

    @property
    @abstractmethod
    def scv(self) -> float:
        """The squared coefficient of variation, variance / mean²."""

    @abstractmethod
    def moment(self, order: int) -> float:
        """Return the raw moment E[X^order].

        Parameters
        ----------
        order : int
            The power: 1 for the mean, 2 for the second moment, and so on.

        Returns
        -------
        float
            The moment, which is infinite if the tail is too heavy.

        Examples
        --------
        >>> from queuescope import Scenario
        >>> Scenario.from_kendall("M/M/1", arrival_rate=0.25, service_time=2).service.moment(2)
        8.0
        """

    @abstractmethod
    def fill(self, out: Floats, rng: np.random.Generator, drawn: int) -> None:
        """Fill `out` with the next values of a stream that has already given `drawn` values.

        Two fills in a row give what one long fill would, so that no result depends on block size.
        """

    def mark_unit(self, unit: str | None) -> Self:
        """Record the unit of its times, for a scenario in another unit that takes it over.

        The unit plays no part in comparisons. The distribution itself is returned.
        """
        object.__setattr__(self, "time_unit", unit)
        return self

    @property
    def exact_mean(self) -> Fraction:
        """The mean without rounding where it was typed, so that 1 − ρ keeps all its digits."""
        return Fraction(repr(self.mean))

    @property
    def exact_rate(self) -> Fraction:
        """1 / `exact_mean`. It is 0 for arrivals that never come, which have no finite mean."""
        return 1 / self.exact_mean

    @property
    def variance(self) -> float:
        """The variance, which may be infinite."""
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
        """Whether the distribution is exponential under any name, as an Erlang of one phase is."""
        return False

    @property
    def only_two_moments_known(self) -> bool:
        """Whether all but the mean and the variance is assumed, as it is for a general time."""
        return False

    @property
    def is_random(self) -> bool:
        """Whether the times can differ from one run to another. Those of a trace cannot."""
        return self.independent and self.scv > 0

    @property
    def symbol(self) -> str:
        """Its letter in Kendall notation."""
        if self.is_exponential:
            return "M"
        return "D" if self.scv == 0 else self._letter()

    def _letter(self) -> str:
        """Return the Kendall letter for when the distribution is neither exponential nor fixed."""
        return "G"

    def sample(self, count: int, seed: int | None = None) -> Floats:
        """Draw random times from the distribution. A trace gives its values in order.

        Parameters
        ----------
        count : int
            The number of times to draw.
        seed : int, optional
            The same seed gives the same times. By default, each call gives different ones.

        Returns
        -------
        numpy.ndarray
            The times, in the scenario's time unit.

        Examples
        --------
        >>> from queuescope import Scenario
        >>> queue = Scenario.from_kendall("M/D/1", arrival_rate=0.25, service_time=2)
        >>> queue.service.sample(3).tolist()
        [2.0, 2.0, 2.0]
        >>> queue.arrival.sample(1000, seed=1).shape
        (1000,)
        """
        out = np.empty(count)
        self.fill(out, np.random.default_rng(seed), 0)
        return out

    @abstractmethod
    def survival(self, times: Floats) -> Floats:
        """Return the survival function P(X > t) for each time t, which must be 0 or more."""

    @abstractmethod
    def partial_moment(self, order: int, times: Floats) -> Floats:
        """Return E[X^order; X ≤ t] for each time t: the moment with values above t counted as 0.

        Order 0 gives the distribution function.
        """

    def capped_mean(self, times: Floats) -> Floats:
        """Return E[min(X, t)] for each time t."""
        return self.partial_moment(1, times) + times * self.survival(times)

    def outline(self, bars: int) -> Floats:
        """Return the probabilities of a histogram with `bars` equal bars, for a sketch.

        The bars start at 0 and end at 2 to 4 times the mean, so they may leave out a tail.
        """
        end = self.mean * min(max(1 + 3 * math.sqrt(self.scv), 2.01), 4)
        return -np.diff(self.survival(np.arange(1, bars + 1.0) * end / bars), prepend=1)

    def atoms(self) -> tuple[Floats, Floats] | None:
        """Return the possible values in rising order and their probabilities, if finitely many.

        A distribution with infinitely many values gives None.
        """
        return None

    def phases(self) -> tuple[Floats, Floats] | None:
        """Return the distribution as exponential phases, or None if it has no such form.

        The pair is the probability of starting in each phase, and the sub-generator: the matrix of
        the rates between the phases. A distribution of over 100 phases gives None too.
        """
        return None

    def quantile(self, below: Floats, above: Floats) -> Floats:
        """Return the times that have the probabilities `below` under them and `above` over them.

        The two add up to 1. Both are passed so that neither tail loses its digits.
        """
        low, high = np.full(len(below), 1e-60 * self.mean), np.full(len(below), 1e60 * self.mean)
        for _ in range(62):  # bisection, for the families that have no formula
            middle = np.sqrt(low * high)
            short = self.survival(middle) > above
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return high

    def __repr__(self) -> str:
        return f"<Distribution {self.name}: mean {self.mean:.4g}, scv {self.scv:.4g}>"


@dataclass(frozen=True, repr=False)
class Scaled(Distribution):
    """A distribution whose size is typed as a mean, a rate, or a packet size and link speed."""

    scale: Fraction
    """The mean as it was typed, in the scenario's time unit."""

    @property
    def mean(self) -> float:
        return float(self.scale)

    @property
    def exact_mean(self) -> Fraction:
        return self.scale


def gamma_partial_moment(shape: float, scale: float, order: int, times: Floats) -> Floats:
    """Return the `partial_moment` of a gamma distribution."""
    from scipy.special import gammainc

    moment = scale**order * math.prod(shape + i for i in range(order))
    return moment * gammainc(shape + order, times / scale)


def validate_probabilities(
    probabilities: tuple[float, ...], outcomes: tuple[float, ...], key: str
) -> Floats:
    """Return `probabilities` as an array that adds up to exactly 1.

    An InputError is raised unless there is one for each of the `outcomes`, and their sum is close
    to 1. `key` names the outcomes in the message.
    """
    if len(probabilities) != len(outcomes):
        raise InputError(
            f"there are {len(probabilities)} probabilities for {len(outcomes)} {key}; "
            "give one for each",
            "probabilities",
        )
    weights = np.array(probabilities)
    if abs(weights.sum() - 1) > 1e-6:
        raise InputError(
            f"these add up to {weights.sum():.7g}, not 1; fractions such as 1/3 are allowed",
            "probabilities",
        )
    return weights / weights.sum()


def pick_indices(weights: Floats, uniforms: Floats) -> NDArray[np.intp]:
    """Return an index for each uniform variate, with probabilities in proportion to `weights`."""
    edges = np.cumsum(weights)
    return np.searchsorted(edges / edges[-1], uniforms, side="right")
